"""The verdict, the cautions and the headings of a forecast."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analytics.cautions import Remedy, caution
from analytics.wording import Wording, counted, listing, number, p_value, percent

_FATES = {
    "replace": "counting those of their replacements",
    "minimal": "if each is repaired and runs on",
    "none": "not counting any of their replacements",
}
GIVE_USAGE = "Give the age that a unit gains in a day, as the option usage or in a column usage."


def verdict(
    summary: Mapping[str, Any],
    months: pd.DataFrame,
    grounds: str,
    wording: Wording,
    confidence: float,
    service_level: float,
) -> str:
    """`grounds` says what the forecast rests on, and how it has done before."""
    count, omitted = summary["in_service"], summary["not_forecast"]
    units = f"{count:,} {wording.units.removesuffix('s') if count == 1 and not omitted else wording.units}"
    units = f"{count:,} of the {count + omitted:,} {wording.units} installed" if omitted else f"the {units} in service"
    span = counted(summary["months"], "month")
    span = f"the {span} from {months['start'].iloc[0]}" if "start" in months.columns else f"the next {span}"
    figure = _failures(summary["expected"], summary["lower"], summary["upper"], confidence)
    forecast = f"{figure} in {span} among {units}, {_FATES[summary['after_failure']]}"
    if "observed" in summary:
        return f"The forecast was {forecast}. {_outcome(summary, months, confidence)} {grounds}".rstrip()
    planned = ", planned replacements included" if summary["planned"] and summary["after_failure"] != "none" else ""
    spares = counted(summary["spares"], "spare")
    cost = ""
    if summary.get("cost"):
        value, lower, upper = (number(summary[name], 3) for name in ("cost", "cost_lower", "cost_upper"))
        cost = f" That comes to about {value} in costs ({lower} to {upper})."
    return (
        f"Expect {forecast}.{cost} Hold {spares} to be {percent(service_level)} sure of lasting a lead time of "
        f"{number(summary['lead_time'])} {'day' if summary['lead_time'] == 1 else 'days'}{planned}. {grounds}"
    )


def _failures(expected: float, lower: float, upper: float, confidence: float) -> str:
    figure = f"{expected:,.0f}" if expected >= 10 else "next to no" if expected < 0.005 else number(expected, 2)
    return f"{figure} failure{'' if figure == '1' else 's'} ({percent(confidence)} limits {lower:,.0f} to {upper:,.0f})"


def _outcome(summary: Mapping[str, Any], months: pd.DataFrame, confidence: float) -> str:
    complete, observed = summary["months_observed"], summary["observed"]
    if not complete:
        return "The records do not yet cover a whole month of it."
    row = months.iloc[complete - 1]
    side = "within" if summary["within_limits"] else "above" if observed > row["cumulative_upper"] else "below"
    happened = f"There {'was' if observed == 1 else 'were'} {observed:,}, which is {side} the limits."
    if complete == len(months):
        return happened
    figure = _failures(row["cumulative_expected"], row["cumulative_lower"], row["cumulative_upper"], confidence)
    return f"The records cover only {counted(complete, 'month')} of it, for which it was {figure}. {happened}"


def reason(parts: list[str]) -> str:
    return ", ".join(part for part in parts if part) or "nothing stands out"


def earlier_failures(count: float, own: bool) -> str:
    return f"{counted(count, 'earlier failure')}{'' if own else ' in its position'}" if count else ""


def sized(attribute: str, size: float) -> str:
    return f"{attribute} {number(size, 3)}"


@caution("dates_ignored")
def dates_ignored(cause: str) -> str:
    return f"The dates are not used, so there is no recent level, season or track record. {cause}"


@caution("silent_months")
def silent_months(days: float) -> tuple[str, Remedy]:
    finding = (
        f"No failure or installation is on record for the last {counted(days, 'day')}, which is too long for chance. "
        "The records are taken to be missing, and the model is fitted without those days."
    )
    return finding, Remedy("use", "level", "if the failures really have stopped")


@caution("assumed_in_service")
def assumed_in_service(repaired: bool) -> str:
    assumed = "is taken to run on from its last row" if repaired else "that has not failed is taken to be running still"
    return f"No column in_service (1 or 0) says which units are in service, so every unit {assumed}."


@caution("usage_ignored")
def usage_ignored() -> str:
    return "Each unit's own usage is known, so the option usage is not used."


@caution("assumed_days")
def assumed_days() -> str:
    return f"The ages have no unit and are taken to be days. If not: {GIVE_USAGE}"


@caution("not_forecast")
def not_forecast(units: float, installed: float, names_by_reason: Mapping[str, pd.Series]) -> str:
    opening = f"The forecast and the spares are for only {units:,.0f} of the {installed:,.0f} units installed."
    return f"{opening} {left_out(names_by_reason)}"


def left_out(names_by_reason: Mapping[str, pd.Series]) -> str:
    causes = [f"{listing(names, len(names), most=5)}: {why}" for why, names in names_by_reason.items()]
    return f"Left out: {'. '.join(causes)}." if causes else ""


@caution("failed_in_place")
def failed_in_place(units: int, after_failure: str) -> str:
    fate = {
        "replace": "are taken to be replaced at once, from spares on top of those stated",
        "minimal": "are taken to be repaired at once",
        "none": "cannot fail again",
    }[after_failure]
    return f"Units that have failed and are still installed ({units:,}) {fate}."


@caution("overdue")
def overdue(units: int, after_failure: str) -> str:
    fate = "withdrawn" if after_failure == "none" else "replaced"
    return f"Units already past the planned age ({units:,}) are taken to be {fate} at once."


@caution("idle_units")
def idle_units(units: float) -> str:
    return f"Units whose usage is 0 ({units:,.0f}) are taken to stay idle, and never to fail."


@caution("assumed_constant")
def assumed_constant(failures: int) -> str:
    return (
        f"How the failure rate changes with age cannot be told from {counted(failures, 'failure')}, so it is taken "
        "as constant. If the units wear out, more will fail than forecast: set the option shape from similar parts."
    )


@caution("no_failures")
def no_failures() -> str:
    return "No unit has failed. The expected figures count half a failure, and only the upper limits mean much."


@caution("few_failures")
def few_failures(failures: int) -> str:
    return f"With only {counted(failures, 'failure')} to go by, the limits are rough."


@caution("zero_age")
def zero_age(failures: int) -> str:
    return f"Set aside: {counted(failures, 'failure')} at age 0. Spares that are dead on arrival are not forecast."


@caution("poor_fit")
def poor_fit(p: float, young: float, old: float, expected: float, seen: float, wording: Wording) -> str:
    return (
        f"The model fits badly ({p_value(p)}): at ages from {number(young)} to {wording.age(old)} it expects "
        f"{counted(expected, 'failure')} where there were {seen:,.0f}. The limits do not allow for that. "
        "Forecast unlike groups apart, or try another distribution."
    )


@caution("units_differ")
def units_differ(p: float) -> str:
    return (
        f"Some units fail more often than others of their age ({p_value(p)}). One curve treats all alike, so its "
        "limits may be too narrow, and the units most at risk are ranked by age and usage alone. The option use can "
        "add each unit's own record."
    )


@caution("thin_risk_set")
def thin_risk_set(youngest: float, wording: Wording) -> str:
    return (
        f"No unit was observed below the age of {wording.age(youngest)}, so the failures of new "
        "replacements rest on the form of the distribution alone."
    )


@caution("preventive_removals")
def preventive_removals(lives: float, usual_age: float, wording: Wording) -> str:
    return (
        f"{counted(lives, 'life', 'lives')} ended in a preventive removal, typically at {wording.age(usual_age)}, "
        "but the forecast runs every unit to failure. If that practice goes on, give the planned age: it "
        "changes both the failures and the spares."
    )


@caution("extrapolated")
def extrapolated(share: float, oldest: float, levelled: bool, wording: Wording) -> str:
    assumed = (
        "The rate is taken to rise or fall no further" if levelled else "The limits assume that the fitted form holds"
    )
    return (
        f"{percent(share, 2)} of the failures forecast come at ages beyond the oldest observed, "
        f"{wording.age(oldest)}. {assumed} there."
    )


def labels(wording: Wording, months: int, confidence: float, by: str | None) -> dict[str, str]:
    level = percent(confidence)
    return {
        "summary.in_service": "Units in the forecast",
        "summary.not_forecast": "Units installed but not forecast",
        "summary.waiting": "Failed units still installed",
        "summary.expected": "Failures expected",
        "summary.lower": f"Lower {level} limit",
        "summary.upper": f"Upper {level} limit",
        "summary.coverage": "Chance of a count within the limits",
        "summary.planned": "Planned replacements expected",
        "summary.spares": "Spares for the lead time",
        "summary.lead_time": "Lead time (days)",
        "summary.after_failure": "After a failure",
        "summary.failures": "Failures fitted",
        "summary.cost": "Cost expected",
        "summary.cost_lower": f"Cost, lower {level} limit",
        "summary.cost_upper": f"Cost, upper {level} limit",
        "summary.trials": "Earlier forecasts tried",
        "summary.trial_months": "Months in each",
        "summary.trial_error": "Their mean error (failures)",
        "summary.guess_error": "Mean error of the plain guess",
        "summary.beat_guess": "Better than the plain guess",
        "summary.months_observed": "Months that the records cover",
        "summary.observed": "Failures in those months",
        "summary.within_limits": "Within the limits",
        "months": f"Failures by month, with {level} prediction limits",
        "months.start": "From",
        "months.end": "To",
        "months.lower": "Lower",
        "months.upper": "Upper",
        "months.coverage": "Chance within",
        "months.expected_present": "Expected, of present units",
        "months.cumulative_expected": "Total expected",
        "months.cumulative_lower": "Total, lower",
        "months.cumulative_upper": "Total, upper",
        "months.planned": "Planned replacements",
        "months.observed_present": "Observed, of present units",
        "months.cumulative_observed": "Total observed",
        "months.complete": "Records complete",
        "spares": "Spares needed, with no deliveries meanwhile",
        "spares.period": "To last",
        "spares.chance": "Chance that they suffice",
        "at_risk": "Units most likely to fail",
        "at_risk.count": "Units",
        "at_risk.age": wording.label(),
        "at_risk.usage": f"Usage ({wording.age_unit or 'age'} a day)",
        "at_risk.chance": f"Chance in {counted(months, 'month')}",
        "at_risk.first_month": "Chance in the first month",
        "at_risk.expected": "Failures expected",
        "at_risk.reason": "Why",
        "groups": f"Failures by {by} in {counted(months, 'month')}",
        "groups.group": (by or "").capitalize(),
        "groups.in_service": "Units",
        "groups.per_100": "For each 100 units",
        **{f"{table}.cost": "Cost expected" for table in ("months", "groups", "at_risk")},
        "track_record": "Track record: forecasts from what was known at earlier dates",
        "track_record.start": "From",
        "track_record.end": "To",
        "track_record.guess": "Plain guess",
        "factors": "What the forecast allows for",
        "parameters": "Fitted curve",
    }
