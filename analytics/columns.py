"""Reading and checking the columns of an input table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analytics.errors import AnalysisError
from analytics.wording import level_name, listing, natural_key

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Relative. Far above the noise of a few sums, and far below one second in a century.
TIE_TOLERANCE = 1e-10
MISSING_LEVEL = "(none)"
MOST_GROUPS = 200
# Millions of such counts still add up within a 64-bit integer.
LARGEST_COUNT = 10**12


def require(frame: pd.DataFrame, names: Sequence[str], table: str) -> None:
    if not frame.columns.is_unique:
        repeated = listing(frame.columns[frame.columns.duplicated()])
        raise AnalysisError("invalid_data", f"More than one column is named {repeated}. Rename or drop the others.")
    if missing := [name for name in names if name not in frame.columns]:
        raise AnalysisError(
            "invalid_data",
            f"A table of {table} needs the columns {', '.join(names)}. This one lacks {', '.join(missing)}; "
            f"it has: {listing(frame.columns, most=20)}.",
        )
    if frame.empty:
        raise AnalysisError("invalid_data", f"There are no {table} to analyse: the table is empty.")


def rows_named(frame: pd.DataFrame, rows: Flags) -> str:
    """By their index: as lines, if the index is named "line"."""
    total = int(np.count_nonzero(rows))
    return f"{'line' if frame.index.name == 'line' else 'row'}{'s' * (total > 1)} {listing(frame.index[rows], total)}"


def refuse_rows(frame: pd.DataFrame, faulty: Flags, cause: str) -> None:
    if faulty.any():
        raise AnalysisError("invalid_data", f"{cause} in {rows_named(frame, faulty)}.")


def numbers(frame: pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """A column as floats; `default` stands in for an absent column or an empty cell. It may be a read-only view."""
    if name not in frame.columns:
        return np.full(len(frame), default)
    column = frame[name]
    if column.dtype.kind in "mM":
        raise AnalysisError("invalid_data", f"Column {name} holds dates or durations. Give plain numbers.")
    is_numeric = column.dtype.kind in "fiub"
    values = (column if is_numeric else pd.to_numeric(column, errors="coerce")).to_numpy(dtype=float, na_value=np.nan)
    if not (absent := np.isnan(values)).any():
        return values
    if not is_numeric:
        filled = (column.notna() & (column.astype(str).str.strip() != "")).to_numpy()
        refuse_rows(frame, absent & filled, f"{name} is not a number")
    return np.where(absent, default, values)


def ages(frame: pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """A copy, since a chart may be drawn from it after the caller has changed the table."""
    values = np.require(numbers(frame, name, default), requirements="O")
    refuse_rows(frame, ~np.isfinite(values), f"{name} is missing or infinite")
    refuse_rows(frame, values < 0, f"{name} is negative")
    return values


def whole_numbers(frame: pd.DataFrame, name: str) -> Floats:
    values = np.require(numbers(frame, name), requirements="O")
    whole = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
    refuse_rows(frame, ~whole, f"{name} is not a whole number of 0 or more")
    refuse_rows(frame, values > LARGEST_COUNT, f"{name} is above the limit of {LARGEST_COUNT:,}")
    return values


def merge_ties(*columns: Floats) -> tuple[Floats, ...]:
    """Give one value, across all columns, to ages that differ only by floating-point noise. NaN stays NaN."""
    ascending = np.concatenate([column[column > 0] for column in columns])
    if not _ascends(ascending):
        ascending.sort()
    gaps = np.diff(ascending)
    close = np.flatnonzero(gaps <= TIE_TOLERANCE * ascending[1:])
    if not (is_noise := gaps[close] > 0).any():
        return columns
    # A chain of close ages takes the value of its first.
    first = np.maximum.accumulate(np.where(np.diff(close, prepend=-2) > 1, close, 0))
    noisy, kept = ascending[close[is_noise] + 1], ascending[first[is_noise]]
    merged = tuple(column.copy() for column in columns)
    for column in merged:
        rows = _rows_holding(column, noisy)
        column[rows] = kept[np.searchsorted(noisy, column[rows])]
    return merged


def _ascends(values: Floats) -> bool:
    return bool((values[1:] > values[:-1]).all())


def _rows_holding(column: Floats, values: Floats) -> Indices:
    if not (len(column) and _ascends(column)):
        return np.flatnonzero(pd.Series(column).isin(values))
    rows = np.minimum(np.searchsorted(column, values), len(column) - 1)
    return rows[column[rows] == values]


def count_up_to(sorted_ages: Floats, at: ArrayLike) -> Indices:
    """How many of the ages are at or below each of `at`, counting ties."""
    return np.searchsorted(sorted_ages, np.asarray(at, dtype=float) * (1 + TIE_TOLERANCE), "right")


def count_below(sorted_ages: Floats, at: ArrayLike) -> Indices:
    """How many of the ages are below each of `at`, not counting ties."""
    return np.searchsorted(sorted_ages, np.asarray(at, dtype=float) * (1 - TIE_TOLERANCE), "left")


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    """The column that an option names."""
    if name not in frame.columns:
        known = listing(frame.columns, most=30)
        raise AnalysisError("invalid_option", f"The table has no column {name!r}. It has: {known}.")
    return frame[name]


def levels(column: pd.Series) -> tuple[Indices, list[str]]:
    """Each row's level, -1 where it is empty, and the levels' names in natural order."""
    if column.dtype.kind in "iu":
        codes, values = pd.factorize(column, sort=True)
        return codes, list(map(str, values.tolist()))
    codes, values = pd.factorize(column)
    found = [level_name(value) for value in values.tolist()]
    # They mostly come in order, which a set would lose.
    names = sorted((name for name in dict.fromkeys(found) if name.strip()), key=natural_key)
    rank = {name: index for index, name in enumerate(names)}
    return np.array([*(rank.get(name, -1) for name in found), -1], dtype=np.intp)[codes], names


def group_masks(frame: pd.DataFrame, by: str) -> dict[str, Flags]:
    """The rows of each value of a column. Rows with no value form a last group: none is dropped."""
    column = column_of(frame, by)
    # Counted first, since putting very many names in order is slow.
    found = {name for value in column.dropna().unique().tolist() if (name := level_name(value)).strip()}
    if len(found) > MOST_GROUPS:
        raise AnalysisError(
            "invalid_option", f"{by} has {len(found):,} values. Group by a column with at most {MOST_GROUPS}."
        )
    codes, names = levels(column)
    masks = {name: codes == index for index, name in enumerate(names)}
    if (codes < 0).any():
        masks[MISSING_LEVEL] = masks.get(MISSING_LEVEL, False) | (codes < 0)
    return masks


def totals(group: Indices, values: Floats, groups: int = 0) -> Floats:
    """The sum of the values in each group, numbered from 0."""
    return np.bincount(group, values, groups).astype(float, copy=False)
