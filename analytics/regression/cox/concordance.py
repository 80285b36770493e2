"""Harrell's concordance: how often, of two comparable units, the one that fails first has the higher risk."""

from dataclasses import replace

import numpy as np

from analytics.columns import Floats, Indices
from analytics.ranks import begins_run, in_order
from analytics.regression.cox.rising_pairs import rising_pairs
from analytics.regression.cox.risk_sets import Episodes, RiskSets

# Log hazard ratios this close differ only by rounding.
_SAME_RISK = 1e-12


def concordance(episodes: Episodes, sets: RiskSets, log_risk: Floats) -> float:
    """Each failure is compared with the units of its risk set that outlive it; equal risks count half."""
    lower, equal, pairs = _pairs(episodes, sets, log_risk)
    return (lower + equal / 2) / pairs if pairs else np.nan


def orders_failures(episodes: Episodes, sets: RiskSets, values: Floats) -> bool:
    """Whether every failure has the highest value in its risk set, or every one the lowest."""
    failing = episodes.failures > 0
    of_slot = np.empty(len(sets.time))
    of_slot[sets.end[failing]] = values[failing]
    if (of_slot[sets.end[failing]] != values[failing]).any():
        return False
    # Without counts, the numbers of pairs are exact.
    lower, equal, pairs = _pairs(
        replace(episodes, count=np.ones(len(values)), failures=failing.astype(float)), sets, values
    )
    return lower == 0 or lower + equal == pairs


def _pairs(episodes: Episodes, sets: RiskSets, log_risk: Floats) -> tuple[float, float, float]:
    """The pairs in which the survivor has the lower risk, those in which it has the same, and all pairs.

    Going back from the last slot, a row joins the risk set at one step, and a late entrant leaves it at a further one,
    as a row with a negative count. A failure is compared with the rows of all earlier steps.
    """
    step, joining, failures = len(sets.time) - sets.end, episodes.count, episodes.failures
    if (late := np.flatnonzero(sets.first)).size:
        step, log_risk = np.append(step, len(sets.time) - sets.first[late]), np.append(log_risk, log_risk[late])
        joining, failures = np.append(joining, -joining[late]), np.append(failures, np.zeros(len(late)))
    pairs = float(np.bincount(step, failures)[1:] @ np.cumsum(np.bincount(step, joining))[:-1])

    order, ascending = in_order(log_risk)
    is_new, equal = np.append(True, np.diff(ascending) > _SAME_RISK), 0.0
    if (tied := np.flatnonzero(~(is_new & np.append(is_new[1:], True)))).size:
        # Of equal risks the later steps go first, so that none of their pairs is counted as lower.
        risk = np.cumsum(is_new[tied])
        within, risk_and_step = in_order(risk * (len(sets.time) + 1) - step[order[tied]])
        order[tied] = rows = order[tied[within]]
        starts = np.flatnonzero(begins_run(risk_and_step))
        equal = _within_runs(risk[starts], *(np.add.reduceat(each[rows], starts) for each in (failures, joining)))
    return rising_pairs(order, step, joining, failures), equal, pairs


def _within_runs(run: Indices, earlier: Floats, later: Floats) -> float:
    """The sum of earlier[j] * later[i] over j < i in the same run."""
    before, starts = np.zeros(len(run)), np.flatnonzero(begins_run(run))
    np.cumsum(earlier[:-1], out=before[1:])
    return float(later @ before - np.add.reduceat(later, starts) @ before[starts])
