"""The lasting changes in a type's failures by month. They say how far back its past still describes it."""

from dataclasses import dataclass

import pandas as pd

import analytics
from analytics import AnalysisError


@dataclass(frozen=True)
class RateStep:
    """A rise or fall that goes on. With no `mode` it is of all the failures, and no mode carries it."""

    mode: str | None
    is_rise: bool
    since: pd.Timestamp


def steps_in_rate(ledger: pd.DataFrame, time_zone: str) -> list[RateStep]:
    """The latest first. The ledger has no ages, so a fleet that grows old has them too."""
    try:
        found = analytics.changes(ledger, time_zone=time_zone).tables["changes"]
    except AnalysisError:
        return []
    going_on = found[found["kind"].isin(["rise", "fall"]) & found["end"].isna()]
    return [
        RateStep(row["value"] if row["attribute"] == "mode" else None, row["kind"] == "rise", pd.Timestamp(row["date"]))
        for row in going_on.to_dict("records")
        if row["whole_fleet"] or row["attribute"] == "mode"
    ]
