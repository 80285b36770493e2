"""The posterior of a life distribution's offset and log shape, under a flat prior, by importance sampling."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammaincinv

from analytics.columns import Floats
from analytics.models.autodiff import Jet
from analytics.models.distributions.family import Family
from analytics.models.distributions.location_scale import LogLocationScale
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Maximum

# Under late entry the likelihood levels off as the shape nears 0, so the prior must end somewhere.
LEAST_SHAPE = 0.1
_DF, _WIDEST, GOLDEN = 4, 1.0, (5**0.5 - 1) / 2
_RIDGE, _NEWTON_STEPS, _LONGEST_STEP = np.sinh(np.linspace(-2.5, 2.5, 41)), 6, 2.0
# In standardised log age. Pooling so narrow a band changes the fitted hazard by about 1 part in 10,000.
_BAND = 0.05
_CELLS_AT_ONCE = 200_000

Likelihood = Callable[[Floats, Floats], Floats]


def evenly(size: int) -> Floats:
    """The middles of so many equal shares."""
    return (np.arange(size) + 0.5) / size


def log_rate_ratios(failures: float, size: int, prior: float = 0.5) -> Floats:
    """Even draws of a constant rate over its estimate, for which half a failure stands in for none.

    The default is Jeffreys's prior. With a prior of 1 the upper quantiles are the exact Poisson limits, and with 0 the
    lower ones are.
    """
    return np.log(gammaincinv(max(failures + prior, 1e-9), evenly(size)) / (failures or 0.5) + 1e-300)


def weighted_points(
    family: LogLocationScale, sample: Sample, maximum: Maximum, size: int
) -> tuple[Floats, Floats, Floats]:
    """Offsets, log shapes and weights. The points lie on a spiral that fills a bivariate t evenly, bent along the
    ridge of the likelihood.
    """
    (offset, log_shape), ((offset_variance, covariance), (_, variance)) = maximum.point, maximum.covariance
    likelihood = partial(log_likelihoods, family, sample.banded(_BAND / math.exp(log_shape)))
    along, across = min(math.sqrt(variance), _WIDEST), math.sqrt(offset_variance - covariance**2 / variance)
    nodes = log_shape + along * _RIDGE
    ridge = _ridge(likelihood, offset + covariance / variance * along * _RIDGE, nodes, across)

    index = np.arange(size)
    stretch, angle = (1 - (index + 0.5) / size) ** (-2 / _DF), 2 * np.pi * GOLDEN * index
    radius = np.sqrt(_DF * (stretch - 1))
    log_shapes = log_shape + along * radius * np.cos(angle)
    offsets = np.interp(log_shapes, nodes, ridge) + across * radius * np.sin(angle)
    log_weight = likelihood(offsets, log_shapes) + (_DF / 2 + 1) * np.log(stretch)
    allowed = np.isfinite(log_weight) & (log_shapes > min(math.log(LEAST_SHAPE), log_shape - 1))
    return offsets[allowed], log_shapes[allowed], np.exp(log_weight[allowed] - log_weight[allowed].max())


def _ridge(likelihood: Likelihood, offset: Floats, log_shape: Floats, step: float) -> Floats:
    """Roughly the best offset for each shape. It only guides the sampling: the weights correct any error."""
    for _ in range(_NEWTON_STEPS):
        beside = offset + step * np.array([[-1], [0], [1]])
        below, here, above = likelihood(beside.ravel(), np.tile(log_shape, 3)).reshape(3, -1)
        move = step * (above - below) / (2 * np.abs(above + below - 2 * here))
        offset = offset + np.nan_to_num(move).clip(-_LONGEST_STEP, _LONGEST_STEP)
    return offset


def log_likelihoods(family: Family, sample: Sample, *coordinates: Floats) -> Floats:
    """At many points at once."""
    rows = sum(len(kind.count) for kind in (sample.exact, sample.survivors, sample.left, sample.interval))
    parts = np.array_split(np.array(coordinates)[..., None], 1 + len(coordinates[0]) * rows // _CELLS_AT_ONCE, axis=1)
    unfolded = (family.unfold([*map(Jet.constant, part)]) for part in parts)
    return np.concatenate([sum(term.value @ n for term, n in sample.terms(family, each)) for each in unfolded])
