"""Reading a fleet's history for a forecast: when each stretch of age was run, and up to when records were kept."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.decisions.fleet_model.factors import LEVEL, Overrides
from analytics.decisions.fleet_model.history import History, Stretches
from analytics.decisions.fleet_model.traits import DATES, attribute_names
from analytics.decisions.forecasting import wording
from analytics.decisions.forecasting.months import parse_start
from analytics.decisions.forecasting.units import Units
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences

_DAY = pd.Timedelta(days=1)
# A silence is taken for missing records if it has lasted this many days, and this many times the longest before it,
# and if so many failures were due in it.
_SILENT_DAYS, _TIMES_THE_LONGEST, _FAILURES_MISSED = 60, 1.5, 10


@dataclass(frozen=True)
class Past:
    """`history` is None if there is nothing to go by but age. `start` is the as-of moment, if it is known.

    `lives` are what one curve for all units is fitted to.
    """

    lives: Lifetimes
    history: History | None
    start: str | None
    warnings: tuple[Caution, ...] = ()


def read_past(
    table: Lifetimes | Sequences, given: pd.DataFrame | None, units: Units, start: str | None, overrides: Overrides
) -> Past:
    """`given` holds the table's service again as dated sequences. Without it, the table may have the dates."""
    source = table if given is None else Sequences.from_frame(given) if _has_running(given) else table
    overrides.check([*attribute_names(source.frame), *attribute_names(table.frame)])
    rows, lives, warnings = Stretches.of(source), table.as_lifetimes(), []
    if all(name in source.frame.columns for name in DATES):
        try:
            rows, start = with_dates(rows, source.frame, start)
        except AnalysisError as refusal:
            if source is not table:
                raise
            warnings.append(wording.dates_ignored(str(refusal)))
    elif source is not table:
        columns.require(source.frame, DATES, "history")
    if np.isnan(rows.until[0]) and not (attribute_names(source.frame) or overrides.use or overrides.size):
        return Past(lives, None, start, tuple(warnings))
    if not rows.failures[rows.stop > 0].any():
        return Past(lives, None, start, tuple(warnings))
    history = History.of(rows, source.frame, isinstance(table, Sequences), overrides, units.frame.columns)
    if history.is_dated and not overrides.forces(LEVEL) and (day := _silent_since(history.rows)):
        history = history.before(day)
        lives = replace(history.joined().rows.as_lifetimes(), wording=table.wording)
        warnings.append(wording.silent_months(-day))
    return Past(lives, history, start, tuple(warnings))


def _has_running(history: pd.DataFrame) -> bool:
    columns.require(history.reindex([0]) if history.empty else history, ("unit", "start", "stop", "event"), "history")
    return bool((columns.numbers(history, "stop") > columns.numbers(history, "start")).any())


def with_dates(rows: Stretches, frame: pd.DataFrame, start: str | None, option: str = "start") -> tuple[Stretches, str]:
    """A row with no end date runs until `start`, the value of that `option`, which by default is the latest date."""
    offset = (start and parse_start(start, option).utcoffset()) or timedelta(0)
    since, until = (_moments(frame, name, offset) for name in DATES)
    columns.refuse_rows(frame, since.isna().to_numpy(), "start_date is missing")
    if start is None:
        columns.refuse_rows(frame, until.isna().to_numpy(), f"The option {option} is not set, and end_date is missing")
        start = until.max().tz_localize(None).isoformat()
    origin = parse_start(start)
    origin = origin if origin.tz else origin.tz_localize("UTC")
    first, last = (((each.fillna(origin) - origin) / _DAY).to_numpy(float) for each in (since, until))
    columns.refuse_rows(frame, first > last, "start_date is after end_date")
    limit = "start of the forecast" if option == "start" else f"option {option}"
    columns.refuse_rows(frame, last > 1e-6, f"end_date is after the {limit}")
    return replace(rows, since=np.minimum(first, 0), until=np.minimum(last, 0)), start


def _moments(frame: pd.DataFrame, name: str, offset: timedelta) -> pd.Series:
    """Those with no offset are on the clock of the start."""
    column = frame[name]
    if column.dtype.kind in "iufb" and column.notna().any():
        raise AnalysisError("invalid_data", f"{name} holds numbers, not dates.")
    moments = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True)
    if column.dtype.kind == "M":
        naive = pd.Series(column.dt.tz is None, column.index)
    else:
        texts = column.astype("str").fillna("").str.strip()
        columns.refuse_rows(frame, (moments.isna() & (texts != "")).to_numpy(), f"{name} is not a date like 2024-04-10")
        naive = ~texts.str.contains(r":.*[-+Z]")
    return moments.mask(naive, moments - offset)


def _silent_since(rows: Stretches) -> float:
    """The day of the last failure or installation if the silence since is too long to believe, else 0."""
    struck = rows.failures > 0
    last = max(rows.until[struck].max(), rows.since[np.diff(rows.unit, prepend=-1) != 0].max())
    recent = np.sort(rows.until[struck & (rows.until > last - 3 * 365)])
    if -last < max(_SILENT_DAYS, _TIMES_THE_LONGEST * np.diff(recent).max(initial=0)):
        return 0.0
    ran, since_ran = (
        rows.count @ (rows.until.clip(*span) - rows.since.clip(*span)) for span in ((last - 365, last), (last, 0))
    )
    return float(last) if rows.failures[rows.until > last - 365].sum() * since_ran > _FAILURES_MISSED * ran else 0.0
