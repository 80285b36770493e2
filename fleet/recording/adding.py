"""Recording the few events of one form or one API request, by the same replay and rules as an import."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from fleet.recording.checks.plausibility import questions_about
from fleet.recording.entries import UNSTORABLE, Entry, as_row, digest_of, faults_of
from fleet.recording.replay.draft import Draft
from fleet.recording.replay.events import drafted, in_order
from fleet.recording.storage import bulk
from fleet.records import locking, models
from fleet.records.models import Event, Installation, Submission
from fleet.records.models.events import REMOVAL_FIELDS, moment_text
from fleet.records.models.fields import NAME_LENGTH

_OF_REMOVAL = {field.attname for field in REMOVAL_FIELDS}
_PERMISSIONS = {
    "failure": ("add_failure",),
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

    def __init__(self, code: str, messages: Sequence[str]) -> None:
        self.code = code
        self.messages = [_sentence(message) for message in dict.fromkeys(messages)]
        super().__init__(" ".join(self.messages))


def _sentence(message: str) -> str:
    """One that starts with a serial keeps its case, since p1 and P1 are two parts."""
    return f"{message[:1].upper()}{message[1:]}." if message.partition(" ")[0].isalpha() else f"{message}."


@dataclass(frozen=True)
class Receipt:
    """`records` lists {record, id, text, added} for each event added or completed. `repeated`: it was recorded before.

    `record` is the name of the model, or `removal` with the id of the installation that it ended.
    """

    records: list[dict[str, Any]]
    repeated: bool = False


def permissions_for(entries: Sequence[Entry]) -> list[str]:
    """The permissions on records that it takes to write these. A removal changes its installation."""
    needed = {permission for entry in entries for permission in _PERMISSIONS.get(entry.event, ("add_installation",))}
    return sorted(needed | {"add_meterreading" for entry in entries if entry.reading is not None})


def record(entries: Sequence[Entry], *, user: User, key: str, confirmed: bool = False) -> Receipt:
    """All entries or none, and once for each `key` of a user. What is doubtful is recorded only if `confirmed`."""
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
        now = timezone.now()
        draft = drafted([], in_order([as_row(*numbered, now) for numbered in enumerate(entries, 1)]))
        _refuse(draft, confirmed)
        bulk.write(bulk.Author(user), draft.added, list(draft.changed.values()))
        records = list(_receipt_lines(draft))
        Submission.objects.create(user=user, key=key, digest=digest, receipt=records)
        return Receipt(records)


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
            yield {"record": "removal", "id": each.pk, "text": text, "added": id(each) in draft.removal_origins}


def _refuse(draft: Draft, confirmed: bool) -> None:
    unknown = [
        f"there is no {each._meta.verbose_name} {str(each)!r}" for each in draft.added if isinstance(each, _MUST_EXIST)
    ]
    if faults := unknown or [fault.cause for fault in draft.faults.values()]:
        raise EntryError("invalid_event", faults)
    if not draft.productive:
        raise EntryError("already_recorded", ["exactly this is on record already"])
    if not confirmed and (questions := list(questions_about(draft))):
        raise EntryError("needs_confirmation", questions)
