"""Charts of a virtual-age model: the profile likelihood of the restoration, and the residuals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from analytics.charts.chart import GUIDE, PALETTE, Chart, picklable
from analytics.charts.curves import add_legend, thinned
from analytics.columns import Flags, Floats
from analytics.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@picklable
def restoration_chart(
    curve: Callable[[], tuple[Floats, Floats]], peak: tuple[float, float], limits: Sequence[float], confidence: float
) -> Chart:
    def draw(figure: Figure) -> None:
        from matplotlib.ticker import PercentFormatter

        axes, (restoration, height) = figure.subplots(), curve()
        fall = height - peak[1]
        (line,) = axes.plot(restoration, fall, color=PALETTE[0], linewidth=1.6)
        (dot,) = axes.plot(peak[0], 0, "o", color=PALETTE[1], clip_on=False, zorder=4)
        limit = axes.axvspan(*limits, color=GUIDE, alpha=0.15, linewidth=0)
        at_limits = np.interp(limits, restoration[::-1], fall[::-1]).min()
        bottom = min(max(1.05 * fall.min(), -20), 1.5 * at_limits, -3)
        axes.set(xlim=(-0.01, 1.01), ylim=(bottom, -0.06 * bottom), ylabel="Log-likelihood, less its maximum")
        axes.set_xlabel("Restored by a repair (0% as bad as old, 100% as good as new)")
        axes.xaxis.set_major_formatter(PercentFormatter(1.0))
        notes = [(line, "Best fit at each restoration"), (dot, "Estimate"), (limit, f"{percent(confidence)} limits")]
        add_legend(figure, [], [], None, notes)

    return Chart("profile", "Profile likelihood of the restoration", draw)


@picklable
def virtual_residual_chart(hazard: Floats, failed: Flags) -> Chart:
    """Under a true model, the fitted `hazard` that builds up before a failure is standard exponential."""

    def draw(figure: Figure) -> None:
        order = np.lexsort((~failed, hazard))
        fitted = hazard[order][failed[order]]
        seen = np.cumsum(1 / np.arange(len(order), 0, -1)[failed[order]])
        axes, kept, top = figure.subplots(), thinned(fitted, seen), 1.05 * max(fitted[-1], seen[-1])
        (dots,) = axes.plot(fitted[kept], seen[kept], "o", color=PALETTE[1], markersize=4.5 if len(kept) < 150 else 2.5)
        (diagonal,) = axes.plot([0, top], [0, top], color=PALETTE[0], linewidth=1.4)
        axes.set(xlim=(0, top), xlabel="Cox-Snell residual (fitted hazard since the previous repair)")
        axes.set(ylim=(0, top), ylabel="Cumulative hazard of the residuals")
        add_legend(figure, [], [], None, [(dots, "Failures"), (diagonal, "Where a true model would put them")])

    return Chart("residuals", "Cox-Snell residuals", draw)
