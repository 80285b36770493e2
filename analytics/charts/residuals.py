"""Residual plots of a regression."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.curves import thinned
from analytics.charts.forest import shortened
from analytics.columns import Floats, Indices
from analytics.wording import Wording

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 9
_MOST_POINTS = 600
_MOST_BINS = 12
_MEANS = "Means of neighbours, with 2 standard errors"


@picklable
def residual_chart(residuals: pd.DataFrame) -> Chart:
    def draw(figure: Figure) -> None:
        risk, count = residuals["log_hazard_ratio"].to_numpy(), residuals["count"].to_numpy()
        for axes, name in zip(figure.subplots(1, 2), ("martingale", "deviance"), strict=True):
            _scatter(axes, risk, residuals[name].to_numpy())
            axes.axhline(0, color=GUIDE, linewidth=0.9)
            axes.set(xlabel="Log hazard ratio against the mean unit", ylabel=f"{name.capitalize()} residual")
        # Deviance residuals do not average 0 when units are suspended, so their means would mislead.
        means = _local_means(figure.axes[0], risk, residuals["martingale"].to_numpy(), count)
        figure.legend([means], [_MEANS], loc="outside upper left", fontsize=9)

    return Chart("residuals", "Martingale and deviance residuals", draw)


@picklable
def cox_snell_chart(residuals: pd.DataFrame) -> Chart:
    """If the model holds, the residuals are censored unit exponentials, whose cumulative hazard is the diagonal."""

    def draw(figure: Figure) -> None:
        value, row = np.unique(residuals["cox_snell"].to_numpy(), return_inverse=True)
        at_risk = np.cumsum(np.bincount(row, residuals["count"])[::-1])[::-1]
        failures = np.bincount(row, residuals["count"] * residuals["event"])
        hazard, se = np.cumsum(failures / at_risk), np.sqrt(np.cumsum(failures / at_risk**2))
        kept = thinned(value, hazard)
        value, hazard, se = value[kept], hazard[kept], se[kept]
        axes = figure.subplots()
        (curve,) = axes.step(value, hazard, where="post", color=PALETTE[0])
        band = axes.fill_between(
            value, np.maximum(hazard - 2 * se, 0), hazard + 2 * se, step="post", alpha=0.17, linewidth=0
        )
        diagonal = axes.axline((0, 0), slope=1, color=GUIDE, linestyle="--", linewidth=0.9)
        axes.set(xlabel="Cox-Snell residual", ylabel="Cumulative hazard of the residuals")
        axes.legend(
            [curve, band, diagonal], ["Nelson-Aalen", "2 standard errors", "If the model holds"], loc="upper left"
        )

    return Chart("cox-snell", "Cox-Snell residuals", draw)


@picklable
def schoenfeld_chart(schoenfeld: pd.DataFrame, parameters: pd.DataFrame, wording: Wording) -> Chart:
    def draw(figure: Figure) -> None:
        for axes, rows, estimate in _panels(figure, schoenfeld, parameters):
            time, scaled = rows["time"].to_numpy(), rows["scaled"].to_numpy()
            _scatter(axes, time, scaled)
            means = _local_means(axes, time, scaled, rows["failures"].to_numpy())
            line = axes.axhline(estimate, color="black", linestyle="--", linewidth=0.9)
            if not figure.legends:
                keys = [means, line]
                figure.legend(keys, [_MEANS, "Fitted coefficient"], loc="outside upper left", ncols=2, fontsize=9)
        figure.supxlabel(wording.label(), fontsize=10)
        figure.supylabel("Coefficient at this age", fontsize=10)

    return Chart("schoenfeld", _titled("Scaled Schoenfeld residuals", parameters), draw, _size(parameters))


@picklable
def dfbeta_chart(influence: pd.DataFrame, parameters: pd.DataFrame) -> Chart:
    def draw(figure: Figure) -> None:
        for axes, rows, _ in _panels(figure, influence, parameters):
            _scatter(axes, np.arange(1.0, len(rows) + 1), rows["dfbeta"].to_numpy())
            axes.axhline(0, color=GUIDE, linewidth=0.9)
        figure.supxlabel("Rows, in order", fontsize=10)
        figure.supylabel("Pull on the coefficient (dfbeta)", fontsize=10)

    return Chart("dfbeta", _titled("Influence of each row", parameters), draw, _size(parameters))


def _shown(parameters: pd.DataFrame) -> pd.DataFrame:
    return parameters.loc[parameters["z"].abs().dropna().nlargest(MOST_PANELS).index].sort_index()


def _titled(title: str, parameters: pd.DataFrame) -> str:
    return f"{title}: the {len(_shown(parameters))} clearest terms" if len(parameters) > MOST_PANELS else title


def _size(parameters: pd.DataFrame) -> tuple[float, float]:
    return 8.0, max(4.0, 0.9 + 2.1 * math.ceil(len(_shown(parameters)) / 3))


def _panels(
    figure: Figure, table: pd.DataFrame, parameters: pd.DataFrame
) -> Iterator[tuple[Axes, pd.DataFrame, float]]:
    shown = _shown(parameters)
    if shown.empty:
        figure.text(0.5, 0.5, "No coefficient has a finite estimate.", ha="center")
    for index, (term, estimate) in enumerate(shown[["term", "estimate"]].to_numpy()):
        axes = figure.add_subplot(math.ceil(len(shown) / 3), min(len(shown), 3), index + 1)
        axes.set_title(shortened(term, 28), fontsize=9)
        axes.tick_params(labelsize=8)
        yield axes, table[table["term"] == term], estimate


def distinguishable(x: Floats, y: Floats) -> Indices:
    """Of many points, one in each cell of a grid: outliers stay, and the file stays small."""
    kept, cells = np.flatnonzero(np.isfinite(x) & np.isfinite(y)), 200
    while len(kept) > _MOST_POINTS:
        across, up = (np.floor((each - each.min()) / (np.ptp(each) or 1.0) * cells) for each in (x[kept], y[kept]))
        kept, cells = kept[np.unique(across * (cells + 1) + up, return_index=True)[1]], cells * 3 // 4
    return kept


def _scatter(axes: Axes, x: Floats, y: Floats) -> None:
    kept = distinguishable(x, y)
    x, y = x[kept], y[kept]
    axes.plot(x, y, ".", color=PALETTE[0], markersize=9 if len(x) < 100 else 4, alpha=0.5, markeredgewidth=0)


def _local_means(axes: Axes, x: Floats, y: Floats, count: Floats) -> Artist:
    """Means in bins of about equal numbers of units."""
    _, row = np.unique(x, return_inverse=True)
    units = np.bincount(row, count)
    bins = np.clip(np.sqrt(count.sum()) // 1.5, 1, _MOST_BINS)
    group = np.unique(((np.cumsum(units) - units / 2) / count.sum() * bins).astype(int), return_inverse=True)[1][row]
    size = np.bincount(group, count)
    centre, mean = (np.bincount(group, count * values) / size for values in (x, y))
    se = np.sqrt(np.bincount(group, count * (y - mean[group]) ** 2) / size / np.where(size > 1, size - 1, np.nan))
    return axes.errorbar(centre, mean, 2 * se, color=PALETTE[1], marker="o", markersize=3, linewidth=1.2).lines[0]
