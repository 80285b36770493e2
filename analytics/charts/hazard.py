"""The failure rate against age: smoothed, in bands, cumulative, and as the scaled total time on test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable, series_style
from analytics.charts.curves import MOST_LINES, MOST_SHADED, add_legend, limits_note, thinned
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A rate that ranges more widely than this goes on a log scale, or a burst of early failures would flatten the rest.
_WIDEST_LINEAR = 50
_MOST_MARKS = 100


@picklable
def smoothed_hazard_chart(
    names: Sequence[str], rates: Mapping[str, pd.DataFrame], wording: Wording, confidence: float, by: str | None
) -> Chart:
    """`names` holds all groups, so that each keeps its colour though some have no smoothed rate."""
    shown = list(rates)[:MOST_LINES]

    def draw(figure: Figure) -> None:
        axes, shaded, keys = figure.subplots(), len(shown) <= MOST_SHADED, []
        for name in shown:
            rate, style = rates[name], series_style(names.index(name))
            keys += axes.plot(rate["time"], rate["hazard"], linewidth=1.8, **style)
            if shaded:
                axes.fill_between(rate["time"], rate["lower"], rate["upper"], color=style["color"], alpha=0.17, lw=0)
        hazard = np.concatenate([rates[name]["hazard"].dropna() for name in shown])
        if (top := hazard.max(initial=0)) > _WIDEST_LINEAR * hazard.min(initial=np.inf) > 0:
            axes.set(yscale="log", ylim=(max(hazard.min() / 3, top / 1e6), 3 * top))
        elif top > 0:
            axes.set_ylim(0, min(axes.get_ylim()[1], 3 * top))
            _plain_ticks(axes)
        axes.set(xlabel=wording.label(), ylabel=wording.rate_label("Failure rate"), xmargin=0)
        add_legend(figure, keys if by else [], list(rates), by, [limits_note(confidence)] if shaded else [])

    return Chart("hazard", "Smoothed failure rate", draw)


@picklable
def cumulative_hazard_chart(
    steps: Mapping[str, pd.DataFrame],
    first_ages: Mapping[str, float],
    wording: Wording,
    confidence: float,
    by: str | None,
) -> Chart:
    """`steps` has the columns of a Nelson-Aalen curve table."""

    def draw(figure: Figure) -> None:
        axes, shown = figure.subplots(), list(steps)[:MOST_LINES]
        shaded = len(shown) <= MOST_SHADED
        keys = [
            _draw_steps(axes, steps[name], first_ages[name], series_style(index), shaded)
            for index, name in enumerate(shown)
        ]
        _label_cumulative(axes, min(first_ages.values()), wording)
        add_legend(figure, keys if by else [], list(steps), by, [limits_note(confidence)] if shaded else [])

    return Chart("cumulative-hazard", "Cumulative hazard (Nelson-Aalen)", draw)


@picklable
def constant_rate_chart(
    steps: Mapping[str, pd.DataFrame],
    first_ages: Mapping[str, float],
    rates: Mapping[str, tuple[float, float, float]],
    wording: Wording,
    confidence: float,
    *,
    by: str | None,
    target: float | None,
) -> Chart:
    """`rates` holds each group's constant rate with its lower and upper limit; `target` is a mean life."""

    def draw(figure: Figure) -> None:
        from matplotlib.lines import Line2D

        axes, shown, keys = figure.subplots(), list(steps)[:MOST_LINES], []
        shaded = len(shown) <= MOST_SHADED
        for index, name in enumerate(shown):
            style, ends = series_style(index), np.array([first_ages[name], steps[name]["time"].iloc[-1]])
            keys.append(_draw_steps(axes, steps[name], ends[0], style, shaded=False))
            line, lower, upper = np.outer(rates[name], ends - ends[0])
            axes.plot(ends, line, color=style["color"], linewidth=0.8)
            if shaded:
                axes.fill_between(ends, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
        notes: list[tuple[Artist, str]] = [
            (Line2D([], [], color=GUIDE, linewidth=1.8), "Observed"),
            (Line2D([], [], color=GUIDE, linewidth=0.8), "Constant rate"),
            *([limits_note(confidence)] if shaded else []),
        ]
        first = min(first_ages.values())
        _label_cumulative(axes, first, wording)
        if target is not None:
            ends = np.array(axes.get_xlim())
            (aim,) = axes.plot(ends, (ends - first) / target, color="black", linestyle=":", linewidth=1.2)
            notes.append((aim, "Target"))
        add_legend(figure, keys if by else [], list(steps), by, notes)

    return Chart("cumulative-hazard", "Cumulative hazard against a constant rate", draw)


@picklable
def rate_bands_chart(bands: pd.DataFrame, age_name: str, wording: Wording, confidence: float) -> Chart:
    """`bands` has start, stop, failures, exposure, rate, lower and upper, in order of age and without gaps."""

    def draw(figure: Figure) -> None:
        axes, mean = figure.subplots(), bands["failures"].sum() / bands["exposure"].sum()
        # People compare "3 per 1,000 hours" more easily than 0.003.
        per = 10.0 ** np.ceil(-np.log10(mean or bands["upper"].max()))
        per = 1.0 if 1e-3 < per < 1 else per
        edges = np.append(bands["start"].iloc[0], bands["stop"])
        rate, lower, upper = (per * bands[name].to_numpy() for name in ("rate", "lower", "upper"))
        axes.stairs(upper, edges, baseline=lower, fill=True, color=PALETTE[0], alpha=0.17, linewidth=0)
        seen = axes.stairs(rate, edges, baseline=None, color=PALETTE[0], linewidth=2)
        level = axes.axhline(per * mean, color=PALETTE[1], linestyle="--", linewidth=1.4)
        if rate.max() > _WIDEST_LINEAR * rate.min() > 0 and rate.argmax() == 0:
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.05 * min(upper.max(), 2.5 * rate.max() or np.inf))
        if edges[-1] > _WIDEST_LINEAR * edges[1]:
            # Early failures would otherwise be squeezed against the axis.
            axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(edges[1])))
            axes.xaxis.set_major_formatter(lambda value, _: number(value))
        amount = f"{number(per)} {wording.age_unit or 'units of age'}"
        axes.set(xlabel=wording.label(age_name), ylabel=f"Failures per {amount}", xlim=edges[[0, -1]])
        shade, shade_name = limits_note(confidence)
        names = ["Observed", shade_name, "Mean over all ages"]
        axes.legend([seen, shade, level], names, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=9)

    return Chart("failure-rate", f"Failure rate by {age_name.lower()}", draw, size=(8.0, 3.8))


@picklable
def time_on_test_chart(points: pd.DataFrame, bound: float | None, confidence: float) -> Chart:
    """`bound` is the distance from the diagonal within which a constant hazard keeps the plot."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        x, y = (np.concatenate([[0], points[name], [1]]) for name in ("failure_share", "scaled_ttt"))
        kept = thinned(x, y)
        marker = "o" if len(points) <= _MOST_MARKS else ""
        axes.plot(x[kept], y[kept], color=PALETTE[0], marker=marker, markersize=3.5, label="Observed", zorder=3)
        axes.plot([0, 1], [0, 1], color=GUIDE, linestyle="--", linewidth=1, label="Constant failure rate")
        if bound is not None:
            ends = np.array([0.0, 1.0])
            label = f"Its {percent(confidence)} band"
            axes.fill_between(ends, ends - bound, ends + bound, color=GUIDE, alpha=0.15, linewidth=0, label=label)
        axes.text(0.02, 0.98, "Above: wear-out", color=GUIDE, va="top")
        axes.text(0.98, 0.02, "Below: early failures", color=GUIDE, ha="right")
        axes.set(xlim=(0, 1.01), ylim=(0, 1.01))
        axes.set(xlabel="Share of failures, in order of age", ylabel="Share of all time at risk")
        figure.legend(loc="outside upper center", ncols=3, fontsize=9)

    return Chart("ttt", "Scaled total time on test", draw, size=(6.4, 5.6))


def _draw_steps(axes: Axes, steps: pd.DataFrame, first_age: float, style: dict[str, Any], shaded: bool) -> Artist:
    kept = steps.iloc[thinned(steps["time"].to_numpy(), steps["cumulative_hazard"].to_numpy())]
    age, hazard = np.append(first_age, kept["time"]), np.append(0.0, kept["cumulative_hazard"])
    (key,) = axes.step(age, hazard, where="post", linewidth=1.8, **style)
    if shaded:
        upper = np.append(kept["upper"].iloc[0] if hazard[1] == 0 else np.nan, kept["upper"])
        lower = np.append(0.0, kept["lower"])
        axes.fill_between(age, lower, upper, step="post", color=style["color"], alpha=0.17, linewidth=0)
    return key


def _label_cumulative(axes: Axes, first_age: float, wording: Wording) -> None:
    axes.set(xlabel=wording.label(), ylabel="Cumulative hazard")
    axes.set_xlim(left=first_age)
    axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])
    _plain_ticks(axes)


def _plain_ticks(axes: Axes) -> None:
    """A common factor above the axis is easy to miss, and would lie under the legend."""
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
