"""Maximum-likelihood fits: of a log-location-scale family, and of others, whose likelihood may have several peaks."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.estimates import Bounds
from analytics.lifetimes import Lifetimes
from analytics.models.distribution_fit import DistributionFit
from analytics.models.distributions.family import Family
from analytics.models.distributions.location_scale import EXPONENTIAL, WEIBULL, LogLocationScale
from analytics.models.likelihood import Sample
from analytics.models.likelihood_region import LOG_GREATEST_SHAPE, LOG_LEAST_SHAPE
from analytics.models.location_scale_fit import LocationScaleFit, walled_likelihood
from analytics.models.maximiser import Maximum, Smooth, maximise, maximise_holding, no_finite_estimate

# Log-likelihoods that differ by less than this, beyond rounding, are equal.
_LEVEL = 1e-7
# A climb that ends this far from an edge was not heading for it.
_CLEAR = 0.1
FIX_THE_SHAPE = "Fit a Weibull with the option shape fixed at a value known from similar parts."


def fit_distribution(
    table: Lifetimes,
    distribution: LogLocationScale = WEIBULL,
    *,
    shape: float | None = None,
    bounds: Bounds = "likelihood",
    confidence: float = 0.95,
    near: Floats | None = None,
) -> LocationScaleFit:
    """Maximise the likelihood, leaving out rows that end at age 0. Censoring and entry must be independent of life.

    With `near`, the peak of a similar table, only that peak is followed.
    """
    if shape is not None and distribution is not WEIBULL:
        raise AnalysisError("invalid_option", f"Only the Weibull takes a fixed shape, not the {distribution.title}.")
    sample = Sample.from_lifetimes(table)
    held = () if shape is None else (math.log(shape),)
    if not (held and len(sample.right.count)):
        require_failures(sample)
    maximum = _maximum(distribution, sample, held, near) if len(sample.failures()[0]) else None
    return LocationScaleFit(distribution, sample, held, maximum, bounds, confidence)


def fit_exponential(table: Lifetimes, bounds: Bounds = "likelihood", confidence: float = 0.95) -> LocationScaleFit:
    """The Weibull of shape 1, so that it too has limits when no unit has failed."""
    weibull = fit_distribution(table, shape=1.0)
    return LocationScaleFit(EXPONENTIAL, weibull.sample, weibull.held, weibull.maximum, bounds, confidence)


def require_failures(sample: Sample) -> None:
    if len(sample.failures()[0]):
        return
    message = f"No unit failed after age 0, so only lower limits for life can be found. {FIX_THE_SHAPE}"
    if not len(sample.right.count):
        message = "Every lifetime ends at age 0, so there is nothing to fit a distribution to."
    raise AnalysisError("no_failures", message)


def _maximum(distribution: LogLocationScale, sample: Sample, held: tuple[float, ...], near: Floats | None) -> Maximum:
    advice = why_no_maximum(sample, held)
    likelihood, shape = (
        walled_likelihood(distribution, sample, held),
        math.exp(held[0]) if held else sample.rough_shape(),
    )
    maximum = maximise(likelihood, _start(sample, shape, held) if near is None else near, advice=advice)
    inspected = bool(len(sample.left.count) + len(sample.interval.count))
    if len(sample.entry.count) and not held and near is None and distribution.may_peak_twice(inspected):
        with suppress(AnalysisError):
            wider = maximise(likelihood, _start(sample, shape / 30, held))
            maximum = wider if wider.value > maximum.value + 1e-6 else maximum
    if not held and not LOG_LEAST_SHAPE < maximum.point[1] < LOG_GREATEST_SHAPE:
        raise no_finite_estimate(advice)
    return maximum


def why_no_maximum(sample: Sample, held: tuple[float, ...]) -> str:
    exact, right, interval = (len(rows.count) for rows in (sample.exact, sample.right, sample.interval))
    if held or not exact + right + interval:
        return "At least one unit must be seen working some time after it came under observation."
    if len(sample.entry.count):
        cause = "With late entry this happens when failures are few, or crowd just after entry."
    elif not exact:
        cause = "The inspections do not show how failures are spread over age."
    else:
        cause = "The failures share one age, and no unit is known to have outlived it."
    return f"{cause} {FIX_THE_SHAPE}"


def _start(sample: Sample, shape: float, held: tuple[float, ...]) -> list[float]:
    offset = sample.rough_offset(shape)
    return [offset] if held else [offset, math.log(shape)]


def fit_family(
    sample: Sample, family: Family, bounds: Bounds, confidence: float, near: Floats | None = None
) -> DistributionFit[Family]:
    """Climb from each start. A peak is refused if the likelihood levels off higher elsewhere.

    With `near`, the peak of a similar sample, only that peak is followed.
    """
    require_failures(sample)
    likelihood = family.likelihood(sample)
    advice = why_no_maximum(sample, ())
    with np.errstate(all="ignore"):
        tops = _climbed(likelihood, family.starts(sample) if near is None else [near])
        if not tops or sample.is_one_look:
            raise no_finite_estimate(advice)
        level = _LEVEL + 1e-13 * abs(tops[0].value)
        slices = family.slices(sample) if near is None else []
        ridge = [top for held in slices if (top := _holding(likelihood, tops[0], held))]
        tops[:0] = _climbed(likelihood, [top.point for top in ridge if top.value > tops[0].value + level])
        edge, peaks, edge_maxima = None, [top for top in tops if not top.infinite.any()], []
        for candidate in family.edges:
            if near is not None and any(abs(tops[0].point[at] - end) > _CLEAR for at, end in candidate.held.items()):
                continue
            if top := _holding(likelihood, tops[0], candidate.held):
                edge_maxima.append((candidate, top.value))
                if edge is None and top.value > tops[0].value - level:
                    edge, peaks = candidate, [top, *peaks]
        peaks = family.genuine(peaks, sample, tops[0].value - level)
    if not peaks:
        raise no_finite_estimate(advice)
    lesser = [peak for peak, higher in zip(peaks[1:], peaks, strict=False) if peak.value < higher.value - 10 * level]
    others = *lesser, *(top for top in ridge if np.abs(top.point - peaks[0].point).max() > 1e-4)
    return DistributionFit(family, sample, (), peaks[0], bounds, confidence, edge, tuple(edge_maxima), others)


def _climbed(likelihood: Smooth, starts: Iterable[ArrayLike]) -> list[Maximum]:
    """The highest first."""
    tops = []
    for start in starts:
        with suppress(AnalysisError):
            tops.append(maximise(likelihood, start, allow_infinite=True))
    return sorted(tops, key=lambda top: -top.value)


def _holding(likelihood: Smooth, near: Maximum, values: Mapping[int, float]) -> Maximum | None:
    """A held coordinate gets a variance only so that a profile knows how far to step: no estimate uses it."""
    try:
        top = maximise_holding(likelihood, near.point, values)
    except AnalysisError:
        return None
    held = list(values)
    covariance: Floats = top.covariance.copy()
    covariance[held, held] = 1 / np.maximum(-likelihood(top.point)[2][held, held], 1.0)
    return replace(top, covariance=covariance)
