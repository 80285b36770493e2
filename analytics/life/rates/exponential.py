"""The mean time between failures, for units whose failure rate does not change with age."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.hazard import constant_rate_chart
from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.life.cohorts import Cohort, gather, intervals_ignored, split, stack
from analytics.life.curves.hazard_curve import hazard_steps
from analytics.life.rates import exponential_wording as words
from analytics.life.rates.constant_rate import ConstantRate, GammaBelief, Stopped
from analytics.life.rates.exponential_wording import exponential_labels, exponential_verdict
from analytics.lifetimes import Lifetimes
from analytics.options import At, By, Confidence
from analytics.results import Result
from analytics.wording import DAYS_IN, Wording, listing

# Bounded so that ratios of ages stay within floating point.
Positive = Annotated[float, Field(ge=1e-100, le=1e100)]


def exponential(
    table: Lifetimes,
    *,
    stopped: Annotated[
        Stopped,
        Field(
            title="Observation stopped at", description="A set time, as with field data, or a set number of failures."
        ),
    ] = "time",
    target: Annotated[
        Positive | None, Field(title="Target MTBF", description="Test whether the MTBF is above or below this.")
    ] = None,
    prior_shape: Annotated[
        Positive | None,
        Field(title="Prior failures", description="Earlier knowledge is worth this many failures (a gamma prior)."),
    ] = None,
    prior_exposure: Annotated[
        Positive | None,
        Field(title="Prior time at risk", description="The time at risk in which those earlier failures happened."),
    ] = None,
    at: At = (),
    by: By = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate a constant failure rate, with exact limits (Deshpande and Purohit 2005, chapter 4).

    Assumes independent units with one rate at every age, so that late entry only shortens the time at risk.
    """
    prior = _prior(prior_shape, prior_exposure)
    cohorts, unexposed = _exposed(table, by)
    rates = {c.name: ConstantRate(c.failures, c.lifetimes.exposure, stopped if c.failures else "time") for c in cohorts}
    figures = {c.name: _figures(c, rates[c.name], prior, target, confidence) for c in cohorts}

    tables = {"groups": _ranked(figures, table.wording)} if by else {}
    if target is not None:
        tables["tests"] = stack({name: pd.DataFrame(rate.tests(target)) for name, rate in rates.items()})
    if at:
        tables["at"] = stack({c.name: _at(c, figures[c.name], at) for c in cohorts})
    tables["parameters"] = stack({name: _parameters(row) for name, row in figures.items()})

    cautions = {c.name: words.cautions(c, rates[c.name], stopped, prior, at) for c in cohorts}
    warnings = [*unexposed, *gather(cautions), *intervals_ignored(table)]
    chart = constant_rate_chart(
        {c.name: pd.DataFrame({"time": c.risk.time, "cumulative_hazard": _observed_hazard(c)}) for c in cohorts},
        {c.name: c.first_age for c in cohorts},
        {name: (row["rate"], row["rate_lower"], row["rate_upper"]) for name, row in figures.items()},
        table.wording,
        confidence,
        by=by,
        target=target,
    )
    return Result(
        verdict=exponential_verdict(figures, target, {w.code for w in warnings}, table.wording, confidence),
        summary=figures.get("") or {"units": table.units, "failures": table.failures, "exposure": table.exposure},
        tables=tables,
        warnings=warnings,
        charts=[chart],
        labels=exponential_labels(table.wording, confidence, by),
    )


def _prior(shape: float | None, exposure: float | None) -> GammaBelief | None:
    if shape is not None and exposure is not None:
        return GammaBelief(shape, exposure)
    if shape is not None or exposure is not None:
        raise AnalysisError(
            "invalid_option", "A prior needs both prior_shape and prior_exposure: give both or neither."
        )
    return None


def _exposed(table: Lifetimes, by: str | None) -> tuple[list[Cohort], list[Caution]]:
    """The cohorts that have time at risk, and a warning that names the others."""
    if not table.exposure:
        code = "no_finite_estimate" if table.failures else "no_failures"
        raise AnalysisError(code, "Every age is 0, so there is no time at risk from which to find a failure rate.")
    cohorts, _ = split(table, by)
    idle = [cohort.name for cohort in cohorts if not cohort.lifetimes.exposure]
    message = f"These groups have no time at risk, and so no estimate: {listing(idle)}."
    return [c for c in cohorts if c.name not in idle], [
        Caution("no_exposure", message, {"groups": idle})
    ] if idle else []


def _observed_hazard(cohort: Cohort) -> Floats:
    return np.cumsum(hazard_steps(cohort.risk.failures, cohort.risk.at_risk, "efron")[0])


def _reciprocal(value: float) -> float:
    return 1 / value if value > 0 else math.inf


def _figures(
    cohort: Cohort, data: ConstantRate, prior: GammaBelief | None, target: float | None, confidence: float
) -> dict[str, float]:
    lower, upper = data.limits(confidence)
    # With no failures the likelihood peaks at a rate of 0, which nobody should plan on.
    rate = data.rate or math.nan
    figures = {
        "units": cohort.lifetimes.units,
        "failures": cohort.failures,
        "exposure": data.exposure,
        "mean": 1 / rate,
        "mean_lower": _reciprocal(upper),
        "mean_upper": _reciprocal(lower),
        "rate": rate,
        "rate_lower": lower,
        "rate_upper": upper,
    }
    if target is not None:
        figures["p"] = data.tests(target)[0].p
    if prior:
        posterior = prior.updated(data)
        lower, upper = posterior.limits(confidence)
        figures |= {
            "posterior_shape": posterior.shape,
            "posterior_exposure": posterior.exposure,
            "posterior_rate": posterior.shape / posterior.exposure,
            "posterior_rate_mode": posterior.mode,
            "posterior_mean_lower": _reciprocal(upper),
            "posterior_mean_upper": _reciprocal(lower),
        }
        if target is not None:
            figures["posterior_above_target"] = posterior.chance_of_mean_above(target)
    return figures


def _ranked(figures: Mapping[str, Mapping[str, float]], wording: Wording) -> pd.DataFrame:
    """The highest rate first. Unit-years need ages that are in calendar time."""
    groups = stack({name: pd.DataFrame([row]) for name, row in figures.items()})
    groups.insert(1, "rank", groups["rate"].fillna(0).rank(method="min", ascending=False).astype("int64"))
    if days := wording.days_in_age_unit:
        rates = groups[["rate", "rate_lower", "rate_upper"]].fillna(0) * (100 * DAYS_IN["year"] / days)
        groups[["per_100_years", "per_100_years_lower", "per_100_years_upper"]] = rates
    return groups.sort_values("rank", kind="stable", ignore_index=True)


def _parameters(figures: Mapping[str, float]) -> pd.DataFrame:
    rows = [(term, figures[term], figures[f"{term}_lower"], figures[f"{term}_upper"]) for term in ("mean", "rate")]
    return pd.DataFrame(rows, columns=["term", "estimate", "lower", "upper"])


def _at(cohort: Cohort, figures: Mapping[str, float], ages: Sequence[float]) -> pd.DataFrame:
    time = np.array(ages, dtype=float)
    rates = {"survival": "rate", "lower": "rate_upper", "upper": "rate_lower"}
    with np.errstate(over="ignore"):
        survival = {name: np.exp(-figures[rate] * time) for name, rate in rates.items()}
    return pd.DataFrame({"time": time, **survival, "extrapolated": ~cohort.covers(time)})
