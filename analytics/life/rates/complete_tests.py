"""Tests of ageing that need complete lifetimes (Deshpande and Purohit 2005, chapter 6).

Each statistic takes `ages`, with one sorted sample a line, and `count`, the number of units in each column. So one
function serves the data, with their ties, and a batch of simulated samples.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from analytics.columns import TIE_TOLERANCE, Floats
from analytics.life.cohorts import Cohort
from analytics.life.rates.ageing_tests import AgeingTest, normal_test, two_sided

# With more distinct ages than this, the NBU statistic pairs this many evenly spaced quantiles instead.
MOST_PAIRED = 1000
SIMULATIONS = 10_000
_BATCH = 250
_SEED = 1972


def new_better_than_used(ages: Floats, count: Floats) -> Floats:
    """The share of triples in which one life outlasts the other two together (Hollander and Proschan 1972)."""
    n = count.sum()
    ladder = _Ladder(ages, count)
    paired, weight = ages, count
    if len(count) > MOST_PAIRED:
        ranks = (np.arange(MOST_PAIRED) + 0.5) * n / MOST_PAIRED
        paired, weight = ages[:, np.searchsorted(np.cumsum(count), ranks)], np.full(MOST_PAIRED, n / MOST_PAIRED)
    triples = ladder.above(2 * paired) @ weight**2 - ladder.above(2 * ages) @ count
    for first in range(len(weight) - 1):
        triples += 2 * weight[first] * (ladder.above(paired[:, [first]] + paired[:, first + 1 :]) @ weight[first + 1 :])
    return triples / (n * (n - 1) * (n - 2))


def new_better_than_used_moments(n: float) -> tuple[float, float]:
    """The exact null mean and standard deviation, from Hoeffding's decomposition."""
    variance = 3 * (n - 3) * (n - 4) / 2 * 5 / 3888 + 3 * (n - 3) * 7 / 1296 + 1 / 48
    return 1 / 4, math.sqrt(variance * 6 / (n * (n - 1) * (n - 2)))


def klefsjo(ages: Floats, count: Floats) -> Floats:
    """Klefsjö's (1983) weighted sum of normalised spacings, scaled to be standard normal in the limit."""
    n = count.sum()
    # Among tied ages only the first has a spacing.
    j = np.cumsum(count) - count + 1
    spacings = (n - j + 1) * np.diff(ages, prepend=0.0)
    weights = (2 * j**3 - 3 * j**2 + j * (1 - 3 * n - 3 * n**2) + 2 * n + 3 * n**2 + n**3) / 6
    return spacings @ weights / spacings.sum(axis=1) * math.sqrt(210 / n**5)


def deshpande(ages: Floats, count: Floats, b: float) -> Floats:
    """The share of ordered pairs in which one life exceeds b times the other (Deshpande 1983)."""
    n = count.sum()
    return (_Ladder(ages, count).above(b * ages) @ count - n) / (n * (n - 1))


def deshpande_moments(n: float, b: float) -> tuple[float, float]:
    """The exact null mean and standard deviation. The term of second order matters for b near 1."""
    first = (1 + b / (2 + b) + 1 / (2 * b + 1) + 2 * (1 - b) / (1 + b) - 2 * b / (1 + b + b**2) - 4 / (b + 1) ** 2) / 4
    close = (1 - b) / (1 + b)
    second = close * (1 - close) / 4
    return 1 / (1 + b), math.sqrt(2 * (2 * (n - 2) * first + second) / (n * (n - 1)))


class _Ladder:
    """Counts the units above given ages in every sample with one search, by laying the samples end to end."""

    def __init__(self, ages: Floats, count: Floats) -> None:
        line = np.arange(len(ages))[:, None]
        self._shift = 3 * ages.max() * line
        self._first = len(count) * line
        self._rungs = (ages + self._shift).ravel()
        self._above = count.sum() - np.append(0.0, np.cumsum(count))

    def above(self, ages: Floats) -> Floats:
        passed = np.searchsorted(self._rungs, ages * (1 + TIE_TOLERANCE) + self._shift, "right")
        return self._above[passed - self._first]


class _CompleteTest(NamedTuple):
    """`sign` is that of the statistic's shift under ageing; `moments` gives its null mean and standard deviation."""

    statistic: Callable[[Floats, Floats], Floats]
    moments: Callable[[float], tuple[float, float]] = lambda n: (0.0, 1.0)
    sign: int = 1
    simulated_up_to: int = 200


_COMPLETE_TESTS = {
    "hollander-proschan-nbu": _CompleteTest(new_better_than_used, new_better_than_used_moments, -1, simulated_up_to=50),
    "klefsjo": _CompleteTest(klefsjo),
    **{f"deshpande({b})": _CompleteTest(partial(deshpande, b=b), partial(deshpande_moments, b=b)) for b in (0.5, 0.9)},
}


def complete_tests(cohort: Cohort, time_on_test: AgeingTest) -> list[AgeingTest]:
    """Only for three or more units, all followed from new to failure."""
    nbu, *others = (_complete_test(name, cohort) for name in _COMPLETE_TESTS)
    # On complete data, Hollander and Proschan's (1975) statistic is the total time on test, not standardised.
    excess = time_on_test.statistic * math.sqrt((cohort.failures - 1) / 12)
    return [nbu, time_on_test._replace(test="hollander-proschan-nbue", statistic=excess), *others]


def _complete_test(name: str, cohort: Cohort) -> AgeingTest:
    test, n = _COMPLETE_TESTS[name], cohort.failures
    statistic = float(test.statistic(cohort.risk.time[None] / cohort.last_age, cohort.risk.failures)[0])
    if n > test.simulated_up_to:
        mean, sd = test.moments(float(n))
        return normal_test(name, statistic, test.sign * (statistic - mean) / sd)
    excess = test.sign * (_simulated_null(name, n) - statistic)
    # Mid-p: the counting statistics take few values in a small sample. The data count as one more sample.
    tied = (np.sum(abs(excess) <= 1e-9) + 1) / 2
    rising, falling = ((np.sum(side * excess > 1e-9) + tied) / (SIMULATIONS + 1) for side in (1, -1))
    return two_sided(name, statistic, rising, falling, "simulated")


@lru_cache(maxsize=64)
def _simulated_null(name: str, n: int) -> Floats:
    rng = np.random.default_rng(_SEED)
    batches = (np.sort(rng.exponential(size=(_BATCH, n))) for _ in range(SIMULATIONS // _BATCH))
    return np.concatenate([_COMPLETE_TESTS[name].statistic(ages, np.ones(n)) for ages in batches])
