"""The MTBF of each period above its failures, and the Pareto of modes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, mark_log_axis, picklable
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MODES = 12
_MOST_TICKS = 8
_LONGEST_NAME = 30


@picklable
def mean_time_chart(
    periods: pd.DataFrame, alerted: np.ndarray, overall: float, length: str, wording: Wording, confidence: float
) -> Chart:
    def draw(figure: Figure) -> None:
        above, below = figure.subplots(2, 1, sharex=True, height_ratios=(2, 1))
        _draw_mean_times(above, periods, alerted, overall, confidence)
        above.set_ylabel(wording.label("MTBF"))
        _draw_failures(below, periods, alerted, overall)
        ticks = np.arange(len(periods))[:: -int(np.ceil(len(periods) / _MOST_TICKS))]
        names = periods["period"].where(~periods["partial"], periods["period"] + "\n(part)")
        below.set_xticks(ticks, names.iloc[ticks], fontsize=9)
        below.set(xlabel=length.capitalize(), xlim=(-0.7 - len(periods) / 100, 1.01 * len(periods) - 0.3))
        for axes in (above, below):
            axes.grid(axis="x", visible=False)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, fontsize=9, borderaxespad=0.1)

    return Chart("periods", f"MTBF and failures by {length}", draw, size=(8.0, 5.2))


def _draw_mean_times(axes: Axes, periods: pd.DataFrame, alerted: np.ndarray, overall: float, confidence: float) -> None:
    mean, lower, upper = (periods[name].to_numpy(float) for name in ("mtbf", "mtbf_lower", "mtbf_upper"))
    at, size = np.arange(len(mean)), float(np.clip(300 / len(mean), 2, 6))
    bound = np.isnan(mean) & (lower > 0)
    # The upper limit of a period with one failure is forty times its MTBF, and must not flatten all the others.
    drawn = np.concatenate([mean, lower, np.minimum(upper, 4 * mean), [overall]])
    low, high = np.nanmin(drawn) / 1.3, np.nanmax(drawn) * 1.3
    axes.vlines(at[~bound], lower[~bound], upper[~bound], color=PALETTE[0], alpha=0.45, linewidth=size / 4)
    marks = (
        (mean > 0, mean, "o", PALETTE[0], f"MTBF, {percent(confidence)} limits"),
        (bound, lower, "^", PALETTE[2], "No failure: at least"),
        (alerted, mean, "D", PALETTE[1], "Alert"),
    )
    for chosen, values, marker, colour, label in marks:
        if chosen.any():
            axes.plot(at[chosen], values[chosen], marker, color=colour, markersize=size, label=label)
    if overall > 0:
        axes.axhline(overall, color=GUIDE, linestyle="--", linewidth=1, label=f"Overall {number(overall)}")
    axes.set(yscale="log", ylim=(low, high))
    mark_log_axis(axes.yaxis, low, high)


def _draw_failures(axes: Axes, periods: pd.DataFrame, alerted: np.ndarray, overall: float) -> None:
    from matplotlib.ticker import MaxNLocator

    failures, at = periods["failures"].fillna(0).to_numpy(float), np.arange(len(periods))
    some = failures > 0
    colours = np.where(alerted, PALETTE[1], PALETTE[0])[some].tolist()
    # Snapped to whole pixels, some of a thousand bars would vanish.
    axes.bar(at[some], failures[some], color=colours, width=0.7, snap=False)
    if overall > 0:
        expected, edges = periods["exposure"].fillna(0) / overall, np.arange(len(at) + 1) - 0.5
        axes.stairs(expected, edges, baseline=None, color="black", label="Expected from exposure at the overall MTBF")
    axes.set(ylabel="Failures", ylim=(0, max(axes.get_ylim()[1], 1)))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))


@picklable
def pareto_chart(modes: pd.DataFrame) -> Chart:
    rows = modes[["mode", "failures", "cost", "cost_unknown"]].astype({"failures": float, "cost_unknown": float})
    if len(rows) > _MOST_MODES:
        rest = rows.iloc[_MOST_MODES - 1 :]
        lumped = {"mode": f"{len(rest):,} other modes", **rest.drop(columns="mode").sum(min_count=1)}
        rows = pd.concat([rows.iloc[: _MOST_MODES - 1], pd.DataFrame([lumped])])

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        failures, cost, at = rows["failures"].to_numpy(float), rows["cost"].to_numpy(float), np.arange(len(rows))
        panels = figure.subplots(1, 1 + (not np.isnan(cost).all()), sharey=True, squeeze=False)[0]
        running = np.cumsum(failures) / failures.sum()
        notes = [f"{count:,.0f} ({percent(share, 2)})" for count, share in zip(failures, running, strict=True)]
        panels[0].bar_label(panels[0].barh(at, failures, color=PALETTE[0]), notes, padding=3, fontsize=9)
        names = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in rows["mode"]]
        panels[0].set_yticks(at, names)
        panels[0].set(xlabel="Failures (cumulative share)", ylim=(len(rows) - 0.4, -0.6))
        for axes in panels[1:]:
            notes = [_cost_note(*pair) for pair in zip(cost, rows["cost_unknown"], strict=True)]
            axes.bar_label(axes.barh(at, np.nan_to_num(cost), color=PALETTE[4]), notes, padding=3, fontsize=9)
            axes.set_xlabel("Known cost")
        for axes in panels:
            axes.grid(axis="y", visible=False)
            axes.margins(x=0.35)
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))

    return Chart("modes", "Failures and costs by mode", draw, size=(8.0, 1.2 + 0.33 * len(rows)))


def _cost_note(cost: float, unknown: float) -> str:
    return "unknown" if np.isnan(cost) else f"at least {number(cost)}" if unknown else number(cost)
