"""Which units a forecast is for, how old they are, and how fast they age."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.decisions.forecasting import wording as words
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences
from analytics.wording import Wording


@dataclass(frozen=True)
class Units:
    """Rows of `count` units that gain `usage` of age a day. `failed` ones await repair or replacement.

    `risk` multiplies their hazard. `frame` holds the same rows as they were given. `left_out` counts units in
    service that cannot be forecast.
    """

    age: Floats
    usage: Floats
    count: Floats
    failed: Flags
    risk: Floats
    frame: pd.DataFrame
    left_out: int
    warnings: tuple[Caution, ...]

    @classmethod
    def of(cls, table: Lifetimes | Sequences, listed: pd.DataFrame | None, usage: float | None) -> Self:
        frame, warnings = _in_table(table) if listed is None else (listed, [])
        if frame.empty:
            message = "No unit is in service, so there is nothing to forecast."
            raise AnalysisError("none_in_service", " ".join([message, *(caution.message for caution in warnings)]))
        columns.require(frame, ("age",), "units in service")
        age, rate = _amounts(frame, "age"), _amounts(frame, "usage")
        count = columns.whole_numbers(frame, "count") if "count" in frame.columns else np.ones(len(frame))
        rate = _filled_usage(rate, usage, table.wording, warnings)
        known = ~np.isnan(age) & ~np.isnan(rate)
        kept, left_out = known & (count > 0), int(count[~known].sum())
        causes = _names_by_reason(frame, known, np.isnan(age)) if left_out else {}
        if not kept.any():
            message = f"No unit in service can be forecast. {words.left_out(causes)}"
            raise AnalysisError("none_in_service", message.strip())
        if left_out:
            warnings.append(words.not_forecast(count[kept].sum(), count.sum(), causes))
        failed = _flags(frame, "failed", default=0.0)
        figures = age[kept], rate[kept], count[kept], failed[kept], np.ones(kept.sum())
        return cls(*figures, frame[kept], left_out, tuple(warnings))

    @classmethod
    def working(cls, age: Floats, usage: Floats, count: Floats) -> Self:
        return cls(age, usage, count, np.zeros(len(age), dtype=bool), np.ones(len(age)), pd.DataFrame(), 0, ())

    def subset(self, kept: Flags) -> Self:
        names = ("age", "usage", "count", "failed", "risk", "frame")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    @property
    def total(self) -> int:
        return int(self.count.sum())

    @property
    def waiting(self) -> int:
        return int(self.count[self.failed].sum())


def _in_table(table: Lifetimes | Sequences) -> tuple[pd.DataFrame, list[Caution]]:
    """A unit's last row says whether it is in service, and at what age."""
    frame = table.frame
    if isinstance(table, Sequences):
        age, candidate = table.stop, np.diff(table.unit, append=-1) != 0
        failed = np.zeros(len(frame), dtype=bool)
    else:
        age, candidate, failed = table.time, np.ones(len(frame), dtype=bool), table.event
    warnings = []
    if "in_service" in frame.columns:
        chosen = _flags(frame[candidate], "in_service", default=np.nan)
    elif "outcome" in frame.columns and frame["outcome"].isin(["in_service", "records_stop"]).any():
        # As `fleetlife lifetimes` writes it.
        chosen = (frame["outcome"] == "in_service").to_numpy(dtype=bool, na_value=False)[candidate]
    else:
        chosen = ~failed[candidate]
        warnings.append(words.assumed_in_service(isinstance(table, Sequences)))
    return frame.drop(columns="reason", errors="ignore").assign(age=age, failed=failed)[candidate][chosen], warnings


def _amounts(frame: pd.DataFrame, name: str) -> Floats:
    values = columns.numbers(frame, name)
    columns.refuse_rows(frame, (values < 0) | np.isinf(values), f"{name} is negative or infinite")
    return values


def _flags(frame: pd.DataFrame, name: str, default: float) -> Flags:
    values = columns.numbers(frame, name, default)
    columns.refuse_rows(frame, (values != 0) & (values != 1), f"{name} is neither 1 nor 0")
    return np.asarray(values == 1)


def _filled_usage(rate: Floats, usage: float | None, wording: Wording, warnings: list[Caution]) -> Floats:
    missing, unit = np.isnan(rate), wording.age_unit.strip()
    if usage is not None and not missing.any():
        warnings.append(words.usage_ignored())
    if usage is None and (days := wording.days_in_age_unit):
        usage = 1 / days
    if usage is None and missing.all():
        if unit:
            raise AnalysisError(
                "no_usage", f"Ages are in {wording.age_unit}, but a forecast is by month. {words.GIVE_USAGE}"
            )
        warnings.append(words.assumed_days())
        usage = 1.0
    return rate if usage is None else np.where(missing, usage, rate)


def _names_by_reason(frame: pd.DataFrame, known: Flags, unaged: Flags) -> dict[str, pd.Series]:
    reason = pd.Series(np.where(unaged, "its age is unknown", "its usage is unknown; set the option usage"))
    if "reason" in frame.columns:
        reason = frame["reason"].reset_index(drop=True).fillna(reason)
    names = pd.Series(frame["unit"].to_numpy() if "unit" in frame.columns else "row " + frame.index.astype(str))
    return {str(why): each for why, each in names[~known].groupby(reason[~known])}
