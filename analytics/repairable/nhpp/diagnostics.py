"""Checks of a Poisson process: the form of its intensity, and the independence of its failures.

Both work on the share of its unit's expected failures that had passed at each failure. Under the model the shares are
independent and uniform, whatever each unit's level and windows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray
from scipy.special import bdtrc, betainc, gammainccinv, gammaincinv, kolmogorov, softmax

from analytics.columns import Floats, Indices
from analytics.repairable.nhpp.fit import ProcessFit
from analytics.repairable.nhpp.forms import Form
from analytics.repairable.nhpp.likelihood import TrendFit
from analytics.repairable.unit_levels import UnitLevels

# A repeat is quick if so short a wait has no more than this chance.
QUICK = 0.05
MOST_REPEATS_LISTED = 50
_SAMPLES = 1999
_MOST_SIMULATED = 60
_CELLS = 128
# In standard errors of the trend.
_TILTS = np.sinh(np.linspace(-3.5, 3.5, 25))
MOST_SHOWN = 30
# One step of Newton's method this short is wrong by about its square.
_SHORT_STEP = 3e-3


def kolmogorov_smirnov(fit: TrendFit) -> tuple[float, float]:
    """The greatest distance of the shares from uniform, and its p-value, allowing for an estimated trend.

    With the same windows for all units this is the statistic of Atwood's section 6.3. With different windows it
    escapes the stratification that makes his fit too well.
    """
    shares, count = np.exp(fit.strata.log_shares(fit.theta)), fit.strata.count
    order, n = np.argsort(shares), int(count.sum())
    reached = np.cumsum(count[order])
    distance = float(max(np.max(reached / n - shares[order]), np.max(shares[order] - (reached - count[order]) / n)))
    known = float(scipy.stats.kstwo.sf(distance, n) if n <= _MOST_SIMULATED else kolmogorov(distance * _stephens(n)))
    if not fit.is_interior or n < 3:
        return distance, known
    beyond = np.count_nonzero(_null_distances(fit, min(n, _MOST_SIMULATED)) >= distance * _stephens(n))
    # The p-value for a known trend is too large, but it reaches below what a simulation can resolve.
    return distance, min((beyond + 1) / (_SAMPLES + 1), known)


def _stephens(n: int) -> float:
    """The factor that makes the distance's distribution nearly the same for every size of sample."""
    return float(np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n))


def _null_distances(fit: TrendFit, n: int) -> Floats:
    """A seeded parametric bootstrap of n failures, spread over the units as the real ones are.

    Moving the trend tilts the density of a failure's share along its score. So each sample is refitted by looking up,
    in a table of such tilts, the one whose mean score is the sample's.
    """
    strata, running = fit.strata, np.cumsum(fit.strata.failures)
    owner = np.searchsorted(running, (np.arange(n) + 0.5) / n * running[-1])
    score = strata.score_at_share(fit.theta, owner[:, None], (np.arange(_CELLS) + 0.5) / _CELLS)
    score = score - score.mean(axis=1, keepdims=True)
    score = np.nan_to_num(score / np.sqrt(np.sum(score**2) / _CELLS))
    density = softmax(_TILTS[:, None, None] * score, axis=-1)
    cumulative = density.cumsum(axis=-1)

    part, place = np.modf(np.random.default_rng(0).random((_SAMPLES, n)) * _CELLS)
    failure, cell = np.arange(n), place.astype(int)
    tilt = np.interp(score[failure, cell].sum(axis=1), np.sum(density * score, axis=(1, 2)), np.arange(len(_TILTS)))
    below = np.minimum(tilt.astype(int), len(_TILTS) - 2)[:, None]
    less, more = (
        cumulative[row, failure, cell] - (1 - part) * density[row, failure, cell] for row in (below, below + 1)
    )
    excess = np.sort(less + (tilt[:, None] - below) * (more - less)) - failure / n
    return np.maximum(excess.max(axis=1), 1 / n - excess.min(axis=1)) * _stephens(n)


@dataclass(frozen=True)
class Repeats:
    """Of all the `waits` from one failure to the next in the same window, so many were `quick`."""

    waits: int
    quick: int
    table: pd.DataFrame

    @property
    def p(self) -> float:
        """The binomial mid-p value, since so small a count would leave the whole tail far below its level.

        The waits of one window compete for its time, so the binomial law errs on the safe side.
        """
        return float(bdtrc(self.quick - 1, self.waits, QUICK) + bdtrc(self.quick, self.waits, QUICK)) / 2


def quick_repeats(process: ProcessFit, names: NDArray[np.object_]) -> Repeats:
    """Failures that follow another too soon, as after a repair that missed the cause (Atwood's section 2.1).

    Among n uniform shares, a given spacing is at most d with chance 1 - (1 - d)^n. So each window is judged by its
    own failures: a unit that simply fails often is not flagged, and no wait runs across a gap.
    """
    units = process.units
    windows, free = (replace(strata, stratum=np.arange(len(units.start))) for strata in (units, process.free))
    shares = np.exp(windows.log_shares((process.conditional or process.trend).theta))
    follows = np.flatnonzero(np.diff(units.window) == 0) + 1
    spacing = np.clip(shares[follows] - shares[follows - 1], 0, 1)
    chance = -np.expm1(free.failures[units.window[follows]] * np.log1p(-spacing))
    quick, tied = follows[chance < QUICK], np.flatnonzero(units.count > 1)
    rows = np.append(tied, quick)
    table = pd.DataFrame(
        {
            "unit": names[units.owner[rows]],
            "time": units.age[rows],
            "wait": np.append(np.zeros(len(tied)), units.age[quick] - units.age[quick - 1]),
            "failures": np.append(units.count[tied] - 1, np.ones(len(quick))).astype(np.int64),
            "p": np.append(np.zeros(len(tied)), chance[chance < QUICK]),
        }
    )
    ties = int(np.sum(units.count - 1))
    listed = np.argsort(table["p"].to_numpy().round(12), kind="stable")[:MOST_REPEATS_LISTED]
    return Repeats(len(follows) + ties, len(quick) + ties, table.iloc[listed].reset_index(drop=True))


@dataclass(frozen=True)
class Comparison:
    """A row for each unit, with `p` after Bonferroni's correction, and the rows that are most worth a look.

    `p` is that of the hypothesis that no unit differs.
    """

    table: pd.DataFrame
    shown: Indices
    compared: int
    p: float


def compare_levels(process: ProcessFit, names: NDArray[np.object_]) -> Comparison:
    """Binomial tests for units stopped by time, F tests for those stopped by a failure; the trend is taken as known."""
    units, total, timed = process.units, process.failures, process.timed
    own, rest, tail = units.failures, total - units.failures, (1 - process.confidence) / 2
    # The trend is that of the null hypothesis. Any other would pass its own error on to units of unusual age.
    share = softmax(units.log_volume(process.common.theta))
    too_many = np.where(own > 0, betainc(own, rest + (timed.sum() > timed), share), 1)
    too_few = np.where(rest > 0, betainc(rest, own + timed, 1 - share), 1)
    p = 2 * np.minimum(too_many, too_few)

    log_volume = units.log_volume(process.trend.theta)
    expected = total * softmax(log_volume)
    log_rate = process.form.log_intensity(process.trend.theta, np.array(process.form.reference))
    table = pd.DataFrame(
        {
            "unit": names,
            "failures": own.astype(np.int64),
            "expected": expected,
            "lambda0": np.exp(np.log(own) + log_rate - log_volume),
            "ratio": np.where(own > 0, own / expected, 0),
            "lower": np.where(own > 0, gammaincinv(own, tail) / expected, 0),
            "upper": gammainccinv(own + timed, tail) / expected,
            "rest": rest / (total - expected),
            "p": _bonferroni(p),
        }
    )
    overall = _any_so_extreme(float(p.min()) / 2, total, share) if timed.all() else table["p"].min()
    return Comparison(table, _most_unusual(p), units.size, float(min(overall, table["p"].min())))


def _any_so_extreme(tail: float, failures: float, share: Floats) -> float:
    """Bonferroni's sum of the chances that each unit's count falls in a binomial tail no larger than this.

    Small counts can reach few tail areas, and often no lower one at all, so the sum is far below 2 * units * tail.
    """
    if not 1e-100 < tail < 0.5:
        return 1.0
    shares, units = np.unique(share, return_counts=True)
    counts, tail = scipy.stats.binom(failures, shares), tail * (1 + 1e-9)
    return float(units @ (counts.sf(counts.isf(tail)) + counts.cdf(counts.ppf(tail) - 1)))


def common_level_test(process: ProcessFit) -> tuple[float, float, float]:
    """The multinomial chi-square, its degrees of freedom and p."""
    share = softmax(process.units.log_volume(process.common.theta))
    expected = process.failures * np.where(share > 1e-100, share, 0)
    return UnitLevels(process.units.failures, expected, expected * (1 - share)).common_level_test()


def compare_trends(fit: TrendFit, names: NDArray[np.object_], confidence: float) -> Comparison:
    """Tests every unit of the conditional fit, and estimates the trends of the most unusual.

    A unit's share of the fleet's gamma pivot has a beta law. That is the exact F test for power laws observed from new,
    and otherwise errs on the safe side. Atwood's normal test of the estimates needs many failures in each unit.
    """
    strata, form, tail = fit.strata, fit.strata.form, (1 - confidence) / 2
    pivot, n = strata.pivot(fit.theta), strata.failures
    # Only failures that tie with the one that ended their unit's observation give a pivot of 0: they show no trend.
    share, others = pivot / pivot.sum(), n.sum() - n
    p = np.where(pivot > 0, 2 * np.minimum(betainc(n, others, share), betainc(others, n, 1 - share)), 1)
    p = np.where(share < 1, p, 1)
    shown = _most_unusual(p)

    chosen = strata.only(np.isin(np.arange(strata.size), shown))
    own = _roots(lambda theta: -chosen.score(theta)[0], form, chosen.size)
    lower, upper = (
        _roots(lambda theta, target=target: chosen.pivot(theta) - target, form, chosen.size)  # type: ignore[misc]
        for target in (gammaincinv(chosen.failures, tail), gammainccinv(chosen.failures, tail))
    )
    table = pd.DataFrame(
        {
            "unit": names[shown],
            "failures": chosen.failures.astype(np.int64),
            "estimate": form.trend(own),
            "lower": np.where(lower < upper, form.trend(lower), np.nan),
            "upper": np.where(lower < upper, form.trend(upper), np.nan),
            "rest": form.trend(_without_each(fit, shown)),
            "p": _bonferroni(p)[shown],
        }
    )
    return Comparison(table, np.arange(len(shown)), strata.size, float(table["p"].min()))


def _without_each(fit: TrendFit, left_out: Indices) -> Floats:
    strata = fit.strata
    score, information = strata.score(fit.theta)
    curvature = fit.se**-2 * (1 - information[left_out] / information.sum())
    step = -score[left_out] / curvature
    theta = np.clip(fit.theta + step, strata.form.low, strata.form.high)
    far = ~(np.abs(step) < _SHORT_STEP * min(1, fit.theta - strata.form.low, strata.form.high - fit.theta))
    if far.any():
        kept = np.arange(strata.size) != left_out[far, None]
        theta[far] = _roots(lambda at: -np.sum(strata.score(at[:, None])[0], 1, where=kept), strata.form, len(kept))
    return theta


def _roots(rising: Callable[[Floats], Floats], form: Form, size: int) -> Floats:
    """Where each of several functions of theta passes zero, or the end of the range that it points to.

    Bisection on asinh(theta) moves all at once and cannot be thrown by an infinite value.
    """
    ends = np.arcsinh([form.low, form.high])
    low, high = np.full(size, ends[0]), np.full(size, ends[1])
    for _ in range(32):
        middle = (low + high) / 2
        below = rising(np.sinh(middle)) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(low == ends[0], form.low, np.where(high == ends[1], form.high, np.sinh((low + high) / 2)))


def _bonferroni(p: Floats) -> Floats:
    return np.minimum(len(p) * p, 1)


def _most_unusual(p: Floats) -> Indices:
    """In the units' own order. Rounding keeps noise from choosing among equals."""
    return np.sort(np.argsort(np.log(p).round(6), kind="stable")[:MOST_SHOWN])
