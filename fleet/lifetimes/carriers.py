"""For queries on the records: which assets have carried which parts, themselves or through parents.

A child's installation has no asset, so a plain filter on `asset` would leave it out.
"""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd
import sqlalchemy as sa
from django.db.models import Exists, OuterRef, Q, QuerySet

from fleet.lifetimes.reuse import reusable
from fleet.lifetimes.spans import IN_SERVICE, as_they_stood
from fleet.lifetimes.sql import Expression, among_ids, fetch, for_django, is_among, microseconds, table_of
from fleet.lifetimes.stints import stint_query
from fleet.records.history import has_assemblies
from fleet.records.models import Asset, Component, ComponentType, Installation
from fleet.records.rules import NEVER


@reusable
def has_children(component_type: ComponentType) -> bool:
    """Whether a part of the type was ever fitted to another."""
    of_type = Component.objects.filter(pk=OuterRef("component"), type=component_type)
    # Asked in this way, both databases read the index of child installations alone.
    return Installation.objects.filter(Exists(of_type), parent__gt=0).exists()


def _stints(chosen: Callable[[sa.FromClause], Expression], as_of: datetime = NEVER) -> sa.FromClause:
    record = table_of(Installation)
    children = as_they_stood(record, as_of).where(record.c.parent_id > 0, chosen(record))
    return stint_query(children.subquery(), as_of).subquery()


def carrying_children(component_type: ComponentType, *, now: bool = False) -> Q:
    """For assets: those that have carried a part of the type in an assembly, or do so `now`."""
    if not has_children(component_type):
        return Q(pk__in=[])
    component = table_of(Component)
    of_type = sa.select(component.c.id).where(component.c.type_id == component_type.pk)
    c = _stints(lambda record: record.c.component_id.in_(of_type)).c
    query = sa.select(c.asset_id).where(c.ends == IN_SERVICE if now else sa.true())
    return among_ids("pk", fetch(query.distinct())["asset_id"].tolist())


def carriers(component_type: ComponentType, *, now: bool = False) -> QuerySet[Asset]:
    """The assets that have carried a part of the type, or do so `now`."""
    own = Installation.objects.filter(Q(removed_at=None) if now else Q(), component__type=component_type)
    return Asset.objects.filter(Q(pk__in=own.values("asset")) | carrying_children(component_type, now=now))


def children_on(assets: QuerySet[Asset], *, now: bool = False) -> Q:
    """For installations: those of children that one of the assets has carried, or carries `now`."""
    if not has_assemblies():
        return Q(pk__in=[])
    ids = list(assets.values_list("pk", flat=True))
    c = _stints(lambda record: record.c.parent_id.in_(_ever_below(ids))).c
    query = sa.select(c.installation_id).where(is_among(c.asset_id, ids), c.ends == IN_SERVICE if now else sa.true())
    return Q(pk__in=for_django(query))


def installations_on(asset: Asset) -> QuerySet[Installation]:
    """Every installation that the asset has carried, at any depth."""
    return Installation.objects.filter(Q(asset=asset) | children_on(Asset.objects.filter(pk=asset.pk)))


def child_positions(asset: Asset, as_of: datetime = NEVER) -> list[tuple[str, int, bool]]:
    """For each stint of a child on the asset, by its end: the whole position, the type, and whether it goes on."""
    stints, component = _stints(lambda each: each.c.parent_id.in_(_ever_below([asset.pk])), as_of), table_of(Component)
    c = stints.c
    query = sa.select(c.position, component.c.type_id, c.ends).where(c.asset_id == asset.pk, c.position != "")
    rows = fetch(query.join_from(stints, component, component.c.id == c.component_id).order_by(c.t1))
    return [(position, kind, ends == IN_SERVICE) for position, kind, ends in rows.to_numpy().tolist()]


def stints_of(component_id: int) -> list[tuple[Asset, datetime, datetime]]:
    """Each asset that has carried a part, from when and until when, in order. One that still does so, until NEVER."""
    record = table_of(Installation)
    own = as_they_stood(record, NEVER).where(record.c.component_id == component_id)
    c = stint_query(own.subquery(), NEVER).subquery().c
    query = sa.select(c.asset_id, microseconds(c.t0), microseconds(sa.case((c.ends != IN_SERVICE, c.t1))))
    rows = fetch(query.order_by(c.t0, c.t1)).to_numpy().tolist()
    assets = Asset.objects.in_bulk([int(asset) for asset, _, _ in rows])
    return [(assets[int(asset)], _moment(t0), NEVER if pd.isna(t1) else _moment(t1)) for asset, t0, t1 in rows]


def _moment(since_1970: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=since_1970)


def _ever_below(assets: Iterable[int]) -> sa.Select[Any]:
    """The parts that may have been on the assets, whatever the dates: it spares a search of the whole fleet."""
    top, child = table_of(Installation), table_of(Installation)
    parts = sa.select(top.c.component_id).where(is_among(top.c.asset_id, assets)).cte(recursive=True)
    lower = sa.select(child.c.component_id).join_from(parts, child, child.c.parent_id == parts.c.component_id)
    return sa.select(parts.union(lower))
