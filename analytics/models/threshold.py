"""Distributions that start at a threshold age, before which no unit fails (Lindqvist 2020).

The likelihood is not regular in the threshold, so it is profiled: each trial threshold is taken off all ages, and an
ordinary distribution is fitted. A likelihood limit is the furthest of the limits of these slices.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analytics.columns import Floats
from analytics.estimates import UNKNOWN, Bounds, Estimate
from analytics.lifetimes import Lifetimes
from analytics.models.curves import LifeDistribution
from analytics.models.distribution_fit import DistributionFit, confidence_at
from analytics.models.distributions.location_scale import EXPONENTIAL, LogLocationScale
from analytics.models.life_model import LifeModel
from analytics.models.likelihood import Sample
from analytics.models.threshold_profile import Profile, Region, Slice, search

# A figure, from the fit at one threshold and that threshold.
Figure = Callable[[Slice, float], Estimate]

_ANGLES = np.linspace(0, math.pi, 7)


@dataclass(frozen=True, repr=False)
class ThresholdFit(LifeModel):
    """`gaps` are the trial gaps in rising order, from the threshold at the first failure to the threshold 0.

    `sample` has the threshold taken off its ages.
    """

    profile: Profile
    gaps: Floats
    gap: float
    best: Slice
    sample: Sample
    bounds: Bounds
    confidence: float

    @property
    def title(self) -> str:
        return f"threshold {self.best.title}"

    @property
    def point(self) -> Floats:
        return np.append(self.best.point, self.threshold)

    @property
    def covariance(self) -> Floats:
        """Unknown where the profile has no curvature, as on a boundary."""
        if math.isnan(self._variance):
            return np.full((self.size, self.size), math.nan)
        below, above = (self.profile.fit(self.gap + side * self._step) or self.best for side in (1, -1))
        slope = np.append(self._at_best_origin(above) - self._at_best_origin(below), 2 * self._step) / (2 * self._step)
        return np.pad(self.best.covariance, (0, 1)) + np.outer(slope, slope) * self._variance

    def curve_at(self, point: Floats, units: pd.DataFrame | None = None) -> LifeDistribution:
        curves = replace(self.best.curve_at(point[:-1]), threshold=np.clip(point[-1], 0, self.profile.first))
        return curves if units is None else curves.repeated(len(units))

    @property
    def paper(self) -> LogLocationScale:
        return self.best.paper

    @property
    def log_likelihood(self) -> float:
        return self.best.log_likelihood

    @property
    def threshold(self) -> float:
        return self._threshold(self.gap)

    @property
    def boundary(self) -> str:
        ends = {self.gaps[0]: "the threshold is at the first failure", self.gaps[-1]: "the threshold is 0"}
        return ", and ".join(note for note in (ends.get(self.gap), self.best.boundary) if note)

    @cached_property
    def region(self) -> Region:
        return Region(self.profile, self.gaps, self.gap, self.confidence)

    @cached_property
    def terms(self) -> dict[str, Estimate]:
        terms = {name: self._term(name) for name in self.best.terms}
        se = math.sqrt(self._variance)
        if self._by_wald:
            margin = float(ndtri((1 + self.confidence) / 2)) * se
            lower, upper = max(self.threshold - margin, 0.0), min(self.threshold + margin, self.profile.first)
        else:
            upper, lower = map(self._threshold, self.region.span)
        return {**terms, "threshold": Estimate(self.threshold, se, lower, upper)}

    def estimate_quantile(self, share: float) -> Estimate:
        return self._estimate(lambda fit, start: fit.estimate_quantile(share).plus(start))

    def estimate_residual_life(self, age: float) -> Estimate:
        return self._estimate(
            lambda fit, start: fit.estimate_residual_life(max(age - start, 0.0)).plus(max(start - age, 0.0))
        )

    def estimate_standardised(self, age: float) -> Estimate:
        return self._after(age, DistributionFit.estimate_standardised, -math.inf, "linear")

    def estimate_hazard(self, age: float) -> Estimate:
        return self._after(age, DistributionFit.estimate_hazard, 0.0, "log")

    def estimate_survival(self, age: float, given: float = 0.0) -> Estimate:
        return self._estimate(
            lambda fit, start: fit.estimate_survival(age - start, max(given - start, 0.0)), "survival"
        )

    def sample_hazard(self, y: Floats) -> Floats:
        return self.best.sample_hazard(y)

    def profile_curve(self) -> tuple[Floats, Floats]:
        """Thresholds in rising order, and the profile log-likelihood at each."""
        tried = np.union1d(self.gaps, [self.gap, *np.linspace(self.gaps[0], self.gaps[-1], 30)])
        gaps = np.union1d(tried, np.linspace(*self.region.span, 25))[::-1]
        return np.maximum(self.profile.first - gaps, 0), np.array([self.profile.log_likelihood(gap) for gap in gaps])

    def _term(self, name: str) -> Estimate:
        return self._estimate(lambda fit, _: fit.terms[name], "linear" if name == "mu" else "log")

    def _after(self, age: float, asked: Figure, before: float, scale: str) -> Estimate:
        return self._estimate(
            lambda fit, start: asked(fit, age - start) if age > start else Estimate.certain(before), scale
        )

    def _at_best_origin(self, fit: Slice) -> Floats:
        """Each slice measures log age from an origin of its own."""
        point = fit.point.copy()
        point[0] += float(fit.curve_at(fit.point).shape) * (fit.sample.origin - self.best.sample.origin)
        return point

    def _threshold(self, gap: float) -> float:
        return self.profile.first if gap <= self.gaps[0] else max(self.profile.first - gap, 0.0)

    @property
    def _by_wald(self) -> bool:
        return self.bounds == "wald" and math.isfinite(self._variance)

    @cached_property
    def _step(self) -> float:
        return min(2e-3 * self.gap, self.profile.first - self.gap)

    @cached_property
    def _variance(self) -> float:
        """Of the threshold, from the curvature of the profile. The exponential's profile has corners."""
        if self.boundary or self.profile.distribution is EXPONENTIAL:
            return math.nan
        fall = 2 * self.log_likelihood - sum(
            self.profile.log_likelihood(self.gap + side * self._step) for side in (-1, 1)
        )
        return self._step**2 / fall if 0 < fall < math.inf else math.nan

    def _gap_at(self, angle: float) -> float:
        """Across the span as the angle makes half a turn, over which the slices' limits are nearly a sine wave."""
        if not 0 < angle < math.pi:
            return self.region.span[1 if angle > 0 else 0]
        offset = self.region.span[1] if self.gap == self.gaps[0] else self.gap / 4
        low, high = (math.log(gap + offset) for gap in self.region.span)
        return max(math.exp(low + (high - low) * math.sin(angle / 2) ** 2) - offset, self.region.span[0])

    @cached_property
    def _slices(self) -> dict[float, Slice]:
        return {}

    def _slice(self, figure: Figure, gap: float) -> Estimate:
        """With the limits that remain once the threshold has used its part of the deviance."""
        if (fit := self.profile.fit(gap)) is None:
            return UNKNOWN
        if gap not in self._slices:
            left = max(confidence_at(self.region.room(gap)), 1e-9)
            self._slices[gap] = replace(fit, bounds="likelihood", confidence=left)
        return figure(self._slices[gap], max(self.profile.first - gap, 0.0))

    def _value(self, figure: Figure, gap: float) -> float:
        fit = self.profile.fit(gap)
        return figure(fit, max(self.profile.first - gap, 0.0)).value if fit else math.nan

    def _estimate(self, figure: Figure, scale: str = "log") -> Estimate:
        centre = self._slice(figure, self.gap)
        se = math.nan
        if math.isfinite(self._variance):
            below, above = (self._value(figure, self.gap + side * self._step) for side in (-1, 1))
            se = math.hypot(centre.se, (above - below) / (2 * self._step) * math.sqrt(self._variance))
        if self._by_wald and 0 < se < math.inf:
            return Estimate(centre.value, se, *_wald(centre.value, se, scale, self.confidence))
        found = np.array([self._slice(figure, self._gap_at(angle))[2:] for angle in _ANGLES])
        roomiest, limits = self._slice(figure, self.region.centre), []
        for side, column in ((-1, 0), (1, 1)):
            outwards = np.where(np.isnan(found[:, column]), -np.inf, side * found[:, column])
            top = min(max(int(outwards.argmax()), 1), len(_ANGLES) - 2)
            before, here, after = outwards[top - 1 : top + 2].tolist()
            furthest = [side * centre[2 + column], side * roomiest[2 + column], outwards.max()]
            if -math.inf < (bend := before - 2 * here + after) < 0 and abs(before - after) < -2 * bend:
                vertex = _ANGLES[top] + _ANGLES[1] * (before - after) / (2 * bend)
                furthest.append(side * self._slice(figure, self._gap_at(vertex))[2 + column])
            limits.append(side * float(max(furthest)))
        return Estimate(centre.value, se, *limits)


def _wald(value: float, se: float, scale: str, confidence: float) -> tuple[float, float]:
    """Symmetric in the figure, in its log, or for survival in the log of the cumulative hazard."""
    margins = float(ndtri((1 + confidence) / 2)) * se * np.array([-1, 1])
    with np.errstate(all="ignore"):
        if scale == "survival":
            lower, upper = value ** np.exp(margins / (value * np.log(value)))
        else:
            lower, upper = value * np.exp(margins / value) if scale == "log" else value + margins
    return float(lower), float(upper)


def fit_threshold(table: Lifetimes, distribution: LogLocationScale, bounds: Bounds, confidence: float) -> ThresholdFit:
    profile, gaps, gap, best = search(table, distribution)
    return ThresholdFit(profile, gaps, gap, best, best.sample, bounds, confidence)
