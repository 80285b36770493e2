"""Accelerated failure time regression: how long units last under given conditions."""

from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from analytics import columns
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import Given
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.location_scale import DISTRIBUTIONS, EXPONENTIAL
from analytics.options import COLUMNS, TERMS, At, Confidence, Share
from analytics.regression.aft import charts as aft_charts
from analytics.regression.aft import wording as aft_wording
from analytics.regression.aft.boxcox import POWERS, BoxCox
from analytics.regression.aft.coefficients import comparison, effect_table, log_acceleration_factors, parameter_table
from analytics.regression.aft.fit import read_model
from analytics.regression.aft.groups import profile_texts
from analytics.regression.aft.limits import Bounds
from analytics.regression.aft.model import AftModel
from analytics.regression.aft.prediction import Prediction
from analytics.regression.aft.residuals import FittedRows
from analytics.regression.aft.significance import NestedTests
from analytics.regression.design import Reading, refuse_outcomes
from analytics.regression.options import MOST_TERMS, Covariates, Factors, ProfileOption, Reference, SkipUndefined
from analytics.results import Result


def aft(
    table: Lifetimes,
    *,
    covariates: Covariates,
    factors: Factors = (),
    reference: Reference = None,
    skip_undefined: SkipUndefined = False,
    distribution: Annotated[
        Literal["weibull", "exponential", "lognormal", "loglogistic"],
        Field(title="Distribution", description="The life distribution of units that share their attributes."),
    ] = "weibull",
    shape: Annotated[
        Annotated[float, Field(ge=0.01, le=100)] | None,
        Field(title="Fixed shape", description="Take the Weibull shape as known. It helps when failures are few."),
    ] = None,
    sigma_covariates: Annotated[
        tuple[str, ...],
        TERMS,
        Field(max_length=MOST_TERMS, title="Covariates of sigma", description="Terms that change the spread of life."),
    ] = (),
    profile: ProfileOption = None,
    baseline: Annotated[
        dict[str, float | str] | None,
        Field(title="Compare with", description="Conditions against which the profile's acceleration is measured."),
    ] = None,
    quantiles: Annotated[
        tuple[Share, ...],
        Field(max_length=100, title="B-lives", description="Shares failed for which to predict the age: 0.1 is B10."),
    ] = (0.01, 0.1, 0.5),
    at: At = (),
    given: Given = None,
    without: Annotated[
        tuple[str, ...],
        TERMS,
        Field(max_length=MOST_TERMS, title="Test without", description="Covariates to test by leaving them all out."),
    ] = (),
    boxcox: Annotated[
        str | None,
        COLUMNS,
        Field(title="Box-Cox profile of", description="A stress: shows how the prediction depends on the law assumed."),
    ] = None,
    by: Annotated[
        str | None, COLUMNS, Field(title="Plot by", description="An attribute: the groups of the probability plot.")
    ] = None,
    residuals: Annotated[
        bool, Field(title="Residuals", description="Add the residuals of every row, and their plots.")
    ] = False,
    bounds: Annotated[
        Bounds,
        Field(title="Kind of limits", description="adjusted: likelihood limits, widened to hold with few units."),
    ] = "adjusted",
    confidence: Confidence = 0.95,
) -> Result:
    """Fit log life = mu + sigma Z by maximum likelihood, with mu and log sigma linear in the covariates.

    Meeker & Escobar, chapter 17; Ansell & Phillips, sections 3.3 and 3.4. Assumes that units are independent, and that
    entry, inspection and suspension say nothing about remaining life once the attributes are known.
    """
    family, shape = DISTRIBUTIONS.get(distribution, EXPONENTIAL), _fixed_shape(distribution, shape, sigma_covariates)
    if by:
        refuse_outcomes([by])
        columns.group_masks(table.frame, by)  # Refuses now what the chart could not draw later.
    if baseline and not profile:
        raise AnalysisError("invalid_option", "baseline is what a profile is compared with. Set profile too.")
    model = read_model(table, family, shape, covariates, sigma_covariates, Reading(factors, reference, skip_undefined))
    design, usual = model.design, model.design.usual_profile
    shown, compared = profile or usual, baseline or usual
    conditions, compared_with = model.conditions(shown), model.conditions(compared)
    inference = model.fitted(bounds, confidence)
    prediction, rows = Prediction(model, inference, conditions), FittedRows(model, inference)

    parameters, tests = parameter_table(model, inference), NestedTests(model, inference)
    logs = log_acceleration_factors(model, parameters)
    tables = {"parameters": parameters}
    if len(logs):
        tables["effects"] = effect_table(model, inference, logs)
    tables |= {"tests": tests.of_model(without), "terms": tests.of_terms()}
    tables["profile"] = pd.DataFrame({"attribute": list(design.attributes)})
    for heading, values in {"baseline": compared, **({"predicted": profile} if profile else {})}.items():
        tables["profile"][heading] = list(profile_texts(design, values, 6 if values is usual else 15).values())
    if quantiles:
        tables["quantiles"] = prediction.quantile_table(quantiles)
    if at:
        tables["at"] = prediction.age_table(at, given or 0.0)

    log_likelihood = inference.peak.maximum.value + model.constant
    at_zero = table.time == 0
    summary: dict[str, Any] = {
        "units": model.table.units + int(table.count[at_zero & ~table.event].sum()),
        "failures": model.table.failures,
        "zero_age_failures": int(table.count[at_zero & table.event].sum()),
        "log_likelihood": log_likelihood,
        "aic": 2 * (len(design.names) + 1 + (shape is None) - log_likelihood),
    }
    figures = comparison(model, inference, conditions, compared_with) if profile else {}
    warnings = [
        *model.warnings,
        *aft_wording.cautions_of_fit(rows, tables),
        *aft_wording.cautions_of_prediction(prediction, tables, profile, baseline),
    ]
    charts = aft_charts.model_charts(rows, prediction, logs, shown, quantiles, by)
    share = min(quantiles, key=lambda p: abs(p - 0.1), default=0.1)
    if boxcox:
        powers = BoxCox(model, inference, boxcox, shown)
        tables["boxcox"] = powers.table(distribution, share)
        figures["power"], top = powers.power(tables["boxcox"]["log_likelihood"].to_numpy()[: len(POWERS)])
        warnings += aft_wording.cautions_of_power(powers, figures["power"])
        charts += aft_charts.power_charts(powers, tables["boxcox"], figures["power"], top)
    if residuals:
        tables["residuals"] = rows.table()
        charts += aft_charts.residual_charts(rows, tables["residuals"])
    return Result(
        verdict=aft_wording.verdict(prediction, tables, logs, profile, share, given or 0.0),
        summary=summary | _with_limits(figures),
        tables=tables,
        warnings=warnings,
        charts=charts,
        labels=aft_wording.labels(model, inference, predicted=bool(profile), given=given),
        model=AftModel(model, inference, profile, confidence),
    )


def _fixed_shape(distribution: str, shape: float | None, sigma_covariates: tuple[str, ...]) -> float | None:
    if shape is not None and distribution != "weibull":
        raise AnalysisError("invalid_option", f"Only the Weibull takes a fixed shape, not the {distribution}.")
    fixed = 1.0 if distribution == "exponential" else shape
    if fixed and sigma_covariates:
        message = "A fixed shape, as in the exponential, fixes sigma, which can then have no covariates."
        raise AnalysisError("invalid_option", message)
    return fixed


def _with_limits(figures: dict[str, Estimate]) -> dict[str, float]:
    return {
        name + ending: value
        for name, figure in figures.items()
        for ending, value in (("", figure.value), ("_lower", figure.lower), ("_upper", figure.upper))
    }
