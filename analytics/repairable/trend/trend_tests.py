"""Tests of whether failures come more or less often with age.

Every test compares a unit only with itself, in its own windows, so units may differ in level. The amounts of the
occasions are failures, with those at age 0 taken out.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import betainc, gammainc, gammaincc, gammaln, ndtr, ndtri, softmax, xlogy

from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.repairable.counting_process import CountingProcess

# With fewer independent comparisons of times between failures, the test could hardly ever reject.
FEWEST_COMPARISONS = 5
# Beyond this mean the mixture no longer changes in its fourth decimal, while its terms grow in number.
_LARGEST_MEAN = 1e7
_FEWEST_UNITS_POOLED = 20


@dataclass(frozen=True)
class TrendTest:
    """A statistic with its two one-sided p-values; all NaN where the data do not allow the test."""

    statistic: float = np.nan
    p_increasing: float = np.nan
    p_decreasing: float = np.nan
    df: float = np.nan

    @classmethod
    def normal(cls, z: float) -> "TrendTest":
        return cls(float(z), float(ndtr(-z)), float(ndtr(z)))

    @property
    def p(self) -> float:
        return float(np.minimum(2 * np.minimum(self.p_increasing, self.p_decreasing), 1))

    @property
    def increasing(self) -> bool:
        return self.p_increasing < self.p_decreasing


@dataclass(frozen=True)
class NullIntensity:
    """Constant `rates` that change at `breaks`, or a power law with this `shape` and no stated level."""

    rates: tuple[float, ...] = ()
    breaks: tuple[float, ...] = ()
    shape: float | None = None

    def __post_init__(self) -> None:
        if self.shape is not None and (self.rates or self.breaks):
            raise AnalysisError("invalid_option", "Give either shape, or rates with their breaks, but not both.")
        if (self.rates or self.breaks) and len(self.rates) != len(self.breaks) + 1:
            raise AnalysisError(
                "invalid_option", "Give one more rate than breaks: a rate before the first break, and one after each."
            )
        if any(later <= earlier for earlier, later in pairwise(self.breaks)):
            raise AnalysisError("invalid_option", "Give the breaks in increasing order, each once.")

    @property
    def is_constant(self) -> bool:
        return len(set(self.rates)) <= 1 and self.shape in (None, 1)

    def integral(self, start: Floats, stop: Floats, reference: Floats | float) -> Floats:
        """The expected failures in (start, stop] if there are rates, and otherwise a multiple of them.

        A power law is taken relative to the `reference` age, so that large ages cannot overflow.
        """
        if self.shape is not None:
            return (stop / reference) ** self.shape - (start / reference) ** self.shape
        pieces = zip(self.rates or (1.0,), pairwise((0.0, *self.breaks, np.inf)), strict=True)
        total = np.zeros(len(start))
        for rate, (low, high) in pieces:
            total += rate * (np.clip(stop, low, high) - np.clip(start, low, high))
        return total


def ends_in_failure(rows: CountingProcess) -> Flags:
    """The last row of each unit that was stopped by a failure."""
    return rows.is_last & (rows.amount > 0)


def nonterminal_failures(rows: CountingProcess) -> Floats:
    """Each row's failures, without one that ended the observation: its age is the window's end, not a point in it."""
    return rows.amount - ends_in_failure(rows)


def laplace_scores(rows: CountingProcess) -> tuple[Floats, Floats]:
    """For each unit, the sum of its failure ages about the middle of its observation, and that sum's variance.

    With no trend the ages are uniform over the unit's windows. For one window this is formula 16 of Atwood (1990).
    """
    failures, oldest = nonterminal_failures(rows), rows.stop.max()
    length, middle = rows.length / oldest, (rows.start + rows.length / 2) / oldest
    exposure = rows.total(length)[rows.unit]
    weight = length / np.where(exposure > 0, exposure, 1)
    mean = rows.total(weight * middle)[rows.unit]
    variance = rows.total(weight * ((middle - mean) ** 2 + length**2 / 12))
    return rows.total(failures * (rows.stop / oldest - mean)), rows.total(failures) * variance


def standardised(score: Floats, variance: Floats) -> Floats:
    return score / np.sqrt(np.where(variance > 0, variance, np.nan))


def laplace(rows: CountingProcess) -> TrendTest:
    """The score test of a Poisson process against a log-linear intensity. Positive if failures come late."""
    score, variance = laplace_scores(rows)
    return TrendTest.normal(float(standardised(score.sum(), variance.sum())))


@dataclass(frozen=True)
class UnitTrends:
    """Laplace's statistic for each unit alone and for the fleet without it; NaN where no failures remain."""

    own: Floats
    without: Floats
    against_rest: Floats

    @classmethod
    def of(cls, rows: CountingProcess) -> "UnitTrends":
        score, variance = laplace_scores(rows)
        rest_score, rest_variance = score.sum() - score, variance.sum() - variance
        against_rest = standardised(
            score * rest_variance - rest_score * variance, variance * rest_variance * variance.sum()
        )
        return cls(standardised(score, variance), standardised(rest_score, rest_variance), against_rest)

    def influential_unit(self, increasing: bool, alpha: float) -> int | None:
        """The unit, if any, whose trend stands out from the rest's and without which no trend is shown."""
        tested = np.count_nonzero(~np.isnan(self.own))
        if tested < 2:
            return None
        sign = 1 if increasing else -1
        unit = int(np.nanargmin(np.nan_to_num(sign * self.without, nan=np.inf)))
        vanishes = sign * self.without[unit] < -ndtri(alpha / 2)
        stands_out = sign * self.against_rest[unit] > -ndtri(alpha / tested)
        return unit if vanishes and stands_out else None


def mil_hdbk_189(rows: CountingProcess) -> TrendTest:
    """The exact chi-square test of a Poisson process against a power law. Small if failures come late."""
    n, total = nonterminal_failures(rows).sum(), _minus_log_shares(rows, NullIntensity())
    return TrendTest(2 * total, float(gammainc(n, total)), float(gammaincc(n, total)), df=2 * n)


def lewis_robinson(rows: CountingProcess) -> TrendTest:
    """Laplace's statistic scaled by the spread of the times between failures: a test of any renewal process.

    It uses the complete times within each window, since exactly these are exchangeable under renewal, and the
    variance over their permutations. For one unit with m times, that is the classical ratio of Laplace's statistic
    to the coefficient of variation, times sqrt(m / (m + 1)); without the factor, many short sequences reject too often.
    Simultaneous failures count as one.
    """
    failed, window = rows.amount > 0, rows.window
    from_new = rows.start[np.diff(window, prepend=-1) != 0] == 0
    window, age = window[failed], rows.stop[failed]
    opens = np.diff(window, prepend=-1) != 0
    complete = ~opens | from_new[window]
    between = (age - np.where(opens, 0, np.roll(age, 1)))[complete]
    times = pd.Series(between).groupby(window[complete])
    comparisons = len(between) - times.ngroups
    if comparisons < FEWEST_COMPARISONS:
        return TrendTest()
    m, mean = times.transform("size").to_numpy(), times.transform("mean").to_numpy()
    # Relative to the window's own mean, so that units with rare failures do not outweigh the rest.
    deviation = between / mean - 1
    if np.abs(deviation).max() < 1e-8:
        return TrendTest()  # equal times, but for rounding
    score = np.sum(((m - 1) / 2 - times.cumcount().to_numpy()) * deviation / m)
    z = float(score / np.sqrt(np.sum(deviation**2 * (m + 1) / (12 * m))))
    # z is a correlation times sqrt(comparisons), so a beta distribution fits its short tails better than the normal.
    half, correlation = (comparisons - 1) / 2, np.clip(z / np.sqrt(comparisons), -1, 1)
    one_permutation = np.exp(-gammaln(times.size().to_numpy() + 1).sum())
    tails = np.maximum(betainc(half, half, [(1 - correlation) / 2, (1 + correlation) / 2]), one_permutation)
    return TrendTest(z, *tails.tolist())


def unconditional(rows: CountingProcess, intensity: NullIntensity) -> TrendTest:
    """The test that the intensity is a multiple of the given one (Deshpande and Purohit 2005, section 10.6).

    Negative if failures come later than that. The number of failures is random for units stopped by time, with the
    mean that the rates give, or else the number seen. For units stopped by a failure it is fixed.
    """
    failures = nonterminal_failures(rows)
    n, by_time = failures.sum(), ~ends_in_failure(rows)[rows.is_last][rows.unit]
    z = (_minus_log_shares(rows, intensity) - n) / np.sqrt(n)
    expected = intensity.integral(rows.start, rows.stop, 1.0) if intensity.rates else failures
    return TrendTest(float(z), *mixture_tails(z, expected[by_time].sum(), failures[~by_time].sum()))


def mixture_tails(z: float, expected: float, fixed: float = 0) -> tuple[float, float]:
    """Both tails of formula 10.6.1: chi-squares mixed over a count, `fixed` + Poisson(`expected`), of at least 1."""
    mean = float(np.clip(expected, np.finfo(float).tiny, _LARGEST_MEAN))
    margin = 12 * np.sqrt(mean) + 40
    random = np.arange(max(np.floor(mean - margin), 0 if fixed else 1), mean + margin)
    weight = softmax(xlogy(random, mean) - gammaln(random + 1))
    n = fixed + random
    total = np.maximum(n + z * np.sqrt(n), 0)
    return min(float(weight @ gammainc(n, total)), 1.0), min(float(weight @ gammaincc(n, total)), 1.0)


def _minus_log_shares(rows: CountingProcess, intensity: NullIntensity) -> float:
    """The sum, over failures, of -log(the share of the unit's expected failures that had passed by then).

    Under the given intensity each share is uniform, whatever the gaps, so the terms are standard exponential.
    """
    failures, end = nonterminal_failures(rows), rows.stop[rows.is_last][rows.unit]
    passed = rows.running(intensity.integral(rows.start, rows.stop, np.where(end > 0, end, 1)))
    log_passed = np.log(np.maximum(passed, np.finfo(float).tiny))
    return float(failures @ (log_passed[rows.is_last][rows.unit] - log_passed))


def _ages_about_the_mean(rows: CountingProcess) -> tuple[Floats, Floats, float]:
    """Each row's stop and middle, and the variance of age over all time observed, as `laplace_scores` scales them."""
    length, stop = rows.length / rows.stop.max(), rows.stop / rows.stop.max()
    mean = np.average(stop - length / 2, weights=length)
    middle = stop - length / 2 - mean
    return stop - mean, middle, float(np.average(middle**2 + length**2 / 12, weights=length))


def needs_pooling(rows: CountingProcess) -> bool:
    """Comparing a unit only with itself is safest, but says little if each is seen briefly, or until it fails."""
    within = laplace_scores(rows)[1].sum()
    return rows.units >= _FEWEST_UNITS_POOLED and within < 0.4 * rows.amount.sum() * _ages_about_the_mean(rows)[2]


def pooled_laplace(rows: CountingProcess) -> TrendTest:
    """Old units against young ones, with the spread between units as the variance if that is the greater."""
    stop, middle, variance = _ages_about_the_mean(rows)
    n = rows.amount.sum()
    scores = rows.total(rows.amount * stop - n * rows.length / rows.length.sum() * middle)
    return TrendTest.normal(scores.sum() / np.sqrt(max(scores @ scores, n * variance)))
