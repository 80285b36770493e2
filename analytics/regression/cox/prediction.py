"""Survival that a Cox model predicts: Breslow's cumulative hazard, with Efron's steps if the fit used them.

Its variance adds the uncertainty of the coefficients to that of the baseline (Tsiatis 1981).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analytics.columns import TIE_TOLERANCE, Floats, Indices, count_up_to
from analytics.errors import AnalysisError
from analytics.life.limits import normal_point
from analytics.regression.cox.fit import CoxFit
from analytics.regression.design import Profile

MOST_READINGS = 100_000


@dataclass(frozen=True)
class Prediction:
    """The curve of a unit whose attributes are always `profile`, in each stratum; if `given`, of one past that age."""

    fit: CoxFit
    profile: Profile
    confidence: float
    given: float | None

    @cached_property
    def covered(self) -> tuple[Floats, Floats]:
        """The first and last age of each stratum's curve."""
        episodes, stratum = self.fit.episodes, self.fit.strata.of_row
        if len(self.fit.strata.names) == 1:
            return np.maximum([episodes.start.min()], self.given or 0.0), episodes.ages.distinct[-1:]
        first, last = np.full(len(self.fit.strata.names), np.inf), np.zeros(len(self.fit.strata.names))
        np.minimum.at(first, stratum, episodes.start)
        np.maximum.at(last, stratum, episodes.stop)
        return np.maximum(first, self.given or 0.0), last

    def curve(self) -> pd.DataFrame:
        """A row for each age at which the stratum has a failure."""
        sets = self.fit.likelihood.sets
        return self._table(sets.stratum[self._slots], sets.time[self._slots], *self._cumulative)

    def steps(self, stratum: int) -> tuple[Floats, Floats]:
        """The ages at which one stratum has failures, and its cumulative hazard there."""
        sets = self.fit.likelihood.sets
        own = sets.stratum[self._slots] == stratum
        return sets.time[self._slots][own], self._cumulative[0][own]

    def at(self, ages: Sequence[float]) -> pd.DataFrame:
        """A row for each stratum and age, which is empty where the stratum has no data."""
        sets, strata = self.fit.likelihood.sets, len(self.fit.strata.names)
        if strata * len(ages) > MOST_READINGS:
            raise AnalysisError(
                "invalid_option", f"With {strata:,} strata, ask for at most {MOST_READINGS // strata} ages."
            )
        stratum, time = np.repeat(np.arange(strata), len(ages)), np.tile(np.array(ages, dtype=float), strata)
        distinct, rank = np.unique(sets.time[self._slots], return_inverse=True)
        places = sets.stratum[self._slots] * len(distinct) + rank
        passed = np.searchsorted(places, stratum * len(distinct) + count_up_to(distinct, time))
        step = np.where(passed > np.searchsorted(places, stratum * len(distinct)), passed, 0)
        first, last = (bound[stratum] for bound in self.covered)
        inside = (time >= first * (1 - TIE_TOLERANCE)) & (time <= last * (1 + TIE_TOLERANCE))
        # Before the first failure the variance formula gives 0, which would claim certainty.
        hazard, variance = self._cumulative
        hazard, variance = np.append(0.0, hazard)[step], np.append(np.nan, variance)[step]
        return self._table(stratum, time, np.where(inside, hazard, np.nan), np.where(inside, variance, np.nan))

    @cached_property
    def _slots(self) -> Indices | slice:
        time = self.fit.likelihood.sets.time
        return slice(None) if self.given is None else np.flatnonzero(time > self.given * (1 + TIE_TOLERANCE))

    @cached_property
    def _cumulative(self) -> tuple[Floats, Floats]:
        """The cumulative hazard and its variance; the variance is NaN where it overflows."""
        fit, moments = self.fit, self.fit.fitted.moments
        x = (fit.design.row(self.profile) - fit.centre) / fit.scale
        with np.errstate(over="ignore", invalid="ignore"):
            risk = np.exp(x @ fit.maximum.point - fit.fitted.shift)
            step = risk * moments.hazard
            hazard, variance = self._running(np.column_stack([step, step**2 * moments.relative_hazard_variance()])).T
            slope = self._running(risk * moments.mean_hazard())
            slope -= np.outer(hazard, x)
            variance = variance + np.einsum("ij,ij->i", slope @ fit.covariance, slope)
        return hazard, np.where(np.isfinite(variance), np.abs(variance), np.nan)

    def _running(self, steps: Floats) -> Floats:
        if len(self.fit.strata.names) == 1:
            return np.cumsum(steps[self._slots], axis=0)
        stratum = self.fit.likelihood.sets.stratum[self._slots]
        return pd.DataFrame(steps[self._slots]).groupby(stratum).cumsum().to_numpy(copy=True)

    def _table(self, stratum: Indices, time: Floats, hazard: Floats, variance: Floats) -> pd.DataFrame:
        survival = np.exp(-hazard)
        # Log-log limits, from the hazard itself: survival may have rounded to 0 or 1.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            factor = np.exp(normal_point(self.confidence) * np.sqrt(variance) / hazard)
            lower, upper = np.exp(-hazard * factor), np.exp(-hazard / factor)
        se = survival * np.sqrt(variance)
        table = pd.DataFrame(
            {"time": time, "survival": survival, "se": se, "lower": lower, "upper": upper, "cumulative_hazard": hazard}
        )
        if self.fit.strata.names != [""]:
            table.insert(0, "stratum", pd.Index(self.fit.strata.names, dtype="str").take(stratum))
        return table
