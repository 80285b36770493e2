"""From a file as people keep it to the columns that the methods take."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

import analytics
from analytics import Result
from analytics.cautions import Caution
from analytics.decisions.fleet_model.traits import DATES
from analytics.registry import Method
from analytics.wording import counted
from fleet.analyses.files import headings, ledgers, repairs
from fleet.analyses.files.cells import as_found, as_numbers, iso_moments
from fleet.analyses.files.statuses import (
    END,
    FAILED,
    INTERVAL,
    LEFT,
    START,
    SUSPENDED,
    as_flags,
    refuse_hidden_status,
    statuses,
)
from fleet.tabular.errors import TableError
from fleet.tabular.measurements import PLACEHOLDERS
from fleet.tabular.moments import DateOrder
from fleet.tabular.reading import Table, read_table

_NUMBERS = ("time", "event", "count", "entry", "last_good", "start", "stop", "cost", "lower", "upper")
_MAY_BE_OPEN = ("entry", "last_good", "cost", "lower", "upper")
_MOST_FAULTS = 20


@dataclass(frozen=True)
class LifeTable:
    """`rows` are indexed by line. `age_unit` is what the heading of the ages said, if anything."""

    rows: pd.DataFrame
    warnings: list[str]
    age_unit: str


def analyse_table(method: Method, table: LifeTable, age_unit: str, options: Mapping[str, Any]) -> Result:
    result = analytics.run(method.name, table.rows, age_unit=age_unit or table.age_unit, **options)
    return replace(result, warnings=(*(Caution("file", message) for message in table.warnings), *result.warnings))


def read_life_table(
    path: Path,
    method: Method,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: DateOrder | None = None,
    columns: Iterable[Iterable[str]] = (),
) -> LifeTable:
    """`columns` holds pairs (field, column). The method decides whether ages with no End rows are lives or repairs."""
    if method.name == "fleet-figures":
        table = read_table(path, known=ledgers.KNOWN, sheet=sheet, encoding=encoding)
        return _ledger(path, table, decimal, date_order, columns)
    table = read_table(path, known=headings.KNOWN, sheet=sheet, encoding=encoding)
    faults, warnings = dict(table.faults), list(table.warnings)
    if not (method.takes_lifetimes or method.takes_sequences):
        _refuse(path, faults)
        cells = headings.renamed(table, headings.mapped(table, columns))
        typed = {name: as_found(texts, table.decimal_hint, decimal, warnings) for name, texts in cells.items()}
        return LifeTable(pd.DataFrame(typed, index=cells.index), warnings, "")
    cells, renamed = headings.under_our_names(table, columns)
    is_listed = "time" in cells.columns or {"lower", "upper"} <= set(cells.columns)
    is_plain = not renamed and "event" in cells.columns and cells["event"].isin(["0", "1"]).all()
    status = _status(cells, faults, warnings) if is_listed else None
    rows = _typed(cells, table.decimal_hint, decimal, faults, warnings)
    if method.name == "forecast" and "in_service" in cells.columns:
        rows["in_service"] = as_flags(cells["in_service"], faults)
    if method.name == "forecast" and set(DATES) <= set(cells.columns):
        rows[list(DATES)] = _dates(cells, date_order, faults, warnings)
    if status is not None:
        _refuse(path, faults)
        if status.isin([START, END]).any() or not method.takes_lifetimes:
            if not method.takes_sequences:
                raise TableError(f"The file lists repairs, with End rows, but {method.name} needs one row a life.")
            rows = repairs.as_sequences(rows, status, warnings)
        else:
            rows = _as_lifetimes(rows, status, faults)
        if not is_plain:
            failures = (rows["event"] * rows.get("count", 1)).sum()
            how = "".join(f", {column} as {field}" for field, column in renamed.items())
            warnings.append(f"Read {counted(failures, 'failure')} in {counted(len(cells), 'row')}{how}.")
    _refuse(path, faults)
    return LifeTable(rows, warnings, headings.age_unit_in(renamed.get("time", "")))


def _ledger(
    path: Path, table: Table, decimal: str | None, order: DateOrder | None, columns: Iterable[Iterable[str]]
) -> LifeTable:
    faults, warnings = dict(table.faults), list(table.warnings)
    cells, renamed = ledgers.under_our_names(table, columns)
    rows = ledgers.typed(cells, table.decimal_hint, decimal, order, faults, warnings)
    _refuse(path, faults)
    if renamed:
        warnings.append(f"Read {', '.join(f'{column} as {field}' for field, column in renamed.items())}.")
    return LifeTable(rows, warnings, ledgers.unit_in(renamed.get("exposure", "")))


def _dates(cells: pd.DataFrame, order: DateOrder | None, faults: dict[int, str], warnings: list[str]) -> pd.DataFrame:
    """Read together, since one column may show the order of day and month for both."""
    texts = pd.concat([cells[name] for name in DATES], ignore_index=True)
    moments, bad = iso_moments(texts[texts != ""], order, warnings)
    faults.update((cells.index[row % len(cells)], f"{DATES[row // len(cells)]}: {why}") for row, why in bad.items())
    return pd.DataFrame(moments.reindex(texts.index).to_numpy().reshape(2, -1).T, cells.index, list(DATES))


def _status(cells: pd.DataFrame, faults: dict[int, str], warnings: list[str]) -> pd.Series:
    """Takes the status column, and any trailing plus, out of the cells. An empty status is left to the limits."""
    status = statuses(cells, faults)
    if "time" not in cells.columns:
        return pd.Series("", cells.index) if status is None else status
    plus = cells["time"].str.endswith("+")
    cells["time"] = cells["time"].str.removesuffix("+").str.strip()
    if status is not None:
        faults.update(
            dict.fromkeys(cells.index[plus & (status == FAILED)], "the age has a plus, but the row is a failure")
        )
        return status
    if not plus.any():
        refuse_hidden_status(cells)
        warnings.append("No column says which rows failed, so all are taken to have. Are the survivors missing?")
    return plus.map({True: SUSPENDED, False: FAILED})


def _typed(
    cells: pd.DataFrame, hint: str, decimal: str | None, faults: dict[int, str], warnings: list[str]
) -> pd.DataFrame:
    columns: dict[Hashable, pd.Series] = {}
    for name, texts in cells.items():
        if name in _NUMBERS:
            blanks = [*PLACEHOLDERS, "*", *["inf", "infinity"] * (name == "upper")] if name in _MAY_BE_OPEN else []
            columns[name] = as_numbers(texts, blanks, hint, decimal, faults)
        else:
            columns[name] = as_found(texts, hint, decimal, warnings)
    return pd.DataFrame(columns, index=cells.index)


def _as_lifetimes(rows: pd.DataFrame, status: pd.Series, faults: dict[int, str]) -> pd.DataFrame:
    if "time" not in rows.columns:
        lower, upper = rows.pop("lower"), rows.pop("upper")
        status = status.mask(status == "", upper.isna().map({True: SUSPENDED, False: FAILED}))
        unclear = (status == SUSPENDED) & (upper > lower)
        faults.update(dict.fromkeys(rows.index[unclear], "a suspension has one age, but its limits differ"))
        rows.insert(0, "time", upper.mask(status == SUSPENDED, lower.fillna(upper)))
        rows["last_good"] = lower.fillna(0.0).where((status != SUSPENDED) & (lower != upper))
    last_good = rows["last_good"] if "last_good" in rows.columns else pd.Series(float("nan"), rows.index)
    if (status == LEFT).any():
        rows["last_good"] = last_good.mask(status == LEFT, 0.0)
    faults.update(dict.fromkeys(rows.index[(status == INTERVAL) & last_good.isna()], "an interval needs two limits"))
    rows.insert(1, "event", (status != SUSPENDED).astype(int))
    return rows


def _refuse(path: Path, faults: dict[int, str]) -> None:
    if faults:
        lines = [f"{path.name}, line {line}: {cause}." for line, cause in sorted(faults.items())[:_MOST_FAULTS]]
        more = [f"{len(faults) - _MOST_FAULTS:,} more rows have faults."] * (len(faults) > _MOST_FAULTS)
        raise TableError("\n".join(lines + more))
