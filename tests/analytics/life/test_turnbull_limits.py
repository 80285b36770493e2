"""The critical point of Turnbull's limits, on single inspections, whose likelihood ratio has a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytics
from tests.analytics.life.random_tables import repeated_and_shuffled, rescaled


def limits(time, failed, age, **options):
    frame = pd.DataFrame({"time": time, "event": failed * 1, "last_good": 0})
    return analytics.run("turnbull", frame, at=[age], **options).tables["at"].loc[0, ["lower", "upper"]].tolist()


def deviance(time, failed, age, survival):
    """Under a constraint, the maximum is the isotonic regression of each side, cut off at the value held."""
    ages, row, units = np.unique(time, return_inverse=True, return_counts=True)
    found, held = np.bincount(row, failed), 1 - survival

    def isotonic(part):
        return optimize.isotonic_regression(found[part] / units[part], weights=units[part]).x

    tied = np.concatenate([np.minimum(isotonic(ages < age), held), [held], np.maximum(isotonic(ages > age), held)])
    free = isotonic(ages > 0)
    fall = 2 * (stats.binom.logpmf(found, units, free).sum() - stats.binom.logpmf(found, units, tied).sum())
    return fall * np.sign(held - free[ages == age][0])


def spread(seed, inspections, units=2000):
    time = np.ceil(np.arange(1, units + 1) * inspections / units) * 2 / inspections
    return time, np.random.default_rng(seed).exponential(size=units) < time


def test_a_few_common_ages_have_the_point_of_chi_square():
    time, failed = spread(2, 4)
    assert [deviance(time, failed, 1, limit) for limit in limits(time, failed, 1)] == pytest.approx([3.84, -3.84], 0.02)


def test_ages_of_their_own_have_the_point_of_banerjee_and_wellner():
    points = [
        abs(deviance(*spread(seed, 2000), 1, limit)) for seed in range(12) for limit in limits(*spread(seed, 2000), 1)
    ]
    assert np.mean(points) == pytest.approx(2.27, abs=3 * stats.sem(points))
    assert np.mean(points) < 3


@pytest.mark.parametrize(("first", "last", "age", "point"), [(1, 3.2, 1, 2.27), (0.9, 1.1, 0.91, 3.84)])
def test_without_simulation_the_smaller_point_needs_intervals_that_reach_to_both_sides(first, last, age, point):
    time = np.append(np.linspace(first, last, 1000), [age, *np.linspace(0.1, first, 200 * (first == age))[:-1]])
    failed = np.random.default_rng(3).exponential(size=len(time)) < time
    lower, _ = limits(time, failed, age, given=0)
    assert deviance(time, failed, age, lower) == pytest.approx(point, rel=0.02)


def test_at_the_first_of_close_ages_the_lower_limit_leaves_out_one_tail():
    # The ages are so close that survival is the same at all. The law of Banerjee and Wellner would leave out 10%.
    rng, time = np.random.default_rng(4), 1 + np.arange(30) * 1e-6
    failed = np.isin(np.arange(30), [4, 7, 9, 14, 15, 20, 26, 28])
    lower, _ = limits(time, failed, 1)
    fleets = np.array([deviance(time, rng.random(30) > lower, 1, lower) for _ in range(1500)])
    assert (fleets > deviance(time, failed, 1, lower)).mean() == pytest.approx(0.025, abs=0.015)
    assert (fleets > 2.27).mean() > 0.07


def test_no_curve_is_drawn_across_a_gap_between_inspections():
    time = np.append(np.linspace(1, 1.1, 40), np.linspace(3, 3.1, 40))
    failed = np.random.default_rng(5).exponential(3, size=80) < time
    across = [limits(time, failed, 3)[0], limits(time, failed, 1.1)[1]]
    assert limits(time, failed, 2) == pytest.approx(across, abs=0.02)
    assert limits(time, failed, 0.1) == pytest.approx([limits(time, failed, 1)[0], 1], abs=0.02)
    assert limits(time, failed, 0)[1] == 1


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_counts_order_and_unit_change_no_simulated_limit(factor):
    time, failed = spread(6, 40, units=60)
    frame = pd.DataFrame({"time": time, "event": failed * 1, "last_good": 0, "count": 1 + np.arange(60) % 3})
    plain = analytics.run("turnbull", frame, at=[0.33, 1]).tables["at"]
    other = analytics.run("turnbull", rescaled(repeated_and_shuffled(frame), factor), at=[0.33 * factor, factor])
    assert other.tables["at"].iloc[:, 2:].to_numpy() == pytest.approx(plain.iloc[:, 2:].to_numpy(), rel=1e-6)


def test_billions_of_survivors_have_limits_at_the_lowest_confidence():
    frame = pd.DataFrame({"time": range(1, 15), "event": [0] * 13 + [1], "last_good": 0, "count": 10**9})
    row = analytics.run("turnbull", frame, at=[1], confidence=0.01).tables["at"].iloc[0]
    assert 1 - 1e-9 < row["lower"] <= row["upper"] == 1


def test_any_single_inspections_give_ordered_limits():
    rng = np.random.default_rng(7)
    for _ in range(25):
        time = np.exp(rng.normal(size=14) * rng.choice([1e-4, 1, 10]))
        failed = np.append(True, rng.random(13) < rng.choice([0, 0.5, 1]))
        frame = pd.DataFrame({"time": time, "event": failed * 1, "last_good": 0})
        frame["count"] = rng.choice([1, 1, 1, 3, rng.choice([1, 10**9])], 14)
        result = analytics.run(
            "turnbull", frame, at=np.quantile(time, [0, 0.5, 1]), confidence=rng.choice([0.02, 0.98])
        )
        figures = result.tables["at"][["lower", "survival_min", "survival_max", "upper"]].to_numpy()
        assert (np.diff(figures, prepend=0, append=1) >= 0).all()
