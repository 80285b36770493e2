"""The verdict, cautions and headings of `kaplan-meier`."""

from collections.abc import Mapping, Sequence

import numpy as np

from analytics.cautions import Caution, Remedy
from analytics.life.cohorts import (
    beyond_data,
    scarce_failures,
    thin_risk_set,
)
from analytics.life.curves.survival_curve import Band, SurvivalCurve
from analytics.life.curves.survival_verdict import Reading, survival_verdict
from analytics.wording import Wording, number, percent

BAND_NAMES = {"none": "", "hall-wellner": "Hall-Wellner band", "equal-precision": "equal-precision band"}


def cautions(curve: SurvivalCurve, at: Sequence[float], missed_horizon: float | None) -> list[Caution]:
    cohort = curve.cohort
    cautions = [*scarce_failures(cohort), *thin_risk_set(cohort), *beyond_data(cohort, at)]
    if missed_horizon is not None:
        message = (
            f"There is no mean life up to age {number(missed_horizon)}: choose a horizon above "
            f"{number(cohort.first_age)} and at most {cohort.lifetimes.wording.age(cohort.last_age)}."
        )
        cautions.append(Caution("beyond_data", message, {"horizon": missed_horizon}))
    if curve.time.size and curve.time[0] == 0:
        message = "Some units failed at age 0, so the curve starts below 100%."
        cautions.append(Caution("zero_age", message, remedy=Remedy("given", "0", "to leave them out")))
    return cautions


def verdict(curves: Mapping[str, SurvivalCurve], at: Sequence[float], wording: Wording, confidence: float) -> str:
    """Quote the last age asked for that every curve covers; failing that, the median, or a well-observed age."""
    cohorts = [curve.cohort for curve in curves.values()]
    asked = [age for age in at if all(cohort.covers(np.array(age)) for cohort in cohorts)]
    age = max(asked, default=min(cohort.well_observed_age for cohort in cohorts))
    readings = [
        Reading(curve.cohort, *curve.at([age]).loc[0, ["survival", "lower", "upper"]]) for curve in curves.values()
    ]
    median = curves[""].quantile(0.5) if "" in curves else None
    return survival_verdict(readings, age, wording, confidence, median, lead_with_median=not asked)


def labels(wording: Wording, confidence: float, by: str | None, band: Band) -> dict[str, str]:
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
        "curve.band_lower": f"Lower edge, {percent(confidence)} {BAND_NAMES[band]}",
        "curve.band_upper": f"Upper edge, {percent(confidence)} {BAND_NAMES[band]}",
        "quantiles": "Age by which a share has failed",
        "quantiles.p": "Share failed",
        "quantiles.time": wording.label(),
        "quantiles.lower": wording.label(lower),
        "quantiles.upper": wording.label(upper),
    }
