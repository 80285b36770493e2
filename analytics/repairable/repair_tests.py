"""Likelihood-ratio tests of minimal repair, perfect repair and a constant rate, against Kijima's model.

None has the usual chi-square distribution. Minimal and perfect repair lie at the ends of the range of q; at q = 0 the
score has no finite variance unless the shape is above 2; and at shape 1, q has no effect at all. So p is simulated.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from analytics.columns import Floats
from analytics.critical_points import FEWEST_BEYOND
from analytics.repairable.kijima import Profile
from analytics.repairable.null_fleets import constant_height, excesses
from analytics.repairable.spells import Spells

# If so few of all the fleets are expected to be as extreme as the data, simulation is too coarse to measure p.
_BEYOND_REACH = 0.2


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
    spells = profile.spells
    constant = float(constant_height(spells, np.zeros(1, dtype=np.intp))[0])
    gain = 2 * np.maximum(profile.height - constant, 0)
    variation = np.abs(np.diff(np.sign(profile.shape - 1) * np.sqrt(gain))).sum()
    p_constant = min(chdtrc(1, gain.max()) + variation * np.exp(-gain.max() / 2) / np.sqrt(2 * np.pi), 1)

    tests = {}
    for name, place in (("minimal-repair", -1), ("perfect-repair", 0), ("constant-rate", None)):
        statistic = 2 * (profile.maximum - (constant if place is None else profile.height[place]))
        if statistic < 4 * profile.noise:
            tests[name] = RepairTest(0.0, 1.0)
            continue
        p = p_constant if place is None else max(chdtrc(1, statistic) / 2, p_constant)
        tests[name] = RepairTest(float(statistic), float(p))
        if p * simulations > _BEYOND_REACH:
            q = None if place is None else float(profile.q[place])
            tests[name] = _simulated(spells, q, float(statistic), simulations) or tests[name]
    return tests


def common_level_p(spells: Spells, expected: Floats) -> float:
    """The one-sided score test against units with levels of their own, scaled by the spread of the units' scores."""
    failures = np.bincount(spells.unit, spells.failed)
    scores = (failures - np.bincount(spells.unit, expected)) ** 2 - failures
    return float(ndtr(-scores.sum() / (np.linalg.norm(scores) or 1.0)))


def _simulated(spells: Spells, q: float | None, statistic: float, most: int) -> RepairTest | None:
    enough = max(FEWEST_BEYOND, most // 20)
    as_large = excesses(spells, q, most, enough) >= 0
    if not (drawn := len(as_large)):
        return None
    p = enough / drawn if as_large.sum() == enough else (as_large.sum() + 1) / (drawn + 1)
    return RepairTest(statistic, float(p), drawn)
