"""Back-dated replacements.

A row with no serial speaks of "whatever was there". When a replacement turns up in the middle of a stored installation,
what such rows said of later days belongs to the part that followed. So does all that is known of a part with no serial.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row
from fleet.records.models import Installation
from fleet.records.models.events import REMOVAL_FIELDS


def is_of_place(installation: Installation, row: Row) -> bool:
    """Whether the installation's removal may be that of a part which the row puts, or lets others put, in its place."""
    if row.event == "replace" and not installation.component.tracked:
        return True
    # Two rows of one list that end an installation otherwise contradict each other.
    return installation.removal_by_place and row.event != "install"


def take_removal(draft: Draft, installation: Installation, row: Row) -> dict[str, Any]:
    """Reopen an installation, and return the fields of the removal that it had."""
    removal = {field.name: getattr(installation, field.name) for field in REMOVAL_FIELDS}
    draft.change(installation, row, **{field.name: field.get_default() for field in REMOVAL_FIELDS})
    return removal


def place_of(installation: Installation) -> Hashable:
    return id(installation.carrier), installation.position, id(installation.component.type)


def reassign_events(draft: Draft) -> None:
    """Move stored failures and repairs that now lie after the end of a part that they did not name."""
    history = draft.history
    cut = {
        id(installation.component): installation
        for installation in history.installations
        if installation.pk and installation in draft.removal_origins
    }
    successors = defaultdict(list)
    for installation in sorted(history.installations, key=lambda installation: installation.time) if cut else ():
        if not installation.pk:
            successors[place_of(installation)].append(installation)
    events: list[Any] = [*history.failures, *(each for each in history.repairs if each.failure is None)]
    for event in events if cut else ():
        is_failure = hasattr(event, "installation")
        old = cut.get(id(event.installation.component if is_failure else event.component))
        if old is None or old.removed_at is None or event.time <= old.removed_at:
            continue
        if old.component.tracked and not (event.by_place and (not is_failure or event.installation is old)):
            continue
        later = successors[place_of(old)]
        if index := bisect_left(later, event.time, key=lambda installation: installation.time):
            new = later[index - 1]
            if event.time <= (new.removed_at or event.time):
                owner = {"installation": new} if is_failure else {"component": new.component}
                draft.change(event, draft.origins[new], **owner)
    # A repair that names a failure goes where that goes, even if the part was replaced in between.
    for repair in history.repairs if cut else ():
        if repair.failure and id(repair.component) in cut and id(repair.failure) in draft.changed:
            new = repair.failure.installation
            if not new.pk:
                draft.change(repair, draft.origins[new], component=new.component)
