"""The mix of units: what each row's size, attributes and own record make of its exposure."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats, Indices, totals
from analytics.decisions.changes.levels import ALONE
from analytics.decisions.changes.rates import best_fit, forms
from analytics.decisions.changes.reading import Dated
from analytics.decisions.changes.service import Service
from analytics.decisions.changes.silences import silences_in
from analytics.decisions.changes.steps import FEWEST_FAILURES, steps_in
from analytics.decisions.figures import booking
from analytics.decisions.figures.ledger import Ledger
from analytics.decisions.figures.periods import Length
from analytics.decisions.fleet_model.factors import AGE, RECORD, SEASON, SIZE, Overrides
from analytics.decisions.fleet_model.history import History
from analytics.decisions.fleet_model.selection import fit_fleet_model
from analytics.decisions.fleet_model.traits import Attribute, attribute_names
from analytics.errors import AnalysisError
from analytics.models.proportional_hazards import shrinkage
from analytics.ranks import runs
from analytics.wording import DAYS_IN

# So many years are read before the last failure, and after.
_YEARS = 30
# No column has this name.
_PERIOD = "\0period"
_LONGEST_DAYS: dict[Length, float] = {"day": 1, "week": 7, "month": 31, "quarter": 92, "year": np.inf}


@dataclass(frozen=True)
class Fleet:
    """The exposure in `service` is weighted by size, by the `effects` of attributes and by each `owner`'s `frailty`.

    All arrays are by row. `traits` names the columns that describe units. `installed` is a month's ordinal, or NaN.
    """

    service: Service
    owner: Indices
    traits: tuple[str, ...]
    in_service: Flags
    installed: Floats
    repaired: bool = True
    size: str | None = None
    effects: Mapping[str, Floats] = field(default_factory=dict)
    frailty: Floats | float = 1.0

    @classmethod
    def of_history(cls, dated: Dated, overrides: Overrides, zone: ZoneInfo | None, days_in_age: float | None) -> Self:
        history, rows = dated.history, dated.history.rows
        dates, edges = _days(dated, zone)
        allowed = forms(age=overrides.allows(AGE), season=overrides.allows(SEASON))
        service = Service.of_stretches(rows, dated.frame, dates, edges, allowed)
        unused = {*history.leaks, *overrides.omit, "life"}
        traits = tuple(name for name in attribute_names(dated.frame) if name not in unused)
        in_service = np.isin(rows.unit, rows.unit[rows.until > -1])
        fleet = cls(service, history.traits.owner, traits, in_service, _months(dated, days_in_age), history.repaired)
        if history.has_attributes and history.failures >= FEWEST_FAILURES:
            plain, fleet = fleet, fleet._with_model(history, history, overrides)
            # Later batches would be blamed for a rise, and hide it. So it competes with them in the model.
            if fleet.effects and (cuts := _breaks(fleet.service.scaled(1 / fleet.effect(*fleet.effects)))):
                fleet = plain._with_model(history, _by_period(history, edges[cuts]), overrides)
        return fleet._with_record() if overrides.allows(RECORD) else fleet

    @classmethod
    def of_ledger(cls, ledger: Ledger, overrides: Overrides, zone: ZoneInfo) -> tuple[Self, pd.DataFrame]:
        """Also return the rows whose failures have no exposure to be set against."""
        overrides.check(ledger.rows.columns)
        if overrides.size:
            raise AnalysisError("invalid_option", "A table of exposure by date has no sizes: leave size empty.")
        rows, run = booking.booked(ledger, _length(ledger), zone)
        counts = booking.with_exposure(rows)
        rows, lost = rows[counts], rows[~counts]
        if not (exposed := rows[rows["exposure"] > 0]).size:
            raise AnalysisError("no_exposure", "There is no exposure: nothing is known to have been in service.")
        traits = tuple(name for name in ("type", "asset", "unit") if exposed[name].notna().all())
        owner = np.asarray(rows[traits[-1]].cat.codes if traits else np.full(len(rows), -1), np.intp)
        in_service = np.isin(owner, owner[(rows["exposure"] > 0) & (rows["period"] == exposed["period"].max())])
        service = Service.of_periods(rows, run, forms(age=False, season=overrides.allows(SEASON)))
        fleet = cls(service, owner, traits, in_service, np.full(len(rows), np.nan))
        return fleet._with_record() if overrides.allows(RECORD) else fleet, lost

    @property
    def has_record(self) -> bool:
        return bool(np.ptp(self.frailty))

    def effect(self, *names: str) -> Floats:
        """Of those of these attributes that have one, together."""
        return np.prod([np.ones(len(self.owner)), *(each for name, each in self.effects.items() if name in names)], 0)

    def _with_model(self, history: History, fitted_to: History, overrides: Overrides) -> Self:
        forced = replace(overrides, use=(_PERIOD,) * (fitted_to is not history))
        model = fit_fleet_model(fitted_to, forced, steps=False)
        traits = replace(history.traits, levels={**history.traits.levels, _PERIOD: np.full(len(self.owner), -1)})
        ratios = {key: np.exp(log) for key, log in model.log_ratios(traits).items() if key[0] in ("", SIZE)}
        effects = {name: ratio for (factor, name), ratio in ratios.items() if not factor and name != _PERIOD}
        risk = np.prod([np.ones(len(self.owner)), *ratios.values()], axis=0)
        return replace(self, service=self.service.scaled(risk), size=model.size, effects=effects)

    def _with_record(self) -> Self:
        """So that the coming and going of bad units is no change. Twice, since the curve takes up some of it."""
        frailty, owner = np.ones(len(self.owner)), self.owner + 1
        for _ in range(2 * bool(self.owner.max() > 0)):
            if (grid := self.service.scaled(frailty).grid()).counts.sum() < FEWEST_FAILURES:
                break
            seen, due = (totals(owner, each) for each in self.service.by_row(best_fit(grid.cells, (), 1.0).rate))
            if (strength := shrinkage(seen[1:], due[1:]).strength) == np.inf:
                break
            frailty = np.where(owner > 0, ((strength + seen) / (strength + due))[owner], 1.0)
        return replace(self, service=self.service.scaled(frailty), frailty=frailty)


def _days(dated: Dated, zone: ZoneInfo | None) -> tuple[pd.DatetimeIndex, Floats]:
    """The local dates that are read and the one after, and their midnights in the history's days."""
    rows, clock = dated.history.rows, zone or dated.end.tz
    latest, span = rows.until[rows.failures > 0].max(initial=rows.since.min()), _YEARS * DAYS_IN["year"]
    first, last = (
        (dated.end + pd.Timedelta(days=day).as_unit("us")).tz_convert(clock).tz_localize(None).round("s").normalize()
        for day in (max(rows.since.min(), latest - span), min(rows.until.max(), latest + span))
    )
    dates = pd.date_range(first, last + pd.DateOffset(days=1))
    midnights = dates.tz_localize(clock, ambiguous=np.ones(len(dates), dtype=bool), nonexistent="shift_forward")
    return dates, ((midnights - dated.end) / pd.Timedelta(days=1)).to_numpy(float)


def _months(dated: Dated, days_in_age: float | None) -> Floats:
    """In which each row's unit was new. Of one that came under observation later, only calendar ages tell."""
    rows = dated.history.rows
    is_first = np.diff(rows.unit, prepend=-1) != 0
    first = rows[is_first]
    day = first.since - np.where(first.start > 0, first.start * (days_in_age or np.nan), 0.0)
    # The two hours keep a midnight in its month across a change of the clocks.
    seconds = np.nan_to_num(day).clip(-1e6) * 86400 + 7200
    moment = np.datetime64(dated.end.tz_localize(None), "s") + seconds.astype("timedelta64[s]")
    return np.where(np.isnan(day), np.nan, moment.astype("datetime64[M]").astype(float))[is_first.cumsum() - 1]


def _breaks(service: Service) -> list[int]:
    """The days on which a silence or a level begins or ends."""
    grid = service.grid()
    spells = [(each.start, each.stop) for each in silences_in(grid, ALONE.silence)]
    steps = steps_in(grid.without(spells).cells, ALONE.step).found
    return sorted({*(day for spell in spells for day in spell), *(int(grid.firsts[each.row]) for each in steps)})


def _by_period(history: History, cuts: Floats) -> History:
    """With its rows cut on these days, and the period between two cuts as a further attribute."""
    last = np.searchsorted(cuts, history.rows.until)
    row, period = runs(np.minimum(np.searchsorted(cuts, history.rows.since, "right"), last), last + 1)
    rows, ends = history.rows[row], np.r_[-np.inf, cuts, np.inf]
    since, until = np.maximum(rows.since, ends[period]), np.minimum(rows.until, ends[period + 1])
    start, failures = (
        np.where(since > rows.since, rows.age_on(since), rows.start),
        rows.failures * (period == last[row]),
    )
    rows = replace(rows, start=start, stop=rows.age_on(until), failures=failures, since=since, until=until)
    traits = history.traits[row]
    traits = replace(traits, levels={**traits.levels, _PERIOD: period})
    attributes = {**history.coding.attributes, _PERIOD: Attribute(_PERIOD, tuple(map(str, ends[1:])))}
    coding, aged = replace(history.coding, attributes=attributes), rows.stop > 0
    return replace(history, rows=rows[aged], traits=traits[aged], coding=coding)


def _length(ledger: Ledger) -> Length:
    """Of the periods that its dates name, or else of the usual time from one exposure to the next."""
    days = np.unique(ledger.dates.clock[(ledger.rows["exposure"] > 0).to_numpy()].to_numpy("datetime64[D]"))
    usual = np.median(np.diff(days).astype(float)) if len(days) > 1 else 1
    fitting = (each for each, longest in _LONGEST_DAYS.items() if usual <= longest)
    return next(each for each in fitting if not ledger.dates.longer_than(each).any())
