"""What the charts of a fitted distribution show."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from analytics.charts.chart import Chart, picklable
from analytics.charts.fit_checks import Panel, profile_chart, residual_chart, side_by_side
from analytics.charts.probability import FittedLine, Points, hazard_chart, probability_chart
from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import Cohort
from analytics.life.fitting.positions import has_median_ranks, median_ranks, plotting_positions
from analytics.models.distribution_fit import DistributionFit
from analytics.models.life_model import LifeModel
from analytics.models.threshold import ThresholdFit

# Each limit is a search through all distinct ages, so a long table gets fewer of them.
_LONG_TABLE = 50_000


def fit_charts(model: LifeModel, cohort: Cohort, residuals: bool) -> list[Chart]:
    charts = [probability_plot(model, cohort), _hazard_plot(model, cohort)]
    if isinstance(model, ThresholdFit):
        peak, limits = (model.threshold, model.log_likelihood), model.terms["threshold"][2:]
        charts.insert(1, profile_chart(model.profile_curve, peak, limits, model.confidence, cohort.lifetimes.wording))
    if residuals:
        charts.append(residual_chart(model.curve().cumulative_hazard, partial(_points, model, cohort)))
    return charts


@picklable
def probability_plot(model: LifeModel, cohort: Cohort) -> Chart:
    panel = _panel(_title(model, "probability plot"), model, cohort, _ages_wanted(model))
    return probability_chart(*panel, cohort.lifetimes.wording)


@picklable
def probability_plots(titled: Mapping[str, LifeModel], cohort: Cohort) -> Chart:
    return side_by_side([_panel(title, model, cohort, 17) for title, model in titled.items()], cohort.lifetimes.wording)


@picklable
def _hazard_plot(model: LifeModel, cohort: Cohort) -> Chart:
    line = _line(model, model.estimate_hazard, cohort, _ages_wanted(model))
    return hazard_chart(_title(model, "hazard"), line, cohort.lifetimes.wording)


def _title(model: LifeModel, chart: str) -> str:
    return f"{model.title[0].upper()}{model.title[1:]} {chart}"


def _ages_wanted(model: LifeModel) -> int:
    """The number of ages at which limits are found. A mixture's curves bend sharply."""
    return 49 if "fraction_1" in model.terms else 25


def _panel(title: str, model: LifeModel, cohort: Cohort, ages: int) -> Panel:
    line = _line(model, model.estimate_standardised, cohort, ages)
    return Panel(title, model.paper.standard_quantile, line, cache(lambda: _points(model, cohort)))


def _line(
    model: LifeModel, estimate: Callable[[float], Estimate], cohort: Cohort, size: int
) -> Callable[[], FittedLine]:
    def along_ages() -> FittedLine:
        ages = _ages(model, cohort, 9 if len(cohort.risk.time) > _LONG_TABLE else size)
        value, _, lower, upper = np.array([estimate(age) for age in ages]).T
        observed = cohort.first_age, cohort.last_age
        return FittedLine(ages, value, lower, upper, observed, model.confidence, model.paper.log_ages)

    return cache(along_ages)


def _points(model: LifeModel, cohort: Cohort) -> Points:
    table = cohort.lifetimes
    if not table.failures:
        return Points(np.empty(0), np.empty(0))
    if isinstance(model, DistributionFit) and model.chosen_point is not None:
        ranked = has_median_ranks(table)
        points = (
            Points(*median_ranks(table), "Points: median ranks.")
            if ranked
            else _points(replace(model, chosen_point=None), cohort)
        )
        return replace(points, note=f"{points.note} Line: rank regression. Limits: likelihood.")
    try:
        age, share = plotting_positions(cohort, model.curve().cumulative_hazard)
    except AnalysisError as refusal:
        return Points(np.empty(0), np.empty(0), refusal.message)
    notes = ["Points: Turnbull's estimate." if table.in_interval.any() else "Points: Kaplan-Meier midpoints."]
    if table.has_late_entry:
        notes.append("The fit supplies the share failing at any ages where late entry leaves few units or none.")
    return Points(age, share, " ".join(notes))


def _ages(model: LifeModel, cohort: Cohort, size: int) -> Floats:
    """From before the first failure to beyond the last age, with a point at each end of the ages observed."""
    table, last = cohort.lifetimes, cohort.last_age
    first = table.time[table.event].min() if table.failures else last / 10
    margin = math.exp(min(0.12 * math.log(last / first), 2.0) or 0.5)
    grid = np.geomspace(first / margin, last * margin, size)
    if not model.paper.log_ages:
        room = 0.12 * (last - first or last)
        grid = np.linspace(max(first - room, first / 2), last + room, size)
    elif isinstance(model, ThresholdFit) and model.threshold > grid[0]:
        # The curve plunges just after the threshold, so that is where it needs points.
        span = grid[-1] - model.threshold
        after = model.threshold + np.geomspace(min(span / 1000, max(model.gap / 3, span * 1e-6)), span, size - 8)
        grid = np.union1d(grid[::4], after)
    return np.union1d(grid, [age for age in (cohort.first_age, last) if age > grid[0]])
