"""`assess`, `replacement` and `forecast` share a model, and say why where they differ."""

import numpy as np
import pandas as pd
import pytest

import analytics
from benchmarks.assessment import lives, renewed, repaired
from tests.analytics.decisions.fleets import old_and_bad, two_makers
from tests.analytics.decisions.story import conflicts, shape_of
from tests.analytics.reference import table

COSTS = {"planned_cost": 1, "failure_cost": 20}


def story(frame):
    results = [analytics.assess(frame), analytics.replacement(frame, **COSTS)]
    oldest = frame["time" if "time" in frame.columns else "stop"].max()
    results.append(analytics.forecast(frame.assign(in_service=1), months=1, usage=oldest / 3000))
    return [result.to_dict() for result in results]


@pytest.mark.parametrize(
    ("shape", "kind", "policy"), [(1, "random", "run_to_failure"), (2, "deteriorating", "overhaul")]
)
def test_old_units_of_a_worse_kind_do_not_pass_for_ageing(shape, kind, policy):
    frame = old_and_bad(shape=shape).drop(columns=["start_date", "end_date"])
    assessment, replacement, forecast = story(frame)
    assert analytics.nhpp(frame).tables["parameters"].set_index("term")["lower"]["shape"] > shape + 0.5
    assert (assessment["summary"]["kind"], replacement["summary"]["policy"]) == (kind, policy)
    within = shape_of(replacement)
    assert within["lower"] < shape < within["upper"]
    assert [assessment["summary"]["shape"], shape_of(forecast)["estimate"]] == pytest.approx(
        [within["estimate"]] * 2, rel=0.02
    )
    for result in (assessment, replacement):
        assert "because the old units are of a worse kind" in result["verdict"]


def test_each_maker_gets_its_own_age_of_replacement():
    frame = two_makers(8000)
    running = frame[frame["in_service"] == 1].rename(columns={"time": "age"})
    result = analytics.replacement(frame, in_service=running, reliability=0.9)
    groups = result.tables["groups"].set_index("group")
    truth = 3000 * np.sqrt(-np.log(0.9) / np.array([3, 1]))
    assert list(groups.index) == ["Borg", "Acme"]
    assert ((groups["lower"] < truth) & (truth < groups["upper"])).all()
    assert groups["overdue"]["Borg"] == ((running["maker"] == "Borg") & (running["age"] > groups["age"]["Borg"])).sum()
    assert "better to go by maker" in result.verdict
    assert "groups" not in analytics.replacement(frame, reliability=0.9, omit=["maker"]).tables


@pytest.mark.parametrize("with_modes", [True, False])
def test_a_bathtub_says_why_replacement_finds_no_wear(with_modes):
    rng = np.random.default_rng(5)
    early, worn = 1000 * rng.weibull(0.35, 400), 1000 * rng.weibull(4, 400)
    frame = pd.DataFrame({"time": np.minimum(early, worn), "event": 1, "mode": np.where(early < worn, "seal", "shaft")})
    assessment, replacement, forecast = story(frame if with_modes else frame.drop(columns="mode"))
    assert "both early failures and wear-out" in assessment["verdict"]
    assert replacement["summary"]["policy"] == "run_to_failure"
    assert conflicts(assessment, replacement, forecast) == []


@pytest.mark.parametrize("shape", [0.7, 1, 1.15, 1.3, 2])
@pytest.mark.parametrize(
    ("draw", "failures", "options"),
    [
        (lives, 7, {"watched": 1}),
        (lives, 60, {"watched": 1, "ratio": 5}),
        (lives, 60, {"watched": 1, "late": True, "extras": True}),
        (repaired, 60, {"units": 10}),
        (repaired, 80, {"units": 60}),
        (renewed, 80, {"units": 10}),
    ],
)
def test_no_advice_conflicts_on_simulated_fleets(draw, failures, options, shape):
    rng = np.random.default_rng([failures, int(100 * shape), len(options)])
    assert conflicts(*story(draw(rng, failures, shape, **options)["table"])) == []


@pytest.mark.parametrize(
    "name", ["valve_seats", "generator_fans", "shock_absorbers", "turbine_vanes", "recurrent_two_groups"]
)
def test_no_advice_conflicts_on_published_fleets(name):
    assert conflicts(*story(table(name))) == []
