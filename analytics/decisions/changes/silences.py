"""Stretches with next to no failures on record, though units were running. `fleet-figures` uses the same rule."""

from dataclasses import dataclass

import numpy as np

from analytics.columns import Floats
from analytics.decisions.changes.levels import ALONE
from analytics.decisions.changes.rates import fit, likeliest_spell
from analytics.decisions.changes.service import Grid
from analytics.decisions.changes.steps import FEWEST_FAILURES, Steps, steps_in

# A silence has at most this share of the failures expected, and lasts at least so many days.
MOST_SHARE, SHORTEST_DAYS = 0.15, 14
_SOUGHT_SHARE, _FEWEST_MISSED, _MOST_SILENCES = 0.02, 6.0, 8
# At either end of the records, a trickle that has gone on for so long is the rate there.
_TRICKLE_DAYS, _TRICKLE_FAILURES, _TRICKLE_SHARE = 92, 5, 0.03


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
        if mean < _FEWEST_MISSED or np.exp(seen - mean) * _places(grid, 1.0) > level:
            break
        if seen <= MOST_SHARE * mean and not _is_trickle(grid, start, stop, seen, mean):
            spells, rest, due = [*spells, (start, stop)], fewer, without
    return spells


def _days(grid: Grid, start: int, stop: int) -> float:
    return float(np.diff(grid.days)[start:stop] @ grid.ran[start:stop])


def _places(grid: Grid, dispersion: float) -> float:
    return float(max(min(grid.counts.sum() / dispersion, grid.ran.sum()), 1))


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
    p = steps.scatter.p_of_so_few(seen, mean, max(usual.cells.counts[usual.period == lower].sum(), 1))
    return Silence(start, stop, seen, mean, p * _places(grid, steps.scatter.dispersion))
