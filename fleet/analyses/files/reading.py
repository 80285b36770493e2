"""From a file as people keep it to the columns that the methods take."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

import analytics
from analytics import Result
from analytics.cautions import Caution
from analytics.decisions.figures.ledger import COLUMNS as LEDGER_COLUMNS
from analytics.decisions.fleet_model.traits import DATES, attribute_names
from analytics.decisions.systems.components import COLUMNS as COMPONENT_COLUMNS
from analytics.registry import Method
from fleet.analyses.files import headings, layouts, ledgers, lives
from fleet.analyses.files.account import account_of
from fleet.analyses.files.cells import as_found
from fleet.analyses.files.columns import Columns, mapping, with_units_in_headings
from fleet.analyses.files.status_words import code_of, status_of
from fleet.analyses.files.statuses import STATUS_FIELDS
from fleet.tabular.errors import TableError, quote
from fleet.tabular.heading_words import column_key, words_of
from fleet.tabular.moments import DateOrder
from fleet.tabular.numbers import is_duration
from fleet.tabular.reading import Table, read_table
from fleet.tabular.vocabulary import Vocabulary

_MOST_FAULTS = 20
# The methods that search every attribute for an effect, and the further columns that each reads by name.
_DECISIONS = {
    "assess": ("outcome",),
    "replacement": ("outcome",),
    "forecast": ("outcome", "in_service", "usage", *DATES),
    "plan": ("outcome", "in_service", "usage", *DATES),
    "changes": ("outcome", "mode", *DATES),
}
_READ_BY_NAME = {**_DECISIONS, "before-after": DATES}


@dataclass(frozen=True)
class LifeTable:
    """`rows` are indexed by line. `account` says how each column was read.

    `age_unit` is what the heading of the ages said, if anything; it is hours if they were written as `durations`.
    """

    rows: pd.DataFrame
    warnings: list[str]
    account: Caution
    age_unit: str
    durations: bool = False


def analyse_table(method: Method, table: LifeTable, age_unit: str, options: Mapping[str, Any]) -> Result:
    if table.durations and words_of(age_unit).unit not in ("", "hours"):
        raise TableError(f"Ages such as 120:30 are read as hours and minutes, so their unit cannot be {age_unit}.")
    result = analytics.run(method.name, table.rows, age_unit=age_unit or table.age_unit, **options)
    of_file = (Caution("file", message) for message in table.warnings)
    return replace(result, warnings=(table.account, *of_file, *result.warnings))


def read_life_table(
    path: Path,
    method: Method,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: DateOrder | None = None,
    columns: Iterable[Sequence[str]] = (),
    values: Iterable[Sequence[str]] = (),
    ignore: Iterable[str] = (),
    attributes: Iterable[str] = (),
    options: Mapping[str, Any] | None = None,
) -> LifeTable:
    """`columns` holds pairs (field, column), and `values` triples (field, theirs, ours).

    The method decides whether ages with no End rows are lives or repairs. A column that is among `attributes`, or
    that the method's `options` name, is an attribute, however much it looks like a field.
    """
    pairs, ignore = [(name, column) for name, column in columns], list(ignore)
    is_ledger, of_lives = method.takes_ledger, method.takes_lifetimes or method.takes_sequences

    def read(vocabulary: Vocabulary) -> Table:
        known = vocabulary.knowing([*(column for _, column in pairs), *ignore])
        return with_units_in_headings(read_table(path, known=known, sheet=sheet, encoding=encoding))

    table = read(headings.KNOWN if of_lives or not is_ledger else ledgers.KNOWN)
    is_dated = not {*table.headers, *(column_key(name) for name, _ in pairs)}.isdisjoint(DATES)
    if is_ledger and of_lives:
        # Lives are of no use to such a method without their dates.
        of_lives = is_dated
        is_ledger, table = not of_lives, table if of_lives else read(ledgers.KNOWN)
    if table.cells.empty:
        _refuse(path, table.faults)
        raise TableError("The table is empty: it has a header but no rows.")
    found = Columns.of(table, pairs, ignore, decimal, {*map(column_key, attributes), *_named_by(method, options or {})})
    if method.name == "before-after" and not is_dated:
        raise TableError(
            "To judge a change, each row must be a life or a time between repairs, with a start_date and an end_date. "
            f"The file has: {found.headings()}. If two are such dates, say so, as with {mapping(start_date='COLUMN')}. "
            "Totals by month have no ages: give them to the method changes, which dates any lasting rise or fall."
        )
    # Every row that fleetlife writes names its asset. One that a user added below may be a total.
    if not (layouts.is_own(list(table.headers)) and (table.cells["asset"] != "").all()):
        found.set_totals_aside(refuse_doubtful=of_lives)
    if of_lives:
        return _lives(path, found, method, values, date_order)
    if is_ledger:
        ledgers.lay_out(found, method)
    _translate(found, values)
    if is_ledger:
        rows = ledgers.typed(found, date_order)
    else:
        cells = found.under_our_names()
        typed = {name: as_found(texts, table.decimal_hint, decimal, found.warnings) for name, texts in cells.items()}
        rows = pd.DataFrame(typed, index=cells.index)
    _refuse(path, found.faults)
    account = account_of(found, rows[[]], LEDGER_COLUMNS if is_ledger else COMPONENT_COLUMNS, ())
    return LifeTable(rows, found.warnings, account, *_age_unit(found, ["exposure"] * is_ledger))


def _lives(
    path: Path, found: Columns, method: Method, values: Iterable[Sequence[str]], order: DateOrder | None
) -> LifeTable:
    # Out of sight while the fields are chosen.
    own = [key for key in layouts.own_attributes(list(found.table.headers)) if key in found.free]
    found.remarks |= dict.fromkeys(own, "")
    layouts.lay_out(found, method)
    for key in own:
        del found.remarks[key]
    found.attributes, named = {*found.attributes, *own}, found.attributes
    rows = lives.read_rows(found, method, _translate(found, values), order)
    _refuse(path, found.faults)
    used = ["unit", "serial", *_READ_BY_NAME.get(method.name, ()), *["cost"] * ("stop" in rows)]
    attributes = {*named, *(attribute_names(rows) if method.name in _DECISIONS else ())}
    return LifeTable(rows, found.warnings, account_of(found, rows, used, attributes), *_age_unit(found, layouts.AGES))


def _named_by(method: Method, options: Mapping[str, Any]) -> set[str]:
    """The columns that the options name, alone or in a term such as log(load)."""
    given = [value for name, value in options.items() if name in method.options and method.options[name].refers_to]
    named = {word for value in given if value for word in re.findall(r"\w+", str(value))}
    if options.get("treated") and "treated" in method.options:
        conditions = method.options["treated"].clean(options["treated"])
        named |= {column_key(each.partition("=")[0]) for each in conditions} - {"unit", "serial"}
    return named


def _translate(found: Columns, values: Iterable[Sequence[str]]) -> dict[str, str]:
    """Put the user's words in the cells, but return those for status codes: they are read with the status."""
    fields, meanings = found.fields, {}
    status = next((fields[name] for name in (*STATUS_FIELDS, "mode") if name in fields), None)
    words: dict[str, dict[str, str]] = {}
    for name, theirs, ours in values:
        key = (
            status if column_key(name) in (*STATUS_FIELDS, "status") else fields.get(column_key(name), column_key(name))
        )
        if key not in found.cells.columns:
            raise TableError(
                f"A code is explained for {quote(name)}, but no column is read as that. The file has: "
                f"{found.headings()}. Name one with {mapping(**{column_key(name): 'COLUMN'})}."
            )
        renames_a_mode = key == fields.get("mode") and not status_of(ours) and ours.strip() not in ("0", "1")
        if key == status and not renames_a_mode:
            meanings[code_of(theirs)] = code_of(ours)
        else:
            words.setdefault(str(key), {})[code_of(theirs)] = ours.strip()
    for key, translation in words.items():
        texts = found.cells[key]
        found.cells = found.cells.assign(**{key: texts.map(code_of).map(translation).fillna(texts).astype("str")})
    return meanings


def _age_unit(found: Columns, ages: Iterable[str]) -> tuple[str, bool]:
    keys = [found.fields[name] for name in ages if name in found.fields]
    for key in keys:
        texts = found.cells[key]
        if any(is_duration(text.removesuffix("+").strip()) for text in texts[texts.str.contains(":", regex=False)]):
            return "hours", True
    return next(filter(None, (headings.age_unit_in(found.heading(key)) for key in keys)), ""), False


def _refuse(path: Path, faults: dict[int, str]) -> None:
    if faults:
        lines = [f"{path.name}, line {line}: {cause}." for line, cause in sorted(faults.items())[:_MOST_FAULTS]]
        more = [f"{len(faults) - _MOST_FAULTS:,} more rows have faults."] * (len(faults) > _MOST_FAULTS)
        raise TableError("\n".join(lines + more))
