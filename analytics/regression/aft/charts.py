"""What the charts of an accelerated failure time model show. Their figures are worked out only when drawn."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from analytics.charts.chart import Chart, picklable
from analytics.charts.curves import MOST_LINES
from analytics.charts.life_stress import LifeStress, life_stress_chart, power_chart, sensitivity_chart
from analytics.charts.probability import FittedLine, Points, probability_chart
from analytics.charts.regression_paper import PaperGroup, grouped_paper, residual_paper, standardised_chart
from analytics.charts.residuals import cox_snell_chart
from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import Cohort
from analytics.life.fitting.positions import CumulativeHazard, plotting_positions
from analytics.lifetimes import Lifetimes
from analytics.regression.aft.boxcox import BoxCox
from analytics.regression.aft.groups import evenly_spaced, plot_groups
from analytics.regression.aft.prediction import Prediction
from analytics.regression.aft.residuals import FittedRows
from analytics.regression.aft.wording import conditions_text, with_log_limits
from analytics.regression.attributes import Quantity
from analytics.regression.cox.charts import hazard_ratio_chart
from analytics.regression.design import Profile

# The line of a group whose units differ is the mean over this many of them.
_REPRESENTATIVES = 100
_MOST_QUANTILES = 5
_LOG_HUGE = 200.0


@picklable
def model_charts(
    rows: FittedRows,
    prediction: Prediction,
    logs: pd.DataFrame,
    profile: Profile,
    shares: Sequence[float],
    by: str | None,
) -> list[Chart]:
    model, family, wording = rows.model, prediction.distribution, rows.model.table.wording
    title = f"{family.title[0].upper()}{family.title[1:]} probability plot"
    charts = [grouped_paper(title, family.standard_quantile, cache(lambda: _groups(rows, by)), wording)]
    if len(logs):
        design = replace(model.design, coefficients=tuple(model.design.coefficients[index] for index in logs.index))
        with np.errstate(over="ignore"):
            ratios = with_log_limits(logs).reset_index(drop=True)
            ratios[["hazard_ratio", "lower", "upper"]] = np.exp(ratios[["estimate", "lower", "upper"]])
        charts.append(hazard_ratio_chart(design, ratios, rows.inference.confidence, "Acceleration factor"))
    if not prediction.is_determined:
        return charts
    note = textwrap.fill(f"For {conditions_text(model.design, profile)}", 100, max_lines=2)
    line, points = cache(lambda: _line(prediction)), Points(np.empty(0), np.empty(0), note)
    paper = probability_chart("Predicted share failed", family.standard_quantile, line, lambda: points, wording)
    charts.append(replace(paper, name="prediction"))
    stresses = [
        name
        for name, kind in model.design.attributes.items()
        if isinstance(kind, Quantity) and kind.lowest < kind.highest
    ]
    if stresses:
        drawn = sorted(set(shares))[:_MOST_QUANTILES] or [0.1]
        charts.append(life_stress_chart(stresses[0], partial(_life_stress, rows, stresses[0], profile, drawn), wording))
    return charts


def power_charts(powers: BoxCox, table: pd.DataFrame, power: Estimate, top: float) -> list[Chart]:
    name, confidence, wording = powers.attribute, powers.inference.confidence, powers.model.table.wording
    conditions = conditions_text(powers.model.design, powers.profile)
    return [
        power_chart(table, name, powers.model_power, (power.value, top), powers.fall, confidence),
        sensitivity_chart(table, name, powers.model_power, conditions, confidence, wording),
    ]


@picklable
def residual_charts(rows: FittedRows, residuals: pd.DataFrame) -> list[Chart]:
    family, table = rows.model.likelihood.distribution, rows.model.table

    def hazard(ages: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -family.standard_log_survival(np.log(ages))[0]

    charts = [
        standardised_chart(residuals, table.in_interval, table.wording),
        residual_paper(family.standard_quantile, lambda: _points(rows.as_lifetimes(), hazard)),
    ]
    known = residuals[np.isfinite(residuals["cox_snell"])]
    # The residual of an interval is a mean under the model, so a plot of those would flatter it.
    return charts if table.in_interval.any() or known.empty else [*charts, cox_snell_chart(known)]


def _points(table: Lifetimes, hazard: CumulativeHazard) -> Points:
    if not table.failures:
        return Points(np.empty(0), np.empty(0))
    try:
        with np.errstate(invalid="ignore"):
            return Points(*plotting_positions(Cohort("", table), hazard))
    except AnalysisError as refusal:
        return Points(np.empty(0), np.empty(0), refusal.message)


def _groups(rows: FittedRows, by: str | None) -> tuple[str, list[str], list[PaperGroup]]:
    heading, masks = plot_groups(rows.model, rows.predictors[0], by, MOST_LINES)
    return heading, list(masks), [_group(rows, mask) for mask in list(masks.values())[:MOST_LINES]]


def _group(rows: FittedRows, mask: Flags) -> PaperGroup:
    table, family = rows.model.table.subset(mask), rows.model.likelihood.distribution
    mu, log_shape = (values[mask] for values in rows.predictors)
    chosen = evenly_spaced(mu, table.count, _REPRESENTATIVES)

    def hazard(ages: Floats) -> Floats:
        with np.errstate(all="ignore"):
            failed = np.zeros(len(ages))
            pairs, repeats = np.unique([mu[chosen], log_shape[chosen]], axis=1, return_counts=True)
            for (location, steepness), weight in zip(pairs.T, repeats / len(chosen), strict=True):
                z = (np.log(ages) - location) * np.exp(steepness)
                failed -= weight * np.expm1(family.standard_log_survival(z)[0])
            return -np.log1p(-np.minimum(failed, 1 - 1e-15))

    def share_failed(ages: Floats) -> Floats:
        return -np.expm1(-hazard(ages))

    line = share_failed if rows.determined[mask].any() else None
    return PaperGroup(_points(table, hazard), line, float(table.time.max()))


def _line(prediction: Prediction) -> FittedLine:
    mu, log_shape = prediction.weights @ prediction.inference.peak.parameters
    spread = np.exp(np.clip(-log_shape, -20, 3)) * prediction.distribution.standard_quantile(np.array([0.001, 0.95]))
    ages = np.exp(np.clip(mu, -_LOG_HUGE, _LOG_HUGE) + np.linspace(spread[0], spread[1], 13))
    ages = np.union1d(ages, [age for age in prediction.observed if ages[0] < age < ages[-1]])
    value, _, lower, upper = np.array([prediction.standardised(age) for age in ages]).T
    return FittedLine(ages, value, lower, upper, prediction.observed, prediction.inference.confidence)


def _life_stress(rows: FittedRows, name: str, profile: Profile, shares: Sequence[float]) -> LifeStress:
    """Each unit is drawn at the age that matches its residual when its other attributes are the profile's."""
    model, peak = rows.model, rows.inference.peak
    held = {key: kind.read(key, profile[key]) for key, kind in model.design.attributes.items()}
    stress, p = model.values[name], model.locations

    def ages(levels: Floats, z: Floats) -> Floats:
        values = {key: np.full(len(levels), float(value)) for key, value in held.items()} | {name: levels}
        matrix, ones = model.design.matrix(values), np.ones((len(levels), 1))
        with np.errstate(all="ignore"):
            x = np.hstack([ones, (matrix[:, : p - 1] - model.of_mu.centre) / model.of_mu.scale])
            w = np.hstack([ones, (matrix[:, p - 1 :] - model.of_sigma.centre) / model.of_sigma.scale])
            log_age = x @ peak.parameters[:p] + z * np.exp(-w @ peak.parameters[p:])
            known = peak.determines(np.hstack([x, w])) & (np.abs(log_age) < _LOG_HUGE)
            return np.where(known, np.exp(log_age), np.nan)

    seen = float(stress.min()), float(stress.max())
    grid = np.union1d(np.linspace(min(seen[0], held[name]), max(seen[1], held[name]), 80), seen)
    heights = model.likelihood.distribution.standard_quantile(np.array(shares))
    curves = dict(zip(shares, ages(grid, heights[:, None]), strict=True))
    z = np.where(rows.determined, rows.standardised(model.table.time), np.nan)
    others = replace(model.design, attributes={k: v for k, v in model.design.attributes.items() if k != name})
    note = f"Lines, and the ages of units, are adjusted to {conditions_text(others, profile)}" * bool(others.attributes)
    return LifeStress(grid, curves, seen, stress, ages(stress, z), model.table.event, model.table.in_interval, note)
