"""Checks on fitted distributions: residuals, the profile of a threshold, and several fits side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analytics.charts.chart import PALETTE, Chart, picklable
from analytics.charts.curves import add_legend, thinned
from analytics.charts.probability import FittedLine, Paper, Points, draw_paper
from analytics.columns import Floats
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3


class Panel(NamedTuple):
    title: str
    paper: Paper
    line: Callable[[], FittedLine]
    points: Callable[[], Points]


@picklable
def residual_chart(hazard: Callable[[Floats], Floats], points: Callable[[], Points]) -> Chart:
    """The residuals' own cumulative hazard follows the diagonal if the fitted `hazard` is right."""

    def draw(figure: Figure) -> None:
        axes, failures = figure.subplots(), points()
        fitted, seen = hazard(failures.age), -np.log1p(-failures.share)
        fitted, seen = fitted[np.isfinite(fitted)], seen[np.isfinite(fitted)]
        kept = thinned(fitted, seen) if len(seen) else np.arange(0)
        (dots,) = axes.plot(fitted[kept], seen[kept], "o", color=PALETTE[1], markersize=4.5 if len(kept) < 150 else 2.5)
        top = 1.05 * max(fitted.max(initial=0), seen.max(initial=0)) or 1.0
        (diagonal,) = axes.plot([0, top], [0, top], color=PALETTE[0], linewidth=1.4)
        axes.set(xlim=(0, top), ylim=(0, top))
        axes.set(xlabel="Cox-Snell residual (fitted cumulative hazard)", ylabel="Cumulative hazard of the residuals")
        add_legend(figure, [], [], None, [(dots, "Failures"), (diagonal, "Where a true model would put them")])
        if failures.note:
            figure.supxlabel(failures.note, fontsize=8.5)

    return Chart("residuals", "Cox-Snell residuals", draw)


@picklable
def profile_chart(
    curve: Callable[[], tuple[Floats, Floats]],
    peak: tuple[float, float],
    limits: tuple[float, ...],
    confidence: float,
    wording: Wording,
) -> Chart:
    """`limits` are those of the threshold."""

    def draw(figure: Figure) -> None:
        axes, (threshold, height) = figure.subplots(), curve()
        shown = np.isfinite(height)
        (line,) = axes.plot(threshold[shown], height[shown], color=PALETTE[0], linewidth=1.6)
        (dot,) = axes.plot(*peak, "o", color=PALETTE[1], clip_on=False, zorder=4)
        level = axes.axvspan(*limits, color=PALETTE[0], alpha=0.12, linewidth=0)
        fall = np.clip(peak[1] - np.interp(limits, threshold[shown], height[shown]).min(), 2.0, 6.0)
        axes.set(ylim=(peak[1] - 2 * fall, peak[1] + fall / 4))
        axes.set(xlabel=wording.label("Threshold"), ylabel="Profile log-likelihood")
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.xaxis.set_major_formatter(lambda value, _: number(value, 9))
        notes = [(line, "Best fit at each threshold"), (dot, "Estimate"), (level, f"{percent(confidence)} limits")]
        add_legend(figure, [], [], None, notes)

    return Chart("profile", "Profile likelihood of the threshold", draw)


def side_by_side(panels: Sequence[Panel], wording: Wording) -> Chart:
    columns, rows = min(len(panels), _COLUMNS), math.ceil(len(panels) / _COLUMNS)

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import MaxNLocator

        for place, panel in enumerate(panels):
            axes = figure.add_subplot(rows, columns, place + 1)
            notes = draw_paper(axes, panel.paper, panel.line(), panel.points(), wording, marks=11)
            axes.set_title(panel.title, fontsize=9.5, loc="left")
            axes.tick_params(labelsize=8)
            if panel.line().log_ages:
                low, high = axes.get_xlim()
                ticks = [tick for tick in axes.get_xticks() if low <= tick <= high]
                axes.set_xticks(ticks[:: math.ceil(len(ticks) / 5) or 1])
            else:
                axes.xaxis.set_major_locator(MaxNLocator(4))
            if place % columns:
                axes.set_ylabel("")
            if place + columns < len(panels):
                axes.set_xlabel("")
        figure.legend(*zip(*notes, strict=True), loc="outside upper left", ncols=len(notes), fontsize=9)

    return Chart("probability", "Probability plots, best fit first", draw, size=(10.0, 1.0 + 2.7 * rows))
