"""Installations as spans of time, from `t0` to `t1`, and the part of a span that lies within a period."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from fleet.lifetimes.sql import Expression, flag, moment, table_of
from fleet.records.models import Component, Installation, RecordsMark

IN_SERVICE = "in_service"


def as_they_stood(installation: sa.FromClause, when: datetime) -> sa.Select:
    """The installations up to a moment. `ends` is how each then ended.

    One of unknown date that is first heard of later, but was there when the records started, begins at that moment.
    """
    as_of = moment(when)
    has_begun = installation.c.time <= as_of
    removed = installation.c.removed_at <= as_of
    return sa.select(
        installation.c.id,
        installation.c.component_id,
        installation.c.asset_id,
        installation.c.position,
        sa.case((has_begun, installation.c.time), else_=as_of).label("t0"),
        sa.case((removed, installation.c.removed_at), else_=as_of).label("t1"),
        sa.case((removed, installation.c.removal_reason), else_=IN_SERVICE).label("ends"),
        (1 - flag(installation.c.time_known)).label("undated"),
        installation.c.removal_mode_id,
        installation.c.removal_last_good,
        installation.c.removal_cost,
    ).where(sa.or_(has_begun, sa.and_(~installation.c.time_known, _is_there_from_the_start(installation, as_of))))


def _is_there_from_the_start(installation: sa.FromClause, as_of: Expression) -> Expression:
    """Without such parts, an earlier as-of moment would see only those that had failed by then."""
    c, other = installation.c, table_of(Installation)
    was_elsewhere = sa.exists().where(other.c.component_id == c.component_id, other.c.time < c.time)
    return sa.and_(last_start(c.asset_id, c.time) <= as_of, ~has_predecessor(installation, c.time), ~was_elsewhere)


def last_start(asset: Expression, time: Expression) -> Expression:
    """Of the asset's records, up to that time."""
    mark = table_of(RecordsMark)
    is_start = sa.and_(mark.c.asset_id == asset, mark.c.kind == RecordsMark.Kind.START.value, mark.c.time <= time)
    return sa.select(sa.func.max(mark.c.time)).where(is_start).correlate_except(mark).scalar_subquery()


def overlaps(spans: sa.FromClause, periods: sa.FromClause) -> Expression:
    """Periods run from `since` to `until`, with null for no end.

    On one timestamp a span's removal precedes the edge of a period, and its installation follows that.
    """
    t0, since, until = spans.c.t0, periods.c.since, periods.c.until
    return sa.and_(sa.or_(until.is_(None), t0 < until), sa.or_(since.is_(None), t0 >= since, _goes_past(spans, since)))


def clipped(spans: sa.FromClause, periods: sa.FromClause, cause: str | Expression) -> list[Any]:
    """The t0, t1 and ends of a span within a period that it overlaps."""
    t0, t1, since, until = spans.c.t0, spans.c.t1, periods.c.since, periods.c.until
    return [
        sa.case((since > t0, since), else_=t0).label("t0"),
        sa.case((until < t1, until), else_=t1).label("t1"),
        sa.case((_goes_past(spans, until), cause), else_=spans.c.ends).label("ends"),
    ]


def _goes_past(spans: sa.FromClause, edge: Expression) -> Expression:
    return sa.or_(spans.c.t1 > edge, sa.and_(spans.c.t1 == edge, spans.c.ends == IN_SERVICE))


def in_the_same_place(installations: sa.FromClause, other: sa.FromClause, carrier: str) -> Expression:
    """Where positions have no name, the two must be of one type."""

    def type_of(part: Expression) -> Expression:
        component = table_of(Component)
        return (
            sa.select(component.c.type_id).where(component.c.id == part).correlate_except(component).scalar_subquery()
        )

    return sa.and_(
        other.c[carrier] == installations.c[carrier],
        other.c.position == installations.c.position,
        sa.or_(other.c.position != "", type_of(other.c.component_id) == type_of(installations.c.component_id)),
    )


def has_predecessor(installations: sa.FromClause, time: Expression, carrier: str = "asset_id") -> Expression:
    other = table_of(Installation)
    return sa.exists().where(
        in_the_same_place(installations, other, carrier),
        other.c.removed_at <= time,
    )
