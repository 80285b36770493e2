"""The tables of a fitted Poisson process: parameters, intensity, and failures to come."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri, pdtr

from analytics.columns import TIE_TOLERANCE, Flags, Floats
from analytics.life.limits import normal_point
from analytics.models.likelihood_region import log_poisson_ratios
from analytics.repairable.nhpp.fit import Estimates, Points, ProcessFit, extremes
from analytics.repairable.nhpp.forms import Linear, PowerLaw

_MIXED_MEANS = 1000
# Beyond this a count is as good as equal to its mean.
_HUGE_COUNT = 1e12


def parameters(process: ProcessFit) -> pd.DataFrame:
    form, found = process.form, {}
    if process.has_trend:
        found[form.term] = _trend(process)
    if isinstance(form, PowerLaw):
        scale = process.positive(lambda points: form.log_scale(points.theta, points.log_level))
        found["scale"] = scale if process.trend.is_interior else scale._replace(estimate=np.array([np.nan]))
    found["lambda0"] = process.positive(process.log_lambda0)
    if isinstance(form, Linear):
        span = form.last - form.first
        found["slope"] = process.estimates(lambda points: np.exp(points.log_level) * form.rise(points.theta) / span)
    if not process.has_trend:
        found["mtbf"] = process.positive(lambda points: -process.log_lambda0(points))
    return pd.DataFrame({"term": list(found)} | dict(zip(Estimates._fields, np.hstack([*found.values()]), strict=True)))


def _trend(process: ProcessFit, wald: bool | None = None) -> Estimates:
    def trend(points: Points) -> Floats:
        return np.broadcast_to(process.form.trend(points.theta), points.log_level.shape)

    if isinstance(process.form, PowerLaw):
        return process.positive(lambda points: np.log(trend(points)), wald=wald)
    return process.estimates(trend, wald=wald)


def intervals(process: ProcessFit) -> pd.DataFrame:
    """Each kind of interval for the trend parameter; without one, for the rate."""
    rows = _trend_intervals(process) if process.has_trend else _rate_intervals(process)
    frame = pd.DataFrame([(kind, *row) for kind, row in rows.items()], columns=["kind", "estimate", "lower", "upper"])
    frame.insert(1, "term", process.form.term if process.has_trend else "lambda0")
    return frame


def _trend_intervals(process: ProcessFit) -> dict[str, Floats]:
    form, fit, within, confidence = process.form, process.trend, process.conditional, process.confidence
    rows = {"likelihood": np.delete(np.hstack(_trend(process, wald=False)), 1)}
    if np.isfinite(fit.se):
        rows["wald"] = np.delete(np.hstack(_trend(process, wald=True)), 1)
    if within is not None:
        for kind, limits in (("score", within.score_limits(confidence)), ("exact", within.exact_limits(confidence))):
            thetas = np.array([within.theta, *limits])
            rows[kind] = np.where(np.isnan(thetas), np.nan, form.trend(thetas))
    return rows


def _rate_intervals(process: ProcessFit) -> dict[str, Floats]:
    n, z, count = process.failures, normal_point(process.confidence), process.count()
    sides, limits = np.array([-1, 1]), {}
    if n:
        limits["likelihood"] = n * np.exp(log_poisson_ratios(np.array([z * z / n]))[:, 0])
        limits["wald"] = n * np.exp(sides * z / np.sqrt(n))
    # Stopping at a failure fixes the information about the log rate; stopping at a time leaves it to the rate.
    by_time = n + z * z / 2 + sides * z * np.sqrt(n + z * z / 4)
    limits["score"] = np.maximum(by_time if count.stopped == "time" else n + sides * z * np.sqrt(n), 0)
    limits["exact"] = np.array(count.limits(process.confidence))
    exposure = np.sum(process.units.stop - process.units.start)
    return {kind: np.append(n, pair) / exposure for kind, pair in limits.items()}


def curve(process: ProcessFit) -> pd.DataFrame:
    """The intensity over the ages observed, with pointwise limits, a likelihood band and Atwood's conservative one."""
    return _intensity(process, process.curve_ages)


def at_ages(process: ProcessFit, ages: Sequence[float]) -> pd.DataFrame:
    time, form = np.array(ages, dtype=float), process.form
    mean = process.positive(lambda points: points.log_level + form.log_mean(points.theta, np.zeros(len(time)), time))
    frame = _intensity(process, time).assign(mean=mean.estimate, mean_lower=mean.lower, mean_upper=mean.upper)
    return frame.assign(extrapolated=frame.pop("extrapolated"))


def _intensity(process: ProcessFit, ages: Floats) -> pd.DataFrame:
    def log_intensity(points: Points) -> Floats:
        return process.log_intensity(points, ages)

    intensity, _, lower, upper = process.positive(log_intensity)
    columns = {"time": ages, "intensity": intensity, "lower": lower, "upper": upper}
    if process.has_trend:
        band = np.exp(extremes(log_intensity(process.band_region)))
        columns["simultaneous_lower"], columns["simultaneous_upper"] = band
    if process.joint_region is not None:
        columns["band_lower"], columns["band_upper"] = np.exp(extremes(log_intensity(process.joint_region)))
    return pd.DataFrame(columns | {"extrapolated": ~_observed(process, ages)})


def _observed(process: ProcessFit, ages: Floats) -> Flags:
    begun = np.searchsorted(np.sort(process.units.start), ages * (1 + TIE_TOLERANCE), "right")
    return begun > np.searchsorted(np.sort(process.units.stop), ages * (1 - TIE_TOLERANCE), "left")


def forecast(process: ProcessFit, horizons: Sequence[float], own_levels: bool) -> pd.DataFrame:
    """The fleet's failures if every unit runs on, from the last age at which it was seen, for each horizon."""
    reached = process.units.stop[np.diff(process.units.stratum, append=-1) != 0]
    rows = []
    for horizon in horizons:
        mean, _, lower, upper = np.hstack(_expected(process, reached, horizon, own_levels and process.failures > 0))
        beyond = reached.max() + horizon > process.form.last * (1 + TIE_TOLERANCE)
        rows.append((horizon, mean, lower, upper, *_count_limits(mean, lower, upper, process.confidence), beyond))
    columns = ["horizon", "expected", "lower", "upper", "count_lower", "count_upper", "extrapolated"]
    return pd.DataFrame(rows, columns=columns)


def _expected(process: ProcessFit, reached: Floats, horizon: float, own_levels: bool) -> Estimates:
    units = process.units

    def log_ahead(theta: Floats) -> Floats:
        return process.form.log_mean(theta, reached, reached + horizon)

    def log_own(theta: Floats) -> Floats:
        return log_ahead(theta) - units.log_volume(theta) + np.log(units.failures / process.failures)

    def log_expected(points: Points) -> Floats:
        part, factor = (log_own, points.log_total) if own_levels else (log_ahead, points.log_level)
        total = units.along(lambda theta: logsumexp(part(theta), axis=-1, keepdims=True), points.theta[:, 0])
        return factor + total[:, None]

    if not own_levels:
        return process.positive(log_expected)
    # A weighted sum of Poisson counts is about as precise as a single count of this size (Satterthwaite).
    logs, failed = log_own(process.best.theta)[0], units.failures > 0
    share = np.exp(logs[failed] - logsumexp(logs))
    return process.positive(log_expected, float(np.nan_to_num(1 / np.sum(share**2 / units.failures[failed]))))


def _count_limits(mean: float, lower: float, upper: float, confidence: float) -> tuple[float, float]:
    """Prediction limits: quantiles of a Poisson count whose mean is as uncertain as its own limits say.

    The cube root of the mean, which for a gamma law is nearly normal, is given a normal spread on either side.
    """
    if not upper < _HUGE_COUNT:
        return np.floor(lower), np.ceil(upper)
    z = ndtri((np.arange(_MIXED_MEANS) + 0.5) / _MIXED_MEANS) / normal_point(confidence)
    low, middle, high = np.cbrt([lower, mean, upper])
    means = np.clip(middle + z * np.where(z < 0, middle - low, high - middle), 0, 1e5) ** 3
    counts, tail = range(int(2 * means.max() + 200)), (1 - confidence) / 2

    def at_most(count: int) -> float:
        return float(pdtr(count, means).mean()) if count >= 0 else 0.0

    least = bisect_left(counts, tail, key=at_most)
    # A whole number leaves part of the lower tail's risk unspent, or all of it at 0. The upper limit may use it.
    most = bisect_left(counts, confidence + at_most(least - 1), key=at_most)
    return float(least), float(most)
