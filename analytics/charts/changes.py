"""Failures by month against those expected, with the changes and silences marked."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS = {"rise": ("^", PALETTE[1], "Rise"), "fall": ("v", PALETTE[2], "Fall")}


@picklable
def changes_chart(periods: pd.DataFrame, end: pd.Timestamp, changes: pd.DataFrame) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib import dates
        from matplotlib.ticker import MaxNLocator

        def days(texts: pd.Series) -> np.ndarray:
            return np.asarray(dates.date2num(pd.to_datetime(texts).fillna(end)))

        axes, edges = figure.subplots(), np.append(days(periods["start"]), dates.date2num(end))
        axes.stairs(periods["failures"], edges, fill=True, color=PALETTE[5], label="Failures")
        if periods["expected"].notna().any():
            axes.stairs(periods["expected"], edges, baseline=None, color="black", linewidth=1.3, label="Expected")
        top = 1.15 * max(periods["failures"].max(), periods["expected"].fillna(0).max(), 1)
        if not np.allclose(periods["expected"], periods["unchanged"], equal_nan=True):
            label = "Had nothing changed"
            axes.stairs(periods["unchanged"], edges, baseline=None, color=GUIDE, linestyle="--", label=label)
        for (kind, whole), rows in changes.groupby(["kind", "whole_fleet"]):
            first, part = days(rows["date"]), "" if whole else " in a group"
            if kind == "silence":
                spans = list(zip(first, days(rows["end"]) + 1 - first, strict=True))
                height = (0, top) if whole else (0.93 * top, top)
                axes.broken_barh(spans, height, color=PALETTE[4], alpha=0.4, linewidth=0, label=f"Silence{part}")
            else:
                marker, colour, label = _MARKS[str(kind)]
                heights, face = np.full(len(first), 0.96 * top), colour if whole else "white"
                axes.plot(first, heights, marker, color=colour, markerfacecolor=face, label=label + part)
                axes.vlines(first if whole else [], 0, 0.96 * top, color=colour, linewidth=1)
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set(xlabel="Date", ylabel=f"Failures {_a_period(edges)}", xlim=edges[[0, -1]], ylim=(0, top))
        axes.grid(axis="x", visible=False)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, fontsize=9, borderaxespad=0.1)

    return Chart("changes", "Failures against those expected", draw, size=(8.0, 4.0))


def _a_period(edges: np.ndarray) -> str:
    longest = np.diff(edges).max()
    return "a week" if longest == 7 else "a month" if longest < 32 else "a quarter" if longest < 93 else "a year"
