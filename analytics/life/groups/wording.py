"""The verdict, cautions and headings of `compare`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.groups.compare_tests import TEST_LABELS
from analytics.life.groups.log_rank import FEW_EXPECTED, LogRank, Outcome
from analytics.wording import Wording, counted, listing, number, p_value, percent


def cautions(groups: pd.DataFrame, log_rank: LogRank, main: Outcome) -> list[Caution]:
    cautions = []
    if log_rank.is_rough:
        small = groups["group"][groups["expected"].between(0, FEW_EXPECTED, inclusive="neither")]
        message = (
            f"Fewer than {FEW_EXPECTED} failures are expected in {listing(small)}, and the table is too large to "
            "simulate, so p may be much too small. Merge the small groups, or leave them out."
        )
        cautions.append(Caution("few_failures", message, {"groups": small}))
    elif (failures := groups["failures"].sum()) < FEW_FAILURES or log_rank.least_expected < FEW_EXPECTED:
        cause = f"only {counted(failures, 'failure')}" if failures < FEW_FAILURES else "so few failures in some groups"
        cautions.append(
            Caution(
                "few_failures",
                f"With {cause}, only a large difference can show, and limits are rough.",
                {"failures": failures},
            )
        )
    if main.df < len(groups) - 1:
        apart = groups["group"][np.diag(log_rank.scores["log-rank"].covariance) == 0]
        message = (
            f"Some groups{f' ({listing(apart)})' if len(apart) else ''} were never at risk beside the others when a "
            "unit failed. The tests compare only those that were."
        )
        cautions.append(Caution("no_overlap", message))
    return cautions


def verdict(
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


def labels(by: str, names: Sequence[str], ratio: float, confidence: float) -> dict[str, str]:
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
