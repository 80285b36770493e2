"""Lifetimes or sequences with their dates, as the history that the fleet's model takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytics import columns
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.fleet_model.history import History, Stretches
from analytics.decisions.fleet_model.traits import DATES, attribute_names, check_size
from analytics.decisions.forecasting.dates import with_dates
from analytics.decisions.forecasting.months import parse_start
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences


@dataclass(frozen=True)
class Dated:
    """`frame` describes the history's rows, whose days count from `end`."""

    history: History
    frame: pd.DataFrame
    end: pd.Timestamp

    def day(self, moment: str | pd.Timestamp) -> float:
        """One with no offset is on the clock of the end."""
        at = pd.Timestamp(moment)
        return float(((at if at.tz else at.tz_localize(self.end.tz)) - self.end) / pd.Timedelta(days=1))


def read_history(
    table: Lifetimes | Sequences, history: pd.DataFrame | None, end: str | None, overrides: Overrides
) -> Dated:
    """`history` holds the table's service again as dated sequences. Without it, the table must have the dates."""
    source = table if history is None else Sequences.from_frame(history)
    columns.require(source.frame, DATES, "dated lifetimes or sequences")
    overrides.check([*attribute_names(source.frame), *attribute_names(table.frame)])
    check_size(overrides.size, source.frame)
    rows, end = with_dates(Stretches.of(source), source.frame, end, "end")
    if not (rows.until > rows.since)[rows.stop > rows.start].any():
        raise AnalysisError("no_exposure", "No unit ran for any time: each row ends on the date on which it starts.")
    aged, moment = rows.stop > 0, parse_start(end, "end")
    rows, frame = rows[aged], source.frame[aged]
    found = History.of(rows, frame, isinstance(table, Sequences) and _runs_on(rows, frame), overrides)
    return Dated(found, frame, moment if moment.tz else moment.tz_localize("UTC"))


def _runs_on(rows: Stretches, frame: pd.DataFrame) -> bool:
    """Whether most failures leave their unit in service. If not, a record belongs to the position, where known."""
    goes_on = np.diff(rows.unit, append=-1) == 0
    return "position" not in frame.columns or bool(2 * rows.failures[goes_on].sum() >= rows.failures.sum())
