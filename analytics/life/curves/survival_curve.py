"""The product-limit curve of one cohort, and what is read from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from analytics.columns import Floats, count_below, count_up_to
from analytics.estimates import UNKNOWN, Estimate
from analytics.life import limits
from analytics.life.cohorts import Cohort
from analytics.ranks import running_count

Band = Literal["none", "hall-wellner", "equal-precision"]

# A product of a million fractions misses an exact half by less than this.
_LEVEL_TOLERANCE = 1e-10


@dataclass(frozen=True)
class SurvivalCurve:
    """The estimate of Kaplan and Meier (1958), with Greenwood's variance and log-log limits, at each failure age."""

    cohort: Cohort
    confidence: float
    time: Floats
    survival: Floats
    variance: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, cohort: Cohort, confidence: float) -> Self:
        risk = cohort.risk
        failed = np.flatnonzero(risk.failures > 0)
        survival, variance = limits.product_limit(risk.failures[failed], risk.at_risk[failed])
        lower, upper = limits.log_log_limits(survival, variance, confidence)
        return cls(cohort, confidence, risk.time[failed], survival, variance, lower, upper)

    def table(self, band: Band = "none") -> pd.DataFrame:
        """One row for each age at which a unit failed or was suspended."""
        risk = self.cohort.risk
        passed = running_count(risk.failures > 0)
        counts = {name: getattr(risk, name).astype(np.int64) for name in ("at_risk", "failures", "suspensions")}
        columns = {"time": risk.time, **counts, **self._columns(risk.time, passed)}
        if band != "none":
            end, *edges = self._band(band)
            for name, edge in zip(("band_lower", "band_upper"), edges, strict=True):
                columns[name] = np.where(risk.time <= end, np.append(np.nan, edge).take(passed, mode="clip"), np.nan)
        return pd.DataFrame(columns, copy=False)

    def at(self, ages: ArrayLike) -> pd.DataFrame:
        """The estimate at these ages; NaN outside the ages observed."""
        time = np.asarray(ages, dtype=float)
        covered = self.cohort.covers(time)
        columns = self._columns(time, count_up_to(self.time, time))
        estimates = {name: np.where(covered, values, np.nan) for name, values in columns.items()}
        return pd.DataFrame({"time": time, "at_risk": self.cohort.steps.at(time).astype(np.int64), **estimates})

    def quantile(self, share: float) -> Estimate:
        """The age by which this share has failed. Its limits are the ages at which those of the curve pass it."""
        level = 1 - share
        lower = self._passes(self.lower, level)
        if not self.time.size or self.lower[0] <= level:
            # The share may have failed before any failure was seen.
            steps = self.cohort.steps
            doubt = (steps.stop > self.cohort.first_age) & (self.limit_before_failure(steps.stop) <= level)
            lower = np.fmin(lower, steps.start[doubt][0]) if doubt.any() else lower
        return Estimate.between(self._passes(self.survival, level), lower, self._passes(self.upper, level))

    def restricted_mean(self, horizon: float) -> Estimate:
        """The mean of the lesser of life and `horizon`, with log-log limits for its share of the span."""
        first = self.cohort.first_age
        ended = self.time.size and self.survival[-1] == 0
        if horizon <= first or not (ended or self.cohort.covers(np.array(horizon))):
            return UNKNOWN
        steps = int(count_below(self.time, horizon))
        span = horizon - first
        widths = np.diff(np.concatenate([[first], self.time[:steps], [horizon]])) / span
        area_from = np.cumsum((widths * np.append(1.0, self.survival[:steps]))[::-1])[::-1]
        share = np.minimum(area_from[0], 1.0)
        sd = np.sqrt(np.nansum(area_from[1:] ** 2 * np.diff(self.variance[:steps], prepend=0.0)))
        if not steps:
            lower, upper = self.limit_before_failure(np.array([horizon]))[0], 1.0
        elif sd > 0:
            # Student's point, as for any mean: the normal one covers too seldom in small fleets.
            point = -stdtrit(self.cohort.lifetimes.units - 1, (1 - self.confidence) / 2)
            lower, upper = map(float, limits.log_log_range(share, point * sd / share))
        else:
            lower = upper = sd = np.nan
        return Estimate(first + span * share, span * sd, first + span * lower, first + span * upper)

    def _columns(self, ages: Floats, passed: np.ndarray) -> dict[str, Floats]:
        """The estimate at ages that have each passed so many steps."""
        columns = {name: values.take(passed, mode="clip") for name, values in self._after_steps.items()}
        early = np.flatnonzero(passed == 0)
        columns["lower"][early] = self.limit_before_failure(ages[early])
        return columns

    @cached_property
    def _after_steps(self) -> dict[str, Floats]:
        return {
            "survival": np.append(1.0, self.survival),
            "se": np.append(0.0, self.survival * np.sqrt(self.variance)),
            "lower": np.append(1.0, self.lower),
            "upper": np.append(1.0, self.upper),
        }

    def limit_before_failure(self, ages: Floats) -> Floats:
        """Greenwood's formula would claim certainty here: use the fewest units that were at risk up to each age."""
        steps, first = self.cohort.steps, self.cohort.first_age
        unobserved = int(first > 0)
        row = np.minimum(count_below(steps.stop, ages), len(steps.stop) - 1) - unobserved
        fewest = np.minimum.accumulate(steps.at_risk[unobserved : unobserved + row.max(initial=0) + 1])
        return np.where(row < 0, 1.0, limits.no_failure_limit(fewest[np.maximum(row, 0)], self.confidence))

    def _passes(self, curve: Floats, level: float) -> float:
        """The first age at which a curve falls to a level; the middle of the step if it rests exactly there."""
        reached = curve <= level * (1 + _LEVEL_TOLERANCE)
        if not reached.any():
            return np.nan
        step = int(reached.argmax())
        rests = curve[step] >= level * (1 - _LEVEL_TOLERANCE)
        # The last step ends at the last age observed.
        return float(np.append(self.time[step : step + 2], self.cohort.last_age)[: 1 + rests].mean())

    def _band(self, band: Band) -> tuple[float, Floats, Floats]:
        """The last age of a band, which runs over the failures that leave survivors, and its edges at each."""
        alive = self.survival > 0
        survival, variance = self.survival[alive], self.variance[alive]
        if not alive.any():
            return -np.inf, survival, survival
        if band == "hall-wellner":
            edges = limits.hall_wellner_band(survival, variance, self.cohort.lifetimes.units, self.confidence)
        else:
            edges = limits.equal_precision_band(survival, variance, self.confidence)
        return self.time[alive][-1], *edges
