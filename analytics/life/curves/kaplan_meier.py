"""The survival curve, with no assumption about the shape of the life distribution."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.survival import SurvivalLine, survival_chart
from analytics.life.cohorts import (
    Given,
    gather,
    intervals_ignored,
    split,
    stack,
)
from analytics.life.curves import kaplan_meier_wording as words
from analytics.life.curves.survival_curve import Band, SurvivalCurve
from analytics.lifetimes import Lifetimes
from analytics.options import At, By, Confidence, Share
from analytics.results import Result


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
    mean_up_to = common_age if horizon is None else horizon
    figures = {name: _figures(curve, mean_up_to) for name, curve in curves.items()}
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
        name: words.cautions(curve, at, horizon if np.isnan(figures[name]["restricted_mean"]) else None)
        for name, curve in curves.items()
    }
    lines = [
        SurvivalLine(name, curve.cohort.first_age, steps[name], curve.cohort.steps.at, curve.limit_before_failure)
        for name, curve in curves.items()
    ]
    return Result(
        verdict=words.verdict(curves, at, table.wording, confidence),
        summary={**(totals if by else figures[""]), "horizon": mean_up_to},
        tables=tables,
        warnings=[*too_young, *gather(cautions), *intervals_ignored(table)],
        charts=[survival_chart(lines, table.wording, confidence, by=by, given=given, band=words.BAND_NAMES[band])],
        labels=words.labels(table.wording, confidence, by, band),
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
    rows = [(share, *curve.quantile(share).with_limits) for share in shares]
    return pd.DataFrame(rows, columns=["p", "time", "lower", "upper"])
