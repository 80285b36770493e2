"""Back-dated replacements of parts that have no serial.

Such a part is only "whatever was there". When a replacement turns up in the middle of a stored installation, its
later events and its removal belong to the part that followed.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row
from fleet.records.models import Installation
from fleet.records.models.events import REMOVAL_FIELDS


def take_removal(draft: Draft, installation: Installation, row: Row) -> dict[str, Any]:
    """Reopen an installation, and return the fields of the removal that it had."""
    removal = {field.name: getattr(installation, field.name) for field in REMOVAL_FIELDS}
    draft.change(installation, row, **{field.name: field.get_default() for field in REMOVAL_FIELDS})
    return removal


def _place(installation: Installation) -> Hashable:
    return id(installation.asset), installation.position, id(installation.component.type)


def reassign_events(draft: Draft) -> None:
    """Move stored failures and repairs that now lie after the end of their untracked part."""
    history = draft.history
    cut = {
        id(installation.component): installation
        for installation in history.installations
        if installation.pk and id(installation) in draft.removal_origins
    }
    cut = {key: installation for key, installation in cut.items() if not installation.component.tracked}
    successors = defaultdict(list)
    for installation in sorted(history.installations, key=lambda installation: installation.time) if cut else ():
        if not installation.pk:
            successors[_place(installation)].append(installation)
    events: list[Any] = [*history.failures, *history.repairs]
    for event in events if cut else ():
        is_failure = hasattr(event, "installation")
        old = cut.get(id(event.installation.component if is_failure else event.component))
        if old is None or old.removed_at is None or event.time <= old.removed_at:
            continue
        later = successors[_place(old)]
        if index := bisect_left(later, event.time, key=lambda installation: installation.time):
            new = later[index - 1]
            if event.time <= (new.removed_at or event.time):
                owner = {"installation": new} if is_failure else {"component": new.component}
                draft.change(event, draft.origins[id(new)], **owner)
