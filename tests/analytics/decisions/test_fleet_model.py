"""The regression behind the fleet's model, against its likelihood written out."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import analytics
from analytics.models.proportional_hazards import Exposure, Factor, HazardRegression, shrinkage
from analytics.models.stepped_weibull import SteppedWeibull
from tests.analytics.decisions.fleets import two_makers


def test_the_maximum_and_covariance_are_those_of_the_marginal_likelihood():
    rng = np.random.default_rng(1)
    start, length = rng.uniform(0.01, 1, 90), rng.uniform(0.2, 1, 90)
    stop, level, band, owner = start + length, rng.integers(-1, 3, 90), rng.integers(2, size=90), np.arange(90) // 3
    failures, size = rng.poisson(1 + owner % 3), rng.uniform(0.5, 2, 90)

    def loss(point):
        log_rate = point[0] + point[2:4][band] + np.append(point[4:], 0)[level]
        due = np.bincount(owner, size * np.exp(log_rate) * (stop ** point[1] - start ** point[1]) / point[1])
        seen = np.bincount(owner, failures)
        # Given their number, an owner's failures fall in proportion to the intensity.
        where = failures @ (log_rate + (point[1] - 1) * np.log(stop)) - seen @ np.log(due)
        priors = [stats.loggamma(a).logpdf(each + np.log(a)).sum() for a, each in ((5, point[2:4]), (2, point[4:]))]
        return -(stats.nbinom(1.5, 1.5 / (1.5 + due)).logpmf(seen).sum() + where + sum(priors))

    rows = Exposure(np.arange(90), band, np.log(start), np.log(stop), size, failures.astype(float))
    first = np.r_[0, 1, np.zeros(5)]
    point, covariance = HazardRegression(rows, 90, 2, 5, [Factor(level, 3, 2)], Factor(owner, 30, 1.5), None).maximum(
        first
    )
    best = optimize.minimize(loss, first).x
    steps = 1e-3 * np.eye(7)
    hessian = [
        [loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b) for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-6)))
    assert np.abs(point - best).max() < 0.02 * errors.min()
    assert np.sqrt(np.diag(covariance)) == pytest.approx(errors, rel=0.02)


def test_shrinkage_maximises_the_negative_binomial_likelihood():
    rng = np.random.default_rng(2)
    due = rng.lognormal(0, 1, 3000)
    seen = rng.poisson(due * rng.gamma(2, 0.5, 3000))
    strength, gain = shrinkage(seen.astype(float), due)
    exact = stats.nbinom(strength, strength / (strength + due)).logpmf(seen) - stats.poisson(due).logpmf(seen)
    assert (strength, gain) == (pytest.approx(2, rel=0.2), pytest.approx(exact.sum(), abs=0.5))


@pytest.mark.parametrize("oldest", [np.inf, 40.0])
def test_a_stepped_curve_integrates_its_hazard_and_inverts_the_integral(oldest):
    curve = SteppedWeibull(np.array([2, 0.5, 1.0]), np.array(2.5), 20.0, np.array([10.0, 25.0]), oldest)
    ages = np.array([3.0, 10, 18, 39, 70])
    areas = [integrate.quad(curve.hazard, 0, age, points=[10, 25, 40])[0] for age in ages]
    assert curve.cumulative_hazard(ages) == pytest.approx(areas)
    assert curve.age_at(np.array(areas)) == pytest.approx(ages)
    assert curve.hazard(70.0) == pytest.approx((min(oldest, 70) / 20) ** 1.5 / 20)


def test_the_model_answers_for_new_units_as_the_regression_does_and_pickles():
    lives, units = two_makers(6000), pd.DataFrame({"maker": ["Acme", "Borg"]})
    model = pickle.loads(pickle.dumps(analytics.forecast(lives.drop(columns="end_date"), age_unit="days"))).model
    wanted = analytics.aft(lives, covariates=["maker"], bounds="wald").model.cumulative_hazard([500, 1500], units)
    assert model.cumulative_hazard([500, 1500], units).to_numpy() == pytest.approx(wanted.to_numpy(), rel=0.01)
    unseen = model.survival([1500], pd.DataFrame({"maker": ["Acme", "Cole", "Borg"]}))[1500]
    assert unseen.is_monotonic_decreasing
