"""A chart that says what it is about, since it may be pasted far from its result's page."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from analytics.charts.chart import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTERS_AN_INCH = 11
_INCHES_A_LINE = 0.22


def captioned(chart: Chart, scope: str) -> Chart:
    title, (width, height) = f"{scope}: {chart.title}", chart.size
    lines = textwrap.wrap(title, int(width * _LETTERS_AN_INCH), max_lines=4)

    def draw(figure: Figure) -> None:
        figure.suptitle("\n".join(lines), fontsize=10)
        # In a figure of its own, a legend above the axes stays clear of the caption.
        chart.draw(cast("Figure", figure.subfigures()))

    return replace(chart, title=title, draw=draw, size=(width, height + _INCHES_A_LINE * len(lines)))
