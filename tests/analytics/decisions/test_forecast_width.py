"""What widens a forecast's limits, and by how much."""

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.drift import Drift
from analytics.decisions.forecasting.expectation import expected, response
from analytics.decisions.forecasting.units import Units
from analytics.models.curves import LifeDistribution


@pytest.mark.parametrize(
    ("shape", "after_failure", "share"), [(3, "replace", 1 / 3), (1, "replace", 1), (3, "minimal", 1)]
)
def test_the_response_is_that_of_the_renewal_theorem(shape, after_failure, share):
    """A hazard c times as high divides a Weibull's mean life by c to the power 1 / shape."""
    curve = LifeDistribution.of(np.array([shape]), np.log([10.0]))
    plan = Plan(after_failure, np.inf, np.array([1000.0]))
    cells = Cells.of(Units.working(np.zeros(1), np.ones(1), np.ones(1)), plan)
    with np.errstate(all="ignore"):
        found = response(curve, cells, plan, expected(curve, cells, plan)[0, -1])
    assert found == pytest.approx(share, abs=0.01)


def test_doubt_about_the_hazard_of_parts_that_wear_out_is_damped_by_their_renewal():
    """Over many lives a count is the time over the mean life, whose relative error is its own over the root of n."""
    lives = 100 * np.random.default_rng(0).weibull(3, 200)
    frame = pd.DataFrame({"time": lives, "event": 1, "maker": np.arange(200) % 2})
    units = pd.DataFrame({"age": np.linspace(0, 80, 100), "maker": np.arange(100) % 2})
    summary = analytics.forecast(frame, units=units, age_unit="days", use=["maker"], confidence=0.9).summary
    true = 2 * 1.645 * lives.std() / lives.mean() * np.sqrt(1 / len(lives) + 1 / summary["expected"])
    assert 1 <= (summary["upper"] - summary["lower"]) / summary["expected"] / true < 4 / 3


def scores(log_rates, level, seed=0):
    counts = np.random.default_rng(seed).poisson(level * np.exp(log_rates))
    return [Drift.of(each.astype(float), np.ones(len(each))) for each in counts]


def test_the_score_of_steady_fleets_is_in_standard_errors():
    found = scores(np.zeros((1000, 48)), 5)
    values = np.array([each.score for each in found])
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.12)
    assert 0.02 < np.mean([each.is_clear for each in found]) < 0.05


@pytest.mark.parametrize("level", [100, 1000])
def test_the_likeliest_error_follows_the_size_of_a_drift_and_not_its_significance(level):
    """The log rate has a standard deviation of 0.1, and forgets half of itself in six months."""
    months = np.arange(120)
    covariance = 0.1**2 * 0.5 ** (np.abs(months - months[:, None]) / 6)
    found = scores(np.random.default_rng(1).multivariate_normal(0 * months, covariance, 100), level)
    assert 0.1 <= np.median([each.likeliest_error for each in found]) < 0.2
