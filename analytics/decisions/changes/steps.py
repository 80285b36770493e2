"""Lasting steps in one series: added while they gain, then dropped unless they gain more than a search by luck."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from analytics.columns import Floats
from analytics.decisions.changes.rates import Cells, Fit, best_fit, fit, fits, likeliest_spell
from analytics.decisions.changes.scatter import Scatter

FEWEST_FAILURES = 8
SHORTEST_DAYS = 28
_MOST_STEPS = 12
# In score: what one step, and what the two ends of a spell, must gain to be tried.
_WORTH_TRYING = {1: 9.0, 2: 13.0}
_ABOUT_AS_GOOD = 12.0
_NEIGHBOURS, _BURST = 4, 3.0


@dataclass(frozen=True)
class Step:
    """The new level holds from `row` up to `stop`, and the old one held from `start`. `worse` is how much worse the
    step would fit at each of those rows. It `may_be_age` if the freest curve of age fits about as well without it.
    """

    start: int
    row: int
    stop: int
    observed: float
    expected: float
    worse: Floats
    may_be_age: bool

    @property
    def ratio(self) -> float:
        return self.observed / self.expected

    def limits(self, confidence: float) -> tuple[int, int]:
        """The first and last rows at which it may lie (Siegmund 1988)."""
        rows = np.append(self.start + np.flatnonzero(self.worse < -2 * np.log1p(-(confidence**0.5))), self.row)
        return int(rows.min()), int(rows.max())


@dataclass(frozen=True)
class Steps:
    found: list[Step]
    fit: Fit
    scatter: Scatter


def steps_in(cells: Cells, level: float, given: Sequence[int] = ()) -> Steps:
    """Steps at the rows `given` are allowed for, and not tested. The cells must hold a failure."""
    tried = list(fits(cells, given))
    scatter = Scatter.of(min(tried, key=lambda each: each.score(1.0)), slow=False)
    best = min(tried, key=lambda each: each.score(scatter.dispersion))
    if cells.counts.sum() < FEWEST_FAILURES:
        return Steps([], best, scatter)
    calm = without_bursts(best, scatter.dispersion)
    steps = _added(calm, tried if calm is cells else list(fits(calm, given)), cells.counts, given, scatter.dispersion)
    if steps := _kept(calm, steps, cells.counts, given, scatter.dispersion, level):
        best = best_fit(cells, [*given, *steps], scatter.dispersion)
    scatter = Scatter.of(best)
    return Steps([_described(best, row, scatter.dispersion) for row in steps], best, scatter)


def without_bursts(usual: Fit, dispersion: float) -> Cells:
    """One bad week is no lasting change: it counts for no more than the weeks around it make plausible."""
    cells, near = usual.cells, np.r_[np.ones(_NEIGHBOURS), 0, np.ones(_NEIGHBOURS)]
    seen, due = (np.convolve(each, near)[_NEIGHBOURS:-_NEIGHBOURS] for each in (cells.counts, usual.expected))
    local = usual.expected * np.maximum(seen / np.maximum(due, 1e-9), 1)
    most = local + _BURST * np.sqrt(dispersion * local) + 1
    if (cells.counts <= most).all():
        return cells
    return replace(cells, failures=cells.failures * (most / np.maximum(cells.counts, most))[:, None])


def _added(cells: Cells, tried: list[Fit], failures: Floats, given: Sequence[int], dispersion: float) -> list[int]:
    steps: list[int] = []
    while len(steps) < _MOST_STEPS:
        before = min(each.score(dispersion) for each in tried)
        # Each form of the curve proposes its own, since one that has bent to a step no longer shows it.
        proposed = [
            (fit(cells, each.form, [*each.steps, *rows]), rows)
            for each in tried
            for rows in _proposals(each, each.score(dispersion) - before, dispersion)
        ]
        if not proposed:
            break
        best, rows = min(proposed, key=lambda pair: pair[0].score(dispersion) + _WORTH_TRYING[len(pair[1])])
        # At first, the steps that are still to be found would pass for good and bad spells.
        dispersion = Scatter.of(best, failures, slow=bool(steps)).dispersion
        if min(each.score(dispersion) for each in tried) - best.score(dispersion) < _WORTH_TRYING[len(rows)]:
            break
        steps = _relocated(best, given)
        tried = list(fits(cells, [*given, *steps]))
    return steps


def _proposals(current: Fit, behind: float, dispersion: float) -> Iterator[tuple[int, ...]]:
    """The best single step, and the spells of twice and of half the rate, unless they are far from making up for how
    far this fit is `behind` the best.
    """
    seen, due, least = current.cells.counts, current.expected, _fewest_rows(current.cells)
    gains = np.concatenate(
        [_gains(seen[start:stop], due[start:stop], least) for start, stop in pairwise(current.edges)]
    )
    # What the curve and the season have taken from a step comes back in the fit.
    if 4 * gains.max() / dispersion > behind + _WORTH_TRYING[1]:
        yield (int(gains.argmax()),)
    for ratio in (2.0, 0.5):
        start, stop = likeliest_spell(seen, due, ratio)
        if np.diff(np.sort([*current.edges, start, stop])).min() >= least:
            inside, mean = seen[start:stop].sum(), due[start:stop].sum()
            if 3 * (xlogy(inside, inside / mean) - inside + mean) / dispersion > behind + _WORTH_TRYING[2]:
                yield start, stop


def _fewest_rows(cells: Cells) -> int:
    return max(round(SHORTEST_DAYS / cells.length), 2)


def _gains(seen: Floats, due: Floats, least: int) -> Floats:
    """In deviance, by a step at each row, with at least so many rows of exposure on either side."""
    ran = due > 1e-9 * due.max()
    first, mean, rows = (np.cumsum(each) - each for each in (seen, due, ran))
    allowed = ran & (rows >= least) & (ran.sum() - rows >= least)
    gains, total = np.zeros(len(seen)), seen.sum()
    if total:
        first, share = first[allowed], mean[allowed] / due.sum()
        second = np.maximum(total - first, 0)
        gains[allowed] = xlogy(first, first / (total * share)) + xlogy(second, second / (total * (1 - share)))
    return 2 * gains


def _profile(current: Fit, start: int, stop: int) -> Floats:
    due = (current.shape * current.cells.exposure)[start:stop].sum(axis=1)
    return _gains(current.cells.counts[start:stop], due, _fewest_rows(current.cells))


def _relocated(current: Fit, given: Sequence[int]) -> list[int]:
    """Each step at its best place between its neighbours."""
    edges = current.edges
    for index in range(1, len(edges) - 1):
        if edges[index] not in given and (gains := _profile(current, edges[index - 1], edges[index + 1])).any():
            edges[index] = edges[index - 1] + int(gains.argmax())
    return [row for row in edges[1:-1] if row not in given]


def _kept(
    cells: Cells, steps: list[int], failures: Floats, given: Sequence[int], dispersion: float, level: float
) -> list[int]:
    while steps:
        scatter = Scatter.of(best_fit(cells, [*given, *steps], dispersion), failures)
        dispersion = scatter.dispersion
        full = best_fit(cells, [*given, *steps], dispersion)
        without = {row: best_fit(cells, [each for each in full.steps if each != row], dispersion) for row in steps}
        own = {row: scatter.p_of_gain(each.score(dispersion) - full.score(dispersion)) for row, each in without.items()}
        p = {row: _corrected(own, full, row) for row in steps}
        if p[weakest := max(p, key=p.__getitem__)] < level:
            break
        steps = _relocated(without[weakest], given)
    return steps


def _corrected(p: dict[int, float], full: Fit, row: int) -> float:
    """A short spell between two steps could have been found in many more places than one that reaches an end. The
    clearer of its two steps must make up for that.
    """
    spells = [(start, stop) for start, stop in pairwise(full.steps) if row in (start, stop)]
    clearer = (min(p.get(start, 1), p.get(stop, 1)) * len(full.shape) / (stop - start) for start, stop in spells)
    return max([p[row], *clearer])


def _described(final: Fit, row: int, dispersion: float) -> Step:
    index = final.steps.index(row)
    start, _, stop = final.edges[index : index + 3]
    gains = _profile(final, start, stop)
    worse = np.where(gains > 0, (gains.max() - gains) / dispersion, np.inf)
    observed = float(final.cells.counts[row:stop].sum())
    expected = final.expected[row:stop].sum() * final.levels[index] / final.levels[index + 1]
    freest = final.form._replace(ages=max(final.cells.forms).ages)
    smooth = fit(final.cells, freest, [each for each in final.steps if each != row])
    may_be_age = freest.ages > final.form.ages and (smooth.deviance - final.deviance) / dispersion < _ABOUT_AS_GOOD
    return Step(start, row, stop, observed, float(expected), worse, may_be_age)
