"""The `replacement` method: at what age does it pay to replace or overhaul?"""

import math
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from analytics import columns
from analytics.cautions import Caution
from analytics.charts.chart import Chart
from analytics.charts.replacement import cost_chart, target_chart
from analytics.decisions.fleet_model.factors import AGE, Omit, Overrides, SizeAttribute
from analytics.decisions.fleet_model.traits import attribute_names, check_size
from analytics.decisions.renewal_choice import choose_renewal_model
from analytics.decisions.replacement import wording as words
from analytics.decisions.replacement.advice import Advice, Policy, policy_table
from analytics.decisions.replacement.checks import cautions, mode_cautions
from analytics.decisions.replacement.costs import AgeReplacement, Costs, Overhaul
from analytics.decisions.replacement.groups import Groups
from analytics.decisions.replacement.wording import labels, verdict
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.options import Confidence, Cost, Share
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import Wording

_IDENTITY = ("unit", "serial", "asset", "position", "count")


def replacement(
    table: Lifetimes | Sequences,
    in_service: pd.DataFrame | None = None,
    *,
    planned_cost: Annotated[
        Cost,
        Field(
            title="Planned cost",
            description="Of one planned replacement or overhaul. From the records, the component type's by default.",
        ),
    ] = None,
    failure_cost: Annotated[
        Cost,
        Field(
            title="Failure cost",
            description="Of one failure, with the new part or the repair, and consequences such as lost production. "
            "From the records, the component type's by default.",
        ),
    ] = None,
    reliability: Annotated[
        Share | None,
        Field(
            title="Reliability target",
            description="The share of units that must reach the planned work without a failure, such as 0.9.",
        ),
    ] = None,
    at_failure: Annotated[
        Literal["replace", "repair"] | None,
        Field(
            title="At a failure",
            description="Whether a failed unit is replaced, or repaired and left as old as it was. By default, "
            "whichever the data show.",
        ),
    ] = None,
    shape: Annotated[
        Annotated[float, Field(ge=0.01, le=100)] | None,
        Field(title="Fixed shape", description="Take the shape as known from similar parts, when failures are few."),
    ] = None,
    size: SizeAttribute = None,
    omit: Omit = (),
    confidence: Confidence = 0.95,
) -> Result:
    """Age replacement from lifetimes, or periodic overhaul under minimal repair from sequences (Barlow & Hunter 1960).

    Assumes a Weibull life or a power-law intensity among like units, that planned work makes a unit as good as new,
    and that the need for the unit goes on. `in_service` has the `age` of each unit now running.
    """
    repaired, wording = isinstance(table, Sequences), table.wording
    if at_failure and repaired != (at_failure == "repair"):
        needed = "lifetimes, but these are sequences" if repaired else "sequences, but these are lifetimes"
        raise AnalysisError("invalid_option", f"With at_failure {at_failure}, the method needs {needed}.")
    overrides = _overrides(table, omit, size)
    costs, warnings = _costs(planned_cost, failure_cost, reliability, repaired)
    used, first_age, last_age = _after_age_0(table)
    if dead := table.failures - used.failures:
        warnings.append(words.zero_age(dead))
    given = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    facts = {**given, "units": _units(used), "failures": used.failures, "last_age": last_age}
    if not used.failures:
        return _without_failures(facts, warnings, wording, repaired)

    # Zero and infinity are answers here: an age that is never reached, a limit without bound.
    with np.errstate(all="ignore"):
        choice = choose_renewal_model(used, shape, confidence, overrides)
        advice = Advice(choice.model, costs, reliability, repaired, last_age)
        tables = {"policies": policy_table(advice.policies, advice.chosen)}
        if groups := Groups.of(choice, advice, in_service):
            tables["groups"] = groups.rows
        overdue = 0 if advice.action == "run_to_failure" else None
        if in_service is not None and overdue is None:
            overdue, tables["overdue"] = _overdue(in_service, advice.policy.age.value)
        scale = choice.model.estimate(lambda curve: curve.age_at(1.0))
        terms = [("shape", *advice.shape.with_limits), ("scale", *scale.with_limits)]
        tables["parameters"] = pd.DataFrame(terms, columns=["term", "estimate", "lower", "upper"])
        tables["curve"] = advice.curve()
        target_age = advice.policies.get("target", Policy()).age.value
        warnings += cautions(advice, choice, used.as_lifetimes(), bool(shape), first_age)
        warnings += mode_cautions(used, costs, confidence) if isinstance(used, Lifetimes) else []
        return Result(
            verdict(advice, choice, groups, overdue, wording, confidence),
            _summary(advice.action, advice.policy, advice.flat_range, target_age, overdue) | facts,
            {name: rows for name, rows in tables.items() if len(rows)},
            warnings,
            _charts(advice, tables["curve"], wording, confidence),
            labels(wording, repaired, groups.attribute if groups else ""),
            model=choice.model,
        )


def _overrides(table: Lifetimes | Sequences, omit: tuple[str, ...], size: str | None) -> Overrides:
    if AGE in omit:
        raise AnalysisError("invalid_option", "The age of replacement cannot be found with age omitted.")
    overrides = Overrides(omit=omit, size=size)
    overrides.check(attribute_names(table.frame))
    check_size(size, table.frame)
    return overrides


def _units(table: Lifetimes | Sequences) -> int:
    """A life has a row for each place where it served."""
    if isinstance(table, Sequences) or "outcome" not in table.frame.columns:
        return table.units
    return table.units - int(table.count[(table.frame["outcome"] == "moved").to_numpy(bool, na_value=False)].sum())


def _costs(
    planned: float | None, failure: float | None, target: float | None, repaired: bool
) -> tuple[Costs | None, list[Caution]]:
    if planned and failure is not None:
        return (Overhaul if repaired else AgeReplacement)(planned, failure), []
    lacking = [name for name, cost in (("planned_cost", planned), ("failure_cost", failure)) if cost is None]
    if target is None:
        message = (
            f"There are no costs to weigh: {words.why_no_costs(lacking)}. Give both costs, as options or on the "
            "component type, or give a target with the option reliability."
        )
        raise AnalysisError("no_costs", message)
    return None, [words.no_costs(lacking)] if len(lacking) < 2 else []


def _after_age_0(table: Lifetimes | Sequences) -> tuple[Lifetimes | Sequences, float, float]:
    """The rows that a power of age can describe, and the ages that they cover."""
    start, stop = (table.start, table.stop) if isinstance(table, Sequences) else (table.entry, table.time)
    if not stop.any():
        raise AnalysisError("no_failures", "Every lifetime ends at age 0, so there is nothing to go by.")
    return table if stop.all() else table.subset(stop > 0), float(start[stop > 0].min()), float(stop.max())


def _without_failures(facts: dict[str, Any], warnings: list[Caution], wording: Wording, repaired: bool) -> Result:
    return Result(
        words.verdict_without_failures(facts["last_age"], wording),
        _summary("run_to_failure", Policy(), (math.nan, math.nan), math.nan, 0) | facts,
        {"policies": policy_table({"run_to_failure": Policy()}, "run_to_failure")},
        [*warnings, words.no_failures(facts["last_age"], wording)],
        labels=labels(wording, repaired),
    )


def _summary(
    action: str, policy: Policy, flat: tuple[float, float], target_age: float, overdue: int | None
) -> dict[str, Any]:
    names = ("age", "age_lower", "age_upper", "flat_from", "flat_to", "saving", "saving_lower", "saving_upper")
    figures = dict(zip(names, (*policy.age.with_limits, *flat, *policy.saving.with_limits), strict=True))
    figures |= {"cost_rate": policy.cost_rate, "target_age": target_age}
    known = {name: None if math.isnan(value) else value for name, value in figures.items()}
    return {"policy": action, **known, "overdue": overdue}


def _overdue(in_service: pd.DataFrame, age: float) -> tuple[int, pd.DataFrame]:
    """How many units are past the age, and which: the oldest first."""
    if in_service.empty:
        return 0, in_service
    columns.require(in_service, ("age",), "units in service")
    ages = columns.ages(in_service, "age")
    count = columns.whole_numbers(in_service, "count") if "count" in in_service.columns else np.ones(len(ages))
    rows = in_service[[name for name in _IDENTITY if name in in_service.columns]].assign(age=ages)[ages > age]
    return int(count[ages > age].sum()), rows.sort_values("age", ascending=False, kind="stable", ignore_index=True)


def _charts(advice: Advice, curve: pd.DataFrame, wording: Wording, confidence: float) -> list[Chart]:
    axis, charts = labels(wording, advice.repaired)["curve.time"], []
    if advice.costs:
        usual = "Overhaul at the greatest age" if "last_age" in advice.policies else "Run to failure"
        point = advice.policy.age.value, advice.policy.cost_rate
        names = axis, wording.rate_label("Cost per unit of use"), usual
        charts.append(cost_chart(curve, point, advice.flat_range, advice.usual_rate, names, confidence))
    if advice.target:
        charts.append(target_chart(curve, (advice.policies["target"].age.value, advice.target), axis, confidence))
    return charts
