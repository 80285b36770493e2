"""Which tests of a difference between groups hold for a table, and why the others do not."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.special import expit, ndtr

from analytics.columns import Indices
from analytics.life.groups.group_risk import GroupRisk
from analytics.life.groups.log_rank import LogRank, Outcome, normal_outcome, outcome
from analytics.life.groups.rank_sum import RankSum
from analytics.life.limits import normal_point
from analytics.lifetimes import Lifetimes
from analytics.wording import counted, p_value, percent

TEST_LABELS = {
    "tests.statistic": "Chi-square statistic",
    "tests.basis": "Basis of p",
    "tests.p_chi_square": "p by the chi-square limit",
    "not_run": "Not run, and why",
}
_UNLIKE_FOLLOW_UP = 0.01
# Tied pairs pull the constant of proportionality towards 1.
_MOST_TIED_PAIRS = 0.1
_REACH = 200.0


@dataclass
class Battery:
    """The rows of the tests that were run, and of those that were not."""

    rows: list[dict[str, object]] = field(default_factory=list)
    skipped: list[dict[str, object]] = field(default_factory=list)

    def add(self, test: str, found: Outcome | None, **place: object) -> None:
        if found is None:
            self.skip(test, "No failure that it gives weight to leaves two groups to compare.", **place)
        else:
            self.rows.append({"test": test, **place, **asdict(found)})

    def skip(self, test: str, reason: str, **place: object) -> None:
        self.skipped.append({"test": test, **place, "reason": reason})

    def tables(self) -> Mapping[str, pd.DataFrame]:
        parts = {"tests": self.rows, "not_run": self.skipped}
        return {name: pd.DataFrame(rows) for name, rows in parts.items() if rows}


def why_incomplete(table: Lifetimes) -> str:
    """Empty if every unit was followed from one age until it failed."""
    if suspended := table.units - table.failures:
        return f"It needs every unit to have failed, and the table has {counted(suspended, 'suspension')}."
    if not table.entered_together:
        return "It needs every unit to be followed from the same age, and some entered late."
    return ""


def weighted_tests(table: Lifetimes, group: Indices, stratum: Indices, log_rank: LogRank) -> Battery:
    battery = Battery()
    for name in log_rank.weights:
        battery.add(name, log_rank.test(name))
        if name == "log-rank":
            if reason := _why_not_two(group):
                battery.skip("log-rank-corrected", reason)
            else:
                battery.add("log-rank-corrected", log_rank.corrected_test())
        elif name == "gehan":
            if reason := _why_not_exchangeable(table, group, stratum):
                battery.skip("gehan-mantel", reason)
            else:
                battery.add("gehan-mantel", log_rank.mantel_test(csr_array((table.count, (stratum, group)))))
    return battery


def add_complete_tests(
    battery: Battery, table: Lifetimes, group: Indices, strata: Sequence[str], ratio: float
) -> RankSum | None:
    """Add the tests for two complete samples. Returns the samples if they give a constant of proportionality."""
    if reason := _why_not_two(group) or why_incomplete(table) or ("It cannot allow for strata." if strata else ""):
        battery.skip("mann-whitney", reason)
        battery.skip("proportionality-constant", reason)
        return None
    samples = RankSum.of(table.time, table.count, group == 0)
    battery.add("mann-whitney", normal_outcome(*samples.test()))
    if samples.tied_share > _MOST_TIED_PAIRS:
        reason = f"It needs ages that seldom tie, and {percent(samples.tied_share)} of the pairs of units are tied."
        battery.skip("proportionality-constant", reason)
        return None
    z = samples.ratio_z(ratio)
    battery.add("proportionality-constant", normal_outcome(z, 2 * ndtr(-abs(z)), False))
    return samples


def _why_not_two(group: Indices) -> str:
    return f"It needs two groups, and there are {group.max() + 1}." if group.max() > 1 else ""


def _why_not_exchangeable(table: Lifetimes, group: Indices, stratum: Indices) -> str:
    """Mantel's variance shuffles units between groups. A log-rank test of the suspensions shows whether it may."""
    if not table.entered_together:
        return "Its permutation variance does not allow for late entry."
    if table.event.all():
        return ""
    # A unit that fails at an age can no longer be suspended there, so it leaves just before.
    leaving = replace(table, time=np.where(table.event, np.nextafter(table.time, -1), table.time))
    risk = GroupRisk.of(leaving, group, stratum, ~table.event)
    found = outcome(LogRank(risk, {"log-rank": np.ones(len(risk.stratum))}).scores["log-rank"])
    if found and found.p < _UNLIKE_FOLLOW_UP:
        return (
            f"Its permutation variance needs groups that are suspended alike, and these are not ({p_value(found.p)})."
        )
    return ""


def hazard_ratio(risk: GroupRisk, confidence: float) -> tuple[float, float, float]:
    """The second group's hazard over the first's, with Wald limits: Cox's estimate, with Breslow's rule for ties.

    If all the failures that matter fall in one group the estimate is 0 or infinite, and its one limit is the ratio at
    which that has the chance (1 - confidence) / 2. The groups must have been at risk together at some failure.
    """
    at_risk = risk.at_risk()
    together = (at_risk > 0).all(axis=1)
    log_odds = np.log(at_risk[together, 1] / at_risk[together, 0])
    failed, (in_first, in_second) = risk.all_failures[together], risk.failures.toarray()[together].sum(axis=0)

    if not (in_first and in_second):
        side, surprise = (1 if in_first else -1), -np.log((1 - confidence) / 2)
        limit = brentq(lambda log: failed @ np.logaddexp(0, side * (log_odds + log)) - surprise, -_REACH, _REACH)
        return (0.0, 0.0, float(np.exp(limit))) if in_first else (np.inf, float(np.exp(limit)), np.inf)

    log_ratio = brentq(lambda log: failed @ expit(log_odds + log) - in_second, -_REACH, _REACH)
    information = failed @ (expit(log_odds + log_ratio) * expit(-log_odds - log_ratio))
    margin = min(normal_point(confidence) / np.sqrt(information), _REACH)
    ratio, lower, upper = np.exp([log_ratio, log_ratio - margin, log_ratio + margin]).tolist()
    return ratio, lower, upper
