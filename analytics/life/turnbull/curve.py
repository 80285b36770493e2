"""Turnbull's estimate for one cohort: all the curves of greatest likelihood, and likelihood-ratio limits."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.special import expit

from analytics.columns import Flags, Floats
from analytics.life.limits import normal_point
from analytics.life.turnbull.cells import Candidates, Inspections, likelihood_of, unexplained
from analytics.life.turnbull.maximiser import TOLERANCE, SpanLikelihood
from analytics.lifetimes import Lifetimes

# Cumulative hazards that differ by less than this share are the same, to the precision of the maximiser.
_SAME = 100 * TOLERANCE
_WIDEST_LOG_PRICE = 20.0
# When units are inspected at ages of their own, the likelihood ratio tends to the law of Banerjee and Wellner (2001).
# From 80% to 99% its points are at most this share of chi-square's: 2.27 against 3.84 at 95%.
POOLED_POINT = 0.6
_NEARBY_STEPS = 3


@dataclass(frozen=True)
class TurnbullCurve:
    """`hazard` is one maximum, less its infinite parts; `open_cells` are those that carry hazard in any maximum.

    Over all maxima, the cumulative hazard from the origin to each node runs from `least` to `most`.
    """

    data: Inspections
    hazard: Floats
    log_likelihood: float
    open_cells: Flags
    least: Floats
    most: Floats

    @classmethod
    def of(cls, data: Inspections) -> Self:
        candidates, likelihood, hazard = _one_maximum(data)
        best = hazard[candidates.cells]
        level = (best > 0) | (likelihood.pull(best) >= (1 - TOLERANCE) * likelihood.survivors)
        fatal = (data.survivors == 0) & (data.failures.covering(data.failures.count) > 0)
        open_cells = fatal | candidates.cheapest & np.isin(candidates.run, candidates.run[candidates.cells[level]])
        least, most = _range_of_maxima(data, hazard, open_cells)

        # A failure that only fatal cells explain has ended the curve by the last of them.
        before = np.append(0, np.cumsum(fatal))
        first, after = before[data.failures.first], before[data.failures.after]
        if (ending := after[(after > first) & (first >= before[data.origin])]).size:
            least[np.flatnonzero(fatal)[ending.min() - 1] + 1 :] = np.inf
        most = np.where(most <= least * (1 + _SAME), least, most)
        return cls(data, hazard, likelihood.value(best), open_cells, least, most)

    def table(self) -> pd.DataFrame:
        """One row for each stretch of age in which the curve may fall, with survival at its end."""
        data = self.data
        falls = self.open_cells & (self.most[1:] > self.least[:-1])
        falls[: data.origin] = False
        joined = falls[:-1] & falls[1:] & ~np.isin(np.arange(1, len(falls)), [data.failures.first, data.failures.after])
        first = np.flatnonzero(falls & ~np.append(False, joined))
        after = np.flatnonzero(falls & ~np.append(joined, False)) + 1
        ages = {"start": data.ages[first // 2], "stop": data.ages[after // 2]}
        return pd.DataFrame({**ages, **_survival(self.least[after], self.most[after])})

    def estimate(self, ages: Floats) -> dict[str, Floats]:
        before, after = self.data.nodes(ages)
        return _survival(self.least[before], self.most[after])

    def limits(self, age: float, confidence: float) -> tuple[float, float]:
        """The least and greatest survival among the curves that a likelihood-ratio test accepts."""
        before, after = map(int, self.data.nodes(age))
        usual = normal_point(confidence) ** 2 / 2 * self._share_of_chi_square(age)
        # Where none or all have failed, chi-square is too bold; this drop gives the exact binomial limit.
        exact = -math.log((1 - confidence) / 2)
        most = self._hazard_limit(after, 1, usual if self.most[after] > 0 else exact)
        least = self._hazard_limit(before, -1, usual if self.least[before] < np.inf else exact)
        return math.exp(-max(most, self.most[after])), math.exp(-np.clip(least, 0, self.least[before]))

    def _share_of_chi_square(self, age: float) -> float:
        """Chi-square holds where the data place each step of the curve; the smaller law, where steps are left vague.

        That takes failures whose intervals hold the age: many of them, found at different ages, and reaching as far
        to one side of it as to the other. The ranges between the two laws come from simulation.
        """
        data, (before, after) = self.data, self.data.nodes(age)
        failures, passed = data.failures, np.append(0, np.cumsum(self.open_cells))
        near = np.abs(passed[failures.after] - passed[before] - 0.5) < _NEARBY_STEPS
        holds = (failures.first < before + (after > before)) & (failures.after >= after)
        is_exact = failures.after - failures.first == 1
        if not holds.any() or is_exact[near | holds].any():
            # An exact age pins the curve down.
            return 1.0
        good, found = (data.ages[nodes[holds] // 2] for nodes in (failures.first, failures.after))
        count, part = failures.count[holds], np.clip((age - good) / (found - good), 0, 1)
        total, earlier = count.sum(), failures.count[failures.after <= before].sum()
        # Each counts by how deep within its interval the age lies; on average, as one.
        unplaced = count @ (6 * part * (1 - part))
        vague = unplaced / math.sqrt(earlier + total / 2) / 8 + unplaced / (earlier + total)
        alike = np.bincount(failures.after[holds], count)
        tied = alike @ (alike - 1) / max(total * (total - 1), 1)
        lopsided = abs(count @ part / total - 0.5) - math.sqrt(1 / 12 / total)
        return float(1 - (1 - POOLED_POINT) * np.prod(np.clip([vague, 1 - 10 * tied, 1 - 10 * lopsided], 0, 1)))

    def _hazard_limit(self, node: int, side: int, drop: float) -> float:
        """The greatest (side 1) or least (-1) hazard up to a node, within `drop` of the greatest log-likelihood.

        A Lagrange multiplier on that hazard acts as so many survivors fewer, or more, in each cell up to the node
        (Thomas and Grunkemeier 1975). Every multiplier gives a safe bound, and the tightest of them is the limit.
        """
        data, window = self.data, slice(self.data.origin, node)
        if node == data.origin or (side < 0 and self.least[node] == 0):
            return 0.0
        fewest = data.survivors[window].min()
        if side > 0 and fewest == 0:
            return math.inf
        inside = np.zeros(len(data.survivors))
        inside[window] = 1
        candidates, likelihood = likelihood_of(data.failures, data.survivors + inside / 2, (data.origin, node))
        inside, survivors = inside[candidates.cells], data.survivors[candidates.cells]
        hazard = np.bincount(candidates.run, self.hazard)[candidates.run[candidates.cells]].astype(float)
        # The multiplier that would be right if every age were exact.
        variance = np.sum(inside * np.expm1(hazard) / np.maximum(survivors, 1))
        guess = math.sqrt(2 * drop / variance) if variance else fewest + 1
        bounds = []

        @cache
        def excess(x: float) -> float:
            nonlocal hazard
            price = fewest * expit(x + math.log(guess / fewest)) if side > 0 else guess * math.exp(x)
            priced = replace(likelihood, survivors=survivors - side * price * inside)
            hazard = priced.maximum(hazard)
            total = inside @ hazard
            loss = self.log_likelihood - (priced.value(hazard) - side * price * total)
            bounds.append(side * total + (drop - loss) / price)
            return math.log(max(loss / drop, 1e-6))

        # The loss grows about as the square of the multiplier.
        near, stride = 0.0, float(np.clip(-0.6 * excess(0.0), -2, 2))
        while abs(excess(near)) > 1e-3 and abs(near) < _WIDEST_LOG_PRICE:
            far = float(np.clip(near + stride, -_WIDEST_LOG_PRICE, _WIDEST_LOG_PRICE))
            if excess(near) * excess(far) < 0:
                brentq(lambda x: excess(x) if abs(excess(x)) > 1e-3 else 0.0, near, far, xtol=1e-4)
                break
            near, stride = far, 2 * stride
        return float(side * min(bounds))


class HazardSteps(NamedTuple):
    """The intervals (start, stop] in which an estimate of survival falls, each with its rise in cumulative hazard.

    An interval of no width is an exact age. The data do not say where within a wider one the fall takes place.
    """

    start: Floats
    stop: Floats
    hazard: Floats


def turnbull_steps(table: Lifetimes) -> HazardSteps:
    """One curve of greatest likelihood, which is all that plotting positions need."""
    data = Inspections.of(table)
    hazard = _one_maximum(data)[2]
    # The likelihood leaves out failures in cells that nobody outlives, where the hazard is infinite.
    every = Candidates.of(data.failures, data.survivors)
    hazard[every.cells[data.survivors[every.cells] == 0]] = np.inf
    first = np.flatnonzero(hazard > 0)
    # A fall may lie anywhere among the cells that have the same failures and survivors.
    changes = np.flatnonzero((np.diff(every.run) != 0) | (np.diff(data.survivors) != 0))
    last = np.append(changes, len(hazard) - 1)[np.searchsorted(changes, first)]
    return HazardSteps(data.ages[first // 2], data.ages[(last + 1) // 2], hazard[first])


def _one_maximum(data: Inspections) -> tuple[Candidates, SpanLikelihood, Floats]:
    """The candidate cells, their likelihood, and each cell's hazard at a maximum of it."""
    candidates, likelihood = likelihood_of(data.failures, data.survivors)
    hazard = np.zeros(len(data.survivors))
    hazard[candidates.cells] = likelihood.maximum(np.zeros(len(candidates.cells)))
    return candidates, likelihood, hazard


def _survival(least: Floats, most: Floats) -> dict[str, Floats]:
    highest, lowest = np.exp(-least), np.exp(-most)
    return {"survival": np.where(least == most, highest, np.nan), "survival_min": lowest, "survival_max": highest}


def _range_of_maxima(data: Inspections, hazard: Floats, open_cells: Flags) -> tuple[Floats, Floats]:
    """The least and greatest cumulative hazard from the origin to each node.

    All maxima give each failure's span the same hazard, so nodes that spans join can only move together, and no
    further than leaves every cell's hazard at 0 or more. Such constraints on differences are solved by shortest paths.
    """
    spans, cells = unexplained(data.failures, data.survivors), np.flatnonzero(open_cells)
    node, size = np.append(0, np.cumsum(open_cells)), len(cells) + 1
    joins = sparse.csr_array((spans.count, (node[spans.first], node[spans.after])), shape=(size, size))
    sets, label = connected_components(joins, directed=False)
    every, hub = np.arange(size), size + label
    tails, heads = np.concatenate([every[1:], every, hub]), np.concatenate([every[:-1], hub, every])
    room = sparse.csr_array((np.append(hazard[cells], np.zeros(2 * size)), (tails, heads)), shape=(size + sets,) * 2)
    up, down = (dijkstra(graph, indices=node[data.origin])[node] for graph in (room, room.T))
    cumulative = np.append(0.0, np.cumsum(np.where(np.arange(len(hazard)) < data.origin, 0.0, hazard)))
    least = np.where(down >= cumulative * (1 - _SAME), 0.0, cumulative - down)
    return least, cumulative + up
