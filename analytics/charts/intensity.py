"""A fitted failure intensity: its band, the Duane plot, and joint confidence regions for its parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.curves import limits_note
from analytics.columns import Floats
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Matplotlib's logarithmic axes overflow well before the floats do.
_LARGEST_LOG = 200


class Regions(NamedTuple):
    """Rows of (trend parameter, log lambda0): two outlines, each with its estimate."""

    conditional: Floats
    conditional_estimate: Floats
    ellipse: Floats
    estimate: Floats


def legend_above(axes: Axes, entries: dict[str, Artist], columns: int = 4) -> None:
    axes.legend(
        list(entries.values()), list(entries), loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=9
    )


@picklable
def intensity_chart(
    curve: pd.DataFrame, observed: Callable[[], pd.DataFrame], wording: Wording, confidence: float
) -> Chart:
    """`curve` has time, intensity, lower, upper, extrapolated and perhaps a band; `observed` start, stop and rate."""

    def draw(figure: Figure) -> None:
        axes, rates, time = figure.subplots(), observed(), curve["time"]
        # A rate that falls from infinity, or a limit in a sparse tail, must not flatten the rest.
        top = 1.15 * np.nanmax([*rates["rate"], curve["upper"].clip(upper=1e200).quantile(0.97), 1e-300])
        shown = curve.drop(columns="extrapolated").clip(upper=100 * top)
        axes.fill_between(time, shown["lower"], shown["upper"], color=PALETTE[0], alpha=0.17, linewidth=0)
        axes.plot(time, shown["intensity"], color=PALETTE[0], linewidth=1.2, linestyle=":")
        (line,) = axes.plot(time, shown["intensity"].mask(curve["extrapolated"]), color=PALETTE[0], linewidth=1.8)
        shade, shade_name = limits_note(confidence)
        entries: dict[str, Artist] = {"Fitted" + (" (dotted: not observed)" * bool(curve["extrapolated"].any())): line}
        entries[shade_name] = shade
        if "simultaneous_lower" in shown:
            band = shown[["simultaneous_lower", "simultaneous_upper"]]
            edges = axes.plot(time, band, color=GUIDE, linestyle="--", linewidth=0.9)
            entries[f"{percent(confidence)} band, all ages at once"] = edges[0]
        entries["Observed"] = axes.hlines(rates["rate"], rates["start"], rates["stop"], color=PALETTE[1], clip_on=False)
        axes.set(xlabel=wording.label(), ylabel=wording.rate_label("Failure rate of one unit"), ylim=(0, top))
        legend_above(axes, entries)

    return Chart("intensity", "Failure rate by age", draw)


@picklable
def duane_chart(points: Callable[[], pd.DataFrame], wording: Wording) -> Chart:
    """`points` has time, observed and fitted. A power law observed from new is a straight line."""

    def draw(figure: Figure) -> None:
        axes, rows = figure.subplots(), points()
        fitted = rows["fitted"].where(rows["fitted"].between(1e-80, 1e80))
        (dots,) = axes.loglog(rows["time"], rows["observed"], "o", markersize=4, color=PALETTE[1])
        (line,) = axes.loglog(rows["time"], fitted, color=PALETTE[0], marker="_" if len(rows) == 1 else "")
        axes.set(xlabel=wording.label(), ylabel=wording.label("Cumulative time between failures"))
        _plain_log_ticks(axes.xaxis)
        _plain_log_ticks(axes.yaxis)
        legend_above(axes, {"Observed": dots, "Fitted": line})

    return Chart("duane", "Duane plot: a falling line means worsening", draw)


@picklable
def regions_chart(regions: Callable[[], Regions], trend_label: str, level_label: str, confidence: float) -> Chart:
    def draw(figure: Figure) -> None:
        axes, found, entries = figure.subplots(), regions(), {}
        for outline, estimate, name, colour, marker, dash in (
            (found.conditional, found.conditional_estimate, "Score and exact limits", PALETTE[0], "s", "-"),
            (found.ellipse, found.estimate, "Normal approximation", PALETTE[1], "o", "--"),
        ):
            edge, centre = _drawable(outline), _drawable(estimate)
            axes.plot(*centre, color=colour, marker=marker)
            (line,) = axes.plot(*edge, color=colour, linestyle=dash)
            entries[f"{name}, {percent(confidence)}" if np.isfinite(edge).any() else f"{name}: none"] = line
        if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set_yscale("log")
            _plain_log_ticks(axes.yaxis)
        # An infinite beta draws the region out without end; its start is the part that can be compared.
        trend = found.conditional[:, 0]
        if np.isinf(trend).any() and np.isfinite(trend).any():
            least = np.nanmin([trend.min(), *_drawable(found.ellipse)[0]])
            most = np.nanmax([np.quantile(trend[np.isfinite(trend)], 0.8), *_drawable(found.ellipse)[0]])
            if np.isfinite(least) and least < most:
                axes.set_xlim(least - 0.05 * (most - least), most + 0.05 * (most - least))
        axes.set(xlabel=trend_label, ylabel=level_label)
        axes.ticklabel_format(axis="x", scilimits=(-3, 4))
        legend_above(axes, dict(entries))

    return Chart("confidence-regions", "Joint confidence regions", draw, size=(8.0, 5.0))


def _drawable(rows: Floats) -> Floats:
    kept = np.isfinite(rows[:, 0]) & (np.abs(rows[:, 1]) < _LARGEST_LOG)
    return np.array([np.where(kept, rows[:, 0], np.nan), np.exp(np.where(kept, rows[:, 1], np.nan))])


def _plain_log_ticks(axis: Axis) -> None:
    from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

    low, high = np.log10(axis.get_view_interval())
    axis.set_major_locator(
        AutoLocator() if high - low < 0.8 else LogLocator(subs=(1, 2, 5) if high - low < 3 else (1,))
    )
    axis.set_major_formatter(lambda value, _: number(value, 6))
    axis.set_minor_formatter(NullFormatter())
