"""The scaled total-time-on-test plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.survival import thinned
from analytics.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MARKS = 100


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
