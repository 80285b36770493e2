"""The posterior of a life distribution's offset and log shape, under a flat prior, by importance sampling."""

import math
from collections.abc import Callable

import numpy as np

from analytics.columns import Floats
from analytics.models.distributions.location_scale import LogLocationScale
from analytics.models.likelihood import Rows, Sample
from analytics.models.maximiser import Maximum

# Under late entry the likelihood levels off as the shape nears 0, so the prior must end somewhere.
LEAST_SHAPE = 0.1
_DF, _WIDEST, _GOLDEN = 4, 1.0, (5**0.5 - 1) / 2
_RIDGE, _NEWTON_STEPS, _LONGEST_STEP = np.sinh(np.linspace(-2.5, 2.5, 41)), 6, 2.0
# In standardised log age. Pooling so narrow a band changes the fitted hazard by about 1 part in 10,000.
_BAND = 0.05
_CELLS_AT_ONCE = 200_000

Likelihood = Callable[[Floats, Floats], Floats]


def weighted_points(
    family: LogLocationScale, sample: Sample, maximum: Maximum, size: int
) -> tuple[Floats, Floats, Floats]:
    """Offsets, log shapes and weights. The points lie on a spiral that fills a bivariate t evenly, bent along the
    ridge of the likelihood.
    """
    (offset, log_shape), ((offset_variance, covariance), (_, variance)) = maximum.point, maximum.covariance
    likelihood = _likelihood(family, sample, _BAND / math.exp(log_shape))
    along, across = min(math.sqrt(variance), _WIDEST), math.sqrt(offset_variance - covariance**2 / variance)
    nodes = log_shape + along * _RIDGE
    ridge = _ridge(likelihood, offset + covariance / variance * along * _RIDGE, nodes, across)

    index = np.arange(size)
    stretch, angle = (1 - (index + 0.5) / size) ** (-2 / _DF), 2 * np.pi * _GOLDEN * index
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


def _likelihood(family: LogLocationScale, sample: Sample, width: float) -> Likelihood:
    """The log-likelihood at many points at once, which the fit's own cannot give."""

    def log_survival(z: Floats) -> Floats:
        return family.standard_log_survival(z)[0]

    def log_between(z: Floats) -> Floats:
        before, after = log_survival(z)
        return before + np.log(-np.expm1(after - before))

    kinds: list[tuple[Rows, Callable[[Floats], Floats]]] = [
        (sample.exact, lambda z: family.standard_log_density(z[0])[0]),
        (sample.right, lambda z: log_survival(z[0])),
        (sample.entry, lambda z: -log_survival(z[0])),
        (sample.left, lambda z: family.standard_log_cdf(z[0])[0]),
        (sample.interval, log_between),
    ]
    terms = [(*_pooled(rows, width), term) for rows, term in kinds if len(rows.count)]

    def likelihood(offset: Floats, log_shape: Floats) -> Floats:
        total, shape = sample.exact.count.sum() * log_shape, np.exp(log_shape)
        for y, count, term in terms:
            for part in np.array_split(np.arange(len(shape)), 1 + len(shape) * len(count) // _CELLS_AT_ONCE):
                total[part] += term(shape[part, None] * y[:, None] - offset[part, None]) @ count
        return np.asarray(total)

    return likelihood


def _pooled(rows: Rows, width: float) -> tuple[Floats, Floats]:
    """Each narrow band of log ages at its mean."""
    bands = np.floor(rows.y / width)
    band = np.unique(bands[0] + 1j * bands[-1], return_inverse=True)[1]
    count = np.bincount(band, rows.count).astype(float)
    return np.array([np.bincount(band, rows.count * y) / count for y in rows.y]), count
