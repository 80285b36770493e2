"""Whether lifetimes contradict a constant failure rate."""

import math

from scipy.special import chdtrc, ndtr

from analytics.cautions import Caution
from analytics.errors import AnalysisError
from analytics.life.cohorts import Cohort
from analytics.life.rates.ageing_tests import total_time_on_test, weibull_shape
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.wording import p_value

_LEVEL = 0.05


def rate_not_constant(table: Lifetimes) -> list[Caution]:
    """The warning, if one is due. Failures at age 0 have a warning of their own, and are left out."""
    lives = table.subset(table.time > 0)
    if not lives.failures:
        return []
    p, finding = _weibull_departure(lives) if lives.in_interval.any() else _time_on_test_departure(lives)
    if p >= _LEVEL:
        return []
    message = (
        f"The failure rate {finding} ({p_value(p)}). The MTBF is then only an average over the ages observed: it is "
        "not the mean life, and its limits, tests and survival figures do not hold. Use fit or nelson-aalen."
    )
    return [Caution("rate_not_constant", message, {"p": p})]


def _time_on_test_departure(lives: Lifetimes) -> tuple[float, str]:
    """A test for trend, and Kolmogorov's bound, which also sees a bathtub. Each gets half of the level."""
    plot = TimeOnTest.of(Cohort("", lives))
    if not plot.size:
        return 1.0, ""
    trend = total_time_on_test(plot)
    # Rounding ages up looks like wear-out: take off as much as the ties can explain.
    rising = max(trend.p_increasing, ndtr(plot.tie_shift - plot.statistic)) if plot.tie_shift else trend.p_increasing
    stray = math.exp(-2 * plot.size * max(*plot.excursions(), 0) ** 2)
    sides = {"rises with age": rising, "falls with age": trend.p_decreasing, "changes with age": stray}
    turns = 4 * math.exp(-2 * plot.size * max(min(plot.excursions()), 0) ** 2) < _LEVEL
    finding = next((text for text, p in sides.items() if 4 * p < _LEVEL and not turns), "changes with age")
    return 4 * min(sides.values()), finding


def _weibull_departure(lives: Lifetimes) -> tuple[float, str]:
    """The likelihood-ratio test of a Weibull shape of 1, which can use intervals."""
    try:
        shape, statistic = weibull_shape(lives, "wald", 0.95)
    except AnalysisError:
        return 1.0, ""
    return float(chdtrc(1, statistic)), "rises with age" if shape.value > 1 else "falls with age"
