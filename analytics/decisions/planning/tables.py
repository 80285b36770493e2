"""A plan's tables: its renewals, its years beside two other policies, and what other budgets would buy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats
from analytics.decisions.forecasting.at_risk import reasons
from analytics.decisions.planning import wording
from analytics.decisions.planning.allocation import allocate
from analytics.decisions.planning.costs import Costs
from analytics.decisions.planning.fleet import Fleet
from analytics.decisions.planning.limits import failure_limits
from analytics.decisions.planning.oldest_first import oldest_first
from analytics.decisions.planning.places import last_renewals
from analytics.decisions.planning.savings import Savings

# Of the budget given; or, with none, of the most that the plan needs in a year.
_OTHER_BUDGETS, _LESSER_BUDGETS = (0.25, 0.5, 0.75, 1.5, 2, 3), (0.02, 0.05, 0.1, 0.2, 0.35, 0.6)


@dataclass(frozen=True)
class Planner:
    fleet: Fleet
    costs: Costs
    budget: float | None

    @cached_property
    def nothing(self) -> Floats:
        """The failures by place and year if nothing is renewed."""
        return self.fleet.places.failures()

    @cached_property
    def schedule(self) -> Flags:
        return self._schedule(self.budget)

    @cached_property
    def failures(self) -> Floats:
        return self.fleet.places.failures(self.schedule)

    @cached_property
    def unlimited(self) -> Flags:
        return self._schedule(None)

    @property
    def unlimited_budget(self) -> float:
        return float((self.costs.renewal @ self.unlimited).max())

    @cached_property
    def _savings(self) -> Savings:
        return Savings.of(self.fleet.places, self.costs)[self.fleet.renewable]

    def _schedule(self, budget: float | None, *, rough: bool = False) -> Flags:
        schedule = np.zeros(self.nothing.shape, bool)
        schedule[self.fleet.renewable] = allocate(self._savings, budget, rough=rough)
        return schedule

    def present_worth(self, planned: Floats | pd.Series, unplanned: Floats | pd.Series) -> float:
        return float(planned @ self.costs.at_start + unplanned @ self.costs.in_year)

    def renewals(self, shown: list[str], criticality: str | None) -> pd.DataFrame:
        """By year, and then by what they save for the money. Each is credited with the years until the next."""
        fleet, schedule, units = self.fleet, self.schedule, self.fleet.basis.units
        (place, year), last = np.nonzero(schedule), last_renewals(schedule)
        served, when = np.nonzero(last >= 0)
        renewal = np.searchsorted(place * schedule.shape[1] + year, served * schedule.shape[1] + last[served, when])
        avoided = np.bincount(renewal, (self.nothing - self.failures)[served, when], len(place))
        row, cost, again = fleet.row[place], self.costs.renewal[place], year > schedule.argmax(axis=1)[place]
        since = year - last[place, year - 1]
        frame = units.frame.iloc[row]
        named = next(
            (frame[name] for name in ("serial", "unit") if name in frame.columns), "row " + frame.index.astype(str)
        )
        weighty = self.costs.failure[place] > np.median(self.costs.failure)
        critical = frame[criticality].astype(object).where(weighty, None).tolist() if criticality else [None] * len(row)
        why = zip(reasons(fleet.basis, row, fleet.occupants.edges[1]), critical, since * again, strict=True)
        rows = pd.DataFrame(
            {
                "serial": np.asarray(named.astype("str")),
                **{name: frame[name].to_numpy() for name in shown if name in frame.columns},
                "age": units.age[row],
                "year": year + 1,
                "cost": cost,
                "failures_avoided": avoided,
                "cost_avoided": avoided * self.costs.failure[place],
                "reason": [wording.reason(risk, criticality, value, years) for risk, value, years in why],
            }
        ).astype({"serial": "str", "reason": "str"})
        order = np.lexsort((-rows["cost_avoided"] / cost, year))
        return rows.iloc[order].reset_index(drop=True)

    def years(self, confidence: float) -> tuple[pd.DataFrame, tuple[int, int]]:
        """With the limits of all years' failures together."""
        fleet, costs, schedule = self.fleet, self.costs, self.schedule
        kinds = fleet.row, fleet.successors.traits
        lower, upper = failure_limits(fleet.basis, fleet.occupants, fleet.places, schedule, kinds, confidence)
        needed = costs.renewal @ schedule
        budgets = needed if self.budget is None else np.full(len(needed), self.budget)
        oldest = oldest_first(fleet.occupants, costs.renewal, budgets)
        of_oldest = fleet.places.failures(oldest)
        rows = pd.DataFrame(
            {
                "year": np.arange(1, len(needed) + 1),
                "renewals": schedule.sum(axis=0),
                "budget_needed": needed,
                "planned_cost": costs.renewal @ fleet.places.carried_out(schedule),
                "failures": self.failures.sum(axis=0),
                "lower": lower[:-1].astype(np.int64),
                "upper": upper[:-1].astype(np.int64),
                "unplanned_cost": costs.failure @ self.failures,
                "nothing_failures": self.nothing.sum(axis=0),
                "nothing_unplanned_cost": costs.failure @ self.nothing,
                "oldest_planned_cost": costs.renewal @ fleet.places.carried_out(oldest),
                "oldest_failures": of_oldest.sum(axis=0),
                "oldest_unplanned_cost": costs.failure @ of_oldest,
            }
        )
        return rows, (int(lower[-1]), int(upper[-1]))

    def budgets(self) -> pd.DataFrame:
        """Empty where no renewal pays at any budget."""
        most = self.unlimited_budget
        own = min(most if self.budget is None else self.budget, most)
        others = np.multiply(_OTHER_BUDGETS, own) if 0 < own < most else np.multiply(_LESSER_BUDGETS, most)
        schedules = {float(each): self._schedule(each, rough=True) for each in (0.0, *others) if each < most}
        schedules |= {own: self.schedule} | ({most: self.unlimited} if most <= 4 * own or not own else {})
        rows = [(budget, *self._bought(schedules[budget]), budget == own) for budget in sorted(schedules) if most]
        return pd.DataFrame(rows, columns=["budget", "renewals", "failures_avoided", "saving", "chosen"])

    def _bought(self, schedule: Flags) -> tuple[int, float, float]:
        listed = np.flatnonzero(schedule.any(axis=1))
        avoided = self.nothing[listed] - self.fleet.places[listed].failures(schedule[listed])
        saving = self._savings.of_schedule(schedule[self.fleet.renewable])
        return int(schedule.sum()), float(avoided.sum()), float(saving.sum())
