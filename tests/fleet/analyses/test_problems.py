"""Sharing a forecast among modes, ranking the problems, and the advice on each."""

from decimal import Decimal

import pandas as pd
import pytest

from fleet.analyses.outlook import advice
from fleet.analyses.outlook.answers import Answer
from fleet.analyses.outlook.problems import Past, problems_of, ranked, rankings
from fleet.analyses.outlook.rate_steps import RateStep, steps_in_rate
from fleet.lifetimes.selection import Selection
from fleet.records.models import ComponentType


def problems(*failures, name="pump", failure_cost=None, timed=False, steps=None):
    """Of a type that expects 10 failures. Each of its past ones is a mode, years ago, a cost and hours of repair."""
    rows = pd.DataFrame(failures, columns=["mode", "age", "cost", "repair_hours"]).assign(month="2024-01")
    past = Past(rows.astype({"cost": float, "repair_hours": float}), ["2024-01"], timed, steps or {})
    selection = Selection(ComponentType(pk=1, name=name, failure_cost=failure_cost), "days", None)
    return problems_of(selection, past, Answer(summary={"expected": 10}), Answer(), Answer())


def figures(found, name):
    return {each["mode"]: each[name] for each in found}


def test_the_types_cost_sets_the_level_and_recorded_costs_tell_the_modes_apart():
    failures = [("leak", 0, 100, None)] * 2 + [("seized", 0, 700, None), ("noise", 0, None, None)]
    # Noise takes the mean of all, 300.
    assert figures(problems(*failures), "expected_cost") == {"leak": 500, "seized": 1750, "noise": 750}
    doubled = problems(*failures, failure_cost=Decimal(600))
    assert figures(doubled, "expected_cost") == pytest.approx({"leak": 1000, "seized": 3500, "noise": 1500})


@pytest.mark.parametrize(("recent", "shares"), [(30, {"leak": 10}), (20, {"leak": 2.5, "cured": 7.5})])
def test_a_mode_that_has_stopped_fades_once_recent_failures_are_enough_to_tell(recent, shares):
    found = problems(*[("leak", 0.5, None, None)] * recent, *[("cured", 3, None, None)] * 60)
    assert figures(found, "expected_failures") == shares


def test_types_with_no_cost_are_ranked_apart_and_are_not_crowded_out():
    costed = problems(*[(f"mode {number}", 0, number, 1) for number in range(1, 9)])
    timed = problems(("jam", 0, None, 1), ("fire", 0, None, 40), name="press", timed=True)
    by_cost, by_downtime, by_count = rankings(ranked([*problems(("", 0, 0, 0), name="fan"), *timed, *costed]), 4)
    assert ([row["mode"][-1] for row in by_cost["rows"]], by_cost["more"]) == (list("8765"), 4)
    assert [(row["name"], row["value"]) for row in by_downtime["rows"]] == [("press: fire", "200"), ("press: jam", "5")]
    assert [(row["name"], row["value"]) for row in by_count["rows"]] == [("fan", "10")]


@pytest.mark.parametrize(
    ("mode", "replacement", "words"),
    [
        ("seal", Answer(summary={"policy": "replace", "age": 3880.2}), "replace each unit at 3,880 hours"),
        ("seal", Answer(summary={"policy": "run_to_failure", "age": None}), "would not pay"),
        (
            "seal",
            Answer(summary={"policy": "overhaul", "age": 9e5, "age_lower": 2e5, "last_age": 5e4}),
            "would not pay",
        ),
        ("seal", Answer(summary={"policy": "replace", "age": 600, "age_lower": 400, "last_age": 500}), "at 600 hours"),
        ("seal", Answer(error_code="no_costs"), "enter the type's costs"),
        ("fitting", Answer(summary={"policy": "replace", "age": 3880.2}), "soon after fitting"),
        ("impact", Answer(summary={"policy": "replace", "age": 3880.2}), "Nothing shows that age matters"),
        ("rare", Answer(summary={"policy": "replace", "age": 3880.2}), "Too few failures"),
    ],
)
def test_each_mode_gets_the_advice_for_its_own_pattern(mode, replacement, words):
    findings = {"seal": "rises with age", "fitting": "falls with age", "impact": "no change shown"}
    modes = [{"mode": name, "finding": finding, "p": 0.01} for name, finding in findings.items()]
    assessment = Answer(summary={"kind": "wearing_out"}, tables={"modes": modes})
    assert words in advice.on_problem(mode, 0.3, assessment, replacement, "hours")


@pytest.mark.parametrize(
    ("finding", "replacement", "words"),
    [
        ("rises with age, but not steadily", Answer(summary={"policy": "overhaul", "age": 90}), "in spells"),
        ("rises with age", Answer(error_code="no_data"), "more and more often: look for the cause"),
    ],
)
def test_a_repaired_units_mode_is_not_put_down_to_age_without_ground(finding, replacement, words):
    modes = [{"mode": "leak", "finding": finding, "p": 0.001}]
    assessment = Answer(summary={"kind": "random", "model": "constant"}, tables={"modes": modes})
    assert words in advice.on_problem("leak", 0.3, assessment, replacement, "days")


RISE = RateStep("leak", True, pd.Timestamp("2023-10-01"))


@pytest.mark.parametrize(("since", "shares"), [(30, {"leak": 7.5, "jam": 2.5}), (10, {"leak": 2, "jam": 8})])
def test_shares_are_those_since_a_modes_step_once_its_failures_are_enough_to_tell(since, shares):
    lately = [("leak", 0.1, None, None)] * since + [("jam", 0.1, None, None)] * 10
    found = problems(*lately, *[("jam", 0.6, None, None)] * 30, steps={RISE: 0.25})
    assert figures(found, "expected_failures") == shares


def test_a_step_is_put_down_to_the_mode_that_has_it():
    months = pd.date_range("2021-01-01", periods=36, freq="MS").strftime("%Y-%m")
    jams = pd.DataFrame({"date": months, "exposure": 3000, "failures": 20, "mode": "jam"})
    leaks = pd.DataFrame({"date": months, "failures": [2] * 33 + [20] * 3, "mode": "leak"})
    assert steps_in_rate(pd.concat([jams, leaks], ignore_index=True), "UTC") == [RISE]
    assert steps_in_rate(jams, "UTC") == steps_in_rate(jams[:0], "UTC") == []


@pytest.mark.parametrize(
    ("kind", "finding", "words"),
    [
        ("deteriorating", "no change shown", "more frequent since about October 2023, and not from age"),
        ("random", "no change shown", "more frequent since about October 2023, and not from age"),
        ("deteriorating", "rises with age", "more and more often"),
        ("wearing_out", "no change shown", "comes with age"),
    ],
)
def test_a_step_is_the_advice_unless_age_may_be_its_cause(kind, finding, words):
    assessment = Answer(summary={"kind": kind}, tables={"modes": [{"mode": "leak", "finding": finding, "p": 0.2}]})
    assert words in advice.on_problem("leak", 0.8, assessment, Answer(), "days", RISE)


def test_a_fall_is_not_welcomed_before_the_records_are_checked():
    fall = RateStep(None, False, RISE.since)
    said = advice.on_problem("", 1, Answer(summary={"kind": "random"}), Answer(), "days", fall)
    assert "rarer since about October 2023: check that it is still recorded" in said
