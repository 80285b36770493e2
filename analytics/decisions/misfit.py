"""Whether failures fall at the ages where a fitted model expects them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from analytics.columns import Floats
from analytics.lifetimes import Lifetimes
from analytics.models.curves import HazardCurve, LifeDistribution

_FAILURES_A_BAND = 8
_MOST_BANDS = 6
_WITHIN = (np.arange(16) + 0.5) / 16


class Misfit(NamedTuple):
    """The band of ages from `young` to `old` is the one that is most out. `worst` is the greatest relative error."""

    p: float = math.nan
    worst: float = math.nan
    young: float = math.nan
    old: float = math.nan
    expected: float = math.nan
    seen: float = math.nan

    @property
    def is_poor(self) -> bool:
        """A large fleet shows up departures too small to matter."""
        return self.p < 0.01 and self.worst > 0.1


def misfit(table: Lifetimes, curve: HazardCurve, shape_fixed: bool, risk: Floats | float = 1.0) -> Misfit:
    """The chi-square test of Hjort (1990) over bands of age, which allows for a Weibull's estimated parameters.

    For another distribution it allows only for the level, and so errs towards the model. `risk` multiplies each row's
    hazard, and needs exact ages above 0.
    """
    start, stop, weight, failures = _on_hazard_scale(table if table.time.all() else table.subset(table.time > 0), curve)
    weight = weight * risk
    if not failures.any():
        return Misfit()
    cuts = _cuts(stop[failures > 0], failures[failures > 0])
    if len(cuts) < 2:
        return Misfit()
    seen = np.bincount(np.searchsorted(cuts, stop), failures, len(cuts) + 1)
    # The exposure below each cut, weighted by 1, by log hazard and by its square: the scores of level and shape.
    ends, signs = np.append(stop, start[start > 0]), np.append(weight, -weight[start > 0])
    bands, at_cuts = np.searchsorted(cuts, ends), _integrals(cuts)
    whole = np.array([np.bincount(bands, signs * each, len(cuts) + 1) for each in _integrals(ends)]).cumsum(axis=1)
    passing = signs.sum() - np.bincount(bands, signs, len(cuts) + 1).cumsum()[:-1]
    below = whole + np.pad(at_cuts * passing, ((0, 0), (0, 1)))
    expected, tilted, squared = np.diff(below, prepend=0.0)
    if not (np.isfinite(below).all() and (expected > 0).all()):
        return Misfit()
    free = 2 if isinstance(curve, LifeDistribution) and curve.is_weibull and not shape_fixed else 1
    scores = np.array([expected, tilted])[:free]
    information = np.array([[expected.sum(), tilted.sum()], [tilted.sum(), squared.sum()]])[:free, :free]
    covariance = np.diag(expected) - scores.T @ np.linalg.pinv(information) @ scores
    excess = (seen - expected)[1:]
    statistic = excess @ np.linalg.pinv(covariance[1:, 1:]) @ excess
    band = int(np.argmax(xlogy(seen, seen / expected) - seen + expected))
    young, old = curve.age_at(np.array([start.min(), *cuts, stop.max()])[band : band + 2]).tolist()
    worst = float(np.abs(seen / expected - 1).max())
    return Misfit(float(chdtrc(len(cuts), statistic)), worst, young, old, expected[band], seen[band])


def _on_hazard_scale(table: Lifetimes, curve: HazardCurve) -> tuple[Floats, Floats, Floats, Floats]:
    """Each stretch at risk, its units and its failures. One found by inspection is spread over its interval."""
    start, stop, vague = curve.cumulative_hazard(table.entry), curve.cumulative_hazard(table.time), table.in_interval
    good = curve.cumulative_hazard(table.last_good[vague])[:, None]
    spread = (good - np.log1p(_WITHIN * np.expm1(good - stop[vague, None]))).ravel()
    parts = np.repeat(table.count[vague] / len(_WITHIN), len(_WITHIN))
    return (
        np.append(start[~vague], np.repeat(start[vague], len(_WITHIN))),
        np.append(stop[~vague], spread),
        np.append(table.count[~vague], parts),
        np.append((table.count * table.event)[~vague], parts),
    )


def _cuts(hazard: Floats, failures: Floats) -> Floats:
    """Bands with equal numbers of failures, cut midway between ages so that rounded ages fall on the right side."""
    distinct, which = np.unique(hazard, return_inverse=True)
    running = np.bincount(which, failures).cumsum()
    bands = min(int(running[-1]) // _FAILURES_A_BAND, _MOST_BANDS)
    last = np.unique(np.searchsorted(running, running[-1] * np.arange(1, bands) / max(bands, 1)))
    last = last[last < len(distinct) - 1]
    return np.asarray((distinct[last] + distinct[last + 1]) / 2)


def _integrals(hazard: Floats) -> Floats:
    """Of 1, log h and its square, from 0."""
    once = xlogy(hazard, hazard)
    return np.array([hazard, once - hazard, xlogy(once, hazard) - 2 * once + 2 * hazard])
