"""`result.model`: the one fitted-model type, against SciPy's distributions, definitions and published figures."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import analytics
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.costs import AgeReplacement
from analytics.models.catalogue import FAMILIES
from analytics.models.fitted import FittedModel
from tests.analytics.reference import CASES, FOLDER, codes

RNG = np.random.default_rng(15)
LIFE = np.append(100 * RNG.weibull(1.3, 60), 900 * RNG.weibull(4, 140))
LIVES = pd.DataFrame({"time": np.minimum(LIFE, 1000), "event": (LIFE < 1000) * 1})
MAKER, LOAD = RNG.choice(["acme", "zenith"], 300), RNG.uniform(1, 3, 300)
FLEET = pd.DataFrame({"maker": MAKER, "load": LOAD, "site": RNG.choice([1, 2], 300), "event": 1})
FLEET["time"] = 1000 * np.where(MAKER == "acme", 1, 0.5) / LOAD * RNG.weibull(2.5, 300)
UNITS = pd.DataFrame({"maker": ["zenith", "acme"], "load": [1.5, 2.0], "site": [2, 1]}, index=["P7", "P9"])
STOPS = [15.0, 42, 74, 117, 168, 233, 250, 261, 300]
REPAIRS = pd.DataFrame({"unit": "a", "start": [0, *STOPS[:-1]], "stop": STOPS, "event": [1] * 8 + [0]})
AGES = np.array([20.0, 150, 400])


def terms(result):
    return result.tables["parameters"].set_index("term")["estimate"]


@pytest.mark.parametrize(
    ("name", "scipys"),
    [
        ("weibull", lambda t: stats.weibull_min(t["shape"], scale=t["scale"])),
        ("lognormal", lambda t: stats.lognorm(t["sigma"], scale=math.exp(t["mu"]))),
        ("loglogistic", lambda t: stats.fisk(1 / t["sigma"], scale=math.exp(t["mu"]))),
        ("exponential", lambda t: stats.expon(scale=t["scale"])),
    ],
)
def test_a_fitted_distribution_is_scipys(name, scipys):
    result = analytics.fit(LIVES, distribution=name)
    model, expected = result.model, scipys(terms(result))
    assert model.survival(AGES) == pytest.approx(expected.sf(AGES))
    assert model.hazard(AGES) == pytest.approx(expected.pdf(AGES) / expected.sf(AGES))
    assert model.quantile([0.1, 0.9]) == pytest.approx(expected.ppf([0.1, 0.9]))
    assert (model.survival(0), model.expected_failures(150)) == (1, pytest.approx(expected.cdf(150)))
    assert model.survival(AGES, UNITS).loc["P9"].to_numpy() == pytest.approx(expected.sf(AGES))


@pytest.mark.parametrize(("name", "threshold"), [*((name, False) for name in FAMILIES), ("weibull", True)])
def test_every_distribution_gives_a_model_whose_parts_agree(name, threshold):
    result = analytics.fit(LIVES, distribution=name, threshold=threshold, at=AGES.tolist(), quantiles=[0.3])
    model = pickle.loads(pickle.dumps(result)).model
    assert isinstance(model, FittedModel)
    assert model.survival(AGES) == pytest.approx(result.tables["at"]["survival"].to_numpy())
    assert model.survival(model.quantile(0.3)) == pytest.approx(0.7)
    slope = (model.cumulative_hazard(AGES + 1e-3) - model.cumulative_hazard(AGES - 1e-3)) / 2e-3
    assert model.hazard(AGES) == pytest.approx(slope, rel=1e-5)


def test_a_regression_gives_each_new_unit_its_own_weibull():
    result = analytics.aft(FLEET, covariates=["maker", "log(load)"])
    t = terms(result)
    scale = np.exp(t["intercept"] + t["maker[zenith]"] * np.array([1, 0]) + t["log(load)"] * np.log(UNITS.load))
    expected = stats.weibull_min(1 / t["sigma"], scale=scale.to_numpy()[:, None])
    found = result.model.survival(AGES, UNITS)
    assert (list(found.index), list(found.columns)) == (["P7", "P9"], AGES.tolist())
    assert found.to_numpy() == pytest.approx(expected.sf(AGES))
    assert result.model.hazard(AGES, UNITS).to_numpy() == pytest.approx(expected.pdf(AGES) / expected.sf(AGES))
    assert result.model.quantile([0.1], UNITS).to_numpy() == pytest.approx(expected.ppf([0.1]))


def test_cox_gives_breslows_curve_of_the_units_stratum():
    result = analytics.cox(FLEET, covariates=["maker", "load"], strata=["site"])
    t = terms(result)

    def risk(rows):
        return np.exp(t["maker[zenith]"] * (rows["maker"] == "zenith") + t["load"] * rows["load"])

    for serial, unit in UNITS.iterrows():
        own = FLEET[FLEET.site == unit.site].sort_values("time")
        hazard = risk(unit) * (1 / risk(own)[::-1].cumsum()[::-1]).cumsum()
        found = result.model.survival([0, 150, 1e6], UNITS).loc[serial].tolist()
        assert found == pytest.approx([1, math.exp(-hazard[own.time <= 150].iloc[-1]), math.nan], nan_ok=True)
        assert result.model.quantile(0.5, UNITS).loc[serial].item() == own.time[hazard >= math.log(2)].iloc[0]
    with pytest.raises(analytics.AnalysisError, match="no form"):
        result.model.hazard(AGES, UNITS)
    with pytest.raises(analytics.AnalysisError, match="no such stratum"):
        result.model.survival(AGES, UNITS.assign(site=3))


@pytest.mark.parametrize("method", [analytics.aft, analytics.cox])
def test_a_regression_answers_for_its_profile_and_names_what_a_unit_lacks(method):
    asked = method(FLEET, covariates=["maker", "load"], profile={"maker": "zenith", "load": 1.5}, at=AGES.tolist())
    assert asked.model.survival(AGES) == pytest.approx(asked.tables["at"]["survival"].to_numpy())
    model = method(FLEET, covariates=["maker", "load"]).model
    faults = {
        "Give units": None,
        "no column 'load'": UNITS[["maker"]],
        "load is missing": UNITS.assign(load=[1, None]),
        "no level 'nova'": UNITS.assign(maker="nova"),
        "must be a number": UNITS.assign(load="high"),
    }
    for words, units in faults.items():
        with pytest.raises(analytics.AnalysisError, match=words):
            model.survival(AGES, units)


@pytest.mark.parametrize("method", [analytics.aft, analytics.cox])
def test_a_level_with_no_failures_gets_no_figure(method):
    model = method(FLEET.assign(event=(MAKER == "acme") * 1), covariates=["maker", "load"]).model
    assert 0 < model.survival(150, UNITS.loc[["P9"]]).to_numpy().item() < 1
    with pytest.raises(analytics.AnalysisError, match="no finite estimate"):
        model.survival(150, UNITS)


def test_the_power_law_has_crows_closed_form():
    shape = 8 / np.log(300 / np.array(STOPS[:-1])).sum()
    model = analytics.nhpp(REPAIRS).model
    assert model.expected_failures(AGES) == pytest.approx(8 * (AGES / 300) ** shape)
    assert model.hazard(AGES) == pytest.approx(8 * shape / AGES * (AGES / 300) ** shape)


@pytest.mark.parametrize("form", ["log-linear", "linear", "constant"])
def test_every_process_expects_the_failures_that_it_saw(form):
    model = analytics.nhpp(REPAIRS, model=form).model
    ages = np.linspace(0, 300, 2001)
    assert (model.expected_failures(300), np.trapezoid(model.hazard(ages), ages)) == pytest.approx((8, 8))
    assert model.survival(model.quantile(0.5)) == pytest.approx(0.5)


@pytest.mark.parametrize("case", [case for case in CASES if "refuses" not in case], ids=lambda case: case["name"])
def test_a_result_pickles_with_its_charts(case):
    result = analytics.run(case["method"], pd.read_csv(FOLDER / case["data"]), **case["options"])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), [chart.name for chart in copy.charts]) == (
        result.to_dict(),
        [c.name for c in result.charts],
    )
    assert len(repr(copy)) < 1200


@pytest.mark.parametrize("failures", [4, 5])
def test_all_decisions_agree_on_whether_the_failures_give_a_shape(failures):
    frame = pd.DataFrame({"time": [70, 80, 90, 95, 100, 60], "event": [1] * failures + [0] * (6 - failures)})
    forecast, advice = analytics.forecast(frame), analytics.replacement(frame, planned_cost=1, failure_cost=10)
    system = analytics.system(
        pd.DataFrame({"component": ["a"], "type": "t", "age": 5}), lifetimes=frame.assign(type="t")
    )
    shapes = terms(forecast)["shape"], terms(advice)["shape"], system.tables["models"]["shape"][0]
    assert shapes == pytest.approx([1 if failures == 4 else terms(analytics.fit(frame))["shape"]] * 3)
    assert ["assumed_constant" in codes(each) for each in (forecast, advice)] == [failures == 4] * 2


@pytest.mark.parametrize("distribution", ["lognormal", "loglogistic", "regression"])
def test_the_age_of_least_cost_is_found_for_any_model(distribution):
    if distribution == "regression":
        model = analytics.aft(FLEET, covariates=["maker"], profile={"maker": "zenith"}).model
    else:
        model = analytics.fit(FLEET, distribution=distribution).model

    def cost(age):
        ages = np.linspace(0, age, 4001)
        return (20 - 19 * model.survival(age)) / np.trapezoid(model.survival(ages), ages)

    least = optimize.minimize_scalar(cost, bounds=(1, 400), options={"xatol": 1e-6})
    with np.errstate(all="ignore"):
        policy = Advice(model, AgeReplacement(1, 20), None, False, 1000).policy
    assert (policy.age.value, policy.cost_rate) == pytest.approx((least.x, least.fun), rel=1e-4)
    assert policy.age.lower < least.x < policy.age.upper < 2 * policy.age.lower


def test_a_distribution_with_no_closed_form_has_an_age_of_least_cost_too():
    result = analytics.fit(FLEET, distribution="gamma")
    gamma = stats.gamma(terms(result)["shape"], scale=terms(result)["scale"])
    least = optimize.minimize_scalar(lambda t: (20 - 19 * gamma.sf(t)) / integrate.quad(gamma.sf, 0, t)[0], (10, 100))
    with np.errstate(all="ignore"):
        assert AgeReplacement(1, 20).best_age(result.model.curve()) == pytest.approx(least.x, rel=1e-5)
