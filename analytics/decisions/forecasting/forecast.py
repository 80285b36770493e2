"""The `forecast` method: how many of the units in service will fail, month by month, and how many spares to hold."""

import math
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.forecast import forecast_chart, track_record_chart
from analytics.columns import Floats
from analytics.decisions.fleet_model.factors import Omit, Overrides, SizeAttribute, Use
from analytics.decisions.forecasting import checks, explanation
from analytics.decisions.forecasting.at_risk import most_at_risk
from analytics.decisions.forecasting.backtest import comparison, require_outcome, with_outcome
from analytics.decisions.forecasting.basis import Basis, Request
from analytics.decisions.forecasting.cells import AfterFailure, Cells, Plan
from analytics.decisions.forecasting.count_limits import count_limits, enough
from analytics.decisions.forecasting.dates import read_past
from analytics.decisions.forecasting.expectation import expected, of_present_units
from analytics.decisions.forecasting.groups import by_group
from analytics.decisions.forecasting.months import Months, increments
from analytics.decisions.forecasting.options import OneCurve, OneShape, Positive, PredictionLevel, Start, Usage
from analytics.decisions.forecasting.outlook import Outlook
from analytics.decisions.forecasting.units import Units
from analytics.decisions.forecasting.wording import labels, verdict
from analytics.lifetimes import Lifetimes
from analytics.models.curves import LifeDistribution
from analytics.options import COLUMNS, EVERY_UNIT, Cost
from analytics.results import Result
from analytics.sequences import Sequences


def forecast(
    table: Lifetimes | Sequences,
    units: pd.DataFrame | None = None,
    outcome: pd.DataFrame | None = None,
    history: pd.DataFrame | None = None,
    *,
    months: Annotated[int, Field(ge=1, le=120, title="Months", description="How far ahead, up to 120 months.")] = 12,
    lead_time: Annotated[
        float,
        Field(gt=0, le=3650, title="Lead time (days)", description="Days from ordering a spare to having it."),
    ] = 30.0,
    service_level: Annotated[
        float,
        Field(gt=0, le=0.999, title="Service level", description="The chance that the spares last the lead time."),
    ] = 0.95,
    top: Annotated[
        int, Field(ge=1, le=EVERY_UNIT, title="Units to list", description="How many of the riskiest units to list.")
    ] = 20,
    by: Annotated[
        str | None, COLUMNS, Field(title="Totals by", description="An attribute, or site: a total for each value.")
    ] = None,
    planned_age: Annotated[
        Positive | None,
        Field(title="Planned age", description="The age at which a working unit is replaced or overhauled, if any."),
    ] = None,
    after_failure: Annotated[
        AfterFailure | None,
        Field(
            title="After a failure",
            description="A new unit is fitted (replace), the unit is repaired and runs on as old (minimal), or only "
            "first failures count (none). By default, what the data show.",
        ),
    ] = None,
    backtest: Annotated[
        bool,
        Field(title="Back-test", description="Show what the records say happened after an earlier as-of moment."),
    ] = False,
    usage: Usage = None,
    start: Start = None,
    failure_cost: Annotated[
        Cost, Field(title="Failure cost", description="Of one failure. From the records, the type's by default.")
    ] = None,
    planned_cost: Annotated[
        Cost,
        Field(title="Planned cost", description="Of one planned replacement. From the records, the type's by default."),
    ] = None,
    size: SizeAttribute = None,
    use: Use = (),
    omit: Omit = (),
    distribution: OneCurve = None,
    shape: OneShape = None,
    confidence: PredictionLevel = 0.95,
) -> Result:
    """Predict counts of failures from the factors that have explained the fleet's past, with limits that allow for
    chance, for doubt about the parameters, and for the errors that the same procedure made at earlier dates.

    Assumes that units stay in service at their present usage, and that a replacement is new, fitted at once, and
    otherwise like the unit before it.
    """
    require_outcome(backtest, outcome)
    request, fleet = Request(distribution, shape, Overrides(use, omit, size)), Units.of(table, units, usage)
    past, lives = read_past(table, history, fleet, start, request.reading), table.as_lifetimes()
    calendar, policy = Months.of(past.start, months), request.after_failure(table, after_failure)
    plan = Plan(policy, planned_age or math.inf, np.union1d(calendar.ends, [lead_time]))
    ends, lead = np.searchsorted(plan.days, calendar.ends), int(np.searchsorted(plan.days, lead_time))
    # Ages of 0, idle units and curves far out in the posterior's tails give infinities, which are answers here.
    with np.errstate(all="ignore"):
        basis = Basis.of(request, past.lives, past.history, fleet, calendar, plan)
        cells, best = Cells.of(basis.units, plan), basis.curve
        checks.require_bounded(best, cells, plan)
        outlook = Outlook.of(basis, cells, plan, calendar.ends[-1], min((1 - confidence) / 2, 1 - service_level))
        totals, mean = outlook.totals(plan.days), outlook.mean[ends]
        present = basis.scaled(of_present_units(best, cells, plan), plan)[ends]
        beyond = mean - basis.scaled(expected(best, cells, plan, float(lives.time.max()))[0], plan)[ends]
        rows = _by_month(mean, present, outlook.months(calendar.ends), totals[:, ends], confidence)
        if planned_age:
            rows["planned"] = increments(outlook.planned[:, ends].mean(axis=0))
        rows["extrapolated"] = increments(beyond) > checks.NOTABLE_SHARE * rows["expected"] + 1e-6
        demand = totals if policy == "none" else totals + outlook.planned
        tables = {
            "months": calendar.frame().join(rows),
            **({"groups": by_group(outlook, by, calendar.ends, confidence)} if by else {}),
            "spares": _spares(demand[:, [lead, ends[-1]]], plan.days[[lead, ends[-1]]], service_level),
            "at_risk": most_at_risk(outlook, calendar.ends, top, confidence),
        }
        warnings = [
            *checks.fleet_warnings(fleet, cells, plan),
            *past.warnings,
            *checks.model_warnings(basis, table, lives, plan),
            *checks.extrapolation(beyond[-1] / mean[-1], lives, basis),
        ]
    lower, upper, total = rows["cumulative_lower"].iloc[-1], rows["cumulative_upper"].iloc[-1], totals[:, ends[-1]]
    summary = {
        "in_service": fleet.total,
        "not_forecast": fleet.left_out,
        "waiting": fleet.waiting,
        "months": months,
        "expected": float(mean[-1]),
        "lower": int(lower),
        "upper": int(upper),
        "coverage": float(np.mean((total >= lower) & (total <= upper))),
        "planned": float(outlook.planned[:, ends[-1]].mean()),
        "spares": int(tables["spares"]["spares"].iloc[0]),
        "lead_time": lead_time,
        "after_failure": policy,
        "distribution": basis.distribution,
        "failures": basis.choice.failures,
    }
    if failure_cost is not None:
        summary |= _costed(summary, tables, failure_cost, planned_cost or 0.0)
    trials = basis.track.trials(calendar, months) if basis.track else None
    summary |= trials.summary() if trials else {"trials": 0}
    tables |= {"track_record": trials.rows} if trials else {}
    tables |= {"factors": explanation.factor_table(basis, calendar), "parameters": _parameters(basis)}
    if outcome is not None:
        tables["months"] = with_outcome(tables["months"], outcome)
        summary |= comparison(tables["months"], totals[:, ends])
    grounds = explanation.grounds(basis, trials, outcome is not None)
    return Result(
        verdict=verdict(summary, tables["months"], grounds, table.wording, confidence, service_level),
        summary=summary,
        tables=tables,
        warnings=warnings,
        charts=[
            forecast_chart(tables["months"], confidence),
            *([track_record_chart(trials.rows, trials.months, explanation.GUESSES[trials.guess])] if trials else []),
        ],
        labels=labels(table.wording, months, confidence, by),
        model=basis.model,
    )


def _by_month(mean: Floats, present: Floats, counts: Floats, totals: Floats, confidence: float) -> pd.DataFrame:
    lower, upper, coverage = count_limits(counts, confidence)
    least, most, _ = count_limits(totals, confidence, rising=True)
    return pd.DataFrame(
        {
            "expected": increments(mean),
            "lower": lower.astype(np.int64),
            "upper": upper.astype(np.int64),
            "cumulative_expected": mean,
            "cumulative_lower": least.astype(np.int64),
            "cumulative_upper": most.astype(np.int64),
            "coverage": coverage,
            "expected_present": increments(present),
        }
    )


def _spares(demand: Floats, days: Floats, service_level: float) -> pd.DataFrame:
    stock, chance = enough(demand, service_level)
    periods = ["lead time", "whole forecast"]
    return pd.DataFrame({"period": periods, "days": days, "spares": stock.astype(np.int64), "chance": chance})


def _costed(
    summary: dict[str, Any], tables: dict[str, pd.DataFrame], failure: float, planned: float
) -> dict[str, float]:
    """Add a column `cost` to the tables, and return the totals. Their limits are those of the count."""
    for rows in tables.values():
        if "expected" in rows.columns:
            place = len(rows.columns) - (rows.columns[-1] in ("reason", "extrapolated"))
            rows.insert(place, "cost", failure * rows["expected"] + planned * rows.get("planned", 0.0))
    figures = {"cost": "expected", "cost_lower": "lower", "cost_upper": "upper"}
    return {name: failure * summary[count] + planned * summary["planned"] for name, count in figures.items()}


def _parameters(basis: Basis) -> pd.DataFrame:
    """Named as `fit` and `nhpp` name them. Of the fleet's model, those of the typical unit in service."""
    if projection := basis.projection:
        best: LifeDistribution = projection.model.typical(projection.origin.traits, basis.units.count).curve()
    else:
        best = basis.choice.model.curve()
    terms = {name: float(value) for name, value in best.terms.items()}
    return pd.DataFrame({"term": list(terms), "estimate": list(terms.values())})
