"""The `plan` method: which units should be renewed in which year, and what does a budget buy?"""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.plan import budget_chart, years_chart
from analytics.decisions.discounting import DiscountRate
from analytics.decisions.fleet_model.factors import Omit, Overrides, Use
from analytics.decisions.forecasting import checks, explanation
from analytics.decisions.forecasting.basis import Basis, Request
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.dates import read_past
from analytics.decisions.forecasting.expectation import expected
from analytics.decisions.forecasting.months import Months
from analytics.decisions.forecasting.options import OneCurve, OneShape, PredictionLevel, Start, Usage
from analytics.decisions.forecasting.units import Units
from analytics.decisions.planning import wording as words
from analytics.decisions.planning.costs import Costs, criticalities, sizes
from analytics.decisions.planning.fleet import Fleet, shape_among_like
from analytics.decisions.planning.successors import Successors
from analytics.decisions.planning.tables import Planner
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.options import COLUMNS, Cost
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import level_name

MOST_YEARS = 30
# Places that take a new unit more often than this in a year are served better by an age than by a list.
_LIVES_A_YEAR = 0.5


def plan(
    table: Lifetimes | Sequences,
    units: pd.DataFrame | None = None,
    history: pd.DataFrame | None = None,
    *,
    years: Annotated[int, Field(ge=1, le=MOST_YEARS, title="Years", description="How far ahead, up to 30 years.")] = 10,
    budget: Annotated[
        Cost, Field(title="Budget a year", description="For planned renewals. With none, every renewal that pays.")
    ] = None,
    planned_cost: Annotated[
        Cost,
        Field(
            title="Planned cost",
            description="Of renewing one unit; if a size is named, one unit of that, such as a metre. From the "
            "records, the type's by default.",
        ),
    ] = None,
    failure_cost: Annotated[
        Cost,
        Field(
            title="Failure cost",
            description="Of one failure, with the new part or the repair, and its consequences. From the records, the "
            "type's by default.",
        ),
    ] = None,
    size: Annotated[
        str | None,
        COLUMNS,
        Field(
            title="Size",
            description="The attribute that measures a unit, such as length. From the records, the type's by default.",
        ),
    ] = None,
    new_unit: Annotated[
        dict[str, float | str] | None,
        Field(
            title="The new unit",
            description="How it differs from the one that it replaces, as material=PVC; or as material:CI=PVC, for "
            "only those now of CI.",
        ),
    ] = None,
    clean_record: Annotated[
        bool,
        Field(
            title="A new unit starts with a clean record",
            description="Where a unit has failed more often than its like, the cause is in the unit and not its place.",
        ),
    ] = False,
    criticality: Annotated[
        str | None, COLUMNS, Field(title="Criticality", description="An attribute that multiplies a failure's cost.")
    ] = None,
    weights: Annotated[
        dict[str, Annotated[float, Field(ge=0, le=1e12)]] | None,
        Field(title="Weights", description="For a criticality in words, the multiplier of each: high=5, low=1."),
    ] = None,
    discount_rate: DiscountRate = 0.0,
    after_failure: Annotated[
        Literal["replace", "minimal"] | None,
        Field(
            title="After a failure",
            description="A new unit is fitted (replace), or the unit is repaired and runs on as old (minimal). By "
            "default, what the data show.",
        ),
    ] = None,
    usage: Usage = None,
    start: Start = None,
    use: Use = (),
    omit: Omit = (),
    distribution: OneCurve = None,
    shape: OneShape = None,
    confidence: PredictionLevel = 0.95,
) -> Result:
    """Choose the renewals that give the least expected cost over the years of the plan, within a yearly budget.

    Takes the model of `forecast`. A renewal resets the age and sets the attributes of `new_unit`; all else stays.
    """
    if not planned_cost or failure_cost is None:
        raise AnalysisError("no_costs", words.no_costs(planned_cost, failure_cost))
    request = Request(distribution, shape, Overrides(use, omit, None if distribution or shape else size))
    in_service, lives = Units.of(table, units, usage), table.as_lifetimes()
    measures, unsized = sizes(in_service.frame, size)
    multiples, uncritical = criticalities(in_service.frame, criticality, weights or {})
    past = read_past(table, history, in_service, start, request.reading)
    calendar = Months.of(past.start, 12 * years)
    as_now = Plan(request.after_failure(table, after_failure), math.inf, calendar.ends)
    # Ages of 0, idle units and curves far out in the posterior's tails give infinities, which are answers here.
    with np.errstate(all="ignore"):
        basis = Basis.of(request, past.lives, past.history, in_service, calendar, as_now)
        cells = Cells.of(basis.units, as_now)
        checks.require_bounded(basis.curve, cells, as_now)
        kind = {name: level_name(value) for name, value in (new_unit or {}).items()}
        successors = Successors.of(basis, table.frame, kind, clean_record)
        repaired = as_now.after_failure == "minimal"
        fleet = Fleet.of(basis, successors, calendar, repaired, shape_among_like(table, basis, confidence))
        costs = Costs.of(planned_cost * measures, failure_cost * multiples, years, discount_rate)[fleet.row]
        planner = Planner(fleet, costs, budget)
        if not np.isfinite(costs.failure @ planner.nothing).all():
            raise AnalysisError("no_finite_estimate", words.RUNS_AWAY)
        by_year, limits = planner.years(confidence)
        tables = {
            "years": by_year,
            "renewals": planner.renewals(["unit", "asset", "position", size or ""], criticality),
            "budgets": planner.budgets(),
            "factors": explanation.factor_table(basis, calendar),
        }
        within, whole = (expected(basis.curve, cells, as_now, age)[0, -1] for age in (lives.time.max(), math.inf))
        warnings = [
            *checks.fleet_warnings(in_service, cells, as_now),
            *past.warnings,
            *(
                each
                for each in checks.model_warnings(basis, table, lives, as_now)
                if each.code not in words.NOT_OF_PLANS
            ),
            *checks.extrapolation(1 - within / whole, lives, basis),
            *successors.warnings,
            *unsized,
            *uncritical,
            *_cautions(planner, size),
        ]
    for rows in (tables["years"], tables["renewals"]) if calendar.start else ():
        dates = np.array([calendar.date(12 * year) for year in range(years)])
        rows.insert(list(rows.columns).index("year") + 1, "start", dates[rows["year"] - 1])
    summary = _summary(planner, by_year, limits) | {"after_failure": as_now.after_failure}
    charts = [years_chart(by_year, confidence)]
    charts += [budget_chart(tables["budgets"], years)] if len(tables["budgets"]) else []
    return Result(
        verdict=words.verdict(summary, fleet.shape, bool(fleet.renewable.any()), table.wording, discount_rate),
        summary=summary,
        tables=tables,
        warnings=warnings,
        charts=charts,
        labels=words.labels(table.wording, years, confidence, discount_rate),
        model=basis.model,
    )


def _summary(planner: Planner, years: pd.DataFrame, limits: tuple[int, int]) -> dict[str, Any]:
    total, none = years.sum(numeric_only=True), np.zeros(len(years))
    cost = planner.present_worth(years["planned_cost"], years["unplanned_cost"])
    of_nothing = planner.present_worth(none, years["nothing_unplanned_cost"])
    return {
        "in_service": planner.fleet.basis.units.total,
        "years": len(years),
        **({} if planner.budget is None else {"budget": planner.budget}),
        "renewals": int(total["renewals"]),
        "budget_needed": float(years["budget_needed"].max()),
        "unlimited_renewals": int(planner.unlimited.sum()),
        "unlimited_budget": planner.unlimited_budget,
        "planned_cost": float(total["planned_cost"]),
        "failures": float(total["failures"]),
        "lower": limits[0],
        "upper": limits[1],
        "failures_avoided": float(total["nothing_failures"] - total["failures"]),
        "cost": cost,
        "saving": of_nothing - cost,
        "nothing_failures": float(total["nothing_failures"]),
        "nothing_cost": of_nothing,
        "oldest_failures": float(total["oldest_failures"]),
        "oldest_cost": planner.present_worth(years["oldest_planned_cost"], years["oldest_unplanned_cost"]),
    }


def _cautions(planner: Planner, size: str | None) -> Iterator[Caution]:
    fleet, costs, years = planner.fleet, planner.costs, planner.fleet.places.years
    if not size and fleet.basis.projection and fleet.basis.projection.model.size:
        yield words.size_not_costed(fleet.basis.projection.model.size)
    if planner.budget and (dear := planner.unlimited.any(axis=1) & (costs.renewal > planner.budget)).any():
        yield words.beyond_the_budget(dear.sum(), costs.renewal[dear].max())
    if not fleet.wears_out:
        return
    if not fleet.occupants.repaired and (rate := planner.nothing.mean()) > _LIVES_A_YEAR:
        yield words.short_lives(rate)
    elif years < MOST_YEARS and np.median(fleet.places.new.sum(axis=1)) < 1:
        yield words.short_plan(years, MOST_YEARS)
