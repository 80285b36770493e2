"""The asset of a child's installations and failures, for lists of records. It is not stored, since parents move."""

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa
from django.db.models import Q, QuerySet

from fleet.lifetimes import sql
from fleet.lifetimes.carriers import children_on
from fleet.lifetimes.service import places_of
from fleet.lifetimes.spans import IN_SERVICE, as_they_stood
from fleet.lifetimes.stints import numbered_stints
from fleet.records.history import has_assemblies
from fleet.records.models import Asset, Failure, Installation, Reason
from fleet.records.rules import NEVER


def parts_once_on(assets: QuerySet[Asset]) -> list[int]:
    """The parts that have both been a child, and been carried by one of the assets."""
    if not has_assemblies():
        return []
    children = Installation.objects.filter(parent__gt=0).values("component")
    there = Installation.objects.filter(Q(asset__in=assets, component__in=children) | children_on(assets))
    return list(there.values_list("component", flat=True).distinct())


def assets_of_installations(parts: Iterable[int]) -> dict[int, int]:
    """By id, for the parts' installations: the asset that carries one now, or that last carried one that has ended."""
    with sql.snapshot():
        installations, stints = _histories(parts)
        c, own = stints.c, installations.c
        query = sa.select(c.installation_id, c.asset_id).join_from(stints, installations, own.id == c.installation_id)
        query = query.where(c.asset_id.is_not(None), sa.or_(own.ends != IN_SERVICE, c.ends == IN_SERVICE))
        return dict(sql.fetch(query.order_by(c.t0)).to_numpy().tolist())


def assets_of_failures(parts: Iterable[int]) -> dict[tuple[int, int | None], int]:
    """By installation and failure, with None for a removal for failure: the asset on which the age was reached."""
    with sql.snapshot():
        (installations, stints), failure = _histories(parts), sql.table_of(Failure)
        own = installations.c
        recorded = sa.select(failure.c.installation_id, failure.c.time, failure.c.id).join_from(
            installations, failure, failure.c.installation_id == own.id
        )
        removals = sa.select(own.id, own.t1, sa.literal(0)).where(own.ends == Reason.FAILURE.value)
        events = sql.stored(sa.union_all(recorded, removals), "events")
        moments = sa.select(events.c.installation_id, events.c.time).subquery()
        places = sql.stored(places_of(moments, installations, stints), "places")
        same = sa.and_(places.c.installation_id == events.c.installation_id, places.c.time == events.c.time)
        query = sa.select(events.c.installation_id, events.c.id, places.c.asset_id).join_from(events, places, same)
        rows: Any = sql.fetch(query.where(places.c.asset_id.is_not(None))).to_numpy().tolist()
    return {(installation, failure or None): asset for installation, failure, asset in rows}


def _histories(parts: Iterable[int]) -> tuple[sa.FromClause, sa.FromClause]:
    record = sql.table_of(Installation)
    own = as_they_stood(record, NEVER).where(sql.is_among(record.c.component_id, parts))
    installations = sql.stored(own, "installations")
    return installations, sql.stored(numbered_stints(installations, NEVER), "stints")
