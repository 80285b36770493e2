"""The cumulative hazard and the failure rate at each age, with no assumption about the life distribution."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution, Remedy
from analytics.charts.hazard import cumulative_hazard_chart, smoothed_hazard_chart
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
from analytics.life.curves.hazard_curve import HazardCurve, Ties, hazard_steps
from analytics.life.curves.smoothed_hazard import FEWEST_AGES, FEWEST_FAILURES, SmoothedHazard, hazard_shape
from analytics.life.curves.survival_verdict import Reading, survival_verdict
from analytics.lifetimes import Lifetimes
from analytics.options import At, By, Confidence
from analytics.results import Result
from analytics.wording import Wording, listing, percent

_SHAPES = {
    "no-trend": "shows no clear change with age",
    "rising": "rises with age",
    "falling": "falls with age",
    "bathtub": "falls and then rises, like a bathtub",
    "hump": "rises and then falls",
    "irregular": "rises and falls more than once",
}
_RATE_COLUMNS = {"hazard": "hazard", "lower": "hazard_lower", "upper": "hazard_upper"}
# In standard errors of the cumulative hazard.
_TOLERATED_TIE_SHIFT = 0.5


def nelson_aalen(
    table: Lifetimes,
    *,
    at: At = (),
    by: By = None,
    given: Given = None,
    ties: Annotated[
        Ties,
        Field(
            title="Tied failures", description="breslow takes them together; efron in turn, which suits rounded ages."
        ),
    ] = "breslow",
    bandwidth: Annotated[
        Annotated[float, Field(gt=0)] | None,
        Field(
            title="Smoothing",
            description="Smooth the failure rate over this much age on each side. By default it follows the data.",
        ),
    ] = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate the cumulative hazard (Nelson 1969), survival from it (Fleming and Harrington 1984), and the hazard.

    Assumes that units are independent, and that neither suspension nor late entry says anything about remaining life.
    """
    cohorts, too_young = split(table, by, given)
    curves = {cohort.name: HazardCurve.of(cohort, confidence, ties) for cohort in cohorts}
    smooth = {cohort.name: SmoothedHazard.of(cohort, bandwidth) for cohort in cohorts}
    rates = {name: found.table(confidence) for name, found in smooth.items() if found}
    steps = {name: curve.table() for name, curve in curves.items()}
    figures = {name: _figures(curve, rates.get(name)) for name, curve in curves.items()}

    tables = {"groups": stack({name: pd.DataFrame([row]) for name, row in figures.items()})} if by else {}
    if at:
        tables["at"] = stack({name: _at(curve, smooth[name], at) for name, curve in curves.items()})
    if rates:
        tables["hazard"] = stack(rates)
    tables["curve"] = stack(steps)

    first_ages = {cohort.name: cohort.first_age for cohort in cohorts}
    charts = [smoothed_hazard_chart(list(curves), rates, table.wording, confidence, by)] if rates else []
    charts.append(cumulative_hazard_chart(steps, first_ages, table.wording, confidence, by))
    cautions = {name: _cautions(curve, at, ties, smoothed=name in rates) for name, curve in curves.items()}
    findings = _shape_finding(figures, table.wording), _survival_finding(list(curves.values()), at, table.wording)
    return Result(
        verdict=" ".join(filter(None, findings)),
        summary=figures.get("") or {key: sum(row[key] for row in figures.values()) for key in ("units", "failures")},
        tables=tables,
        warnings=[*too_young, *gather(cautions), *intervals_ignored(table)],
        charts=charts,
        labels=_labels(table.wording, confidence, by),
    )


def _figures(curve: HazardCurve, rates: pd.DataFrame | None) -> dict[str, Any]:
    cohort = curve.cohort
    shape, turning_age = (None, math.nan) if rates is None else hazard_shape(rates, curve.confidence)
    return {
        "units": cohort.lifetimes.units,
        "failures": cohort.failures,
        "last_age": cohort.last_age,
        "hazard_shape": shape,
        "turning_age": turning_age,
    }


def _at(curve: HazardCurve, smooth: SmoothedHazard | None, ages: Sequence[float]) -> pd.DataFrame:
    rates = smooth.at(ages, curve.confidence) if smooth else pd.DataFrame()
    return curve.at(ages).assign(**{name: rates.get(column, np.nan) for column, name in _RATE_COLUMNS.items()})


def _cautions(curve: HazardCurve, at: Sequence[float], ties: Ties, *, smoothed: bool) -> list[Caution]:
    cohort, risk = curve.cohort, curve.cohort.risk
    cautions = [*scarce_failures(cohort), *thin_risk_set(cohort), *beyond_data(cohort, at)]
    if cohort.failures and not smoothed:
        message = (
            f"There is no smoothed failure rate: it needs {FEWEST_FAILURES} failures at {FEWEST_AGES} or more "
            "different ages, and several units at risk together."
        )
        cautions.append(Caution("few_failures", message))
    if risk.time[0] == 0 and risk.failures[0]:
        message = "Failures at age 0 count in the cumulative hazard, but not in the smoothed failure rate."
        cautions.append(Caution("zero_age", message))
    if ties == "breslow":
        in_turn = np.cumsum(hazard_steps(risk.failures, risk.at_risk, "efron")[0])
        if (in_turn - curve.cumulative > _TOLERATED_TIE_SHIFT * curve.se).any():
            message = (
                "Many failures share an age, which makes the cumulative hazard too low for rounded ages, and survival "
                "too high."
            )
            cautions.append(Caution("heavy_ties", message, remedy=Remedy("ties", "efron", "to take them in turn")))
    return cautions


def _shape_finding(figures: Mapping[str, Mapping[str, Any]], wording: Wording) -> str:
    shapes = {name: row["hazard_shape"] for name, row in figures.items() if row["hazard_shape"]}
    if not shapes:
        return ""
    if "" in shapes:
        age, extreme = figures[""]["turning_age"], "lowest" if shapes[""] == "bathtub" else "highest"
        found = _SHAPES[shapes[""]] + ("" if math.isnan(age) else f"; it is {extreme} near age {wording.age(age)}")
    else:
        groups = {text: [name for name in shapes if shapes[name] == shape] for shape, text in _SHAPES.items()}
        found = "; it ".join(
            f"{text} in group{'s' * (len(names) > 1)} {listing(names, most=4)}"
            for text, names in groups.items()
            if names
        )
    return f"The failure rate of {wording.units} {found}."


def _survival_finding(curves: Sequence[HazardCurve], at: Sequence[float], wording: Wording) -> str:
    """Quote the last age asked for that every curve covers, or else a well-observed one."""
    covered = np.all([curve.cohort.covers(np.array(at)) for curve in curves], axis=0)
    age = max(np.array(at)[covered], default=min(curve.cohort.well_observed_age for curve in curves))
    columns = ["survival", "survival_lower", "survival_upper"]
    readings = [Reading(curve.cohort, *curve.at([age])[columns].to_numpy()[0]) for curve in curves]
    return survival_verdict(readings, age, wording, curves[0].confidence)


def _labels(wording: Wording, confidence: float, by: str | None) -> dict[str, str]:
    limits = {side: f"{side} {percent(confidence)} limit" for side in ("lower", "upper")}
    figures = {
        "last_age": wording.label("Last age observed"),
        "hazard_shape": "Shape of the failure rate",
        "turning_age": wording.label("Age at which it turns"),
    }
    columns = {
        "time": wording.label(),
        "at_risk": "Units at risk",
        "survival": "Survival (Fleming-Harrington)",
        **{side: text.capitalize() for side, text in limits.items()},
        **{f"survival_{side}": f"Survival, {text}" for side, text in limits.items()},
    }
    return {
        **{f"{part}.{name}": text for part in ("summary", "groups") for name, text in figures.items()},
        **{f"{part}.{name}": text for part in ("at", "curve") for name, text in columns.items()},
        **{f"{part}.group": by for part in ("groups", "at", "hazard", "curve") if by},
        **{f"{part}.hazard": wording.rate_label("Failure rate") for part in ("at", "hazard")},
        **{f"at.hazard_{side}": wording.rate_label(f"Failure rate, {text}") for side, text in limits.items()},
        **{f"hazard.{side}": wording.rate_label(text.capitalize()) for side, text in limits.items()},
        "at": "Estimates at the ages asked for",
        "hazard": "Smoothed failure rate",
        "hazard.time": wording.label(),
        "hazard.se": wording.rate_label("Standard error"),
        "hazard.bandwidth": wording.label("Smoothed over, each side"),
        "curve": "Cumulative hazard",
    }
