"""How far counts stray from their expectation: more than Poisson counts, if failures come in clusters or in spells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc, exprel, gammainc, gammaln, softmax

from analytics.columns import Floats
from analytics.decisions.changes.rates import Fit

# Before the counts are seen, it is even odds that they are Poisson. If not, the dispersion is log-uniform.
_DISPERSIONS = np.append(1, np.geomspace(1.05, 2000, 80))
_LOG_PRIOR = np.log(np.append(80, np.ones(80)))
_DAYS = (7, 28, 91)
# A longer stretch is the measure only if it is this clearly more scattered, since there are fewer of them to go by.
_CLEARLY, _FEWEST_STRETCHES = 0.02, 4


@dataclass(frozen=True)
class Scatter:
    """`weights` is the posterior of the dispersion: a count's variance over its mean."""

    weights: Floats

    @classmethod
    def of(cls, fit: Fit, failures: Floats | None = None, *, slow: bool = True) -> Self:
        """From how neighbouring weeks share their failures, which a change that the fit lacks hardly disturbs. With
        `slow`, also from months and quarters. `failures` stand in for those that were fitted.
        """
        kept = fit.expected > 1e-9 * fit.expected.max()
        seen, due = (fit.cells.counts if failures is None else failures)[kept], fit.expected[kept]
        widths = sorted({max(round(days / fit.cells.length), 1) for days in (_DAYS if slow else _DAYS[:1])})
        found, free = _between_neighbours(seen, due, used := widths[0])
        for width in widths[1:]:
            wider, fewer = _between_neighbours(seen, due, width)
            if fewer >= _FEWEST_STRETCHES and chdtrc(fewer, fewer * wider / max(found, 1)) < _CLEARLY:
                found, free, used = wider, fewer, width
        # The estimate has about a gamma law. Few clusters say little, however many weeks they are spread over.
        shape = 1 / (2 / free + 2 * (_DISPERSIONS - 1) / max(seen.sum(), 1))
        ratio = shape * max(found, 0.8) / _DISPERSIONS
        weights = softmax(_LOG_PRIOR + shape * np.log(ratio) - ratio - gammaln(shape) + _spread(seen, used))
        return cls(weights)

    @property
    def dispersion(self) -> float:
        return float(np.exp(self.weights @ np.log(_DISPERSIONS)))

    def p_of_gain(self, gain: float, more: float = 0.0) -> float:
        """Of a gain in score by one parameter. `more` adds to the dispersion."""
        return float(self.weights @ chdtrc(1, max(gain, 0) * self.dispersion / (_DISPERSIONS + more)))


def _spread(seen: Floats, width: int) -> Floats:
    """The log chance, at each dispersion, of clusters enough for every stretch that has a failure.

    A negative binomial count is a Poisson number of clusters, whose mean size is (dispersion - 1) / log(dispersion).
    """
    struck = np.count_nonzero(np.add.reduceat(seen, np.arange(0, len(seen), width)))
    clusters = seen.sum() / exprel(np.log(_DISPERSIONS))
    return np.asarray(np.log(np.clip(2 * gammainc(max(struck, 1), clusters), 1e-300, 1)))


def _between_neighbours(seen: Floats, due: Floats, width: int) -> tuple[float, float]:
    """The dispersion of stretches of so many rows, and its degrees of freedom."""
    if len(seen) < 2 * width:
        return 1.0, 1e-3
    seen, due = (np.convolve(each, np.ones(width), "valid") for each in (seen, due))
    both, mean = seen[width:] + seen[:-width], due[width:] + due[:-width]
    share = due[width:] / mean
    spread = share * (1 - share)
    if not both @ spread:
        return 1.0, 1e-3
    pairs = (mean @ spread) ** 2 / np.sum((mean * spread) ** 2)
    return float(np.sum((seen[width:] - share * both) ** 2) / (both @ spread)), float(pairs / (width + 0.5))
