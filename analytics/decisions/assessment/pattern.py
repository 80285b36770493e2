"""Whether the failure rate of lifetimes rises or falls with age, and by enough to matter."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gammaincc, ndtr

from analytics.errors import AnalysisError
from analytics.estimates import Bounds
from analytics.life.cohorts import Cohort
from analytics.life.rates.ageing_tests import WeibullScore, total_time_on_test, weibull_shape
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.wording import number, p_value, percent

RISING, LEVEL, FALLING = 1, 0, -1
# Between these shapes the rate changes by less than 7% when age doubles.
SLIGHT = (0.9, 1.1)
# What shape 1.1 does to the mean age of failures, in standard deviations of one failure.
SLIGHT_SHIFT = 0.08
# A rate counts as level only if shapes as marked as these are ruled out.
MARKED = (0.5, 2.0)
_AMPLE_FOR_WALD = 2000
_TOLERATED_TIE_SHIFT = 0.25
_FEWEST_FOR_A_TURN = 20
_LEVEL_OF_EACH_END = 0.02


@dataclass(frozen=True)
class Pattern:
    """How a rate changes with age. `slight` marks a change that is shown, but is too small to give a `direction`."""

    direction: int = LEVEL
    shape: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p: float = math.nan
    test: str = ""
    slight: bool = False

    @classmethod
    def judged(cls, shape: float, lower: float, upper: float, p: float, level: float, test: str) -> Self:
        if not p < level:
            # The test is stricter than the limits, which must not seem to contradict it.
            return cls(LEVEL, shape, min(lower, 1.0), max(upper, 1.0), p, test)
        slight = SLIGHT[0] < shape < SLIGHT[1]
        return cls(LEVEL if slight else RISING if shape > 1 else FALLING, shape, lower, upper, p, test, slight)

    @property
    def is_settled(self) -> bool:
        return self.direction != LEVEL or (self.lower > MARKED[0] and self.upper < MARKED[1])

    def figures(self, confidence: float) -> str:
        if math.isnan(self.shape):
            return "no shape can be estimated"
        digits = 4 if self.slight else 3
        shape, lower, upper = (number(value, digits) for value in (self.shape, self.lower, self.upper))
        return f"shape {shape}, {percent(confidence)} limits {lower} to {upper}"

    @property
    def evidence(self) -> str:
        return f"{self.test}, {p_value(self.p)}"


def bounds_for(lives: Lifetimes) -> Bounds:
    return "wald" if lives.failures >= _AMPLE_FOR_WALD else "likelihood"


def is_inspected(lives: Lifetimes) -> bool:
    """Whether too many failures lie in intervals for the checks that need exact ages."""
    return bool(lives.count[lives.in_interval].sum() > lives.failures / 10)


def pattern_of(lives: Lifetimes, level: float, confidence: float) -> Pattern:
    """Every lifetime must end after age 0, and one in a failure.

    The Weibull test is the most powerful. A few very early failures can blind it, but not the total time on test.
    """
    plot = TimeOnTest.of(Cohort("", lives))
    if not plot.size:
        return Pattern()
    inspected, is_rounded = is_inspected(lives), plot.tie_shift > _TOLERATED_TIE_SHIFT
    found = Pattern()
    with suppress(AnalysisError):
        found = _weibull(lives, level, confidence)
    if is_rounded and found.shape > 1:
        with suppress(AnalysisError):
            return _despite_rounding(lives, level, confidence)
        return Pattern()
    if found.direction or inspected or is_rounded:
        return found
    check = total_time_on_test(plot)
    if check.p < (level if math.isnan(found.p) else level / 10) and abs(plot.statistic) > SLIGHT_SHIFT * plot.size**0.5:
        direction = RISING if plot.statistic > 0 else FALLING
        return replace(found, direction=direction, p=check.p, test="total time on test", slight=False)
    return found


def _weibull(lives: Lifetimes, level: float, confidence: float) -> Pattern:
    shape, statistic = weibull_shape(lives, bounds_for(lives), confidence)
    p = WeibullScore.of(lives).ratio_test(statistic, shape.value, lives.units).p
    return Pattern.judged(shape.value, shape.lower, shape.upper, p, level, "Weibull likelihood ratio")


def _despite_rounding(lives: Lifetimes, level: float, confidence: float) -> Pattern:
    """Ages rounded up look like wear-out. So let each failure lie anywhere in the step of rounding before its age."""
    exact = lives.event & ~lives.in_interval
    step = np.diff(np.unique(lives.time[lives.event]), prepend=0.0).min()
    earliest = np.where(exact, np.maximum(lives.time - step, lives.entry), lives.last_good)
    found = _weibull(replace(lives, last_good=earliest), level, confidence)
    test = f"{found.test}, allowing for rounded ages"
    if found.direction == FALLING:
        return replace(found, direction=LEVEL, upper=1.0, test=test)
    return replace(found, test=test)


def turn_of(lives: Lifetimes) -> int:
    """How a rate that turns ends: RISING for a bathtub, FALLING for a hump, and LEVEL if neither is shown.

    Within the first fifth of the failures, and within the last half, a level rate spreads them evenly over the time
    on test. A turn needs both to depart, in opposite directions.
    """
    plot = TimeOnTest.of(Cohort("", lives))
    if plot.size < _FEWEST_FOR_A_TURN or is_inspected(lives):
        return LEVEL
    share = plot.share - np.where(plot.failures > 1, plot.step / 2, 0)
    fifth, half = np.searchsorted(np.cumsum(plot.free), [plot.size / 5, plot.size / 2])
    young, old = plot.free[:fifth].sum(), plot.free[half + 1 :].sum()
    if not young or not old:
        return LEVEL
    logs = plot.free[:fifth] @ np.log(share[fifth] / share[:fifth])
    later = (share[half + 1 :] - plot.share[half]) / (1 - plot.share[half])
    shift = plot.free[half + 1 :] @ (later - 0.5) / old * math.sqrt(12)
    if ndtr(-abs(shift) * math.sqrt(old)) > _LEVEL_OF_EACH_END or abs(shift) < 2 * SLIGHT_SHIFT:
        return LEVEL
    p_falling, early_shape = gammaincc(young, logs), young / logs
    if shift > 0 and p_falling < _LEVEL_OF_EACH_END and early_shape < SLIGHT[0] ** 2:
        return RISING
    if shift < 0 and 1 - p_falling < _LEVEL_OF_EACH_END and early_shape > SLIGHT[1] ** 2:
        return FALLING
    return LEVEL
