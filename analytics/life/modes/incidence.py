"""Cumulative incidence and cause-specific hazard of each failure mode in one cohort."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats, count_below, count_up_to
from analytics.life import limits
from analytics.life.cohorts import Cohort
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.risk import RiskTable, risk_table

# With more units both struck and spared, log-log limits are as good as exact ones, and far quicker.
_MOST_EXACT = 500


@dataclass(frozen=True)
class ModeCurve:
    """`overall` is survival from all modes. Of the cohort's rows, `struck` marks those that failed by this one."""

    overall: SurvivalCurve
    struck: Flags
    steps: pd.DataFrame

    @classmethod
    def of(cls, overall: SurvivalCurve, struck: Flags) -> Self:
        """The estimate of Aalen and Johansen with its delta-method variance, and that of Nelson and Aalen."""
        risk = overall.cohort.risk
        at_risk, failed = risk.at_risk[risk.failures > 0], risk.failures[risk.failures > 0]
        by_mode = _at_failure_ages(overall, struck)
        before = np.append(1.0, overall.survival[:-1])[: len(failed)]
        jump = before * by_mode / at_risk
        incidence = np.minimum(np.cumsum(jump), 1.0)

        # Each age adds a term in (incidence now - incidence then); multiplied out, these become running sums.
        greenwood = failed / (at_risk * np.where(at_risk > failed, at_risk - failed, np.inf))
        linear = np.cumsum(greenwood * incidence + jump / at_risk)
        constant = greenwood * incidence**2 + jump / at_risk * (2 * incidence + before * (1 - by_mode / at_risk))
        variance = incidence**2 * np.cumsum(greenwood) - 2 * incidence * linear + np.cumsum(constant)

        own, table = by_mode > 0, overall.cohort.lifetimes
        # Until a unit is suspended, the incidence among units that entered together is a binomial share.
        binomial = (at_risk + np.cumsum(failed) - failed == table.units)[own] & table.entered_together
        at_risk, by_mode, incidence = at_risk[own], by_mode[own], incidence[own]
        certain = incidence > 1 - 1e-12
        se = np.where(certain, np.nan, np.sqrt(np.maximum(variance[own], 0)))
        spared = np.where(certain, 0.0, 1 - incidence)
        least, most = limits.log_log_limits(spared, (se / np.where(certain, 1, spared)) ** 2, overall.confidence)
        lower, upper = np.where(incidence > 0, [1 - most, 1 - least], np.nan)
        so_far = np.cumsum(by_mode)
        exact = binomial & (np.minimum(so_far, table.units - so_far) <= _MOST_EXACT)
        lower[exact], upper[exact] = limits.exact_limits(so_far[exact], table.units, overall.confidence)
        hazard = np.cumsum(by_mode / at_risk)
        factor = np.exp(limits.normal_point(overall.confidence) * np.sqrt(np.cumsum(by_mode / at_risk**2)) / hazard)
        steps = {
            "time": overall.time[own],
            "at_risk": at_risk.astype(np.int64),
            "failures": by_mode.astype(np.int64),
            "incidence": incidence,
            "se": se,
            "lower": lower,
            "upper": upper,
            "cumulative_hazard": hazard,
            "cumulative_hazard_lower": hazard / factor,
            "cumulative_hazard_upper": hazard * factor,
        }
        return cls(overall, struck, pd.DataFrame(steps, copy=False))

    @cached_property
    def failures(self) -> int:
        return int(self.steps["failures"].sum())

    def designed_out(self) -> SurvivalCurve:
        """Survival if this mode's failures are taken as suspensions, which assumes that modes act independently."""
        cohort = self.overall.cohort
        risk, by_mode = cohort.risk, np.zeros(len(cohort.risk.time))
        by_mode[np.searchsorted(risk.time, self.steps["time"])] = self.steps["failures"]
        spared = _Counted(
            cohort.name,
            replace(cohort.lifetimes, event=cohort.lifetimes.event & ~self.struck),
            cohort.origin,
            replace(risk, failures=risk.failures - by_mode, suspensions=risk.suspensions + by_mode),
        )
        return SurvivalCurve.of(spared, self.overall.confidence)

    def at(self, ages: Floats) -> dict[str, Floats]:
        """The estimates at these ages; NaN outside the ages observed."""
        passed = count_up_to(self.steps["time"].to_numpy(), ages)
        with np.errstate(divide="ignore"):
            hazard_limit = -np.log(self.overall.limit_before_failure(ages))
        early = {"upper": self._limit_before_failure(ages), "cumulative_hazard_upper": hazard_limit}
        covered = self.overall.cohort.covers(ages)
        return {
            name: np.where(
                covered, np.where(passed > 0, np.append(np.nan, self.steps[name])[passed], early.get(name, 0.0)), np.nan
            )
            for name in self.steps.columns[3:]
        }

    def _limit_before_failure(self, ages: Floats) -> Floats:
        """The exact binomial limit. Units that failed by another mode still count as trials; suspended ones do not."""
        cohort = self.overall.cohort
        observed = cohort.steps.stop > cohort.first_age if cohort.first_age > 0 else slice(None)
        stop, at_risk = cohort.steps.stop[observed], cohort.steps.at_risk[observed]
        survival = np.append(1.0, self.overall.survival)[count_below(self.overall.time, stop)]
        trials = np.minimum.accumulate(at_risk / np.where(survival > 1e-200, survival, 1.0))
        fewest = trials[np.minimum(count_below(stop, ages), len(stop) - 1)]
        return 1 - limits.no_failure_limit(fewest, self.overall.confidence)


@dataclass(frozen=True)
class _Counted(Cohort):
    """A cohort whose risk table is already known, which spares sorting it again for every mode."""

    known: RiskTable | None = None

    @cached_property
    def risk(self) -> RiskTable:
        return self.known or risk_table(self.lifetimes)


def _at_failure_ages(overall: SurvivalCurve, struck: Flags) -> Floats:
    table = overall.cohort.lifetimes
    place = np.searchsorted(overall.time, table.time[struck])
    return np.bincount(place, table.count[struck], len(overall.time)).astype(float)
