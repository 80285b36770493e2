"""Tests on failure modes: between groups, and between two modes (Deshpande and Purohit 2005, chapter 9)."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import betainc, ndtr

from analytics.columns import MISSING_LEVEL, Floats, Indices
from analytics.life.groups.compare_tests import Battery, why_incomplete
from analytics.life.groups.group_risk import GroupRisk
from analytics.life.groups.log_rank import FEW_EXPECTED, LogRank, Outcome, Score, normal_outcome, outcome
from analytics.life.groups.rank_sum import MOST_UNITS_EXACT, RankSum, two_tails
from analytics.lifetimes import Lifetimes

TWO_MODE_TESTS = ("sign", "dominance", "proportional-hazards", "equal-incidence", "bivariate-symmetry")
# Failure ages, times modes, times the square of the groups: some ten seconds.
_MOST_GRAY_WORK = 3e8


def add_group_tests(
    battery: Battery, table: Lifetimes, group: Indices, mode: Indices, modes: Sequence[str]
) -> list[str]:
    """For each mode, compare the groups' incidence and their hazard. Returns the modes with too few failures for it."""
    stratum, groups = np.zeros_like(group), int(group.max()) + 1
    every = GroupRisk.of(table, group, stratum, table.event)
    ages, reason = np.unique(table.time[table.event]), ""
    if not table.entered_together:
        reason = "Its variance does not allow for late entry. The log-rank test of each mode's hazard does."
    elif len(ages) * len(modes) * groups**2 > _MOST_GRAY_WORK:
        reason = "There are too many groups and modes for so many failure ages. Compare fewer groups."
    else:
        at_risk, failed = every.at_risk(), every.failures.toarray()

    scarce = []
    for index, name in enumerate(modes):
        struck, place = mode == index, {"mode": name, "group": None}
        risk = GroupRisk.of(table, group, stratum, struck)
        log_rank = LogRank(risk, {"log-rank": np.ones(len(risk.stratum))})
        if reason:
            battery.skip("gray", reason, **place)
        else:
            by_mode = np.zeros_like(failed)
            by_mode[np.searchsorted(ages, np.unique(table.time[struck]))] = risk.failures.toarray()
            if score := gray_score(at_risk, failed, by_mode):
                battery.add("gray", outcome(score), **place)
            else:
                battery.skip("gray", "The pooled incidence reaches 100%, which leaves it no variance.", **place)
        battery.add("log-rank", log_rank.test("log-rank"), **place)
        if log_rank.least_expected < FEW_EXPECTED:
            scarce.append(name)
    return scarce


def add_two_mode_tests(
    battery: Battery, table: Lifetimes, mode: Indices, modes: Sequence[str], place: Mapping[str, object]
) -> None:
    """Each statistic adds up scores of the ranks of the first mode's failures, and is reported as a chi-square."""
    if reason := why_incomplete(table) or _why_not_two(modes):
        for name in TWO_MODE_TESTS:
            battery.skip(name, reason, **place)
        return
    samples = RankSum.of(table.time, table.count, mode == 0)
    units, rank = samples.both.sum(), samples.ranks
    battery.add("sign", _sign_test(samples.first.sum(), units), **place)
    battery.add("dominance", _coin_test(samples, units - rank + 1), **place)
    if samples.pairs and len(rank) > 1:
        battery.add("proportional-hazards", normal_outcome(*samples.test()), **place)
    else:
        battery.skip("proportional-hazards", "It needs failures of both modes, at more than one age.", **place)
    battery.add("equal-incidence", _coin_test(samples, rank), **place)
    if units > 1:
        battery.add("bivariate-symmetry", _coin_test(samples, (rank - 1) * (units - rank + 1)), **place)
    else:
        battery.skip("bivariate-symmetry", "It needs more than one failure.", **place)


def _why_not_two(modes: Sequence[str]) -> str:
    if MISSING_LEVEL in modes:
        return "It needs the mode of every failure, and some have none recorded."
    return "" if len(modes) == 2 else f"It needs two modes, and the table has {len(modes)}."


def _sign_test(first: float, units: float) -> Outcome:
    fewer = min(first, units - first)
    return normal_outcome(
        (2 * first - units) / np.sqrt(units), min(2 * betainc(units - fewer, fewer + 1, 0.5), 1.0), True
    )


def _coin_test(samples: RankSum, scores: Floats) -> Outcome:
    """If the modes are alike, a fair coin decides the mode of each failure, whatever its rank."""
    excess = float(scores @ (samples.first - samples.second)) / 2
    z = float(2 * excess / np.sqrt(samples.both @ scores**2))
    if samples.both.sum() > MOST_UNITS_EXACT:
        return normal_outcome(z, 2 * ndtr(-abs(z)), False)
    # Shared ranks are halves, so that four times any score is whole.
    whole = np.repeat(np.rint(4 * scores), samples.both.astype(int)).astype(int)
    ways = np.zeros(whole.sum() + 1)
    ways[0] = 1
    for score in whole:
        ways[score:] = ways[score:] + ways[: len(ways) - score]
    return normal_outcome(z, two_tails(ways, whole.sum() / 2, 4 * excess), True)


def gray_score(at_risk: Floats, failed: Floats, by_mode: Floats) -> Score | None:
    """Each argument has a row for each age at which a unit failed by any mode, and a column for each group.

    A log-rank score in which a unit that failed by another mode stays at risk for as long as it would have been
    followed. Its covariance adds up the influence of each group's failures of either kind. Late entry is not allowed
    for. None if the pooled incidence reaches 1 while groups are still being compared, where there is no variance.
    """
    # Ages at which one group is left add nothing.
    compared = (at_risk > 0).sum(axis=1) > 1
    at_risk, failed, by_mode = at_risk[compared], failed[compared], by_mode[compared]
    present, units = at_risk > 0, np.maximum(at_risk, 1)
    survival = np.cumprod(1 - failed / units, axis=0)
    before = np.where(present, _lagged(survival, 1.0), 1.0)
    incidence_before = _lagged(np.cumsum(before * by_mode / units, axis=0), 0.0)

    followed = at_risk / before
    all_followed, all_by_mode = followed.sum(axis=1, keepdims=True), by_mode.sum(axis=1, keepdims=True)
    exposed = followed * (1 - incidence_before)
    excess = np.sum(by_mode - all_by_mode * exposed / exposed.sum(axis=1, keepdims=True), axis=0)

    jump = all_by_mode / all_followed
    spared = 1 - np.cumsum(jump, axis=0)
    spared_before = _lagged(spared, 1.0)
    if (spared_before[jump > 0] <= 1e-12).any():
        return None
    hazard = jump / np.maximum(spared_before, 1e-12)

    # How much of the incidence still to come depends on a group's survivors.
    leverage = np.where(survival > 0, spared / np.where(survival > 0, survival, 1.0), 0.0)
    by_others = failed - by_mode
    own_variance = present * before * jump / units * _tie_factor(all_by_mode, all_followed * before)
    other_variance = (before / units) ** 2 * by_others * _tie_factor(by_others, at_risk)
    share, groups = followed / all_followed, at_risk.shape[1]
    covariance = np.zeros((groups, groups))
    for group in range(groups):
        direct = followed[:, [group]] * ((np.arange(groups) == group) - share)
        so_far = np.cumsum(direct * hazard, axis=0)
        later = so_far[-1:] - so_far
        own, other = direct + (1 - leverage[:, [group]]) * later, leverage[:, [group]] * later
        covariance += own.T @ (own * own_variance[:, [group]]) + other.T @ (other * other_variance[:, [group]])
    return Score(excess, covariance)


def _lagged(values: Floats, first: float) -> Floats:
    return np.vstack([np.full(values.shape[1], first), values])[:-1]


def _tie_factor(failed: Floats, at_risk: Floats) -> Floats:
    """The correction for sampling without replacement."""
    return np.where(failed > 1, np.maximum(at_risk - failed, 0) / np.maximum(at_risk - 1, 1e-9), 1.0)
