"""Whether groups of units differ in life."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.chart import Chart
from analytics.charts.step_panels import StepLine, log_minus_log_chart
from analytics.charts.survival import SurvivalLine, survival_chart
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES, Cohort, Given, gather, intervals_ignored, split, thin_risk_set
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.groups.compare_tests import TEST_LABELS, add_complete_tests, weighted_tests
from analytics.life.groups.crossing import crossing
from analytics.life.groups.group_risk import GroupRisk, group_numbers, stratum_numbers
from analytics.life.groups.hazard_ratio import hazard_ratio
from analytics.life.groups.log_rank import FEW_EXPECTED, LogRank, Outcome, family_of_weights
from analytics.lifetimes import Lifetimes
from analytics.options import COLUMNS, Confidence
from analytics.results import Result
from analytics.wording import Wording, counted, listing, number, p_value, percent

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
        verdict=_verdict(groups, main, ratios, log_rank.is_rough, bool(crossed), by, strata, table.wording, confidence),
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
            *_cautions(groups, log_rank, main),
            *gather({cohort.name: thin_risk_set(cohort) for cohort in cohorts}),
            *intervals_ignored(table),
        ],
        charts=_charts(drawn, by, start, table.wording, confidence),
        labels=_labels(by, names, ratio, confidence),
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


def _cautions(groups: pd.DataFrame, log_rank: LogRank, main: Outcome) -> list[Caution]:
    cautions = []
    if log_rank.is_rough:
        small = groups["group"][groups["expected"].between(0, FEW_EXPECTED, inclusive="neither")]
        message = (
            f"Fewer than {FEW_EXPECTED} failures are expected in {listing(small)}, and the table is too large to "
            "simulate, so p may be much too small. Merge the small groups, or leave them out."
        )
        cautions.append(Caution("few_failures", message))
    elif (failures := groups["failures"].sum()) < FEW_FAILURES or log_rank.least_expected < FEW_EXPECTED:
        cause = f"only {counted(failures, 'failure')}" if failures < FEW_FAILURES else "so few failures in some groups"
        cautions.append(
            Caution("few_failures", f"With {cause}, only a large difference can show, and limits are rough.")
        )
    if main.df < len(groups) - 1:
        apart = groups["group"][np.diag(log_rank.scores["log-rank"].covariance) == 0]
        message = (
            f"Some groups{f' ({listing(apart)})' if len(apart) else ''} were never at risk beside the others when a "
            "unit failed. The tests compare only those that were."
        )
        cautions.append(Caution("no_overlap", message))
    return cautions


def _verdict(
    groups: pd.DataFrame,
    main: Outcome,
    ratios: Sequence[float],
    rough: bool,
    crossed: bool,
    by: str,
    strata: Sequence[str],
    wording: Wording,
    confidence: float,
) -> str:
    differ = main.p < 1 - confidence
    allowing = f", allowing for {listing(strata)}" if strata else ""
    evidence = f"(log-rank {p_value(main.p)}{', which is rough with so few failures' if rough else ''})"
    if crossed:
        return (
            f"The survival curves of {wording.units} by {by} cross, so which lasts longer depends on the age. Over all "
            f"ages {'they differ' if differ else 'no net difference shows'}{allowing} {evidence}."
        )
    if differ:
        finding = f"The life of {wording.units} {'may differ' if rough else 'differs'} by {by}{allowing} {evidence}."
    else:
        finding = f"The data do not show that the life of {wording.units} differs by {by}{allowing} {evidence}."
    if ratios:
        return f"{finding} {_ratio_sentence(list(groups['group']), ratios, confidence)}"
    if not differ:
        return finding
    excess = (groups["failures"] - groups["expected"]) / np.sqrt(groups["expected"].where(groups["expected"] > 0))
    worst, best = groups.loc[excess.idxmax()], groups.loc[excess.idxmin()]
    return (
        f"{finding} Group {worst['group']} has {counted(worst['failures'], 'failure')} where "
        f"{number(worst['expected'], 3)} would be its share, and group {best['group']} has {best['failures']:,} "
        f"against {number(best['expected'], 3)}."
    )


def _ratio_sentence(names: Sequence[str], ratios: Sequence[float], confidence: float) -> str:
    """Name first the group that fails faster."""
    (better, worse), (value, lower, upper) = names, ratios
    if value < 1:
        better, worse = worse, better
        value, upper, lower = (1 / figure if figure else np.inf for figure in ratios)
    if np.isinf(value):
        return (
            f"While both were at risk only group {worse} had failures: its failure rate is at least "
            f"{number(lower, 3)} times that of group {better} (lower {percent(confidence)} limit)."
        )
    return (
        f"At a given age, group {worse} fails at {number(value, 3)} times the rate of group {better} "
        f"({percent(confidence)} limits {number(lower, 3)} to {number(upper, 3)})."
    )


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


def _labels(by: str, names: Sequence[str], ratio: float, confidence: float) -> dict[str, str]:
    lower, upper = (f"{side} {percent(confidence)} limit" for side in ("Lower", "Upper"))
    hazard = f"Hazard of {names[1]} over that of {names[0]}"
    return {
        **TEST_LABELS,
        "summary.p": "p of the log-rank test",
        "summary.hazard_ratio": hazard,
        "summary.hazard_ratio_lower": f"Hazard ratio, {lower.lower()}",
        "summary.hazard_ratio_upper": f"Hazard ratio, {upper.lower()}",
        "groups": "Failures seen and expected",
        "groups.group": by,
        "groups.expected": "Expected if the groups are alike",
        "groups.relative_failures": "Seen over expected",
        "tests": "Tests that the groups are alike"
        + (f" (proportionality-constant: that the hazard ratio is {number(ratio)})" if ratio != 1 else ""),
        "constant": "Constant of proportionality, from the Mann-Whitney statistic",
        "constant.outlived_share": f"Share of pairs in which {names[1]} outlasts {names[0]}",
        "constant.estimate": hazard,
        "constant.lower": lower,
        "constant.upper": upper,
    }
