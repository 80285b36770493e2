"""Whether the hazard rises, falls or stays level with age."""

import math
from collections.abc import Sequence

import pandas as pd

from analytics.cautions import Caution
from analytics.charts.hazard import time_on_test_chart
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES, Cohort
from analytics.life.rates.ageing_tests import AgeingTest, WeibullScore, total_time_on_test, weibull_shape
from analytics.life.rates.complete_tests import complete_tests
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.options import Confidence
from analytics.results import Result
from analytics.wording import Wording, counted, listing, number, p_value, percent

# In standard deviations of the total-time-on-test statistic.
_TOLERATED_TIE_SHIFT = 0.5
_UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)


def ageing(table: Lifetimes, *, confidence: Confidence = 0.95) -> Result:
    """Test a constant hazard against wear-out and early failure (Deshpande and Purohit 2005, chapter 6).

    Assumes one population of independent units, and that neither suspension nor late entry says anything about
    remaining life. The verdict rests on one test, chosen by the kind of data and never by its outcome.
    """
    lives, cautions = _past_age_zero(table)
    cohort = Cohort("", lives)
    plot = TimeOnTest.of(cohort)
    if not plot.size:
        message = "The only failure is the last age observed, which says nothing about ageing. Wait for more failures."
        raise AnalysisError("few_failures", message)
    inspected = bool(lives.in_interval.any())
    obstacle = _obstacle_to_complete_tests(lives)

    score = WeibullScore.of(lives)
    tests = [] if inspected else [total_time_on_test(plot), score.test()]
    try:
        shape, statistic = weibull_shape(lives, "likelihood", confidence)
        tests.append(score.ratio_test(statistic, shape.value, lives.units))
    except AnalysisError as refusal:
        if inspected:
            raise
        shape = _UNKNOWN
        cautions.append(Caution(refusal.code, "No Weibull could be fitted, so there is no likelihood-ratio test."))
    if not obstacle:
        tests += complete_tests(cohort, tests[0])

    # Kolmogorov's bound: under a constant hazard the plot crosses each side in (1 - confidence) / 2 of fleets.
    bound = math.sqrt(-math.log((1 - confidence) / 2) / (2 * plot.size))
    turns = not inspected and min(plot.excursions()) > bound
    points = plot.table()
    return Result(
        verdict=f"{_finding(tests[0], shape, turns, table.wording, confidence)} {_choice(inspected, obstacle)}",
        summary={
            "units": lives.units,
            "failures": lives.failures,
            "test": tests[0].test,
            "p": tests[0].p,
            "shape": shape.value,
            "shape_lower": shape.lower,
            "shape_upper": shape.upper,
        },
        tables={"tests": pd.DataFrame(tests), "ttt": points},
        warnings=[*cautions, *_doubts(lives, plot, tests, turns, 1 - confidence)],
        charts=[time_on_test_chart(points, None if inspected else bound, confidence)],
        labels=_labels(table.wording, confidence),
    )


def _past_age_zero(table: Lifetimes) -> tuple[Lifetimes, list[Caution]]:
    lives = table.subset(table.time > 0)
    if not lives.failures:
        message = "No unit failed after age 0, so ageing cannot be tested. Use kaplan-meier for a limit of survival."
        raise AnalysisError("no_failures", message)
    if dead := table.failures - lives.failures:
        return lives, [Caution("zero_age", f"Set aside as dead on arrival: {counted(dead, 'failure')} at age 0.")]
    return lives, []


def _obstacle_to_complete_tests(lives: Lifetimes) -> str:
    obstacles = []
    if suspended := lives.units - lives.failures:
        obstacles.append(counted(suspended, "suspension"))
    if late := lives.count[lives.entry > 0].sum():
        obstacles.append(counted(late, "late entry", "late entries"))
    if inspected := lives.count[lives.in_interval].sum():
        obstacles.append(f"{counted(inspected, 'failure')} found by inspection")
    return " and ".join(obstacles) or ("only two lifetimes" if lives.units < 3 else "")


def _finding(test: AgeingTest, shape: Estimate, turns: bool, wording: Wording, confidence: float) -> str:
    rate = f"failure rate of {wording.units}"
    if turns:
        return f"The {rate} rises at some ages and falls at others, so no one trend describes it."
    name = "total time on test" if test.test == "total-time-on-test" else "Weibull likelihood ratio"
    evidence = f"{name}, {p_value(test.p)}"
    if not math.isnan(shape.value):
        limits = f"{percent(confidence)} limits {number(shape.lower)} to {number(shape.upper)}"
        evidence += f"; Weibull shape {number(shape.value)}, {limits}"
    if test.p >= 1 - confidence:
        return f"The data do not show that the {rate} rises or falls with age, nor prove it constant ({evidence})."
    trend, cause = ("rises", "wear-out") if test.p_increasing < test.p_decreasing else ("falls", "early failures")
    return f"The {rate} {trend} with age, as with {cause} ({evidence})."


def _choice(inspected: bool, obstacle: str) -> str:
    if inspected:
        return f"Only this test was used, as the others need exact ages and the data have {obstacle}."
    if obstacle:
        return f"The tests for complete samples were left out, as the data have {obstacle}."
    return "Every unit was followed from new to failure, so the tests for complete samples were also used."


def _doubts(
    lives: Lifetimes, plot: TimeOnTest, tests: Sequence[AgeingTest], turns: bool, level: float
) -> list[Caution]:
    cautions = []
    if lives.failures < FEW_FAILURES:
        message = f"With fewer than {FEW_FAILURES} failures only strong ageing shows, and the Weibull tests are rough."
        cautions.append(Caution("few_failures", message))
    if lives.in_interval.any():
        message = "The plot takes failures at the age when they were found. The test uses the whole intervals."
        cautions.append(Caution("intervals_ignored", message))
    elif plot.tie_shift > _TOLERATED_TIE_SHIFT:
        message = (
            "Many failures share an age. If ages were rounded, or failures found at inspections, the tests can show "
            "wear-out that is not there: give the age when each unit was last seen good."
        )
        cautions.append(Caution("heavy_ties", message))
    if turns:
        message = (
            "The plot strays to both sides of the diagonal, as with a bathtub curve or a mix of populations. One trend "
            "or one Weibull does not describe these units: see the hazard in life-table."
        )
        cautions.append(Caution("hazard_turns", message))
    elif others := [
        test.test for test in tests if _trend(test, level / len(tests)) not in (0, _trend(tests[0], level))
    ]:
        message = f"Unlike the verdict, these tests find a trend, or the opposite one: {listing(others)}."
        cautions.append(Caution("tests_disagree", message))
    return cautions


def _trend(test: AgeingTest, level: float) -> int:
    """1 if the test finds a rising hazard, -1 if a falling one, else 0."""
    return (test.p_increasing < level / 2) - (test.p_decreasing < level / 2)


def _labels(wording: Wording, confidence: float) -> dict[str, str]:
    return {
        "summary.test": "Test behind the verdict",
        "summary.shape": "Weibull shape",
        "summary.shape_lower": f"Weibull shape, lower {percent(confidence)} limit",
        "summary.shape_upper": f"Weibull shape, upper {percent(confidence)} limit",
        "tests": "Tests of a constant failure rate",
        "tests.p": "p, two-sided",
        "tests.p_increasing": "p, against a rising rate",
        "tests.p_decreasing": "p, against a falling rate",
        "tests.basis": "Null distribution",
        "ttt": "Scaled total time on test",
        "ttt.time": wording.label(),
        "ttt.failure_share": "Share of failures",
        "ttt.scaled_ttt": "Share of time at risk",
    }
