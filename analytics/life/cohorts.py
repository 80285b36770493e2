"""The sets of units that each get an estimate of their own, and the warnings that such estimates share."""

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
from analytics.life.risk import RiskSteps, RiskTable, risk_steps, risk_table
from analytics.lifetimes import Lifetimes
from analytics.options import Age
from analytics.wording import counted, listing, number

Given = Annotated[
    Age | None,
    Field(title="Given survival to", description="An age: estimate only for units that are still working after it."),
]

FEW_FAILURES = 10
THIN_RISK_SET = 5
# A thin stretch with no failure in it matters only if it covers this share of the ages observed.
_NOTABLE_STRETCH = 0.02
_GROUPS_SPELT_OUT = 3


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
        return float(self.risk.time[self.risk.at_risk >= max(peak / 10, min(peak / 2, 10))][-1])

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
    nobody = f"No unit was observed beyond age {table.wording.age(given)}"
    if not cohorts:
        last = table.wording.age(table.time.max())
        raise AnalysisError("invalid_option", f"{nobody}. Set given below the last age observed, {last}.")
    return cohorts, [Caution("beyond_data", f"{nobody} in these groups: {listing(too_young)}.")] if too_young else []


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
    return [_merged(code, named) for code, named in by_code.items()]


def _merged(code: str, named: Sequence[tuple[str, Caution]]) -> Caution:
    """A remedy that the cohorts share stays a remedy. Where they differ, each cohort's is spelt out."""
    remedies = {caution.remedy for _, caution in named} - {None}
    shared = remedies.pop() if len(remedies) == 1 else None
    texts: dict[str, str] = {}
    parameters: dict[str, dict[str, object]] = {}
    for name, caution in named:
        texts[name] = f"{texts.get(name, '')} {caution.finding if shared else caution.message}".lstrip()
        parameters.setdefault(name, {}).update(caution.parameters)
    return Caution(code, _joined(texts), parameters.get("", {"groups": parameters}), shared)


def _joined(messages: Mapping[str, str]) -> str:
    if "" in messages:
        return messages[""]
    if len(set(messages.values())) == 1:
        return f"{'Groups' if len(messages) > 1 else 'Group'} {listing(messages)}: {next(iter(messages.values()))}"
    spelt_out, others = list(messages)[:_GROUPS_SPELT_OUT], list(messages)[_GROUPS_SPELT_OUT:]
    text = " ".join(f"Group {name}: {messages[name]}" for name in spelt_out)
    return f"{text} Likewise: {listing(others)}." if others else text


def scarce_failures(cohort: Cohort) -> list[Caution]:
    failures = cohort.failures
    if not failures:
        return [Caution("no_failures", "No unit has failed, so only the lower limit of survival says anything.")]
    if failures < FEW_FAILURES:
        return [Caution("few_failures", f"With fewer than {FEW_FAILURES} failures, the limits are rough.")]
    return []


def beyond_data(cohort: Cohort, ages: Sequence[float]) -> list[Caution]:
    """The warning, if one is due, that some of the ages asked for have no estimate."""
    asked = np.array(ages, dtype=float)
    if not (outside := asked[~cohort.covers(asked)]).size:
        return []
    wording = cohort.lifetimes.wording
    message = (
        f"There is no estimate at {listing(f'age {wording.age(age)}' for age in outside)}: the data cover ages "
        f"{number(cohort.first_age)} to {wording.age(cohort.last_age)}."
    )
    return [Caution("beyond_data", message)]


def thin_risk_set(cohort: Cohort) -> list[Caution]:
    """The warning, if one is due, that late entry leaves ages with few or no units, on which all later ages depend."""
    if not cohort.lifetimes.has_late_entry:
        return []
    steps, risk, wording = cohort.steps, cohort.risk, cohort.lifetimes.wording
    thin = cohort.thin_steps
    start, stop, at_risk = steps.start[thin], steps.stop[thin], steps.at_risk[thin]
    failed_at = stop[np.isin(stop, risk.time[risk.failures > 0])]
    if (at_risk == 0).any():
        gap = np.argmax(at_risk == 0)
        found = (
            f"No unit was under observation from age {number(start[gap])} to {wording.age(stop[gap])}: "
            "later estimates take it that none fails there."
        )
    elif failed_at.size or (stop - start).sum() > _NOTABLE_STRETCH * (cohort.last_age - cohort.origin):
        found = (
            f"Late entry leaves as few as {counted(at_risk.min(), 'unit')} at risk before age "
            f"{wording.age(stop[-1])}, and all later estimates depend on them."
        )
    else:
        return []
    # Conditioning on a stretch in the far tail would throw the bulk of the data away.
    early = stop[stop <= steps.stop[steps.at_risk.argmax()]]
    age = (early if early.size else stop)[-1]
    remedy = Remedy("given", f"{age:.12g}", "or more for survival conditional on that age")
    return [Caution("thin_risk_set", found, remedy=remedy)]
