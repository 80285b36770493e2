"""Bounds on the reliability of a coherent system (Deshpande and Purohit 2005, sections 2.7 and 2.9)."""

import numpy as np
import pandas as pd
from scipy.special import gammaincc, gammaln, lambertw

from analytics.columns import Floats
from analytics.decisions.systems.modules import Module, Sets
from analytics.decisions.systems.outlook import Outlook


def bounds(system: Module, outlook: Outlook, horizon: float, cuts: Sets | None, paths: Sets | None) -> pd.DataFrame:
    """`cuts` and `paths` are None unless all are known."""
    works, fails = (each[:, 0] for each in outlook.estimate(np.array([horizon])))
    rows = [
        ("series-parallel", works.prod(), 1 - fails.prod()),
        ("cuts-paths", _none_whole(cuts, fails), 1 - _none_whole(paths, works)),
    ]
    shape, log_scale = outlook.curves.shape[:, 0], outlook.curves.log_scale[:, 0]
    if (ageing := shape >= 1).any():
        use, met = outlook.parts.usage * horizon, outlook.curves[:, 0].cumulative_hazard(outlook.age)
        for name, pair in (
            ("mean-life", _by_mean(use / _mean_remaining(shape, log_scale, met))),
            ("median-life", _by_median(use / _median_remaining(shape, log_scale, met, outlook.age))),
        ):
            each = np.where(ageing[:, None], np.stack(pair, axis=1), works[:, None])
            lower, upper = system.chances(each, 1 - each)[0]
            rows.append((name, lower, upper))
    return pd.DataFrame(rows, columns=["bound", "lower", "upper"])


def _none_whole(sets: Sets | None, chance: Floats) -> float:
    """The chance that no set has all its members struck, if the sets were independent."""
    return np.nan if sets is None else float(np.prod([1 - chance[list(rows)].prod() for rows in sets]))


def _by_mean(lives: Floats) -> tuple[Floats, Floats]:
    """Barlow and Marshall's bounds for a rising hazard, at so many mean lives.

    Beyond the mean, the book takes the exponential of that mean as an upper bound. It is none: a Weibull of shape 2
    has 46% left at its mean, against 37%. The true bound is the root below 1 of s = exp(-lives (1 - s)).
    """
    root = -lambertw(-lives * np.exp(-lives)).real / lives
    return np.where(lives < 1, np.exp(-lives), 0.0), np.where(lives > 1 + 1e-6, np.nan_to_num(root), 1.0)


def _by_median(lives: Floats) -> tuple[Floats, Floats]:
    """Before the median, survival is at least that of the exponential with the same median; after it, at most."""
    return np.where(lives <= 1, 0.5**lives, 0.0), np.where(lives >= 1, 0.5**lives, 1.0)


def _mean_remaining(shape: Floats, log_scale: Floats, met: Floats) -> Floats:
    power = 1 / shape
    near = met + gammaln(power) + np.log(gammaincc(power, met))
    far = (power - 1) * np.log(met) + np.log1p((power - 1) / met * (1 + (power - 2) / met))
    return np.asarray(power * np.exp(log_scale + np.where(met < 600, near, far)))


def _median_remaining(shape: Floats, log_scale: Floats, met: Floats, age: Floats) -> Floats:
    from_new = np.exp(log_scale) * (met + np.log(2)) ** (1 / shape) - age
    return np.where(met > 1, age * np.expm1(np.log1p(np.log(2) / met) / shape), from_new)
