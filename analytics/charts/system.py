"""An asset's chance of running on, and the components on which it most depends."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import PALETTE, Chart, picklable
from analytics.charts.curves import add_legend, limits_note
from analytics.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 15
_LONGEST_NAME = 32


@picklable
def outlook_chart(curve: pd.DataFrame, axis: str, confidence: float) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.ticker import PercentFormatter

        axes, end = figure.subplots(), curve.iloc[-1]
        axes.plot(curve["time"], curve["reliability"], color=PALETTE[0], linewidth=1.8)
        if curve["lower"].notna().all():
            axes.fill_between(curve["time"], curve["lower"], curve["upper"], color=PALETTE[0], alpha=0.15, linewidth=0)
            add_legend(figure, [], [], None, [limits_note(confidence)])
        elif not np.isnan(end["lower"]):
            (bar,) = axes.plot([end["time"]] * 2, end[["lower", "upper"]], "_-", color=PALETTE[1], clip_on=False)
            add_legend(figure, [], [], None, [(bar, limits_note(confidence)[1])])
        axes.set(xlim=(0, end["time"]), xlabel=axis, ylabel="Chance of running without a stop")
        bottom = max(min(axes.get_ylim()[0], 0.999), 0)
        axes.set_ylim(bottom, 1 + (1 - bottom) / 50)
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))

    return Chart("reliability", "Reliability over time", draw)


@picklable
def importance_chart(components: pd.DataFrame) -> Chart:
    """`components` has the most critical first."""
    shown = components[:_MOST_BARS]

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import PercentFormatter

        axes, places = figure.subplots(), np.arange(len(shown))
        bars = axes.barh(places, shown["criticality"].fillna(0), color=PALETTE[0], height=0.6)
        notes = [
            basis if basis in ("failed", "empty", "unknown") else "" if np.isnan(share) else percent(share, 2)
            for basis, share in zip(shown["basis"], shown["criticality"], strict=True)
        ]
        axes.bar_label(bars, notes, padding=4, fontsize=9)
        names = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in shown["component"]]
        axes.set_yticks(places, names)
        axes.set(xlim=(0, 1.12 * (shown["criticality"].fillna(0).max() or 1)), ylim=(len(shown) - 0.4, -0.6))
        axes.set_xlabel("Criticality: the share of the risk of a stop that would go if it never failed")
        axes.xaxis.set_major_formatter(PercentFormatter(1.0))
        axes.grid(axis="y", visible=False)

    some = f" (first {len(shown)} of {len(components):,})" if len(components) > len(shown) else ""
    return Chart("importance", f"Components that matter most{some}", draw, (8.0, 1.4 + 0.3 * len(shown)))
