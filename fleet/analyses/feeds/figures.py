"""The records as a ledger of periods and events."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import pandas as pd
from django.conf import settings
from django.db.models import Min

from analytics import AnalysisError
from analytics.decisions.figures.periods import HISTORY, MOST_PERIODS, period_at, start_of, zone_named
from analytics.decisions.figures.size_rates import with_size_rates
from fleet.analyses.feeds.feed import Feed, Request
from fleet.lifetimes.carriers import carriers
from fleet.lifetimes.ledger import SIZED, ledger
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sizes import Sizes
from fleet.lifetimes.tables import Derived
from fleet.records.models import Installation, RecordsMark

_LAST_YEAR = 2198


def feed(request: Request) -> Feed:
    selection, length, asked = request.selection, request.options["period"], request.options["periods"]
    zone_name = request.options["time_zone"] or usual_zone(selection)
    zone, began = zone_named(zone_name), _first_record(selection)
    if began is None or began >= selection.as_of:
        raise AnalysisError("no_data", f"There is nothing to analyse. No {selection.type} had been installed by then.")
    if selection.as_of.year > _LAST_YEAR:
        raise AnalysisError("invalid_selection", f"Figures by period need an as-of moment up to {_LAST_YEAR}.")
    # A period that starts at the very as-of moment has no length yet.
    last = period_at(selection.as_of - timedelta(microseconds=1), length, zone)
    run = pd.period_range(period_at(began, length, zone), last + 1)
    edges = [start_of(period, zone) for period in run[-(asked or MOST_PERIODS) - HISTORY - 1 :]]
    sizes = Sizes.of(selection)
    derived, exposures = ledger(selection, edges, edges[-(asked or MOST_PERIODS) - 1 :][0], zone, sizes)
    if exposures.empty and len(derived.left_out):
        # With no rows, the refusal says why the parts were left out.
        derived = replace(derived, rows=derived.rows[:0], links=derived.links[:0])
    elif not asked and len(edges) <= MOST_PERIODS + 1:
        derived = _without_idle_ends(derived)
    plain = Feed(derived, {"exposures": exposures}, {"time_zone": zone_name})
    return _with_sizes(plain, sizes.per) if sizes else plain


def _with_sizes(plain: Feed, per: str) -> Feed:
    rows = plain.derived.rows
    periods = rows[rows["exposure"].notna()]
    exposure = periods[SIZED].groupby(periods["date"].str[:10]).sum()
    derived = replace(plain.derived, rows=rows.drop(columns=SIZED))
    return replace(plain, derived=derived, complete=partial(with_size_rates, exposure=exposure, per=per))


def usual_zone(selection: Selection) -> str:
    """Dates with no time are midnights at their site, so in another zone they could slip into the day before."""
    at_sites = carriers(selection.type).values_list("site__time_zone", flat=True).distinct()
    zones = {zone or settings.TIME_ZONE for zone in at_sites}
    return zones.pop() if len(zones) == 1 else settings.TIME_ZONE


def _first_record(selection: Selection) -> datetime | None:
    """A part of unknown date may have been in place since its asset's records started."""
    installations = Installation.objects.filter(component__type=selection.type)
    undated = installations.filter(time_known=False)
    marks = RecordsMark.objects.filter(asset__in=undated.values("asset_id"))
    if undated.filter(asset=None).exists():
        marks = RecordsMark.objects.filter(asset__in=carriers(selection.type))
    return min(
        (time for each in (installations, marks) if (time := each.aggregate(first=Min("time"))["first"])), default=None
    )


def _without_idle_ends(derived: Derived) -> Derived:
    """Leave off the periods before anything was in service, and after."""
    rows = derived.rows
    is_period = rows["exposure"].notna()
    busy = ((rows["exposure"] > 0) | ~is_period).groupby(is_period.cumsum()).transform("any")
    kept = busy.cummax() & busy[::-1].cummax()[::-1]
    return replace(derived, rows=rows[kept].reset_index(drop=True), links=derived.links[kept].reset_index(drop=True))
