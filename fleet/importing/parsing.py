"""Reading a file into rows: dates, numbers and words, each checked on its own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fleet.importing import details, headings, layouts, parents
from fleet.importing.blanks import UNKNOWN
from fleet.importing.options import ImportOptions
from fleet.importing.outage_ends import Ends
from fleet.importing.rejects import EXPLANATIONS
from fleet.importing.zones import Zones
from fleet.recording.rows import EVENT_FIELDS, LONGEST, SPECIFIC_FIELDS, TEXT_FIELDS, VOCABULARY, Outage, Row, Value
from fleet.records.attributes import name_fault
from fleet.records.models import DAYS, Attribute
from fleet.records.models.fields import LARGEST_COST, LARGEST_QUANTITY, NAME_LENGTH
from fleet.records.names import scale_name
from fleet.records.rules import NEVER
from fleet.tabular import stand_in_dates
from fleet.tabular.controls import control
from fleet.tabular.errors import name_lines, quote
from fleet.tabular.heading_words import words_of
from fleet.tabular.measurements import measurements
from fleet.tabular.moments import parse_zoned_moments
from fleet.tabular.numbers import is_duration, parse_numbers
from fleet.tabular.reading import Table, read_table

_TEXTS = ("site", *TEXT_FIELDS)
_NEEDED_IN_REGISTERS = ("site", "serial", "scale", "age_on_arrival")


@dataclass
class Parsed:
    """`faults` maps the line of each row that could not be read to the cause.

    `unread` holds as much of those rows as could be read, with their cells as `details`.
    `columns` gives each heading that is not `unused` with how it was read.
    """

    rows: list[Row]
    faults: dict[int, str]
    warnings: list[str]
    skipped: int
    unused: list[str]
    unread: list[Row] = field(default_factory=list)
    layout: str = ""
    columns: list[tuple[str, str]] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)


@dataclass
class ParsedColumns:
    """A file that is parsed, but has no rows yet: a large file's cells must be let go first, to make room for them.

    `values` are in the order of a row's fields. `faulty` holds, by line, the cells of the rows that have a fault.
    """

    parsed: Parsed
    values: list[Iterable[Any]]
    faulty: dict[int, dict[str, str]]
    ends_of_outages: dict[int, datetime | None]

    def in_rows(self) -> Parsed:
        for row in map(Row, *self.values):
            if row.event == "outage":
                row.event, row.outage = "failure", Outage(self.ends_of_outages.get(row.line))
            if row.line in self.faulty:
                self.parsed.unread.append(replace(row, details=(*self.faulty[row.line].items(),)))
            else:
                self.parsed.rows.append(row)
        return self.parsed


def read_file(path: Path, options: ImportOptions) -> Table:
    known = headings.VOCABULARY.knowing(column for _, column in options.columns)
    return read_table(path, known=known, sheet=options.sheet, encoding=options.encoding)


def parse_table(table: Table, laid: layouts.Laid, index: int, options: ImportOptions, zones: Zones) -> ParsedColumns:
    uses: dict[str, list[str]] = {key: [] for key in table.headers if key not in EXPLANATIONS}
    for name, keys in laid.origins.items():
        for key in keys if name in laid.fields or (laid.cells[name] != "").any() else ():
            uses.setdefault(key, []).append(_use(name, laid))
    unused = [table.headers[key] for key, found in uses.items() if not found]
    parsed = Parsed([], dict(table.faults), [*table.warnings, *laid.warnings], laid.skipped, unused, layout=laid.title)
    parsed.columns = [(table.headers[key], " and ".join(found)) for key, found in uses.items() if found]
    return _Parser(laid, options, table.decimal_hint, parsed).parse(index, zones)


def _use(name: str, laid: layouts.Laid) -> str:
    """How a column is read, in words."""
    owner, _, rest = name.partition("_")
    if name in laid.of_outages:
        return f"duration in {rest}" if rest else name
    if name in laid.fields:
        return "description" if name == "note" and not laid.dates else name.replace("_", " ")
    if rest and owner == "age":
        return f"age on arrival in {scale_name(rest)}"
    if rest and owner in ("asset", "site"):
        return f"attribute of the {owner}"
    if laid.fields != layouts.EVENT_LOG:
        return "attribute of the part"
    fitting = laid.cells["event"][laid.cells[name] != ""].isin(["install", "replace"])
    return " or ".join(["attribute of the part"] * int(fitting.any()) + ["line of the note"] * (not fitting.all()))


class _Parser:
    def __init__(self, laid: layouts.Laid, options: ImportOptions, decimal_hint: str, parsed: Parsed) -> None:
        self.laid, self.options, self.decimal_hint, self.parsed = laid, options, decimal_hint, parsed
        self.cells = laid.cells
        self.unsaid: set[int] = set()
        self.zones: Iterable[str] = repeat("")
        # By line, the end of each outage.
        self.ends: dict[int, datetime | None] = {}

    def parse(self, index: int, zones: Zones) -> ParsedColumns:
        known: Iterable[bool] = repeat(True)
        if self.laid.fields == layouts.EVENT_LOG:
            self._check_event_log()
            self._check_keys()
            known = (~self._filled("in_place_since")).tolist()
        elif self.laid.fields == layouts.INSTALLATIONS:
            self._check_installations()
        elif self.laid.event not in ("asset", "gap"):
            for name in (name for name in self.laid.fields if name in _NEEDED_IN_REGISTERS):
                self._reject(~self._filled(name), f"the {name.replace('_', ' ')} is missing")
        self._check_texts()
        moments, numbers = self._moments(zones), (self._readings(), self._costs("cost"))
        extras = [name for name in self.laid.extras if self._filled(name).any()]
        ages = self._pairs(
            [name for name in self.cells.columns if name.startswith("age_") and self._filled(name).any()],
            self._ages,
        )
        attributes = self._pairs([name for name in extras if not name.startswith("age_")], self._attribute)
        texts = [self._text(name) for name in (*_TEXTS, "reference", "note")]
        own = [name for name in self.laid.fields if name in details.READERS or name.endswith("_cost")]
        rest = (ages, attributes, *map(self._text, layouts.KEYS), known, self._pairs(own, self._details), self.zones)
        events, carriers = self._text("event", self.laid.event), map(self._text, parents.FIELDS)
        values = [repeat(index), self.cells.index.tolist(), events, *moments, *numbers, *texts, *rest, *carriers]
        if self.unsaid:
            self._reject_stray_events(*moments[:2])
        faulty: Any = self.cells.loc[self.cells.index.isin(self.parsed.faults), list(self.laid.fields)].to_dict("index")
        return ParsedColumns(self.parsed, values, faulty, self.ends)

    def _reject_stray_events(self, installed: Iterable[datetime | None], removed: Iterable[datetime | None]) -> None:
        """Only a part's first installation is lost to memory. A later row with no start more likely records none."""
        parts = list(zip(self.cells["type"].tolist(), self.cells["serial"].tolist(), strict=True))
        first: dict[tuple[str, str], datetime] = {}
        for part, time in zip(parts, installed, strict=True):
            if time:
                first[part] = min(time, first.get(part, time))
        cause = "installed is empty, though the part has an earlier installation; if this is another, write unknown"
        for line, part, end in zip(self.cells.index.tolist(), parts, removed, strict=True):
            if line in self.unsaid and first.get(part, NEVER) < (end or NEVER):
                self.parsed.faults.setdefault(line, cause)

    def _filled(self, name: str) -> pd.Series:
        """No cell is missing, and pandas would take twice as long to find that out as to compare them."""
        return pd.Series(np.asarray(self.cells[name]) != "", self.cells.index)

    def _text(self, name: str, absent: str = "") -> Iterable[str]:
        """Like texts share one string."""
        if name not in self.laid.fields:
            return repeat(absent)
        codes, distinct = pd.factorize(np.asarray(self.cells[name]))
        return repeat(distinct[0]) if len(distinct) == 1 else distinct[codes]

    def _reject(self, faulty: pd.Series, cause: str, shown: str | None = None) -> None:
        """`{}` in the cause stands for the row's value in the column `shown`."""
        for line in faulty.index[faulty]:
            text = cause.replace("{}", repr(self.cells.at[line, shown])) if shown else cause
            self.parsed.faults.setdefault(line, text)

    def _reject_all(self, name: str, faults: dict[int, str]) -> None:
        for line, cause in faults.items():
            self.parsed.faults.setdefault(line, f"{name}: {cause}")

    def _warn(self, rows: pd.Series, text: str) -> None:
        if rows.any():
            self.parsed.warnings.append(f"{text} ({name_lines(rows.index[rows])}).")

    def _check_event_log(self) -> None:
        cells, event = self.cells, self.cells["event"]
        self._reject(event == "", "the event is missing")
        self._reject(~self._filled("date"), "the date is missing")
        undated = cells["date"].str.casefold() == UNKNOWN
        self._reject(undated & (event != "install"), "only an installation may have an unknown date")
        self._reject(undated & self._filled("reading"), "a meter reading needs a date")
        cells.loc[undated, "date"] = cells.loc[undated, "in_place_since"]
        stray = self._filled("in_place_since") & ~(undated & self._filled("installation_key"))
        self._reject(stray, "in_place_since goes with an installation that has a key, and the date unknown")
        cells.loc[(event == "meter_reset") & ~self._filled("reading"), "reading"] = "0"
        self._reject((event == "reading") & ~self._filled("reading"), "the reading is missing")
        nameless = self._filled("reading") & ~self._filled("meter")
        advice = f"if the file has no column for it, add {control('set', 'meter=NAME')}"
        self._reject(nameless, f"the meter is not named; {advice}")
        cells["meter"] = cells["meter"].map({text: scale_name(text) for text in cells["meter"].unique()}).astype("str")
        self._reject((cells["meter"] == DAYS) & self._filled("reading"), "days is calendar time, not a meter")
        for name in SPECIFIC_FIELDS:
            self._move_to_note(name, [event for event, own in EVENT_FIELDS.items() if name in own])
        for name in self.laid.extras:
            if name.startswith("age_"):
                self._move_to_note(name, ["install", "replace"])
        for name in cells.columns.intersection(list(self.laid.of_outages)):
            self._move_to_note(name, ["outage"])
        unsaid = (event == "repair") & ~self._filled("effect")
        self._warn(unsaid, "A repair with no effect given is taken as minimal, unless it is on record as a renewal")

    def _check_new_serials(self, fitting: pd.Series | bool) -> None:
        """Only a made-up serial may be longer, and the row that installs such a part has a key."""
        too_long = _longer(self.cells["serial"], NAME_LENGTH) & fitting
        self._reject(too_long, f"serial is longer than {NAME_LENGTH} characters")

    def _check_keys(self) -> None:
        self._check_new_serials(self.cells["event"].isin(["install", "replace"]) & ~self._filled("installation_key"))
        for name, events in layouts.KEYS.items():
            keyed = self._filled(name)
            self._reject(keyed & ~self.cells["event"].isin(events), f"{name} goes only with {', '.join(events)}")
            self._reject(keyed & ~self._filled("serial"), f"{name} needs the serial")

    def _move_to_note(self, name: str, events: list[str]) -> None:
        cells = self.cells
        stray = self._filled(name) & cells["event"].isin(EVENT_FIELDS.keys() - events)
        if stray.any():
            cells.loc[stray, "note"] = (cells.loc[stray, "note"] + f"\n{name}: " + cells.loc[stray, name]).str.strip()
            cells.loc[stray, name] = ""
            self._warn(stray, f"{name} counts only with {', '.join(events)}; elsewhere it is kept in the note")

    def _check_installations(self) -> None:
        cells = self.cells
        self._check_new_serials(True)
        self.unsaid = set(cells.index[~self._filled("installed") & self._filled("serial")])
        cells.loc[cells["installed"].str.casefold() == UNKNOWN, "installed"] = ""
        self._warn(~self._filled("installed"), "The installation date is unknown, so the part cannot be aged")
        for name in ("reason", "mode", "last_good"):
            self._reject(self._filled(name) & ~self._filled("removed"), f"{name} is {{}}, but removed is empty", name)

    def _check_texts(self) -> None:
        cells = self.cells
        for name, words in VOCABULARY.items():
            if name in self.laid.fields:
                advice = f"say what it means with {control('value', f'{name}:THEIRS=OURS')}"
                cause = f"{name} {{}} is not one of {', '.join(words)}; {advice}"
                self._reject(~cells[name].isin(["", *words]), cause, name)
        for name in LONGEST:
            if name in self.laid.fields:
                longest = LONGEST[name]
                self._reject(_longer(cells[name], longest), f"{name} is longer than {longest} characters")
        for name in self.laid.extras:
            if len(name) > NAME_LENGTH:
                self._reject(self._filled(name), f"a column's name is longer than {NAME_LENGTH} characters")

    def _moments(self, site_zones: Zones) -> list[Iterable[Any]]:
        """The row's time, removal and last_good. They are parsed together, to share one order of day and month."""
        if not (names := self.laid.dates):
            return [repeat(None)] * 3
        zones = self.options.timezone or site_zones.of(self.cells)
        written, ends = {name: self.cells[name] for name in names}, None
        if self.laid.of_outages and (is_outage := self.cells["event"] == "outage").any():
            ends = Ends(self.cells[is_outage], self.decimal_hint, self.options.decimal)
            names, written["end"] = [*names, "end"], ends.dated.reindex(self.cells.index, fill_value="")
        times, faults, warnings, has_offset = parse_zoned_moments(
            texts := pd.concat(written.values()),
            zones if isinstance(zones, str) else pd.concat([zones] * len(names)),
            self.options.date_order,
            zeros_too=True,
        )
        self.parsed.warnings.extend(warnings)
        self.parsed.questions.extend(stand_in_dates.questions(times, texts))
        size, columns = len(self.cells), []
        self.zones = np.where(has_offset.reshape(len(names), size).any(axis=0), "", np.asarray(zones, dtype=object))
        for number, name in enumerate(names):
            column = times.iloc[number * size : (number + 1) * size]
            bad = column.index[column.isna() & (written[name] != "")]
            self._reject_all(name, {line: faults[line] for line in bad})
            codes, distinct = pd.factorize(column)
            columns.append(_picked(pd.DatetimeIndex(distinct).to_pydatetime(), codes))
        if ends:
            self._end_outages(ends, columns[0], columns.pop(), pd.Series(zones, self.cells.index))
        return list(columns) if len(columns) == 3 else [columns[0], repeat(None), columns[1]]

    def _end_outages(self, ends: Ends, starts: list[Any], moments: list[Any], zones: pd.Series) -> None:
        by_line = (dict(zip(self.cells.index.tolist(), each, strict=True)) for each in (starts, moments, zones))
        self.ends = ends.resolve(*by_line)
        self.parsed.faults = ends.faults | self.parsed.faults
        self.parsed.warnings.extend(ends.warnings)

    def _numbers(self, name: str, texts: pd.Series, lowest: float, limit: float, durations: bool = False) -> pd.Series:
        values, faults = parse_numbers(texts, self.decimal_hint, self.options.decimal, durations=durations)
        self._reject_all(name, faults)
        self._reject(values < lowest, f"{name} cannot be as low as {{}}", name)
        self._reject(values >= limit, f"{name} cannot be as high as {{}}", name)
        return values.where((values >= lowest) & (values < limit))

    def _quantities(self, name: str, texts: pd.Series, scales: pd.Series) -> pd.Series:
        """Readings or ages, which may be written as durations unless their scale has another unit than hours."""
        others = scales.isin([scale for scale in scales.unique() if words_of(scale).unit not in ("", "hours")])
        durations = texts.isin([text for text in texts[others].unique() if ":" in text and is_duration(text)])
        self._reject(others & durations, f"{name} {{}} is hours and minutes, but the scale is not of hours", name)
        return self._numbers(name, texts, 0, LARGEST_QUANTITY, durations=True)

    def _readings(self) -> Iterable[float | None]:
        if "reading" not in self.laid.fields:
            return repeat(None)
        return _optional(self._quantities("reading", self.cells["reading"], self.cells["meter"]))

    def _costs(self, name: str, lowest: float = 1 - float(LARGEST_COST)) -> Iterable[Decimal | None]:
        if name not in self.laid.fields:
            return repeat(None)
        costs = self._numbers(name, self.cells[name], lowest, float(LARGEST_COST))
        codes, distinct = pd.factorize(costs)
        return _picked([Decimal(f"{cost:.4f}") for cost in distinct.tolist()], codes)

    def _ages(self, name: str) -> list[Any]:
        texts = self.cells[name]
        scales = (
            self.cells["scale"] if "scale" in self.laid.fields else pd.Series(name.removeprefix("age_"), texts.index)
        )
        ages = self._quantities(name, texts.mask(texts.str.casefold() == UNKNOWN, ""), scales)
        cells = zip(texts.tolist(), scales.tolist(), _optional(ages), strict=True)
        return [(scale_name(scale), age) if text else None for text, scale, age in cells]

    def _details(self, name: str) -> list[Any]:
        if name not in details.READERS:
            return [(name, cost) for cost in self._costs(name, lowest=0)]
        pairs, texts = {}, self.cells[name]
        for text in texts.unique():
            try:
                pairs[text] = (name, details.READERS[name](text))
            except ValueError as cause:
                self._reject(texts == text, f"{name} {quote(text)} {cause}")
        return [pairs.get(text) for text in texts.tolist()]

    def _attribute(self, name: str) -> list[Any]:
        texts = self.cells[name]
        distinct = texts.drop_duplicates()
        numbers = measurements(distinct, self.decimal_hint, self.options.decimal)
        name = name.removesuffix(parents.AS_ATTRIBUTE)
        if self.laid.fields == layouts.COMPONENTS:
            name = name.removeprefix("component_")
            if fault := name_fault(Attribute(name=name)):
                self._reject(texts != "", fault)
        pairs = {text: (name, Value(text, number)) for text, number in zip(distinct, _optional(numbers), strict=True)}
        return [pairs[text] if text else None for text in texts.tolist()]

    def _pairs(self, names: list[str], read: Callable[[str], list[Any]]) -> Iterable[tuple[Any, ...]]:
        """For each row, the (name, value) pairs of those columns that it fills."""
        if not names:
            return repeat(())
        filled = (tuple(filter(None, pairs)) for pairs in zip(*map(read, names), strict=True))
        shared: dict[tuple[Any, ...], tuple[Any, ...]] = {}
        return [shared.setdefault(pairs, pairs) for pairs in filled]


def _longer(texts: pd.Series, most: int) -> pd.Series:
    return pd.Series(np.fromiter(map(len, np.asarray(texts)), int, len(texts)) > most, texts.index)


def _picked(distinct: Iterable[Any], codes: np.ndarray) -> list[Any]:
    """The value of each code, or None for -1."""
    return list(map([*distinct, None].__getitem__, codes.tolist()))


def _optional(values: pd.Series) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]
