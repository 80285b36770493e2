"""Whether the hazard rises, falls or stays level with age."""

import math

import pandas as pd

from analytics.cautions import Caution
from analytics.charts.hazard import time_on_test_chart
from analytics.errors import AnalysisError
from analytics.estimates import UNKNOWN
from analytics.life.cohorts import Cohort
from analytics.life.rates import ageing_wording as words
from analytics.life.rates.ageing_tests import WeibullScore, total_time_on_test, weibull_shape
from analytics.life.rates.complete_tests import complete_tests
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.options import Confidence
from analytics.results import Result
from analytics.table_wording import dead_on_arrival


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
    obstacle = words.obstacle_to_complete_tests(lives)

    score = WeibullScore.of(lives)
    tests = [] if inspected else [total_time_on_test(plot), score.test()]
    try:
        shape, statistic = weibull_shape(lives, "likelihood", confidence)
        tests.append(score.ratio_test(statistic, shape.value, lives.units))
    except AnalysisError as refusal:
        if inspected:
            raise
        shape = UNKNOWN
        cautions.append(words.no_weibull(refusal.code))
    if not obstacle:
        tests += complete_tests(cohort, tests[0])

    # Kolmogorov's bound: under a constant hazard the plot crosses each side in (1 - confidence) / 2 of fleets.
    bound = math.sqrt(-math.log((1 - confidence) / 2) / (2 * plot.size))
    turns = not inspected and min(plot.excursions()) > bound
    points = plot.table()
    finding = words.finding(tests[0], shape, turns, table.wording, confidence)
    return Result(
        verdict=f"{finding} {words.choice(inspected, obstacle)}",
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
        warnings=[*cautions, *words.cautions(lives, plot, tests, turns, 1 - confidence)],
        charts=[time_on_test_chart(points, None if inspected else bound, confidence)],
        labels=words.labels(table.wording, confidence),
    )


def _past_age_zero(table: Lifetimes) -> tuple[Lifetimes, list[Caution]]:
    lives = table.subset(table.time > 0)
    if not lives.failures:
        message = "No unit failed after age 0, so ageing cannot be tested. Use kaplan-meier for a limit of survival."
        raise AnalysisError("no_failures", message)
    if dead := table.failures - lives.failures:
        return lives, [dead_on_arrival(dead)]
    return lives, []
