"""Life against a stress, and how a prediction depends on the law that relates them."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable, series_style
from analytics.charts.curves import add_legend, limits_note
from analytics.charts.forest import shortened
from analytics.charts.regression_paper import draw_units, log_scale
from analytics.columns import Flags, Floats
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The colour of the failures is left out.
_QUANTILE_COLOURS = (PALETTE[0], *PALETTE[2:])


@dataclass(frozen=True)
class LifeStress:
    """`curves` has the quantile of each share along `grid`. `seen` is the range of the units' `stress`."""

    grid: Floats
    curves: Mapping[float, Floats]
    seen: tuple[float, float]
    stress: Floats
    age: Floats
    failed: Flags
    inspected: Flags
    note: str


@picklable
def life_stress_chart(name: str, figures: Callable[[], LifeStress], wording: Wording) -> Chart:
    def draw(figure: Figure) -> None:
        axes, shown = figure.subplots(), figures()
        units = shown.stress, shown.age
        notes = draw_units(axes, shown.stress, np.log(shown.age), units, shown.failed, shown.inspected)
        (low, high), keys = shown.seen, []
        for colour, ages in zip(_QUANTILE_COLOURS, shown.curves.values(), strict=False):
            inside = (shown.grid >= low) & (shown.grid <= high)
            keys += axes.plot(shown.grid[inside], ages[inside], color=colour, linewidth=1.6)
            for outside in (shown.grid <= low, shown.grid >= high):
                (dashed,) = axes.plot(shown.grid[outside], ages[outside], "--", color=colour, linewidth=1.2)
        if shown.grid[0] < low or shown.grid[-1] > high:
            notes.append((dashed, "Extrapolated"))
        log_scale(axes, "y", np.concatenate([shown.age[shown.failed], *shown.curves.values()]), margin=1.5)
        axes.set(xlabel=shortened(name, 80), ylabel=wording.label())
        add_legend(figure, keys[::-1], [_b_life(share) for share in shown.curves][::-1], "Life", notes)
        figure.supxlabel(textwrap.fill(shown.note, 100, max_lines=2), fontsize=8.5)

    return Chart("life-stress", f"Life against {shortened(name)}", draw, size=(8.0, 5.0))


@picklable
def power_chart(
    table: pd.DataFrame, name: str, used: float, peak: tuple[float, float], fall: float, confidence: float
) -> Chart:
    """The limits of the power lie where the first distribution's curve is `fall` below its `peak`."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        keys, names, notes = _draw_distributions(axes, table, "log_likelihood", name, used)
        (dot,) = axes.plot(*peak, "o", color=PALETTE[0], clip_on=False, zorder=4)
        level = axes.axhline(peak[1] - fall, color=PALETTE[0], linestyle="--", linewidth=1)
        if np.isfinite(peak[1]):
            top = max(peak[1], table["log_likelihood"].max())
            bottom = max(min(table["log_likelihood"].min(), peak[1] - fall), peak[1] - 5 * fall)
            axes.set_ylim(bottom - fall / 5, top + fall / 5)
        axes.set_ylabel("Profile log-likelihood")
        axes.ticklabel_format(axis="y", useOffset=False)
        add_legend(
            figure, keys, names, "Distribution", [(dot, "Best"), (level, f"{percent(confidence)} limits"), *notes]
        )

    return Chart("boxcox", "Profile likelihood of the Box-Cox power", draw)


@picklable
def sensitivity_chart(
    table: pd.DataFrame, name: str, used: float, conditions: str, confidence: float, wording: Wording
) -> Chart:
    life = f"{_b_life(table['p'].iloc[0])} life"

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        shown = table.assign(**{column: table[column].clip(1e-100, 1e100) for column in ("time", "lower", "upper")})
        keys, names, notes = _draw_distributions(axes, shown, "time", name, used)
        own = shown[shown["distribution"] == names[0]]
        axes.fill_between(own["power"], own["lower"], own["upper"], color=PALETTE[0], alpha=0.17, linewidth=0)
        near = [own["lower"].clip(lower=own["time"] / 30), own["upper"].clip(upper=own["time"] * 30)]
        log_scale(axes, "y", np.concatenate([shown["time"], *near]), margin=1.1)
        axes.set_ylabel(wording.label(life))
        band, text = limits_note(confidence)
        add_legend(figure, keys, names, "Distribution", [(band, f"{text}, {names[0]}"), *notes])
        figure.supxlabel(textwrap.fill(f"For {conditions}", 100, max_lines=2), fontsize=8.5)

    return Chart("sensitivity", f"Sensitivity of the {life} to the law and the distribution", draw)


def _draw_distributions(
    axes: Axes, table: pd.DataFrame, column: str, name: str, used: float
) -> tuple[list[Artist], list[str], list[tuple[Artist, str]]]:
    names = list(table["distribution"].unique())
    keys: list[Artist] = []
    for index, distribution in enumerate(names):
        rows = table[table["distribution"] == distribution]
        keys += axes.plot(rows["power"], rows[column], linewidth=1.2 if index else 2.0, **series_style(index))
    mark = axes.axvline(used, color=GUIDE, linestyle=":", linewidth=1.4)
    axes.set_xlabel(f"Box-Cox power of {shortened(name)}")
    return keys, names, [(mark, "Power in the model")]


def _b_life(share: float) -> str:
    return f"B{number(100 * share, 6)}"
