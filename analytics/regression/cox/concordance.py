"""Harrell's concordance: how often, of two comparable units, the one that fails first has the higher risk."""

from dataclasses import replace

import numpy as np

from analytics.columns import Flags, Floats, Indices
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
    """The pairs in which the survivor has the lower risk, those in which it has the same, and all pairs."""
    (order, ascending), slots = _in_order(log_risk), len(sets.time)
    rank = np.cumsum(np.append(False, np.diff(ascending) > _SAME_RISK))
    step, joining, failures = slots - sets.end.take(order), episodes.count.take(order), episodes.failures.take(order)
    if sets.first.any():
        first = sets.first.take(order)
        late = np.flatnonzero(first)
        step, rank = np.append(step, slots - first[late]), np.append(rank, rank[late])
        joining, failures = np.append(joining, -joining[late]), np.append(failures, np.zeros(len(late)))
    pairs = float(np.bincount(step, failures)[1:] @ np.cumsum(np.bincount(step, joining))[:-1])

    # The work grows with the bits of the second key, so that is the one with fewer values.
    if rank.max() > step.max():
        lower, equal, _ = _pairs_below(rank, step, joining, failures)
    else:
        lower, _, equal = _pairs_below(step, rank, joining, failures)
    return lower, equal, pairs


def _in_order(values: Floats) -> tuple[Indices, Floats]:
    """The order of the values, and the values in it. `sort` is several times as quick as `argsort`.

    Each row's number goes through the sort in place of its value's last bits. What those bits decide is mended after.
    """
    row_bits = (1 << len(values).bit_length()) - 1
    # With no sign, the bits of a float ascend with it.
    tagged = np.abs(values - values.min()).view(np.int64) & ~row_bits | np.arange(len(values))
    tagged.sort()
    rough = tagged & row_bits
    nearly = values.take(rough)
    if (nearly[1:] >= nearly[:-1]).all():
        return rough, nearly
    mended = np.argsort(nearly, kind="stable")
    return rough.take(mended), nearly.take(mended)


def _pairs_below(major: Indices, minor: Indices, weight: Floats, failures: Floats) -> tuple[float, float, float]:
    """Sums of failures[i] * weight[j]: where j is lower in both keys, in the minor only, and in the major only.

    In the last two, the other key is equal.
    """
    # Higher minor keys go first, so that no row finds a lower one before it that has its own major key.
    keys = major * (minor.max() + 1) - minor
    order = np.argsort(keys, kind="stable")
    is_new = _begins_run(keys.take(order))
    item, kept = np.cumsum(is_new) - 1, order[is_new]
    weight, failures = (np.bincount(item, each.take(order)).astype(float, copy=False) for each in (weight, failures))
    major, minor = major.take(kept), minor.take(kept).astype(np.min_scalar_type(minor.max()))
    # With one row for each minor key, in falling order, no pair is wanted: that count is just the surplus.
    values = np.arange(int(minor.max()) + 1)[::-1]
    totals = (np.bincount(minor, each)[::-1].astype(float) for each in (weight, failures))
    surplus, _ = _split_on_bits(values, *totals)
    lower, same_minor = _split_on_bits(minor, weight, failures)
    return lower - surplus, _within_runs(major, failures, weight), same_minor


def _split_on_bits(key: Indices, weight: Floats, failures: Floats) -> tuple[float, float]:
    """Sums of failures[i] * weight[j] over j < i: where j has the lower key, plus a surplus, and where it has the same.

    A stable split on each bit, from the highest, keeps the rows that agree so far together and in order, so a pair is
    counted at the first bit in which it differs. The surplus is from pairs that were parted at an earlier bit, and
    does not depend on the order of the rows.
    """
    lower, place, before = 0.0, np.arange(len(key)), np.zeros(len(key) + 1)
    for bit in reversed(range(int(key.max()).bit_length())):
        is_high = (key & (1 << bit)) > 0
        low, high = np.flatnonzero(~is_high), np.flatnonzero(is_high)
        order = np.concatenate([low, high])
        key = key.take(order, mode="clip")
        weight, failures = weight.take(order, mode="clip"), failures.take(order, mode="clip")
        np.cumsum(weight[: len(low)], out=before[1 : len(low) + 1])
        high -= place[: len(high)]
        lower += float(failures[len(low) :] @ before.take(high, mode="clip"))
    return lower, _within_runs(key, weight, failures)


def _within_runs(run: Indices, earlier: Floats, later: Floats) -> float:
    """The sum of earlier[j] * later[i] over j < i in the same run."""
    before, starts = np.zeros(len(run)), np.flatnonzero(_begins_run(run))
    np.cumsum(earlier[:-1], out=before[1:])
    return float(later @ before - np.add.reduceat(later, starts) @ before[starts])


def _begins_run(keys: Indices) -> Flags:
    return np.append(True, keys[1:] != keys[:-1])
