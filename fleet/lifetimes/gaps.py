"""Gaps in the records, as periods out of observation for each asset."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import sqlalchemy as sa

from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, flag, is_among, moment, stored, table_of
from fleet.records.gaps import edges
from fleet.records.models import Asset, Gap, Site

# A piece of service holds a failure at its end, and none at its start. A failure with only a date is at the midnight
# that starts its day, so pieces are cut this much before a gap's midnights.
LEAD = timedelta(seconds=1)


def cuts(selection: Selection) -> dict[str, dict[int, tuple[datetime, datetime]]]:
    """For each time zone in use, where pieces are cut for each gap that had begun there by the as-of moment."""
    zones = {"", *Site.objects.values_list("time_zone", flat=True)} if selection.gaps else ()
    found: dict[str, dict[int, tuple[datetime, datetime]]] = {}
    for zone in zones:
        for gap in selection.gaps:
            start, end = edges(gap, zone)
            if start < selection.as_of:
                found.setdefault(zone, {})[gap.pk] = (start - LEAD, end - LEAD)
    return found


def gap_periods(selection: Selection, assets: sa.Select) -> sa.FromClause | None:
    """Periods in and out of observation, for those of the assets that have a gap. Gaps may overlap."""
    if not (of_zones := list(_of_assets(selection, assets))):
        return None
    c = stored(sa.union_all(*of_zones), "gaps").c
    steps = sa.union_all(
        sa.select(c.asset_id, c.since.label("time"), sa.literal(1).label("step")),
        sa.select(c.asset_id, c.until, sa.literal(-1)),
        sa.select(c.asset_id, sa.null(), sa.literal(0)),
    ).subquery()

    def in_order(function: sa.Function[int]) -> Expression:
        return function.over(partition_by=steps.c.asset_id, order_by=steps.c.time.nulls_first())

    query = sa.select(
        steps.c.asset_id,
        flag(in_order(sa.func.sum(sa.func.sum(steps.c.step))) == 0).label("observed"),
        steps.c.time.label("since"),
        in_order(sa.func.lead(steps.c.time)).label("until"),
    )
    return stored(query.group_by(steps.c.asset_id, steps.c.time), "gap_periods")


def _of_assets(selection: Selection, assets: sa.Select) -> Iterator[sa.Select]:
    asset, site, gap = table_of(Asset), table_of(Site), table_of(Gap)
    placed = asset.outerjoin(site, site.c.id == asset.c.site_id)
    for zone, moments in cuts(selection).items():
        since, until = (
            sa.case({pk: moment(pair[side]) for pk, pair in moments.items()}, value=gap.c.id) for side in (0, 1)
        )
        applies = sa.and_(is_among(gap.c.id, moments), sa.or_(gap.c.site_id.is_(None), gap.c.site_id == site.c.id))
        query = sa.select(asset.c.id.label("asset_id"), since.label("since"), until.label("until"))
        query = query.select_from(placed.join(gap, applies))
        yield query.where(asset.c.id.in_(assets), sa.func.coalesce(site.c.time_zone, "") == zone)
