"""What a renewal and a failure cost in each place, and what each year's money is worth today."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats, Indices
from analytics.decisions.discounting import force_of_interest
from analytics.decisions.fleet_model.traits import check_size
from analytics.decisions.planning import wording
from analytics.errors import AnalysisError


@dataclass(frozen=True)
class Costs:
    """`renewal` and `failure` are by place. A renewal is paid `at_start` of its year, and a failure `in_year`."""

    renewal: Floats
    failure: Floats
    at_start: Floats
    in_year: Floats

    @classmethod
    def of(cls, renewal: Floats, failure: Floats, years: int, discount_rate: float) -> Self:
        at_start, in_year = np.exp(-force_of_interest(discount_rate) * (np.add.outer([0, 0.5], np.arange(years))))
        return cls(renewal, failure, at_start, in_year)

    def __getitem__(self, rows: Indices | Flags) -> Self:
        return replace(self, renewal=self.renewal[rows], failure=self.failure[rows])


def sizes(units: pd.DataFrame, name: str | None) -> tuple[Floats, list[Caution]]:
    """Where one is blank, 0 or negative, the median stands in."""
    if not name:
        return np.ones(len(units)), []
    check_size(name, units)
    values = pd.to_numeric(units[name], errors="coerce").to_numpy(float, na_value=np.nan)
    known = (values > 0) & (values < np.inf)
    median = float(np.median(values[known]))
    return np.where(known, values, median), [wording.unsized(name, (~known).sum(), median)] * (not known.all())


def criticalities(units: pd.DataFrame, name: str | None, weights: Mapping[str, float]) -> tuple[Floats, list[Caution]]:
    """The attribute's numbers, or the weights of its values. A blank counts as 1."""
    if not name:
        if weights:
            raise AnalysisError("invalid_option", "Weights need the attribute that they are for: set criticality.")
        return np.ones(len(units)), []
    code, names = columns.levels(columns.column_of(units, name))
    given = {value.casefold(): weight for value, weight in weights.items()}
    named = [given.get(value.casefold()) for value in names] if weights else names
    values = pd.to_numeric(pd.Series(named, dtype=object), errors="coerce").to_numpy(float, na_value=np.nan)
    if not (usable := (values >= 0) & (values < 1e100)).all():
        raise AnalysisError("invalid_option", wording.unweighted(name, np.array(names)[~usable].tolist()))
    blank = int(np.count_nonzero(code < 0))
    return np.append(values, 1.0)[code], [wording.no_criticality(name, blank)] * bool(blank)
