"""The `replacement` method: at what age does it pay to replace or overhaul?"""

import math
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.chart import Chart
from analytics.charts.replacement import cost_chart, target_chart
from analytics.decisions.choice import require_repairable
from analytics.decisions.discounting import DiscountRate
from analytics.decisions.fleet_model.factors import AGE, Omit, Overrides, SizeAttribute
from analytics.decisions.fleet_model.traits import attribute_names, check_size
from analytics.decisions.fleet_model.wording import in_prose
from analytics.decisions.replacement import caution_wording as words
from analytics.decisions.replacement.advice import Advice, Policy, policy_table
from analytics.decisions.replacement.basis import Basis
from analytics.decisions.replacement.checks import cautions, mode_cautions
from analytics.decisions.replacement.groups import Groups
from analytics.decisions.replacement.labels import labels
from analytics.decisions.replacement.prices import costs_of, discounted
from analytics.decisions.replacement.tables import tables_of
from analytics.decisions.replacement.wording import verdict, verdict_without_failures
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.fitted import FittedModel
from analytics.models.names import PlainName
from analytics.options import COLUMNS, Confidence, Cost, Share
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import Wording


def replacement(
    table: Lifetimes | Sequences,
    in_service: pd.DataFrame | None = None,
    model: FittedModel | None = None,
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
    discount_rate: DiscountRate = 0.0,
    usage: Annotated[
        Annotated[float, Field(ge=1e-100, le=1e100)] | None,
        Field(
            title="Usage a day",
            description="The age that a unit gains in a day, for discounting ages on a meter. From the records, the "
            "recent mean of the units in service by default.",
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
    by: Annotated[
        str | None,
        COLUMNS,
        Field(
            title="Group by",
            description="An attribute: a model and an age for each value alone. By default, groups are found.",
        ),
    ] = None,
    distribution: Annotated[
        PlainName | None,
        Field(title="Distribution", description="The life distribution. By default the Weibull."),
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

    Assumes that planned work makes a unit as good as new, and that the need for the unit goes on. `in_service` has the
    `age` of each unit now running. A `model` that was fitted to the table takes the place of the method's own.
    """
    repaired, wording = isinstance(table, Sequences), table.wording
    if at_failure and repaired != (at_failure == "repair"):
        needed = "lifetimes, but these are sequences" if repaired else "sequences, but these are lifetimes"
        raise AnalysisError("invalid_option", f"With at_failure {at_failure}, the method needs {needed}.")
    if model and (by or distribution or shape or size or omit):
        raise AnalysisError("invalid_option", "A model does not go with by, distribution, shape, size or omit.")
    if repaired:
        require_repairable(distribution)
    fit = partial(
        Basis.fitted, name=distribution, shape=shape, overrides=_overrides(table, omit, size), level=confidence
    )
    costs, warnings = costs_of(planned_cost, failure_cost, reliability, repaired)
    used, first_age, last_age = _after_age_0(table)
    if dead := table.failures - used.failures:
        warnings.append(words.zero_age(dead))
    facts: dict[str, Any] = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    facts |= {"units": _units(used), "failures": used.failures, "last_age": last_age}
    if not (used.failures or model):
        return _without_failures(facts, warnings, wording, repaired)
    if costs and discount_rate:
        costs, assumed = discounted(costs, discount_rate, usage, last_age, wording)
        facts |= {"discount_rate": discount_rate} | ({"usage": usage} if usage else {})
        warnings += assumed

    # Zero and infinity are answers here: an age that is never reached, a limit without bound.
    with np.errstate(all="ignore"):
        basis = Basis.given(model, used, in_service, confidence) if model else fit(used)
        advice = Advice(basis.model, costs, reliability, repaired, last_age, basis.has_limits)
        groups, unfitted = Groups.asked(used, by, fit, advice) if by else (Groups.found(basis, advice), [])
        tables, overdue = tables_of(advice, basis, groups, in_service)
        target_age = advice.policies.get("target", Policy()).age.value
        facts |= {"grouped_by": in_prose(groups.names)} if groups else {}
        summary = _summary(advice.action, advice.policy, advice.flat_range, target_age, overdue) | facts
        warnings += cautions(advice, basis, used.as_lifetimes(), bool(shape), first_age)
        warnings += [words.groups_left_out(by, unfitted)] if by and unfitted else []
        warnings += mode_cautions(used, costs, confidence) if isinstance(used, Lifetimes) and not model else []
        return Result(
            verdict(advice, basis, groups, tables, summary, wording),
            summary,
            tables,
            warnings,
            _charts(advice, tables["curve"], wording, confidence),
            labels(wording, repaired, basis.form(repaired), facts.get("grouped_by", "")),
            model=model or basis.model,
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


def _after_age_0(table: Lifetimes | Sequences) -> tuple[Lifetimes | Sequences, float, float]:
    """The rows that a power of age can describe, and the ages that they cover."""
    start, stop = (table.start, table.stop) if isinstance(table, Sequences) else (table.entry, table.time)
    if not stop.any():
        raise AnalysisError("no_failures", "Every lifetime ends at age 0, so there is nothing to go by.")
    return table if stop.all() else table.subset(stop > 0), float(start[stop > 0].min()), float(stop.max())


def _without_failures(facts: dict[str, Any], warnings: list[Caution], wording: Wording, repaired: bool) -> Result:
    return Result(
        verdict_without_failures(facts["last_age"], wording),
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
