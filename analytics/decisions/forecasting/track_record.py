"""Forecasts made at earlier dates from what was known then, against what happened and against a plain guess."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from analytics.columns import Floats, totals
from analytics.decisions.fleet_model.history import History
from analytics.decisions.fleet_model.selection import FAILURES_FOR_A_SHAPE
from analytics.decisions.forecasting.cells import Plan
from analytics.decisions.forecasting.months import Months
from analytics.decisions.forecasting.projection import Origin
from analytics.decisions.forecasting.units import Units
from analytics.decisions.forecasting.unobserved import unobserved_months
from analytics.errors import AnalysisError

# The failures expected in each month, and the variance of the log of their total that is due to the parameters.
Procedure = Callable[[Origin, Plan], tuple[Floats, float]]

MOST_TRIALS, MONTHS_TRIED = 14, 12
# Five months apart, the dates go through all the seasons.
_MOST_MONTHS_APART, _FEWEST_SHOWN = 5, 3
# A planned age is taken to have been the practice if no more than this share of past service lies beyond it.
_BEYOND_THE_PLAN = 0.1


@dataclass(frozen=True)
class Trials:
    """Those that have lasted so many `months`, with the failures `expected` and `observed`, and the plain `guess`."""

    rows: pd.DataFrame
    months: int
    guess: Literal["last_period", "last_year"]

    def error(self, of: str) -> float:
        return float((self.rows[of] - self.rows["observed"]).abs().mean())

    @property
    def beat_the_guess(self) -> bool:
        return self.error("expected") < self.error("guess")

    def summary(self) -> dict[str, float | bool]:
        errors = {"trial_error": self.error("expected"), "guess_error": self.error("guess")}
        return {"trials": len(self.rows), "trial_months": self.months, **errors, "beat_guess": self.beat_the_guess}


@dataclass(frozen=True)
class TrackRecord:
    """A row for each trial, made `ago` months before, and a column for each month after it. `observed` is NaN where
    that month is not over, and from a gap in the records on. `monthly` has the fleet's failures in each month up to
    the as-of moment; those of a gap are interpolated, or the plain guess would be too easy to beat.
    """

    ago: np.ndarray
    apart: int
    monthly: Floats
    expected: Floats
    observed: Floats
    variance: Floats

    @classmethod
    def of(cls, history: History, calendar: Months, plan: Plan, procedure: Procedure) -> Self | None:
        """None if the fleet has no past to be tried on."""
        if not history.is_dated or history.failures < FAILURES_FOR_A_SHAPE:
            return None
        rows, edges = history.rows, calendar.edges
        now, month = len(calendar.past) - 1, np.searchsorted(edges, rows.until)
        monthly = totals(month, rows.failures, now + 1)
        first, last = (
            np.searchsorted(monthly.cumsum(), FAILURES_FOR_A_SHAPE),
            np.searchsorted(edges, rows.until.max() + 1, "right") - 1,
        )
        apart, trials = int(np.clip((last - first) // MOST_TRIALS, 1, _MOST_MONTHS_APART)), []
        plan, unobserved = _as_practised(history, plan), unobserved_months(history, edges)
        if (gaps := np.flatnonzero(unobserved[: now + 1])).size:
            kept = np.flatnonzero(~unobserved[: now + 1])
            monthly[gaps] = np.interp(gaps, kept, monthly[kept])
        for edge in range(last - apart, max(int(first), 1) - 1, -apart)[:MOST_TRIALS]:
            ends = edges[edge + 1 : edge + 1 + MONTHS_TRIED] - edges[edge]
            present = np.flatnonzero((rows.since <= edges[edge]) & (edges[edge] < rows.until))
            lasted = int(np.append(unobserved[edge + 1 : last + 1], True).argmax())
            with suppress(AnalysisError):
                if len(present) and lasted:
                    units = _units(history, present, edges[edge])
                    origin = Origin(
                        history.before(edges[edge]), units, history.traits[present], edges[: edge + 1], ends
                    )
                    expected, variance = procedure(origin, replace(plan, days=ends))
                    observed = _outcome(history, present, month - edge - 1, plan)
                    observed[lasted:] = np.nan
                    if np.isfinite(expected).all() and np.isfinite(variance):
                        trials.append((now - edge, expected, observed, variance))
        if not trials:
            return None
        ago, *figures = map(np.array, zip(*trials[::-1], strict=True))
        return cls(ago, apart, monthly, *figures)

    def months_shown(self, asked: int) -> int:
        """As many as were asked for, if enough trials have lasted that long."""
        lasted = (~np.isnan(self.observed[:, :asked])).sum(axis=0)
        return int(np.count_nonzero(lasted >= min(_FEWEST_SHOWN, lasted[0])))

    def trials(self, calendar: Months, asked: int) -> Trials:
        """The guess is "as in the months before" or "as a year before", whichever did better."""
        months = self.months_shown(asked)
        done = ~np.isnan(self.observed[:, months - 1])
        ago, observed = self.ago[done], self.observed[done, :months].sum(axis=1)
        running = self.monthly.cumsum()[::-1]

        def total(ending_ago: np.ndarray) -> Floats:
            return np.asarray(running.take(ending_ago, mode="clip") - running.take(ending_ago + months, mode="clip"))

        guesses = np.array([total(ago), total(ago + 12 - months)])
        best = int(np.abs(guesses - observed).sum(axis=1).argmin())
        columns = {
            "start": [calendar.date(-each) for each in ago],
            "end": [calendar.date(months - each) for each in ago],
        }
        counts = {"observed": observed.astype(np.int64), "guess": guesses[best].astype(np.int64)}
        rows = pd.DataFrame({**columns, "expected": self.expected[done, :months].sum(axis=1), **counts})
        return Trials(rows, months, "last_year" if best else "last_period")


def _as_practised(history: History, plan: Plan) -> Plan:
    """Only what the history can show is tried: replacements need their positions, and repairs their sequences."""
    rows, followed = history.rows, plan.after_failure == ("minimal" if history.repaired else "replace")
    beyond = rows.count @ (rows.stop - np.clip(plan.planned_age, rows.start, rows.stop))
    practised = beyond <= _BEYOND_THE_PLAN * rows.count @ (rows.stop - rows.start)
    after_failure = plan.after_failure if followed and history.coding.record_of else "none"
    return Plan(after_failure, plan.planned_age if practised else np.inf, plan.days)


def _units(history: History, present: np.ndarray, day: float) -> Units:
    """Each has the usage that it had shown over the year before."""
    rows = history.rows
    days = np.clip(rows.until, day - 365, day) - np.clip(rows.since, day - 365, day)
    gained, spent = (totals(rows.unit, each)[rows.unit[present]] for each in (days * rows.usage, days))
    rows = rows[present]
    return Units.working(rows.age_on(day), np.divide(gained, spent, out=rows.usage, where=spent > 0), rows.count)


def _outcome(history: History, present: np.ndarray, month: np.ndarray, plan: Plan) -> Floats:
    """By month from 0, the failures of the units then present, or in their positions."""
    rows = history.rows
    key = history.traits.owner if plan.after_failure == "replace" else rows.unit
    struck = np.flatnonzero((rows.failures > 0) & (month >= 0) & (month < MONTHS_TRIED))
    struck, failures = struck[np.isin(key[struck], key[present])], rows.failures
    if plan.after_failure == "none":
        struck, failures = struck[np.unique(key[struck], return_index=True)[1]], rows.count
    return totals(month[struck], failures[struck], MONTHS_TRIED)
