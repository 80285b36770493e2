"""Diagnostic charts of a Poisson process: the Q-Q plot, and units side by side."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.forest import shortened
from analytics.charts.intensity import legend_above
from analytics.wording import Wording, p_value, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure


@picklable
def quantile_chart(points: Callable[[], pd.DataFrame], wording: Wording) -> Chart:
    """`points` has observed and fitted ages, and the shares of expected failures with the share of failures reached."""

    def draw(figure: Figure) -> None:
        (ages, shares), rows = figure.subplots(1, 2), points()
        ends = np.array([rows[["observed", "fitted"]].min(axis=None), rows[["observed", "fitted"]].max(axis=None)])
        (line,) = ages.plot(ends, ends, color=GUIDE, linewidth=1)
        (dots,) = ages.plot(rows["fitted"], rows["observed"], "o", markersize=3.5, color=PALETTE[0])
        ages.set(xlabel=wording.label("Age expected from the model"), ylabel=wording.label("Age at failure"))
        ages.locator_params(nbins=5)
        legend_above(ages, {"Failures": dots, "Perfect fit": line})
        shares.plot([0, 1], [0, 1], color=GUIDE, linewidth=1)
        shares.step([0, *rows["share"], 1], [0, *rows["reached"], 1], where="post", color=PALETTE[0])
        shares.set(xlabel="Share of the unit's expected failures passed", ylabel="Share of failures seen")

    return Chart("q-q", "Ages at failure against the model", draw, size=(8.0, 4.2))


@picklable
def side_by_side_chart(
    name: str, title: str, rows: pd.DataFrame, compared: int, label: str, confidence: float
) -> Chart:
    """`rows` has unit, estimate, lower, upper, rest and p. An arrow marks a value beyond the axis."""

    def draw(figure: Figure) -> None:
        axes, place = figure.subplots(), np.arange(len(rows))
        left, right = _range(rows)
        shown = rows[["estimate", "lower", "upper", "rest"]].clip(left, right)
        colour = np.where(rows["p"] < 1 - confidence, PALETTE[1], PALETTE[0])
        axes.hlines(place, shown["lower"], shown["upper"], colors=list(colour), linewidth=1.4)
        own_values = rows[["estimate", "lower", "upper"]]
        for marker, edge, outside in (("<", left, own_values < left), (">", right, own_values > right)):
            beyond = outside.any(axis=1).to_numpy()
            axes.scatter(np.full(beyond.sum(), edge), place[beyond], marker=marker, c=list(colour[beyond]), s=22)
        inside = rows[["estimate", "rest"]].where(shown[["estimate", "rest"]] == rows[["estimate", "rest"]])
        axes.scatter(inside["estimate"], place, marker="D", c=list(colour), s=22, zorder=3)
        (own,) = axes.plot([], [], marker="D", markersize=5, color=PALETTE[0])
        (rest,) = axes.plot(inside["rest"], place, "s", markerfacecolor="none", color=GUIDE)
        axes.set_yticks(place, [shortened(unit) for unit in rows["unit"]], fontsize=9)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_xlim(left - 0.03 * (right - left), right + 0.03 * (right - left))
        axes.ticklabel_format(axis="x", scilimits=(-3, 4))
        axes.set_xlabel(label)
        axes.set_ylabel("Unit" if compared == len(rows) else f"The {len(rows)} most unusual of {compared:,} units")
        tests = axes.secondary_yaxis("right")
        tests.set_yticks(place, [p_value(p) for p in rows["p"]], fontsize=9)
        tests.set_ylabel("Against the rest (Bonferroni)")
        entries: dict[str, Artist] = {f"This unit, with {percent(confidence)} limits": own, "All other units": rest}
        legend_above(axes, entries)

    return Chart(name, f"{title} against the rest", draw, size=(8.0, max(3.0, 1.4 + 0.22 * len(rows))))


def _range(rows: pd.DataFrame) -> tuple[float, float]:
    """Wide enough for most values: a unit with one failure may have limits far beyond all the others."""
    values = rows[["estimate", "lower", "upper", "rest"]].to_numpy().ravel()
    unbounded, values = np.isposinf(values).any(), values[np.abs(values) < 1e200]
    if not values.size:
        return -1.0, 1.0
    low, high = np.quantile(values, [0.15, 0.85])
    left, right = max(values.min(), low - 2 * (high - low)), min(values.max(), high + 2 * (high - low))
    if unbounded:
        right = max(right, -left)
    margin = 0.0 if right - left > 1e-9 * abs(right) else abs(right) or 1.0
    return float(left - margin), float(right + margin)
