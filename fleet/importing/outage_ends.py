"""When each outage ended: at a moment, at a time of day, or after a duration."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pandas as pd

from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.heading_words import words_of
from fleet.tabular.measurements import PLACEHOLDERS
from fleet.tabular.numbers import is_duration, is_number, parse_numbers
from fleet.tabular.spellings import is_no_date, read_spelling

HOURS_IN = {"hours": 1.0, "minutes": 1 / 60, "days": 24.0, "seconds": 1 / 3600}
_NOT_YET = frozenset({"open", "ongoing", "still open", "still down", "pending", "tbd", *PLACEHOLDERS})
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]\.?m\.?)?", re.IGNORECASE)
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)*) ?([^\W\d]+)\.?,? ?")
_SHORT_UNITS = {"m": "minutes", "s": "seconds"}
_LONGEST_HOURS = 200 * 8766
# A duration that is rounded to a tenth of an hour is out by half of this.
_ROUNDING = timedelta(minutes=6)

_NEXT_DAY = "An end that is an earlier time of day than the start is taken to be on the next day"
_DISAGREE = "The duration is not the time from the start to the end; the end is used"
_OPEN = "An outage with no end is still open, and counts as downtime until its end is recorded"


def clock_time(text: str) -> timedelta | None:
    """The time since midnight, if the text is a time of day and nothing else."""
    if text in ("24:00", "24:00:00"):
        return timedelta(days=1)
    spelling = read_spelling(f"2000-01-01 {text}") if _CLOCK.fullmatch(text) else None
    return spelling.time if spelling else None


def _says_nothing(text: str) -> bool:
    return text.casefold() in _NOT_YET or (clock_time(text) is None and is_no_date(text))


def _each(texts: pd.Series, read: Callable[[str], object]) -> pd.Series:
    return texts.map({text: read(text) for text in texts.unique()})


@dataclass
class Ends:
    """`cells` are the rows of outages. `faults` gives the cause for each row that cannot be read, by its line."""

    cells: pd.DataFrame
    decimal_hint: str
    decimal: str | None
    faults: dict[int, str] = field(default_factory=dict)
    remarks: dict[str, list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        texts = self.cells["end"].mask(_each(self.cells["end"], _says_nothing).astype(bool), "")
        is_clock = _each(texts, lambda text: clock_time(text) is not None).astype(bool)
        self.dated, self.clocks = texts.mask(is_clock, ""), texts.where(is_clock, "")
        if (self.dated != "").any():
            # Where the date and the time of the end are two columns, an open outage has no date and the time 00:00.
            self.clocks = self.clocks.mask(self.clocks.str.fullmatch("[0:]+"), "")

    @property
    def warnings(self) -> Iterator[str]:
        return (f"{text} ({name_lines(lines)})." for text, lines in self.remarks.items())

    def resolve(
        self, starts: dict[int, datetime | None], moments: dict[int, datetime | None], zones: dict[int, str]
    ) -> dict[int, datetime | None]:
        """`moments` are the `dated` ends, parsed with the file's other dates. All go by line."""
        ends: dict[int, datetime | None] = dict.fromkeys(self.cells.index.tolist())
        has_ends = ((self.dated != "") | (self.clocks != "")).any()
        for line, dated, clock, hours in zip(ends, self.dated, self.clocks, self._hours(), strict=True):
            if (start := starts[line]) is None or (dated and moments[line] is None):
                continue
            zone, text = ZoneInfo(zones[line]), str(self.cells.at[line, "date"])
            end = self._on_the_day(start, text, clock, zone) if clock else moments[line]
            # Beside a column of ends, a duration of 0 is how an open outage is written.
            if hours > 0 or (hours == 0 and not has_ends):
                after = start + timedelta(seconds=round(hours * 3600))
                if end is None or _is_refined(end, after, bool(clock), ":" not in dated):
                    end = after
                elif abs(after - end) > _ROUNDING:
                    self._remark(_DISAGREE, line)
            elif clock and end and end.astimezone(zone).date() > start.astimezone(zone).date():
                self._remark(_NEXT_DAY, line)
            if end is None and line not in self.faults:
                self._remark(_OPEN, line)
            elif end and end < start:
                self.faults.setdefault(line, f"the outage ends at {quote(dated)}, before it starts at {quote(text)}")
            ends[line] = end
        return ends

    def _remark(self, text: str, line: int) -> None:
        self.remarks.setdefault(text, []).append(line)

    def _on_the_day(self, start: datetime, written: str, clock: str, zone: ZoneInfo) -> datetime:
        """The first moment from the start on at which the start's clock shows this time."""
        spelling = read_spelling(written)
        local = start.astimezone(timezone(spelling.offset) if spelling and spelling.offset is not None else zone)
        end = datetime.combine(local.date(), time(), local.tzinfo) + (clock_time(clock) or timedelta())
        return (end if end >= local else end + timedelta(days=1)).astimezone(UTC)

    def _hours(self) -> list[float]:
        """NaN where a row has no duration."""
        hours = pd.Series(float("nan"), self.cells.index)
        for name in self.cells.columns[self.cells.columns.str.fullmatch(f"duration(_({'|'.join(HOURS_IN)}))?")]:
            texts = self.cells[name].mask(self.cells[name].str.casefold().isin(_NOT_YET), "")
            found = self._in_hours(texts[texts != ""], name.partition("_")[2])
            for line in found.index[(found - hours[found.index]).abs() > _ROUNDING / timedelta(hours=1)]:
                self.faults.setdefault(line, "two columns give different durations; leave one out")
            hours = hours.fillna(found)
        for line in hours.index[(hours < 0) | (hours > _LONGEST_HOURS)]:
            self.faults.setdefault(line, f"an outage cannot last {hours[line]:g} hours")
        return hours.mask(hours.index.isin(list(self.faults))).tolist()

    def _in_hours(self, texts: pd.Series, unit: str) -> pd.Series:
        amounts = []
        for line, text in zip(texts.index.tolist(), texts, strict=True):
            if terms := _terms(text, unit):
                amounts += [(line, *term) for term in terms]
            elif is_number(text) and (self.cells["end"] != "").any():
                self._remark("A duration with no unit is not used", line)
            elif is_number(text):
                raise TableError(
                    f"Is the duration {quote(text)} (line {line}) in hours, minutes or days? Say so in its heading, "
                    f"or with {control('map', 'duration_hours=COLUMN')}."
                )
            else:
                cause = f"is hours and minutes, but the column is of {unit}" if is_duration(text) else "is no duration"
                self.faults.setdefault(line, f"duration: {quote(text)} {cause}; write it like 4.5 h or 270 min")
        lines, numbers, units = zip(*amounts, strict=True) if amounts else ((), (), ())
        values, faults = parse_numbers(
            pd.Series(numbers, list(lines), dtype="str"), self.decimal_hint, self.decimal, durations=True
        )
        for line, cause in faults.items():
            self.faults.setdefault(line, f"duration: {cause}")
        return (values * [HOURS_IN[each] for each in units]).groupby(level=0).sum()


def _terms(text: str, unit: str) -> list[tuple[str, str]]:
    """The numbers of a duration such as 2h 30m, each with its unit. `unit` is the column's. Empty if it is none."""
    if is_duration(text):
        return [(text, "hours")] if unit in ("", "hours") else []
    if is_number(text):
        return [(text, unit)] if unit else []
    terms = [(number, _SHORT_UNITS.get(word.casefold(), words_of(word).unit)) for number, word in _AMOUNT.findall(text)]
    return terms if not _AMOUNT.sub("", text) and all(each in HOURS_IN for _, each in terms) else []


def _is_refined(end: datetime, after: datetime, lacks_day: bool, lacks_time: bool) -> bool:
    """Whether the moment `after` the duration supplies what the end leaves out: its day, or its time of day."""
    day = timedelta(days=1)
    if lacks_day:
        return after - end > day / 2
    return lacks_time and timedelta() <= after - end < day
