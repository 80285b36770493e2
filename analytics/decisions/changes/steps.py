"""Lasting steps in one series: added while they gain, then dropped unless they gain more than a search by luck."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from analytics.columns import Floats
from analytics.decisions.changes.rates import Cells, Fit, Form, best_fit, best_of, fit, fits, likeliest_spell
from analytics.decisions.changes.scatter import Scatter

FEWEST_FAILURES = 8
SHORTEST_DAYS = 28
_MOST_STEPS = 12
# The levels are set for three years of weeks. Fewer rows give luck fewer dates to choose from.
_USUAL_ROWS = 156
# In score: what one step, and what the two ends of a spell, must gain to be tried.
_WORTH_TRYING = {1: 9.0, 2: 13.0}
_AS_GOOD = 12.0
# Before the counts are seen, 19 steps of 20 are by a factor of less than 5.
_TIE = 1.5
_NEIGHBOURS, _BURST = 4, 3.0


@dataclass(frozen=True)
class Step:
    """The new level holds from `row` up to `stop`, and the old one held from `start`. `worse` is how much worse the
    step would fit at each of those rows. It `may_be_age` if the freest curve of age fits about as well without it,
    and `may_be_season` if a season does that has yet to repeat. `plain_ratio` allows for neither.
    """

    start: int
    row: int
    stop: int
    observed: float
    expected: float
    worse: Floats
    may_be_age: bool
    may_be_season: bool
    plain_ratio: float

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
    scatter = Scatter.of(best_of(tried, 1.0), slow=False)
    best = best_of(tried, scatter.dispersion)
    if cells.counts.sum() < FEWEST_FAILURES:
        return Steps([], best, scatter)
    level *= max(_USUAL_ROWS / len(cells.counts), 1)
    calm = without_bursts(best, scatter.dispersion)
    steps = _added(calm, tried if calm is cells else list(fits(calm, given)), cells.counts, given, scatter.dispersion)
    if steps := _kept(calm, steps, cells.counts, given, scatter.dispersion, level):
        best = best_fit(cells, [*given, *steps], scatter.dispersion)
    scatter = Scatter.of(best)
    stated = _sober(best, scatter.dispersion) if steps and best.form.ages else best
    return Steps([_described(best, stated, row, scatter.dispersion) for row in steps], stated, scatter)


def _sober(best: Fit, dispersion: float) -> Fit:
    """A steep curve of age and a great step against it can cancel, and expect thousands of failures where there were
    never more than a few. So the figures come from the freest curve, with each ratio drawn towards 1 as far as it is
    in doubt.
    """
    return fit(best.cells, best.form._replace(ages=max(best.cells.forms).ages), best.steps, _TIE * dispersion)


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
    smooth = [fit(cells, form, given) for form in cells.forms if form.ages > 1] if steps else []
    while steps:
        full = list(fits(cells, [*given, *steps]))
        scatter = Scatter.of(best_of(full, dispersion), failures)
        dispersion = scatter.dispersion
        without = {row: list(fits(cells, [each for each in full[0].steps if each != row])) for row in steps}
        own = {row: scatter.p_between(each, full) for row, each in without.items()}
        p = {row: _corrected(own, full[0], row) for row in steps}
        # A staircase can follow a curve of age. What that curve costs must not count in favour of every stair.
        together = scatter.p_between(smooth, full, added=len(steps)) if smooth else 0.0
        if max(p[weakest := max(p, key=p.__getitem__)], together) < level:
            break
        steps = _relocated(best_of(without[weakest], dispersion), given)
    return steps


def _corrected(p: dict[int, float], full: Fit, row: int) -> float:
    """A short spell between two steps could have been found in many more places than one that reaches an end. The
    clearer of its two steps must make up for that.
    """
    spells = [(start, stop) for start, stop in pairwise(full.steps) if row in (start, stop)]
    clearer = (min(p.get(start, 1), p.get(stop, 1)) * len(full.shape) / (stop - start) for start, stop in spells)
    return max([p[row], *clearer])


def _described(final: Fit, stated: Fit, row: int, dispersion: float) -> Step:
    index = final.steps.index(row)
    start, _, stop = final.edges[index : index + 3]
    gains = _profile(final, start, stop)
    worse = np.where(gains > 0, (gains.max() - gains) / dispersion, np.inf)
    observed = float(final.cells.counts[row:stop].sum())
    expected = stated.expected[row:stop].sum() * stated.levels[index] / stated.levels[index + 1]
    freest, others = max(final.cells.forms), [each for each in final.steps if each != row]

    def explains(form: Form) -> bool:
        return form != final.form and fit(final.cells, form, others).deviance - final.deviance < _AS_GOOD * dispersion

    may_be_age = explains(final.form._replace(ages=freest.ages))
    may_be_season = final.cells.unseen_cost > 0 and explains(final.form._replace(waves=freest.waves))
    old, new = (
        (final.cells.counts[rows].sum() + 0.5) / final.cells.exposure[rows].sum()
        for rows in (slice(start, row), slice(row, stop))
    )
    return Step(start, row, stop, observed, float(expected), worse, may_be_age, may_be_season, float(new / old))
