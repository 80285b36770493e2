"""What a reader must know before following the advice."""

from collections.abc import Sequence

from analytics.cautions import caution
from analytics.decisions.fleet_model.wording import in_prose
from analytics.decisions.replacement.costs import NEGLIGIBLE
from analytics.wording import Wording, counted, listing, number, p_value, percent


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


def why_no_years(last_age: float, wording: Wording) -> str:
    ages = f"are in {wording.age_unit}" if wording.age_unit.strip() else f"have no unit, and reach {number(last_age)}"
    return (
        f"The discount rate is for a year, but the ages {ages}. Give usage: the age that a unit gains in a day, "
        "which is 24 for hours round the clock. Ages in days, weeks, months or years need only be named so."
    )


@caution("assumed_years")
def assumed_years() -> str:
    return "The ages have no unit. For discounting they are taken to be years: if they are not, name their unit."


@caution("one_curve_for_all")
def one_curve_for_all(form: str, differences: Sequence[str]) -> str:
    return (
        f"One {form} curve serves for all, but units differ by {in_prose(differences)}, which can feign wear or hide "
        "it. The Weibull and the Gompertz allow for that."
    )


@caution("no_limits")
def no_limits(form: str) -> str:
    return f"This {form} gives the advice no limits, so nothing shows whether the wear is more than chance."


@caution("groups_left_out")
def groups_left_out(attribute: str, groups: Sequence[str]) -> str:
    return f"These values of {attribute} have too few failures for an age of their own: {listing(groups)}."
