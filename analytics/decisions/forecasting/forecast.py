"""The `forecast` method: how many of the units in service will fail, month by month, and how many spares to hold."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.forecast import forecast_chart
from analytics.columns import Floats
from analytics.decisions.choice import Choice, Distribution, choose_model
from analytics.decisions.forecasting import checks
from analytics.decisions.forecasting.at_risk import most_at_risk
from analytics.decisions.forecasting.backtest import comparison, require_outcome, with_outcome
from analytics.decisions.forecasting.cells import AfterFailure, Cells, Plan
from analytics.decisions.forecasting.count_limits import count_limits, enough
from analytics.decisions.forecasting.expectation import expected, most_lives, of_present_units
from analytics.decisions.forecasting.futures import MOST_LIVES, futures
from analytics.decisions.forecasting.months import Months
from analytics.decisions.forecasting.units import Units
from analytics.decisions.forecasting.wording import labels, verdict
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.curves import HazardCurve, LifeDistribution
from analytics.models.fitted import FittedModel
from analytics.results import Result
from analytics.sequences import Sequences

_SEED = 1999
_FEWEST_DRAWS, _MOST_DRAWS, _FEWEST_FUTURES = 400, 1000, 4000
# Futures beyond the furthest limit asked for.
_IN_THE_TAIL = 20

Positive = Annotated[float, Field(gt=0, le=1e100)]


def forecast(
    table: Lifetimes | Sequences,
    units: pd.DataFrame | None = None,
    outcome: pd.DataFrame | None = None,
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
    usage: Annotated[
        Positive | None,
        Field(title="Usage a day", description="The age gained in a day by units whose own usage is unknown."),
    ] = None,
    start: Annotated[
        str | None,
        Field(
            max_length=64,
            title="Start",
            description="For a file: the date at which its ages stand. Records use the as-of moment.",
        ),
    ] = None,
    distribution: Annotated[
        Distribution | None,
        Field(title="Distribution", description="By default the Weibull, which for repaired units is the power law."),
    ] = None,
    shape: Annotated[
        Annotated[float, Field(ge=0.1, le=100)] | None,
        Field(title="Fixed shape", description="Take the Weibull shape as known. Works with few failures, or none."),
    ] = None,
    confidence: Annotated[
        float,
        Field(ge=0.01, le=0.998, title="Confidence", description="The chance that a count lies within its limits."),
    ] = 0.95,
) -> Result:
    """Predict counts of failures by simulating the fleet under parameters drawn from their posterior.

    Assumes that units are independent, alike but for age and usage, and stay in service at their present usage; and
    that a replacement is new, fitted at once, and like the units in the table.
    """
    require_outcome(backtest, outcome)
    calendar, fleet, lives = Months.of(start, months), Units.of(table, units, usage), table.as_lifetimes()
    policy = _policy(table, after_failure, distribution)
    plan = Plan(policy, planned_age or math.inf, np.union1d(calendar.ends, [lead_time]))
    ends, lead = np.searchsorted(plan.days, calendar.ends), int(np.searchsorted(plan.days, lead_time))
    choice = choose_model(lives, distribution, shape)
    best = choice.model.curve()[None]
    # Ages of 0, idle units and curves far out in the posterior's tails give infinities, which are answers here.
    with np.errstate(all="ignore"):
        cells = Cells.of(fleet, plan)
        _require_bounded(best, cells, plan)
        curves, (failures, planned) = _futures(choice, cells, plan, min((1 - confidence) / 2, 1 - service_level))
        planned += cells.overdue
        mean, present = expected(best, cells, plan)[0][ends], of_present_units(best, cells, plan)[ends]
        beyond = mean - expected(best, cells, plan, float(lives.time.max()))[0][ends]
        rows = calendar.frame().join(_by_month(mean, present, failures[:, ends], confidence))
        if planned_age:
            rows["planned"] = _monthly(planned[:, ends].mean(axis=0))
        rows["extrapolated"] = _monthly(beyond) > checks.NOTABLE_SHARE * rows["expected"] + 1e-6
        at_risk = most_at_risk(best, curves, fleet, plan, calendar.ends, confidence)
        warnings = [
            *checks.fleet_warnings(fleet, cells, plan),
            *checks.model_warnings(choice, table, lives, plan),
            *checks.extrapolation(beyond[-1] / mean[-1], lives),
        ]
    demand = failures if policy == "none" else failures + planned
    spares = _spares(demand[:, [lead, ends[-1]]], plan.days[[lead, ends[-1]]], service_level)
    lower, upper, total = rows["cumulative_lower"].iloc[-1], rows["cumulative_upper"].iloc[-1], failures[:, ends[-1]]
    summary = {
        "in_service": fleet.total,
        "not_forecast": fleet.left_out,
        "waiting": fleet.waiting,
        "months": months,
        "expected": float(mean[-1]),
        "lower": int(lower),
        "upper": int(upper),
        "coverage": float(np.mean((total >= lower) & (total <= upper))),
        "planned": float(planned[:, ends[-1]].mean()),
        "spares": int(spares["spares"].iloc[0]),
        "lead_time": lead_time,
        "after_failure": policy,
        "distribution": choice.distribution,
        "failures": choice.failures,
    }
    if outcome is not None:
        rows = with_outcome(rows, outcome)
        summary |= comparison(rows, failures[:, ends])
    return Result(
        verdict=verdict(summary, rows, table.wording, confidence, service_level),
        summary=summary,
        tables={"months": rows, "spares": spares, "at_risk": at_risk, "parameters": _parameters(best)},
        warnings=warnings,
        charts=[forecast_chart(rows, confidence)],
        labels=labels(table.wording, months, confidence),
        model=choice.model,
    )


def _policy(table: Lifetimes | Sequences, asked: AfterFailure | None, distribution: str | None) -> AfterFailure:
    repaired = isinstance(table, Sequences)
    policy = asked or ("minimal" if repaired else "replace")
    if repaired and policy == "replace":
        message = "To forecast replacements, give lifetimes: sequences describe units that are repaired and run on."
        raise AnalysisError("invalid_option", message)
    if (repaired or policy == "minimal") and distribution not in (None, "weibull", "exponential"):
        message = f"Repaired units take the weibull (a power law) or the exponential, not the {distribution}."
        raise AnalysisError("invalid_option", message)
    return policy


def _require_bounded(best: HazardCurve, cells: Cells, plan: Plan) -> None:
    if most_lives(best, cells, plan)[0] > MOST_LIVES:
        message = (
            "One place would take many hundreds of replacements, which is more than can be simulated. Check that "
            "usage and planned_age are in the unit of the ages, or forecast fewer months."
        )
        raise AnalysisError("too_much_work", message)


def _futures(choice: Choice[FittedModel], cells: Cells, plan: Plan, tail: float) -> tuple[HazardCurve, Floats]:
    def severity(curves: HazardCurve) -> Floats:
        return curves[:, None].hazard_between(cells.age, cells.age + cells.usage * plan.horizon) @ (cells.count + 1e-9)

    wanted = max(_FEWEST_FUTURES, math.ceil(_IN_THE_TAIL / tail))
    curves = choice.model.draws(int(np.clip(wanted // 10, _FEWEST_DRAWS, _MOST_DRAWS)), severity=severity)
    # One seed for all data would tilt every forecast the same way. This one is blind to row order and unit of age.
    rng = np.random.default_rng([_SEED, choice.failures, int(cells.count.sum())])
    return curves, futures(curves, math.ceil(wanted / curves.size), cells, plan, rng)


def _monthly(totals: Floats) -> Floats:
    return np.maximum(np.diff(totals, prepend=0.0), 0.0)


def _by_month(mean: Floats, present: Floats, totals: Floats, confidence: float) -> pd.DataFrame:
    lower, upper, coverage = count_limits(_monthly(totals), confidence)
    least, most, _ = count_limits(totals, confidence, rising=True)
    return pd.DataFrame(
        {
            "expected": _monthly(mean),
            "lower": lower.astype(np.int64),
            "upper": upper.astype(np.int64),
            "cumulative_expected": mean,
            "cumulative_lower": least.astype(np.int64),
            "cumulative_upper": most.astype(np.int64),
            "coverage": coverage,
            "expected_present": _monthly(present),
        }
    )


def _spares(demand: Floats, days: Floats, service_level: float) -> pd.DataFrame:
    stock, chance = enough(demand, service_level)
    periods = ["lead time", "whole forecast"]
    return pd.DataFrame({"period": periods, "days": days, "spares": stock.astype(np.int64), "chance": chance})


def _parameters(best: LifeDistribution) -> pd.DataFrame:
    """Named as `fit` and `nhpp` name them, which also give their limits."""
    shape, mu = best.shape[0], best.log_scale[0]
    with np.errstate(over="ignore"):
        terms = {"shape": shape, "scale": np.exp(mu)} if best.is_weibull else {"mu": mu, "sigma": 1 / shape}
    return pd.DataFrame({"term": list(terms), "estimate": list(terms.values())})
