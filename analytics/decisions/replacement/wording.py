"""The advice in plain words, with what a reader must know before following it."""

import math
from collections.abc import Sequence

from analytics.cautions import caution
from analytics.decisions.fleet_model.wording import in_prose
from analytics.decisions.renewal_choice import RenewalChoice
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.costs import NEGLIGIBLE
from analytics.decisions.replacement.groups import Groups
from analytics.estimates import Estimate
from analytics.wording import Wording, counted, listing, number, p_value, percent


def verdict(
    advice: Advice,
    choice: RenewalChoice,
    groups: Groups | None,
    overdue: int | None,
    wording: Wording,
    confidence: float,
) -> str:
    sentences = [_advice(advice, choice.pooled.assumed_constant, overdue, wording, confidence)]
    if groups:
        sentences.append(_by_group(groups, wording))
    elif choice.fleet and advice.action != "run_to_failure":
        sentences.append(f"That is for a typical unit: they differ by {in_prose(choice.alike_in)}.")
    return " ".join([*sentences, choice.mix_of_kinds]).rstrip()


def _by_group(groups: Groups, wording: Wording) -> str:
    rows = groups.rows.dropna(subset="age")
    first, last = (
        f"{_age(row['age'], wording)} for {groups.attribute} {row['group']}" for _, row in rows.iloc[[0, -1]].iterrows()
    )
    return f"That is for a typical unit, and it is better to go by {groups.attribute}: from {first} to {last}."


def _advice(advice: Advice, assumed_constant: bool, overdue: int | None, wording: Wording, confidence: float) -> str:
    if advice.action == "run_to_failure":
        return f"Run {wording.units} to failure: {_why_not(advice, assumed_constant, wording, confidence)}"
    age, saving = advice.policy.age, advice.policy.saving
    limits = f"{percent(confidence)} limits {number(age.lower, 3)} "
    limits += f"to {number(age.upper, 3)}" if math.isfinite(age.upper) else "and above"
    opening = f"Overhaul {wording.units} every" if advice.repaired else f"Replace {wording.units} at age"
    text = f"{opening} {_age(age.value, wording)} ({limits})"
    if advice.reason == "target":
        text += f", so that {percent(advice.policy.reliability, 6)} get there without a failure"
    text += ", which is beyond the ages observed." if age.value > advice.last_age else "."
    if not math.isnan(saving.value):
        usual = "running to failure"
        if advice.repaired:
            usual = f"waiting until {_age(advice.last_age, wording)}, the greatest age observed"
        text += f" That costs {_difference(saving)} than {usual} ({_saving_limits(saving)})."
    if advice.reason == "least_cost":
        low, high = advice.flat_range
        text += f" Anything from {number(low, 3)} to {_age(high, wording)} is nearly as cheap."
    if overdue:
        text += f" {counted(overdue, 'unit')} in service {'is' if overdue == 1 else 'are'} past that age."
    return text


def _age(value: float, wording: Wording) -> str:
    return f"{number(value, 3)} {wording.age_unit}".rstrip()


def _difference(saving: Estimate) -> str:
    return f"{percent(abs(saving.value), 2)} {'less' if saving.value >= 0 else 'more'}"


def _saving_limits(saving: Estimate) -> str:
    if saving.lower >= 0 or saving.upper < 0:
        least, most = sorted((abs(saving.lower), abs(saving.upper)))
        return f"limits {percent(least, 2)} to {percent(most, 2)}"
    return f"limits {percent(-saving.lower, 2)} more to {percent(saving.upper, 2)} less"


def _why_not(advice: Advice, assumed_constant: bool, wording: Wording, confidence: float) -> str:
    work = "an overhaul" if advice.repaired else "a planned replacement"
    if advice.reason == "cheap_failure":
        return f"they wear out, but a failure costs {'nothing' if advice.repaired else f'no more than {work}'}."
    if advice.reason == "small_saving":
        return f"they wear out, but at these costs no age of replacement saves as much as {percent(NEGLIGIBLE)}."
    shape = advice.shape
    figures = f"shape {number(shape.value, 3)}"
    if shape.lower < shape.upper:
        figures += f", {percent(confidence)} limits {number(shape.lower, 3)} to {number(shape.upper, 3)}"
    if assumed_constant:
        text = "too few have failed to show whether they wear out."
    elif shape.upper < 1:
        text = f"they fail less often as they age ({figures}), so {work} would add failures."
    else:
        text = f"there is no evidence that they wear out ({figures}), so nothing shows that {work} would help."
    if target := advice.policies.get("target"):
        text += f" {percent(target.reliability, 6)} reach age {_age(target.age.value, wording)} without a failure."
    return text


def verdict_without_failures(last_age: float, wording: Wording) -> str:
    last = wording.age(last_age)
    return f"Run {wording.units} to failure for now: none has failed up to age {last}, so nothing shows wear-out."


def why_no_costs(lacking: Sequence[str]) -> str:
    if not lacking:
        return "planned_cost is 0, and work that is free could not be done too often"
    return f"{' and '.join(lacking)} {'are' if len(lacking) > 1 else 'is'} not given"


@caution("no_costs")
def no_costs(lacking: Sequence[str]) -> str:
    return f"Only the target was used: {why_no_costs(lacking)}."


@caution("zero_age")
def zero_age(failures: int) -> str:
    return f"Set aside: {counted(failures, 'failure')} at age 0. Add what such failures cost to both costs."


@caution("no_failures")
def no_failures(last_age: float, wording: Wording) -> str:
    return (
        f"No unit has failed, so there is no cost curve, and nothing is known of ages beyond {wording.age(last_age)}."
    )


@caution("assumed_constant")
def assumed_constant(failures: int) -> str:
    return f"The failure rate is taken as constant: {counted(failures, 'failure')} cannot show how it changes with age."


@caution("few_failures")
def few_failures(failures: int, shape_fixed: bool) -> str:
    hint = "" if shape_fixed else " If similar parts suggest a shape, fix it with the option shape."
    return f"With only {counted(failures, 'failure')}, the advice is provisional and the limits are rough.{hint}"


@caution("poor_fit")
def poor_fit(form: str, p: float) -> str:
    return (
        f"The ages at failure do not follow the {form} ({p_value(p)}), on which all the advice rests. "
        "Look at the failure rate by age, and for modes or batches that differ."
    )


@caution("units_differ")
def units_differ() -> str:
    return (
        "Some units fail much more often than others. The interval is for an average unit: the worst would gain "
        "from a shorter one, or from finding the cause."
    )


@caution("extrapolated")
def extrapolated(first_age: float, last_age: float, age_unseen: bool, form: str, wording: Wording) -> str:
    figure = "The age given" if age_unseen else "The cost of running to failure, and so the saving,"
    covered = f"The data cover ages {number(first_age)} to {wording.age(last_age)}."
    return f"{covered} {figure} rests on the {form} holding outside them."


@caution("uncertain_saving")
def uncertain_saving() -> str:
    return "The limits of the saving include a loss: the planned work may not pay."


@caution("one_mode_wears_out")
def one_mode_wears_out(
    modes: list[str], shapes: list[float], others: int, age: float | None, saving: float | None, wording: Wording
) -> str:
    wearing = listing(f"{name} (shape {number(shape, 2)})" for name, shape in zip(modes, shapes, strict=True))
    finding = (
        f"Only some failure modes show wear-out: {wearing}. Replacement does nothing against the "
        f"other {counted(others, 'failure')}, and one Weibull for all blurs the two kinds."
    )
    if saving is None:
        return finding
    if not saving >= NEGLIGIBLE:
        return f"{finding} With a Weibull for each mode, no age gives a saving worth having."
    least = f"cost is least at {wording.age(age)}, which saves {percent(saving, 2)}"
    return f"{finding} With a Weibull for each mode, {least}."


def labels(wording: Wording, repaired: bool, attribute: str = "") -> dict[str, str]:
    rate = wording.rate_label("Cost per unit of use")
    age = wording.label("Overhaul interval" if repaired else "Replacement age")
    reliability = "Chance of no failure by then"
    saving = {"saving": "Saving (share)", "saving_lower": "Saving, lower limit", "saving_upper": "Saving, upper limit"}
    summary = {
        "age": age,
        "age_lower": wording.label("Lower limit"),
        "age_upper": wording.label("Upper limit"),
        "flat_from": wording.label("Nearly as cheap from"),
        "flat_to": wording.label("Nearly as cheap up to"),
        "cost_rate": rate,
        "target_age": wording.label("Age for the target"),
        "overdue": "Units in service past that age",
        "planned_cost": "Cost of an overhaul" if repaired else "Cost of a planned replacement",
        "failure_cost": "Cost of a failure",
        "last_age": wording.label("Greatest age observed"),
        **saving,
    }
    return {
        **{f"summary.{name}": label for name, label in summary.items()},
        **{f"policies.{name}": label for name, label in saving.items()},
        "policies.age": age,
        "policies.cost_rate": rate,
        "policies.reliability": reliability,
        "overdue": "Units in service past that age",
        "groups": f"For each {attribute}",
        "groups.group": attribute.capitalize(),
        "groups.age": age,
        "groups.cost_rate": rate,
        "groups.saving": saving["saving"],
        "groups.overdue": "Units in service past it",
        "overdue.age": wording.label(),
        "parameters": "Power law" if repaired else "Weibull",
        "curve": "By overhaul interval" if repaired else "By replacement age",
        "curve.time": age,
        "curve.cost_rate": rate,
        "curve.reliability": reliability,
        "curve.reliability_lower": "Chance, lower limit",
        "curve.reliability_upper": "Chance, upper limit",
    }
