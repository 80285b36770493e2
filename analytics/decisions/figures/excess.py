"""Whether a count is too high for its exposure, judged by other counts and by how much those scatter."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammaln, softmax

from analytics.columns import Floats

# One or two events may be dead-on-arrival parts, or the same event recorded twice.
FEWEST_EVENTS = 3
# Before the counts are seen, it is even odds that true rates do not differ at all. If they do, their coefficient of
# variation is taken as log-uniform from 5% to 100%.
_VARIANCES = np.append(0, np.geomspace(0.05, 1, 24) ** 2)
_LOG_PRIOR = np.log(np.append(24, np.ones(24)))


class Excess(NamedTuple):
    """`p` is corrected for the number of tests. `others` is the number that it was compared with."""

    name: str
    observed: float
    exposure: float
    expected: float
    others: int
    p: float


def moments(events: Floats, exposure: Floats) -> Floats:
    """One row for each count. Sums of these rows describe a set of counts."""
    powers = [np.ones(len(events)), events, exposure, events**2, events * exposure, exposure**2, exposure**4]
    return np.column_stack(powers)


def exact_p(events: Floats, exposure: Floats, others: Floats) -> Floats:
    """The chance of so many or more at one common rate: binomial, given the total (Przyborowski and Wilenski 1940)."""
    _, total, base, *_ = others.T
    return np.where(events > 0, betainc(np.maximum(events, 1), total + 1, exposure / (exposure + base)), 1.0)


def scattered_p(events: Floats, exposure: Floats, others: Floats) -> Floats:
    """The same chance if true rates differ as the others' seem to, by a gamma law. It is never below `exact_p`.

    The exact tail is also that of a negative binomial law, which the variance of the rates widens. A few counts say
    little about that variance, so the tail is averaged over the values that they leave plausible.
    """
    _, total, base, _, _, base_squares, _ = others.T[..., None]
    # The scatter also blurs the others' mean rate, which is then more often underestimated than not.
    blur = _VARIANCES * base_squares / base**2
    shape = 1 / (1 / (total + 1) + _VARIANCES + blur)
    mean = (total + 1) * exposure[:, None] / base * (1 + blur)
    tails = betainc(np.maximum(events, 1)[:, None], shape, mean / (mean + shape))
    return np.maximum((tails * _plausibility(others)).sum(axis=1), exact_p(events, exposure, others))


def _plausibility(others: Floats) -> Floats:
    """The posterior of each variance, given the sum of squared residuals, whose law is matched by a gamma law."""
    size, total, base, squares, products, base_squares, base_fourths = others.T[..., None]
    rate, events = total / base, np.maximum(total, 1)
    weight, effective_size = base_squares / base**2, base_squares**2 / np.maximum(base_fourths, 1e-300)
    free = np.maximum(1 - weight, 1e-6)
    expected = (events + _VARIANCES * events**2 * weight) * free
    kurtosis = 6 * _VARIANCES + free * effective_size / expected
    shape = np.maximum(effective_size, 1) * free / (2 + kurtosis * free)
    # Counts that agree better than chance allows are no further evidence that the rates agree.
    seen = np.maximum(squares - 2 * rate * products + rate**2 * base_squares, expected[:, :1] / 2)
    ratio = shape * seen / expected
    return np.asarray(softmax(_LOG_PRIOR + (size > 1) * (shape * np.log(ratio) - ratio - gammaln(shape)), axis=1))
