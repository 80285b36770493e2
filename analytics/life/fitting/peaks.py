"""The maximum of any family's likelihood, where there may be several peaks, or one on a boundary."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.estimates import Bounds
from analytics.life.fitting.fitted import Fitted
from analytics.life.fitting.parametric import require_failures, why_no_maximum
from analytics.models.distributions.family import Family
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Maximum, Smooth, maximise, maximise_holding, no_finite_estimate

# Heights of the log-likelihood that differ by less than this, beyond rounding, are one height.
_LEVEL = 1e-7
# A climb that ends this far from an edge was not heading for it.
_CLEAR = 0.1


def fit_family(
    sample: Sample, family: Family, bounds: Bounds, confidence: float, near: Floats | None = None
) -> Fitted[Family]:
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
        edge, peaks, heights = None, [top for top in tops if not top.infinite.any()], []
        for candidate in family.edges:
            if near is not None and any(abs(tops[0].point[at] - end) > _CLEAR for at, end in candidate.held.items()):
                continue
            if top := _holding(likelihood, tops[0], candidate.held):
                heights.append((candidate, top.value))
                if edge is None and top.value > tops[0].value - level:
                    edge, peaks = candidate, [top, *peaks]
        peaks = family.genuine(peaks, sample, tops[0].value - level)
    if not peaks:
        raise no_finite_estimate(advice)
    lesser = [peak for peak, higher in zip(peaks[1:], peaks, strict=False) if peak.value < higher.value - 10 * level]
    others = *lesser, *(top for top in ridge if np.abs(top.point - peaks[0].point).max() > 1e-4)
    return Fitted(family, sample, (), peaks[0], bounds, confidence, edge, others, edge_heights=tuple(heights))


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
