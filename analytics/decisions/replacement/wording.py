"""The advice in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analytics.decisions.fleet_model.wording import in_prose
from analytics.decisions.renewal_choice import is_weibull
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.basis import Basis
from analytics.decisions.replacement.costs import NEGLIGIBLE
from analytics.decisions.replacement.given_model import attributes_of
from analytics.decisions.replacement.groups import Groups
from analytics.estimates import Estimate
from analytics.wording import Wording, counted, number, percent


def verdict(
    advice: Advice,
    basis: Basis,
    groups: Groups | None,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    wording: Wording,
) -> str:
    choice, overdue, whose = basis.choice, summary["overdue"], "that age"
    differences = _by_group(groups, wording) if groups else _by_unit(basis, tables.get("units"), wording)
    if advice.action == "run_to_failure":
        which = f"typical {wording.units}" if differences else wording.units
        sentences = [f"Run {which} to failure: {_why_not(advice, basis, wording)}", differences]
    else:
        sentences = [_planned_work(advice, wording)]
        if differences:
            sentences += ["That is for a typical unit.", differences]
        elif choice and choice.fleet:
            sentences.append(f"That is for a typical unit: they differ by {in_prose(choice.alike_in)}.")
    if differences:
        whose = ("its " if overdue == 1 else "their ") + ("group's age" if groups else "own age")
    if overdue:
        sentences.append(f"{counted(overdue, 'unit')} in service {'is' if overdue == 1 else 'are'} past {whose}.")
    if "sensitivity" in tables and advice.wears_out:
        sentences.append(_if_cost_is_wrong(tables["sensitivity"], bool(differences), wording))
    if "discount_rate" in summary:
        use = f", for units that gain {wording.age(summary['usage'])} a day" if "usage" in summary else ""
        sentences.append(f"Costs are discounted at {percent(summary['discount_rate'])} a year{use}.")
    return " ".join(filter(None, [*sentences, choice.mix_of_kinds if choice else ""]))


def _by_group(groups: Groups, wording: Wording) -> str:
    planned = {kind: own.due for kind, own in groups.advice.items() if own.due < math.inf}
    if not (ages := [f"{_age(due, wording)} for {groups.described(kind)}" for kind, due in planned.items()]):
        return ""
    text = f"from {ages[0]} to {ages[-1]}" if len(ages) > 1 else ages[0]
    if left := len(groups.advice) - len(ages):
        text += f", while {counted(left, 'other group')} should run to failure"
    opening = "With a model for each, it goes by" if groups.were_asked_for else "It is better to go by"
    return f"{opening} {in_prose(groups.names)}: {text}."


def _by_unit(basis: Basis, units: pd.DataFrame | None, wording: Wording) -> str:
    if units is None or not len(ages := units["age"].dropna()):
        return ""
    text = f"from {number(ages.min(), 3)} to {_age(ages.max(), wording)}"
    if len(ages) < len(units):
        text += ", while some should run to failure"
    return f"It is better to go by {in_prose(attributes_of(basis.whole))}: {text}."


def _if_cost_is_wrong(sensitivity: pd.DataFrame, of_typical: bool, wording: Wording) -> str:
    whose = " for a typical unit" * of_typical
    if sensitivity["age"].nunique(dropna=False) == 1:
        return f"The advice{whose} is the same if a failure costs half or double what was entered."
    half, _, double = ("running to failure" if math.isnan(age) else _age(age, wording) for age in sensitivity["age"])
    at_half, _, at_double = (_difference(-excess) for excess in sensitivity["excess"])
    return (
        f"If a failure costs half what was entered, {half} is best{whose}; if double, {double}. "
        f"Keeping to the advice would cost {at_half} in the first case, and {at_double} in the second."
    )


def _planned_work(advice: Advice, wording: Wording) -> str:
    age, saving, confidence = advice.policy.age, advice.policy.saving, advice.model.confidence
    opening = f"Overhaul {wording.units} every" if advice.repaired else f"Replace {wording.units} at age"
    if advice.reason == "least_cost" and age.lower > advice.last_age:
        none = f"No {'overhaul' if advice.repaired else 'planned replacement'} pays at the ages observed"
        opening = (
            f"{none}, up to {_age(advice.last_age, wording)}. If the curve holds, {opening[0].lower()}{opening[1:]}"
        )
    text = f"{opening} {_age(age.value, wording)}"
    if advice.has_limits:
        upper = f"to {number(age.upper, 3)}" if math.isfinite(age.upper) else "and above"
        text += f" ({percent(confidence)} limits {number(age.lower, 3)} {upper})"
    if advice.reason == "target":
        text += f", so that {percent(advice.policy.reliability, 6)} get there without a failure"
    text += ", which is beyond the ages observed." if age.value > advice.last_age else "."
    if not math.isnan(saving.value):
        usual = "running to failure"
        if advice.repaired:
            usual = f"waiting until {_age(advice.last_age, wording)}, the greatest age observed"
        limits = f" ({_saving_limits(saving)})" if advice.has_limits else ""
        text += f" That costs {_difference(saving.value)} than {usual}{limits}."
    if advice.reason == "least_cost":
        low, high = advice.flat_range
        span = f"{number(low, 3)} to {_age(high, wording)}" if high < math.inf else f"{_age(low, wording)} on"
        text += f" Anything from {span} is nearly as cheap."
    return text


def _age(value: float, wording: Wording) -> str:
    return f"{number(value, 3)} {wording.age_unit}".rstrip()


def _difference(saving: float) -> str:
    if abs(saving) < 1e-4:
        return "no more"
    return f"{percent(abs(saving), 2)} {'less' if saving > 0 else 'more'}"


def _saving_limits(saving: Estimate) -> str:
    if saving.lower >= 0 or saving.upper < 0:
        least, most = sorted((abs(saving.lower), abs(saving.upper)))
        return f"limits {percent(least, 2)} to {percent(most, 2)}"
    return f"limits {percent(-saving.lower, 2)} more to {percent(saving.upper, 2)} less"


def _why_not(advice: Advice, basis: Basis, wording: Wording) -> str:
    work = "an overhaul" if advice.repaired else "a planned replacement"
    if advice.reason == "cheap_failure" and not (advice.repaired and advice.costs and advice.costs.failure):
        return f"they wear out, but a failure costs {'nothing' if advice.repaired else f'no more than {work}'}."
    if advice.wears_out:
        median, late = advice.best.hazard(advice.best.age_at(np.array([0.7, 100.0])))
        trend = "their failure rate rises and then falls again, and" if late < median else "they wear out, but"
        return f"{trend} at these costs no age of planned work saves as much as {percent(NEGLIGIBLE)}."
    shape, confidence = advice.shape, advice.model.confidence
    figures = f"{'shape' if is_weibull(advice.best) else 'like a Weibull of shape'} {number(shape.value, 3)}"
    if shape.lower < shape.upper:
        figures += f", {percent(confidence)} limits {number(shape.lower, 3)} to {number(shape.upper, 3)}"
    if basis.assumed_constant:
        text = "too few have failed to show whether they wear out."
    elif shape.lower == shape.upper == 1:
        text = f"their failure rate is taken as constant, so {work} cannot help."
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
