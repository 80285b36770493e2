"""Exposure: time in service, cut into pieces that each lie in one life, on one asset, and in or out of observation.

A unit is a pair (`owner`, `subunit`): a component and the number of its life, an asset and a position, or an asset
alone. Spans run from `t0` to `t1`; `span` identifies, and `began` dates, the uncut span that a piece comes from.
"""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from fleet.lifetimes.clocks import Clock, are_assembled
from fleet.lifetimes.gaps import gap_periods
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.spans import IN_SERVICE, as_they_stood, clipped, has_predecessor, last_start, overlaps
from fleet.lifetimes.sql import Expression, flag, has_attribute, moment, stored, table_of
from fleet.records.earlier_parts import SUFFIX
from fleet.records.models import Component, Failure, Installation, RecordsMark, Repair


def is_selected(component: sa.FromClause, selection: Selection) -> Expression:
    def matches(name: str, value: str | float) -> Expression:
        return component.c.serial == value if name == "serial" else has_attribute(component.c.attributes, name, value)

    conditions = selection.component_conditions.items()
    return sa.and_(
        component.c.type_id == selection.type.pk,
        *(sa.or_(*(matches(name, value) for value in values)) for name, values in conditions),
    )


def installations_of(selection: Selection) -> sa.FromClause:
    return stored(installation_query(selection, table_of(Component)), "installations")


def installation_query(selection: Selection, component: sa.FromClause) -> sa.Select:
    installation = table_of(Installation)
    query = as_they_stood(installation, selection.as_of)
    query = query.join_from(installation, component, component.c.id == installation.c.component_id)
    return query.where(is_selected(component, selection))


def _cut(spans: sa.FromClause, periods: sa.FromClause, key: str, cause: str) -> tuple[sa.FromClause, list[Any]]:
    """Cut spans where the periods of the same `key` meet. Return the join, and the new t0, t1, ends."""
    within = sa.and_(periods.c[key] == spans.c[key], overlaps(spans, periods))
    return spans.outerjoin(periods, within), clipped(spans, periods, cause)


def pieces_of_lives(selection: Selection, stints: sa.FromClause, clock: Clock) -> sa.FromClause:
    """The pieces of each life: stints are first cut at each renewal."""
    repair = table_of(Repair)
    renewals = (
        sa.select(repair.c.component_id, repair.c.time)
        .where(repair.c.component_id.in_(sa.select(stints.c.component_id)), repair.c.time <= moment(selection.as_of))
        .where(repair.c.effect == Repair.Effect.RENEWAL.value)
        .distinct()
        .cte("renewals")
    )
    component, time = renewals.c.component_id, renewals.c.time
    later = sa.select(
        component,
        (sa.func.row_number().over(partition_by=component, order_by=time) + 1).label("life"),
        time.label("since"),
        sa.func.lead(time).over(partition_by=component, order_by=time).label("until"),
    )
    first = sa.select(component, sa.literal(1), sa.null(), sa.func.min(time)).group_by(component)
    lives = stored(sa.union_all(later, first), "lives")
    source, ends = _cut(stints, lives, "component_id", "renewal")
    query = sa.select(
        stints.c.component_id.label("owner"),
        sa.func.coalesce(lives.c.life, 1).label("subunit"),
        stints.c.id.label("span"),
        stints.c.t0.label("began"),
        stints.c.asset_id,
        stints.c.position,
        sa.case((lives.c.since > stints.c.t0, 0), else_=stints.c.undated).label("undated"),
        *ends,
    )
    return _pieces(selection, query.select_from(source).subquery(), clock)


def place_of(stints: sa.FromClause, unit: str) -> Expression:
    return stints.c.position if unit == "position" else sa.cast(sa.literal(""), sa.Text)


def first_known(stints: sa.FromClause) -> Expression:
    """When a part of unknown installation date is first known to be in place.

    That is the start of its asset's records, if it had no predecessor there, or else its first recorded failure.
    An earlier part is on record for the sake of its failures, so it is there just before the first, which then counts.
    """
    c, failure = stints.c, table_of(Failure)
    start = last_start(c.asset_id, c.t0)
    if are_assembled(stints):
        # In an assembly, a part cannot have been on the asset before its ancestors were.
        own = sa.and_(failure.c.installation_id == c.installation_id, failure.c.time >= c.t0)
        preceded, start = c.preceded == 1, sa.case((start < c.earliest, c.earliest), else_=start)
    else:
        own, preceded = failure.c.installation_id == c.id, has_predecessor(stints, c.t0)
    failed = sa.select(sa.func.min(failure.c.time)).where(own, failure.c.time <= c.t1)
    component = table_of(Component)
    is_earlier = sa.exists().where(component.c.id == c.component_id, component.c.serial.like(f"%{SUFFIX}"))
    is_first = sa.or_(~preceded, sa.and_(c.position == "", is_earlier))
    return sa.func.coalesce(sa.case((is_first, start)), sa.case((is_earlier, c.t0)), failed.scalar_subquery())


def stints_by_place(stints: sa.FromClause, unit: str) -> sa.FromClause:
    """The stints with a known start. Those of one position or asset that overlap or touch share a `span`."""
    t0 = sa.case((stints.c.undated == 0, stints.c.t0), else_=first_known(stints)).label("t0")
    kept = [stints.c[name] for name in ("id", "asset_id", "t1", "ends", "undated")]
    timed = sa.select(*kept, t0, place_of(stints, unit).label("subunit")).subquery()
    dated = sa.select(timed).where(timed.c.t0.is_not(None)).subquery()
    order = (dated.c.t0, dated.c.t1, dated.c.id)
    latest_end = sa.func.max(dated.c.t1).over(
        partition_by=(dated.c.asset_id, dated.c.subunit), order_by=order, rows=(None, -1)
    )
    marked = sa.select(dated, sa.case((dated.c.t0 <= latest_end, 0), else_=1).label("opens")).subquery()
    place = (marked.c.asset_id, marked.c.subunit)
    island = sa.func.sum(marked.c.opens).over(
        partition_by=place, order_by=(marked.c.t0, marked.c.t1, marked.c.id), rows=(None, 0)
    )
    numbered = sa.select(marked, island.label("island")).subquery()
    span = sa.func.min(numbered.c.id).over(partition_by=(numbered.c.asset_id, numbered.c.subunit, numbered.c.island))
    return stored(sa.select(numbered, span.label("span")), "placed")


def pieces_of_places(selection: Selection, placed: sa.FromClause, clock: Clock) -> sa.FromClause:
    """The pieces of each position or asset: the times when it held a component."""
    c = placed.c
    query = sa.select(
        c.asset_id.label("owner"),
        c.subunit,
        c.span,
        sa.func.min(c.t0).label("began"),
        c.asset_id,
        c.subunit.label("position"),
        sa.literal(0).label("undated"),
        sa.func.min(c.t0).label("t0"),
        sa.func.max(c.t1).label("t1"),
        sa.case((sa.func.max(flag(c.ends == IN_SERVICE)) == 1, IN_SERVICE), else_="empty").label("ends"),
    )
    return _pieces(selection, stored(query.group_by(c.asset_id, c.subunit, c.span), "place_spans"), clock)


def _observation_periods(selection: Selection, assets: sa.Select) -> sa.FromClause:
    """Periods in and out of observation, for assets whose records start or stop."""
    mark = table_of(RecordsMark)
    marks = sa.select(
        mark.c.asset_id,
        flag(mark.c.kind == RecordsMark.Kind.START.value).label("observed"),
        mark.c.time.label("since"),
        sa.func.lead(mark.c.time).over(partition_by=mark.c.asset_id, order_by=mark.c.time).label("until"),
        sa.func.row_number().over(partition_by=mark.c.asset_id, order_by=mark.c.time).label("n"),
    )
    known = marks.where(mark.c.time <= moment(selection.as_of), mark.c.asset_id.in_(assets)).cte("marks")
    after_each = sa.select(known.c.asset_id, known.c.observed, known.c.since, known.c.until)
    before_first = sa.select(known.c.asset_id, 1 - known.c.observed, sa.null(), known.c.since).where(known.c.n == 1)
    return stored(sa.union_all(after_each, before_first), "periods")


def cut_at_marks(selection: Selection, spans: sa.FromClause, names: Sequence[str]) -> sa.FromClause:
    """Spans, cut where records start or stop, and at gaps: the named columns, t0, t1, ends and `observed`."""
    assets = sa.select(spans.c.asset_id)
    for periods in (_observation_periods(selection, assets), gap_periods(selection, assets)):
        if periods is not None:
            source, ends = _cut(spans, periods, "asset_id", "records_stop")
            observed: Expression = sa.func.coalesce(periods.c.observed, 1)
            observed = (observed * spans.c.observed if "observed" in spans.c else observed).label("observed")
            spans = sa.select(*(spans.c[name] for name in names), *ends, observed).select_from(source).subquery()
    return spans


def _pieces(selection: Selection, spans: sa.FromClause, clock: Clock) -> sa.FromClause:
    """Each unit's pieces, numbered `n` in order of time, with running totals.

    At a moment within a piece, the unit's age in ticks is the clock plus `offset`, and `estimated_offset` does the same
    for the estimated time. `gaps` counts the unobserved pieces so far. `undated` and `unmetered` stay set.
    """
    cut = cut_at_marks(selection, spans, ("owner", "subunit", "span", "began", "asset_id", "position", "undated"))
    start = clock.read(cut, cut.c.asset_id, cut.c.t0)
    stop = clock.read(start.source, cut.c.asset_id, cut.c.t1)
    readings = (
        start.ticks.label("c0"),
        stop.ticks.label("c1"),
        start.estimated.label("e0"),
        stop.estimated.label("e1"),
    )
    # A column of its own: with a parameter in their order, SQLite takes the windows to differ, and sorts for each.
    goes_on = flag(cut.c.ends == IN_SERVICE).label("goes_on")
    c = stored(sa.select(cut, *readings, goes_on).select_from(stop.source), "timed").c

    def so_far(total: Any) -> Expression:
        return total.over(partition_by=(c.owner, c.subunit), order_by=(c.t0, c.t1, c.goes_on, c.span), rows=(None, 0))

    age, estimated = so_far(sa.func.sum(c.c1 - c.c0)), so_far(sa.func.sum(c.e1 - c.e0))
    query = sa.select(
        *(c[name] for name in ("owner", "subunit", "span", "began", "asset_id", "position", "t0", "t1", "ends")),
        c.observed,
        so_far(sa.func.count()).label("n"),
        (age - (c.c1 - c.c0)).label("age0"),
        age.label("age1"),
        (age - c.c1).label("offset"),
        estimated.label("estimated"),
        (estimated - c.e1).label("estimated_offset"),
        so_far(sa.func.sum(1 - c.observed)).label("gaps"),
        so_far(sa.func.max(c.undated)).label("undated"),
        so_far(sa.func.max(flag(c.c0.is_(None)))).label("unmetered"),
    )
    return stored(query, "pieces")


def holds(piece: sa.FromClause, time: Expression) -> Expression:
    """Whether a time is in (t0, t1]. It may also be t0 where an installation begins: a part dead on arrival."""
    return sa.and_(time <= piece.c.t1, sa.or_(time > piece.c.t0, sa.and_(time == piece.c.t0, time == piece.c.began)))


def same_unit(one: sa.FromClause, other: sa.FromClause) -> Expression:
    return sa.and_(one.c.owner == other.c.owner, one.c.subunit == other.c.subunit)
