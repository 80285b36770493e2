"""The figures behind the charts of a fitted Poisson process, worked out only when a chart is drawn."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from analytics.charts.chart import Chart
from analytics.charts.intensity import Regions, duane_chart, intensity_chart, regions_chart
from analytics.charts.process_checks import quantile_chart, side_by_side_chart
from analytics.columns import Floats
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.mean_cumulative import mean_cumulative, observed_units
from analytics.repairable.nhpp.diagnostics import Comparison
from analytics.repairable.nhpp.fit import Points, ProcessFit
from analytics.repairable.nhpp.likelihood import TrendFit
from analytics.repairable.nhpp.wording import trend_label
from analytics.wording import Wording

_MOST_POINTS = 300
_MOST_BANDS = 12


def nhpp_charts(
    process: ProcessFit,
    rows: CountingProcess,
    curve: pd.DataFrame,
    comparisons: Mapping[str, Comparison],
    wording: Wording,
) -> list[Chart]:
    confidence = process.confidence
    charts = [intensity_chart(curve, partial(_observed_rates, rows), wording, confidence)]
    if process.failures:
        charts.append(duane_chart(partial(_duane, process, rows), wording))
    if process.conditional is not None:
        charts.append(quantile_chart(partial(_quantiles, process.conditional), wording))
    if process.conditional is not None and process.joint_region is not None:
        regions = partial(_regions, process, process.joint_region, process.conditional)
        level = wording.rate_label(f"lambda0, the rate at age {wording.age(process.form.reference)}")
        charts.append(regions_chart(regions, trend_label(process, wording), level, confidence))
    for name, title, column, label in (
        ("unit_trends", "Each unit's trend", "estimate", trend_label(process, wording)),
        ("unit_levels", "Each unit's level", "ratio", "Failure rate relative to the fleet's at the same ages"),
    ):
        if found := comparisons.get(name):
            shown = found.table.iloc[found.shown].rename(columns={column: "estimate"})
            charts.append(side_by_side_chart(name.replace("_", "-"), title, shown, found.compared, label, confidence))
    return charts


def _observed_rates(rows: CountingProcess) -> pd.DataFrame:
    """Failures over time observed, in equal bands of age."""
    bands = int(np.clip(np.sqrt(rows.amount.sum()), 1, _MOST_BANDS))
    edges = np.linspace(rows.start.min(), rows.stop.max(), bands + 1)
    exposure = np.diff([np.sum(np.clip(edge, rows.start, rows.stop) - rows.start) for edge in edges])
    failures = np.bincount(np.searchsorted(edges[1:-1], rows.stop), rows.amount, bands)
    seen = exposure > 0
    return pd.DataFrame({"start": edges[:-1][seen], "stop": edges[1:][seen], "rate": failures[seen] / exposure[seen]})


@np.errstate(all="ignore")
def _duane(process: ProcessFit, rows: CountingProcess) -> pd.DataFrame:
    """Age over mean cumulative failures. Ages at which no unit was observed count in neither."""
    curve, (changes, observed) = mean_cumulative(rows), observed_units(rows)
    wanted = np.searchsorted(curve.time, np.geomspace(curve.time[0], curve.time[-1], _MOST_POINTS)[:-1])
    kept = np.unique(np.append(wanted, len(curve.time) - 1)) if len(curve.time) > _MOST_POINTS else slice(None)
    ages = np.union1d(changes, curve.time[kept])
    seen = observed[np.searchsorted(changes, ages[:-1], "right") - 1] > 0
    log_expected = process.best.log_level[0, 0] + process.form.log_mean(process.trend.theta, ages[:-1], ages[1:])
    place = np.searchsorted(ages, curve.time[kept]) - 1
    time, expected = (np.cumsum(np.where(seen, part, 0))[place] for part in (np.diff(ages), np.exp(log_expected)))
    return pd.DataFrame({"time": curve.time[kept], "observed": time / curve.mean[kept], "fitted": time / expected})


@np.errstate(all="ignore")
def _quantiles(fit: TrendFit) -> pd.DataFrame:
    """The ages at failure and their shares, in order, beside the model's quantiles at i / (n + 1)."""
    strata, n = fit.strata, fit.strata.count.sum()
    rank = np.linspace(1, n, int(min(n, _MOST_POINTS))).round()

    def ranked(values: Floats) -> Floats:
        order = np.argsort(values)
        return values[order][np.searchsorted(np.cumsum(strata.count[order]), rank)]

    observed, position = ranked(strata.age), rank / (n + 1)
    edges = np.quantile(np.append(strata.start, strata.stop), np.linspace(0, 1, 50), method="nearest")
    grid = np.unique(np.concatenate([observed[::3], edges, np.linspace(edges[0], edges[-1], 100)]))
    fitted = np.interp(position, [strata.share_by(fit.theta, age) for age in grid], grid)
    share = ranked(np.exp(strata.log_shares(fit.theta)))
    return pd.DataFrame({"observed": observed, "fitted": fitted, "share": share, "reached": rank / n})


@np.errstate(all="ignore")
def _regions(process: ProcessFit, region: Points, conditional: TrendFit) -> Regions:
    """Atwood's region, and the ellipse of the normal approximation to the trend and log lambda0."""

    def place(points: Points) -> Floats:
        return np.concatenate(np.broadcast_arrays(process.form.trend(points.theta), process.log_lambda0(points)), -1)

    lower, upper = place(region)
    within = process.points(np.array([conditional.theta]), np.log([process.failures]))
    best, angle = place(process.best)[0, 0], np.linspace(0, 2 * np.pi, 200)
    circle = np.sqrt(-2 * np.log1p(-process.confidence)) * np.column_stack([np.cos(angle), np.sin(angle)])
    ellipse = best + circle @ process.sensitivity(place, process.failures)
    least, most = process.form.trend(np.array([process.form.low, process.form.high]))
    ellipse[(ellipse[:, 0] < least) | (ellipse[:, 0] > most)] = np.nan
    return Regions(np.vstack([lower, upper[::-1], lower[:1]]), place(within)[0], ellipse, best[None])
