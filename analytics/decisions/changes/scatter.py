"""How far counts stray from their expectation: more than Poisson counts, if failures come in clusters or in spells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc, gammaln, softmax

from analytics.columns import Floats
from analytics.decisions.changes.rates import Fit

# Before the counts are seen, it is even odds that they are Poisson. If not, the dispersion is log-uniform.
_DISPERSIONS = np.append(1, np.geomspace(1.05, 2000, 80))
_LOG_PRIOR = np.log(np.append(80, np.ones(80)))
_DAYS = (7, 28, 91)
# A longer stretch is the measure only if it is this clearly more scattered, since there are fewer of them to go by.
_CLEARLY, _FEWEST_STRETCHES = 0.02, 4
# It is two to one against good and bad spells of about a month. The coefficient of variation of their rates is about
# log-uniform up to a third, and seldom more: a year of records could not rule out wilder ones, and no step would count.
_SPELL_VARIANCES = np.append(0, np.geomspace(0.07, 1, 14) ** 2)
_SPELL_LOG_PRIOR = np.log(np.r_[20, np.ones(9), np.geomspace(0.3, 0.01, 5)])
# Neighbouring stretches of so many weeks show about this share of the variance that they add.
_SHOWN = {4: 0.5, 13: 0.85}


@dataclass(frozen=True)
class Scatter:
    """`weights` is the posterior of the `dispersions`: the variance of a long stretch's count over its mean."""

    dispersions: Floats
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
        # The estimate has about a gamma law. Few clusters say little, however many weeks they are spread over, but
        # there is one for every stretch or two that has a failure.
        struck = max(int(np.count_nonzero(np.add.reduceat(seen, np.arange(0, len(seen), used)))), 1)
        shape = 1 / (2 / free + 2 * np.minimum((_DISPERSIONS - 1) / max(seen.sum(), 1), 2 / struck))
        ratio = shape * max(found, 0.8) / _DISPERSIONS
        weights = softmax(_LOG_PRIOR + shape * np.log(ratio) - ratio - gammaln(shape))
        plain = cls(_DISPERSIONS, weights)
        return plain._with_spells(seen, due, used, fit) if slow and fit.cells.length == _DAYS[0] else plain

    def _with_spells(self, seen: Floats, due: Floats, used: int, fit: Fit) -> Self:
        """Spells hardly show from one week to the next, and would pass for steps. `used` is the width so far."""
        known, added, logs = self.dispersion, _SPELL_VARIANCES * in_a_month(fit), _SPELL_LOG_PRIOR.copy()
        for width, share in _SHOWN.items():
            found, free = _between_neighbours(seen, due, width)
            # Each step, with its date, has taken up some of the scatter, and so has the season at its own scale.
            left = max(1 - (2 * len(fit.steps) + fit.form.waves * (width > 4)) * width / len(seen), 0.5)
            found, free = found / left, free * left
            ratio = max(found, 0.8) / (known + added * max(share - _SHOWN.get(used, 0), 0.15))
            logs += free / 2 * (np.log(ratio) - ratio)
        weights = np.outer(self.weights, softmax(logs))
        matter = weights > 1e-12
        return type(self)(np.add.outer(self.dispersions, added)[matter], weights[matter])

    @property
    def dispersion(self) -> float:
        return float(np.exp(self.weights @ np.log(self.dispersions)))

    def p_of_gain(self, gain: float) -> float:
        """Of a gain in score by one parameter."""
        return float(self.weights @ chdtrc(1, gain * self.dispersion / self.dispersions))

    def p_between(self, without: Sequence[Fit], full: Sequence[Fit], more: float = 0.0, added: int = 1) -> float:
        """Of each parameter that the `full` fits have `added`. Each dispersion, with `more`, picks its own forms."""
        before, after = (
            np.min([each.deviance / (self.dispersions + more) + each.cost for each in tried], axis=0)
            for tried in (without, full)
        )
        return float(self.weights @ chdtrc(1, np.maximum(before - after, 0) / added))


def in_a_month(fit: Fit) -> float:
    """The failures expected in the month of a typical failure."""
    return float(30 / fit.cells.length * fit.expected @ fit.expected / fit.expected.sum())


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
