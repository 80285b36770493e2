"""Where the failures stand on probability paper."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.columns import Flags, Floats
from analytics.life.cohorts import Cohort
from analytics.life.limits import beta_quantile
from analytics.life.risk import risk_table
from analytics.life.turnbull.curve import HazardSteps, turnbull_steps
from analytics.lifetimes import Lifetimes

CumulativeHazard = Callable[[Floats], Floats]


@dataclass(frozen=True)
class ThinStretches:
    """The ages (start, stop] at which late entry leaves too few units at risk, or none, to tell what share fails."""

    start: Floats
    stop: Floats

    @classmethod
    def of(cls, cohort: Cohort) -> Self:
        if not cohort.lifetimes.has_late_entry:
            return cls(np.empty(0), np.empty(0))
        steps, thin = cohort.steps, cohort.thin_steps
        return cls(steps.start[thin], steps.stop[thin])

    def hold(self, ages: Floats) -> Flags:
        return ages > np.append(self.start, np.inf)[np.searchsorted(self.stop, ages)]

    def hazard_before(self, ages: Floats, fitted: CumulativeHazard) -> Floats:
        """The fitted hazard of the stretches that end by each age."""
        total = np.append(0.0, np.cumsum(fitted(self.stop) - fitted(self.start)))
        return total[np.searchsorted(self.stop, ages, "right")]


def plotting_positions(cohort: Cohort, fitted: CumulativeHazard) -> tuple[Floats, Floats]:
    """Ages, and the share failed by each, from the Kaplan-Meier estimate or, with intervals, Turnbull's.

    An exact age stands at the middle of its step, which is (i - 0.5) / n for complete data; an interval stands at its
    upper end. Under late entry the data cannot tell what share fails where few or no units are at risk, above all
    before the first entry, so the fitted distribution carries the curve across those ages.
    """
    cells = turnbull_steps(cohort.lifetimes) if cohort.lifetimes.in_interval.any() else _kaplan_meier_cells(cohort)
    thin = ThinStretches.of(cohort)
    seen = ~thin.hold(cells.stop)
    start, stop, hazard = cells.start[seen], cells.stop[seen], cells.hazard[seen]
    borrowed = thin.hazard_before(stop, fitted)
    # A fall to 0 before other units enter is chance, and must not take their points with it.
    premature = np.isinf(hazard) & (stop <= cohort.lifetimes.entry.max())
    across = fitted(stop) - fitted(start) - (borrowed - thin.hazard_before(start, fitted))
    hazard = np.where(premature, np.maximum(across, 0), hazard)

    own = np.append(0.0, np.cumsum(hazard))
    before, after = -np.expm1(-own[:-1] - borrowed), -np.expm1(-own[1:] - borrowed)
    share = np.where(start == stop, (before + after) / 2, after)
    shown = ~premature & (share > 0) & (share < 1)
    return stop[shown], share[shown]


def median_ranks(table: Lifetimes) -> tuple[Floats, Floats]:
    """The age of each failure, and the exact median of its order number, which is adjusted for suspensions (Johnson).

    Failures that share an age take successive ranks, before any suspension at that age.
    """
    risk = risk_table(table)
    repeats, units = risk.failures.astype(np.int64), risk.at_risk[0]
    earlier_in_tie = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    at_risk = np.repeat(risk.at_risk, repeats) - earlier_in_tie
    # Each failure takes 1 / (at_risk + 1) of the order numbers that are left.
    order = (units + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (at_risk + 1))))
    return np.repeat(risk.time, repeats), beta_quantile(order, units - order + 1, 0.5)


def has_median_ranks(table: Lifetimes) -> bool:
    return not (table.has_late_entry or table.in_interval.any())


def _kaplan_meier_cells(cohort: Cohort) -> HazardSteps:
    risk = cohort.risk
    failed = risk.failures > 0
    with np.errstate(divide="ignore"):
        return HazardSteps(
            risk.time[failed], risk.time[failed], -np.log1p(-risk.failures[failed] / risk.at_risk[failed])
        )
