"""The likelihood ratio in fleets simulated from the best fit at one restoration, or at a constant rate."""

from collections.abc import Sequence

import numpy as np

from analytics.columns import TIE_TOLERANCE, Floats, Indices
from analytics.repairable.kijima import FEWEST_FAILURES, Profile, best_at
from analytics.repairable.spells import Spells
from analytics.repairable.virtual_age import Likelihood

MOST_SIMULATED_SPELLS = 2000
# Simulated fleets are scanned at these values of q only, and so are the data when compared with them.
_SCAN = np.array([0, 0.002, 0.015, 0.06, 0.17, 0.35, 0.6, 0.82, 0.95, 1])
_BATCH = 34
_FAR_AGE = 1e50


def constant_height(spells: Spells, firsts: Indices) -> Floats:
    """The log-likelihood of each fleet under a constant rate."""
    failures, exposure = (np.add.reduceat(values, firsts) for values in (spells.failed.astype(float), spells.length))
    return failures * (np.log(failures / exposure) - 1)


def excesses(spells: Spells, q: float | None, most: int, enough: int, nearby: Sequence[float] = ()) -> Floats:
    """By how much each fleet's deviance exceeds that of the data, under the best fit at q; None is a constant rate.

    Drawing stops after `most` fleets, or at the last of `enough` that are as extreme as the data (Besag and Clifford
    1991). None are drawn if the null has no finite fit. The values `nearby` are scanned too.
    """
    shape, scale = (1.0, spells.length.sum() / spells.failures) if q is None else _weibull_at(spells, q)
    if len(spells.stop) > MOST_SIMULATED_SPELLS or not 0 < scale < np.inf:
        return np.zeros(0)
    scan = np.union1d(_SCAN, np.clip([*nearby, q or 0.0], 0, 1))

    def gains(fleets: Spells, firsts: Indices) -> Floats:
        """How far the best of the other values of q lies above the null; negative if it is below."""
        height = Likelihood.of(fleets, scan, firsts).best_shape(shape, 0.03)[1]
        if q is None:
            return height.max(axis=0) - constant_height(fleets, firsts)
        return height[scan != q].max(axis=0) - height[scan == q][0]

    seen = gains(spells, np.zeros(1, dtype=np.intp))[0]
    # One seed for all data would tilt every p the same way. This one is blind to row order and the unit of age.
    rng = np.random.default_rng([spells.failures, round(abs(seen) * 1000)])
    found = np.zeros(0)
    for _ in range(most):
        fleets, firsts = simulate(spells, 1.0 if q is None else q, shape, scale, rng)
        if firsts.size:
            found = np.append(found, 2 * (gains(fleets, firsts) - seen))[:most]
        if len(as_large := np.flatnonzero(found >= 0)) >= enough:
            return found[: as_large[enough - 1] + 1]
        if len(found) == most:
            break
    return found


def _weibull_at(spells: Spells, q: float) -> tuple[float, float]:
    """The best shape and scale. The scale is NaN if the shape is boundless."""
    fit = Profile(spells, np.array([q]), *best_at(spells, np.array([q])))
    return float(fit.shape[0]), fit.scale(0)


def simulate(spells: Spells, q: float, shape: float, scale: float, rng: np.random.Generator) -> tuple[Spells, Indices]:
    """Fleets whose repairs leave the share q, and where each begins; only those that could be fitted.

    Each run of spells is drawn afresh from its start to its end, or to as many failures if a failure ended it. Repairs
    before a run count as one.
    """
    opens = np.flatnonzero(np.diff(spells.run, prepend=-1))
    closes = np.append(opens[1:], len(spells.run)) - 1
    oldest, by_failure = spells.stop.max(), spells.failed[closes]
    plan = np.array(
        [
            spells.repaired[opens] / oldest,
            spells.start[opens] / oldest,
            np.where(by_failure, _FAR_AGE, spells.stop[closes] / oldest),
            np.where(by_failure, closes - opens + 1, np.inf),
        ]
    )
    # Sorted, so that the names of the units change nothing.
    repaired, age, end, quota = np.tile(plan[:, np.lexsort(plan)], _BATCH)
    run, log_scale = np.arange(len(age)), np.log(scale) - np.log(oldest)
    virtual = age - (1 - q) * repaired
    drawn: list[Floats] = []
    room = _BATCH * (5 * len(spells.run) + 50)
    while run.size and room > 0:
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.logaddexp(shape * (np.log(virtual) - log_scale), np.log(rng.standard_exponential(len(run))))
            wait = np.maximum(np.exp(log_scale + hazard / shape) - virtual, TIE_TOLERANCE * age + 1 / _FAR_AGE)
        stop = np.minimum(age + wait, end[run])
        failed = stop < end[run]
        drawn.append(np.array([run, np.full(len(run), len(drawn)), repaired, age, stop, failed]))
        going = failed & (len(drawn) < quota[run])
        virtual = q * (stop if spells.model == "kijima-1" else virtual + wait)[going]
        run, repaired, age, room = run[going], stop[going], stop[going], room - len(run)

    rows = np.hstack(drawn)
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    fleet = rows[0].astype(np.intp) // len(opens)
    kept = np.bincount(fleet, rows[5])[fleet] >= FEWEST_FAILURES
    run, rank = rows[:2, kept].astype(np.intp)
    repaired, start, stop, failures = rows[2:, kept]
    fleets = Spells(spells.model, run, rank, run, repaired, start, stop, failures > 0)
    return fleets, np.flatnonzero(np.diff(fleet[kept], prepend=-1))
