"""Step curves with limits, in one panel or several: log-minus-log, incidence, hazard and survival by failure mode."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from analytics.charts.chart import GUIDE, Chart, picklable, series_style
from analytics.charts.curves import MOST_LINES, MOST_SHADED, add_legend, limits_note, thinned
from analytics.columns import Floats
from analytics.wording import Wording, number

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 6
Paper = Literal["share", "log"]


@dataclass(frozen=True)
class StepLine:
    """A curve that takes each value from its age on, up to `last_age`. `fitted` gives a smooth curve to go with it."""

    name: str
    time: Floats
    value: Floats
    lower: Floats
    upper: Floats
    last_age: float
    fitted: Callable[[Floats], Floats] | None = None

    def starting(self, age: float, value: float) -> StepLine:
        """With a first step, which has no limits."""
        time, values = np.append(age, self.time), np.append(value, self.value)
        return replace(
            self, time=time, value=values, lower=np.append(np.nan, self.lower), upper=np.append(np.nan, self.upper)
        )


@dataclass(frozen=True)
class Axis:
    """The upright axis. On log paper the axis of age is logarithmic too."""

    label: str
    paper: Paper


@picklable
def step_chart(
    name: str,
    title: str,
    panels: Callable[[], Mapping[str, Sequence[StepLine]]],
    count: int,
    axis: Axis,
    legend: str,
    wording: Wording,
    confidence: float,
) -> Chart:
    """`panels` gives the lines of each of `count` panels when they are drawn. All have lines of the same names."""
    shown = min(count, MOST_PANELS)
    columns = min(shown, 2)
    rows = -(-shown // columns)

    def draw(figure: Figure) -> None:
        from matplotlib.lines import Line2D

        content = list(panels().items())[:shown]
        for place, (heading, lines) in enumerate(content, 1):
            axes = figure.add_subplot(rows, columns, place)
            keys = _draw_panel(axes, lines, axis)
            axes.set_xlabel(wording.label())
            if (place - 1) % columns == 0:
                axes.set_ylabel(axis.label)
            axes.set_title(" ".join(heading.split())[:40], loc="left", fontsize=10)
        notes = [limits_note(confidence)] if len(lines) <= MOST_SHADED else []
        if any(line.fitted for _, drawn in content for line in drawn):
            notes.append((Line2D([], [], color=GUIDE, linestyle="--", linewidth=1), "Fitted distribution"))
        add_legend(figure, keys, [line.name for line in lines], legend, [])
        if notes:
            figure.legend(*zip(*notes, strict=True), loc="outside lower left", ncols=2, fontsize=9)

    part = f", first {shown} of {count} panels" if count > shown else ""
    return Chart(name, title + part, draw, size=(8.0 if shown == 1 else 9.0, 4.8 if rows == 1 else 3.0 * rows))


@picklable
def log_minus_log_chart(survival: Sequence[StepLine], by: str, wording: Wording, confidence: float) -> Chart:
    """Minus log survival on log paper: curves are parallel if hazards are proportional, and straight if Weibull."""

    def panels() -> dict[str, list[StepLine]]:
        with np.errstate(divide="ignore"):
            lines = [
                replace(line, value=-np.log(line.value), lower=-np.log(line.upper), upper=-np.log(line.lower))
                for line in survival
            ]
        return {"": lines}

    title = "Log-minus-log plot: parallel curves mean proportional hazards"
    return step_chart("log-minus-log", title, panels, 1, Axis("Minus log survival", "log"), by, wording, confidence)


def _draw_panel(axes: Axes, lines: Sequence[StepLine], axis: Axis) -> list[Artist]:
    from matplotlib.lines import Line2D
    from matplotlib.ticker import PercentFormatter

    styles = [series_style(index) for index in range(min(len(lines), MOST_LINES))]
    drawn = [
        _draw_line(axes, line, style, axis.paper, len(lines) <= MOST_SHADED)
        for line, style in zip(lines, styles, strict=False)
    ]
    if axis.paper == "share":
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    elif any(drawn):
        _log_paper(axes)
    else:
        axes.text(0.5, 0.5, "No failure can be shown on log scales", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    return [Line2D([], [], linewidth=1.6, **style) for style in styles]


def _log_paper(axes: Axes) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    axes.set(xscale="log", yscale="log")
    for scale, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if high < 5 * low:
            scale.set_major_locator(MaxNLocator(5))
        elif high < 200 * low:
            scale.set_major_locator(LogLocator(subs=(1, 2, 5)))
        scale.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        scale.set_minor_formatter(NullFormatter())


def _draw_line(axes: Axes, line: StepLine, style: dict[str, Any], paper: Paper, shaded: bool) -> bool:
    """Returns whether there was anything to draw."""
    logarithmic = paper == "log"
    visible = np.isfinite(line.value) & ((line.time > 0) & (line.value > 0) if logarithmic else True)
    if not (rows := np.flatnonzero(visible)).size:
        return False
    position = np.log if logarithmic else np.asarray
    rows = rows[thinned(position(line.time[rows]), position(line.value[rows]))]
    # Minus log survival leaves the paper where survival reaches 0.
    end = np.append(line.time, line.last_age)[rows[-1] + 1]
    age, rows = np.append(line.time[rows], end), np.append(rows, rows[-1])
    marker = "." if logarithmic and len(rows) < 30 else ""
    axes.step(age, line.value[rows], where="post", linewidth=1.6, marker=marker, markevery=slice(-1), **style)
    if shaded:
        lower, upper = (np.where(np.isfinite(edge[rows]), edge[rows], np.nan) for edge in (line.lower, line.upper))
        axes.fill_between(age, lower, upper, step="post", color=style["color"], alpha=0.17, linewidth=0)
    if line.fitted:
        grid = np.geomspace(age[0], age[-1], 60)
        fitted = line.fitted(grid)
        # Far from the steps, a poor fit would set the scale of the whole panel.
        near = (fitted > line.value[rows[0]] / 10) & (fitted < line.value[rows[-1]] * 10)
        axes.plot(grid[near], fitted[near], color=style["color"], linestyle="--", linewidth=1)
    return True
