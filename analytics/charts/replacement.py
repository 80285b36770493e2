"""Cost, and the chance of no failure, against the age of planned work."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.curves import limits_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@picklable
def cost_chart(
    curve: pd.DataFrame,
    chosen: tuple[float, float],
    flat: tuple[float, float],
    usual: float,
    names: tuple[str, str, str],
    confidence: float,
) -> Chart:
    """`names` are those of the two axes, and of the `usual` policy whose cost is drawn for comparison."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        _draw_curve(axes, curve, ("cost_rate", "lower", "upper"), "Planned work at this age", confidence)
        axes.axhline(usual, color=GUIDE, linestyle="--", linewidth=1.2, label=names[2])
        if not math.isnan(flat[0]):
            axes.axvspan(*flat, color=PALETTE[2], alpha=0.15, linewidth=0, label="Nearly as cheap")
        if not math.isnan(chosen[0]):
            axes.plot(*chosen, "o", color=PALETTE[1], zorder=4, label="Recommended")
        # Cost soars towards age 0, which would flatten the part that matters.
        least = max(curve["cost_rate"].min(), chosen[1] if not math.isnan(chosen[1]) else 0)
        axes.set(xlabel=names[0], ylabel=names[1], ylim=(0, max(2.2 * least, 1.3 * usual)))
        _add_legend(axes)

    return Chart("cost", "Cost per unit of use", draw)


@picklable
def target_chart(curve: pd.DataFrame, target: tuple[float, float], axis: str, confidence: float) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.ticker import PercentFormatter

        axes = figure.subplots()
        _draw_curve(axes, curve, ("reliability", "reliability_lower", "reliability_upper"), "Estimate", confidence)
        axes.axhline(target[1], color=GUIDE, linestyle="--", linewidth=1.2, label="Target")
        axes.plot(*target, "o", color=PALETTE[1], zorder=4)
        axes.set(xlabel=axis, ylabel="Chance of no failure by then")
        axes.set_ylim(max(axes.get_ylim()[0], 0), 1)
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))
        _add_legend(axes)

    return Chart("reliability", "Chance of no failure", draw)


def _draw_curve(axes: Axes, curve: pd.DataFrame, names: tuple[str, str, str], label: str, confidence: float) -> None:
    age, (value, lower, upper), beyond = curve["time"], (curve[name] for name in names), curve["extrapolated"]
    axes.plot(age[~beyond], value[~beyond], color=PALETTE[0], linewidth=1.8, label=label)
    if beyond.any():
        joined = beyond | beyond.shift(-1, fill_value=True)
        axes.plot(age[joined], value[joined], ":", color=PALETTE[0], linewidth=1.8, label="Beyond the ages observed")
    axes.fill_between(age, lower, upper, color=PALETTE[0], alpha=0.15, linewidth=0, label=limits_note(confidence)[1])
    axes.set_xlim(0, age.iloc[-1])


def _add_legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=9)
