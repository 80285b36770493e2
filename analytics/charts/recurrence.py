"""Mean cumulative functions, their differences, and the event plot of the units behind them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, Chart, picklable, series_style
from analytics.charts.curves import MOST_LINES, MOST_SHADED, add_legend, limits_note
from analytics.charts.forest import shortened
from analytics.wording import Wording

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_UNITS = 50
_AGE_CELLS = 120


@picklable
def mcf_chart(
    curve: Callable[[str], pd.DataFrame],
    names: Sequence[str],
    measure: str,
    wording: Wording,
    by: str | None,
    confidence: float,
) -> Chart:
    """`curve` gives a group's time, at_risk, mcf, lower and upper."""

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import MaxNLocator

        axes, below = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
        curves = [curve(name) for name in names[:MOST_LINES]]
        keys = _draw_curves(axes, curves, "mcf", 0)
        for index, rows in enumerate(curves):
            below.step(rows["time"], rows["at_risk"], where="pre", linewidth=1.2, **series_style(index))
        axes.set_ylabel(f"Cumulative {measure} per unit")
        below.set(xlabel=wording.label(), ylabel="Units\nobserved", ylim=(0, None), xlim=(0, None))
        below.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        add_legend(figure, keys if by else [], names, by, [limits_note(confidence)] * (len(keys) <= MOST_SHADED))

    return Chart("mcf", f"Mean cumulative {measure}", draw, size=(8.0, 5.4))


@picklable
def difference_chart(
    differences: Callable[[int], Mapping[str, pd.DataFrame]],
    names: Sequence[str],
    measure: str,
    wording: Wording,
    by: str | None,
    confidence: float,
) -> Chart:
    """`differences` gives time, difference, lower and upper, against the first group, for so many groups."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        keys = _draw_curves(axes, list(differences(MOST_LINES).values()), "difference", 1)
        axes.axhline(0, color=GUIDE, linewidth=1)
        axes.set(
            xlabel=wording.label(), ylabel=f"{measure.capitalize()} per unit, less group {shortened(names[0], 20)}"
        )
        add_legend(figure, keys, names[1:], by, [limits_note(confidence)] * (len(keys) <= MOST_SHADED))

    return Chart("difference", "Difference from the first group, over the ages that both share", draw)


def _draw_curves(axes: Axes, curves: Sequence[pd.DataFrame], column: str, first_style: int) -> list[Artist]:
    keys: list[Artist] = []
    for index, rows in enumerate(curves, first_style):
        style = series_style(index)
        keys += axes.step(rows["time"], rows[column], where="post", linewidth=1.6, **style)
        if len(curves) <= MOST_SHADED:
            axes.fill_between(
                rows["time"], rows["lower"], rows["upper"], step="post", color=style["color"], alpha=0.17, linewidth=0
            )
    return keys


@picklable
def event_chart(
    histories: Callable[[], pd.DataFrame], units: Sequence[str], groups: Sequence[str], wording: Wording, by: str | None
) -> Chart:
    """`histories` has unit, start, stop, failures and group, in order of unit and age."""
    shown = min(len(units), MOST_UNITS)

    def draw(figure: Figure) -> None:
        from matplotlib.lines import Line2D

        axes, rows = figure.subplots(), histories()
        order = rows.groupby("unit").agg(group=("group", "first"), stop=("stop", "last")).sort_values(["group", "stop"])
        chosen = order.index[np.linspace(0, len(units) - 1, shown).round().astype(int)]
        rows = rows.assign(place=chosen.get_indexer(pd.Index(rows["unit"]))).query("place >= 0")
        styles = [series_style(index) for index in range(min(len(groups), MOST_LINES))]
        for group, own in rows.groupby(rows["group"].clip(upper=MOST_LINES)):
            style = dict(enumerate(styles)).get(group, {"color": GUIDE})
            opens = (own["start"] != own["stop"].shift()) | (own["unit"] != own["unit"].shift())
            closes = opens.shift(-1, fill_value=True)
            axes.hlines(own["place"][opens], own["start"][opens], own["stop"][closes], linewidth=1.2, **style)
        notes = [(Line2D([], [], color=GUIDE, linewidth=1.2), "Observed"), *_draw_failures(axes, rows)]
        axes.set_yticks(range(shown), [shortened(units[unit], 24) for unit in chosen], fontsize=8)
        axes.set(xlabel=wording.label(), ylim=(shown - 0.3, -0.7), xlim=(0, None))
        axes.set_ylabel("Unit" if shown == len(units) else f"{shown} of {len(units):,} units, evenly spread by age")
        axes.grid(False, axis="y")
        add_legend(figure, [Line2D([], [], **style) for style in styles] if by else [], groups, by, notes)

    height = max(2.6, 1.3 + 0.15 * shown, 0.8 + 0.24 * min(len(groups), MOST_LINES))
    return Chart("events", "Failures and observation of each unit", draw, size=(8.0, height))


def _draw_failures(axes: Axes, rows: pd.DataFrame) -> list[tuple[Artist, str]]:
    """Failures too close to be told apart share one mark."""
    cell = (rows["stop"] / (rows["stop"].max() or 1.0) * _AGE_CELLS).round().rename("cell")
    failed = rows.assign(cell=cell)[rows["failures"] > 0]
    marks = failed.groupby(["place", "cell"], as_index=False).agg(stop=("stop", "mean"), failures=("failures", "sum"))
    notes: list[tuple[Artist, str]] = []
    for kind, marker, text in ((marks["failures"] == 1, "x", "Failure"), (marks["failures"] > 1, "o", "Several")):
        if kind.any():
            (dots,) = axes.plot(marks["stop"][kind], marks["place"][kind], marker, color="black", ms=4, clip_on=False)
            notes.append((dots, text))
    return notes
