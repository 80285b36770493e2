"""Recording the few events of one form or one API request, by the same replay and rules as an import."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from fleet.importing import checking, layouts
from fleet.importing.doubts import doubts_about
from fleet.importing.draft import Draft
from fleet.importing.rows import LONGEST, TEXT_FIELDS, Row, Value
from fleet.records import bulk, locking, models
from fleet.records.models import DAYS, Event, Installation, Submission
from fleet.records.models.events import REMOVAL_FIELDS, moment_text
from fleet.records.models.fields import LARGEST_COST, LARGEST_QUANTITY, NAME_LENGTH
from fleet.records.names import scale_name
from fleet.tabular.cells import clean
from fleet.tabular.reading import column_key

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
_LONGEST = {name: LONGEST[name] for name in (*TEXT_FIELDS, "reference")}
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# The replay's messages end in advice on files, which an entry cannot follow.
_ADVICE_ON_FILES = re.compile(r"; (if the file has no column|if the column is no|--set ).*")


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
class Entry:
    """A row of the event log. No `time` means now. In `ages`, None is an unknown age on that scale."""

    event: str
    time: datetime | None = None
    asset: str = ""
    position: str = ""
    type: str = ""
    serial: str = ""
    mode: str = ""
    reason: str = ""
    effect: str = ""
    severity: str = ""
    detection: str = ""
    last_good: datetime | None = None
    meter: str = ""
    reading: float | None = None
    cost: Decimal | None = None
    reference: str = ""
    note: str = ""
    ages: Mapping[str, float | None] = field(default_factory=dict)
    attributes: Mapping[str, str | float] = field(default_factory=dict)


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
    if faults := [fault for entry in entries for fault in _faults(entry)]:
        raise EntryError("invalid_event", faults)
    if not entries:
        raise EntryError("invalid_event", ["there is nothing to record"])
    if not 0 < len(key) <= NAME_LENGTH or _UNSTORABLE.search(key):
        raise EntryError("invalid_event", [f"the key must be text of 1 to {NAME_LENGTH} characters"])
    digest = digest_of(entries)
    with locking.exclusive():
        if earlier := Submission.objects.filter(user=user, key=key).first():
            if earlier.digest != digest:
                raise EntryError("key_reused", ["this was sent before with other contents, which were recorded"])
            return Receipt(earlier.receipt, repeated=True)
        now = timezone.now()
        draft = checking.drafted([], checking.in_order([_row(*numbered, now) for numbered in enumerate(entries, 1)]))
        _refuse(draft, confirmed)
        bulk.write(bulk.Author(user), draft.added, list(draft.changed.values()))
        records = list(_receipt_lines(draft))
        Submission.objects.create(user=user, key=key, digest=digest, receipt=records)
        return Receipt(records)


def digest_of(entries: Sequence[Entry]) -> str:
    """The same for entries that say the same, whatever the offset of their times or the order of their mappings."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted(value.items())
        return _in_utc(value) if isinstance(value, datetime) else value

    return hashlib.sha256(repr([[*map(plain, astuple(entry))] for entry in entries]).encode()).hexdigest()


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
    if faults := unknown or [_ADVICE_ON_FILES.sub("", fault) for fault in draft.faults.values()]:
        raise EntryError("invalid_event", faults)
    if not draft.productive:
        raise EntryError("already_recorded", ["exactly this is on record already"])
    if not confirmed and (doubts := list(doubts_about(draft))):
        raise EntryError("needs_confirmation", doubts)


def _faults(entry: Entry) -> Iterator[str]:
    for name, words in layouts.VOCABULARY.items():
        if (word := getattr(entry, name)) not in words and (word or name == "event"):
            yield f"{name} {word!r} is not one of {', '.join(words)}"
    own = layouts.EVENT_FIELDS.get(entry.event, layouts.SPECIFIC_FIELDS)
    stray = [name for name in layouts.SPECIFIC_FIELDS if name not in own and getattr(entry, name) not in (None, "")]
    if entry.event not in ("install", "replace"):
        stray += [name for name in ("ages", "attributes") if getattr(entry, name)]
    yield from (f"the event {entry.event} has no {name}" for name in stray)
    yield from _text_faults(entry)
    yield from _number_faults(entry)
    yield from _time_faults(entry)


def _text_faults(entry: Entry) -> Iterator[str]:
    for name, longest in _LONGEST.items():
        if len(getattr(entry, name)) > longest:
            yield f"{name} is longer than {longest} characters"
    if any(len(scale) > NAME_LENGTH for scale in entry.ages):
        yield f"a scale is longer than {NAME_LENGTH} characters"
    texts = [*(getattr(entry, name) for name in _LONGEST), entry.note, *entry.ages, *entry.attributes]
    if any(_UNSTORABLE.search(str(text)) for text in (*texts, *entry.attributes.values())):
        yield "a text holds a character that cannot be stored"


def _time_faults(entry: Entry) -> Iterator[str]:
    zone = timezone.get_current_timezone()
    for time in filter(None, (entry.time, entry.last_good)):
        if not 1900 < time.year < 2200:
            yield "the year must be from 1901 to 2199"
        elif timezone.is_naive(time) and zone.utcoffset(time.replace(fold=0)) != zone.utcoffset(time.replace(fold=1)):
            yield f"a clock change in {zone} skips or repeats {time:%Y-%m-%d %H:%M}: give the time with its offset"


def _number_faults(entry: Entry) -> Iterator[str]:
    if entry.reading is None and entry.event in ("reading", "meter_reset"):
        yield "the reading is missing"
    if entry.reading is not None and scale_name(clean(entry.meter)) in ("", DAYS):
        yield "a reading needs the name of its meter, which cannot be days"
    if not all(value is None or 0 <= value < LARGEST_QUANTITY for value in (entry.reading, *entry.ages.values())):
        yield "readings and ages must be from 0 to 1e15"
    if not all(scale_name(clean(scale)) for scale in entry.ages):
        yield "an age needs the name of its scale"
    if entry.cost is not None and not (entry.cost.is_finite() and abs(entry.cost) < LARGEST_COST - 1):
        yield "the cost is too large"
    if not all(isinstance(value, str) or math.isfinite(value) for value in entry.attributes.values()):
        yield "an attribute is not a finite number"


def _row(number: int, entry: Entry, now: datetime) -> Row:
    texts: dict[str, Any] = {name: clean(getattr(entry, name)) for name in (*TEXT_FIELDS, "reference")}
    texts["meter"] = scale_name(texts["meter"])
    return Row(
        file=0,
        line=number,
        event=entry.event,
        time=_in_utc(entry.time) or now,
        removed=None,
        last_good=_in_utc(entry.last_good),
        reading=entry.reading,
        cost=None if entry.cost is None else round(entry.cost, 4),
        site="",
        note=entry.note.strip(),
        ages=tuple((scale_name(clean(scale)), age) for scale, age in entry.ages.items()),
        attributes=tuple((column_key(name), _value(value)) for name, value in entry.attributes.items() if value != ""),
        **texts,
    )


def _in_utc(time: datetime | None) -> datetime | None:
    return time and (timezone.make_aware(time) if timezone.is_naive(time) else time).astimezone(UTC)


def _value(value: str | float) -> Value:
    return Value(clean(value), None) if isinstance(value, str) else Value(f"{value:.15g}", float(value))
