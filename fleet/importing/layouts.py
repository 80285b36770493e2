"""The layouts, and turning a file's columns and words into theirs."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import NamedTuple

import pandas as pd

from analytics.wording import listing
from fleet.importing import blanks, headings, outage_columns, parents, words
from fleet.importing.options import ImportOptions
from fleet.importing.rejects import EXPLANATIONS
from fleet.recording.rows import EVENT_FIELDS, REMOVAL, SPECIFIC_FIELDS, VOCABULARY
from fleet.records.attributes import RESERVED
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.reading import Table, column_key

_EVERYWHERE = ("asset", "position", "type", "serial", *parents.FIELDS, "site", "reference", "note")
# The events that may have each key.
KEYS = {"installation_key": ("install", "failure", "remove"), "failure_key": ("failure", "repair")}
EVENT_LOG = ("date", "event", *_EVERYWHERE, *SPECIFIC_FIELDS, "meter", "reading", *KEYS, "in_place_since")
INSTALLATIONS = ("installed", "removed", *_EVERYWHERE, *REMOVAL)
REGISTER = ("asset", "site", "note")
SITES = ("site", "time_zone")
COMPONENTS = ("type", "serial", "tracked")
AGES = ("type", "serial", "scale", "age_on_arrival")


class Listing(NamedTuple):
    """What a register lists, the columns by which it is known, and how the headings of its attributes begin."""

    thing: str
    needs: set[str]
    prefix: str = ""


_LISTINGS: dict[tuple[str, ...], Listing] = {
    SITES: Listing("site", set(SITES), "site_"),
    ("type", "default_scale", "size", "planned_cost", "failure_cost", "note"): Listing(
        "type", {"type", "default_scale"}
    ),
    ("type", "mode", "note"): Listing("mode", {"type", "mode", "note"}),
    ("attribute", "type", "kind", "unit", "choices"): Listing("attribute", {"attribute", "kind"}),
    COMPONENTS: Listing("component", set(COMPONENTS), "component_"),
    AGES: Listing("age", set(AGES)),
    ("type", "site", "gap_first_day", "gap_last_day", "note"): Listing("gap", {"gap_first_day", "gap_last_day"}),
}
# A file with no events, and any of these, is more likely a log that needs mapping than a register of assets.
_OF_EVENTS = {"date", "event", "installed", "removed", "serial", "position", "reading", "reason", "mode", "time"}
_METER_LOG = {"date", "time", "asset", "site", "meter", "reading", "reference", "note"}
_DATES = ("date", "installed", "removed", "last_good")
EMPTY = "The file is empty: it has headings, but no rows."


@dataclass(frozen=True)
class Laid:
    """A file's cells under our names: every field of its layout, then its ages and attributes.

    `origins` gives, for each of those names, the keys of the file's columns that it is read from.
    """

    cells: pd.DataFrame
    fields: tuple[str, ...]
    warnings: list[str]
    skipped: int
    origins: dict[str, list[str]]
    # The fields that an event log has besides, if it has outages.
    of_outages: tuple[str, ...] = ()

    @property
    def dates(self) -> list[str]:
        return [name for name in _DATES if name in self.fields]

    @property
    def extras(self) -> list[str]:
        return [name for name in self.cells.columns if name not in (*self.fields, *self.of_outages)]

    @property
    def event(self) -> str:
        """What every row is, in a layout that has no column to say so."""
        if self.fields in _LISTINGS:
            return _LISTINGS[self.fields].thing
        return "asset" if self.fields == REGISTER else "install"

    @property
    def title(self) -> str:
        if self.fields in (EVENT_LOG, INSTALLATIONS):
            return "an event log" if self.fields == EVENT_LOG else "a list of installations"
        return f"a register of {self.event}s"


class _Columns:
    """A file's columns on their way to our names. `free` holds the headings of those that nothing has explained."""

    def __init__(self, table: Table, options: ImportOptions) -> None:
        """Apply --map and --ignore. Several columns mapped to one field are joined with spaces."""
        mapped: dict[str, list[str]] = {}
        for field, column in options.columns:
            if column_key(column) not in table.cells.columns:
                raise TableError(
                    f"There is no column {column!r}. The file has: {listing(table.headers.values(), most=30)}."
                )
            mapped.setdefault(column_key(field), []).append(column_key(column))
        used = {*map(column_key, (*options.ignore, *EXPLANATIONS)), *chain(*mapped.values())}
        displaced = [name for name in mapped if name in table.headers and name not in used]
        if displaced and not options.ignore_others:
            raise TableError(
                f"The file has a column {displaced[0]} besides the one mapped to it. "
                f"Map it to another name, or leave it out with {control('ignore', displaced[0])}."
            )
        self.free = {key: heading for key, heading in table.headers.items() if key not in {*used, *displaced}}
        self.origins = {key: [key] for key in self.free} | mapped
        joined = {name: reduce(_join, (table.cells[key] for key in keys)) for name, keys in self.origins.items()}
        self.cells = pd.DataFrame(joined, index=table.cells.index, copy=False)

    def rename(self, names: dict[str, str]) -> None:
        self.cells = self.cells.rename(columns=names)
        if not self.cells.columns.is_unique:
            twice = self.cells.columns[self.cells.columns.duplicated()][0]
            raise TableError(f"Two columns are read as {twice}. Rename one.")
        self.origins = {names.get(name, name): keys for name, keys in self.origins.items()}
        self.free = {names.get(name, name): heading for name, heading in self.free.items()}

    def drop(self, name: str) -> list[str]:
        del self.cells[name]
        self.free.pop(name, None)
        return self.origins.pop(name)


def _join(one: pd.Series, other: pd.Series) -> pd.Series:
    return (one + " " + other).str.strip()


def lay_out(table: Table, options: ImportOptions) -> Laid:
    columns, defaults = _Columns(table, options), {column_key(name): value.strip() for name, value in options.defaults}
    has_outages = outage_columns.has_outages(columns.cells, defaults, options)
    guesses = list(_name_outage_fields(columns, defaults, table)) if has_outages else []
    fields, warnings = _name_fields(columns, defaults, table, options.ignore_others)
    of_outages = outage_columns.FIELDS if has_outages and fields == EVENT_LOG else ()
    warnings = guesses + warnings
    if fields == EVENT_LOG and "time" in columns.origins and "date" in columns.origins:
        columns.cells["date"] = _join(columns.cells["date"], columns.cells["time"])
        columns.origins["date"] += columns.drop("time")
    if options.ignore_others:
        for name in [name for name in columns.free if name not in (*fields, *of_outages)]:
            if not (name.startswith("age_") and fields in (EVENT_LOG, INSTALLATIONS)):
                columns.drop(name)
    # The columns that the file lacks share their memory, until one is written to.
    cells, blank = columns.cells, pd.Series("", columns.cells.index, dtype="str")
    for name in (*fields, *of_outages[:1], *defaults):
        if name not in cells.columns:
            cells[name] = blank
    words.translate(cells, options)
    totals: list[int] = []
    if dates := [name for name in _DATES if name in fields]:
        totals = blanks.totals_rows(table.cells, cells[dates])
        columns.cells = cells = cells.drop(totals) if totals else cells
        warnings += [f"A row of totals is passed over ({name_lines(totals)})."] * bool(totals)
    skipped = len(totals)
    if fields == EVENT_LOG:
        _fill(cells, defaults, fields, ["event"])
        if (unwanted := cells["event"] == words.SKIP).any():
            columns.cells, skipped = cells[~unwanted].copy(), skipped + int(unwanted.sum())
    warnings += _clear_blanks(columns, dates)
    _fill(
        columns.cells,
        defaults,
        fields,
        [name for name in (*defaults, *VOCABULARY) if name not in fields or name != "event"],
    )
    if "parent" in fields:
        warnings += _settle_parents(columns, defaults, options.ignore_others)
    if fields == EVENT_LOG and not of_outages:
        warnings += _ends_of_failures(columns)
    warnings += _name_attributes(columns, fields)
    return Laid(columns.cells, fields, warnings, skipped, columns.origins, of_outages)


def _name_outage_fields(columns: _Columns, defaults: dict[str, str], table: Table) -> Iterator[str]:
    found = outage_columns.recognise(columns.cells, columns.free, {*columns.origins, *defaults})
    for field, (first, *others) in found.columns.items():
        read = listing(columns.free[key] for key in (first, *others))
        meaning = field if field in ("end", "duration") else "start"
        yield f"Going by its words, {read} is read as the {meaning} of an outage."
        for key in others:
            columns.cells[first] = _join(columns.cells[first], columns.cells[key])
            columns.origins[first] += columns.drop(key)
        columns.rename({first: field})
    for field in found.undecided:
        yield f"Several columns could be the {field}, so none is. Choose one with {control('map', f'{field}=COLUMN')}."
    if "duration" in columns.origins:
        columns.rename({"duration": outage_columns.with_unit(table.headers[columns.origins["duration"][0]])})
    if {*columns.origins, *defaults}.isdisjoint(outage_columns.FIELDS):
        yield f"No column gives the end or the duration of an outage. Name it with {control('map', 'end=COLUMN')}."


def _ends_of_failures(columns: _Columns) -> Iterator[str]:
    """A log of failures that says when each ended is likely one of outages."""
    if not columns.cells.empty and (columns.cells["event"] == "failure").all():
        found = outage_columns.recognise(columns.cells, columns.free, {"date", "time"})
        if found.columns or not set(columns.origins).isdisjoint(outage_columns.FIELDS):
            yield (
                "The file seems to say when each failure ended, which counts only for an outage. To have repair times "
                f"and availability, make the event an outage with {control('set', 'event=outage')}."
            )


def _name_fields(
    columns: _Columns, defaults: dict[str, str], table: Table, ignore_others: bool
) -> tuple[tuple[str, ...], list[str]]:
    """Give the columns of the file's layout their names; return that layout, and warnings."""
    listed, guessed, warnings = headings.recognise(columns.cells, columns.free, defaults)
    columns.rename(listed)
    present = {*columns.origins, *defaults}
    likely = {guessed.get(name, name) for name in present}
    telling = likely & set(EVENT_LOG) - set(parents.FIELDS) if ignore_others else likely
    if "event" not in likely and {"date", "reading"} <= telling <= _METER_LOG:
        defaults["event"] = "reading"
        likely.add("event")
    is_empty = table.cells.empty and not table.faults
    fields = _layout(present) or _layout(likely)
    if fields is None:
        others = {
            name: table.headers[keys[0]]
            for name, keys in columns.origins.items()
            if guessed.get(name, name) != "asset" and (name in columns.free or not name.startswith(("asset_", "site_")))
        }
        dated = headings.dates_of_events(columns.cells, others)
        if dated or "asset" not in likely or present & _OF_EVENTS:
            raise TableError(EMPTY if is_empty else _what_is_missing(present, likely, dated, table))
        fields = REGISTER
    guessed = {name: field for name, field in guessed.items() if field in fields}
    if guessed:
        guesses = (f"{columns.free[name]} as the {field.replace('_', ' ')}" for name, field in guessed.items())
        warnings.append(f"Going by their words, columns are read so: {listing(guesses, most=30)}.")
    columns.rename(guessed)
    return fields, [EMPTY] * is_empty + warnings


def _layout(present: set[str]) -> tuple[str, ...] | None:
    """Any but a register of assets, which is known by what it lacks."""
    if {"date", "event"} <= present:
        return EVENT_LOG
    # Were the removals under another heading, every part would pass for a survivor.
    if {"installed", "removed"} <= present:
        return INSTALLATIONS
    return next((fields for fields, strays in _listings(present) if not strays), None)


def _listings(present: set[str]) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """The registers that the columns would do for, each with the strays that show the file to be something else."""
    for fields, (_, needs, prefix) in _LISTINGS.items():
        if needs <= present:
            yield fields, sorted(name for name in present - set(fields) if not (prefix and name.startswith(prefix)))


def _what_is_missing(present: set[str], likely: set[str], dated: list[str], table: Table) -> str:
    question, hint = "", ""
    if dated and not likely & {"date", "installed", "removed"}:
        question = f"Which column is the date? It may be {' or '.join(map(quote, dated[:5]))}. "
    elif "date" in likely:
        question = "What happened in each row? No column says so. "
    if "date" in likely or question:
        hint = " If every row is a breakdown, make the event a failure, or an outage if it has an end or a duration, "
        hint += f"with {control('set', 'event=failure', 'event=outage')}."
    if dated and "asset" in likely and not present & (_OF_EVENTS - {"installed"}):
        example = control("map", shlex.quote(f"asset_{column_key(dated[0])}={dated[0]}"))
        hint += f" If it is a register of assets, make each date an attribute of the asset with {example}."
    for fields, strays in _listings(present):
        hint = (
            f" If it is a register of {_LISTINGS[fields].thing}s, leave out {listing(strays)} with {control('ignore')}."
        )
    return (
        f"{question}An event log needs the columns date and event; "
        "a list of installations needs installed and removed. "
        f"The file has: {listing(table.headers.values(), most=30)}. "
        f"Name a column with {control('map', 'date=COLUMN' if question.startswith('Which') else 'FIELD=COLUMN')}, "
        f"or give one value for all rows with {control('set', 'FIELD=VALUE')}.{hint}"
    )


def _clear_blanks(columns: _Columns, dates: list[str]) -> Iterator[str]:
    yield from blanks.clear_zero_dates(columns.cells, [name for name in dates if name in columns.origins])
    # A file with keys is one of our own exports, whose serials and references are as the records have them.
    if dates and "installation_key" not in columns.origins:
        for name in ("serial", "reference"):
            yield from blanks.clear_placeholders(columns.cells, name)


def _settle_parents(columns: _Columns, defaults: dict[str, str], ignore_others: bool) -> list[str]:
    """Columns that turn out to name no parents are like any others that we do not know."""
    keys = {name: column_key(columns.free.get(name, name)) for name in parents.FIELDS}
    is_stated = "parent_type" in defaults or {"parent_type", "installation_key"} <= columns.origins.keys()
    heading, cells = columns.free.get("parent", "parent"), columns.cells
    # A list has a dash or N/A for the parts that are on the asset itself.
    said = cells["parent"] if "installation_key" in columns.origins else blanks.without_placeholders(cells["parent"])
    are_parents, warnings = parents.names_parents(cells, said, heading, keys["parent"], is_stated=is_stated)
    if are_parents:
        cells["parent"] = said
        return warnings
    for name in (name for name in parents.FIELDS if name in columns.origins or name in defaults):
        if ignore_others and name in columns.free:
            columns.drop(name)
            warnings = []
        else:
            columns.rename({name: keys[name] + parents.AS_ATTRIBUTE})
        columns.cells[name] = ""
    return warnings


def _name_attributes(columns: _Columns, fields: tuple[str, ...]) -> Iterator[str]:
    extras = [name for name in columns.cells.columns if name not in fields]
    if fields == REGISTER:
        columns.rename({name: f"asset_{name}" for name in extras if not name.startswith(("asset_", "site_"))})
    elif fields not in _LISTINGS:
        columns.rename(renamed := {name: f"{name}_attribute" for name in extras if name in RESERVED})
        yield from (
            f"Column {old} is read as {new}, as {old} has a meaning of its own." for old, new in renamed.items()
        )


def _fill(cells: pd.DataFrame, defaults: dict[str, str], fields: tuple[str, ...], names: list[str]) -> None:
    """Apply --set to empty cells, in rows that have a use for the field, and settle the spelling of our words."""
    for name in dict.fromkeys(names):
        if name in defaults:
            cells.loc[(cells[name] == "") & _applies(cells, name, fields), name] = defaults[name]
        if name in VOCABULARY and name in fields:
            words.respell(cells, name)


def _applies(cells: pd.DataFrame, name: str, fields: tuple[str, ...]) -> pd.Series | bool:
    if fields == REGISTER or fields in _LISTINGS:
        return True
    if fields == INSTALLATIONS:
        return cells["removed"] != "" if name in ("reason", "mode", "last_good") else True
    if name in outage_columns.FIELDS and (cells["event"] == "outage").any():
        return cells["event"] == "outage"
    if name in SPECIFIC_FIELDS:
        return cells["event"].isin([event for event, own in EVENT_FIELDS.items() if name in own])
    return (
        True if name in fields else cells["event"].isin(["install", "replace"]) | name.startswith(("asset_", "site_"))
    )
