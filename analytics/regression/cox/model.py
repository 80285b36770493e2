"""A fitted Cox model: a step curve for any unit's attributes, over the ages that its stratum covers."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import TIE_TOLERANCE, Floats, Indices, count_below, count_up_to
from analytics.errors import AnalysisError
from analytics.models.curves import Ages, HazardCurve
from analytics.models.fitted import FittedModel
from analytics.regression.cox.fit import CoxFit
from analytics.regression.cox.prediction import Prediction
from analytics.regression.cox.risk_sets import Strata
from analytics.regression.design import Profile


@dataclass(frozen=True)
class StepCurve(HazardCurve):
    """The `baseline` of a `stratum`, times a `risk`. Outside the ages covered, every answer is NaN."""

    baseline: Prediction
    stratum: Indices
    risk: Floats

    def __getitem__(self, index: Any) -> Self:
        return replace(self, stratum=self.stratum[index], risk=self.risk[index])

    def cumulative_hazard(self, ages: Ages) -> Floats:
        stratum, at = np.broadcast_arrays(self.stratum, ages)
        found, (first, last) = np.zeros(at.shape), self.baseline.covered
        for each in np.unique(stratum):
            time, hazard = self.baseline.steps(each)
            found[stratum == each] = np.append(0.0, hazard)[count_up_to(time, at[stratum == each])]
        inside = (at >= first[stratum] * (1 - TIE_TOLERANCE)) & (at <= last[stratum] * (1 + TIE_TOLERANCE))
        return np.where(inside, self.risk * found, np.nan)

    def age_at(self, cumulative_hazard: Ages) -> Floats:
        stratum, wanted = np.broadcast_arrays(self.stratum, cumulative_hazard / self.risk)
        found = np.zeros(wanted.shape)
        for each in np.unique(stratum):
            time, hazard = self.baseline.steps(each)
            found[stratum == each] = np.append(time, np.nan)[count_below(hazard, wanted[stratum == each])]
        return found

    def hazard(self, ages: Ages) -> NoReturn:
        message = "Cox's model gives the failure rate no form. Use cumulative_hazard, or fit aft."
        raise AnalysisError("invalid_option", message)


@dataclass(frozen=True, repr=False)
class CoxModel(FittedModel):
    """Units need the columns that make the `strata` too. Without units, it answers for the `profile`."""

    fit: CoxFit
    strata: tuple[str, ...]
    profile: Profile | None
    confidence: float
    repaired: bool = False

    @property
    def title(self) -> str:
        return "Cox regression"

    @property
    def point(self) -> Floats:
        return self.fit.maximum.point

    @property
    def covariance(self) -> Floats:
        return self.fit.covariance

    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> StepCurve:
        fit, usual = self.fit, self.fit.design.usual_profile
        asked = fit.design.units_or_profile(units, self.profile)
        away = (fit.design.rows(asked) - fit.design.row(usual)) / fit.scale
        lost = (away[:, fit.maximum.infinite] != 0).any(axis=1)
        columns.refuse_rows(asked, lost, "The failure rate rests on a coefficient with no finite estimate")
        curves = StepCurve(Prediction(fit, usual, self.confidence, None), self._strata(asked), np.exp(away @ point))
        return curves[0] if units is None else curves

    def draws(self, *_: Any, **__: Any) -> NoReturn:
        message = "Cox's baseline has no parameters to draw. For limits, give cox a profile and ages; or fit aft."
        raise AnalysisError("invalid_option", message)

    def _strata(self, units: pd.DataFrame) -> Indices:
        for name in self.strata:
            columns.refuse_rows(units, columns.levels(columns.column_of(units, name))[0] < 0, f"{name} is missing")
        theirs = Strata.of(units, self.strata)
        places = pd.Index(self.fit.strata.names).get_indexer(pd.Index(theirs.names))[theirs.of_row]
        columns.refuse_rows(units, places < 0, "The model has no such stratum")
        return np.asarray(places)
