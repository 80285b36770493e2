"""A fitted life distribution: its line on probability paper, and its hazard."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from analytics.charts.chart import PALETTE, Chart, mark_log_axis, picklable
from analytics.charts.curves import add_legend, thinned
from analytics.columns import Floats
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROUND_SHARES = (0.5, 0.1, 0.9, 0.01, 0.99, 0.999, 0.9999, *(10.0**-n for n in range(3, 16)), 0.05, 0.02, 0.2, 0.3, 0.7)
_FINER_SHARES = (*(step * 10.0**-n for n in range(3, 9) for step in (5, 2)), 0.95, 0.8, 0.4, 0.6)
_LEAST_SHARE, _GREATEST_SHARE = 1e-15, 0.999

Paper = Callable[[Floats], Floats]


@dataclass(frozen=True)
class FittedLine:
    """An estimate and its limits at each age. `observed` is the range of ages that the data cover."""

    age: Floats
    value: Floats
    lower: Floats
    upper: Floats
    observed: tuple[float, float]
    confidence: float
    log_ages: bool = True


@dataclass(frozen=True)
class Points:
    age: Floats
    share: Floats
    note: str = ""


@picklable
def probability_chart(
    title: str, paper: Paper, line: Callable[[], FittedLine], points: Callable[[], Points], wording: Wording
) -> Chart:
    """`paper` turns a share failed into a height, in which the line is given. Both are worked out only when drawn."""

    def draw(figure: Figure) -> None:
        add_legend(figure, [], [], None, draw_paper(figure.subplots(), paper, line(), points(), wording))
        if points().note:
            figure.supxlabel(points().note, fontsize=8.5)

    return Chart("probability", title, draw, size=(8.0, 5.5))


def draw_paper(
    axes: Axes, paper: Paper, fitted: FittedLine, failures: Points, wording: Wording, marks: int = 24
) -> list[tuple[Artist, str]]:
    """Returns what the legend should explain. `marks` is the most labels that the axis of shares has room for."""
    heights = paper(failures.share)
    least, greatest = paper(np.array([_LEAST_SHARE, _GREATEST_SHARE]))
    guide = np.clip(fitted.upper if np.isnan(fitted.value).all() else fitted.value, least, greatest)
    guide = np.nan_to_num(guide, nan=heights.mean() if len(heights) else 0.0)
    if len(heights):
        # A steep line must not squeeze the points into a corner.
        guide = np.maximum(guide, heights.min() - 1.5)
    # Show the limits too, as far as they lie near the line.
    limits = np.clip([fitted.lower, fitted.upper], guide - 1, np.minimum(guide + 1.5, np.maximum(guide, greatest)))
    spanned = np.concatenate([heights, guide, limits[np.isfinite(limits)]])
    margin = max(0.04 * np.ptp(spanned), 0.2)
    bottom, top = spanned.min() - margin, spanned.max() + margin

    notes = _draw_line(axes, fitted, bottom - 1e3, top + 1e3, wording)
    if len(heights):
        kept = thinned(np.log(failures.age) if fitted.log_ages else failures.age, heights)
        size = 4.5 if len(kept) < 150 else 2.5
        (dots,) = axes.plot(failures.age[kept], heights[kept], "o", color=PALETTE[1], markersize=size, zorder=2)
        notes.insert(0, (dots, "Failures"))
    axes.set(ylim=(bottom, top), ylabel="Share failed")
    mark_shares(axes, paper, bottom, top, marks)
    return notes


@picklable
def hazard_chart(title: str, line: Callable[[], FittedLine], wording: Wording) -> Chart:
    def draw(figure: Figure) -> None:
        axes, fitted = figure.subplots(), line()
        guide = fitted.upper if np.isnan(fitted.value).all() else fitted.value
        # Before a threshold the hazard is 0, which a log axis cannot show.
        guide = np.clip(guide[guide > 0] if (guide > 0).any() else np.ones(1), 1e-200, 1e200)
        bottom, top = max(guide.min(), guide.max() * 1e-8) / 5, guide.max() * 5
        axes.set(yscale="log", ylim=(bottom, top), ylabel=wording.rate_label("Hazard"))
        mark_log_axis(axes.yaxis, bottom, top)
        add_legend(figure, [], [], None, _draw_line(axes, fitted, bottom * 1e-30, top * 1e30, wording))

    return Chart("hazard", title, draw)


def _draw_line(
    axes: Axes, line: FittedLine, floor: float, ceiling: float, wording: Wording
) -> list[tuple[Artist, str]]:
    """Infinite limits are drawn at `floor` and `ceiling`, out of sight."""
    axes.set(xscale="log" if line.log_ages else "linear", xlim=(line.age[0], line.age[-1]), xlabel=wording.label())
    if line.log_ages:
        mark_log_axis(axes.xaxis, line.age[0], line.age[-1])
    else:
        axes.xaxis.set_major_formatter(lambda value, _: number(value, 9))
    value, lower, upper = np.clip([line.value, line.lower, line.upper], floor, ceiling)
    band = axes.fill_between(line.age, lower, upper, color=PALETTE[0], alpha=0.17, linewidth=0)
    notes: list[tuple[Artist, str]] = []
    name = "Fit"
    if np.isnan(value).all():
        value, name = upper, "Upper limit"
    first, last = line.observed
    inside = (line.age >= first) & (line.age <= last)
    (solid,) = axes.plot(line.age[inside], value[inside], color=PALETTE[0], linewidth=1.6, zorder=3)
    for outside in (line.age <= first, line.age >= last):
        (dashed,) = axes.plot(line.age[outside], value[outside], "--", color=PALETTE[0], linewidth=1.2, zorder=3)
    notes += [(solid, name), (dashed, "Outside the ages observed"), (band, f"{percent(line.confidence)} limits")]
    return notes


def mark_shares(axes: Axes, paper: Paper, bottom: float, top: float, most: int) -> None:
    """The roundest shares first, then finer ones where there is room."""
    marks: dict[float, float] = {}
    for share in (*_ROUND_SHARES, *_FINER_SHARES):
        height = float(paper(np.array(share)))
        if bottom <= height <= top and all(abs(height - other) > (top - bottom) / most for other in marks.values()):
            marks[share] = height
    axes.set_yticks(list(marks.values()), [percent(share, 4) for share in marks])
