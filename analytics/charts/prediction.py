"""The survival curve that a regression predicts, for each stratum."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import Chart, picklable, series_style
from analytics.charts.curves import MOST_LINES, MOST_SHADED, add_legend, limits_note, share_axis, thinned
from analytics.wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@picklable
def prediction_chart(
    curves: pd.DataFrame,
    strata: pd.DataFrame,
    wording: Wording,
    confidence: float,
    *,
    title: str,
    conditions: str,
    quantity: str,
) -> Chart:
    """`strata` has each curve's `stratum`, and the `first` and `last` age that it covers."""
    stratified = "stratum" in curves
    covered = strata[strata["first"] <= strata["last"]]
    shaded = len(covered) <= MOST_SHADED

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        keys = []
        for index, (name, first, last) in enumerate(covered.head(MOST_LINES).to_numpy()):
            steps = curves[curves["stratum"] == name] if stratified else curves
            if len(steps):
                steps = steps.iloc[thinned(steps["time"].to_numpy(), steps["survival"].fillna(0).to_numpy())]
            age = np.concatenate([[first], steps["time"], [last]])
            heights = np.vstack([[1.0, np.nan, np.nan], steps[["survival", "lower", "upper"]]])
            survival, lower, upper = np.vstack([heights, heights[-1]]).T
            style = series_style(index)
            keys += axes.step(age, survival, where="post", linewidth=1.6, **style)
            if shaded:
                axes.fill_between(age, lower, upper, step="post", color=style["color"], alpha=0.17, linewidth=0)
        axes.set(xlabel=wording.label(), ylabel=quantity)
        axes.set_xlim(left=covered["first"].min() if len(covered) else 0)
        share_axis(axes)
        figure.supxlabel(textwrap.fill(f"For {conditions}", 100, max_lines=2), fontsize=9)
        notes = [limits_note(confidence)] if shaded else []
        add_legend(figure, keys if stratified else [], list(covered["stratum"]), "Stratum", notes)

    return Chart("survival", title, draw)
