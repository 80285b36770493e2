"""The survival curve, with no assumption about the shape of the life distribution."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution, Remedy
from analytics.charts.survival import SurvivalLine, survival_chart
from analytics.life.cohorts import (
    Given,
    beyond_data,
    gather,
    intervals_ignored,
    scarce_failures,
    split,
    stack,
    thin_risk_set,
)
from analytics.life.curves.survival_curve import Band, SurvivalCurve
from analytics.life.curves.survival_verdict import Reading, survival_verdict
from analytics.lifetimes import Lifetimes
from analytics.options import At, By, Confidence, Share
from analytics.results import Result
from analytics.wording import Wording, number, percent

_BAND_NAMES = {"none": "", "hall-wellner": "Hall-Wellner band", "equal-precision": "equal-precision band"}


def kaplan_meier(
    table: Lifetimes,
    *,
    at: At = (),
    by: By = None,
    given: Given = None,
    quantiles: Annotated[
        tuple[Share, ...],
        Field(max_length=100, title="Shares failed", description="Find the age by which each share fails: 0.1 is B10."),
    ] = (0.1, 0.25, 0.5),
    horizon: Annotated[
        Annotated[float, Field(gt=0)] | None,
        Field(
            title="Horizon of the mean",
            description="Mean life is counted up to this age. By default, the last age observed in every group.",
        ),
    ] = None,
    band: Annotated[
        Band, Field(title="Confidence band", description="Limits that hold for the whole curve at once.")
    ] = "none",
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate survival by the product limit (Kaplan and Meier 1958).

    Assumes that units are independent, and that neither suspension nor late entry says anything about remaining life.
    """
    cohorts, too_young = split(table, by, given)
    curves = {cohort.name: SurvivalCurve.of(cohort, confidence) for cohort in cohorts}
    common_age = min(cohort.last_age for cohort in cohorts)
    reach = common_age if horizon is None else horizon
    figures = {name: _figures(curve, reach) for name, curve in curves.items()}
    steps = {name: curve.table(band) for name, curve in curves.items()}

    tables = {}
    if by:
        tables["groups"] = stack({name: pd.DataFrame([row]) for name, row in figures.items()})
    if at:
        tables["at"] = stack({name: curve.at(at) for name, curve in curves.items()})
    if quantiles:
        tables["quantiles"] = stack({name: _quantiles(curve, quantiles) for name, curve in curves.items()})
    tables["curve"] = stack(steps)

    totals = {name: sum(row[name] for row in figures.values()) for name in ("units", "failures")}
    cautions = {
        name: _cautions(curve, at, horizon if np.isnan(figures[name]["restricted_mean"]) else None)
        for name, curve in curves.items()
    }
    lines = [
        SurvivalLine(name, curve.cohort.first_age, steps[name], curve.cohort.steps.at, curve.limit_before_failure)
        for name, curve in curves.items()
    ]
    return Result(
        verdict=_verdict(curves, at, table.wording, confidence),
        summary={**(totals if by else figures[""]), "horizon": reach},
        tables=tables,
        warnings=[*too_young, *gather(cautions), *intervals_ignored(table)],
        charts=[survival_chart(lines, table.wording, confidence, by=by, given=given, band=_BAND_NAMES[band])],
        labels=_labels(table.wording, confidence, by, band),
    )


def _figures(curve: SurvivalCurve, horizon: float) -> dict[str, float]:
    median, mean = curve.quantile(0.5), curve.restricted_mean(horizon)
    return {
        "units": curve.cohort.lifetimes.units,
        "failures": curve.cohort.failures,
        "last_age": curve.cohort.last_age,
        "median": median.value,
        "median_lower": median.lower,
        "median_upper": median.upper,
        "restricted_mean": mean.value,
        "restricted_mean_se": mean.se,
        "restricted_mean_lower": mean.lower,
        "restricted_mean_upper": mean.upper,
    }


def _quantiles(curve: SurvivalCurve, shares: Sequence[float]) -> pd.DataFrame:
    rows = [(share, *curve.quantile(share)[:3]) for share in shares]
    return pd.DataFrame(rows, columns=["p", "time", "lower", "upper"])


def _cautions(curve: SurvivalCurve, at: Sequence[float], missed_horizon: float | None) -> list[Caution]:
    cohort = curve.cohort
    cautions = [*scarce_failures(cohort), *thin_risk_set(cohort), *beyond_data(cohort, at)]
    if missed_horizon is not None:
        message = (
            f"There is no mean life up to age {number(missed_horizon)}: choose a horizon above "
            f"{number(cohort.first_age)} and at most {cohort.lifetimes.wording.age(cohort.last_age)}."
        )
        cautions.append(Caution("beyond_data", message))
    if curve.time.size and curve.time[0] == 0:
        message = "Some units failed at age 0, so the curve starts below 100%."
        cautions.append(Caution("zero_age", message, remedy=Remedy("given", "0", "to leave them out")))
    return cautions


def _verdict(curves: Mapping[str, SurvivalCurve], at: Sequence[float], wording: Wording, confidence: float) -> str:
    """Quote the last age asked for that every curve covers; failing that, the median, or a well-observed age."""
    cohorts = [curve.cohort for curve in curves.values()]
    asked = [age for age in at if all(cohort.covers(np.array(age)) for cohort in cohorts)]
    age = max(asked, default=min(cohort.well_observed_age for cohort in cohorts))
    readings = [
        Reading(curve.cohort, *curve.at([age]).loc[0, ["survival", "lower", "upper"]]) for curve in curves.values()
    ]
    median = curves[""].quantile(0.5) if "" in curves else None
    return survival_verdict(readings, age, wording, confidence, median, lead_with_median=not asked)


def _labels(wording: Wording, confidence: float, by: str | None, band: Band) -> dict[str, str]:
    lower, upper = (f"{side} {percent(confidence)} limit" for side in ("Lower", "Upper"))
    figures = {
        "last_age": "Last age observed",
        "horizon": "Horizon of the mean",
        "median": "Median life",
        "median_lower": f"Median life, {lower.lower()}",
        "median_upper": f"Median life, {upper.lower()}",
        "restricted_mean": "Mean life up to the horizon",
        "restricted_mean_se": "Mean life, standard error",
        "restricted_mean_lower": f"Mean life, {lower.lower()}",
        "restricted_mean_upper": f"Mean life, {upper.lower()}",
    }
    columns = {"time": wording.label(), "at_risk": "Units at risk", "lower": lower, "upper": upper}
    return {
        **{f"{part}.{name}": wording.label(text) for part in ("summary", "groups") for name, text in figures.items()},
        **{f"{part}.{name}": text for part in ("at", "curve") for name, text in columns.items()},
        **{f"{part}.group": by for part in ("groups", "at", "quantiles", "curve") if by},
        "at": "Survival at the ages asked for",
        "curve": "Survival curve",
        "curve.band_lower": f"Lower edge, {percent(confidence)} {_BAND_NAMES[band]}",
        "curve.band_upper": f"Upper edge, {percent(confidence)} {_BAND_NAMES[band]}",
        "quantiles": "Age by which a share has failed",
        "quantiles.p": "Share failed",
        "quantiles.time": wording.label(),
        "quantiles.lower": wording.label(lower),
        "quantiles.upper": wording.label(upper),
    }
