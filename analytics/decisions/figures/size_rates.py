"""Failures for each unit of size and time, such as per 100 km-years, beside the other fleet figures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytics.life.rates.constant_rate import ConstantRate
from analytics.results import Result, plain
from analytics.wording import number, percent


def with_size_rates(figures: Result, exposure: pd.Series, per: str) -> Result:
    """`exposure` is that of each period, by its first day, in units of `per`. The limits are exact (Garwood 1936)."""
    periods, confidence = figures.tables["periods"], figures.options["confidence"]
    exposures = periods["start"].map(exposure).fillna(0).to_numpy(float)
    if not exposures.sum() > 0:
        return figures
    failures = periods["failures"].fillna(0).to_numpy(float)
    by_period = _rates(failures, exposures, confidence)
    total = {
        name: plain(values[0])
        for name, values in _rates(failures.sum(keepdims=True), exposures.sum(keepdims=True), confidence).items()
    }
    limits = f"{percent(confidence)} limits {number(total['rate_lower'], 3)} to {number(total['rate_upper'], 3)}"
    titles = {"rate": f"Failures per {per}"}
    titles |= {f"rate_{side}": f"Per {per}, {side} {percent(confidence)} limit" for side in ("lower", "upper")}
    labels = {f"{table}.{name}": title for table in ("summary", "periods") for name, title in titles.items()}
    return replace(
        figures,
        verdict=f"The rate was {number(total['rate'], 3)} failures per {per} ({limits}). {figures.verdict}",
        summary={**figures.summary, **total, "rate_per": per},
        tables={**figures.tables, "periods": periods.assign(**by_period)},
        labels={**figures.labels, **labels, "summary.rate_per": "Rates are per"},
    )


def _rates(failures: np.ndarray, exposure: np.ndarray, confidence: float) -> dict[str, np.ndarray]:
    exposure = np.where(exposure > 0, exposure, np.nan)
    fewest, most = np.array([ConstantRate(count, 1, "time").limits(confidence) for count in failures]).T
    return {"rate": failures / exposure, "rate_lower": fewest / exposure, "rate_upper": most / exposure}
