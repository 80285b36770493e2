"""Survival curves from inspections, with a box wherever the data do not fix the curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, Chart, picklable, series_style
from analytics.charts.survival import MOST_LINES, MOST_SHADED, add_legend, share_axis, thinned
from analytics.wording import Wording, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class TurnbullLine:
    """`steps` and `readings` have the columns of the method's `curve` and `at` tables."""

    name: str
    first_age: float
    last_age: float
    steps: pd.DataFrame
    readings: pd.DataFrame


@picklable
def turnbull_chart(
    lines: Sequence[TurnbullLine], wording: Wording, confidence: float, *, by: str | None, given: float | None
) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        axes, shown = figure.subplots(), lines[:MOST_LINES]
        keys = [_draw_line(axes, line, series_style(index)) for index, line in enumerate(shown)]
        notes: list[tuple[Artist, str]] = [(Patch(color=GUIDE, alpha=0.3, linewidth=0), "Curve not determined")]
        if len(shown) <= MOST_SHADED:
            nudge = 0.005 * (max(line.last_age for line in shown) - min(line.first_age for line in shown))
            for index, line in enumerate(shown):
                # Side by side, or one group's bar would hide another's.
                age = line.readings["time"] + nudge * (index - (len(shown) - 1) / 2)
                limits, colour = line.readings[["lower", "upper"]].to_numpy().T, series_style(index)["color"]
                axes.plot([age, age], limits, color=colour, marker="_", linewidth=0.9)
            bar = Line2D([], [], color=GUIDE, marker="|", markersize=11, linestyle="")
            notes.append((bar, f"{percent(confidence)} limits"))
        of_whom = "" if given is None else f", of those past {wording.age(given)}"
        axes.set(xlabel=wording.label(), ylabel=f"Surviving{of_whom}")
        axes.set_xlim(left=min(line.first_age for line in shown))
        share_axis(axes)
        add_legend(figure, keys if by else [], [line.name for line in lines], by, notes)

    return Chart("survival", "Survival curve (Turnbull)", draw)


def _draw_line(axes: Axes, line: TurnbullLine, style: dict[str, Any]) -> Artist:
    """The highest of the best curves falls at the end of each stretch, and the lowest at its start."""
    steps = line.steps
    age = np.concatenate([[line.first_age], steps[["start", "stop"]].to_numpy().ravel(), [line.last_age]])
    highest, lowest = (np.repeat(np.append(1.0, steps[name]), 2) for name in ("survival_max", "survival_min"))
    lowest = np.append(lowest[1:], lowest[-1])
    kept = np.union1d(thinned(age, highest), thinned(age, lowest))
    age, highest, lowest = age[kept], highest[kept], lowest[kept]
    axes.fill_between(age, lowest, highest, step="post", color=style["color"], alpha=0.22, linewidth=0)
    for edge in (highest, lowest):
        axes.step(age, edge, where="post", linewidth=0.6, **style)
    known = np.repeat(np.where(highest == lowest, highest, np.nan), 2)[:-2]
    (key,) = axes.plot(np.repeat(age, 2)[1:-1], known, linewidth=1.8, **style)
    return key
