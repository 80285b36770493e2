"""The records as dated sequences, on the clock that the sites kept on the day of the change."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timezone

import analytics
from analytics import AnalysisError, Result
from analytics.cautions import Caution
from analytics.decisions.before_after import wording
from analytics.decisions.figures.periods import zone_named
from analytics.decisions.forecasting.months import parse_start
from fleet.analyses.feeds import changes
from fleet.analyses.feeds.feed import Feed, Request
from fleet.analyses.feeds.figures import usual_zone
from fleet.lifetimes.selection import DAYS, scales_of

# By a meter, the ratio must differ by this factor to be worth a warning.
_DIFFERENT = 1.25


def feed(request: Request) -> Feed:
    selection, change = request.selection, parse_start(request.options["change"], "change").to_pydatetime()
    # The method reads a bare date at the end's offset, which summer time may since have moved.
    offset = (change if change.tzinfo else change.replace(tzinfo=zone_named(usual_zone(selection)))).utcoffset()
    assert offset is not None
    end = selection.as_of.astimezone(timezone(offset)).isoformat()

    def complete(result: Result) -> Result:
        return replace(result, warnings=(*result.warnings, *_by_meters(request, result)))

    return replace(changes.feed(request), options={"end": end, **request.costs_of_type}, complete=complete)


def _by_meters(request: Request, result: Result) -> Iterator[Caution]:
    """By the calendar, running less looks like failing less. So say if a meter gives another answer."""
    selection, ratio = request.selection, result.summary["ratio"]
    if selection.scale != DAYS or not ratio > 0:
        return
    for meter in scales_of(selection.type)[1:]:
        with suppress(AnalysisError):
            metered = changes.feed(replace(request, selection=replace(selection, scale=meter)))
            other = analytics.run(request.method.name, metered.derived.rows, **{**result.options, **metered.companions})
            outcome, factor = other.summary["outcome"], other.summary["ratio"] / ratio
            if outcome != result.summary["outcome"] and (factor > _DIFFERENT or factor < 1 / _DIFFERENT):
                yield wording.other_by_meter(meter, outcome, other.summary["ratio"])
