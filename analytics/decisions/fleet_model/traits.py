"""What tells units apart, coded for a regression. No value, however dirty, is refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError
from analytics.regression.design import OUTCOMES
from analytics.wording import level_name, number

DATES = ("start_date", "end_date")
PLACE = ("asset", "position")
NOT_ATTRIBUTES = (
    *OUTCOMES,
    *DATES,
    *("unit", "serial", "entry", "count", "cost", "estimated", "in_service", "usage", "age", "failed", "reason"),
)
BLANK = "not recorded"
MOST_ATTRIBUTES = 40
_MOST_LEVELS, _MOST_NUMBERS_AS_LEVELS, _MOST_BANDS = 300, 12, 8
# So many times the 99th percentile is taken for a slip of the keyboard.
_LARGEST_SIZE = 20


def attribute_names(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if isinstance(name, str) and name not in NOT_ATTRIBUTES]


def band_names(cuts: Floats) -> list[str]:
    """Of a measurement that is cut at these values."""
    texts = [level_name(float(cut)) if cut.is_integer() else number(cut) for cut in cuts]
    between = [f"over {low} up to {high}" for low, high in pairwise(texts)]
    return [f"up to {texts[0]}", *between, f"over {texts[-1]}"] if texts else ["any"]


def _quantity(column: pd.Series) -> Floats:
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class Attribute:
    """A blank is a level like any other. A measurement's are the bands between its `cuts`, and then the blank."""

    name: str
    levels: tuple[str, ...]
    cuts: Floats | None = None

    @classmethod
    def of(cls, name: str, column: pd.Series, count: Floats, failures: float) -> Self | None:
        """From one row a unit. None if it is the same for all, or names units rather than kinds of them."""
        distinct = column.nunique()
        if column.dtype.kind in "iuf" and distinct > _MOST_NUMBERS_AS_LEVELS and name not in PLACE:
            return cls._banded(name, _quantity(column), count, int(np.clip(failures**0.5 / 3, 2, _MOST_BANDS)))
        if column.dtype.kind in "mM" or distinct > max(count.sum() / 2, 1):
            return None
        code, names = columns.levels(column)
        units = np.bincount(code % (len(names) + 1), count, len(names) + 1)
        common = np.sort(np.argsort(-units, kind="stable")[:_MOST_LEVELS])
        kept = tuple(dict.fromkeys([*names, BLANK][index] for index in common if units[index] > 1))
        return cls(name, kept) if len(kept) > 1 else None

    @classmethod
    def _banded(cls, name: str, values: Floats, count: Floats, bands: int) -> Self:
        known = ~np.isnan(values)
        shares = np.arange(1, bands) / bands
        cuts = np.unique(np.quantile(values[known], shares, weights=count[known], method="inverted_cdf"))
        return cls(name, (*band_names(cuts), BLANK), cuts)

    def level_of(self, column: pd.Series) -> Indices:
        """-1 for a value that is too rare, or was never seen."""
        if self.cuts is not None:
            values = _quantity(column)
            return np.where(np.isnan(values), len(self.cuts) + 1, np.searchsorted(self.cuts, values))
        code, names = columns.levels(column)
        return pd.Index(self.levels).get_indexer(pd.Index([*names, BLANK]))[code]


@dataclass(frozen=True)
class Size:
    """A measure of a unit, such as its length. Where it is blank, 0 or negative, the median stands in."""

    name: str
    median: float
    largest: float
    unknown: int

    @classmethod
    def of(cls, name: str, column: pd.Series, count: Floats) -> Self | None:
        values = _quantity(column)
        if not (known := values > 0).any():
            return None
        median, large = np.quantile(values[known], [0.5, 0.99], weights=count[known], method="inverted_cdf")
        return cls(name, float(median), _LARGEST_SIZE * float(large), int(count[~known].sum()))

    def relative(self, column: pd.Series) -> Floats:
        values = _quantity(column)
        return np.where(values > 0, np.minimum(values, self.largest) / self.median, 1.0)


def check_size(name: str | None, frame: pd.DataFrame) -> None:
    """Refuse an attribute that cannot be the size, even where the data are too few for a model to use it."""
    if name and not (_quantity(columns.column_of(frame, name)) > 0).any():
        raise AnalysisError("invalid_option", f"{name} cannot be the size: no unit has a number above 0.")


@dataclass(frozen=True)
class Traits:
    """For each row: its level of each attribute, its sizes over their medians, and the `owner` of its record or -1."""

    levels: Mapping[str, Indices]
    sizes: Mapping[str, Floats]
    owner: Indices

    def __getitem__(self, rows: Any) -> "Traits":
        levels, sizes = ({name: each[rows] for name, each in of.items()} for of in (self.levels, self.sizes))
        return Traits(levels, sizes, self.owner[rows])


@dataclass(frozen=True)
class Coding:
    """A record is a repaired unit's own, or that of the position in which parts are replaced: `record_of` has the
    columns that name it, and `owners` the names.
    """

    attributes: Mapping[str, Attribute]
    sizes: Mapping[str, Size]
    record_of: Sequence[str]
    owners: pd.Index

    def traits(self, frame: pd.DataFrame) -> Traits:
        """A column that the frame lacks has no effect."""
        absent, has = np.full(len(frame), -1), frame.columns
        levels = {name: it.level_of(frame[name]) if name in has else absent for name, it in self.attributes.items()}
        sizes = {name: it.relative(frame[name]) if name in has else -1.0 * absent for name, it in self.sizes.items()}
        named = self.record_of and all(name in has for name in self.record_of)
        return Traits(levels, sizes, self.owners.get_indexer(keys(frame, self.record_of)) if named else absent)


def keys(frame: pd.DataFrame, names: Sequence[str]) -> pd.Index:
    """Each row's values in these columns as one text, the same for 2, 2.0 and "2"."""
    parts = []
    for name in names:
        code, values = pd.factorize(frame[name])
        parts.append(np.array([*(f"{level_name(value)}\n" for value in values.tolist()), "\n"], dtype=object)[code])
    return pd.Index(sum(parts[1:], parts[0]), dtype=object)
