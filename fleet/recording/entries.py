"""An event as a form or a request gives it, and what can be checked without the records."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from django.utils import timezone

from fleet.recording.rows import EVENT_FIELDS, LONGEST, SPECIFIC_FIELDS, TEXT_FIELDS, VOCABULARY, Outage, Row, Value
from fleet.records.models import DAYS
from fleet.records.models.fields import LARGEST_COST, LARGEST_QUANTITY, NAME_LENGTH
from fleet.records.names import scale_name
from fleet.records.placeholders import is_placeholder, is_rounded
from fleet.tabular.cells import clean
from fleet.tabular.moments import FIRST_YEAR, LAST_YEAR
from fleet.tabular.reading import column_key

_TEXTS = (*TEXT_FIELDS, "reference", "parent", "parent_type")
_LONGEST = {name: LONGEST[name] for name in _TEXTS}
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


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
    parent: str = ""
    parent_type: str = ""
    end: datetime | None = None


def digest_of(entries: Sequence[Entry]) -> str:
    """The same for entries that say the same, whatever the offset of their times or the order of their mappings."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted(value.items())
        return _in_utc(value) if isinstance(value, datetime) else value

    def said(entry: Entry) -> list[Any]:
        """Digests are stored, so the fields after `attributes`, which came later, count only where they are filled."""
        names, values = [each.name for each in fields(entry)], [*map(plain, astuple(entry))]
        first = names.index("attributes") + 1
        return values[:first] + [
            pair for pair in zip(names[first:], values[first:], strict=True) if pair[1] not in (None, "")
        ]

    return hashlib.sha256(repr([*map(said, entries)]).encode()).hexdigest()


def faults_of(entry: Entry) -> Iterator[str]:
    for name, words in VOCABULARY.items():
        if (word := getattr(entry, name)) not in words and (word or name == "event"):
            yield f"{name} {word!r} is not one of {', '.join(words)}"
    own = EVENT_FIELDS.get(entry.event, SPECIFIC_FIELDS)
    stray = [name for name in SPECIFIC_FIELDS if name not in own and getattr(entry, name) not in (None, "")]
    if entry.event not in ("install", "replace"):
        stray += [name for name in ("ages", "attributes") if getattr(entry, name)]
    if entry.end and entry.event != "outage":
        stray.append("end")
    yield from (f"the event {entry.event} has no {name}" for name in stray)
    if entry.parent_type and not entry.parent:
        yield "parent_type needs a parent"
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
    if any(UNSTORABLE.search(str(text)) for text in (*texts, *entry.attributes.values())):
        yield "a text holds a character that cannot be stored"


def _time_faults(entry: Entry) -> Iterator[str]:
    if entry.end and entry.event == "outage" and entry.time is None:
        yield "an outage that has an end needs the time of its start"
    zone = timezone.get_current_timezone()
    for time in filter(None, (entry.time, entry.last_good, entry.end)):
        if not FIRST_YEAR <= time.year <= LAST_YEAR:
            yield f"the year must be from {FIRST_YEAR} to {LAST_YEAR}"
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


def as_row(number: int, entry: Entry, now: datetime) -> Row:
    texts: dict[str, Any] = {name: clean(getattr(entry, name)) for name in _TEXTS}
    texts["reference"] = unless_placeholder(texts["reference"])
    texts["meter"] = scale_name(texts["meter"])
    return Row(
        file=0,
        line=number,
        event="failure" if entry.event == "outage" else entry.event,
        outage=Outage(_in_utc(entry.end)) if entry.event == "outage" else None,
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


def unless_placeholder(text: str) -> str:
    """A typed serial or reference. N/A and the like are none, or two parts so called would be taken for one."""
    return "" if is_placeholder(text := clean(text)) or is_rounded(text) else text


def _in_utc(time: datetime | None) -> datetime | None:
    return time and (timezone.make_aware(time) if timezone.is_naive(time) else time).astimezone(UTC)


def _value(value: str | float) -> Value:
    return Value(clean(value), None) if isinstance(value, str) else Value(f"{value:.15g}", float(value))
