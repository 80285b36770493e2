"""The cumulative hazard and the failure rate at each age, with no assumption about the life distribution."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.hazard import cumulative_hazard_chart, smoothed_hazard_chart
from analytics.life.cohorts import (
    Given,
    gather,
    intervals_ignored,
    split,
    stack,
)
from analytics.life.curves import nelson_aalen_wording as words
from analytics.life.curves.hazard_curve import HazardCurve, Ties
from analytics.life.curves.smoothed_hazard import SmoothedHazard, hazard_shape
from analytics.lifetimes import Lifetimes
from analytics.options import At, By, Confidence
from analytics.results import Result

_RATE_COLUMNS = {"hazard": "hazard", "lower": "hazard_lower", "upper": "hazard_upper"}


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
    cautions = {name: words.cautions(curve, at, ties, smoothed=name in rates) for name, curve in curves.items()}
    findings = (
        words.shape_finding(figures, table.wording),
        words.survival_finding(list(curves.values()), at, table.wording),
    )
    return Result(
        verdict=" ".join(filter(None, findings)),
        summary=figures.get("") or {key: sum(row[key] for row in figures.values()) for key in ("units", "failures")},
        tables=tables,
        warnings=[*too_young, *gather(cautions), *intervals_ignored(table)],
        charts=charts,
        labels=words.labels(table.wording, confidence, by),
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
