"""A life distribution fitted to lifetimes: its parameters, B-lives, reliability, hazard and mean life."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from analytics.estimates import Bounds, Estimate
from analytics.life.cohorts import Cohort
from analytics.life.fitting import goodness
from analytics.life.fitting.fit_charts import fit_charts
from analytics.life.fitting.fit_checks import figure_cautions, goodness_cautions, model_cautions
from analytics.life.fitting.fit_wording import labels, verdict
from analytics.life.fitting.goodness import Observed
from analytics.life.fitting.rank_regression import regress, require_straight_line
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import fit_model
from analytics.models.distribution_fit import DistributionFit
from analytics.models.life_model import LifeModel
from analytics.models.names import Name
from analytics.options import Age, At, Confidence, Share
from analytics.results import Result


def fit(
    table: Lifetimes,
    *,
    distribution: Annotated[
        Name,
        Field(title="Distribution", description="The family of life distributions to fit."),
    ] = "weibull",
    quantiles: Annotated[
        tuple[Share, ...],
        Field(max_length=100, title="B-lives", description="Shares failed for which to find the age: 0.1 is B10."),
    ] = (0.01, 0.1, 0.5),
    at: At = (),
    given: Annotated[
        Age | None,
        Field(
            title="Given survival to",
            description="An age: survival to the ages above is then that of a unit still working at this age.",
        ),
    ] = None,
    shape: Annotated[
        Annotated[float, Field(ge=0.01, le=100)] | None,
        Field(
            title="Fixed shape",
            description="Take the Weibull shape as known (Weibayes). Works with few failures, or none.",
        ),
    ] = None,
    threshold: Annotated[
        bool,
        Field(
            title="Threshold",
            description="Also estimate an age before which no unit fails (Weibull, lognormal or exponential).",
        ),
    ] = False,
    estimator: Annotated[
        Literal["likelihood", "rank-x", "rank-y"],
        Field(
            title="Estimator",
            description="Maximum likelihood, or to match a Weibull++ figure, rank regression on X or on Y.",
        ),
    ] = "likelihood",
    residuals: Annotated[
        bool, Field(title="Residuals", description="Add the Cox-Snell residual of every row, and their plot.")
    ] = False,
    simulations: Annotated[
        int,
        Field(
            ge=0,
            le=2000,
            title="Simulations",
            description="Fleets to simulate for a p-value of the fit, such as 999. With 0 there is none.",
        ),
    ] = 0,
    bounds: Annotated[
        Bounds,
        Field(title="Kind of limits", description="Likelihood limits hold better than Wald's when failures are few."),
    ] = "likelihood",
    confidence: Confidence = 0.95,
) -> Result:
    """Fit a life distribution by maximum likelihood (Meeker & Escobar, chapter 17), or by rank regression.

    Assumes that units are independent and alike, and that suspension, inspection and late entry say nothing about
    remaining life. Failures at age 0 are set aside.
    """
    if estimator != "likelihood":
        require_straight_line(distribution, threshold or shape is not None, simulations)
    fit_to = partial(
        fit_model, name=distribution, threshold=threshold, shape=shape, bounds=bounds, confidence=confidence
    )
    model, (cohort, set_aside) = fit_to(table), working_on_arrival(table)
    lifetimes, observed = cohort.lifetimes, Observed(cohort.first_age, float(table.time.max()))
    agreement: dict[str, float] = {}
    if estimator != "likelihood" and isinstance(model, DistributionFit):
        model, agreement["correlation"] = regress(model, cohort, on_age=estimator == "rank-x")
    if lifetimes.failures:
        agreement["distance"] = goodness.distance(model)
        if simulations:
            agreement["distance_p"], agreement["simulations"] = goodness.simulated_p(
                model, lifetimes, fit_to, simulations
            )

    mean, lives = model.estimate_residual_life(0.0), {share: model.estimate_quantile(share) for share in quantiles}
    tables = {"parameters": _frame("term", "estimate", model.terms)}
    if lives:
        ages = [life.lower if math.isnan(life.value) else life.value for life in lives.values()]
        tables["quantiles"] = _frame("p", "time", lives).assign(extrapolated=[observed.lacks(age) for age in ages])
    if at:
        tables["at"] = _at_ages(model, at, given or 0.0, observed)
    if residuals and lifetimes.failures:
        tables["residuals"] = goodness.cox_snell(model.curve().cumulative_hazard, lifetimes)

    return Result(
        verdict=verdict(
            model, tables, given or 0.0, lifetimes.failures, observed, "correlation" in agreement, table.wording
        ),
        summary={
            "units": lifetimes.units,
            "failures": lifetimes.failures,
            "zero_age_failures": set_aside,
            "last_age": observed.last,
            "mean": mean.value,
            "mean_se": mean.se,
            "mean_lower": mean.lower,
            "mean_upper": mean.upper,
            "log_likelihood": model.log_likelihood,
            **agreement,
        },
        tables=tables,
        warnings=[
            *goodness_cautions(model, lifetimes, agreement, simulations),
            *model_cautions(model, cohort, set_aside),
            *figure_cautions(model, tables, mean, observed, lifetimes),
        ],
        charts=fit_charts(model, cohort, "residuals" in tables),
        labels=labels(model, given, table.wording),
        model=model,
    )


def working_on_arrival(table: Lifetimes) -> tuple[Cohort, int]:
    """The units that a fit describes, and the number of failures at age 0 that it sets aside."""
    dead = table.event & (table.time == 0)
    return Cohort("", table.subset(~dead) if dead.any() else table), int(table.count[dead].sum())


def _frame(key: str, value: str, estimates: Mapping[Any, Estimate]) -> pd.DataFrame:
    return pd.DataFrame([(name, *row) for name, row in estimates.items()], columns=[key, value, "se", "lower", "upper"])


def _at_ages(model: LifeModel, ages: Sequence[float], given: float, observed: Observed) -> pd.DataFrame:
    survival = _frame("time", "survival", {age: model.estimate_survival(age, given) for age in ages})
    for name, figure in (("hazard", model.estimate_hazard), ("residual_life", model.estimate_residual_life)):
        value, _, lower, upper = zip(*map(figure, survival["time"]), strict=True)
        survival = survival.assign(**{name: value, f"{name}_lower": lower, f"{name}_upper": upper})
    outside = [age > 0 and observed.lacks(age) for age in survival["time"]]
    return survival.assign(extrapolated=outside)
