import pytest
from scipy import optimize, stats

from analytics.critical_points import accepted_deviance

CHI_SQUARE = stats.chi2.ppf(0.95, 1)


def chance_within(mean, deviance):
    """For a normal mean that cannot be negative, seen once with variance 1."""
    below = deviance**0.5 if deviance <= mean**2 else (deviance + mean**2) / (2 * mean)
    return stats.norm.cdf(deviance**0.5) - stats.norm.cdf(-below)


@pytest.mark.parametrize("seen", [-3, -2, -1, -0.01])
def test_two_trials_find_the_limit_of_a_bounded_normal_mean_as_well_as_simulation_can(seen):
    def mean_at(deviance):
        return seen + (seen**2 + deviance) ** 0.5

    def critical_at(deviance):
        return optimize.brentq(lambda point: chance_within(mean_at(deviance), point) - 0.95, 0.1, 10)

    found = accepted_deviance(CHI_SQUARE, float("inf"), critical_at)
    # On the safe side, by less than the standard error of the most fleets that renewal can simulate.
    assert 0 <= chance_within(mean_at(found), found) - 0.95 < (0.95 * 0.05 / 10_000) ** 0.5
    found = accepted_deviance(CHI_SQUARE, float("inf"), critical_at, precise=True)
    assert chance_within(mean_at(found), found) == pytest.approx(0.95, abs=0.0005)


@pytest.mark.parametrize("slope", [-0.5, 0, 0.2, 0.5])
@pytest.mark.parametrize("root", [2.0, 5.0])
def test_a_straight_critical_point_is_met_exactly_if_precise_and_otherwise_on_the_safe_side(slope, root):
    def critical_at(deviance):
        return root + slope * (deviance - root)

    assert accepted_deviance(CHI_SQUARE, 30.0, critical_at, precise=True) == pytest.approx(root)
    assert min(root, CHI_SQUARE) - 1e-12 <= accepted_deviance(CHI_SQUARE, 30.0, critical_at) <= CHI_SQUARE


def test_an_accepted_end_is_reached_though_nearer_values_are_rejected():
    assert accepted_deviance(CHI_SQUARE, 5.0, lambda deviance: 6.0 if deviance == 5 else 3.0, precise=True) > 5


def test_data_that_say_next_to_nothing_rule_nothing_out():
    assert accepted_deviance(CHI_SQUARE, 0.01, lambda _: 0.005) == CHI_SQUARE
    assert accepted_deviance(CHI_SQUARE, 3.0, lambda _: 0.005) == CHI_SQUARE / 4
