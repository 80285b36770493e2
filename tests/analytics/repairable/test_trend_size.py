"""How often each test rejects a true null at the 5% level. Run as a module for a longer study of more fleets."""

import numpy as np
import pytest

from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.mean_cumulative import mean_cumulative
from analytics.repairable.trend import trend_tests
from analytics.repairable.trend.trend_tests import NullIntensity
from analytics.repairable.unit_levels import UnitLevels
from tests.analytics.repairable.fleets import simulate

TESTS = {
    "laplace": lambda rows: trend_tests.laplace(rows).p,
    "mil-hdbk-189": lambda rows: trend_tests.mil_hdbk_189(rows).p,
    "lewis-robinson": lambda rows: trend_tests.lewis_robinson(rows).p,
    "unconditional": lambda rows: trend_tests.unconditional(rows, NullIntensity()).p,
    "common-level": lambda rows: UnitLevels.of(rows, mean_cumulative(rows)).common_level_test()[2],
}
TRENDS = list(TESTS)[:4]
# Each fleet, with the tests whose null it satisfies.
FLEETS = {
    "gaps": ({"units": 3, "failures": 30, "broken": True}, list(TESTS)),
    "bursts": ({"units": 5, "failures": 50, "regularity": 0.4}, ["lewis-robinson"]),
    "one unit": ({"units": 1, "failures": 10}, TRENDS),
    "three units": ({"units": 3, "failures": 10}, list(TESTS)),
    "sparse": ({"units": 40, "failures": 20, "broken": True}, [name for name in TESTS if name != "lewis-robinson"]),
    "stopped by failure": ({"units": 30, "failures": 90, "stop_after": 3}, list(TESTS)),
    "few stopped by failure": ({"units": 5, "failures": 20, "stop_after": 4}, list(TESTS)),
    "unequal levels": ({"units": 10, "failures": 60, "broken": True, "spread": 1.0}, TRENDS),
    "regular": ({"units": 30, "failures": 90, "regularity": 4.0}, ["lewis-robinson"]),
    "common trend": ({"units": 30, "failures": 90, "broken": True, "power": 2.5}, ["common-level"]),
}


def sizes(fleet, runs):
    design, names = FLEETS[fleet]
    rng = np.random.default_rng(189)
    p = []
    for _ in range(runs):
        unit, start, stop, event = simulate(rng, **design).to_numpy(float).T
        rows = CountingProcess(unit.astype(int), start, stop, event, design["units"])
        if trend_tests.nonterminal_failures(rows).any():
            p.append([TESTS[name](rows) for name in names])
    return dict(zip(names, np.sum(np.less(p, 0.05), axis=0) / np.isfinite(p).sum(axis=0), strict=True))


@pytest.mark.parametrize("fleet", ["gaps", "bursts"])
def test_a_true_null_is_rejected_one_time_in_twenty(fleet):
    for name, size in sizes(fleet, 1500).items():
        assert 0.035 <= size <= 0.065, name


if __name__ == "__main__":
    for fleet in FLEETS:
        print(fleet, {name: f"{size:.1%}" for name, size in sizes(fleet, 5000).items()}, flush=True)
