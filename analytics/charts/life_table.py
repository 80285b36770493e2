"""A life table's survival above its hazard."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import Chart, picklable, series_style
from analytics.charts.survival import MOST_LINES, MOST_SHADED, add_legend, limits_note, share_axis
from analytics.wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
