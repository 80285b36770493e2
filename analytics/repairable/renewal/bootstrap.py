"""The likelihood ratio in fleets simulated from the best fit at one restoration, or at a constant rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from analytics.columns import TIE_TOLERANCE, Floats, Indices
from analytics.critical_points import FEWEST_BEYOND, accepted_deviance
from analytics.repairable.renewal.profile import FEWEST_FAILURES, Profile, best_at
from analytics.repairable.renewal.virtual_age import RepairCycles, VirtualAgeLikelihood

MOST_SIMULATED_SPELLS = 2000
# Simulated fleets are scanned at these values of q only, and so are the data when compared with them.
_SCAN = np.array([0, 0.002, 0.015, 0.06, 0.17, 0.35, 0.6, 0.82, 0.95, 1])
_BATCH = 34
_FAR_AGE = 1e50
# If so few of all the fleets are expected to be as extreme as the data, simulation is too coarse to measure p.
_BEYOND_REACH = 0.2
Stretches = list[tuple[float, float]]
# As shares of the width of the usual limits: about one and two standard errors to either side.
_NEARBY = np.array([-0.5, -0.25, 0.25, 0.5])


def constant_log_likelihood(cycles: RepairCycles, firsts: Indices) -> Floats:
    """The log-likelihood of each fleet under a constant rate."""
    failures, exposure = (np.add.reduceat(values, firsts) for values in (cycles.failed.astype(float), cycles.length))
    return failures * (np.log(failures / exposure) - 1)


def excesses(cycles: RepairCycles, q: float | None, most: int, enough: int, nearby: Sequence[float] = ()) -> Floats:
    """By how much each fleet's deviance exceeds that of the data, under the best fit at q; None is a constant rate.

    Drawing stops after `most` fleets, or at the last of `enough` that are as extreme as the data (Besag and Clifford
    1991). None are drawn if the null has no finite fit. The values `nearby` are scanned too.
    """
    shape, scale = (1.0, cycles.length.sum() / cycles.failures) if q is None else _weibull_at(cycles, q)
    if len(cycles.stop) > MOST_SIMULATED_SPELLS or not 0 < scale < np.inf:
        return np.zeros(0)
    scan = np.union1d(_SCAN, np.clip([*nearby, q or 0.0], 0, 1))

    def gains(fleets: RepairCycles, firsts: Indices) -> Floats:
        """How far the best of the other values of q lies above the null; negative if it is below."""
        log_likelihood = VirtualAgeLikelihood.of(fleets, scan, firsts).best_shape(shape, 0.03)[1]
        if q is None:
            return log_likelihood.max(axis=0) - constant_log_likelihood(fleets, firsts)
        return log_likelihood[scan != q].max(axis=0) - log_likelihood[scan == q][0]

    seen = gains(cycles, np.zeros(1, dtype=np.intp))[0]
    # One seed for all data would tilt every p the same way. This one is blind to row order and the unit of age.
    rng = np.random.default_rng([cycles.failures, round(abs(seen) * 1000)])
    found = np.zeros(0)
    for _ in range(most):
        fleets, firsts = simulate(cycles, 1.0 if q is None else q, shape, scale, rng)
        if firsts.size:
            found = np.append(found, 2 * (gains(fleets, firsts) - seen))[:most]
        if len(as_large := np.flatnonzero(found >= 0)) >= enough:
            return found[: as_large[enough - 1] + 1]
        if len(found) == most:
            break
    return found


def _weibull_at(cycles: RepairCycles, q: float) -> tuple[float, float]:
    """The best shape and scale. The scale is NaN if the shape is boundless."""
    fit = Profile(cycles, np.array([q]), *best_at(cycles, np.array([q])))
    return float(fit.shape[0]), fit.scale(0)


def simulate(
    cycles: RepairCycles, q: float, shape: float, scale: float, rng: np.random.Generator
) -> tuple[RepairCycles, Indices]:
    """Fleets whose repairs leave the share q, and where each begins; only those that could be fitted.

    Each run of cycles is drawn afresh from its start to its end, or to as many failures if a failure ended it. Repairs
    before a run count as one.
    """
    opens = np.flatnonzero(np.diff(cycles.run, prepend=-1))
    closes = np.append(opens[1:], len(cycles.run)) - 1
    oldest, by_failure = cycles.stop.max(), cycles.failed[closes]
    plan = np.array(
        [
            cycles.repaired[opens] / oldest,
            cycles.start[opens] / oldest,
            np.where(by_failure, _FAR_AGE, cycles.stop[closes] / oldest),
            np.where(by_failure, closes - opens + 1, np.inf),
        ]
    )
    # Sorted, so that the names of the units change nothing.
    repaired, age, end, quota = np.tile(plan[:, np.lexsort(plan)], _BATCH)
    run, log_scale = np.arange(len(age)), np.log(scale) - np.log(oldest)
    virtual = age - (1 - q) * repaired
    drawn: list[Floats] = []
    room = _BATCH * (5 * len(cycles.run) + 50)
    while run.size and room > 0:
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.logaddexp(shape * (np.log(virtual) - log_scale), np.log(rng.standard_exponential(len(run))))
            wait = np.maximum(np.exp(log_scale + hazard / shape) - virtual, TIE_TOLERANCE * age + 1 / _FAR_AGE)
        stop = np.minimum(age + wait, end[run])
        failed = stop < end[run]
        drawn.append(np.array([run, np.full(len(run), len(drawn)), repaired, age, stop, failed]))
        going = failed & (len(drawn) < quota[run])
        virtual = q * (stop if cycles.model == "kijima-1" else virtual + wait)[going]
        run, repaired, age, room = run[going], stop[going], stop[going], room - len(run)

    rows = np.hstack(drawn)
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    fleet = rows[0].astype(np.intp) // len(opens)
    kept = np.bincount(fleet, rows[5])[fleet] >= FEWEST_FAILURES
    run, rank = rows[:2, kept].astype(np.intp)
    repaired, start, stop, failures = rows[2:, kept]
    fleets = RepairCycles(cycles.model, run, rank, run, repaired, start, stop, failures > 0)
    return fleets, np.flatnonzero(np.diff(fleet[kept], prepend=-1))


@dataclass(frozen=True)
class RepairTest:
    """`simulations` is 0 if p comes from the large-sample distribution."""

    statistic: float
    p: float
    simulations: int = 0


def repair_tests(profile: Profile, simulations: int) -> dict[str, RepairTest]:
    """In large samples a test at an end of q's range has half its mass at 0 and half chi-square (Self and Liang 1987).

    A constant rate fits every q, so that p is never taken as smaller than the one for a constant rate. This in turn is
    Davies's (1987) bound for a parameter that exists only under the alternative.
    """
    cycles = profile.cycles
    constant = float(constant_log_likelihood(cycles, np.zeros(1, dtype=np.intp))[0])
    gain = 2 * np.maximum(profile.log_likelihood - constant, 0)
    variation = np.abs(np.diff(np.sign(profile.shape - 1) * np.sqrt(gain))).sum()
    p_constant = min(chdtrc(1, gain.max()) + variation * np.exp(-gain.max() / 2) / np.sqrt(2 * np.pi), 1)

    tests = {}
    for name, place in (("minimal-repair", -1), ("perfect-repair", 0), ("constant-rate", None)):
        statistic = 2 * (profile.maximum - (constant if place is None else profile.log_likelihood[place]))
        if statistic < 4 * profile.noise:
            tests[name] = RepairTest(0.0, 1.0)
            continue
        p = p_constant if place is None else max(chdtrc(1, statistic) / 2, p_constant)
        tests[name] = RepairTest(float(statistic), float(p))
        if p * simulations > _BEYOND_REACH:
            q = None if place is None else float(profile.q[place])
            tests[name] = _simulated(cycles, q, float(statistic), simulations) or tests[name]
    return tests


def common_level_p(cycles: RepairCycles, expected: Floats) -> float:
    """The one-sided score test against units with levels of their own, scaled by the spread of the units' scores."""
    failures = np.bincount(cycles.unit, cycles.failed)
    scores = (failures - np.bincount(cycles.unit, expected)) ** 2 - failures
    return float(ndtr(-scores.sum() / (np.linalg.norm(scores) or 1.0)))


def _simulated(cycles: RepairCycles, q: float | None, statistic: float, most: int) -> RepairTest | None:
    enough = max(FEWEST_BEYOND, most // 20)
    as_large = excesses(cycles, q, most, enough) >= 0
    if not (drawn := len(as_large)):
        return None
    p = enough / drawn if as_large.sum() == enough else (as_large.sum() + 1) / (drawn + 1)
    return RepairTest(statistic, float(p), drawn)


def accepted_stretches(
    profile: Profile,
    level: float,
    usual: Stretches,
    tests: Mapping[str, RepairTest],
    simulations: int,
    confidence: float,
) -> Stretches:
    """The `usual` stretches, above `level`, with their outer edges moved to where the simulated test puts them."""
    cutoff = 2 * (profile.maximum - level)
    at_end = 2 * (profile.maximum - profile.log_likelihood[[0, -1]])
    beyond = int((1 - confidence) * (simulations + 1) + 1e-9)
    width = usual[-1][1] - usual[0][0]

    def limit(end: int, test: RepairTest) -> float:
        """Towards the `end` of the range that this test is of: q = 0 or q = 1."""

        def outermost(deviance: float) -> float:
            if deviance >= at_end[end]:
                return float(end)
            return profile.stretches(profile.maximum - deviance / 2)[-end][end]

        def critical_at(deviance: float) -> float:
            q = outermost(deviance)
            # At an end, these are the very fleets of the test.
            nearby = (q + width * _NEARBY).tolist() if 0 < q < 1 else ()
            found = excesses(profile.cycles, q, simulations, simulations, nearby)
            return deviance + np.sort(found)[-beyond] if len(found) == simulations else cutoff

        if test.simulations and test.p >= 1 - confidence:
            return float(end)
        # Chi-square holds for a value that is as far from both ends as it is from the estimate.
        if beyond < FEWEST_BEYOND or (at_end[end] > 4 * cutoff and at_end[1 - end] > cutoff):
            return usual[-end][end]
        return outermost(accepted_deviance(cutoff, at_end[end], critical_at))

    low, high = limit(0, tests["perfect-repair"]), limit(1, tests["minimal-repair"])
    inner = [edge for stretch in usual if stretch[1] >= low and stretch[0] <= high for edge in stretch][1:-1]
    edges = [low, *inner, high]
    return list(zip(edges[::2], edges[1::2], strict=True))
