"""The values of Kijima's q that a simulated likelihood-ratio test accepts."""

from collections.abc import Mapping

import numpy as np

from analytics.critical_points import FEWEST_BEYOND, accepted_deviance
from analytics.repairable.kijima import Profile
from analytics.repairable.null_fleets import excesses
from analytics.repairable.repair_tests import RepairTest

Stretches = list[tuple[float, float]]
# As shares of the width of the usual limits: about one and two standard errors to either side.
_NEARBY = np.array([-0.5, -0.25, 0.25, 0.5])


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
    at_end = 2 * (profile.maximum - profile.height[[0, -1]])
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
            found = excesses(profile.spells, q, simulations, simulations, nearby)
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
