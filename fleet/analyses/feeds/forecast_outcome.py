"""For a back-test: what the records say happened after the as-of moment to the units that were forecast."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from analytics import AnalysisError
from analytics.cautions import Caution
from analytics.decisions.forecasting.months import Months
from analytics.wording import counted
from fleet.lifetimes.dated_failures import among, dated_failures, failures_since
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.selection import Selection, record_times
from fleet.records.gaps import edges
from fleet.records.models import DAYS
from fleet.records.models.events import moment_text


def outcome_of(
    selection: Selection, months: Months, followed: pd.DataFrame, place: list[str], policy: str
) -> tuple[pd.DataFrame, list[Caution]]:
    """Failures of the lives followed, wherever they went, and of the selected parts that took their positions.

    If the units are positions or assets, `place` has the columns that name one, and its selected failures count.
    """
    newest = max(record_times(replace(selection, where={})), default=None)
    if newest is None or newest <= selection.as_of:
        message = "A back-test needs records after the as-of moment, and there are none. Set an earlier as-of moment."
        raise AnalysisError("invalid_option", message)
    # A removal with no fault found may cancel a failure long after the last month.
    failures = failures_since(selection, newest)
    failures = failures[failures["days"] <= months.ends[-1]]
    keys, working = place or ["unit"], followed if policy == "minimal" else followed[~followed["failed"]]
    present = among(failures, working, keys) & (failures["selected"] | (not place))
    if policy != "minimal":
        present &= ~failures.assign(present=present).duplicated([*keys, "present"])
    successor = ~present & among(failures, followed, place or ["asset", "position"]) & (policy != "none")
    counts = present | (successor & failures["selected"])

    month, covered = np.searchsorted(months.ends, failures["days"]), (newest - selection.as_of) / timedelta(days=1)
    gap = _days_to_a_gap(selection)
    outcome = pd.DataFrame(
        {
            "month": np.arange(1, len(months.ends) + 1),
            "observed": np.bincount(month[counts], minlength=len(months.ends)),
            "observed_present": np.bincount(month[present], minlength=len(months.ends)),
            "complete": months.ends <= min(covered, gap),
        }
    )
    notes = list(_uncounted(int((successor & ~counts).sum()), int((failures["selected"] & ~counts).sum())))
    if covered < months.ends[-1]:
        message = f"The newest record is from {moment_text(newest)}, so months that end later are marked incomplete."
        notes.append(Caution("incomplete_months", message))
    elif gap < months.ends[-1]:
        notes.append(Caution("incomplete_months", "The records have a gap, so months from then on are incomplete."))
    end = min(selection.as_of + timedelta(days=months.ends[-1]), newest)
    notes += _departures(replace(selection, as_of=end, where={}, scale=DAYS), working, keys)
    return outcome[np.append(0, months.ends[:-1]) < covered], notes


def _days_to_a_gap(selection: Selection) -> float:
    """A gap at a site that the selection rules out is none."""
    sites, starts = {str(name).casefold() for name in selection.where.get("site", ())}, [np.inf]
    for gap in selection.gaps:
        start, end = edges(gap, gap.site.time_zone if gap.site else "")
        if end > selection.as_of and not (sites and gap.site and gap.site.name.casefold() not in sites):
            starts.append((start - selection.as_of) / timedelta(days=1))
    return min(starts)


def _uncounted(unselected: int, elsewhere: int) -> Iterator[Caution]:
    if unselected:
        message = (
            f"Not counted as observed: {counted(unselected, 'failure')} of replacements that the selection's "
            "conditions exclude. The forecast takes every replacement to be like the units selected."
        )
        yield Caution("other_replacements", message)
    if elsewhere:
        message = f"Not counted as observed: {counted(elsewhere, 'failure')} of units that the forecast was not for."
        yield Caution("other_failures", message)


def _departures(at_end: Selection, working: pd.DataFrame, keys: list[str]) -> Iterator[Caution]:
    """Units that left service, or the records, without failing: the forecast kept them running."""
    remaining = in_service(at_end)
    gone = ~among(working, remaining[remaining["observed"]], keys)
    if keys == ["unit"]:
        failures = dated_failures(at_end, at_end.as_of)
        gone &= ~among(working, failures[failures["disposition"] == "replaced"], keys)
    if gone.any():
        message = (
            f"Of the {counted(len(working), 'unit')} then working, {gone.sum():,} left service or the records during "
            "the back-test for reasons other than failure. The forecast foresees that only through planned_age."
        )
        yield Caution("left_service", message)
