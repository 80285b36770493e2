import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytics
from analytics.life.cohorts import Cohort
from analytics.life.fitting.positions import median_ranks, plotting_positions
from analytics.life.turnbull.curve import turnbull_steps
from analytics.lifetimes import Lifetimes
from tests.analytics.reference import table


def true_hazard(age):
    return (age / 100) ** 2


def positions(frame):
    return plotting_positions(Cohort("", Lifetimes.from_frame(pd.DataFrame(frame))), true_hazard)


def test_complete_data_stand_at_hazens_positions():
    age, share = positions({"time": [4, 1, 3, 2], "event": 1})
    assert age.tolist() == [1, 2, 3, 4]
    assert share == pytest.approx((np.arange(4) + 0.5) / 4)


def test_a_suspension_widens_the_later_steps():
    # Survival steps from 1 to 3/4, 3/8 and 0.
    assert positions({"time": [1, 2, 3, 4], "event": [1, 0, 1, 1]})[1] == pytest.approx([1 / 8, 7 / 16, 13 / 16])


def test_inspections_stand_at_the_pooled_shares_found_failed():
    # For a single inspection of each unit, Turnbull's estimate pools adjacent shares that fall with age.
    frame = {"time": [1, 1, 2, 2, 3, 3], "event": [1, 0] * 3, "last_good": 0, "count": [3, 7, 1, 9, 6, 4]}
    age, share = positions(frame)
    assert age.tolist() == [1, 3]
    assert share == pytest.approx([0.2, 0.6], rel=1e-3)


def test_late_entry_starts_from_the_fitted_share():
    _, share = positions({"entry": 50, "time": [60, 70], "event": 1})
    assert share == pytest.approx(1 - np.exp(-0.25) * np.array([0.75, 0.25]))


def test_a_lone_early_failure_does_not_end_the_curve():
    age, share = positions({"entry": [0, 50, 50], "time": [10, 60, 70], "event": 1, "count": [1, 10, 10]})
    assert age.tolist() == [60, 70]
    assert share == pytest.approx(1 - np.exp(-0.25) * np.array([0.75, 0.25]))


@pytest.mark.parametrize("inspected", [False, True])
def test_points_follow_the_true_distribution_across_a_gap_in_observation(inspected):
    rng = np.random.default_rng(0)
    entry = rng.choice([30, 40, 100, 110], 8000)
    life = np.sqrt(entry**2 + 100**2 * rng.exponential(size=8000))
    found = entry + 10 * np.ceil((life - entry) / 10) if inspected else life
    frame = {"entry": entry, "time": np.minimum(found, entry + 40), "event": (found <= entry + 40) * 1}
    age, share = positions({**frame, "last_good": frame["time"] - 10 * inspected})
    assert age.min() < 45 < 130 < age.max()
    assert share == pytest.approx(-np.expm1(-true_hazard(age)), abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_turnbulls_estimate_is_as_likely_as_any_on_a_grid_of_all_ages(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 3, 30)
    good = entry + rng.integers(0, 4, 30)
    time, event = good + rng.integers(1, 4, 30), rng.random(30) < 0.6
    grid = np.arange(1, 10)

    def log_likelihood(hazard):
        total = np.append(0, np.cumsum(hazard))
        failed = np.exp(-total[good]) - np.exp(-total[time])
        return np.log(np.where(event, failed, np.exp(-total[time]))).sum() + total[entry].sum()

    best = optimize.minimize(lambda hazard: -log_likelihood(hazard), np.full(9, 0.3), bounds=[(1e-8, 20)] * 9)
    frame = pd.DataFrame({"entry": entry, "last_good": good, "time": time, "event": event * 1})
    cells = turnbull_steps(Lifetimes.from_frame(frame))
    found = (grid[:, None] == cells.stop) @ np.minimum(cells.hazard, 30)
    assert log_likelihood(found) == pytest.approx(-best.fun, abs=1e-3)


def test_the_paper_shows_the_points_and_a_straight_line():
    frame = table("ball_bearings").drop_duplicates("time")
    result = analytics.run("fit", frame, age_unit="cycles")
    shape, scale = result.tables["parameters"].estimate
    axes = result.charts[0].figure().axes[0]
    line, *_, points = axes.lines
    assert line.get_ydata() == pytest.approx(shape * np.log(line.get_xdata() / scale))
    assert points.get_ydata() == pytest.approx(np.log(-np.log1p(-(np.arange(len(frame)) + 0.5) / len(frame))))
    assert axes.get_xlabel() == "Age (cycles)"


def test_with_no_failures_the_charts_show_the_limit():
    for chart in analytics.run("fit", table("no_failures"), shape=2).charts:
        assert b"Upper limit" in chart.svg()


def test_median_ranks_among_billions_are_the_medians_of_gamma_distributions():
    frame = pd.DataFrame({"time": [1, 2], "event": [1, 0], "count": [2000, 10**10]})
    ranks = median_ranks(Lifetimes.from_frame(frame))[1]
    assert ranks * frame["count"].sum() == pytest.approx(stats.gamma(np.arange(1, 2001)).median(), rel=1e-6)
