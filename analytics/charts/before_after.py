"""Failures before and after a change, against those expected without it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.wording import listing, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MONTHS_BEFORE = 36


@picklable
def before_after_chart(
    months: pd.DataFrame, limits: tuple[float, float], of_parts: bool, treated: Sequence[str], confidence: float
) -> Chart:
    """`limits` are those of the total expected since the change. `treated` has the conditions on the units shown."""
    after = months[months["after_change"]]
    shown = months.tail(len(after) + max(_MONTHS_BEFORE, len(after)))
    since = "Failures of parts fitted since" if of_parts else "Failures since"

    def draw(figure: Figure) -> None:
        monthly, *total = figure.subplots(1, 2, width_ratios=(2, 1)) if len(after) else [figure.subplots()]
        for rows, colour, label in (
            (shown[~shown["after_change"]], GUIDE, "Failures before"),
            (after, PALETTE[0], since),
        ):
            if len(rows):
                edges = _edges(rows)
                monthly.bar(
                    edges[:-1], rows["failures"], 0.85 * np.diff(edges), align="edge", color=colour, label=label
                )
        line: dict[str, Any] = {"color": PALETTE[1], "linewidth": 1.8}
        monthly.stairs(shown["expected"], _edges(shown), baseline=None, label="Expected without the change", **line)
        _finish(monthly, "Failures in the month")
        for axes in total:
            edges = _edges(after)
            monthly.axvline(edges[0], color="black", linewidth=1, linestyle="--", label="The change")
            axes.plot(edges, np.append(0, after["expected"].cumsum()), **line)
            axes.plot(edges, np.append(0, after["failures"].cumsum()), color=PALETTE[0], linewidth=1.8)
            top = 2.5 * max(after["expected"].sum(), after["failures"].sum(), 4)
            bar = (limits[0], min(limits[1], top))
            label = f"{percent(confidence)} limits of the total expected"
            axes.vlines(edges[-1], *bar, color=PALETTE[1], alpha=0.3, linewidth=8, label=label)
            axes.set_ylim(0, top if limits[1] > top else None)
            _finish(axes, "Total since the change")
        figure.legend(loc="outside lower center", ncols=3)

    whose = f": {listing([each.replace('=', ' ', 1) for each in treated], most=2)}" if treated else ""
    return Chart("before_after", f"Before and after the change{whose}", draw)


def _edges(months: pd.DataFrame) -> np.ndarray:
    from matplotlib.dates import date2num

    return np.asarray(date2num(np.array([*months["start"], months["end"].iloc[-1]], dtype="datetime64[D]")))


def _finish(axes: Axes, quantity: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    axes.xaxis.set_major_locator(dates := AutoDateLocator(minticks=2, maxticks=6))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set(ylabel=quantity, ylim=(0, max(axes.get_ylim()[1], 1)))
