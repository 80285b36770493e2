"""Survival against age, as Kaplan-Meier, Turnbull and the life table estimate it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.charts.chart import GUIDE, Chart, picklable, series_style
from analytics.charts.curves import MOST_LINES, MOST_SHADED, add_legend, limits_note, share_axis, short_name, thinned
from analytics.columns import Floats
from analytics.wording import Wording, number, percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKS = 150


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
    strip.set_yticks(range(len(lines)), [short_name(line.name) for line in lines], fontsize=8.5)
    for row, label in enumerate(strip.get_yticklabels()):
        label.set_color(series_style(row)["color"])
    strip.tick_params(length=0, pad=26)
    strip.set_title("Units at risk", loc="left", fontsize=9)
    strip.set_frame_on(False)
    strip.grid(False)


@dataclass(frozen=True)
class TurnbullLine:
    """`steps` and `readings` have the columns of the method's `curve` and `at` tables."""

    name: str
    first_age: float
    last_age: float
    steps: pd.DataFrame
    readings: pd.DataFrame


@picklable
def turnbull_chart(
    lines: Sequence[TurnbullLine], wording: Wording, confidence: float, *, by: str | None, given: float | None
) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        axes, shown = figure.subplots(), lines[:MOST_LINES]
        keys = [_draw_turnbull(axes, line, series_style(index)) for index, line in enumerate(shown)]
        notes: list[tuple[Artist, str]] = [(Patch(color=GUIDE, alpha=0.3, linewidth=0), "Curve not determined")]
        if len(shown) <= MOST_SHADED:
            nudge = 0.005 * (max(line.last_age for line in shown) - min(line.first_age for line in shown))
            for index, line in enumerate(shown):
                # Side by side, or one group's bar would hide another's.
                age = line.readings["time"] + nudge * (index - (len(shown) - 1) / 2)
                limits, colour = line.readings[["lower", "upper"]].to_numpy().T, series_style(index)["color"]
                axes.plot([age, age], limits, color=colour, marker="_", linewidth=0.9)
            bar = Line2D([], [], color=GUIDE, marker="|", markersize=11, linestyle="")
            notes.append((bar, f"{percent(confidence)} limits"))
        of_whom = "" if given is None else f", of those past {wording.age(given)}"
        axes.set(xlabel=wording.label(), ylabel=f"Surviving{of_whom}")
        axes.set_xlim(left=min(line.first_age for line in shown))
        share_axis(axes)
        add_legend(figure, keys if by else [], [line.name for line in lines], by, notes)

    return Chart("survival", "Survival curve (Turnbull)", draw)


def _draw_turnbull(axes: Axes, line: TurnbullLine, style: dict[str, Any]) -> Artist:
    """The highest of the best curves falls at the end of each stretch, and the lowest at its start."""
    steps = line.steps
    age = np.concatenate([[line.first_age], steps[["start", "stop"]].to_numpy().ravel(), [line.last_age]])
    highest, lowest = (np.repeat(np.append(1.0, steps[name]), 2) for name in ("survival_max", "survival_min"))
    lowest = np.append(lowest[1:], lowest[-1])
    kept = np.union1d(thinned(age, highest), thinned(age, lowest))
    age, highest, lowest = age[kept], highest[kept], lowest[kept]
    axes.fill_between(age, lowest, highest, step="post", color=style["color"], alpha=0.22, linewidth=0)
    for edge in (highest, lowest):
        axes.step(age, edge, where="post", linewidth=0.6, **style)
    known = np.repeat(np.where(highest == lowest, highest, np.nan), 2)[:-2]
    (key,) = axes.plot(np.repeat(age, 2)[1:-1], known, linewidth=1.8, **style)
    return key


@picklable
def life_table_chart(
    frames: Mapping[str, pd.DataFrame],
    first_ages: Mapping[str, float],
    wording: Wording,
    confidence: float,
    by: str | None,
) -> Chart:
    def draw(figure: Figure) -> None:
        above, below = figure.subplots(2, 1, sharex=True)
        shaded = len(frames) <= MOST_SHADED
        keys, hollow = [], []
        for index, (name, frame) in enumerate(islice(frames.items(), MOST_LINES)):
            rows, style = frame[frame["survival"].notna()], series_style(index)
            age = np.append(first_ages[name], rows["stop"])
            survival, lower, upper = (np.append(1.0, rows[column]) for column in ("survival", "lower", "upper"))
            keys += above.plot(age, survival, marker="o", markersize=3, **style)
            if (beyond := rows[rows["extrapolated"]]).size:
                hollow = above.plot(beyond["stop"], beyond["survival"], "o", color=style["color"], mfc="white")
            # Each interval's level is drawn at both of its ends.
            ends = np.repeat(age, 2)[1:-1]
            hazard, low, high = (np.repeat(rows[f"hazard{part}"].to_numpy(), 2) for part in ("", "_lower", "_upper"))
            below.plot(ends, hazard, **style)
            if shaded:
                above.fill_between(age, lower, upper, color=style["color"], alpha=0.17, linewidth=0)
                below.fill_between(ends, low, high, color=style["color"], alpha=0.17, linewidth=0)
        above.set_ylabel("Surviving")
        share_axis(above)
        below.set(xlabel=wording.label(), ylabel=wording.rate_label("Hazard"))
        below.set_xlim(left=min(first_ages.values()))
        # The limits of one sparse interval must not flatten all the others.
        highest = max(np.nanmax(line.get_ydata(), initial=0) for line in below.lines)
        below.set_ylim(0, min(below.get_ylim()[1], 2.5 * highest or np.inf))
        notes = [limits_note(confidence)] if shaded else []
        notes += [(mark, "Past the last age observed") for mark in hollow]
        add_legend(figure, keys if by else [], list(frames), by, notes)

    return Chart("life-table", "Survival and hazard by interval of age", draw, size=(8.0, 6.0))
