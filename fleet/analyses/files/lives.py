"""From a table's settled columns to the lifetimes or sequences that the methods take."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from analytics.decisions.fleet_model.traits import DATES
from analytics.registry import Method
from fleet.analyses.files import counts, headings, repairs
from fleet.analyses.files.cells import as_found, as_numbers, iso_moments, may_hold_durations
from fleet.analyses.files.columns import Columns, ignoring, mapping
from fleet.analyses.files.layouts import AGES
from fleet.analyses.files.status_words import END, FAILED, INTERVAL, LEFT, START, SUSPENDED
from fleet.analyses.files.statuses import STATUS_FIELDS, as_flags, read_statuses, refuse_hidden_status
from fleet.analyses.files.unused import refuse_telling_columns
from fleet.tabular.contents import holds_dates, holds_whole_numbers
from fleet.tabular.errors import TableError
from fleet.tabular.measurements import PLACEHOLDERS
from fleet.tabular.moments import DateOrder

_TALLIES = ("failures", "suspensions")
# Minitab writes a star for a missing value, and JMP and SAS a point.
_OPEN = (*PLACEHOLDERS, "*", ".", "•")
_BLANKS = {
    **dict.fromkeys(("entry", "last_good", "cost", "suspension_time"), _OPEN),
    **dict.fromkeys(_TALLIES, ("-",)),
    "lower": (*_OPEN, "-inf"),
    "upper": (*_OPEN, "inf", "+inf", "infinity", "∞"),
}


def read_rows(columns: Columns, method: Method, meanings: Mapping[str, str], order: DateOrder | None) -> pd.DataFrame:
    """Faults in cells are left in `columns.faults`; the rows are then of no use."""
    fields = columns.fields
    if "stop" in fields and "time" not in fields:
        return _stretches(columns, method, meanings, order)
    status = None if fields.keys() & {*_TALLIES, "suspension_time"} else _status(columns, meanings)
    if columns.faults:
        return columns.cells
    refuse_telling_columns(columns, status)
    if status is None and not fields.keys() & {*_TALLIES, "suspension_time"}:
        refuse_hidden_status(columns)
        status = pd.Series(FAILED, columns.cells.index)
    is_told = fields.keys() & {*STATUS_FIELDS, "suspensions", "suspension_time", "upper"}
    if not is_told and (status is None or (status == FAILED).all()):
        warning = "No column says which rows failed, so all are taken to have. Are the survivors missing?"
        columns.warnings.append(warning)
    lists_repairs = not method.takes_lifetimes or (status is not None and status.isin([START, END]).any())
    if lists_repairs:
        if not method.takes_sequences:
            raise TableError(f"The file lists repairs, with End rows, but {method.name} needs one row a life.")
        _take_unit(columns)
    rows = _typed(columns, method, order)
    if columns.faults:
        return rows
    if status is None:
        rows, status = counts.stack_ages(rows) if "suspension_time" in fields else counts.spread_tallies(columns, rows)
    elif "mode" in fields and fields["mode"] in columns.remarks:
        rows["mode"] = rows["mode"].where(status == FAILED)
    return repairs.as_sequences(rows, status, columns.warnings) if lists_repairs else _lifetimes(columns, rows, status)


def _take_unit(columns: Columns) -> None:
    keys = columns.candidates(headings.UNITS).get("unit", [])
    columns.take("unit", keys[:1] if keys and headings.UNITS.lists(keys[0]) else keys)


def _stretches(columns: Columns, method: Method, meanings: Mapping[str, str], order: DateOrder | None) -> pd.DataFrame:
    """Rows from start to stop, in which `event` may count several failures."""
    fields = columns.fields
    if not method.rows_stand_alone or "unit" in columns.free:
        _take_unit(columns)
    if "event" in fields and not meanings and holds_whole_numbers(columns.cells[fields["event"]]):
        event = as_numbers(columns, "event", columns.cells[fields["event"]])
    elif fields.keys() & set(STATUS_FIELDS) and (status := read_statuses(columns, meanings)) is not None:
        event = (status == FAILED).astype(float)
    else:
        refuse_hidden_status(columns)
        raise TableError(f"No column says which rows end in a failure. Name it with {mapping(event='COLUMN')}.")
    return _typed(columns, method, order).assign(event=event)


def _status(columns: Columns, meanings: Mapping[str, str]) -> pd.Series | None:
    """From a column of its own, a trailing plus, or the upper bound. None if nothing gives it."""
    fields, status = columns.fields, read_statuses(columns, meanings)
    if status is None and "upper" in fields:
        return columns.numbers(fields["upper"]).isna().map({True: SUSPENDED, False: FAILED})
    if "time" not in fields:
        return status
    plus = columns.cells[fields["time"]].str.endswith("+")
    if status is not None:
        columns.faults |= dict.fromkeys(
            plus.index[plus & (status == FAILED)], "the age has a plus, but the row is a failure"
        )
    elif plus.any():
        columns.remarks[fields["time"]] = "a plus = suspended"
        return plus.map({True: SUSPENDED, False: FAILED})
    return status


def _typed(columns: Columns, method: Method, order: DateOrder | None) -> pd.DataFrame:
    """Every column but the status."""
    cells, fields = columns.under_our_names(), columns.fields
    typed: dict[Hashable, pd.Series] = {}
    for name, texts in cells.drop(columns=[name for name in STATUS_FIELDS if name in fields]).items():
        if name in fields and name in AGES:
            ages = texts.str.removesuffix("+").str.strip() if name == "time" else texts
            blanks = _OPEN if name == "time" and "suspension_time" in fields else _BLANKS.get(name, ())
            typed[name] = as_numbers(columns, name, ages, blanks, durations=_in_hours(columns, name))
        elif name == "cost" or (name in fields and name in ("count", *_TALLIES)):
            typed[name] = as_numbers(columns, name, texts, _BLANKS.get(name, ()))
        else:
            typed[name] = as_found(texts, columns.table.decimal_hint, columns.decimal, columns.warnings)
    rows = pd.DataFrame(typed, index=cells.index)
    if "units" in method.companions and "in_service" in cells.columns:
        rows["in_service"] = as_flags(cells["in_service"], columns.faults)
    if "history" in method.companions and set(DATES) <= set(cells.columns):
        rows[list(DATES)] = _dates(cells, order, columns.faults, columns.warnings)
    # A method would take these for what they are named, though they were not read as that.
    return rows.drop(columns=[name for name in ("start", "stop") if name in columns.free and name in rows])


def _in_hours(columns: Columns, name: str) -> bool:
    """Whether 12:30 is a duration here. Under the bare heading Time, beside a date, it is the time of day."""
    key = columns.fields[name]
    if key == "time" and name not in columns.mapped and columns.cells[key].str.fullmatch(r"([01]?\d|2[0-3]):.*").all():
        for other in columns.free:
            texts = columns.cells[other]
            if (texts != "").any() and (
                holds_dates(texts) or headings.FIELDS.accepts("time", columns.heading(other), texts)
            ):
                raise TableError(
                    f"Column {columns.heading(key)} looks like the time of day. Name the column of ages with "
                    f"{mapping(time='COLUMN')}, even if it is this one."
                )
    return all(may_hold_durations(columns.heading(key)) for name, key in columns.fields.items() if name in AGES)


def _dates(cells: pd.DataFrame, order: DateOrder | None, faults: dict[int, str], warnings: list[str]) -> pd.DataFrame:
    """Read together, since one column may show the order of day and month for both."""
    texts = pd.concat([cells[name] for name in DATES], ignore_index=True)
    moments, bad = iso_moments(texts[texts != ""], order, warnings)
    faults.update((cells.index[row % len(cells)], f"{DATES[row // len(cells)]}: {why}") for row, why in bad.items())
    return pd.DataFrame(moments.reindex(texts.index).to_numpy().reshape(2, -1).T, cells.index, list(DATES))


def _lifetimes(columns: Columns, rows: pd.DataFrame, status: pd.Series) -> pd.DataFrame:
    faults, failed = columns.faults, status != SUSPENDED
    if "upper" in columns.fields:
        lower, upper = rows.pop("lower"), rows.pop("upper")
        time = upper.where(failed, lower.fillna(upper))
        last_good = lower.fillna(0.0).where(failed & (lower != upper))
        faults |= dict.fromkeys(
            rows.index[~failed & (upper > lower)], "a suspension has one age, but its limits differ"
        )
        faults |= dict.fromkeys(rows.index[failed & (upper < lower)], "the lower limit is above the upper")
        if "time" in rows:
            # The bounds add to the age, as in the table for R. A row with neither has an exact age.
            bounded, age = lower.notna() | upper.notna(), rows.pop("time")
            faults |= dict.fromkeys(
                rows.index[bounded & ~np.isclose(time, age.fillna(time), rtol=1e-9, atol=0)], _clash(columns)
            )
            time, last_good = time.where(bounded, age), last_good.where(bounded)
        rows.insert(0, "time", time)
        rows["last_good"] = last_good.fillna(rows["last_good"]) if "last_good" in rows else last_good
    last_good = rows["last_good"] if "last_good" in rows.columns else pd.Series(float("nan"), rows.index)
    if (status == LEFT).any():
        rows["last_good"] = last_good.mask(status == LEFT, 0.0)
    faults |= dict.fromkeys(rows.index[(status == INTERVAL) & last_good.isna()], "an interval needs two limits")
    rows = rows.rename(columns={"event": "event_column"})
    rows.insert(1, "event", failed.astype(int))
    return rows


def _clash(columns: Columns) -> str:
    time, lower, upper = (columns.fields[name] for name in ("time", "lower", "upper"))
    return (
        f"{columns.heading(time)} does not agree with {columns.heading(lower)} and {columns.heading(upper)}. Give "
        f"{ignoring(time)} to use the limits, or {ignoring(lower)} and {ignoring(upper)} to use the age"
    )
