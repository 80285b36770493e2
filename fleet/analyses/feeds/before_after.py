"""The records as dated sequences, on the clock that the sites kept on the day of the change."""

from dataclasses import replace
from datetime import timezone

from analytics.decisions.figures.periods import zone_named
from analytics.decisions.forecasting.months import parse_start
from fleet.analyses.feeds import changes
from fleet.analyses.feeds.feed import Feed, Request
from fleet.analyses.feeds.figures import usual_zone


def feed(request: Request) -> Feed:
    selection, change = request.selection, parse_start(request.options["change"], "change").to_pydatetime()
    # The method reads a bare date at the end's offset, which summer time may since have moved.
    offset = (change if change.tzinfo else change.replace(tzinfo=zone_named(usual_zone(selection)))).utcoffset()
    assert offset is not None
    end = selection.as_of.astimezone(timezone(offset)).isoformat()
    return replace(changes.feed(request), options={"end": end, **request.costs_of_type})
