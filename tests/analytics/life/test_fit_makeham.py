"""The Makeham and the Pareto near a constant hazard, where the data say next to nothing of some terms."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.analytics.life.laws import LAWS, definition, fit, fleet
from tests.analytics.life.random_tables import repeated_and_shuffled
from tests.analytics.reference import codes

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
MIDDLES = (np.arange(20) + 0.5) / 20
FALLING = {"last_good": [0, 1, 2, None], "time": [1, 2, 3, 3], "event": [1, 1, 1, 0], "count": [50, 15, 5, 30]}


def constant_hazard(seed, inspected):
    rng = np.random.default_rng(seed)
    life, end = rng.exponential(size=60), rng.uniform(0, 2, 60)
    frame = pd.DataFrame({"time": np.minimum(life, end), "event": (life <= end) * 1})
    if not inspected:
        return frame
    found = end - np.floor((end - frame.time) / 0.3) * 0.3
    return frame.assign(time=found, last_good=np.where(frame.event, np.maximum(found - 0.3, 0), np.nan))


def highest_with_hazard(frame, age, hazard):
    """Over c, and over the share of that hazard which is a."""
    log_likelihood = definition(frame)

    def highest_at(log_c):
        def depth(share):
            c = math.exp(log_c)
            return -log_likelihood(LAWS["makeham"](share * hazard, (share - 1) * hazard / math.expm1(-c * age), c))

        return -min(optimize.minimize_scalar(depth, bounds=(0, 1)).fun, depth(0), depth(1))

    rough = max(range(-8, 9), key=highest_at)
    return -optimize.minimize_scalar(lambda log_c: -highest_at(log_c), bounds=(rough - 1, rough + 1)).fun


def test_a_hazard_that_does_not_rise_gives_the_exponential_on_a_boundary():
    result, nested = fit(FALLING, distribution="makeham"), fit(FALLING, distribution="exponential")
    assert "boundary" in codes(result)
    assert result.summary["log_likelihood"] == pytest.approx(nested.summary["log_likelihood"], rel=1e-10)
    a, b, c = json.loads(json.dumps(result.to_dict(), allow_nan=False))["tables"]["parameters"]
    # Of 185 units that began an interval, 70 failed in it.
    assert (a["estimate"], a["lower"]) == (pytest.approx(-math.log(1 - 70 / 185)), 0)
    assert [(term["estimate"], term["lower"], term["upper"]) for term in (b, c)] == [(0, 0, None), (None, 0, None)]
    wide, narrow = result.tables["quantiles"], nested.tables["quantiles"]
    assert wide.time.tolist() == pytest.approx(narrow.time.tolist(), rel=1e-6)
    assert (wide.lower < narrow.lower).all()
    # A hazard that starts from nothing may put off the first failures, but not the median.
    assert (wide.upper[0] > 2 * narrow.upper[0], wide.upper[2]) == (True, pytest.approx(narrow.upper[2]))


@pytest.mark.parametrize(("seed", "inspected"), [(0, True), (12, True), (8, False), (13, False)])
def test_limits_of_the_hazard_hold_every_c_that_the_data_allow(seed, inspected):
    """In these samples the region of the limits has a second arm, far from the c of the estimate."""
    frame = constant_hazard(seed, inspected)
    result = fit(frame, distribution="makeham", quantiles=[], at=[0.03, 1.8])
    early, late = result.tables["at"].itertuples()
    for age, limit in ((early.time, early.hazard_lower), (late.time, late.hazard_upper)):
        deviance = 2 * (result.summary["log_likelihood"] - highest_with_hazard(frame, age, limit))
        assert deviance == pytest.approx(CHI_SQUARE, abs=0.01)


def terms(frame, distribution, **options):
    return fit(frame, distribution=distribution, quantiles=[], **options).tables["parameters"].set_index("term")


def test_a_pareto_limit_is_where_the_deviance_reaches_chi_square():
    def highest(scales):
        logs = np.log1p(lives / scales[:, None]).sum(axis=1)
        return (20 * (np.log(20 / logs / scales) - 1) - logs).max()

    lives = (-np.log1p(-MIDDLES)) ** 0.85
    scale = terms({"time": lives, "event": 1}, "pareto").lower["scale"]
    deviance = 2 * (highest(np.geomspace(0.01, 1e5, 150)) - highest(np.array([scale])))
    assert deviance == pytest.approx(CHI_SQUARE, abs=0.01)


def test_life_before_the_first_inspection_is_no_shorter_than_at_the_upper_limit_of_a():
    failures, ages = [33, 26, 20, 16, 12, 10], np.arange(7) / 4
    frame = {"last_good": [*ages[:-1], None], "time": [*ages[1:], ages[-1]], "event": [1] * 6 + [0]}
    result = fit(frame | {"count": [*failures, 33]}, distribution="makeham", quantiles=[0.1])
    assert "rough_limits" in codes(result)
    # No Makeham that fits as well fails earlier than the constant hazard at that limit.
    a = result.tables["parameters"].upper[0]
    assert result.tables["quantiles"].lower[0] == pytest.approx(-np.log(0.9) / a, rel=1e-3)


def test_with_ten_failures_the_makehams_lower_limits_of_life_and_survival_are_corrected_alike():
    frame = pd.DataFrame({"time": np.sqrt(-np.log1p(-MIDDLES[::2])), "event": 1})
    life = fit(frame, distribution="makeham", quantiles=[0.3]).tables["quantiles"].iloc[0]
    at = fit(frame, distribution="makeham", quantiles=[], at=[life.lower, life.upper]).tables["at"]
    assert (at.lower[0], at.upper[1]) == pytest.approx((0.7, 0.7), abs=1e-4)


def test_many_lives_of_constant_hazard_have_limits_wider_than_chi_squares():
    units = 2000
    lives = -np.log1p(-(np.arange(units) + 0.5) / units)
    a = terms({"time": lives, "event": 1}, "makeham").upper["a"]
    # Above the mean rate, the best hazard with this a is constant. One that waits for the first failure gains 1.
    deviance = 2 * (a * lives.sum() - units - units * np.log(a * lives.mean())) + 1
    # That gain is in general chi-square with 2 degrees of freedom, and the level adds at most one more.
    assert deviance > stats.chi2.ppf(0.95, 3)


@pytest.mark.parametrize(
    ("name", "law"), [("pareto", {"shape": 4, "scale": 300}), ("makeham", {"a": 0.002, "b": 0.02, "c": 0.01})]
)
@pytest.mark.parametrize("ages", [{}, {"last_good": np.nan}], ids=["inspected", "exact"])
def test_counts_row_order_and_the_unit_of_age_change_no_limit(name, law, ages):
    def figures(frame, unit):
        scaled = frame.assign(**{column: frame[column] * unit for column in ("entry", "time", "last_good")})
        found = terms(scaled, name)[["lower", "upper"]].to_numpy()
        return found / [[1], [unit]] if name == "pareto" else found * unit

    frame = fleet(LAWS[name](**law)).iloc[:30].assign(**ages)
    assert figures(repeated_and_shuffled(frame), 1e-9) == pytest.approx(figures(frame, 1e12), rel=1e-4)


@pytest.mark.parametrize("entry", [0, 900])
def test_limits_hold_the_estimate_when_a_million_survive_or_every_unit_entered_late(entry):
    time = entry + 100 * np.append(np.sqrt(MIDDLES), 1)
    frame = pd.DataFrame({"time": time, "event": [1] * 20 + [0], "count": [1] * 20 + [10**6], "entry": entry})
    for name in ("pareto", "makeham"):
        found = terms(frame, name)
        assert ((found.lower <= found.estimate) & (found.upper >= found.estimate)).all()
