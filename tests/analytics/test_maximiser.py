import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from analytics import AnalysisError
from analytics.models.maximiser import linear, maximise, maximise_holding, wald_limits
from analytics.models.profile_limits import profile_limits

SAMPLE = np.array([0.3, -1.2, 2.5, 0.9, 1.4])
CHI_SQUARE = stats.chi2.ppf(0.95, 1)


def normal(point):
    """In the mean and the log of the standard deviation."""
    z = (SAMPLE - point[0]) * (precision := np.exp(-point[1]))
    cross = -2 * precision * z.sum()
    hessian = np.array([[-5 * precision**2, cross], [cross, -2 * z @ z]])
    return -5 * point[1] - z @ z / 2, np.array([precision * z.sum(), z @ z - 5]), hessian


def binomials(successes, trials):
    successes, trials = np.array(successes), np.array(trials)

    def log_likelihood(logits):
        p = special.expit(logits)
        value = successes @ logits - trials @ np.logaddexp(0, logits)
        return value, successes - trials * p, np.diag(-trials * p * (1 - p))

    return log_likelihood


@pytest.mark.parametrize("start", [(0, 0), (50, -3), (-200, 8)])
def test_finds_the_normal_estimates_from_where_the_surface_is_not_concave(start):
    top = maximise(normal, start)
    assert top.point == pytest.approx([SAMPLE.mean(), np.log(SAMPLE.std())], rel=1e-10)
    assert top.se == pytest.approx([SAMPLE.std() / 5**0.5, 10**-0.5], rel=1e-6)


def test_limits_of_a_normal_mean_match_their_closed_forms():
    top, mean = maximise(normal, (0, 0)), linear([1, 0])
    sides = np.array([-1, 1]) * SAMPLE.std()
    assert wald_limits(top, mean, 0.95) == pytest.approx(SAMPLE.mean() + sides * (CHI_SQUARE / 5) ** 0.5)
    assert profile_limits(normal, top, mean, 0.95) == pytest.approx(
        SAMPLE.mean() + sides * np.expm1(CHI_SQUARE / 5) ** 0.5
    )


def test_profile_of_a_curved_quantity_meets_its_definition():
    def two_sigma_point(point):
        spread = 2 * np.exp(point[1])
        return point[0] + spread, np.array([1, spread]), np.diag([0, spread])

    top = maximise(normal, (0, 0))
    for limit in profile_limits(normal, top, two_sigma_point, 0.95):
        best = optimize.minimize_scalar(lambda s, limit=limit: -normal((limit - 2 * np.exp(s), s))[0])
        assert 2 * (top.value + best.fun) == pytest.approx(CHI_SQUARE, abs=1e-5)


def test_a_smooth_profile_takes_a_few_evaluations_for_each_limit():
    top, points = maximise(normal, (0, 0)), []
    profile_limits(lambda point: points.append(point) or normal(point), top, linear([1, 0]), 0.95)
    assert len(points) <= 8


def test_a_profile_that_never_falls_far_enough_has_an_infinite_limit():
    def bump(point):
        height = np.exp(-(point[0] ** 2))
        return height, -2 * point * height, np.array([[(4 * point[0] ** 2 - 2) * height]])

    assert profile_limits(bump, maximise(bump, [0.3]), linear([1]), 0.95) == (-math.inf, math.inf)


def test_a_monotone_likelihood_is_refused_or_its_parameter_named():
    separated = binomials([3, 10], [10, 10])
    with pytest.raises(AnalysisError, match="Drop it") as caught:
        maximise(separated, [0, 0], advice="Drop it.")
    assert caught.value.code == "no_finite_estimate"
    top = maximise(separated, [0, 0], allow_infinite=True)
    assert top.infinite.tolist() == [False, True]
    assert top.point[0] == pytest.approx(special.logit(0.3))


@pytest.mark.parametrize(
    "surface",
    [
        linear([1, 0]),
        lambda x: (x[0] ** 2 - x[1] ** 2, np.array([2, -2]) * x, np.diag([2.0, -2.0])),
        lambda x: (-(x.sum() ** 2), np.full(2, -2 * x.sum()), np.full((2, 2), -2.0)),
        lambda x: (math.nan, x, np.eye(2)),
    ],
    ids=["slope", "saddle", "ridge", "undefined"],
)
def test_only_a_peak_is_returned(surface):
    with pytest.raises(AnalysisError):
        maximise(surface, [0, 0])


def test_huge_counts_converge():
    assert maximise(binomials([3e11], [1e12]), [0]).point == pytest.approx([special.logit(0.3)], rel=1e-10)


def test_a_model_with_no_parameters_is_its_own_maximum():
    assert maximise(linear([], -3.0), []).value == -3.0


@pytest.mark.parametrize("seed", range(10))
def test_a_curved_level_ridge_is_not_taken_for_a_peak(seed):
    def ridge(point):
        gap, normal = point[0] - np.exp(point[1]), np.array([1, -np.exp(point[1])])
        return -(gap**2) / 2, -gap * normal, np.diag([0, gap * np.exp(point[1])]) - np.outer(normal, normal)

    with pytest.raises(AnalysisError):
        maximise(ridge, np.random.default_rng(seed).normal(size=2))


def quartic(point):
    """-(x^2 - 1)^2 - (y - x^2)^2: peaks at (1, 1) and (-1, 1), and a saddle at the origin."""
    x, y = point
    gradient = [-4 * x * (x**2 - 1) + 4 * x * (y - x**2), -2 * (y - x**2)]
    hessian = [[4 - 24 * x**2 + 4 * y, 4 * x], [4 * x, -2]]
    return -((x**2 - 1) ** 2) - (y - x**2) ** 2, np.array(gradient), np.array(hessian)


def test_a_saddle_is_not_taken_for_the_top():
    assert np.abs(maximise(quartic, [0, 0]).point) == pytest.approx([1, 1])


def test_a_held_parameter_stays_and_has_no_variance():
    top = maximise_holding(quartic, [0, 0], {0: 2.0})
    assert (*top.point, top.value, *top.se) == pytest.approx((2, 4, -9, 0, 0.5**0.5))
