"""A fitted distribution in plain words."""

import math
from collections.abc import Callable

from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.fitting.estimates import LifeModel
from analytics.wording import Wording, counted, number, percent


def shape_sentence(shape: Estimate, failures: int, wording: Wording, confidence: float) -> str:
    units = wording.units[0].upper() + wording.units[1:]
    # A limit of 1.04 that read 1 would seem to contradict the words.
    digits = 2
    while digits < 6 and _blurred(shape, digits):
        digits += 1
    value, lower, upper = (number(x, max(digits, len(f"{shape.value:.0f}"))) for x in (shape.value, *shape[2:]))
    figures = f"shape {value}, {percent(confidence)} limits {lower} to {upper}"
    if not (shape.lower > 1 or shape.upper < 1):
        return f"The data do not show whether {wording.units} wear out or fail at random: {figures}."
    finding = "wear out" if shape.lower > 1 else "fail early, and less often as they age"
    if failures < FEW_FAILURES:
        return f"{units} seem to {finding}, judging by only {counted(failures, 'failure')}: {figures}."
    return f"{units} {finding}: {figures}."


def _blurred(shape: Estimate, digits: int) -> bool:
    lower, value, upper = (number(x, digits) for x in (shape.lower, shape.value, shape.upper))
    return "1" in (lower, upper) or value in (lower, upper)


def life_clause(share: float, life: Estimate, wording: Wording, confidence: float) -> str:
    name = f"B{number(100 * share, 6)} life"
    if math.isnan(life.value):
        return f"{name} is at least {wording.age(life.lower)} ({_one_side(confidence)})"
    if math.isinf(life.value):
        if math.isfinite(life.lower):
            return f"{name} may never be reached, and is at least {wording.age(life.lower)} ({_one_side(confidence)})"
        return f"{name} is never reached" if life.lower > 0 else f"{name} may never be reached"
    return f"{name} is {wording.age(life.value)} ({_limits(life, number, confidence)})"


def structure_sentence(model: LifeModel, wording: Wording) -> str:
    """What a threshold, a defective fraction or a mixture says of the fleet; nothing for other models."""
    terms, opening = model.terms, f"If {wording.units} have {model.title} lives"
    if threshold := terms.get("threshold"):
        limits = _limits(threshold, number, model.confidence)
        if threshold.lower > 0:
            return f"{opening}, none fails before age {wording.age(threshold.value)} ({limits})."
        return (
            f"The data do not show a failure-free period: the threshold is {wording.age(threshold.value)} ({limits})."
        )
    if fraction := terms.get("fraction"):
        limits = _limits(fraction, percent, model.confidence)
        if fraction.upper < 1:
            return f"{opening}, only {percent(fraction.value)} can fail in this way ({limits})."
        return (
            f"The data do not show that any {wording.units} are immune: {percent(fraction.value)} can fail ({limits})."
        )
    if fraction := terms.get("fraction_1"):
        first, second = (
            f"shape {number(terms[f'shape_{n}'].value, 2)} and scale {wording.age(terms[f'scale_{n}'].value)}"
            for n in (1, 2)
        )
        share = f"{percent(fraction.value)} ({_limits(fraction, percent, model.confidence)})"
        return f"If {wording.units} are of two kinds, {share} have {first}, and the rest {second}."
    return ""


def _limits(figure: Estimate, written: Callable[[float], str], confidence: float) -> str:
    if math.isnan(figure.lower) or math.isnan(figure.upper):
        return "its limits could not be found"
    upper = "and above" if math.isinf(figure.upper) else f"to {written(figure.upper)}"
    return f"{percent(confidence)} limits {written(figure.lower)} {upper}"


def survival_clause(age: float, given: float, survival: Estimate, wording: Wording, confidence: float) -> str:
    name = f"survival {f'from age {number(given)} ' if given else ''}to age {wording.age(age)}"
    if math.isnan(survival.value):
        return f"{name} is at least {percent(survival.lower)} ({_one_side(confidence)})"
    return f"{name} is {percent(survival.value)} ({_limits(survival, percent, confidence)})"


def _one_side(confidence: float) -> str:
    return f"lower end of two-sided {percent(confidence)} limits"
