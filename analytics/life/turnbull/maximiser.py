"""The hazards that maximise the likelihood of failures known only to lie in spans of cells.

The log-likelihood is concave in the hazards, so the Karush-Kuhn-Tucker conditions prove a maximum, and nothing else
ends the search. Convex minorant steps (Jongbloed 1998) find the cells that carry hazard; Newton steps settle how much.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.optimize import isotonic_regression
from scipy.sparse.linalg import LinearOperator, cg

from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError

TOLERANCE = 1e-9
MOST_ROUNDS = 500
_ROUNDING = 16 * np.finfo(float).eps
_MOST_DENSE = 250
# Late entry can leave directions in which the likelihood is straight, and the Hessian singular.
_RIDGE = 1e-12


@dataclass(frozen=True)
class Spans:
    """`count` units have each span of cells [first, after), out of `cells` cells in order of age."""

    first: Indices
    after: Indices
    count: Floats
    cells: int

    def totals(self, values: Floats) -> Floats:
        """For each span, the sum of the values of its cells."""
        cumulative = np.concatenate([[0.0], values.cumsum()])
        return cumulative[self.after] - cumulative[self.first]

    def covering(self, weights: Floats) -> Floats:
        """For each cell, the total weight of the spans that hold it."""
        size = self.cells + 1
        return (np.bincount(self.first, weights, size) - np.bincount(self.after, weights, size)).cumsum(dtype=float)[
            :-1
        ]

    def on(self, cells: Indices) -> "Spans":
        """The same spans over some of the cells only, with equal spans pooled."""
        size = len(cells) + 1
        before = np.bincount(cells + 1, minlength=self.cells + 1).cumsum()
        keys, row = np.unique(before[self.first] * size + before[self.after], return_inverse=True)
        return Spans(keys // size, keys % size, np.bincount(row, self.count).astype(float), len(cells))


@dataclass(frozen=True)
class SpanLikelihood:
    """`survivors`, all above 0, are known to have lived through each cell. Every span holds a cell."""

    failures: Spans
    survivors: Floats

    def value(self, hazard: Floats) -> float:
        return float(self.failures.count @ np.log(-np.expm1(-self.failures.totals(hazard))) - self.survivors @ hazard)

    def pull(self, hazard: Floats) -> Floats:
        """The slope of the failures' log-likelihood in each cell's hazard. The survivors pull the other way."""
        return self.failures.covering(self._slopes(hazard)[0])

    def maximum(self, start: Floats) -> Floats:
        spans, hazard = self.failures, start
        if not spans.cells:
            return start
        if (spans.totals(start) <= 0).any():
            shared = spans.covering(spans.count / (spans.after - spans.first))
            hazard = np.log1p(np.maximum(shared, 1 / spans.cells) / self.survivors)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            for _ in range(MOST_ROUNDS):
                # A self-consistency step, which is the whole answer if all ages are exact.
                odds = np.expm1(hazard) * np.maximum(self.pull(hazard), 0) / self.survivors
                hazard = self._climb(hazard, np.log1p(odds) - hazard)
                if self._is_maximum(hazard):
                    return hazard
                hazard = self._newton(self._climb(hazard, self._minorant_step(hazard)))
        message = "The nonparametric estimate did not converge. Round the ages to fewer digits, or fit a distribution."
        raise AnalysisError("no_finite_estimate", message)

    def _slopes(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The first derivative, and minus the second, of each span's log-likelihood in its total hazard."""
        total = self.failures.totals(hazard)
        odds = np.exp(-total) / -np.expm1(-total)
        return self.failures.count * odds, self.failures.count * odds * (1 + odds)

    def _is_maximum(self, hazard: Floats) -> bool:
        """No cell gains from more hazard, and none that has any gains from less, beyond what rounding explains."""
        spans = self.failures
        slope, bend = self._slopes(hazard)
        gradient = spans.covering(slope) - self.survivors
        # The error of a running sum grows as the root of its length, and reaches cells with hardly any survivors.
        summed = slope.sum() * np.sqrt(len(slope))
        rounding = _ROUNDING * (spans.covering(bend * hazard.cumsum()[spans.after - 1]) + summed)
        return bool((np.where(hazard > 0, abs(gradient), gradient) <= TOLERANCE * self.survivors + rounding).all())

    def _gain(self, hazard: Floats, step: Floats) -> float:
        """The rise in log-likelihood, found directly: near the maximum a difference of two values is all rounding."""
        spans = self.failures
        if not (spans.totals(hazard + step) > 0).all():
            return -np.inf
        growth = -np.expm1(-spans.totals(step)) / np.expm1(spans.totals(hazard))
        return float(spans.count @ np.log1p(growth) - self.survivors @ step)

    def _climb(self, hazard: Floats, step: Floats) -> Floats:
        for _ in range(30):
            if (gain := self._gain(hazard, step)) >= 0 and np.isfinite(gain):
                return np.maximum(hazard + step, 0)
            step = step / 2
        return hazard

    def _minorant_step(self, hazard: Floats) -> Floats:
        """A Newton step in the cumulative hazard, by the diagonal of the Hessian and kept from decreasing."""
        spans = self.failures
        slope, bend = self._slopes(hazard)
        weights = _diagonal(spans, bend)[1:]
        weights = np.maximum(weights, 1e-6 * self.survivors.min())
        gradient = -np.diff(spans.covering(slope) - self.survivors, append=0.0)
        cumulative = isotonic_regression(hazard.cumsum() + gradient / weights, weights=weights).x
        return np.diff(np.maximum(cumulative, 0), prepend=0.0) - hazard

    def _newton(self, hazard: Floats) -> Floats:
        """Newton steps among the cells that have hazard, for as long as each step empties another."""
        for _ in range(5):
            slope, bend = self._slopes(hazard)
            gradient, support = self.failures.covering(slope) - self.survivors, hazard > 0
            before = np.concatenate([[0], support.cumsum()])
            spans = Spans(before[self.failures.first], before[self.failures.after], bend, before[-1])
            step = np.zeros(len(hazard))
            step[support] = _newton_step(spans, gradient[support], self.survivors[support])
            room = np.where(step < 0, hazard / -step, np.inf)
            if room.min() >= 1:
                return self._climb(hazard, step)
            clipped, shortened = np.maximum(step, -hazard), np.where(room == room.min(), -hazard, step * room.min())
            better = self._gain(hazard, clipped) > max(self._gain(hazard, shortened), 0)
            hazard = self._climb(hazard, clipped if better else shortened)
        return hazard


def _diagonal(spans: Spans, bend: Floats) -> Floats:
    size = spans.cells + 1
    return (np.bincount(spans.first, bend, size) + np.bincount(spans.after, bend, size)).astype(float)


def _newton_step(spans: Spans, gradient: Floats, survivors: Floats) -> Floats:
    """In the cumulative hazard, the Hessian is the Laplacian of the graph that joins the two ends of each span."""
    size, bend = spans.cells + 1, spans.count
    diagonal = _diagonal(spans, bend)[1:]
    diagonal += _RIDGE * (diagonal + survivors)
    right = -np.diff(gradient, append=0.0)
    if size <= _MOST_DENSE:
        links = np.bincount(spans.first * size + spans.after, bend, size**2).reshape(size, size)[1:, 1:]
        return np.diff(np.linalg.solve(np.diag(diagonal) - links - links.T, right), prepend=0.0)
    graph = sparse.csr_array((bend, (spans.first, spans.after)), shape=(size, size))[1:, 1:]
    # Exact failures join neighbours, and make the system stiff: the three middle diagonals take that out.
    band = np.array([np.append(0.0, -graph.diagonal(1)), diagonal])
    near = LinearOperator(graph.shape, lambda vector: solveh_banded(band, vector, check_finite=False), dtype=float)
    step, _ = cg(sparse.diags_array(diagonal) - graph - graph.T, right, rtol=1e-6, maxiter=200, M=near)
    return np.diff(step, prepend=0.0)
