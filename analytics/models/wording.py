"""Clauses and cautions for the figures of any fitted life distribution."""

import math
from collections.abc import Callable

from analytics.cautions import caution
from analytics.estimates import Estimate
from analytics.wording import Wording, counted, number, percent


def b_life(share: float) -> str:
    return f"B{number(100 * share, 6)} life"


def life_clause(share: float, life: Estimate, wording: Wording, confidence: float, name: str = "") -> str:
    name = name or b_life(share)
    if math.isnan(life.value):
        return f"{name} is at least {wording.age(life.lower)} ({_one_side(confidence)})"
    if math.isinf(life.value):
        if math.isfinite(life.lower):
            return f"{name} may never be reached, and is at least {wording.age(life.lower)} ({_one_side(confidence)})"
        return f"{name} is never reached" if life.lower > 0 else f"{name} may never be reached"
    return f"{name} is {wording.age(life.value)} ({limits_clause(life, number, confidence)})"


def survival_clause(age: float, given: float, survival: Estimate, wording: Wording, confidence: float) -> str:
    name = f"survival {f'from age {number(given)} ' if given else ''}to age {wording.age(age)}"
    if math.isnan(survival.value):
        return f"{name} is at least {percent(survival.lower)} ({_one_side(confidence)})"
    return f"{name} is {percent(survival.value)} ({limits_clause(survival, percent, confidence)})"


def limits_clause(figure: Estimate, written: Callable[[float], str], confidence: float) -> str:
    if math.isnan(figure.lower) or math.isnan(figure.upper):
        return "its limits could not be found"
    upper = "and above" if math.isinf(figure.upper) else f"to {written(figure.upper)}"
    return f"{percent(confidence)} limits {written(figure.lower)} {upper}"


def _one_side(confidence: float) -> str:
    return f"lower end of two-sided {percent(confidence)} limits"


@caution("zero_age")
def zero_age(failures: int) -> str:
    return f"Set aside: {counted(failures, 'failure')} at age 0. The fit describes units that worked on arrival."
