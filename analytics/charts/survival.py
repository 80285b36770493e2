"""Survival curves as steps, above a strip of the numbers at risk."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable, series_style
from analytics.columns import Floats, Indices
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LINES = 2 * len(PALETTE)
# More shaded limits than this hide one another.
MOST_SHADED = 4
_MOST_MARKS = 150
_GRID = 500
_LONGEST_NAME = 24


@dataclass(frozen=True)
class SurvivalLine:
    """`steps` has the columns of a Kaplan-Meier curve table; the curve starts from 1 at age `first_age`."""

    name: str
    first_age: float
    steps: pd.DataFrame
    at_risk: Callable[[Floats], Floats]
    limit_before_failure: Callable[[Floats], Floats]


@picklable
def survival_chart(
    lines: Sequence[SurvivalLine],
    wording: Wording,
    confidence: float,
    *,
    by: str | None,
    given: float | None,
    band: str,
) -> Chart:
    shown = lines[:MOST_LINES]
    strip_height = 0.22 * len(shown) + 0.1

    def draw(figure: Figure) -> None:
        axes, strip = figure.subplots(2, 1, height_ratios=[3.8, strip_height])
        shaded = len(shown) <= MOST_SHADED
        keys = [_draw_line(axes, line, series_style(index), shaded) for index, line in enumerate(shown)]
        axes.set_xlabel(wording.label())
        axes.set_ylabel("Surviving" if given is None else f"Surviving, of those past {wording.age(given)}")
        axes.set_xlim(left=min(line.first_age for line in shown))
        share_axis(axes)
        notes = _notes(confidence, band) if shaded else []
        add_legend(figure, keys if by else [], [line.name for line in lines], by, notes)
        _draw_strip(strip, axes, shown)

    return Chart("survival", "Survival curve (Kaplan-Meier)", draw, size=(8.0, 4.7 + strip_height))


def thinned(x: Floats, y: Floats) -> Indices:
    """The points of a monotone curve that can be told apart: the first and last in each cell of a fine grid."""
    moved = np.zeros(len(x) - 1, dtype=bool)
    for values in (x, y):
        moved |= np.diff(np.floor((values - values.min()) / (np.ptp(values) or 1.0) * _GRID)) != 0
    return np.flatnonzero(np.append(True, moved) | np.append(moved, True))


def share_axis(axes: Axes) -> None:
    """Percentages, over the range that the curves use: a fleet that keeps 99% must not look like a flat line."""
    from matplotlib.ticker import PercentFormatter

    bottom = max(axes.get_ylim()[0], 0.0)
    margin = 0.02 * (1 - bottom)
    axes.set_ylim(bottom - margin, 1 + margin)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))


def add_legend(
    figure: Figure, keys: Sequence[Artist], names: Sequence[str], by: str | None, notes: Sequence[tuple[Artist, str]]
) -> None:
    """Name the groups drawn beside the chart, and explain the other marks above it."""
    if keys:
        title = _short(by or "") + (f"\n(first {len(keys)} of {len(names)})" if len(names) > len(keys) else "")
        figure.legend(keys, [_short(name) for name in names[: len(keys)]], title=title, loc="outside right upper")
    if notes:
        marks, texts = zip(*notes, strict=True)
        figure.axes[0].legend(marks, texts, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(notes), fontsize=9)


def limits_note(confidence: float) -> tuple[Artist, str]:
    from matplotlib.patches import Patch

    return Patch(color=GUIDE, alpha=0.25, linewidth=0), f"{percent(confidence)} limits"


def _notes(confidence: float, band: str) -> list[tuple[Artist, str]]:
    from matplotlib.lines import Line2D

    edge = Line2D([], [], color=GUIDE, linestyle="--", linewidth=0.9)
    return [limits_note(confidence), *([(edge, f"{percent(confidence)} {band}")] if band else [])]


def _draw_line(axes: Axes, line: SurvivalLine, style: dict[str, Any], shaded: bool) -> Artist:
    steps, colour = line.steps, style["color"]
    kept = steps.iloc[thinned(steps["time"].to_numpy(), steps["survival"].to_numpy())]
    age = np.append(line.first_age, kept["time"])
    (key,) = axes.step(age, np.append(1.0, kept["survival"]), where="post", linewidth=1.6, **style)
    if not shaded:
        return key
    # Before the first failure the limit belongs to the stretch that ends at a row, not the one that follows it.
    lower = np.append(np.nan, kept["lower"])
    early = np.flatnonzero(np.append(1.0, kept["survival"])[:-1] == 1)
    lower[early] = line.limit_before_failure(age[early + 1])
    upper = np.append(1.0, kept["upper"].ffill().fillna(1.0))
    axes.fill_between(age, lower, upper, step="post", color=colour, alpha=0.17, linewidth=0)
    for edge in kept.columns.intersection(["band_lower", "band_upper"]):
        axes.step(kept["time"], kept[edge], where="post", color=colour, linestyle="--", linewidth=0.9)
    suspended = steps[steps["suspensions"] > 0]
    if len(suspended) <= _MOST_MARKS:
        axes.plot(suspended["time"], suspended["survival"], "|", color=colour, markersize=6)
    return key


def _draw_strip(strip: Axes, axes: Axes, lines: Sequence[SurvivalLine]) -> None:
    left, right = axes.get_xlim()
    ages = np.array([tick for tick in axes.get_xticks() if left <= tick <= right])
    for row, line in enumerate(lines):
        # At the age where a conditional curve starts, count those who go on from there.
        counts = line.at_risk(np.where(np.isclose(ages, line.first_age, rtol=1e-9, atol=0), ages * (1 + 1e-8), ages))
        for age, count in zip(ages, counts, strict=True):
            strip.text(age, row, number(count, 9), ha="center", va="center", fontsize=8.5)
    strip.set(xlim=(left, right), ylim=(len(lines) - 0.5, -0.5), xticks=[])
    strip.set_yticks(range(len(lines)), [_short(line.name) for line in lines], fontsize=8.5)
    for row, label in enumerate(strip.get_yticklabels()):
        label.set_color(series_style(row)["color"])
    strip.tick_params(length=0, pad=26)
    strip.set_title("Units at risk", loc="left", fontsize=9)
    strip.set_frame_on(False)
    strip.grid(False)


def _short(name: str) -> str:
    text = " ".join(name.split())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
