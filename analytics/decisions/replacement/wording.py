"""The advice in plain words, with what a reader must know before following it."""

import math
from collections.abc import Iterator

from analytics.cautions import Caution
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.costs import NEGLIGIBLE
from analytics.decisions.replacement.misfit import Misfit
from analytics.decisions.replacement.wear import Limited
from analytics.life.cohorts import FEW_FAILURES
from analytics.wording import Wording, counted, number, p_value, percent

# If this share outlives the last age observed, the cost of running to failure is largely extrapolated.
_MUCH_OF_THE_MEAN = 0.25


def verdict(advice: Advice, overdue: int | None, wording: Wording, confidence: float) -> str:
    if advice.action == "run_to_failure":
        return f"Run {wording.units} to failure: {_why_not(advice, wording, confidence)}"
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


def _difference(saving: Limited) -> str:
    return f"{percent(abs(saving.value), 2)} {'less' if saving.value >= 0 else 'more'}"


def _saving_limits(saving: Limited) -> str:
    if saving.lower >= 0 or saving.upper < 0:
        least, most = sorted((abs(saving.lower), abs(saving.upper)))
        return f"limits {percent(least, 2)} to {percent(most, 2)}"
    return f"limits {percent(-saving.lower, 2)} more to {percent(saving.upper, 2)} less"


def _why_not(advice: Advice, wording: Wording, confidence: float) -> str:
    work = "an overhaul" if advice.repaired else "a planned replacement"
    if advice.reason == "cheap_failure":
        return f"they wear out, but a failure costs {'nothing' if advice.repaired else f'no more than {work}'}."
    if advice.reason == "small_saving":
        return f"they wear out, but at these costs no age of replacement saves as much as {percent(NEGLIGIBLE)}."
    shape = advice.wear.shape
    figures = f"shape {number(shape.value, 3)}"
    if shape.lower < shape.upper:
        figures += f", {percent(confidence)} limits {number(shape.lower, 3)} to {number(shape.upper, 3)}"
    if advice.too_few_failures:
        text = "too few have failed to show whether they wear out."
    elif shape.upper < 1:
        text = f"they fail less often as they age ({figures}), so {work} would add failures."
    else:
        text = f"there is no evidence that they wear out ({figures}), so nothing shows that {work} would help."
    if target := advice.policies.get("target"):
        text += f" {percent(target.reliability, 6)} reach age {_age(target.age.value, wording)} without a failure."
    return text


def cautions(advice: Advice, failures: int, fit: Misfit, first_age: float, wording: Wording) -> Iterator[Caution]:
    form = "power law" if advice.repaired else "Weibull"
    if failures < FEW_FAILURES:
        message = f"With only {counted(failures, 'failure')}, the advice is provisional and the limits are rough."
        if advice.wear.shape.lower < advice.wear.shape.upper:
            message += " If similar parts suggest a shape, fix it with the option shape."
        yield Caution("few_failures", message)
    if fit.is_poor:
        message = (
            f"The ages at failure do not follow the {form} ({p_value(fit.p)}), on which all the advice rests. "
            "Look at the failure rate by age, and for modes or batches that differ."
        )
        yield Caution("poor_fit", message)
    if advice.wear.units_differ:
        message = (
            "Some units fail much more often than others. The interval is for an average unit: the worst would gain "
            "from a shorter one, or from finding the cause."
        )
        yield Caution("units_differ", message)
    if unseen := _unseen(advice, first_age):
        covered = f"The data cover ages {number(first_age)} to {wording.age(advice.last_age)}."
        yield Caution("extrapolated", f"{covered} {unseen} on the {form} holding outside them.")
    if advice.reason == "least_cost" and advice.policy.saving.lower < 0:
        yield Caution("uncertain_saving", "The limits of the saving include a loss: the planned work may not pay.")


def _unseen(advice: Advice, first_age: float) -> str:
    ages = [advice.policy.age.value, *(each.age.value for name, each in advice.policies.items() if name == "target")]
    if any(age < first_age or age > advice.last_age for age in ages):
        return "The age given rests"
    outliving = math.exp(-advice.wear.best.hazard_met(advice.last_age))
    if advice.costs and advice.wears_out and not advice.repaired and outliving > _MUCH_OF_THE_MEAN:
        return "The cost of running to failure, and so the saving, rests"
    return ""


def labels(wording: Wording, repaired: bool) -> dict[str, str]:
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
        "overdue.age": wording.label(),
        "parameters": "Power law" if repaired else "Weibull",
        "curve": "By overhaul interval" if repaired else "By replacement age",
        "curve.time": age,
        "curve.cost_rate": rate,
        "curve.reliability": reliability,
        "curve.reliability_lower": "Chance, lower limit",
        "curve.reliability_upper": "Chance, upper limit",
    }
