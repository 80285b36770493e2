"""The verdict, the cautions and the headings of a renewal plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from analytics.cautions import Remedy, caution
from analytics.estimates import Estimate
from analytics.wording import Wording, counted, level_name, listing, number, percent

# A forecast's cautions that do not apply: a plan sets its own renewals, and has its own word on sizes.
NOT_OF_PLANS = ("preventive_removals", "unknown_sizes")
RUNS_AWAY = "The fitted failure rate grows beyond all bounds within these years. Plan fewer, or set the option shape."


def verdict(
    summary: Mapping[str, Any], shape: Estimate | None, renewable: bool, wording: Wording, discount: float
) -> str:
    span, units = counted(summary["years"], "year"), f"the {summary['in_service']:,} {wording.units} in service"
    expect = f"Expect {_about(summary['failures'])} failures ({summary['lower']:,} to {summary['upper']:,})"
    if not summary["renewals"]:
        return f"Renew none of {units} in the next {span}: {_why_none(summary, shape, renewable)}. {expect}."
    money = {name: number(summary[name], 3) for name in ("planned_cost", "budget_needed", "saving")}
    needs = f"which needs up to {money['budget_needed']} a year"
    if "budget" in summary and summary["budget"] >= summary["unlimited_budget"]:
        needs += "; more would not pay"
    elif "budget" in summary:
        needs = f"within {number(summary['budget'], 6)} a year"
    can_lapse = summary["after_failure"] == "replace" and summary["years"] > 1
    anew = " Make the plan anew each year: some units will fail before their turn." * can_lapse
    worth = f", in today's money at {percent(discount)}" if discount else ""
    return (
        f"Plan {counted(summary['renewals'], 'renewal')} among {units} over {span}, {needs}. For "
        f"{money['planned_cost']} that avoids about {_about(summary['failures_avoided'])} failures, and saves "
        f"{money['saving']} on doing nothing{worth}. {expect}. {_against_oldest(summary)}{anew}"
    )


def _about(failures: float) -> str:
    return f"{failures:,.0f}" if abs(failures) >= 10 else number(failures, 2)


def _why_none(summary: Mapping[str, Any], shape: Estimate | None, renewable: bool) -> str:
    if summary["unlimited_renewals"]:
        return "the budget buys none of the renewals that would pay"
    if renewable:
        return "no renewal would save its cost within that time"
    found = f" (shape {number(shape.value, 3)}, lower limit {number(shape.lower, 3)})" if shape else ""
    return f"they show no sign of wearing out{found}, so a new unit of the same kind would do no better"


def _against_oldest(summary: Mapping[str, Any]) -> str:
    more = summary["oldest_cost"] - summary["cost"]
    if abs(more) < 0.005 * summary["cost"]:
        return "Renewing the oldest first would do about as well."
    avoided = _about(summary["nothing_failures"] - summary["oldest_failures"])
    outcome = f"cost {number(abs(more), 3)} {'more' if more > 0 else 'less'}"
    return f"Spending the money on a list of the oldest would avoid {avoided}, and {outcome}."


def reason(risk: str, criticality: str | None, value: object, again_after: int) -> str:
    if again_after:
        return f"renewed again, after {counted(again_after, 'year')}"
    return risk if value is None else f"{risk}; {criticality} {level_name(value)}"


def no_costs(planned: float | None, failure: float | None) -> str:
    lacking = [name for name, cost in (("a planned renewal", planned or None), ("a failure", failure)) if cost is None]
    return (
        f"A plan weighs costs, and that of {' and of '.join(lacking)} is missing{' or 0' * (planned == 0)}. Enter the "
        "costs on the component type, or give them as the options planned_cost and failure_cost."
    )


def no_such_attribute(name: str, known: Sequence[str]) -> str:
    return f"The new unit cannot have a {name}: these units have {listing(known) or 'no attributes'}."


def no_such_value(name: str, value: str, known: Sequence[str]) -> str:
    return f"No unit on record has {name} {value}, so nothing is known of it. There are: {listing(known, most=20)}."


def too_rare(name: str, value: str) -> str:
    return f"Too few units have run with {name} {value} to tell how a new one would do."


def unweighted(name: str, values: Sequence[str]) -> str:
    return (
        f"To multiply a cost, {name} must be a number of 0 or more, which {listing(values)} is not. Give each of its "
        f"values a weight in the option weights, as {values[0]}=2."
    )


@caution("unknown_sizes")
def unsized(attribute: str, units: int, median: float) -> str:
    return f"Units whose {attribute} is blank, 0 or negative ({units:,}) are costed at the median, {number(median)}."


@caution("unknown_criticality")
def no_criticality(attribute: str, units: int) -> str:
    return f"Where {attribute} is blank ({counted(units, 'unit')}), a failure has the cost entered, with no multiplier."


@caution("no_difference")
def no_difference(attribute: str) -> tuple[str, Remedy]:
    finding = f"The failures show no difference by {attribute}, so the new unit earns no credit for it."
    return finding, Remedy("use", attribute, "to credit what difference there is")


@caution("record_stays")
def record_stays() -> tuple[str, Remedy]:
    finding = "Where a unit has failed more often than its like, the cause is taken to stay in its place."
    return finding, Remedy("clean_record", "", "if it goes with the unit")


@caution("size_not_costed")
def size_not_costed(attribute: str) -> tuple[str, Remedy]:
    finding = f"Failures go with {attribute}, but every renewal is taken to cost the same, which favours large units."
    return finding, Remedy("size", attribute, "and give the planned cost for one unit of it")


@caution("beyond_the_budget")
def beyond_the_budget(units: int, dearest: float) -> str:
    return f"{counted(units, 'renewal')} would pay, but cannot fit in a year's budget: up to {number(dearest)} each."


@caution("short_lives")
def short_lives(failures_a_year: float) -> str:
    return (
        f"Each place has about {number(failures_a_year, 2)} failures a year, so a list by year is too coarse. Keeping "
        "to a replacement age will cost less."
    )


@caution("short_plan")
def short_plan(years: int, most: int) -> tuple[str, Remedy]:
    finding = f"Only what is saved within {counted(years, 'year')} counts, though a new unit lasts longer."
    return finding, Remedy("years", str(most), "to see what else would pay in the long run")


def labels(wording: Wording, years: int, confidence: float, discount: float) -> dict[str, str]:
    level, worth, span = percent(confidence), ", in today's money" * bool(discount), counted(years, "year")
    return {
        "summary.in_service": "Units in service",
        "summary.budget": "Budget a year",
        "summary.budget_needed": "Most needed in a year",
        "summary.unlimited_renewals": "Renewals that would pay, with no limit",
        "summary.unlimited_budget": "Most that those would need in a year",
        "summary.planned_cost": "Cost of the renewals",
        "summary.failures": "Failures expected",
        "summary.lower": f"Lower {level} limit",
        "summary.upper": f"Upper {level} limit",
        "summary.cost": f"Cost of renewals and failures{worth}",
        "summary.saving": f"Saving on doing nothing{worth}",
        "summary.nothing_failures": "Doing nothing: failures",
        "summary.nothing_cost": f"Doing nothing: cost{worth}",
        "summary.oldest_failures": "Oldest first: failures",
        "summary.oldest_cost": f"Oldest first: cost{worth}",
        "summary.after_failure": "After a failure",
        "years": f"By year, with {level} prediction limits",
        "years.start": "From",
        "years.lower": "Lower",
        "years.upper": "Upper",
        "years.nothing_failures": "Doing nothing: failures",
        "years.nothing_unplanned_cost": "Doing nothing: unplanned cost",
        "years.oldest_planned_cost": "Oldest first: planned cost",
        "years.oldest_failures": "Oldest first: failures",
        "years.oldest_unplanned_cost": "Oldest first: unplanned cost",
        "renewals": "What to renew, and when",
        "renewals.age": wording.label("Age now"),
        "renewals.start": "From",
        "budgets": f"What other budgets would buy in {span}",
        "budgets.budget": "Budget a year",
        "budgets.saving": f"Saving{worth}",
        "budgets.chosen": "This plan",
        "factors": "What the plan allows for",
    }
