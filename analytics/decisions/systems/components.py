"""A checked table of an asset's components."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.wording import Wording, level_name, natural_key

MOST_COMPONENTS = 20_000
COLUMNS = ("component", "type", "state", "age", "age_unit", "usage", "reliability", "shape", "scale", "mtbf", "count")
_STATES = ("working", "failed", "empty")


@dataclass(frozen=True)
class Components:
    """In the natural order of their names. NaN is a figure that was not given; `mtbf` has become a shape of 1.

    `usage` is age gained a day. Unless `in_days`, it is 1, and the horizon is in the unit of age.
    """

    names: list[str]
    types: list[str]
    states: list[str]
    age: Floats
    usage: Floats
    reliability: Floats
    shape: Floats
    scale: Floats
    in_days: bool
    frame: pd.DataFrame
    wording: Wording
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, wording: Wording | None = None) -> Self:
        columns.require(frame, ("component",), "components")
        if len(frame) > MOST_COMPONENTS:
            message = f"An asset may have {MOST_COMPONENTS:,} components, but this one has {len(frame):,}."
            raise AnalysisError("too_large", message)
        names = pd.Series(texts(frame, "component"))
        columns.refuse_rows(frame, (names == "").to_numpy(), "component has no name")
        columns.refuse_rows(frame, names.duplicated().to_numpy(), "A component's name is used again")
        for name in ("count", "counts", "qty", "quantity"):
            cause = f"Each component needs a row of its own, but {name} is not 1"
            columns.refuse_rows(frame, columns.numbers(frame, name, 1.0) != 1, cause)
        frame = frame.iloc[sorted(range(len(frame)), key=[natural_key(name) for name in names].__getitem__)]
        if "state" not in frame.columns and (other := {"failed", "status"}.intersection(frame.columns)):
            message = f"Column {min(other)} would be ignored. Give a column state, with working, failed or empty."
            raise AnalysisError("invalid_data", message)
        states = [state.casefold() or "working" for state in texts(frame, "state")]
        columns.refuse_rows(frame, ~np.isin(states, _STATES), "state is not working, failed or empty")
        age, usage = _amounts(frame, "age", 0.0), _amounts(frame, "usage", 1.0)
        named = texts(frame, "component"), texts(frame, "type"), states
        return cls(*named, age, usage, *_given_laws(frame), "usage" in frame.columns, frame, wording or Wording())

    @property
    def down(self) -> Flags:
        return np.asarray(np.array(self.states) != "working")


def texts(frame: pd.DataFrame, name: str) -> list[str]:
    """A column as names, with "" for an empty cell or an absent column."""
    if name not in frame.columns:
        return [""] * len(frame)
    return ["" if pd.isna(value) else level_name(value).strip() for value in frame[name].tolist()]


def _amounts(frame: pd.DataFrame, name: str, if_absent: float = np.nan) -> Floats:
    values = columns.numbers(frame, name, np.nan if name in frame.columns else if_absent)
    columns.refuse_rows(frame, (values < 0) | np.isinf(values), f"{name} is negative or infinite")
    return values


def _given_laws(frame: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    reliability, shape, scale, mtbf = (_amounts(frame, name) for name in ("reliability", "shape", "scale", "mtbf"))
    columns.refuse_rows(frame, reliability > 1, "reliability is above 1 (give 0.95, not 95)")
    columns.refuse_rows(frame, (shape == 0) | (scale == 0) | (mtbf == 0), "shape, scale or mtbf is 0")
    columns.refuse_rows(frame, np.isnan(shape) != np.isnan(scale), "shape and scale are not both given")
    given = (~np.isnan([reliability, shape, mtbf])).sum(axis=0)
    columns.refuse_rows(frame, given > 1, "More than one of reliability, mtbf, and shape with scale is given")
    return reliability, np.where(mtbf > 0, 1.0, shape), np.where(mtbf > 0, mtbf, scale)
