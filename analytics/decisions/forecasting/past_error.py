"""How far a forecast may be out beyond what chance explains, judged by the errors of the same procedure before.

A count is taken to be Poisson about the forecast times a random multiplier. The multiplier's relative spread has a
posterior on a grid, so that a short track record leaves limits wider than a long one with the same errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtri

from analytics.columns import Floats
from analytics.decisions.forecasting.drift import Drift
from analytics.decisions.forecasting.futures import MOST_FAILURES
from analytics.decisions.forecasting.track_record import MONTHS_TRIED, TrackRecord
from analytics.models.posterior import evenly

_SPREADS = np.linspace(0, 1.5, 76)
# Beyond the months tried, the spread grows as this power of the time ahead.
_GROWTH = 1 / 3
_NEIGHBOURS = 2
_MOST_VARIANCE = 25.0


@dataclass(frozen=True)
class PastError:
    """`response` is the share of a change in the hazard that shows in the count, and narrows the prior."""

    track: TrackRecord | None
    drift: Drift
    response: float

    def of_total(self, months: int, size: int) -> Floats:
        """Equally likely spreads, for the failures of so many months together."""
        if not (track := self.track):
            return self._quantiles(np.zeros(len(_SPREADS)), size)
        tried = track.months_shown(min(months, MONTHS_TRIED))
        spreads = self._of_total(tried, size)
        if months <= MONTHS_TRIED or tried < MONTHS_TRIED:
            return spreads * (months / tried) ** _GROWTH
        # Where a year's errors were no greater than a quarter's, they came of good and bad spells, and do not grow.
        ratio = (spreads.mean() + 1e-9) / (self._of_total(MONTHS_TRIED // 4, size).mean() + 1e-9)
        return spreads * (months / tried) ** float(np.clip(np.log(ratio) / np.log(4), 0, _GROWTH))

    def _of_total(self, months: int, size: int) -> Floats:
        assert self.track
        counts = (each[:, :months].sum(axis=1, keepdims=True) for each in (self.track.observed, self.track.expected))
        return self._quantiles(self._evidence(next(counts), next(counts), months), size)

    def of_month(self, month: int, size: int) -> Floats:
        """The same for one month alone, counted from 1."""
        if not (track := self.track):
            return self._quantiles(np.zeros(len(_SPREADS)), size)
        tried = track.months_shown(min(month, MONTHS_TRIED))
        near = slice(max(tried - 1 - _NEIGHBOURS, 0), min(tried + _NEIGHBOURS, MONTHS_TRIED))
        evidence = self._evidence(track.observed[:, near], track.expected[:, near], near.stop - near.start)
        return self._quantiles(evidence, size) * (month / tried) ** _GROWTH

    def _evidence(self, observed: Floats, expected: Floats, months: int) -> Floats:
        """Negative binomial log-likelihoods. Trials that cover the same months share one weight, and each counts by
        the share of today's failures that it had to go on.
        """
        assert self.track
        track, expected = self.track, np.maximum(expected, 1e-9)
        weight = min(track.apart / months, 1.0) * track.monthly.cumsum()[::-1][track.ago] / track.monthly.sum()
        size = 1 / (_SPREADS[:, None, None] ** 2 + track.variance[:, None] + 1e-9)
        each = (
            gammaln(size + observed)
            - gammaln(size)
            - size * np.log1p(expected / size)
            - observed * np.log(size + expected)
        )
        return np.asarray(np.nansum(each, axis=2) @ weight)

    def _quantiles(self, evidence: Floats, size: int) -> Floats:
        """The prior is that the model is right, or else gamma of shape 2."""
        prior = _SPREADS * np.exp(-_SPREADS / (self.drift.likeliest_error * self.response))
        right = self.drift.chance_of_no_error
        prior *= (1 - right) / prior.sum()
        prior[0] += right
        posterior = np.cumsum(prior * np.exp(evidence - evidence.max()))
        return _SPREADS[np.searchsorted(posterior, evenly(size) * posterior[-1])]


def multipliers(variance: Floats | float, spreads: Floats, rng: np.random.Generator) -> Floats:
    """Of counts, a row for each future: lognormal for doubt about the parameters, and gamma for the model's error."""
    if not (np.any(variance) or spreads.any()):
        return np.ones(spreads.shape)
    spreads = rng.permutation(spreads)
    size = 1 / np.maximum(spreads, 1e-4) ** 2
    doubt = np.sqrt(np.minimum(variance, _MOST_VARIANCE)) * rng.permutation(ndtri(evenly(len(spreads))))[:, None]
    return np.asarray(np.exp(doubt) * np.where(spreads > 0, rng.gamma(size) / size, 1.0))


def rescaled(counts: Floats, mean: Floats | float, multiplier: Floats, rng: np.random.Generator) -> Floats:
    """Counts with their mean multiplied: thinned, or joined by further Poisson failures."""
    if (multiplier == 1).all():
        return counts
    kept = rng.binomial(np.minimum(counts, MOST_FAILURES).astype(np.int64), np.minimum(multiplier, 1))
    return np.asarray(
        kept + rng.poisson(np.minimum(np.maximum(multiplier - 1, 0) * mean, MOST_FAILURES), counts.shape), dtype=float
    )
