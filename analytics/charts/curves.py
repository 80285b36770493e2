"""What charts of curves share: thinning of points, an axis of percentages, and the legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from analytics.charts.chart import GUIDE, PALETTE
from analytics.columns import Floats, Indices
from analytics.wording import percent

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LINES = 2 * len(PALETTE)
# More shaded limits than this hide one another.
MOST_SHADED = 4
_GRID = 500
_LONGEST_NAME = 24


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
        title = short_name(by or "") + (f"\n(first {len(keys)} of {len(names)})" if len(names) > len(keys) else "")
        figure.legend(keys, [short_name(name) for name in names[: len(keys)]], title=title, loc="outside right upper")
    if notes:
        marks, texts = zip(*notes, strict=True)
        figure.axes[0].legend(marks, texts, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(notes), fontsize=9)


def limits_note(confidence: float) -> tuple[Artist, str]:
    from matplotlib.patches import Patch

    return Patch(color=GUIDE, alpha=0.25, linewidth=0), f"{percent(confidence)} limits"


def short_name(name: str) -> str:
    text = " ".join(name.split())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
