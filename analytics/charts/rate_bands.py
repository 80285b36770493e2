"""The failure rate in a few bands of age, beside its mean."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analytics.charts.chart import PALETTE, Chart, picklable
from analytics.charts.survival import limits_note
from analytics.wording import Wording, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_LINEAR = 50


@picklable
def rate_bands_chart(bands: pd.DataFrame, age_name: str, wording: Wording, confidence: float) -> Chart:
    """`bands` has start, stop, failures, exposure, rate, lower and upper, in order of age and without gaps."""

    def draw(figure: Figure) -> None:
        axes, mean = figure.subplots(), bands["failures"].sum() / bands["exposure"].sum()
        # People compare "3 per 1,000 hours" more easily than 0.003.
        per = 10.0 ** np.ceil(-np.log10(mean or bands["upper"].max()))
        per = 1.0 if 1e-3 < per < 1 else per
        edges = np.append(bands["start"].iloc[0], bands["stop"])
        rate, lower, upper = (per * bands[name].to_numpy() for name in ("rate", "lower", "upper"))
        axes.stairs(upper, edges, baseline=lower, fill=True, color=PALETTE[0], alpha=0.17, linewidth=0)
        seen = axes.stairs(rate, edges, baseline=None, color=PALETTE[0], linewidth=2)
        level = axes.axhline(per * mean, color=PALETTE[1], linestyle="--", linewidth=1.4)
        if rate.max() > _WIDEST_LINEAR * rate.min() > 0 and rate.argmax() == 0:
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.05 * min(upper.max(), 2.5 * rate.max() or np.inf))
        if edges[-1] > _WIDEST_LINEAR * edges[1]:
            # Early failures would otherwise be squeezed against the axis.
            axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(edges[1])))
            axes.xaxis.set_major_formatter(lambda value, _: number(value))
        amount = f"{number(per)} {wording.age_unit or 'units of age'}"
        axes.set(xlabel=wording.label(age_name), ylabel=f"Failures per {amount}", xlim=edges[[0, -1]])
        shade, shade_name = limits_note(confidence)
        names = ["Observed", shade_name, "Mean over all ages"]
        axes.legend([seen, shade, level], names, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=9)

    return Chart("failure-rate", f"Failure rate by {age_name.lower()}", draw, size=(8.0, 3.8))
