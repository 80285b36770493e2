"""The verdict, headings and cautions of `rank-fits`."""

import math
from collections.abc import Sequence

import pandas as pd

from analytics.cautions import caution
from analytics.life.fitting.fit_wording import DISTANCE
from analytics.wording import Wording, counted, listing, number, percent

# By the usual rule of thumb, the data do not separate fits whose criteria differ by less than this.
_CLOSE = 2.0


def note(boundary: str, share_below_0: float) -> str:
    if share_below_0:
        return f"It has {percent(share_below_0, 2)} of units failing before age 0."
    return f"On a boundary, where {boundary}." if boundary else ""


def verdict(ranking: pd.DataFrame, titles: Sequence[str], wording: Wording) -> str:
    close = ranking[ranking["delta_aicc"] < _CLOSE]
    if len(titles) == 1:
        return f"Only the {titles[0]} distribution was fitted to {wording.units}, so there is nothing to compare."
    best = f"Of {len(titles)} distributions, the {titles[0]} fits {wording.units} best"
    if len(close) == 1:
        return f"{best}: its AICc is {number(ranking['delta_aicc'][1], 2)} below that of the {titles[1]}."
    low, high = close["b10"].min(), close["b10"].max()
    spread = f" Their B10 lives run from {number(low)} to {wording.age(high)}." if math.isfinite(high) else ""
    return f"{best}, but the data do not separate it from: {listing(titles[1 : len(close)], most=4)}.{spread}"


def labels(wording: Wording) -> dict[str, str]:
    return {
        "summary.zero_age_failures": "Failures at age 0, set aside",
        "summary.best": "Lowest AICc",
        "ranking": "Distributions, best first",
        "ranking.log_likelihood": "Log-likelihood",
        "ranking.aicc": "AICc",
        "ranking.delta_aicc": "AICc above the best",
        "ranking.weight": "Akaike weight",
        "ranking.distance": DISTANCE,
        "ranking.b10": wording.label("B10 life"),
        "refused": "Distributions that could not be ranked",
    }


@caution("few_failures")
def few_failures(failures: int) -> str:
    return f"With only {counted(failures, 'failure')}, the ranking is largely chance. Choose by the physics."


@caution("not_fitted")
def not_fitted(distributions: Sequence[str]) -> str:
    return f"Not ranked, for the causes listed: {listing(distributions, most=len(distributions))}."


@caution("boundary")
def boundary(distributions: Sequence[str]) -> str:
    names = listing(distributions)
    return f"These fits lie on a boundary, as their notes say, and still pay for every parameter: {names}."
