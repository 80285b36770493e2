"""A forest plot: hazard ratios and their limits on a log scale, with the figures beside them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.wording import number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 120
_ROW_HEIGHT = 0.2
_LONGEST_NAME = 38
# One wild limit must not squeeze the other rows into a line: beyond this factor, a limit ends in an arrow.
_REACH = 1000.0


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    """Cut from the middle: the levels of a factor differ at the end."""
    text = " ".join(name.split())
    return text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-(longest // 2) :]}"


@picklable
def forest_chart(
    parameters: pd.DataFrame,
    groups: Sequence[str],
    references: Mapping[str, str],
    confidence: float,
    ratio: str = "Hazard ratio",
) -> Chart:
    """`groups` names the term of each row; `references` names the reference level of the terms that have one.

    `ratio` says what the column `hazard_ratio` holds.
    """
    rows = parameters.assign(group=list(groups), is_reference=False)
    title = f"{ratio}s"
    if len(rows) > MOST_ROWS:
        rows = rows.loc[rows["z"].abs().fillna(0).nlargest(MOST_ROWS).index].sort_index()
        title += f": the {MOST_ROWS} clearest of {len(parameters)}"
    firsts = rows[~rows["group"].duplicated() & rows["group"].isin(references)]
    added = firsts[["group"]].assign(term=firsts["group"].map(references), is_reference=True)
    rows = pd.concat([added, rows]).sort_index(kind="stable").reset_index(drop=True) if len(added) else rows

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        _draw_estimates(axes, rows.reset_index(drop=True))
        _draw_names(axes, rows, confidence)
        axes.set_xlabel(f"{ratio} (log scale): above 1 fails sooner")

    return Chart("forest", title, draw, size=(8.0, 1.3 + _ROW_HEIGHT * max(len(rows), 3)))


def _draw_estimates(axes: Axes, rows: pd.DataFrame) -> None:
    from matplotlib.ticker import NullLocator

    ratio, lower, upper = (rows[name].clip(1e-12, 1e12) for name in ("hazard_ratio", "lower", "upper"))
    least, most = np.nanmin([1.0, *ratio]), np.nanmax([1.0, *ratio])
    left = np.nanmin([least, *lower.clip(lower=min(least / 3, 1 / _REACH))])
    right = np.nanmax([most, *upper.clip(upper=max(most * 3, _REACH))])
    margin = (right / left) ** 0.04 if right / left > 1 + 1e-9 else 2.0
    axes.set_xscale("log")
    axes.set_xlim(left / margin, right * margin)
    ticks = _ticks(left / margin, right * margin)
    axes.set_xticks(ticks, [number(tick, 12) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.tick_params(axis="x", labeltop=len(rows) > 25, labelsize=9)
    axes.axvline(1, color="black", linewidth=0.8)

    place, colour = rows.index.to_numpy(), PALETTE[0]
    axes.hlines(place, lower.clip(lower=left), upper.clip(upper=right), color=colour, linewidth=1.5)
    axes.plot(ratio, place, "o", color=colour, markersize=4.5)
    for shown, position, marker in ((rows["lower"] < left, left, "<"), (rows["upper"] > right, right, ">")):
        axes.plot(np.full(shown.sum(), position), place[shown], marker, color=colour, markersize=5)
    references = place[rows["is_reference"]]
    axes.plot(np.ones(len(references)), references, "o", color=GUIDE, markerfacecolor="white", markersize=4.5)


def _ticks(left: float, right: float) -> list[float]:
    """Round numbers, always with 1 among them."""
    from matplotlib.ticker import MaxNLocator

    decades = math.log10(right / left)
    if decades < 0.8:
        ticks = list(1 + np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(left - 1, right - 1)))
    else:
        stride = math.ceil(decades / 5)
        mantissas = (1, 2, 5) if decades < 2.8 else (1,)
        ticks = [mantissa * 10.0 ** (stride * power) for power in range(-13, 14) for mantissa in mantissas]
    return [tick for tick in ticks if left <= tick <= right]


def _draw_names(axes: Axes, rows: pd.DataFrame, confidence: float) -> None:
    places = np.arange(len(rows))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.set_yticks(places, [shortened(name) for name in rows["term"]], fontsize=9)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    for _, band in list(pd.Series(places).groupby(rows["group"].to_numpy(), sort=False))[1::2]:
        axes.axhspan(band.min() - 0.5, band.max() + 0.5, color=GUIDE, alpha=0.09, linewidth=0)
    figures = axes.secondary_yaxis("right")
    texts = [_figures(row, confidence) for _, row in rows.iterrows()]
    figures.set_yticks(places, texts, fontsize=9)
    figures.tick_params(length=0, pad=12)
    figures.spines["right"].set_visible(False)
    heading = f"Ratio ({percent(confidence)} limits)"
    axes.annotate(
        heading, (1, 1), (12, 6), xycoords="axes fraction", textcoords="offset points", fontsize=9, weight="bold"
    )


def _figures(row: pd.Series, confidence: float) -> str:
    if row["is_reference"]:
        return "reference"
    if math.isnan(row["estimate"]):
        return "no finite estimate"
    ratio, lower, upper = ratio_texts(row, confidence)
    return ratio if math.isnan(row["se"]) else f"{ratio} ({lower} to {upper})"


def ratio_texts(row: pd.Series, confidence: float) -> list[str]:
    """A hazard ratio and its limits, whatever the covariate's unit: even 1.0002 and exp(5,000) can be read.

    The limits are Wald's, unless the row has `log_lower` and `log_upper`.
    """
    margin = ndtri((1 + confidence) / 2) * row["se"]
    logs = [
        row["estimate"],
        row.get("log_lower", row["estimate"] - margin),
        row.get("log_upper", row["estimate"] + margin),
    ]
    if all(abs(log) < 700 for log in logs):
        for digits in range(3, 9):
            texts = [number(math.exp(log), digits) for log in logs]
            # A limit that is rounded to 1 would hide on which side of 1 it lies.
            if len(set(texts)) == 3 and "1" not in texts[1:]:
                return texts
    return [f"exp({number(log, 3)})" for log in logs]
