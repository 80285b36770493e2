"""A renewal plan by year, beside doing nothing and oldest first; and what a budget buys."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.wording import counted, number, percent

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


@picklable
def years_chart(years: pd.DataFrame, confidence: float) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.ticker import MaxNLocator

        (failures, cost), year = figure.subplots(1, 2), years["year"]
        band = {"color": PALETTE[0], "alpha": 0.2, "label": f"{percent(confidence)} prediction limits"}
        failures.bar(year, years["upper"] - years["lower"], 1, years["lower"], linewidth=0, **band)
        failures.plot(year, years["failures"], "o-", color=PALETTE[0], markersize=4, label="This plan")
        cost.bar(year, years["unplanned_cost"], 0.7, color=PALETTE[5], label="The plan's failures")
        cost.bar(year, years["planned_cost"], 0.7, years["unplanned_cost"], color=PALETTE[2], label="Its renewals")
        oldest = years["oldest_planned_cost"] + years["oldest_unplanned_cost"]
        for label, style, colour, counts, costs in (
            ("Doing nothing", "s--", GUIDE, years["nothing_failures"], years["nothing_unplanned_cost"]),
            ("Oldest first", "^:", PALETTE[1], years["oldest_failures"], oldest),
        ):
            failures.plot(year, counts, style, color=colour, markersize=4, label=label)
            cost.plot(year, costs, style, color=colour, markersize=4)
        for axes, quantity in ((failures, "Failures in the year"), (cost, "Cost in the year")):
            axes.use_sticky_edges = False
            axes.set(xlabel="Year of the plan", ylabel=quantity, xlim=(0.4, len(years) + 0.6), ylim=(0, None))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
            _in_full(axes.yaxis)
        figure.legend(loc="outside lower center", ncols=3)

    return Chart("years", "Failures and cost by year", draw)


@picklable
def budget_chart(budgets: pd.DataFrame, years: int) -> Chart:
    def draw(figure: Figure) -> None:
        chosen, span = budgets[budgets["chosen"]], counted(years, "year")
        quantities = {"failures_avoided": f"Failures avoided in {span}", "saving": "Saving, after the renewals' cost"}
        for axes, (name, quantity) in zip(figure.subplots(1, 2), quantities.items(), strict=True):
            axes.plot(budgets["budget"], budgets[name], "o-", color=PALETTE[0], markersize=4)
            axes.plot(chosen["budget"], chosen[name], "D", color=PALETTE[1], markersize=8, label="This plan")
            axes.set(xlabel="Budget a year", ylabel=quantity, xlim=(0, None), ylim=(0, None))
            axes.locator_params(axis="x", nbins=4)
            _in_full(axes.xaxis, axes.yaxis)
        figure.axes[0].legend(loc="lower right")

    return Chart("budgets", "What a budget buys", draw)


def _in_full(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter(lambda value, _: number(value, 6))
