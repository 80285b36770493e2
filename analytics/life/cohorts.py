"""The sets of units that each get an estimate of their own, and the checks that such estimates share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution, Remedy
from analytics.columns import TIE_TOLERANCE, Flags, Floats
from analytics.errors import AnalysisError
from analytics.life import wording as words
from analytics.life.risk import RiskSteps, RiskTable, risk_steps, risk_table
from analytics.lifetimes import Lifetimes
from analytics.options import Age

Given = Annotated[
    Age | None,
    Field(title="Given survival to", description="An age: estimate only for units that are still working after it."),
]

FEW_FAILURES = 10
THIN_RISK_SET = 5
# A thin stretch with no failure in it matters only if it covers this share of the ages observed.
_NOTABLE_STRETCH = 0.02


@dataclass(frozen=True)
class Cohort:
    """One group, or the whole table with the name "". `origin` is the age from which an estimate was asked for."""

    name: str
    lifetimes: Lifetimes
    origin: float = 0.0

    @cached_property
    def risk(self) -> RiskTable:
        return risk_table(self.lifetimes)

    @cached_property
    def steps(self) -> RiskSteps:
        return risk_steps(self.lifetimes, self.risk)

    @cached_property
    def first_age(self) -> float:
        """Every estimate is conditional on survival to this age, before which no unit was observed."""
        return float(self.lifetimes.entry.min())

    @cached_property
    def failures(self) -> int:
        return int(self.risk.failures.sum())

    @property
    def last_age(self) -> float:
        return float(self.risk.time[-1])

    @property
    def well_observed_age(self) -> float:
        """The last age with enough units at risk for a figure to be worth quoting."""
        peak = self.risk.at_risk.max()
        enough = self.risk.at_risk >= max(peak / 10, min(peak / 2, 10))
        return float(self.risk.time[-1 - enough[::-1].argmax()])

    @property
    def thin_steps(self) -> Flags:
        """The steps at which late entry leaves few units at risk, and over twice as many are at risk later."""
        at_risk = self.steps.at_risk
        later_peak = np.maximum.accumulate(at_risk[::-1])[::-1]
        return (self.steps.stop > self.origin) & (at_risk <= THIN_RISK_SET) & (later_peak > 2 * at_risk)

    def covers(self, ages: Floats) -> Flags:
        return (ages >= self.first_age * (1 - TIE_TOLERANCE)) & (ages <= self.last_age * (1 + TIE_TOLERANCE))


def split(table: Lifetimes, by: str | None, given: float | None = None) -> tuple[list[Cohort], list[Caution]]:
    """The cohorts, and a warning that names the groups with no unit older than `given`."""
    groups = table.groups(by) if by else {"": table}
    if given is None:
        return [Cohort(name, group) for name, group in groups.items()], []
    reached = given * (1 + TIE_TOLERANCE)
    cohorts, too_young = [], []
    for name, group in groups.items():
        older = group.subset(group.time > reached)
        if older.units:
            entry = np.where(older.entry > reached, older.entry, given)
            cohorts.append(
                Cohort(name, replace(older, entry=entry, last_good=np.maximum(older.last_good, entry)), given)
            )
        else:
            too_young.append(name)
    if not cohorts:
        asked, last = table.wording.age(given), table.wording.age(table.time.max())
        message = f"No unit was observed beyond age {asked}. Set given below the last age observed, {last}."
        raise AnalysisError("invalid_option", message)
    return cohorts, [words.groups_too_young(too_young, given, table.wording)] if too_young else []


def stack(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from those of the cohorts, led by a `group` column if they are groups."""
    if "" in frames:
        return frames[""]
    stacked = pd.concat(frames.values(), ignore_index=True)
    rows = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames.values()])
    stacked.insert(0, "group", pd.Index(list(frames), dtype="str").take(rows))
    return stacked


def gather(cautions: Mapping[str, Sequence[Caution]]) -> list[Caution]:
    """One warning for each code, from those of the cohorts."""
    by_code: dict[str, list[tuple[str, Caution]]] = {}
    for name, found in cautions.items():
        for caution in found:
            by_code.setdefault(caution.code, []).append((name, caution))
    return [_merged(named) for named in by_code.values()]


def _merged(named: Sequence[tuple[str, Caution]]) -> Caution:
    """If no one remedy serves every cohort, each cohort's is spelt out after its finding."""
    remedy = _common_remedy({caution.remedy for _, caution in named if caution.remedy})
    findings: dict[str, list[str]] = {}
    parameters: dict[str, dict[str, object]] = {}
    for name, caution in named:
        findings.setdefault(name, []).append(caution.finding if remedy else caution.message)
        parameters.setdefault(name, {}).update(caution.parameters)
    finding = words.of_groups({name: " ".join(each) for name, each in findings.items()})
    return replace(named[0][1], finding=finding, parameters=parameters.get("", {"groups": parameters}), remedy=remedy)


def _common_remedy(remedies: set[Remedy]) -> Remedy | None:
    """Conditioning on the latest of several ages also leaves out whatever came before the others."""
    if {remedy.option for remedy in remedies} == {"given"}:
        return max(remedies, key=lambda remedy: (float(remedy.value), remedy.purpose))
    return remedies.pop() if len(remedies) == 1 else None


def scarce_failures(cohort: Cohort) -> list[Caution]:
    if not cohort.failures:
        return [words.no_failures()]
    return [words.few_failures(cohort.failures, FEW_FAILURES)] if cohort.failures < FEW_FAILURES else []


def beyond_data(cohort: Cohort, ages: Sequence[float]) -> list[Caution]:
    """The warning, if one is due, that some of the ages asked for have no estimate."""
    outside = [age for age, covered in zip(ages, cohort.covers(np.array(ages, float)), strict=True) if not covered]
    wording = cohort.lifetimes.wording
    return [words.ages_not_covered(outside, cohort.first_age, cohort.last_age, wording)] if outside else []


def thin_risk_set(cohort: Cohort) -> list[Caution]:
    """The warning, if one is due, that late entry leaves ages with few or no units, on which all later ages depend."""
    if not (cohort.lifetimes.has_late_entry and (thin := cohort.thin_steps).any()):
        return []
    steps, risk, wording = cohort.steps, cohort.risk, cohort.lifetimes.wording
    start, stop, at_risk = steps.start[thin], steps.stop[thin], steps.at_risk[thin]
    # Conditioning on a stretch in the far tail would throw the bulk of the data away.
    early = stop[stop <= steps.stop[steps.at_risk.argmax()]]
    given = (early if early.size else stop)[-1]
    if (at_risk == 0).any():
        gap = np.argmax(at_risk == 0)
        return [words.empty_risk_set(start[gap], stop[gap], given, wording)]
    has_failure = np.isin(stop, risk.time[risk.failures > 0]).any()
    if has_failure or (stop - start).sum() > _NOTABLE_STRETCH * (cohort.last_age - cohort.origin):
        return [words.thin_risk_set(int(at_risk.min()), stop[-1], given, wording)]
    return []


def intervals_ignored(lifetimes: Lifetimes) -> list[Caution]:
    """The warning, if one is due, of a method that takes each failure at the age when it was found."""
    affected = int(lifetimes.count[lifetimes.in_interval].sum())
    return [words.intervals_ignored(affected)] if affected else []
