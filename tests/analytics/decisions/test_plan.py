"""Renewal plans, against closed forms, enumeration and fleets with a known law."""

import numpy as np
import pandas as pd
import pytest

import analytics
from benchmarks.plan import small_fleet
from tests.analytics.decisions.fleets import old_and_bad, two_makers
from tests.analytics.reference import refusal

# With the shape fixed at 2, the scale is 10 years: a repaired unit has ((a + 1)^2 - a^2) / 100 failures in a year.
LIVES = pd.DataFrame({"time": [10.0], "event": 1, "count": 400})
UNITS = pd.DataFrame({"serial": list("ABCD"), "age": [40.0, 30, 20, 1], "km": [3, 1, 1, 1], "duty": [1, 1, 5, None]})
KNOWN = {"shape": 2, "age_unit": "years", "after_failure": "minimal", "planned_cost": 1, "failure_cost": 4, "years": 2}
PIPES = {"planned_cost": 1, "failure_cost": 20, "years": 3, "budget": 40, "age_unit": "days"}


def planned(units=UNITS, **options):
    return analytics.plan(LIVES, units=units, **{**KNOWN, **options})


def listed(result):
    return list(result.tables["renewals"][["serial", "year"]].itertuples(index=False, name=None))


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_figures_are_those_of_the_power_law():
    result = planned(budget=1)
    assert listed(result) == [("A", 1), ("B", 2)]
    years = result.tables["years"]
    nothing = np.array([2 * 91 + 4, 2 * 95 + 4]) / 100
    assert list(years["nothing_failures"]) == pytest.approx(nothing, rel=0.01)
    assert list(years["failures"]) == pytest.approx(nothing - [0.8, 0.8 + 0.62], rel=0.01)
    assert list(result.tables["renewals"]["failures_avoided"]) == pytest.approx([1.6, 0.62], rel=0.01)
    assert result.summary["saving"] == pytest.approx(4 * 2.22 - 2, rel=0.01)
    assert list(years["oldest_failures"]) == pytest.approx(list(years["failures"]))
    assert ((years["lower"] <= years["failures"]) & (years["failures"] < years["upper"])).all()


def test_with_no_budget_every_renewal_that_pays_is_made_and_no_other():
    result = planned()
    assert listed(result) == [("A", 1), ("B", 1), ("C", 1)]
    assert list(result.tables["years"]["budget_needed"]) == [3, 0]
    assert listed(planned(budget=100)) == listed(result)
    assert "more would not pay" in planned(budget=100).verdict
    assert "no renewal would save its cost" in planned(failure_cost=0.5).verdict
    assert "the budget buys none" in planned(budget=0.5).verdict


def test_a_larger_budget_never_saves_less():
    budgets = planned(budget=2).tables["budgets"]
    assert budgets["saving"].is_monotonic_increasing
    assert list(budgets.loc[budgets["chosen"], "budget"]) == [2]


def test_size_scales_a_renewal_and_criticality_a_failure():
    by_size = planned(size="km", budget=2)
    assert listed(by_size) == [("B", 1), ("C", 1)]
    assert "beyond_the_budget" in codes(by_size)
    critical = planned(criticality="duty", budget=1)
    assert listed(critical)[0] == ("C", 1)
    assert "duty 5" in critical.tables["renewals"]["reason"][0]
    assert "unknown_criticality" in codes(critical)
    worded = UNITS.assign(duty=["low", "low", "High", None])
    assert planned(worded, criticality="duty", weights="high=5,low=1", budget=1).summary == critical.summary


def test_discounting_takes_renewals_at_the_start_of_a_year_and_failures_in_its_middle():
    result = planned(budget=1, discount_rate=0.1)
    worth = 4 * (0.8 / 1.1**0.5 + 1.42 / 1.1**1.5) - 1 - 1 / 1.1
    assert result.summary["saving"] == pytest.approx(worth, rel=0.01)


@pytest.mark.parametrize("number", range(8))
def test_a_small_fleets_plan_is_within_two_percent_of_the_best_of_all(number):
    assert small_fleet(number) <= 1.02


def test_a_new_unit_is_credited_only_with_what_it_changes():
    pipes = old_and_bad()
    alike = analytics.plan(pipes, **PIPES)
    assert (alike.summary["renewals"], "no sign of wearing out" in alike.verdict) == (0, True)
    relaid = analytics.plan(pipes, new_unit="material:Iron=plastic", **PIPES)
    renewals = relaid.tables["renewals"]
    assert set(pipes.loc[pipes["unit"].isin(renewals["serial"].astype(int)), "material"]) == {"iron"}
    # Each of 40 a year spares the difference of the true rates, for 3, 2 and 1 years.
    assert relaid.summary["failures_avoided"] == pytest.approx(40 * 6 * 2.7e-4 * 365.25, rel=0.15)


def test_doing_nothing_is_the_forecast_and_the_worse_maker_goes_first():
    lives = two_makers(size=600)
    result = analytics.plan(lives, **PIPES)
    forecast = analytics.forecast(lives, months=36, age_unit="days")
    assert result.summary["nothing_failures"] == pytest.approx(forecast.summary["expected"], rel=0.01)
    first = result.tables["renewals"].query("year == 1")["serial"]
    assert (lives.set_index("serial").loc[first, "maker"] == "Borg").mean() > 0.9
    assert (result.tables["renewals"].groupby("year")["cost"].sum() <= 40).all()


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ({"planned_cost": None}, "no_costs", "component type"),
        ({"planned_cost": 0}, "no_costs", "or 0"),
        ({"years": 31}, "invalid_option", "30"),
        ({"new_unit": "colour=red"}, "invalid_option", "colour"),
        ({"new_unit": "km=70"}, "invalid_option", "nothing is known"),
        ({"criticality": "serial"}, "invalid_option", "weights"),
        ({"weights": "high=2"}, "invalid_option", "criticality"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_cause(options, code, cause):
    error = refusal("plan", LIVES, units=UNITS, **{**KNOWN, **options})
    assert (error.code, cause in str(error)) == (code, True)
