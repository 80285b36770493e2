"""Distributions that start at a threshold age, before which no unit fails (Lindqvist 2020).

The likelihood is not regular in the threshold, so it is profiled: each trial threshold is taken off all ages, and an
ordinary distribution is fitted. A likelihood limit is the furthest of the limits of these slices.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from analytics.columns import Floats
from analytics.estimates import UNKNOWN, Bounds, Estimate
from analytics.life.fitting.fitted import Fitted, confidence_at
from analytics.life.fitting.threshold_profile import Profile, Slice, search
from analytics.life.fitting.threshold_region import Region
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.location_scale import EXPONENTIAL, LogLocationScale
from analytics.models.likelihood import Sample

# A figure, from the fit at one threshold and that threshold.
Figure = Callable[[Slice, float], Estimate]

_ANGLES = np.linspace(0, math.pi, 7)


@dataclass(frozen=True)
class ThresholdFit:
    """`gaps` are the trial gaps in rising order, from the threshold at the first failure to the threshold 0."""

    profile: Profile
    gaps: Floats
    gap: float
    best: Slice
    bounds: Bounds
    confidence: float

    @property
    def title(self) -> str:
        return f"threshold {self.best.title}"

    @property
    def size(self) -> int:
        return self.best.size + 1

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

    def quantile(self, share: float) -> Estimate:
        return self._estimate(lambda fit, start: fit.quantile(share).plus(start))

    def quantile_estimate(self, share: float) -> float:
        return self.best.quantile_estimate(share) + self.threshold

    def mean(self) -> Estimate:
        return self.residual_life(0.0)

    def residual_life(self, age: float) -> Estimate:
        return self._estimate(lambda fit, start: fit.residual_life(max(age - start, 0.0)).plus(max(start - age, 0.0)))

    def standardised(self, age: float) -> Estimate:
        return self._after(age, Fitted.standardised, -math.inf, "linear")

    def hazard(self, age: float) -> Estimate:
        return self._after(age, Fitted.hazard, 0.0, "log")

    def survival(self, age: float, given: float = 0.0) -> Estimate:
        return self._estimate(lambda fit, start: fit.survival(age - start, max(given - start, 0.0)), "survival")

    def cumulative_hazard(self, ages: Floats) -> Floats:
        return self.best.cumulative_hazard(ages - self.profile.first + self.gap)

    @property
    def sample(self) -> Sample:
        """With the threshold taken off its ages."""
        return self.best.sample

    def hazard_met(self, y: Floats) -> Floats:
        return self.best.hazard_met(y)

    def curve(self) -> tuple[Floats, Floats]:
        """Thresholds in rising order, and the profile log-likelihood at each."""
        tried = np.union1d(self.gaps, [self.gap, *np.linspace(self.gaps[0], self.gaps[-1], 30)])
        gaps = np.union1d(tried, np.linspace(*self.region.span, 25))[::-1]
        return np.maximum(self.profile.first - gaps, 0), np.array([self.profile.height(gap) for gap in gaps])

    def _term(self, name: str) -> Estimate:
        return self._estimate(lambda fit, _: fit.terms[name], "linear" if name == "mu" else "log")

    def _after(self, age: float, asked: Figure, before: float, scale: str) -> Estimate:
        return self._estimate(
            lambda fit, start: asked(fit, age - start) if age > start else Estimate.certain(before), scale
        )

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
        fall = 2 * self.log_likelihood - sum(self.profile.height(self.gap + side * self._step) for side in (-1, 1))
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
            reach = np.where(np.isnan(found[:, column]), -np.inf, side * found[:, column])
            top = min(max(int(reach.argmax()), 1), len(_ANGLES) - 2)
            before, here, after = reach[top - 1 : top + 2].tolist()
            furthest = [side * centre[2 + column], side * roomiest[2 + column], reach.max()]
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
    return ThresholdFit(*search(table, distribution), bounds, confidence)
