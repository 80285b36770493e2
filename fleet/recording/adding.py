"""Recording the few events of one form or one API request, by the same replay and rules as an import."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from fleet.recording.checks.plausibility import questions_about
from fleet.recording.entries import UNSTORABLE, Entry, as_row, digest_of, faults_of, unless_placeholder
from fleet.recording.replay.draft import Draft
from fleet.recording.replay.events import drafted, in_order
from fleet.recording.rows import Row
from fleet.recording.storage import bulk
from fleet.records import locking, models
from fleet.records.former_names import merged_serials
from fleet.records.models import Event, Installation, Submission
from fleet.records.models.events import REMOVAL_FIELDS, moment_text
from fleet.records.models.fields import NAME_LENGTH

_OF_REMOVAL = {field.attname for field in REMOVAL_FIELDS}
_PERMISSIONS = {
    "failure": ("add_failure",),
    "outage": ("add_failure",),
    "repair": ("add_repair",),
    "install": ("add_installation",),
    "remove": ("change_installation",),
    "replace": ("add_installation", "change_installation"),
    **dict.fromkeys(("reading", "meter_reset"), ("add_meterreading",)),
    **dict.fromkeys(("records_start", "records_stop"), ("add_recordsmark",)),
}
# An entry may name a new serial, but a slip of the thumb must not found a new asset or type.
_MUST_EXIST = (models.Site, models.Asset, models.ComponentType, models.FailureMode, models.Attribute)


class EntryError(Exception):
    """Nothing was recorded. `code` is invalid_event, needs_confirmation, already_recorded or key_reused."""

    def __init__(self, code: str, messages: Sequence[str], confirmation: str = "") -> None:
        self.code, self.confirmation = code, confirmation
        self.messages = list(dict.fromkeys(map(_sentence, messages)))
        super().__init__(" ".join(self.messages))


def ask(questions: Sequence[str], about: str, confirmed: bool | str) -> None:
    """Raise `EntryError` unless the questions are answered.

    `confirmed` is True for whatever may be asked, or else the error's `confirmation`. That holds only for the same
    questions `about` the same thing, so it lapses when the answers change, or a new question comes up.
    """
    # Figures are left out, since for an entry with no time they depend on the moment of sending.
    asked = sorted(re.sub("[0-9:]", "", each) for each in questions)
    confirmation = hashlib.sha256(repr((about, asked)).encode()).hexdigest()
    if questions and confirmed not in (True, confirmation):
        raise EntryError("needs_confirmation", questions, confirmation)


def _sentence(message: str) -> str:
    """One that starts with a serial keeps its case, since p1 and P1 are two parts."""
    message = message.removesuffix(".")
    return f"{message[:1].upper()}{message[1:]}." if message.partition(" ")[0].isalpha() else f"{message}."


@dataclass(frozen=True)
class Receipt:
    """`records` lists {record, id, text, added} for each event added or completed, and each reading given again.

    `record` is the name of the model, or `removal` with the id of the installation that it ended. `repeated` says that
    all this was recorded before.
    """

    records: list[dict[str, Any]]
    repeated: bool = False


def permissions_for(entries: Sequence[Entry]) -> list[str]:
    """The permissions on records that it takes to write these. A removal changes its installation."""
    needed = {permission for entry in entries for permission in _PERMISSIONS.get(entry.event, ("add_installation",))}
    needed |= {"add_repair" for entry in entries if entry.end}
    return sorted(needed | {"add_meterreading" for entry in entries if entry.reading is not None})


def record(
    entries: Sequence[Entry], *, user: User, key: str, confirmed: bool | str = False, questions: Sequence[str] = ()
) -> Receipt:
    """All entries or none, as one job, and once for each `key` of a user.

    What is doubtful is recorded only if `confirmed`, as `ask` has it. `questions` are any that the door has of its own.
    """
    if faults := [fault for entry in entries for fault in faults_of(entry)]:
        raise EntryError("invalid_event", faults)
    if not entries:
        raise EntryError("invalid_event", ["there is nothing to record"])
    if not 0 < len(key) <= NAME_LENGTH or UNSTORABLE.search(key):
        raise EntryError("invalid_event", [f"the key must be text of 1 to {NAME_LENGTH} characters"])
    digest = digest_of(entries)
    with locking.exclusive():
        if earlier := Submission.objects.filter(user=user, key=key).first():
            if earlier.digest != digest:
                raise EntryError("key_reused", ["this was sent before with other contents, which were recorded"])
            return Receipt(earlier.receipt, repeated=True)
        now, job = timezone.now(), Submission(user=user, key=key, digest=digest, receipt=[])
        merged = merged_serials()
        rows = in_order([as_row(number, _identified(entry, merged), now) for number, entry in enumerate(entries, 1)])
        draft = drafted([], rows, job=job)
        _refuse(draft)
        if confirmed is not True:
            ask([*questions, *questions_about(draft)], digest, confirmed)
        given_again = list(_readings_given_again(draft, rows))
        job.save()
        bulk.write(bulk.Author(user), draft.added, list(draft.changed.values()))
        job.receipt = [*_receipt_lines(draft), *given_again]
        job.save(update_fields=["receipt"])
        return Receipt(job.receipt)


def _identified(entry: Entry, merged: Mapping[str, models.Component]) -> Entry:
    """The serial of a part that was merged means the one that was kept.

    A placeholder is no serial, unless a part is on record under it and could not be named otherwise.
    """
    if (kept := merged.get(entry.parent)) and entry.parent_type.casefold() in ("", kept.type.name.casefold()):
        entry = replace(entry, parent=kept.serial)
    if (kept := merged.get(entry.serial)) and entry.type.casefold() in ("", kept.type.name.casefold()):
        return replace(entry, serial=kept.serial)
    if not entry.serial or unless_placeholder(entry.serial):
        return entry
    parts = models.Component.objects.filter(serial=entry.serial)
    known = parts.filter(type__name__iexact=entry.type) if entry.type else parts
    return entry if known.exists() else replace(entry, serial="")


def _readings_given_again(draft: Draft, rows: Sequence[Row]) -> Iterator[dict[str, Any]]:
    """A meter has one reading a moment, so only the receipt tells that a second job gave it too."""
    given = {(row.asset.casefold(), row.meter, row.time, row.reading) for row in rows if row.reading is not None}
    for each in draft.history.readings if given else ():
        spellings = {(tag, each.meter, each.time, each.value) for tag in ("", each.asset.tag.casefold())}
        if each.pk and id(each) not in draft.changed and spellings & given:
            yield {"record": "meterreading", "id": each.pk, "text": str(each), "added": False}


def _receipt_lines(draft: Draft) -> Iterator[dict[str, Any]]:
    for before, each in (*draft.changed.values(), *((None, added) for added in draft.added)):
        if not isinstance(each, Event):
            continue
        fields = [column.attname for column in each._meta.concrete_fields]
        altered = [name for name in fields if before is None or getattr(before, name) != getattr(each, name)]
        if any(name not in _OF_REMOVAL for name in altered):
            yield {"record": each._meta.model_name, "id": each.pk, "text": str(each), "added": before is None}
        if isinstance(each, Installation) and each.removed_at and any(name in _OF_REMOVAL for name in altered):
            text = f"Removal of {each.component} from {each.place} at {moment_text(each.removed_at)}"
            yield {"record": "removal", "id": each.pk, "text": text, "added": each in draft.removal_origins}


def _refuse(draft: Draft) -> None:
    unknown = [
        f"there is no {each._meta.verbose_name} {str(each)!r}" for each in draft.added if isinstance(each, _MUST_EXIST)
    ]
    if faults := unknown or [fault.cause for fault in draft.faults.values()]:
        raise EntryError("invalid_event", faults)
    if not draft.productive:
        raise EntryError("already_recorded", ["exactly this is on record already"])
