"""Cumulative failures per unit beside a line of no trend, above the number of units observed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.curves import limits_note, thinned
from analytics.wording import Wording

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AGE_BANDS = 500


@picklable
def cumulative_chart(
    steps: pd.DataFrame, fleet: pd.DataFrame, line_name: str, wording: Wording, confidence: float
) -> Chart:
    """`steps` has time, mean, lower and upper. `fleet` has time, line, and the units observed until the next time."""

    def draw(figure: Figure) -> None:
        axes, below = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
        first, last = fleet["time"].iloc[[0, -1]]
        estimate = draw_steps(axes, steps, first, last, PALETTE[0])
        shown = fleet.iloc[thinned(fleet["time"].to_numpy(), fleet["line"].to_numpy())]
        (line,) = axes.plot(shown["time"], shown["line"], color=PALETTE[1], linestyle="--", linewidth=1.4)
        axes.set_ylabel("Cumulative failures per unit")
        axes.set_ylim(bottom=0)
        shade, shade_name = limits_note(confidence)
        names = ["Observed", shade_name, line_name]
        axes.legend([estimate, shade, line], names, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=9)
        _draw_units(below, fleet)
        below.set_xlabel(wording.label())
        below.set_xlim(left=first)

    return Chart("cumulative-failures", "Cumulative failures per unit", draw, size=(8.0, 5.4))


def draw_steps(axes: Axes, steps: pd.DataFrame, first: float, last: float, colour: str) -> Artist:
    """A mean cumulative function with its limits, over the ages observed."""
    kept = steps.iloc[thinned(steps["time"].to_numpy(), steps["mean"].to_numpy())]
    age = np.concatenate([[first], kept["time"], [last]])
    mean, lower, upper = (
        np.concatenate([[0], kept[name], kept[name].iloc[-1:]]) for name in ("mean", "lower", "upper")
    )
    axes.fill_between(age, lower, upper, step="post", color=colour, alpha=0.17, linewidth=0)
    return axes.step(age, mean, where="post", color=colour, linewidth=1.6)[0]


def _draw_units(axes: Axes, fleet: pd.DataFrame) -> None:
    from matplotlib.ticker import MaxNLocator

    age, units = fleet["time"].to_numpy(), fleet["units"].to_numpy()
    if len(age) > 2 * _AGE_BANDS:
        rows = np.searchsorted(age, np.linspace(age[0], age[-1], _AGE_BANDS), "right") - 1
        age, units = age[rows], units[rows]
    axes.fill_between(age, units, step="post", color=GUIDE, alpha=0.4, linewidth=0)
    axes.set_ylabel("Units\nobserved")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
