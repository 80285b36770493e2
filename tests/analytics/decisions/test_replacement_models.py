"""Replacement under other distributions and given models, with discounting, for groups, and with costs in doubt."""

import math
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import analytics
from tests.analytics.decisions.test_replacement import COSTS, codes, lives, repairs, run
from tests.analytics.life.laws import LAWS, estimates
from tests.analytics.reference import refusal

DAYS = {**COSTS, "age_unit": "days"}
A_DAY = math.log(1.25) / 365.25


def level_cost(age, law, force, failure=5):
    """By its definition: the worth of one cycle's costs over that of its use."""

    def worth(function):
        return integrate.quad(lambda t: math.exp(-force * t) * function(t), 0, age, epsabs=0, epsrel=1e-9)[0]

    return (math.exp(-force * age) * law.sf(age) + failure * worth(law.pdf)) / worth(law.sf)


def cheapest(cost, *more, within=(100, 1500)):
    least = optimize.minimize_scalar(cost, bounds=within, args=more, options={"xatol": 1e-3})
    return [least.x, least.fun]


def unlike(law, units=1200):
    """Borg's fail 4 times as often as Acme's, and those in the Pit twice as often. The shift changes nothing."""
    rng = np.random.default_rng(3)
    names = {"maker": ["Acme", "Borg"], "site": ["Yard", "Pit"], "shift": ["day", "night"]}
    frame = pd.DataFrame({name: rng.choice(values, units) for name, values in names.items()})
    life = law(
        rng.exponential(size=units) / np.where(frame.maker == "Borg", 4, 1) / np.where(frame.site == "Pit", 2, 1)
    )
    return frame.assign(time=np.minimum(life, end := rng.uniform(0, 3000, units)), event=(life < end) * 1)


FLEET = unlike(lambda hazard: 1000 * hazard ** (1 / 3))
KINDS = pd.DataFrame(product(["Borg", "Acme"], ["Pit", "Yard"]), columns=["maker", "site"]).assign(risk=[8, 4, 2, 1])
NAMES = [f"maker {maker}, site {site}" for maker, site in zip(KINDS.maker, KINDS.site, strict=True)]


@pytest.mark.parametrize("name", ["weibull", "gompertz", "loglogistic", "linear-failure-rate"])
def test_discounted_figures_agree_with_quadrature_from_the_definition(name):
    law = LAWS[name](**estimates(analytics.fit(lives(), distribution=name, quantiles=[], bounds="wald")))
    result = run(lives(), distribution=name, discount_rate=0.25, **DAYS)
    found = result.summary
    assert [found["age"], found["cost_rate"]] == pytest.approx(cheapest(level_cost, law, A_DAY), rel=1e-5)
    with np.errstate(over="ignore"):
        usual = level_cost(40_000, law, A_DAY)
    assert found["saving"] == pytest.approx(1 - found["cost_rate"] / usual, rel=1e-6)
    assert found["age_lower"] < found["age"] < found["age_upper"]
    assert "discounted at 25% a year" in result.verdict


def test_the_cost_rate_is_the_level_payment_that_is_worth_as_much_as_simulated_futures():
    result = run(lives(), discount_rate=0.25, **DAYS)
    shape, scale = result.tables["parameters"]["estimate"]
    life, age = scale * np.random.default_rng(0).weibull(shape, (10_000, 60)), result.summary["age"]
    years = np.minimum(life, age).cumsum(axis=1) / 365.25
    worth = (np.where(life < age, 5, 1) * 1.25**-years).sum(axis=1).mean()
    assert result.summary["cost_rate"] / A_DAY == pytest.approx(worth, rel=0.015)


def test_discounted_overhauls_agree_with_quadrature_under_a_power_law_and_a_given_process():
    given = analytics.nhpp(repairs(), model="log-linear").model
    for options in ({}, {"model": given}):
        result = run(repairs(), planned_cost=2, failure_cost=1, discount_rate=0.25, age_unit="days", **options)

        def cost(age, intensity=result.model.hazard):
            failures = integrate.fixed_quad(lambda t: np.exp(-A_DAY * t) * intensity(t), 0, age, n=60)[0]
            return A_DAY * (2 * math.exp(-A_DAY * age) + failures) / -math.expm1(-A_DAY * age)

        found = [result.summary["age"], result.summary["cost_rate"]]
        assert found == pytest.approx(cheapest(cost, within=(500, 3000)), rel=1e-5)
    assert result.model is given


@pytest.mark.parametrize(
    ("factor", "options", "warned"),
    [
        (1 / 365.25, {"age_unit": "years"}, []),
        (1 / 365.25, {}, ["assumed_years"]),
        (8, {"age_unit": "hours", "usage": 8}, []),
        (1e9, {"usage": 1e9}, []),
    ],
)
def test_the_discount_rate_is_for_a_year_in_any_unit_of_age(factor, options, warned):
    in_days = run(lives(), discount_rate=0.25, **DAYS).summary
    result = run(lives().assign(time=lives().time * factor), discount_rate=0.25, **COSTS, **options)
    assert (result.summary["age"] / factor, codes(result)) == (pytest.approx(in_days["age"], rel=1e-6), warned)


@pytest.mark.parametrize(
    ("frame", "options", "code"),
    [
        (lives(), {"discount_rate": 0.04, "age_unit": "hours"}, "no_usage"),
        (lives(), {"discount_rate": 0.04}, "no_usage"),
        (lives(), {"discount_rate": 4, "age_unit": "days"}, "invalid_option"),
        (lives(), {"distribution": "gompertz", "shape": 2}, "invalid_option"),
        (repairs(), {"distribution": "lognormal"}, "invalid_option"),
        (lives(), {"model": "weibull"}, "invalid_option"),
    ],
)
def test_what_cannot_be_weighed_is_refused(frame, options, code):
    assert refusal("replacement", frame, **COSTS, **options).code == code


def test_a_lognormal_whose_cost_only_falls_has_no_age():
    frame = pd.DataFrame({"time": stats.lognorm.ppf((np.arange(200) + 0.5) / 200, 1.0), "event": 1})
    result = run(frame, distribution="lognormal", **COSTS)
    assert (result.summary["policy"], "rises and then falls" in result.verdict) == ("run_to_failure", True)


def test_a_gompertz_shows_no_wear_while_its_limits_take_in_a_constant_rate():
    frame = lives(1.15, units=60)
    b = analytics.fit(frame, distribution="gompertz", quantiles=[]).tables["parameters"].iloc[1]
    assert b["estimate"] > b["lower"] == 0
    assert "no evidence" in run(frame, distribution="gompertz", planned_cost=1, failure_cost=100).verdict


@pytest.mark.parametrize("name", ["gompertz", "gamma", "smallest-extreme-value"])
def test_the_limits_of_any_family_are_those_of_the_profile_likelihood(name):
    fit = analytics.fit(lives(units=40), distribution=name, quantiles=[0.2])
    found = fit.model.estimate(lambda curve: curve.age_at(-math.log(0.8)))
    assert list(found.with_limits) == pytest.approx(
        list(fit.tables["quantiles"].iloc[0][["time", "lower", "upper"]]), 1e-3
    )


def test_a_forecast_takes_the_gompertz():
    law = LAWS["gompertz"](**estimates(analytics.fit(lives(), distribution="gompertz", quantiles=[], bounds="wald")))
    options = {"start": "2025-01-01", "after_failure": "none", "age_unit": "days"}
    result, ages = analytics.forecast(lives(), distribution="gompertz", **options), lives().query("event == 0").time
    assert result.summary["expected"] == pytest.approx((1 - law.sf(ages + 365) / law.sf(ages)).sum(), rel=1e-4)
    assert result.summary["lower"] < result.summary["expected"] < result.summary["upper"]
    assert list(result.tables["parameters"]["term"]) == ["a", "b"]


def test_half_and_double_the_cost_of_a_failure():
    result = run(lives(), discount_rate=0.25, **DAYS)
    law, age = LAWS["weibull"](*result.tables["parameters"]["estimate"]), result.summary["age"]
    for row, failure in zip(result.tables["sensitivity"].itertuples(), (2.5, 5, 10), strict=True):
        best, least = cheapest(level_cost, law, A_DAY, failure)
        kept = level_cost(age, law, A_DAY, failure)
        assert [row.failure_cost, row.age, row.cost_rate, row.kept_cost_rate, 1 + row.excess] == pytest.approx(
            [failure, best, least, kept, kept / least], rel=1e-5
        )
    assert f"if double, {best:.0f} days" in result.verdict


def test_each_combination_that_differs_has_its_age_and_its_units_are_judged_by_it():
    result = run(FLEET, in_service=KINDS.assign(age=[240, 360, 360, 480], unit=list("abcd")), **COSTS)
    groups = result.tables["groups"]
    truth = [cheapest(level_cost, LAWS["weibull"](3, 1000 / risk ** (1 / 3)), 0)[0] for risk in KINDS.risk]
    assert (list(groups["group"]), result.summary["grouped_by"]) == (NAMES, "maker and site")
    assert list(groups["age"]) == pytest.approx(truth, rel=0.06)
    assert (list(groups["overdue"]), result.summary["overdue"]) == ([0, 1, 0, 0], 1)
    assert result.tables["overdue"].iloc[0].tolist() == ["b", 360, NAMES[1], groups["age"][1]]


def test_a_group_may_be_worth_replacing_when_the_typical_unit_is_not():
    result = run(FLEET, in_service=KINDS.assign(age=2000), discount_rate=0.99, usage=0.15, **COSTS)
    assert result.summary["policy"] == "run_to_failure"
    assert list(result.tables["groups"]["policy"].iloc[[0, -1]]) == ["replace", "run_to_failure"]
    assert result.summary["overdue"] == result.tables["groups"]["age"].count()


def test_measurements_are_combined_in_thirds():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame({"load": rng.uniform(-1.5, 1.5, 900), "heat": rng.uniform(-1.5, 1.5, 900), "event": 1})
    frame["time"] = rng.weibull(3, 900) * np.exp(-(frame.load + frame.heat / 2) / 3)
    units = pd.DataFrame({"load": [1.4, -1.4], "heat": [1.4, -1.4], "age": 9})
    result = run(frame, in_service=units, reliability=0.9)
    assert list(result.tables["groups"]["overdue"]) == [1, *[0] * 7, 1]


def test_gompertz_groups_are_those_of_proportional_hazards():
    frame = unlike(lambda hazard: 300 * np.log1p(30 * hazard))
    design = np.array([np.ones(len(frame)), frame.maker == "Borg", frame.site == "Pit"]).T

    def deviance(point):
        log_a, b, age = design @ point[:3], point[3], frame.time / 1000
        return (np.exp(log_a) * np.expm1(b * age) / b - frame.event * (log_a + b * age)).sum()

    *effects, b = optimize.minimize(deviance, [-2, 1, 1, 3]).x
    levels = np.exp(np.array([[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0]]) @ effects)
    result = run(frame, distribution="gompertz", reliability=0.9)
    ages = 1000 * np.log1p(-math.log(0.9) * b / levels) / b
    # The method shrinks the effects a little.
    assert list(result.tables["groups"]["age"]) == pytest.approx(ages, rel=0.01)
    assert (codes(result), pickle.loads(pickle.dumps(result.model)).title) == ([], "Gompertz among like units")
    assert "one_curve_for_all" in codes(run(frame, distribution="loglogistic", reliability=0.9))


def test_by_fits_each_value_alone():
    frame = pd.concat([lives(2).assign(duty="light"), lives(5).assign(duty=None), lives(units=3).assign(duty="rare")])
    result = run(frame, by="duty", in_service=pd.DataFrame({"duty": ["light", None, "rare"], "age": 5000}), **COSTS)
    groups = result.tables["groups"].set_index("group")
    alone = [run(lives(shape), **COSTS).summary["age"] for shape in (2, 5)]
    assert list(groups["age"][["light", "not recorded"]]) == pytest.approx(alone)
    assert (list(groups["overdue"]), result.summary["overdue"]) == ([1, 1], 3)
    assert "groups_left_out" in codes(result)


def test_a_given_fit_gives_what_its_distribution_does():
    model = analytics.fit(lives(), distribution="gompertz", quantiles=[], confidence=0.5).model
    assert run(lives(), model=model, **COSTS).summary == run(lives(), distribution="gompertz", **COSTS).summary
    assert refusal("replacement", repairs(), model=model, **COSTS).code == "invalid_option"
    assert refusal("replacement", lives(), model=model, shape=2, **COSTS).code == "invalid_option"


def test_a_regression_gives_each_unit_its_own_age():
    frame = FLEET.assign(load=np.where(FLEET.maker == "Borg", 2, 1) + np.linspace(0, 0.1, len(FLEET)))
    fit = analytics.aft(frame, covariates=["load"], quantiles=[], bounds="wald")
    units = pd.DataFrame({"load": [*np.linspace(1, 2, 60), None], "age": 400})
    result = run(frame, model=fit.model, in_service=units, discount_rate=0.25, **DAYS)
    own, shape = result.tables["units"], result.tables["parameters"]["estimate"][0]
    for row in (0, 23, 59):
        law = LAWS["weibull"](shape, fit.model.quantile([-math.expm1(-1)], units[row : row + 1]).iloc[0, 0])
        assert list(own.loc[row, ["age", "cost_rate"]]) == pytest.approx(cheapest(level_cost, law, A_DAY), rel=1e-5)
    # The unit whose load is unknown goes by the typical age.
    assert 0 < result.summary["overdue"] == (own["age"] < 400).sum() + (result.summary["age"] < 400) < 60


def test_the_groups_of_a_regression_have_walds_limits():
    asked = {"covariates": ["maker", "site"], "quantiles": [0.1], "bounds": "wald"}
    life = analytics.aft(FLEET, profile={"maker": "Borg", "site": "Pit"}, **asked).tables["quantiles"].iloc[0]
    first = run(FLEET, model=analytics.aft(FLEET, **asked).model, reliability=0.9).tables["groups"].iloc[0]
    assert first["group"] == NAMES[0]
    assert list(first[["age", "lower", "upper"]]) == pytest.approx(list(life[["time", "lower", "upper"]]), rel=2e-3)


def test_coxs_model_gives_ages_near_the_true_ones_and_no_limits():
    model = analytics.cox(FLEET, covariates=["maker"], strata=["site"]).model
    result = run(FLEET, model=model, in_service=KINDS.assign(age=0), **COSTS)
    laws = [LAWS["weibull"](3, 1000 / risk ** (1 / 3)) for risk in KINDS.risk]
    for age, law in zip(result.tables["units"]["age"], laws, strict=True):
        assert level_cost(age, law, 0) < 1.02 * cheapest(level_cost, law, 0)[1]
    assert (result.summary["age_lower"], "no_limits" in codes(result)) == (None, True)
