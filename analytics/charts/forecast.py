"""Failures forecast by month and in total, what then happened, and the track record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.wording import counted, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_TICKS = 6


@picklable
def forecast_chart(months: pd.DataFrame, confidence: float) -> Chart:
    tested = "observed" in months.columns

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import MaxNLocator, StrMethodFormatter

        monthly, total = figure.subplots(1, 2)
        edges = np.arange(len(months) + 1)
        limits = f"{percent(confidence)} prediction limits"
        band = {"color": PALETTE[0], "alpha": 0.2, "linewidth": 0}
        monthly.stairs(months["expected"], edges, baseline=None, color=PALETTE[0], linewidth=1.8, label="Expected")
        monthly.bar(edges[1:] - 0.5, months["upper"] - months["lower"], 1, months["lower"], label=limits, **band)
        expected, lower, upper = (np.append(0, months[f"cumulative_{name}"]) for name in ("expected", "lower", "upper"))
        total.plot(edges, expected, color=PALETTE[0], linewidth=1.8)
        total.fill_between(edges, lower, upper, **band)
        if months["extrapolated"].any():
            beyond = edges[:-1][months["extrapolated"]] + 0.5
            place = {"transform": monthly.get_xaxis_transform(), "label": "Beyond the ages observed"}
            monthly.plot(beyond, np.full(len(beyond), 0.985), "x", color=GUIDE, markersize=4, **place)
        if tested:
            _draw_outcome(monthly, total, months)
        for axes, quantity in ((monthly, "Failures in the month"), (total, "Failures in total")):
            axes.use_sticky_edges = False
            axes.set(ylabel=quantity, xlim=(0, len(months) * 1.02), ylim=(0, max(axes.get_ylim()[1] * 1.03, 1)))
            axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
            _mark_months(axes, months)
        figure.legend(loc="outside lower center", ncols=3 if tested and months["extrapolated"].any() else 4)

    return Chart("forecast", "Forecast against what happened" if tested else "Failures to come", draw)


@picklable
def track_record_chart(trials: pd.DataFrame, months: int, guess: str) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.ticker import StrMethodFormatter

        axes, places = figure.subplots(), np.arange(len(trials))
        axes.bar(places, trials["observed"], 0.6, color=GUIDE, alpha=0.35, linewidth=0, label="What happened")
        axes.plot(places, trials["expected"], "o-", color=PALETTE[0], markersize=5, label="Forecast")
        axes.plot(places, trials["guess"], "s--", color=PALETTE[1], markersize=4, linewidth=1, label=f"Guess: {guess}")
        axes.set_xticks(places, trials["start"], rotation=35, ha="right", rotation_mode="anchor")
        axes.set(xlabel="Date of the forecast", ylabel=f"Failures in the next {counted(months, 'month')}")
        axes.set_ylim(0, max(axes.get_ylim()[1], 5))
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        figure.legend(loc="outside lower center", ncols=3)

    return Chart("track_record", "Track record", draw)


def _draw_outcome(monthly: Axes, total: Axes, months: pd.DataFrame) -> None:
    known = months[months["cumulative_observed"].notna()]
    whole = known[known["complete"]]
    running = np.append(0, whole["cumulative_observed"].to_numpy(dtype=float))
    total.plot(np.arange(len(running)), running, color=PALETTE[1], linewidth=1.2)
    for rows, face, label in (
        (whole, PALETTE[1], "Observed"),
        (known[~known["complete"]], "white", "Records incomplete"),
    ):
        if len(rows):
            marks: dict[str, Any] = {"color": PALETTE[1], "markerfacecolor": face, "markersize": 5, "clip_on": False}
            monthly.plot(rows["month"] - 0.5, rows["observed"].to_numpy(dtype=float), "o", label=label, **marks)
            total.plot(rows["month"], rows["cumulative_observed"].to_numpy(dtype=float), "o", **marks)


def _mark_months(axes: Axes, months: pd.DataFrame) -> None:
    ticks = np.arange(0, len(months) + 1, -(-len(months) // _MOST_TICKS))
    if "start" in months.columns:
        dates = np.append(months["start"].to_numpy()[:1], months["end"].to_numpy())
        axes.set_xticks(ticks, dates[ticks], rotation=35, ha="right", rotation_mode="anchor")
        axes.set_xlabel("Date")
    else:
        axes.set_xticks(ticks)
        axes.set_xlabel("Months ahead")
