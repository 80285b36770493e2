"""A list of units' repair ages, with Start and End rows, as sequences."""

import pandas as pd

from fleet.analyses.files.columns import mapping
from fleet.analyses.files.status_words import END, FAILED, START, SUSPENDED
from fleet.tabular.errors import TableError, name_lines


def _units(rows: pd.DataFrame, status: pd.Series, warnings: list[str]) -> pd.Series:
    """Takes the column out of the rows."""
    if "unit" in rows.columns:
        return rows.pop("unit")
    if (status == SUSPENDED).sum() > 1 or len(rows.columns.difference(["time", "count", "cost", "mode"])):
        raise TableError(
            f"This method needs each unit's repairs, but no column is named unit. Give {mapping(unit='COLUMN')}."
        )
    warnings.append("No column names the unit, so the rows are taken as the ages of one unit at each of its repairs.")
    return pd.Series("1", rows.index)


def as_sequences(rows: pd.DataFrame, status: pd.Series, warnings: list[str]) -> pd.DataFrame:
    """A unit is observed from age 0, or from a Start row, until an End row or its last failure."""
    if rows.empty:
        raise TableError("The table has no failures and no suspensions.")
    _refuse(~status.isin([FAILED, START, END, SUSPENDED]), "A table of repairs needs exact ages")
    if "time" not in rows.columns or "upper" in rows.columns:
        raise TableError("A table of repairs needs exact ages, but this one gives lower and upper limits.")
    if "last_good" in rows.columns:
        _refuse((status == FAILED) & (rows.pop("last_good") < rows["time"]), "A table of repairs needs exact ages")
    unit = _units(rows, status, warnings)
    count = rows.pop("count") if "count" in rows.columns else pd.Series(1.0, rows.index)
    _refuse(unit.isna() | rows["time"].isna(), "The unit or the age is missing")
    _refuse((status != FAILED) & (count > 1), "A Start or End row stands for several units")
    rank = status.map({FAILED: 0, END: 1, SUSPENDED: 1, START: 2}).mask((status == START) & (rows["time"] == 0), -1)
    rows = rows.assign(unit=unit, event=count.where(status == FAILED, 0), _rank=rank).sort_values(
        ["unit", "time", "_rank"]
    )
    by_unit, is_start, is_end = rows.groupby("unit"), rows["_rank"].isin([-1, 2]), rows["_rank"] == 1
    after_end = by_unit["_rank"].shift() == 1
    _refuse(after_end & ~is_start, "A row follows its unit's End with no Start between")
    _refuse(
        is_start & ~after_end & rows["unit"].duplicated(), "A Start follows other rows of its unit with no End between"
    )
    is_last = ~rows["unit"].duplicated(keep="last")
    if (open_ended := is_last & ~is_end).any():
        warnings.append(
            f"With no End row, a unit is observed only until its last row ({name_lines(rows.index[open_ended])})."
        )
    described = rows.columns.difference(["unit", "time", "event", "cost", "mode", "_rank"])
    rows[described] = (
        by_unit[list(described)].transform(lambda column: column.ffill().bfill()) if len(described) else rows[described]
    )
    rows["start"] = by_unit["time"].shift().fillna(rows.pop("entry") if "entry" in rows.columns else 0.0).fillna(0.0)
    rows = rows[~is_start].drop(columns="_rank").rename(columns={"time": "stop"})
    first = ["unit", "start", "stop", "event"]
    return rows[[*first, *rows.columns.drop(first)]]


def _refuse(faulty: pd.Series, cause: str) -> None:
    if faulty.any():
        raise TableError(f"{cause} on {name_lines(sorted(faulty.index[faulty]))}.")
