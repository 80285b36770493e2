"""Weibull proportional hazards with shrunk effects and a gamma frailty, fitted by Newton's method.

    hazard = exp(level) x age^(shape - 1) x step(band of age) x effects(levels of attributes) x frailty(owner)

Steps, effects and frailties each have a gamma prior with mean 1, whose `strength` counts like so many failures of
evidence that they are 1 (Bühlmann 1967). Frailties are integrated out (Lawless 1987). The log-likelihood is concave,
and holds for first failures and for minimally repaired units alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.special import gammaln

from analytics.columns import Floats, Indices, totals
from analytics.errors import AnalysisError
from analytics.models.posterior import LEAST_SHAPE

MOST_SHAPE = 50.0
_STRENGTHS = np.geomspace(0.1, 1000, 29)
# Far smaller numbers would underflow, which is slow.
_LOG_NOTHING = -300.0
_POOLED_WITHIN = 0.005
# The step that promises this gain in log-likelihood is the last.
_MOST_STEPS, _LONGEST_STEP, _SLIGHT_GAIN, _ROUGH_GAIN = 60, 3.0, 0.01, 10.0


class Shrinkage(NamedTuple):
    """`gain` is in log-likelihood, over groups that do not differ."""

    strength: float
    gain: float


def shrinkage(failures: Floats, expected: Floats) -> Shrinkage:
    """How far groups differ, by the negative binomial likelihood of their failures."""
    struck, a = failures > 0, _STRENGTHS[:, None]
    counts, times = np.unique(failures[struck], return_counts=True)
    gains = (gammaln(a + counts) - gammaln(a)) @ times + expected.sum()
    due, groups, seen = _pooled(expected, failures)
    gains -= np.log(a + due) @ seen + a[:, 0] * (np.log1p(due / a) @ groups)
    return Shrinkage(float(_STRENGTHS[gains.argmax()]), float(gains.max())) if gains.max() > 0 else Shrinkage(np.inf, 0)


def _pooled(expected: Floats, failures: Floats) -> tuple[Floats, Floats, Floats]:
    """Groups that expect nearly the same, as their mean, their number and their failures."""
    pool = ((np.log(np.maximum(expected, 1e-6)) + 14) / _POOLED_WITHIN).astype(np.intp)
    groups, due, seen = (totals(pool, each) for each in (np.ones(len(pool)), expected, failures))
    return due[groups > 0] / groups[groups > 0], groups[groups > 0], seen[groups > 0]


@dataclass(frozen=True)
class Exposure:
    """Stretches of age that each lie in one `band`, of a `group` of like units, with `failures` at their ends.

    Ages are logs, in a unit near the age at failure. `weight` multiplies a stretch's hazard: its units, or their size.
    """

    group: Indices
    band: Indices
    log_start: Floats
    log_stop: Floats
    weight: Floats
    failures: Floats

    def integrals(self, shape: float, moments: int = 1) -> list[Floats]:
        """Over each stretch, of age^(shape - 1) times log age to the powers 0, 1 and 2."""
        start = np.maximum(self.log_start, -1e6)
        young, old = np.exp(np.maximum(shape * start, _LOG_NOTHING)), np.exp(shape * self.log_stop)
        found = [(old - young) / shape]
        for power in range(1, moments):
            young, old = young * start, old * self.log_stop
            found.append((old - young - power * found[-1]) / shape)
        return [each * self.weight for each in found]


class Factor(NamedTuple):
    """Each group's level out of `levels`, or -1 for no effect."""

    level: Indices
    levels: int
    strength: float


@dataclass(frozen=True)
class HazardRegression:
    """The parameters are the level, the shape, a log step for each of the `bands`, and then each factor's log effects.

    An infinite `step_strength` means no steps. A `fixed_shape` has no variance.
    """

    exposure: Exposure
    groups: int
    bands: int
    step_strength: float
    factors: Sequence[Factor]
    frailty: Factor | None
    fixed_shape: float | None

    @cached_property
    def _design(self) -> sparse.csr_array:
        first = np.cumsum([0, *(factor.levels for factor in self.factors)])
        levels = np.array([factor.level for factor in self.factors], dtype=np.intp).reshape(-1, self.groups).T
        used = levels >= 0
        rows = np.append(0, used.sum(axis=1).cumsum())
        return sparse.csr_array((np.ones(rows[-1]), (levels + first[:-1])[used], rows), (self.groups, first[-1]))

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self._design.T.tocsr()

    @cached_property
    def _strengths(self) -> Floats:
        """The level and the shape have flat priors."""
        of_steps = np.full(self.bands, self.step_strength if self.step_strength < np.inf else 0.0)
        return np.concatenate([[0.0, 0.0], of_steps, *(np.full(each.levels, each.strength) for each in self.factors)])

    @cached_property
    def _of_failures(self) -> Floats:
        """What the failures add to the gradient."""
        rows = self.exposure
        by_band, by_group = totals(rows.band, rows.failures, self.bands), self._by_group(rows.failures)
        return np.concatenate([[by_band.sum(), rows.failures @ rows.log_stop], by_band, by_group @ self._design])

    def _by_group(self, values: Floats) -> Floats:
        return totals(self.exposure.group, values, self.groups)

    def relative_hazard(self, point: Floats) -> Floats:
        """Of each stretch, but for the power of age and the frailty."""
        steps, effects = point[2 : 2 + self.bands], point[2 + self.bands :]
        return np.asarray(
            np.exp(point[0] + steps)[self.exposure.band] * np.exp(self._design @ effects)[self.exposure.group]
        )

    def expected(self, point: Floats) -> Floats:
        """The failures of each stretch, for an owner whose frailty is 1."""
        return self.relative_hazard(point) * self.exposure.integrals(point[1])[0]

    def log_likelihood(self, point: Floats) -> float:
        """With the priors, and up to a constant that depends on their strengths."""
        expected = self._by_group(self.expected(point))
        lost = expected.sum()
        if self.frailty:
            owner, owners, strength = self.frailty
            lost = (strength + self._owners_failures) @ np.log1p(totals(owner, expected, owners) / strength)
        return float(
            self._of_failures @ point
            - self._of_failures[1]
            - lost
            + self._strengths[2:] @ (point - np.expm1(point))[2:]
        )

    @cached_property
    def _owners_failures(self) -> Floats:
        assert self.frailty
        return totals(self.frailty.level, self._by_group(self.exposure.failures), self.frailty.levels)

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the information."""
        rows, design, relative = self.exposure, self._design, self.relative_hazard(point)
        plain, tilted, squared = (each * relative for each in rows.integrals(point[1], 3))
        if self.frailty:
            owner, owners, strength = self.frailty
            evidence = strength + totals(owner, self._by_group(plain), owners)
            frailty = ((strength + self._owners_failures) / evidence)[owner][rows.group]
            plain, tilted, squared = plain * frailty, tilted * frailty, squared * frailty
        by_band = totals(rows.group * self.bands + rows.band, plain, self.groups * self.bands).reshape(-1, self.bands)
        # Each group's expected failures, differentiated by the parameters of the curve and by the effects.
        of_curve = np.column_stack([by_band.sum(axis=1), self._by_group(tilted), by_band])
        of_effects = sparse.csr_array(
            (of_curve[:, 0].repeat(np.diff(design.indptr)), design.indices, design.indptr), design.shape
        )
        slope = np.append(of_curve.sum(axis=0), of_curve[:, 0] @ design)
        curve = np.diag(slope[: 2 + self.bands])
        curve[0] = curve[:, 0] = slope[: 2 + self.bands]
        curve[1, 1:] = curve[1:, 1] = np.append(squared.sum(), totals(rows.band, tilted, self.bands))
        across = self._transposed @ of_curve
        information = np.block([[curve, across.T], [across, (self._transposed @ of_effects).toarray()]])
        if self.frailty:
            share = (strength + self._owners_failures[owner]) ** -0.5
            summing = sparse.csr_array((share, (owner, np.arange(self.groups))), (owners, self.groups))
            dense, thin = summing @ of_curve, summing @ of_effects
            across = thin.T @ dense
            information -= np.block([[dense.T @ dense, across.T], [across, (thin.T @ thin).toarray()]])
        prior = self._strengths * np.exp(np.where(self._strengths > 0, point, 0.0))
        return self._of_failures - slope + self._strengths - prior, information + np.diag(prior)

    def maximum(self, start: Floats, *, rough: bool = False) -> tuple[Floats, Floats]:
        """The point and its covariance. The level of `start` is of no account."""
        point = np.r_[0.0, self.fixed_shape or start[1], start[2:]]
        point[0] = np.log(self._of_failures[0] / self.expected(point).sum())
        free = np.append([True, not self.fixed_shape], self._strengths[2:] > 0)
        best = self.log_likelihood(point)
        for _ in range(_MOST_STEPS):
            gradient, information = self._derivatives(point)
            step, covariance = np.zeros(len(point)), np.zeros_like(information)
            try:
                root = cho_factor(information[np.ix_(free, free)])
            except (np.linalg.LinAlgError, ValueError):
                break
            step[free] = cho_solve(root, gradient[free])
            if gradient @ step < 2 * (_ROUGH_GAIN if rough else _SLIGHT_GAIN) and abs(step[1]) < 0.1 * point[1]:
                covariance[np.ix_(free, free)] = cho_solve(root, np.eye(free.sum()))
                return point + step, covariance
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max(), 0.8 * point[1] / max(-step[1], 1e-300))
            while not (reached := self.log_likelihood(point + step)) >= best and np.abs(step).max() > 1e-9:
                step /= 2
            point, best = point + step, reached
            if not (self.fixed_shape or LEAST_SHAPE / 2 < point[1] < MOST_SHAPE):
                break
        raise AnalysisError("no_finite_estimate", "The likelihood has no finite maximum.")
