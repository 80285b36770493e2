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
from analytics.decisions.replacement.advice import Advice, Policy, policy_table
from analytics.decisions.replacement.costs import AgeReplacement, Costs, Overhaul
from analytics.decisions.replacement.misfit import misfit
from analytics.decisions.replacement.modes import mode_warning
from analytics.decisions.replacement.wear import FAILURES_FOR_A_SHAPE, wear_of_lives, wear_of_sequences
from analytics.decisions.replacement.wording import cautions, labels, verdict
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.options import Confidence, Share
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import Wording, counted

Cost = Annotated[float, Field(ge=0, le=1e100)] | None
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
    confidence: Confidence = 0.95,
) -> Result:
    """Age replacement from lifetimes, or periodic overhaul under minimal repair from sequences (Barlow & Hunter 1960).

    Assumes a Weibull life or a power-law intensity, that planned work makes a unit as good as new, and that the need
    for the unit goes on. `in_service` has the `age` of each unit now running.
    """
    repaired, wording = isinstance(table, Sequences), table.wording
    if at_failure and repaired != (at_failure == "repair"):
        needed = "lifetimes, but these are sequences" if repaired else "sequences, but these are lifetimes"
        raise AnalysisError("invalid_option", f"With at_failure {at_failure}, the method needs {needed}.")
    costs, warnings = _costs(planned_cost, failure_cost, reliability, repaired)
    used, first_age, last_age = _after_age_0(table)
    if dead := table.failures - used.failures:
        message = f"Set aside: {counted(dead, 'failure')} at age 0. Add what such failures cost to both costs."
        warnings.append(Caution("zero_age", message))
    given = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    facts = {**given, "units": used.units, "failures": used.failures, "last_age": last_age}
    if not used.failures:
        return _without_failures(facts, warnings, wording, repaired)

    # Zero and infinity are answers here: an age that is never reached, a limit without bound.
    with np.errstate(all="ignore"):
        if isinstance(used, Sequences):
            wear, by_mode = wear_of_sequences(used, shape, confidence), []
        else:
            wear, by_mode = wear_of_lives(used, shape, confidence), mode_warning(used, costs, confidence)
        advice = Advice(
            wear, costs, reliability, repaired, last_age, not shape and used.failures < FAILURES_FOR_A_SHAPE
        )
        tables = {"policies": policy_table(advice.policies, advice.chosen)}
        overdue = 0 if advice.action == "run_to_failure" else None
        if in_service is not None and overdue is None:
            overdue, tables["overdue"] = _overdue(in_service, advice.policy.age.value)
        terms = [("shape", *wear.shape), ("scale", *wear.limited(lambda law: np.exp(law.log_scale)))]
        tables["parameters"] = pd.DataFrame(terms, columns=["term", "estimate", "lower", "upper"])
        tables["curve"] = advice.curve()
        target_age = advice.policies.get("target", Policy()).age.value
        warnings += cautions(advice, used.failures, misfit(used, wear.best, bool(shape)), first_age, wording)
        return Result(
            verdict(advice, overdue, wording, confidence),
            _summary(advice.action, advice.policy, advice.flat_range, target_age, overdue) | facts,
            {name: rows for name, rows in tables.items() if len(rows)},
            [*warnings, *by_mode],
            _charts(advice, tables["curve"], wording, confidence),
            labels(wording, repaired),
        )


def _costs(
    planned: float | None, failure: float | None, target: float | None, repaired: bool
) -> tuple[Costs | None, list[Caution]]:
    if planned and failure is not None:
        return (Overhaul if repaired else AgeReplacement)(planned, failure), []
    lacking = [name for name, cost in (("planned_cost", planned), ("failure_cost", failure)) if cost is None]
    cause = f"{' and '.join(lacking)} {'are' if len(lacking) > 1 else 'is'} not given"
    cause = cause if lacking else "planned_cost is 0, and work that is free could not be done too often"
    if target is None:
        message = (
            f"There are no costs to weigh: {cause}. Give both costs, as options or on the component type, or give a "
            "target with the option reliability."
        )
        raise AnalysisError("no_costs", message)
    return None, [Caution("no_costs", f"Only the target was used: {cause}.")] if len(lacking) < 2 else []


def _after_age_0(table: Lifetimes | Sequences) -> tuple[Lifetimes | Sequences, float, float]:
    """The rows that a power of age can describe, and the ages that they cover."""
    start, stop = (table.start, table.stop) if isinstance(table, Sequences) else (table.entry, table.time)
    if not stop.any():
        raise AnalysisError("no_failures", "Every lifetime ends at age 0, so there is nothing to go by.")
    return table if stop.all() else table.subset(stop > 0), float(start[stop > 0].min()), float(stop.max())


def _without_failures(facts: dict[str, Any], warnings: list[Caution], wording: Wording, repaired: bool) -> Result:
    last = wording.age(facts["last_age"])
    message = f"No unit has failed, so there is no cost curve, and nothing is known of ages beyond {last}."
    return Result(
        f"Run {wording.units} to failure for now: none has failed up to age {last}, so nothing shows wear-out.",
        _summary("run_to_failure", Policy(), (math.nan, math.nan), math.nan, 0) | facts,
        {"policies": policy_table({"run_to_failure": Policy()}, "run_to_failure")},
        [*warnings, Caution("no_failures", message)],
        labels=labels(wording, repaired),
    )


def _summary(
    action: str, policy: Policy, flat: tuple[float, float], target_age: float, overdue: int | None
) -> dict[str, Any]:
    names = ("age", "age_lower", "age_upper", "flat_from", "flat_to", "saving", "saving_lower", "saving_upper")
    figures = dict(zip(names, (*policy.age, *flat, *policy.saving), strict=True))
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
