"""From dated service to the evidence about one change."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats
from analytics.decisions.before_after.arms import Arms
from analytics.decisions.before_after.baselines import Baselines
from analytics.decisions.before_after.evidence import Evidence, Outcome
from analytics.decisions.before_after.exposure import AFTER, BEFORE, Cells
from analytics.decisions.before_after.rates import CHANGE, EARLIER, RELAPSE, SPELL, Rates, best_rates
from analytics.decisions.fleet_model.history import Stretches
from analytics.decisions.forecasting.months import MEAN_MONTH, Months

_MONTHS_READ = 120


@dataclass(frozen=True)
class Timeline:
    """Calendar months counted from the change, or from the end of the records if that is earlier.

    `edges` are in days from that end, and `edges[change]` is the change. It takes effect in `wait` months.
    """

    end: pd.Timestamp
    edges: Floats
    change: int
    wait: int

    @classmethod
    def of(cls, end: pd.Timestamp, first: float, change: float) -> Self:
        """`first` is the earliest day to read."""
        day = min(change, 0.0)
        origin = (end + pd.Timedelta(days=day)).round("ms").isoformat()
        edges = np.unique(np.clip(day + _month_edges(origin, int(-day // 365) + 1), first, 0))
        return cls(end, edges, int(np.searchsorted(edges, day)), math.ceil((change - day) / MEAN_MONTH))

    def date(self, month: int) -> str:
        """Of a month's start."""
        return (self.end + pd.Timedelta(days=self.edges[self.change + month])).round("s").date().isoformat()


@dataclass(frozen=True)
class Relapse:
    """Those expected are at the rate that held from the change until the return."""

    returned_on: str
    failures_since_return: int
    expected_since_return: float


@dataclass(frozen=True)
class Study:
    """`begun` says whether any unit has served with the change."""

    timeline: Timeline
    rates: Rates
    evidence: Evidence
    begun: bool
    outcome: Outcome
    months_needed: int | None

    @classmethod
    def of(cls, rows: Stretches, size: Floats, arms: Arms, timeline: Timeline, confidence: float) -> Self:
        cells = Cells.of(rows[arms.kept], size[arms.kept], arms.group, arms.arm, timeline.edges, timeline.change)
        rates, after = best_rates(cells, arms.compared), cells.arm == AFTER
        before, begun = (cells.arm == BEFORE) & (cells.month < 0), bool(after.any())
        baselines = Baselines.of(rates, after if begun else before & ~rates.marked(SPELL))
        evidence = Evidence(float(cells.failures[after].sum()), baselines, confidence)
        # The first weeks say little of the pace of failures to come, so the year before has a say.
        lately = after | (before & (cells.month >= cells.month[before].max() - 11))
        days = np.diff(timeline.edges)[timeline.change + np.unique(cells.month[lately])].sum()
        outcome, needed = evidence.outcome(_expected(rates, baselines, lately).sum() * MEAN_MONTH / days, begun)
        return cls(timeline, rates, evidence, begun, outcome, needed and needed + timeline.wait)

    def months(self) -> pd.DataFrame:
        """The treated units' failures, and those expected without the change; and the comparison's."""
        cells, timeline = self.rates.cells, self.timeline
        after = cells.arm == AFTER
        shown = after | ((cells.arm == BEFORE) & (cells.month < 0))
        expected = _expected(self.rates, self.evidence.baselines, np.ones(len(after), dtype=bool))
        months = np.arange(cells.month.min(), cells.month.max() + 1)
        table = {
            "start": [timeline.date(month) for month in months],
            "end": [timeline.date(month + 1) for month in months],
            "after_change": months >= 0,
            "failures": cells.sums(cells.month, cells.failures, shown).astype(np.int64),
            "expected": cells.sums(cells.month, expected, shown),
        }
        if not shown.all():
            table["other_failures"] = cells.sums(cells.month, cells.failures, ~shown).astype(np.int64)
        return pd.DataFrame(table)

    def relapse(self) -> Relapse | None:
        """The failures are back if their rate fell at the change, and has since clearly risen: at least halfway back to
        the usual rate without it.
        """
        rates, later = self.rates, self.rates.marked(RELAPSE)
        at_first, rise, spell = (np.exp(rates.effect(name)) for name in (CHANGE, RELAPSE, SPELL))
        if at_first >= max(spell, 1) or at_first * rise < (at_first + 1) / 2:
            return None
        if not rates.relapse_is_clear(self.evidence.baselines.dispersion):
            return None
        date = self.timeline.date(rates.cells.month[later].min())
        return Relapse(date, int(rates.cells.failures[later].sum()), float(rates.fitted[later].sum() / rise))

    def span(self, name: str) -> tuple[str, str] | None:
        """The dates of the spell, or of the earlier level, if there is one."""
        months = self.rates.cells.month[self.rates.marked(name)]
        return (self.timeline.date(months.min()), self.timeline.date(months.max() + 1)) if len(months) else None


@lru_cache(maxsize=8)
def _month_edges(origin: str, years_after: int) -> Floats:
    months = Months.of(origin, 12 * years_after)
    return np.append(months.past[-_MONTHS_READ - 1 :], months.ends)


def _expected(rates: Rates, baselines: Baselines, chosen: Flags) -> Floats:
    """By the best baseline. Before the change it is the usual level, or the earlier one while that held."""
    after = rates.cells.arm[chosen] == AFTER
    usual, best = (rates.unchanged(chosen, in_spell)[0] for in_spell in (False, baselines.in_spell))
    expected = np.where(after, best, usual) * baselines.best.expected / baselines.plain.expected
    return np.where(rates.marked(EARLIER)[chosen], rates.fitted[chosen], expected)
