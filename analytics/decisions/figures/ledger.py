"""A checked table of dated exposure, failures and removals."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import MISSING_LEVEL, Floats
from analytics.decisions.figures.dates import Dates
from analytics.wording import Wording, level_name, listing

EVENTS = ("failures", "unscheduled_removals", "no_fault_found")
AMOUNTS = ("exposure", *EVENTS, "cost", "repair_hours", "open", "unrated", "service_hours", "downtime_hours")
OWNERS = ("asset", "unit")
COLUMNS = ("date", *AMOUNTS, *OWNERS, "type", "mode", "partial")
_FLAGS = dict.fromkeys(("1", "yes", "y", "true"), True) | dict.fromkeys(("0", "no", "n", "false"), False)


@dataclass(frozen=True)
class Ledger:
    """Each row adds its amounts to the period of its date. `rows` has all of `COLUMNS` but the date.

    Exposure, cost and hours are NaN where unknown. A count is NaN only if the table has no column for it.
    `unrated` counts further failures that have no exposure to be set against, but a cost and a repair time.
    """

    rows: pd.DataFrame
    dates: Dates
    wording: Wording
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, wording: Wording | None = None) -> Self:
        columns.require(frame, ("date", "exposure", "failures"), "fleet figures")
        failures, removals, unconfirmed, still_open = (_counts(frame, name) for name in (*EVENTS, "open"))
        warnings = []
        if "no_fault_found" in frame.columns and "unscheduled_removals" not in frame.columns:
            removals = failures + unconfirmed
            message = "There is no column unscheduled_removals, so every failure is taken to have led to a removal."
            warnings.append(Caution("removals_assumed", message))
        if unused := [name for name in frame.columns if name not in COLUMNS]:
            message = f"These columns are not used: {listing(unused)}. Those that are: {', '.join(COLUMNS)}."
            warnings.append(Caution("unused_columns", message, {"columns": unused}))
        columns.refuse_rows(
            frame, unconfirmed > removals, "no_fault_found exceeds the unscheduled_removals it is among"
        )
        unrated = np.nan_to_num(_counts(frame, "unrated"))
        hours, mended = amounts(frame, "repair_hours"), failures + unrated - np.nan_to_num(still_open)
        columns.refuse_rows(frame, mended < 0, "open exceeds failures")
        columns.refuse_rows(frame, (hours > 0) & (mended == 0), "There are repair_hours but no mended failure")
        cost = columns.numbers(frame, "cost")
        columns.refuse_rows(frame, np.isinf(cost), "cost is infinite")
        given: tuple[Floats, ...] = (
            amounts(frame, "exposure"),
            failures,
            removals,
            unconfirmed,
            cost,
            hours,
            still_open,
            unrated,
        )
        given += (amounts(frame, "service_hours"), amounts(frame, "downtime_hours"))
        mode = pd.array(np.asarray(names(frame, "mode")), dtype="str").fillna(MISSING_LEVEL)
        described = {
            **{name: names(frame, name) for name in (*OWNERS, "type")},
            "mode": mode,
            "partial": _partial(frame),
        }
        rows = pd.DataFrame(dict(zip(AMOUNTS, given, strict=True)) | described, index=frame.index)
        return cls(rows, Dates.from_frame(frame), wording or Wording(), tuple(warnings))


def amounts(frame: pd.DataFrame, name: str) -> Floats:
    values = columns.numbers(frame, name)
    columns.refuse_rows(frame, (values < 0) | np.isinf(values), f"{name} is negative or infinite")
    return values


def names(frame: pd.DataFrame, name: str) -> pd.Categorical:
    """The same text for 7 and 7.0, and NaN for an empty cell or an absent column."""
    if name not in frame.columns:
        return pd.Categorical.from_codes(np.full(len(frame), -1), pd.Index([], dtype="str"))
    codes, values = pd.factorize(frame[name])
    texts = pd.Series([*(level_name(value).strip() for value in values.tolist()), ""], dtype="str")
    merged, distinct = pd.factorize(texts.mask(texts == ""))
    return pd.Categorical.from_codes(merged[codes], distinct)


def _counts(frame: pd.DataFrame, name: str) -> Floats:
    if name not in frame.columns:
        return columns.numbers(frame, name)
    return columns.whole_numbers(pd.DataFrame({name: columns.numbers(frame, name, 0)}, frame.index), name)


def _partial(frame: pd.DataFrame) -> columns.Flags:
    words = names(frame, "partial")
    meanings = [*(_FLAGS.get(word.casefold(), np.nan) for word in words.categories), False]
    flags = np.array(meanings, dtype=float)[words.codes]
    columns.refuse_rows(frame, np.isnan(flags), "partial is neither yes nor no")
    return flags == 1
