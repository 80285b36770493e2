"""Stretches with next to no failures on record, though units were running. `fleet-figures` uses the same rule."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, betainc, stdtr

from analytics.columns import Floats
from analytics.decisions.changes.levels import ALONE
from analytics.decisions.changes.rates import Fit, fit, likeliest_spell
from analytics.decisions.changes.scatter import Scatter, in_a_month
from analytics.decisions.changes.service import Grid
from analytics.decisions.changes.steps import FEWEST_FAILURES, Steps, steps_in, without_bursts
from analytics.wording import DAYS_IN

# A silence has at most this share of the failures expected, and lasts at least so many days.
MOST_SHARE, SHORTEST_DAYS = 0.15, 14
_SOUGHT_SHARE, _FEWEST_MISSED, _MOST_SILENCES, _FEWEST_STRETCHES = 0.02, 6.0, 8, 30
# At either end of the records, a trickle that has gone on for so long is the rate there.
_TRICKLE_DAYS, _TRICKLE_FAILURES, _TRICKLE_SHARE = 92, 5, 0.03
# So few rows cannot show that their scatter is of clusters. Beyond this dispersion, it is left to the test of lulls.
# They also allow few looks, and so have twice the level.
_FEW_ROWS, _MOST_CLUSTERED = 12, 9.0


@dataclass(frozen=True)
class Silence:
    """Of the grid's rows from `start` up to `stop`."""

    start: int
    stop: int
    observed: float
    expected: float
    p: float


def silences_in(grid: Grid, level: float) -> list[Silence]:
    """Each is judged by the lower of the levels beside it, so that a lull after a fall is none.

    `p` is corrected for the number of places where a silence could have begun.
    """
    level *= 2 if len(grid.counts) < _FEW_ROWS else 1
    spells = _candidates(grid, level) if grid.counts.sum() >= FEWEST_FAILURES else []
    while spells:
        steps = steps_in(grid.without(spells).cells, ALONE.step)
        judged = [_judged(grid, spell, steps) for spell in spells]
        found = [each for each in judged if each.p < level]
        if len(found) == len(spells):
            return sorted(found, key=lambda each: each.start)
        spells = [(each.start, each.stop) for each in found]
    return []


def _candidates(grid: Grid, level: float) -> list[tuple[int, int]]:
    """By a power law of age and the season, which cannot bend to a silence. Poisson counts would make them clear."""
    form = max(each for each in grid.forms if each.ages <= 1)
    spells: list[tuple[int, int]] = []
    passed, rest = np.zeros(len(grid.counts), dtype=bool), grid
    due = grid.expected(fit(grid.cells, form).rate)
    for _ in range(_MOST_SILENCES):
        start, stop = likeliest_spell(np.where(passed, due.sum(), grid.counts), due, _SOUGHT_SHARE)
        seen, mean = grid.counts[start:stop].sum(), due[start:stop].sum()
        if mean < _FEWEST_MISSED / 2:
            break
        passed[start:stop] = True
        if rest.counts.sum() - seen < FEWEST_FAILURES or _days(grid, start, stop) < SHORTEST_DAYS:
            continue
        fewer = rest.without([(start, stop)])
        without = grid.expected(fit(fewer.cells, form).rate)
        mean = without[start:stop].sum()
        if mean < _FEWEST_MISSED or np.exp(seen - mean) * _places(grid, 1.0, stop) > level:
            break
        if seen <= MOST_SHARE * mean and not _is_trickle(grid, start, stop, seen, mean):
            spells, rest, due = [*spells, (start, stop)], fewer, without
    return spells


def _days(grid: Grid, start: int, stop: int) -> float:
    return float(np.diff(grid.days)[start:stop] @ grid.ran[start:stop])


def _places(grid: Grid, dispersion: float, stop: int) -> float:
    """A silence may begin after any cluster, and may take in a stray failure or two. One that still goes on was
    not picked from the whole past, but from a year of looks.
    """
    first = 0 if grid.ran[stop:].any() else np.searchsorted(grid.days, grid.days[stop] - DAYS_IN["year"])
    share = max(grid.ran[first:].sum(), 1) / grid.ran.sum()
    return float(max(share * min(3 * grid.counts.sum() / dispersion, grid.ran.sum()), 1))


def _is_trickle(grid: Grid, start: int, stop: int, seen: float, mean: float) -> bool:
    is_inside = grid.counts[:start].sum() >= _TRICKLE_FAILURES <= grid.counts[stop:].sum()
    is_long = _days(grid, start, stop) > _TRICKLE_DAYS
    return not is_inside and is_long and seen >= max(_TRICKLE_FAILURES, _TRICKLE_SHARE * mean)


def _judged(grid: Grid, spell: tuple[int, int], steps: Steps) -> Silence:
    (start, stop), usual = spell, steps.fit
    beside = usual.period[np.clip(grid.block[[start, stop - 1]] + [-2, 2], 0, len(usual.period) - 1)]
    lower = beside[usual.levels[beside].argmin()]
    due: Floats = grid.expected(usual.shape * usual.levels[lower])[start:stop]
    seen, mean = float(grid.counts[start:stop].sum()), float(due.sum())
    if not grid.counts[:start].any():
        # New units may have a time free of failures, to which only the freest curve can bend.
        mean = min(mean, grid.expected(fit(grid.cells, max(grid.forms), usual.steps).rate)[start:stop].sum())
    if not mean or seen > MOST_SHARE * mean:
        return Silence(start, stop, seen, mean, 1.0)
    basis = max(usual.cells.counts[usual.period == lower].sum(), 1)
    share, dispersion = _usual_scatter(usual)
    rows = _days(grid, start, stop) / usual.cells.length
    clustered = min(dispersion, _MOST_CLUSTERED) if len(usual.expected) < _FEW_ROWS else dispersion
    size = max((clustered + 1) / 2 / share, _size_by_blanks(usual, max(round(rows / 4), 1)))
    spells = max(steps.scatter.dispersion - Scatter.of(usual, slow=False).dispersion, 0) / in_a_month(usual)
    shape = 1 / ((2 * size - 1) / basis + spells)
    p = max(_p_by_clusters(seen, mean / size, size, shape), _p_by_lulls(seen, mean, rows, usual))
    return Silence(start, stop, seen, mean, p * _places(grid, dispersion, stop))


def _usual_scatter(usual: Fit) -> tuple[float, float]:
    """The share of failures outside great bursts, and their dispersion. A burst makes a quiet spell no likelier."""
    calm = usual
    for _ in range(2):
        calm = fit(without_bursts(calm, Scatter.of(calm, slow=False).dispersion), usual.form, usual.steps)
    return calm.cells.counts.sum() / usual.cells.counts.sum(), Scatter.of(calm, slow=False).dispersion


def _size_by_blanks(usual: Fit, width: int) -> float:
    """The mean size of clusters at which as many stretches of so many rows would be blank as are."""
    ran = usual.expected > 1e-9 * usual.expected.max()
    counts, due = (np.convolve(each[ran], np.ones(width), "valid") for each in (usual.cells.counts, usual.expected))
    blank, sizes = np.count_nonzero(counts == 0), np.geomspace(1, due.max() + 1, 60)
    return float(np.interp(blank, np.exp(-due / sizes[:, None]).sum(axis=1), sizes)) if blank else 1.0


def _p_by_clusters(seen: float, due: float, size: float, shape: float) -> float:
    """The chance of so few failures, if so many clusters of geometric size were `due`, give or take a gamma law."""
    clusters = np.arange(round(seen) + 1)
    # Each failure ends its cluster with the chance 1 / size.
    ended = np.diff(bdtr(clusters, round(seen), 1 / size), prepend=0)
    return float(ended @ betainc(shape, clusters + 1, shape / (shape + due)))


def _p_by_lulls(seen: float, mean: float, rows: float, usual: Fit) -> float:
    """The same chance by Student's t, among the log ratios of seen to expected in other stretches of that length."""
    ran = usual.expected > 1e-9 * usual.expected.max()
    width = max(min(round(rows), ran.sum() // _FEWEST_STRETCHES), 1)
    firsts = np.arange(0, ran.sum(), width)
    counts, due = (np.add.reduceat(each[ran], firsts) for each in (usual.cells.counts, usual.expected))
    # Those in which far less was due stray further by chance alone.
    alike = due >= min(mean, np.median(due)) / 3
    logs, size = np.log((counts + 0.5) / (due + 0.5))[alike], int(alike.sum())
    if size < 2:
        return 1.0
    free = max(size - len(usual.levels) - sum(usual.form), 1)
    variance = max(np.sum((logs - logs.mean()) ** 2) / free, 1 / mean) * (1 + 1 / size)
    return float(stdtr(free, (np.log((seen + 0.5) / (mean + 0.5)) - logs.mean()) / np.sqrt(variance)))
