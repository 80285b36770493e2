"""Simulated futures of the fleet, each under one of the curves that the data leave plausible."""

import numpy as np

from analytics.columns import Floats, Indices
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.expectation import expected, most_lives
from analytics.decisions.forecasting.months import increments
from analytics.models.curves import HazardCurve

MOST_LIVES = 1000
# A future with more removals than this is simulated for a part of the fleet.
_MOST_REMOVALS = 1500
_FEWEST_UNITS = 10
_RUNS_AT_ONCE = 500
MOST_FAILURES = 1e15


def futures(curves: HazardCurve, repeats: int, cells: Cells, plan: Plan, rng: np.random.Generator) -> Floats:
    """Failures and planned replacements (first axis) in each future (second) by each of the plan's days (third)."""
    if plan.after_failure == "minimal":
        means = np.stack([expected(curves[[index]], cells, plan) for index in range(curves.size)], axis=1)
        failures, overhauls = np.minimum(means, MOST_FAILURES).repeat(repeats, axis=1)
        return np.array([rng.poisson(increments(failures)).cumsum(axis=1), overhauls])
    if curves.size == 1:
        batches = np.array_split(np.arange(repeats), -(-repeats // _RUNS_AT_ONCE))
        return np.concatenate([_batch(curves, len(batch), cells, plan, rng) for batch in batches], axis=1)
    batches = np.array_split(np.arange(curves.size), -(-curves.size * repeats // _RUNS_AT_ONCE))
    return np.concatenate([_batch(curves[batch], repeats, cells, plan, rng) for batch in batches], axis=1)


def _batch(curves: HazardCurve, repeats: int, cells: Cells, plan: Plan, rng: np.random.Generator) -> Floats:
    """Where removals are many, their mean comes from the renewal equation, and the scatter about it from the
    difference between two futures of a sample of the fleet. The work is then bounded however large the fleet.
    """
    chance = cells.chance(curves[:, None], plan.reached(cells.age, cells.usage, plan.horizon))
    first = np.where(plan.due(cells.age, cells.usage) <= plan.horizon, 1.0, chance) @ cells.count
    means, share, units = np.zeros((2, curves.size, len(plan.days))), np.ones(curves.size), cells.count.sum()
    lives = most_lives(curves, cells, plan)
    for index in np.flatnonzero((first * lives > _MOST_REMOVALS) | (lives > MOST_LIVES)):
        means[:, index] = np.minimum(expected(curves[[index]], cells, plan), MOST_FAILURES)
        removals = means[:, index, -1].sum()
        # Under so wild a curve, chance adds nothing that matters beside the doubt about the curve itself.
        endless = removals > MOST_LIVES * first[index]
        share[index] = 0.0 if endless else min(max(_MOST_REMOVALS / max(removals, 1), _FEWEST_UNITS / units), 1.0)

    draw = np.arange(curves.size).repeat(repeats)
    counts, sampled = np.tile(cells.count.astype(np.int64), (len(draw), 1)), share[draw] < 1
    kept = share[draw[sampled], None]
    counts[sampled] = np.floor(cells.count * kept + rng.random((len(kept), len(cells.count))))
    totals = _simulate(_chosen(curves, draw), chance[draw], counts, cells, plan, rng)
    if sampled.any():
        other = _simulate(_chosen(curves, draw[sampled]), chance[draw[sampled]], counts[sampled], cells, plan, rng)
        scatter = (totals[:, sampled] - other) / np.sqrt(2 * np.where(kept > 0, kept, 1.0))
        totals[:, sampled] = np.maximum.accumulate(np.round(means[:, draw[sampled]] + scatter).clip(0), axis=-1)
    return totals


def _simulate(
    curves: HazardCurve, chance: Floats, counts: np.ndarray, cells: Cells, plan: Plan, rng: np.random.Generator
) -> Floats:
    """Follow every removal, a generation at a time. Each future has its curve, and a row of `chance` and `counts`."""
    failing, due = rng.binomial(counts, chance), plan.due(cells.age, cells.usage)
    run, cell = _each(failing)
    met = (
        _chosen(curves, run).cumulative_hazard(cells.age[cell])
        - np.log1p(-rng.random(len(run)) * chance[run, cell]) / cells.risk[cell]
    )
    day = (_chosen(curves, run).age_at(met) - cells.age[cell]) / cells.usage[cell]
    day = np.clip(day, 0, np.minimum(due, plan.horizon)[cell])
    spared_run, spared_cell = _each((counts - failing) * (due <= plan.horizon))
    planned = np.arange(len(run) + len(spared_run)) >= len(run)
    run, day = np.append(run, spared_run), np.append(day, due[spared_cell])
    cell = np.append(cell, spared_cell)

    shape, places = (2, len(counts), len(plan.days)), [np.empty(0, dtype=np.intp)]
    while len(run):
        places.append((planned * shape[1] + run) * shape[2] + np.searchsorted(plan.days, day))
        if plan.after_failure == "none":
            break
        life = _chosen(curves, run).age_at(rng.standard_exponential(len(run)) / cells.risk[cell])
        day = day + np.minimum(life, plan.planned_age) / cells.usage[cell]
        within = np.flatnonzero(day <= plan.horizon)
        run, day, cell, planned = run[within], day[within], cell[within], life[within] > plan.planned_age
    return np.bincount(np.concatenate(places), minlength=np.prod(shape)).reshape(shape).cumsum(axis=-1, dtype=float)


def _chosen(curves: HazardCurve, index: Indices) -> HazardCurve:
    """One curve serves for all without being copied."""
    return curves if curves.size == 1 else curves[index]


def _each(counts: np.ndarray) -> tuple[Indices, Indices]:
    """The future and the cell of every unit counted."""
    where = np.flatnonzero(counts)
    return np.divmod(where.repeat(counts.ravel()[where]), counts.shape[1])
