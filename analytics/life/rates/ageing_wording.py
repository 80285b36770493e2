"""The verdict, cautions and headings of `ageing`."""

import math
from collections.abc import Sequence

from analytics.cautions import Caution
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.rates.ageing_tests import AgeingTest
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.wording import Wording, counted, listing, number, p_value, percent

# In standard deviations of the total-time-on-test statistic.
_TOLERATED_TIE_SHIFT = 0.5


def obstacle_to_complete_tests(lives: Lifetimes) -> str:
    obstacles = []
    if suspended := lives.units - lives.failures:
        obstacles.append(counted(suspended, "suspension"))
    if late := lives.count[lives.entry > 0].sum():
        obstacles.append(counted(late, "late entry", "late entries"))
    if inspected := lives.count[lives.in_interval].sum():
        obstacles.append(f"{counted(inspected, 'failure')} found by inspection")
    return " and ".join(obstacles) or ("only two lifetimes" if lives.units < 3 else "")


def finding(test: AgeingTest, shape: Estimate, turns: bool, wording: Wording, confidence: float) -> str:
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


def choice(inspected: bool, obstacle: str) -> str:
    if inspected:
        return f"Only this test was used, as the others need exact ages and the data have {obstacle}."
    if obstacle:
        return f"The tests for complete samples were left out, as the data have {obstacle}."
    return "Every unit was followed from new to failure, so the tests for complete samples were also used."


def cautions(
    lives: Lifetimes, plot: TimeOnTest, tests: Sequence[AgeingTest], turns: bool, level: float
) -> list[Caution]:
    cautions = []
    if lives.failures < FEW_FAILURES:
        message = f"With fewer than {FEW_FAILURES} failures only strong ageing shows, and the Weibull tests are rough."
        cautions.append(Caution("few_failures", message, {"failures": lives.failures}))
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
        cautions.append(Caution("tests_disagree", message, {"tests": others}))
    return cautions


def _trend(test: AgeingTest, level: float) -> int:
    """1 if the test finds a rising hazard, -1 if a falling one, else 0."""
    return (test.p_increasing < level / 2) - (test.p_decreasing < level / 2)


def labels(wording: Wording, confidence: float) -> dict[str, str]:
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


def no_weibull(code: str) -> Caution:
    return Caution(code, "No Weibull could be fitted, so there is no likelihood-ratio test.")
