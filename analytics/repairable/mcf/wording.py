"""The verdict, warnings and headings of the `mcf` method."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.columns import Floats
from analytics.life.cohorts import FEW_FAILURES, THIN_RISK_SET
from analytics.repairable.mcf.comparison import MOST_TESTED, SMALL_GROUP, GroupTest
from analytics.repairable.mcf.estimates import shared_ages
from analytics.repairable.mcf.histories import Histories, Measure, MissingCost
from analytics.wording import Wording, counted, listing, number, p_value, percent

FEW_UNITS = 10
# Ages at which only one of two groups is observed matter once they are this share of those compared.
_NOTABLE_STRETCH = 0.02


def verdict(ledger: Histories, reading: pd.Series, wording: Wording, confidence: float) -> str:
    age, mean = wording.age(reading["time"]), number(reading["mcf"], 3)
    span = f"Between ages {number(ledger.first_age)} and {age}" if ledger.first_age else f"By age {age}"
    amount = f"a cost of {mean}" if ledger.measure == "cost" else f"{mean} failure{'s' * (mean != '1')}"
    unseen = ", not counting ages at which none was observed" if (_blind(ledger)[0] < reading["time"]).any() else ""
    return f"{span}, {wording.units} average {amount} each{_limits(reading, confidence)}{unseen}."


def comparison_verdict(
    groups: Mapping[str, Histories],
    figures: pd.DataFrame,
    test: GroupTest,
    difference: pd.Series,
    wording: Wording,
    confidence: float,
) -> str:
    (first, reference), (second, other), *_ = groups.items()
    measure = reference.measure
    subject = f"groups of {wording.units} in {'cost' if measure == 'cost' else 'how often they fail'}"
    if np.isnan(test.p):
        opening = f"These data allow no test for a difference between the {subject}."
    elif test.p < 1 - confidence:
        opening = f"There is a difference between the {subject} ({p_value(test.p)})."
    else:
        opening = f"No difference is shown between the {subject} ({p_value(test.p)})."
    if len(groups) > 2 and test.p < 1 - confidence:
        best, worst = (
            f"group {row['group']} ({number(row[measure])} against {number(row['expected'])} expected)"
            for _, row in figures.iloc[
                np.argsort((figures[measure] - figures["expected"]).to_numpy())[[0, -1]]
            ].iterrows()
        )
        return f"{opening} In total {measure}, {worst} is furthest above its share, and {best} furthest below."
    if len(groups) > 2 or np.isnan(difference["difference"]):
        return opening
    partly = ", over the ages at which both are observed" if _overlap_in_part(reference, other) else ""
    return (
        f"{opening} By age {wording.age(difference['time'])}, the {measure} per unit of group {second} less "
        f"{'that' if measure == 'cost' else 'those'} of group {first} come{'s' * (measure == 'cost')} to "
        f"{number(difference['difference'], 3)}{_limits(difference, confidence)}{partly}."
    )


def with_missing_costs(text: str, summary: Mapping[str, Any], missing_cost: MissingCost) -> str:
    taken = "at the mean cost" if missing_cost == "mean" else "as free"
    return f"{text[:-1]}, taking {counted(summary['failures_without_cost'], 'failure')} with no cost on record {taken}."


def _limits(row: pd.Series, confidence: float) -> str:
    if np.isnan(row["lower"] + row["upper"]):
        return ""
    return f" ({percent(confidence)} limits {number(row['lower'], 3)} to {number(row['upper'], 3)})"


def missing_costs(summary: Mapping[str, Any], missing_cost: MissingCost) -> Iterator[Caution]:
    if missing := summary.get("failures_without_cost"):
        effect = (
            "Each is given the mean cost on record (in its group, if there are groups). The limits allow for that, "
            "but not for unrecorded costs being unlike the rest, or for costs changing with age."
            if missing_cost == "mean"
            else "They count as free, so the estimate is too low if they were not."
        )
        total = counted(summary["failures"], "failure")
        yield Caution(
            "missing_costs", f"No cost is on record for {missing:,} of {total}. {effect}", {"failures": missing}
        )


def cautions(group: Histories, asked: Floats, wording: Wording) -> Iterator[Caution]:
    if not group.failures.any():
        yield Caution("no_failures", "No unit has failed, so only an upper limit on failures says anything.")
    elif group.failures.sum() < FEW_FAILURES:
        yield Caution("few_failures", f"With fewer than {FEW_FAILURES} failures, the limits are rough.")
    if group.units == 1:
        yield Caution("few_units", "With one unit, the limits take its failures as a Poisson process.")
    elif group.units < FEW_UNITS:
        yield Caution(
            "few_units", f"With fewer than {FEW_UNITS} units, the limits are too narrow if units differ much."
        )
    if (group.failures[group.rows.stop == 0] > 0).any():
        yield Caution("zero_age", "Failures at age 0 (dead on arrival) are counted.")
    yield from _thin_risk_set(group, wording)
    if (outside := asked[~group.covers(asked)]).size:
        yield Caution(
            "beyond_data",
            f"There is no estimate at {listing(f'age {wording.age(age)}' for age in outside)}: the data cover ages "
            f"{number(group.first_age)} to {wording.age(group.last_age)}.",
            {"ages": outside},
        )


def _blind(group: Histories) -> tuple[Floats, Floats]:
    """The starts and stops of the gaps that all units share."""
    ages, units = group.observed
    return ages[:-1][units[:-1] == 0], ages[1:][units[:-1] == 0]


def _thin_risk_set(group: Histories, wording: Wording) -> Iterator[Caution]:
    if group.first_age:
        message = f"No unit was observed before age {wording.age(group.first_age)}: the estimate counts from there."
        yield Caution("unobserved_ages", message, {"first_age": group.first_age})
    start, stop = _blind(group)
    if start.size:
        stretches = listing(
            (f"{number(a)} to {wording.age(b)}" for a, b in zip(start, stop, strict=True)), len(stop), 3
        )
        message = f"No unit was observed at ages {stretches}: later estimates leave out whatever happened there."
        yield Caution("unobserved_ages", message)
    at_risk = group.curve.at_risk
    thin = (at_risk <= THIN_RISK_SET) & (np.maximum.accumulate(at_risk[::-1])[::-1] > 2 * at_risk)
    if thin.any():
        yield Caution(
            "thin_risk_set",
            f"Late entry or gaps leave as few as {counted(at_risk[thin].min(), 'unit')} at risk at failures up to age "
            f"{wording.age(group.curve.time[thin][-1])}, and all later estimates depend on them.",
            {"fewest": at_risk[thin].min()},
        )


def _overlap_in_part(first: Histories, second: Histories) -> bool:
    """Whether, before the last age that they share, one group has failures or much time that the other cannot match."""
    start, stop = shared_ages(first, second)
    if not start.size:
        return True
    for own, other in ((first, second), (second, first)):
        ages, units = own.observed
        seen = np.diff(np.minimum(ages, stop[-1])) @ (units[:-1] > 0)
        unmatched = other.at_risk(own.curve.time[own.curve.time <= stop[-1]]) == 0
        if unmatched.any() or seen > (1 + _NOTABLE_STRETCH) * (stop - start).sum():
            return True
    return False


def comparison_cautions(groups: Mapping[str, Histories], test: GroupTest) -> Iterator[Caution]:
    (first, reference), *others = groups.items()
    if apart := [name for name, group in others if _overlap_in_part(reference, group)]:
        yield Caution(
            "no_overlap",
            f"Group {first} is not observed at all the same ages as {listing(apart)}. Differences count only the ages "
            "that both groups share, so they are not the distances between the curves.",
            {"groups": apart},
        )
    if len(groups) > MOST_TESTED:
        yield Caution("no_test", f"The test takes at most {MOST_TESTED} groups.")
    elif np.isnan(test.p):
        message = "The test needs failures at ages that groups share, more units than groups, and units that vary."
        yield Caution("no_test", message)
    elif test.pooled:
        yield Caution(
            "pooled_variance",
            f"A group has fewer than {SMALL_GROUP} units or expected failures, so the test takes units to vary as "
            "much in one group as in another.",
        )


def labels(measure: Measure, wording: Wording, by: str | None, confidence: float) -> dict[str, str]:
    figures = {
        "exposure": wording.label("Time observed"),
        "first_age": wording.label("First age observed"),
        "last_age": wording.label("Last age observed"),
        "cost": "Total cost",
        "failures_without_cost": "Failures with no cost on record",
        "expected": f"Expected {measure} at the same ages",
    }
    columns = {
        "time": wording.label(),
        "at_risk": "Units at risk",
        "mcf": f"Cumulative {measure} per unit",
        "difference": f"Difference in {measure} per unit",
        "reference": "Less that of",
        "se": "Robust standard error",
        **{side: f"{side.capitalize()} {percent(confidence)} limit" for side in ("lower", "upper")},
    }
    return {
        **{f"{part}.{name}": text for part in ("summary", "groups") for name, text in figures.items()},
        **{f"{part}.{name}": text for part in ("at", "differences", "curve") for name, text in columns.items()},
        **{f"{part}.group": by for part in ("groups", "at", "differences", "curve") if by},
        "at": "Estimates at the ages asked for",
        "tests": "Do the groups differ?",
        "differences": "Differences between groups",
        "curve": "Mean cumulative function",
    }
