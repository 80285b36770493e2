"""A column as a regression sees it: a factor with levels, or a quantity."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError
from analytics.regression.terms import Part
from analytics.wording import level_name, listing

MOST_LEVELS = columns.MOST_GROUPS
# Of the commonest level's units. Every ratio to a rarer reference would be as vague as that level is.
_RARE = 0.05
_NUMERIC_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


@dataclass(frozen=True)
class Factor:
    """An attribute with levels, of which the first is the reference."""

    levels: tuple[str, ...]

    @property
    def usual(self) -> str:
        return self.levels[0]

    def read(self, name: str, value: float | str) -> float:
        """The number of the level that a profile names."""
        for text in (level_name(value), level_name(_as_number(value))):
            if text in self.levels and (text != "nan" or value == "nan"):
                return self.levels.index(text)
        raise AnalysisError(
            "invalid_option", f"{name} has no level {value!r}. It has: {listing(self.levels, most=20)}."
        )


@dataclass(frozen=True)
class Quantity:
    """A numeric attribute. Its usual value is its mean, or 0 if it only takes 0 and 1."""

    lowest: float
    highest: float
    usual: float

    def read(self, name: str, value: float | str) -> float:
        if not math.isfinite(found := _as_number(value)):
            raise AnalysisError("invalid_option", f"The attribute {name} must be a number, not {value!r}.")
        return found


def read_attribute(
    frame: pd.DataFrame, name: str, is_factor: bool, parts: list[Part]
) -> tuple[Floats, list[str] | None]:
    """A column's numbers, or the numbers and names of its levels; NaN where it is empty."""
    column = frame[name]
    transformed = [part.name for part in parts if part.column == name and not part.is_plain]
    if is_factor and transformed:
        raise AnalysisError("invalid_option", f"{name} is among the factors, so {transformed[0]} has no meaning.")
    holds_numbers = column.dtype.kind in "fiubmM" or (
        column.dtype == object and pd.api.types.infer_dtype(column) in _NUMERIC_OBJECTS
    )
    if transformed or (holds_numbers and not is_factor):
        values = np.ascontiguousarray(columns.numbers(frame, name))
        columns.refuse_rows(frame, np.isinf(values), f"{name} is infinite")
        return values, None
    codes, levels = columns.levels(column)
    return np.where(codes < 0, np.nan, codes), levels


def describe(
    name: str, values: Floats, levels: list[str] | None, count: Floats, reference: float | str | None
) -> tuple[Factor | Quantity, Floats]:
    """What the rows that are kept show of an attribute, and their values with unused levels closed up.

    Unless one is named, the reference is the first level, or the commonest if the first is rare.
    """
    if levels is None:
        lowest, highest = float(values.min()), float(values.max())
        if (lowest, highest) == (0, 1) and ((values == 0) | (values == 1)).all():
            return Quantity(lowest, highest, 0.0), values
        return Quantity(lowest, highest, float(np.clip(values @ (count / count.sum()), lowest, highest))), values
    codes: Indices = values.astype(np.intp)
    present = np.bincount(codes, minlength=len(levels)) > 0
    if present.sum() > MOST_LEVELS:
        raise AnalysisError(
            "invalid_option",
            f"{name} has {present.sum():,} levels ({listing(levels, most=3)}), and a factor may have {MOST_LEVELS}. "
            "If it is a measurement, make every value a number; otherwise merge levels, or use it for strata.",
        )
    factor, codes = Factor(tuple(itertools.compress(levels, present))), np.cumsum(present)[codes] - 1
    units = np.bincount(codes, count)
    first = int(units.argmax()) if units[0] < _RARE * units.max() else 0
    first = first if reference is None else int(factor.read(name, reference))
    order = np.array([first, *(level for level in range(len(units)) if level != first)])
    return Factor(tuple(factor.levels[level] for level in order)), np.argsort(order)[codes].astype(float)


def _as_number(value: float | str) -> float:
    try:
        return float({"true": 1, "false": 0}.get(str(value).lower(), value))
    except (ValueError, TypeError):
        return math.nan
