"""Which mode, place or kind of unit is behind a change in the whole fleet."""

import numpy as np

from analytics import columns
from analytics.columns import MISSING_LEVEL, Flags, Floats
from analytics.decisions.changes.batches import kinds_of
from analytics.decisions.changes.findings import MODE, Finding
from analytics.decisions.changes.mix import Fleet
from analytics.decisions.changes.service import Grid
from analytics.decisions.changes.steps import Step, Steps

# The chance of naming some group for a change that all share.
_LEVEL = 0.05


def carrier(
    fleet: Fleet, grid: Grid, steps: Steps, step: Step, batches: list[tuple[Finding, Flags]]
) -> tuple[str | None, str | None]:
    """The group that has over half of the change, and has most clearly changed more than the rest. Otherwise a bad
    batch whose coming or going explains as much.
    """
    start, day, stop = grid.firsts[[step.start, step.row, step.stop]]
    rate = steps.fit.shape * steps.fit.levels[steps.fit.period[step.start]]
    tallies = np.array([*fleet.service.by_row(rate, start, day), *fleet.service.by_row(rate, day, stop)])
    change, frame = step.observed - step.expected, fleet.service.frame
    kinds = {name: each for name in fleet.traits if name != "position" and (each := kinds_of(frame[name]))}
    kinds |= {MODE: columns.levels(frame[MODE])} if MODE in frame.columns else {}
    best: tuple[float, str | None, str | None] = 0.0, None, None
    for name, (code, values) in kinds.items():
        before, due_before, after, due_after = (columns.totals(code + 1, each, len(values) + 1) for each in tallies)
        if name == MODE:
            due_before, due_after = (np.full(len(before), each.sum()) for each in tallies[1::2])
        gains = _gains(before, due_before, after, due_after * step.ratio, change) / steps.scatter.dispersion
        own = after - before * due_after / np.maximum(due_before, 1e-300)
        gains = np.where(own / change > 0.5, gains, 0)[1:]
        if (gain := gains.max(initial=0)) <= best[0] or values[gains.argmax()] == MISSING_LEVEL:
            continue
        if steps.scatter.p_of_gain(gain) / 2 * len(kinds) * len(values) < _LEVEL:
            best = gain, name, values[gains.argmax()]
    for batch, chosen in batches if best[1] is None else ():
        before, after = tallies[::2, chosen].sum(axis=1) * (1 - 1 / batch.ratio)
        if (after - before * tallies[3].sum() / tallies[1].sum()) / change > 0.5:
            return batch.attribute, batch.value
    return best[1:]


def _gains(before: Floats, due_before: Floats, after: Floats, due_after: Floats, direction: float) -> Floats:
    """Each group's score statistic for having moved further in that direction than the others."""
    share = due_after / np.maximum(due_before + due_after, 1e-300)
    residual, variance = after - share * (before + after), share * (1 - share) * (before + after)
    weight = variance / max(variance.sum(), 1e-300)
    residual = np.maximum((residual - weight * residual.sum()) * np.sign(direction), 0)
    return np.where(variance * (1 - weight) > 1e-9, residual**2 / np.maximum(variance * (1 - weight), 1e-9), 0.0)
