"""The layouts, and turning a file's columns and words into theirs."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from analytics.wording import listing
from fleet.importing.options import ImportOptions
from fleet.importing.rejects import EXPLANATIONS
from fleet.recording.rows import EVENT_FIELDS, REMOVAL, SPECIFIC_FIELDS, VOCABULARY
from fleet.records.attributes import RESERVED
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError
from fleet.tabular.reading import Table, column_key

_EVERYWHERE = ("asset", "position", "type", "serial", "site", "reference", "note")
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
    ("type", "default_scale", "planned_cost", "failure_cost", "note"): Listing("type", {"type", "default_scale"}),
    ("type", "mode", "note"): Listing("mode", {"type", "mode", "note"}),
    ("attribute", "type", "kind", "unit", "choices"): Listing("attribute", {"attribute", "kind"}),
    COMPONENTS: Listing("component", set(COMPONENTS), "component_"),
    AGES: Listing("age", set(AGES)),
}
# A file with no events, and any of these, is more likely a log that needs mapping than a register of assets.
_OF_EVENTS = {"date", "event", "installed", "removed", "serial", "position", "reading", "reason", "mode", "time"}
_METER_LOG = {"date", "time", "asset", "site", "meter", "reading", "reference", "note"}
# As the event of a row: pass over it.
SKIP = "skip"

_COLUMN_SYNONYMS = {
    "date": ("datetime", "date_time", "timestamp", "event_date", "time"),
    "event": ("event_type",),
    "asset": ("asset_tag", "asset_id", "equipment", "equipment_id", "machine", "machine_id", "vehicle", "tag"),
    "type": ("component_type", "part_type"),
    "serial": ("serial_number", "serial_no", "s_n", "sn"),
    "mode": ("failure_mode",),
    "reason": ("removal_reason",),
    "reading": ("meter_reading",),
    "note": ("notes", "comment", "comments", "remarks", "description"),
    "reference": ("work_order", "work_order_no", "work_order_number"),
    "installed": ("install_date", "installation_date", "date_installed"),
    "removed": ("removal_date", "date_removed"),
}
_OF_REGISTERS = ("time_zone", "default_scale", "attribute", "choices", "tracked", "age_on_arrival")
KNOWN_COLUMNS = frozenset({*EVENT_LOG, *INSTALLATIONS, *_OF_REGISTERS}.union(*_COLUMN_SYNONYMS.values()))

_WORD_SYNONYMS = {
    "event": {"installed": "install", "installation": "install", "removed": "remove", "removal": "remove"}
    | {"replaced": "replace", "replacement": "replace", "failed": "failure", "repaired": "repair"},
    "reason": {"failed": "failure", "preventative": "preventive", "nff": "no_fault_found", "transferred": "transfer"},
}


@dataclass(frozen=True)
class Laid:
    """A file's cells under our names: every field of its layout, then its ages and attributes."""

    cells: pd.DataFrame
    fields: tuple[str, ...]
    warnings: list[str]
    skipped: int

    @property
    def extras(self) -> list[str]:
        return [name for name in self.cells.columns if name not in self.fields]

    @property
    def event(self) -> str:
        """What every row is, in a layout that has no column to say so."""
        if self.fields in _LISTINGS:
            return _LISTINGS[self.fields].thing
        return "asset" if self.fields == REGISTER else "install"


def field_of(column: str, columns: Collection[str]) -> str:
    """What a column is read as, if no option says otherwise."""
    for field, synonyms in _COLUMN_SYNONYMS.items():
        if field not in columns and column == next((name for name in synonyms if name in columns), None):
            return field
    return column


def lay_out(table: Table, options: ImportOptions) -> Laid:
    cells = _mapped(table, options)
    cells = cells.rename(columns={name: field_of(name, cells.columns) for name in cells.columns})
    defaults = {column_key(field): value.strip() for field, value in options.defaults}
    if "event" not in (present := {*cells.columns, *defaults}) and {"date", "reading"} <= present <= _METER_LOG:
        defaults["event"] = "reading"
    fields = _layout({*cells.columns, *defaults}, table)
    if fields == EVENT_LOG and "time" in cells.columns and "date" in cells.columns:
        cells["date"] = (cells["date"] + " " + cells.pop("time")).str.strip()
    for name in (*fields, *defaults):
        if name not in cells.columns:
            cells[name] = ""
    _translate(cells, options)
    _fill(cells, defaults, fields)
    extras, warnings = [name for name in cells.columns if name not in fields], []
    if fields == REGISTER:
        renamed = {name: f"asset_{name}" for name in extras if not name.startswith(("asset_", "site_"))}
    elif fields in _LISTINGS:
        renamed = {}
    else:
        renamed = {name: f"{name}_attribute" for name in extras if name in RESERVED}
        warnings = [
            f"Column {old} is read as {new}, as {old} has a meaning of its own." for old, new in renamed.items()
        ]
    cells = cells.rename(columns=renamed)
    if not cells.columns.is_unique:
        raise TableError(f"Two columns are read as {cells.columns[cells.columns.duplicated()][0]}. Rename one.")
    skipped = cells["event"] == SKIP if fields == EVENT_LOG else pd.Series(False, cells.index)
    return Laid(cells[~skipped] if skipped.any() else cells, fields, warnings, int(skipped.sum()))


def _mapped(table: Table, options: ImportOptions) -> pd.DataFrame:
    """Apply --map and --ignore. Several columns mapped to one field are joined with spaces."""
    joined: dict[str, pd.Series] = {}
    for field, column in options.columns:
        if column_key(column) not in table.cells.columns:
            raise TableError(
                f"There is no column {column!r}. The file has: {listing(table.headers.values(), most=30)}."
            )
        name, texts = column_key(field), table.cells[column_key(column)]
        joined[name] = (joined[name] + " " + texts).str.strip() if name in joined else texts
    used = {
        column_key(column) for column in (*options.ignore, *EXPLANATIONS, *(column for _, column in options.columns))
    }
    if displaced := [name for name in joined if name in table.cells.columns and name not in used]:
        raise TableError(
            f"The file has a column {displaced[0]} besides the one mapped to it. "
            f"Map it to another name, or leave it out with {control('ignore', displaced[0])}."
        )
    return pd.DataFrame({**table.cells.drop(columns=list(used), errors="ignore"), **joined}, index=table.cells.index)


def _layout(present: set[str], table: Table) -> tuple[str, ...]:
    if {"date", "event"} <= present:
        return EVENT_LOG
    # Were the removals under another heading, every part would pass for a survivor.
    if {"installed", "removed"} <= present:
        return INSTALLATIONS
    dated = any("date" in name and not name.startswith(("asset_", "site_")) for name in present)
    if "asset" in present and not present & _OF_EVENTS and not dated:
        return REGISTER
    # A stray column shows that the file is something else, such as a log that needs mapping.
    hint = ""
    for fields, (thing, needs, prefix) in _LISTINGS.items():
        strays = sorted(name for name in present if name not in fields and not (prefix and name.startswith(prefix)))
        if needs <= present and not strays:
            return fields
        if needs <= present:
            hint = f" If it is a register of {thing}s, leave out {listing(strays)} with {control('ignore')}."
    raise TableError(
        "An event log needs the columns date and event; a list of installations needs installed and removed. "
        f"The file has: {listing(table.headers.values(), most=30)}. "
        f"Name a column with {control('map', 'FIELD=COLUMN')}, "
        f"or give one value for all rows with {control('set', 'FIELD=VALUE')}.{hint}"
    )


def _translate(cells: pd.DataFrame, options: ImportOptions) -> None:
    words: dict[str, dict[str, str]] = {}
    for field, theirs, ours in options.values:
        if column_key(field) not in cells.columns:
            raise TableError(f"{control('value')} names the field {field!r}, which the file does not have.")
        words.setdefault(column_key(field), {})[theirs.strip().casefold()] = ours.strip()
    for name, translation in words.items():
        cells[name] = cells[name].str.casefold().map(translation).fillna(cells[name]).astype("str")


def _fill(cells: pd.DataFrame, defaults: dict[str, str], fields: tuple[str, ...]) -> None:
    """Apply --set to empty cells, in rows that have a use for the field, and settle the spelling of our words."""
    for name in dict.fromkeys(["event", *defaults, *VOCABULARY]):
        if name in defaults:
            cells.loc[(cells[name] == "") & _applies(cells, name, fields), name] = defaults[name]
        if name in VOCABULARY and name in fields:
            cells[name] = cells[name].map({text: our_word(name, text) for text in cells[name].unique()}).astype("str")


def _applies(cells: pd.DataFrame, name: str, fields: tuple[str, ...]) -> pd.Series | bool:
    if fields == REGISTER or fields in _LISTINGS:
        return True
    if fields == INSTALLATIONS:
        return cells["removed"] != "" if name in ("reason", "mode", "last_good") else True
    if name in SPECIFIC_FIELDS:
        return cells["event"].isin([event for event, own in EVENT_FIELDS.items() if name in own])
    return (
        True if name in fields else cells["event"].isin(["install", "replace"]) | name.startswith(("asset_", "site_"))
    )


def our_word(name: str, text: str) -> str:
    word = _WORD_SYNONYMS.get(name, {}).get(column_key(text), column_key(text))
    return word if word in (*VOCABULARY[name], SKIP) else text
