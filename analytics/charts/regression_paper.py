"""A regression on probability paper: groups of units against their fitted lines, and the residuals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, mark_log_axis, picklable, series_style
from analytics.charts.curves import add_legend, thinned
from analytics.charts.probability import Paper, Points, mark_shares
from analytics.charts.residuals import distinguishable
from analytics.columns import Flags, Floats
from analytics.wording import Wording

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^v<>"
_MOST_MARKS = 120


@dataclass(frozen=True)
class PaperGroup:
    """`fitted` gives the share failed by each age, and is None if the model has no estimate for the group."""

    points: Points
    fitted: Callable[[Floats], Floats] | None
    last_age: float


@picklable
def grouped_paper(
    title: str, paper: Paper, groups: Callable[[], tuple[str, list[str], list[PaperGroup]]], wording: Wording
) -> Chart:
    """`groups` gives a heading, the names of all groups, and those of them to draw."""

    def draw(figure: Figure) -> None:
        from matplotlib.lines import Line2D

        axes, (heading, names, drawn) = figure.subplots(), groups()
        ages = np.concatenate([*(group.points.age for group in drawn), [group.last_age for group in drawn]])
        shares = np.concatenate([group.points.share for group in drawn])
        margin = min(0.06 * np.ptp(np.log(ages)), 2.0) + 0.05
        grid = np.geomspace(ages.min() / np.exp(margin), ages.max() * np.exp(margin), 60)
        keys = [_draw_group(axes, paper, group, grid, index) for index, group in enumerate(drawn)]
        log_scale(axes, "x", grid[[0, -1]])
        _share_scale(axes, paper, paper(shares if len(shares) else np.array([0.01, 0.9])))
        axes.set_xlabel(wording.label())
        notes = [
            (Line2D([], [], color=GUIDE, marker="o", markersize=4, linestyle=""), "Failures"),
            (Line2D([], [], color=GUIDE), "Regression model"),
        ]
        add_legend(figure, keys, names, heading, notes)
        if note := next((group.points.note for group in drawn if group.points.note), ""):
            figure.supxlabel(note, fontsize=8.5, wrap=True)

    return Chart("probability", title, draw, size=(8.0, 5.5))


@picklable
def residual_paper(paper: Paper, points: Callable[[], Points]) -> Chart:
    """The ages of `points` are the exponentials of the standardised residuals."""

    def draw(figure: Figure) -> None:
        axes, failures = figure.subplots(), points()
        z, heights = np.log(failures.age), paper(failures.share)
        kept = thinned(z, heights) if len(z) else np.arange(0)
        (dots,) = axes.plot(z[kept], heights[kept], "o", color=PALETTE[1], markersize=4.5 if len(kept) < 150 else 2.5)
        spanned = np.concatenate([z, heights]) if len(z) else np.array([-3.0, 1.0])
        ends = [spanned.min(), spanned.max()]
        (diagonal,) = axes.plot(ends, ends, color=PALETTE[0], linewidth=1.4)
        _share_scale(axes, paper, heights if len(z) else spanned)
        axes.set(xlabel="Standardised residual, (log age - mu) / sigma", ylabel="Share of residuals below")
        add_legend(figure, [], [], None, [(dots, "Failures"), (diagonal, "If the model holds")])
        figure.supxlabel(failures.note, fontsize=8.5, wrap=True)

    return Chart("residual-probability", "Probability plot of the residuals", draw, size=(8.0, 5.0))


@picklable
def standardised_chart(residuals: pd.DataFrame, inspected: Flags, wording: Wording) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        fitted, z = residuals["fitted"].clip(1e-100, 1e100).to_numpy(), residuals["standardised"].to_numpy()
        notes = draw_units(axes, np.log(fitted), z, (fitted, z), residuals["event"].to_numpy() == 1, inspected)
        axes.axhline(0, color=GUIDE, linewidth=0.9)
        log_scale(axes, "x", fitted, margin=1.15)
        axes.set(xlabel=wording.label("Fitted life"), ylabel="Standardised residual")
        add_legend(figure, [], [], None, notes)

    return Chart("residuals", "Residuals against fitted life", draw)


def draw_units(
    axes: Axes, across: Floats, up: Floats, at: tuple[Floats, Floats], failed: Flags, inspected: Flags
) -> list[tuple[Artist, str]]:
    """Marks at `at`, thinned by their places on the page. A triangle points to where the failure lies."""
    kinds = (
        ("Suspended", ~failed, "^", GUIDE, "none"),
        ("Failed", failed & ~inspected, "o", PALETTE[1], PALETTE[1]),
        ("Found failed", inspected, "v", PALETTE[1], "none"),
    )
    notes: list[tuple[Artist, str]] = []
    for name, chosen, marker, edge, face in kinds:
        if len(rows := np.flatnonzero(chosen)):
            rows = rows[distinguishable(across[rows], up[rows])]
            size = 5 if len(failed) < 300 else 3
            (marks,) = axes.plot(at[0][rows], at[1][rows], marker, color=edge, mfc=face, markersize=size, alpha=0.7)
            notes.append((marks, name))
    return notes


def log_scale(axes: Axes, side: str, values: Floats, margin: float = 1.0) -> None:
    """Make the axis "x" or "y" logarithmic, over the values that it can show."""
    shown = np.clip(values[np.isfinite(values) & (values > 0)], 1e-100, 1e100)
    low, high = (shown.min() / margin, shown.max() * margin) if len(shown) else (1.0, 10.0)
    axes.set(**{f"{side}lim": (low, max(high, low * 1.001))})
    axes.set(**{f"{side}scale": "log"})
    mark_log_axis(axes.xaxis if side == "x" else axes.yaxis, low, high)


def _draw_group(axes: Axes, paper: Paper, group: PaperGroup, grid: Floats, index: int) -> Artist:
    from matplotlib.lines import Line2D

    style, marker = series_style(index), _MARKERS[index % len(_MARKERS)]
    marks: dict[str, Any] = {
        "marker": marker,
        "markersize": 4,
        "markerfacecolor": style["color"] if index < len(PALETTE) else "none",
    }
    if len(group.points.age):
        ages, heights = group.points.age, paper(group.points.share)
        kept = thinned(np.log(ages), heights)
        if len(kept) > _MOST_MARKS:
            kept = kept[np.linspace(0, len(kept) - 1, _MOST_MARKS).astype(int)]
        axes.plot(ages[kept], heights[kept], color=style["color"], linestyle="", alpha=0.8, **marks)
    if group.fitted:
        shares = group.fitted(grid)
        axes.plot(grid, paper(np.where((shares > 0) & (shares < 1 - 1e-12), shares, np.nan)), linewidth=1.3, **style)
    return Line2D([], [], **style, **marks)


def _share_scale(axes: Axes, paper: Paper, heights: Floats) -> None:
    margin = max(0.08 * np.ptp(heights), 0.4)
    bottom, top = heights.min() - margin, heights.max() + margin
    axes.set(ylim=(bottom, top), ylabel="Share failed")
    mark_shares(axes, paper, bottom, top, 22)
