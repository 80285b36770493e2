"""Availability by period, and Paretos of downtime and of cost."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.wording import number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 10
_MOST_TICKS = 8
_LONGEST_NAME = 22
_MEASURES = {"downtime_hours": ("Downtime, hours", PALETTE[1]), "cost": ("Known cost", PALETTE[4])}


@picklable
def availability_chart(periods: pd.DataFrame, overall: float, length: str) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.ticker import PercentFormatter

        axes, at = figure.subplots(), np.arange(len(periods))
        size = float(np.clip(300 / len(at), 2, 6))
        axes.plot(at, periods["availability"], "o-", color=PALETTE[0], markersize=size, linewidth=1, clip_on=False)
        axes.axhline(overall, color=GUIDE, linestyle="--", linewidth=1, label=f"Overall {availability_text(overall)}")
        ticks = at[:: -int(np.ceil(len(at) / _MOST_TICKS))]
        axes.set_xticks(ticks, periods["period"].iloc[ticks], fontsize=9)
        lowest = min(1 - 1.15 * (1 - periods["availability"].min()), 0.9999)
        axes.set(xlabel=length.capitalize(), ylabel="Availability", ylim=(max(lowest, 0), 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize=9, borderaxespad=0.1)

    return Chart("availability", f"Availability by {length}", draw, size=(8.0, 3.2))


def availability_text(share: float) -> str:
    """With the digits that tell 99.95% from 99.99%, and either from 100%."""
    decimals = int(np.clip(1 - np.floor(np.log10(100 * (1 - share))), 1, 8)) if share < 1 else 0
    return f"{share:.{decimals}%}"


@picklable
def loss_chart(tables: Mapping[str, pd.DataFrame]) -> Chart:
    """`tables` go by the column that names their rows. Each has a row of panels, with one for each known measure."""
    measures = [name for name in _MEASURES if any((rows[name] > 0).any() for rows in tables.values())]
    heights = [1.8 + min(len(rows), _MOST_BARS) for rows in tables.values()]

    def draw(figure: Figure) -> None:
        grid = figure.subplots(len(tables), len(measures), squeeze=False, height_ratios=heights)
        for panels, (by, rows) in zip(grid, tables.items(), strict=True):
            for axes, measure in zip(panels, measures, strict=True):
                _draw_pareto(axes, rows.set_index(by)[measure], by, *_MEASURES[measure])

    what = " and ".join("downtime" if name == "downtime_hours" else name for name in measures).capitalize()
    return Chart("losses", f"{what} by {' and '.join(tables)}", draw, size=(8.0, 0.5 + 0.3 * sum(heights)))


def _draw_pareto(axes: Axes, amounts: pd.Series, by: str, label: str, colour: str) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    amounts = amounts[amounts.fillna(0) != 0].sort_values(ascending=False, kind="stable")
    if len(amounts) > _MOST_BARS:
        rest = amounts.iloc[_MOST_BARS - 1 :]
        amounts = pd.concat([amounts.iloc[: _MOST_BARS - 1], pd.Series({f"{len(rest):,} others": rest.sum()})])
    at, running = np.arange(len(amounts)), amounts.cumsum() / (amounts.sum() or np.nan)
    notes = [f"{number(each)} ({percent(share, 2)})" for each, share in zip(amounts, running.fillna(0), strict=True)]
    axes.bar_label(axes.barh(at, amounts.to_numpy(float), color=colour), notes, padding=3, fontsize=8)
    names = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in amounts.index]
    axes.set_yticks(at, names, fontsize=9)
    axes.set(xlabel=f"{label} (cumulative share)", ylabel=by.capitalize(), ylim=(max(len(at), 1) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    axes.margins(x=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
