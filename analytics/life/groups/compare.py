"""Whether groups of units differ in life."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.chart import Chart
from analytics.charts.step_panels import StepLine, log_minus_log_chart
from analytics.charts.survival import SurvivalLine, survival_chart
from analytics.errors import AnalysisError
from analytics.life.cohorts import Cohort, Given, gather, intervals_ignored, split, thin_risk_set
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.groups import wording as words
from analytics.life.groups.compare_tests import add_complete_tests, hazard_ratio, weighted_tests
from analytics.life.groups.crossing import crossing
from analytics.life.groups.group_risk import GroupRisk, group_numbers, stratum_numbers
from analytics.life.groups.log_rank import LogRank, family_of_weights
from analytics.lifetimes import Lifetimes
from analytics.options import COLUMNS, Confidence
from analytics.results import Result
from analytics.wording import Wording

_RATIO_FIGURES = ("hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper")


def compare(
    table: Lifetimes,
    *,
    by: Annotated[
        str, COLUMNS, Field(title="Compare by", description="The attribute whose values are compared, such as batch.")
    ],
    strata: Annotated[
        tuple[str, ...],
        COLUMNS,
        Field(max_length=10, title="Strata", description="Attributes to allow for by comparing only like with like."),
    ] = (),
    given: Given = None,
    fleming_harrington: Annotated[
        tuple[Annotated[float, Field(ge=0, le=10)], ...],
        Field(
            max_length=2,
            title="Fleming-Harrington powers",
            description="Two powers for one more test: the first stresses early failures, the second late ones.",
        ),
    ] = (),
    ratio: Annotated[
        float,
        Field(
            ge=1e-6,
            le=1e6,
            title="Hazard ratio to test",
            description="For two groups in which all units failed: the second's claimed hazard over the first's.",
        ),
    ] = 1.0,
    confidence: Confidence = 0.95,
) -> Result:
    """Test whether groups share one life distribution (Deshpande and Purohit 2005, chapter 7 and section 8.4).

    Assumes that units are independent, and that within a group neither suspension nor late entry says anything about
    remaining life. The verdict rests on the log-rank test, whatever the others find.
    """
    if len(fleming_harrington) == 1:
        raise AnalysisError("invalid_option", "Option fleming_harrington takes two powers, such as 1,1.")
    if by in strata:
        raise AnalysisError("invalid_option", f"{by} cannot be both compared and a stratum. Take it out of strata.")
    cohorts, too_young = split(table, by, given)
    table = split(table, None, given)[0][0].lifetimes
    (group, names), stratum = group_numbers(table, by), stratum_numbers(table, strata)
    if len(names) < 2:
        raise AnalysisError("invalid_option", f"Every unit has the same {by}, {names[0]}: there is nothing to compare.")
    if not table.failures:
        raise AnalysisError("no_failures", "No unit has failed. For a lower limit of survival, use kaplan-meier.")

    risk = GroupRisk.of(table, group, stratum, table.event)
    powers = [(1, 0), (0, 1), *([fleming_harrington] if fleming_harrington else [])]
    log_rank = LogRank(risk, family_of_weights(risk, powers))
    if (main := log_rank.test("log-rank")) is None:
        message = (
            f"The groups cannot be compared: no failure left a survivor while two groups were at risk at that age"
            f"{' in one stratum. Use fewer strata' if strata else ''}."
        )
        raise AnalysisError("no_overlap", message)
    battery = weighted_tests(table, group, stratum, log_rank)
    samples = add_complete_tests(battery, table, group, strata, ratio)

    groups = _groups(cohorts, log_rank)
    tables = {"groups": groups, **battery.tables()}
    if samples:
        row = (samples.outlived_share, *samples.ratio(confidence))
        tables["constant"] = pd.DataFrame([row], columns=["outlived_share", "estimate", "lower", "upper"])
    ratios = hazard_ratio(risk, confidence) if len(names) == 2 else ()

    drawn, start = _from_a_common_age(table, by, cohorts, given)
    crossed = crossing(drawn)
    return Result(
        verdict=words.verdict(
            groups, main, ratios, log_rank.is_rough, bool(crossed), by, strata, table.wording, confidence
        ),
        summary={
            "units": table.units,
            "failures": table.failures,
            "groups": len(names),
            **({"strata": int(stratum.max()) + 1} if strata else {}),
            "p": main.p,
            **dict(zip(_RATIO_FIGURES, ratios, strict=False)),
        },
        tables=tables,
        warnings=[
            *too_young,
            *crossed,
            *words.cautions(groups, log_rank, main),
            *gather({cohort.name: thin_risk_set(cohort) for cohort in cohorts}),
            *intervals_ignored(table),
        ],
        charts=_charts(drawn, by, start, table.wording, confidence),
        labels=words.labels(by, names, ratio, confidence),
    )


def _groups(cohorts: Sequence[Cohort], log_rank: LogRank) -> pd.DataFrame:
    expected = log_rank.expected
    return pd.DataFrame(
        {
            "group": [cohort.name for cohort in cohorts],
            "units": [cohort.lifetimes.units for cohort in cohorts],
            "failures": [cohort.failures for cohort in cohorts],
            "expected": expected,
            "relative_failures": log_rank.observed / np.where(expected > 0, expected, np.nan),
        }
    )


def _from_a_common_age(
    table: Lifetimes, by: str, cohorts: list[Cohort], given: float | None
) -> tuple[list[Cohort], float | None]:
    """Curves that start at different ages cannot be set side by side: start all at the latest, if all reach it."""
    starts = [cohort.first_age for cohort in cohorts]
    if min(starts) < max(starts) < min(cohort.last_age for cohort in cohorts):
        return split(table, by, max(starts))[0], max(starts)
    return cohorts, given


def _charts(
    cohorts: Sequence[Cohort], by: str, given: float | None, wording: Wording, confidence: float
) -> list[Chart]:
    curves = [SurvivalCurve.of(cohort, confidence) for cohort in cohorts]
    lines = [
        SurvivalLine(cohort.name, cohort.first_age, curve.table(), cohort.steps.at, curve.limit_before_failure)
        for cohort, curve in zip(cohorts, curves, strict=True)
    ]
    steps = [
        StepLine(curve.cohort.name, curve.time, curve.survival, curve.lower, curve.upper, curve.cohort.last_age)
        for curve in curves
    ]
    return [
        survival_chart(lines, wording, confidence, by=by, given=given, band=""),
        log_minus_log_chart(steps, by, wording, confidence),
    ]
