"""A life distribution fitted to lifetimes: its parameters, B-lives, reliability, hazard and mean life."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from analytics.errors import AnalysisError
from analytics.estimates import Bounds, Estimate
from analytics.life.fitting import goodness
from analytics.life.fitting.estimates import LifeModel
from analytics.life.fitting.fit_charts import fit_charts
from analytics.life.fitting.fit_labels import fit_labels
from analytics.life.fitting.fit_verdict import life_clause, shape_sentence, structure_sentence, survival_clause
from analytics.life.fitting.fit_warnings import Observed, fit_warnings, fixed_shape, goodness_warnings
from analytics.life.fitting.fitted import Fitted
from analytics.life.fitting.models import FAMILIES, Name, fit_model, working_on_arrival
from analytics.life.fitting.rank_regression import regress
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.location_scale import WEIBULL, LogLocationScale
from analytics.options import Age, At, Confidence, Share
from analytics.results import Result
from analytics.wording import Wording, number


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
        _check_line(distribution, threshold or shape is not None, simulations)
    fit_to = partial(
        fit_model, name=distribution, threshold=threshold, shape=shape, bounds=bounds, confidence=confidence
    )
    model, (cohort, set_aside) = fit_to(table), working_on_arrival(table)
    lifetimes, observed = cohort.lifetimes, Observed(cohort.first_age, float(table.time.max()))
    agreement: dict[str, float] = {}
    if estimator != "likelihood" and isinstance(model, Fitted):
        model, agreement["correlation"] = regress(model, cohort, on_age=estimator == "rank-x")
    if lifetimes.failures:
        agreement["distance"] = goodness.distance(model)
        if simulations:
            agreement["distance_p"], agreement["simulations"] = goodness.simulated_p(
                model, lifetimes, fit_to, simulations
            )

    mean, lives = model.mean(), {share: model.quantile(share) for share in quantiles}
    tables = {"parameters": _frame("term", "estimate", model.terms)}
    if lives:
        ages = [life.lower if math.isnan(life.value) else life.value for life in lives.values()]
        tables["quantiles"] = _frame("p", "time", lives).assign(extrapolated=[observed.lacks(age) for age in ages])
    if at:
        tables["at"] = _at_ages(model, at, given or 0.0, observed)
    if residuals and lifetimes.failures:
        tables["residuals"] = goodness.cox_snell(model, lifetimes)

    return Result(
        verdict=_verdict(model, tables, given or 0.0, lifetimes.failures, observed, table.wording),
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
            *goodness_warnings(model, lifetimes, agreement, simulations),
            *fit_warnings(model, cohort, tables, mean, observed, set_aside),
        ],
        charts=fit_charts(model, cohort, "residuals" in tables),
        labels=fit_labels(model, given, table.wording),
    )


def _check_line(distribution: str, modified: bool, simulations: int) -> None:
    if modified or not isinstance(FAMILIES[distribution], LogLocationScale):
        message = (
            "Rank regression needs a straight line on probability paper: an exponential, Weibull, lognormal, "
            "log-logistic, normal or smallest extreme value distribution, with no threshold and no fixed shape."
        )
        raise AnalysisError("invalid_option", message)
    if simulations:
        raise AnalysisError("invalid_option", "The p-value of the fit needs the estimator likelihood.")


def _frame(key: str, value: str, estimates: Mapping[Any, Estimate]) -> pd.DataFrame:
    return pd.DataFrame([(name, *row) for name, row in estimates.items()], columns=[key, value, "se", "lower", "upper"])


def _at_ages(model: LifeModel, ages: Sequence[float], given: float, observed: Observed) -> pd.DataFrame:
    survival = _frame("time", "survival", {age: model.survival(age, given) for age in ages})
    for name, figure in (("hazard", model.hazard), ("residual_life", model.residual_life)):
        value, _, lower, upper = zip(*map(figure, survival["time"]), strict=True)
        survival = survival.assign(**{name: value, f"{name}_lower": lower, f"{name}_upper": upper})
    outside = [age > 0 and observed.lacks(age) for age in survival["time"]]
    return survival.assign(extrapolated=outside)


def _verdict(
    model: LifeModel,
    tables: Mapping[str, pd.DataFrame],
    given: float,
    failures: int,
    observed: Observed,
    wording: Wording,
) -> str:
    """After the shape, quote survival to the last age asked for, or else the B-life nearest to B10."""
    if "at" in tables and tables["at"]["time"].max() > given:
        row = tables["at"].sort_values("time").iloc[-1]
        survival = Estimate(*row[["survival", "se", "lower", "upper"]])
        age, clause = row["time"], survival_clause(row["time"], given, survival, wording, model.confidence)
    else:
        asked = tables["quantiles"].set_index("p") if "quantiles" in tables else None
        share = 0.1 if asked is None else min(asked.index, key=lambda p: abs(p - 0.1))
        life = model.quantile(share) if asked is None else Estimate(*asked.loc[share].iloc[:4])
        age = life.lower if math.isnan(life.value) else life.value
        clause = life_clause(share, life, wording, model.confidence)
    clause += ", outside the ages observed." if observed.lacks(age) and age < math.inf else "."

    if structure := structure_sentence(model, wording):
        return f"{structure} Their {clause}"
    if isinstance(model, Fitted) and model.line is not None:
        line = " and ".join(f"{name} {number(term.value)}" for name, term in model.terms.items())
        return f"Rank regression gives {wording.units} {model.title} lives with {line}. Their {clause}"
    if model.title == WEIBULL.title and not fixed_shape(model):
        return f"{shape_sentence(model.terms['shape'], failures, wording, model.confidence)} Their {clause}"
    form = f"a Weibull shape of {number(model.terms['shape'].value)}" if fixed_shape(model) else f"{model.title} lives"
    return f"{'' if failures else 'No unit has failed. '}If {wording.units} have {form}, their {clause}"
