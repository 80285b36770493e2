"""The queries behind figures by period: time in service, usage rates, failures and unscheduled removals."""

from datetime import datetime

import sqlalchemy as sa

from fleet.lifetimes.clocks import Clock, Meter
from fleet.lifetimes.exposure import IN_SERVICE, cut_at_marks, first_known, holds
from fleet.lifetimes.failures import failures_of, of_mode, repairs_of, unscheduled_removals, with_repair_costs
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, flag, microseconds, moment, ratio, stored, table_of
from fleet.records.models import Component, Failure, FailureMode, Installation, MeterReading, Reason


def known_pieces(selection: Selection, installations: sa.FromClause) -> sa.FromClause:
    """The times when a part is known to have been in place, cut where records start or stop. No age is needed."""
    dated = installations.c.undated == 0
    spans = sa.select(
        installations.c.id.label("span"),
        *(installations.c[name] for name in ("component_id", "asset_id", "position", "t1", "ends")),
        sa.case((dated, installations.c.t0), else_=first_known(installations)).label("t0"),
        # The failure that first shows a part to be there has no exposure before it, and is no dead-on-arrival.
        sa.case((dated, installations.c.t0)).label("began"),
    ).subquery()
    known = stored(sa.select(spans).where(spans.c.t0.is_not(None)), "known")
    cut = cut_at_marks(selection, known, ("span", "began", "component_id", "asset_id", "position"))
    return stored(sa.select(cut), "known_pieces")


def exposure_query(pieces: sa.FromClause, clock: Clock, earliest: datetime, since: datetime) -> sa.Select:
    """Observed pieces that last until `earliest`, each with its `exposure` after `since`: null if it has no meter."""
    c, component = pieces.c, table_of(Component)
    later = sa.case((c.t0 > moment(since), c.t0), (c.t1 < moment(since), c.t1), else_=moment(since))
    start = clock.read(pieces.join(component, component.c.id == c.component_id), c.asset_id, later)
    stop = clock.read(start.source, c.asset_id, c.t1)
    query = sa.select(
        *_identity(pieces, component),
        microseconds(c.t0).label("t0"),
        microseconds(c.t1).label("t1"),
        ratio(stop.ticks - start.ticks, clock.ticks_per_unit).label("exposure"),
        flag(stop.estimated > start.estimated).label("estimated"),
        c.ends.label("outcome"),
    )
    return query.select_from(stop.source).where(c.observed == 1, c.t1 >= moment(earliest))


def usage_query(meter: Meter) -> sa.CompoundSelect:
    """Each asset's `usage` a microsecond from each reading on, and before its first, where `at` is null."""
    reading, spans, rates = table_of(MeterReading), meter.spans, meter.rates
    after = sa.select(
        reading.c.asset_id,
        spans.c.at,
        flag(reading.c.reset).label("reset"),
        ratio(spans.c.slope, meter.ticks_per_unit).label("usage"),
    ).join_from(spans, reading, reading.c.id == spans.c.id)
    before = sa.select(rates.c.asset_id, sa.null(), sa.literal(0), ratio(rates.c.rate, meter.ticks_per_unit))
    return sa.union_all(after, before.where(rates.c.rate.is_not(None)))


def failure_query(selection: Selection, installations: sa.FromClause, pieces: sa.FromClause) -> sa.Select:
    """Every failure, however old, with its cost and what may have ended it.

    That is its `own_repair`, which names it; `any_repair` that mends it; and the installation that `refilled` its
    place. `left` is when the part's installation ended, with the `outcome`, or else the as-of moment.
    """
    failures = with_repair_costs(selection.as_of, failures_of(selection.as_of, installations))
    repairs = repairs_of(failures, installations, lambda time: time <= moment(selection.as_of))
    repair = repairs.selected_columns.time.table
    first = repairs.with_only_columns(sa.func.min(repair.c.time))
    ended = sa.select(
        failures,
        first.scalar_subquery().label("any_repair"),
        first.where(repair.c.failure_id == failures.c.id).scalar_subquery().label("own_repair"),
        _successor(selection, installations).label("successor"),
    ).join_from(failures, installations, installations.c.id == failures.c.installation_id)
    events, new = stored(ended, "ended"), table_of(Installation)
    c = events.c
    times = {"any_repair": c.any_repair, "own_repair": c.own_repair, "refilled": new.c.time, "left": installations.c.t1}
    query = _placed(selection, events, installations, pieces).add_columns(
        c.id,
        c.installation_id,
        sa.cast(c.cost, sa.Float).label("cost"),
        *(microseconds(time).label(name) for name, time in times.items()),
        installations.c.ends.label("outcome"),
        flag(new.c.time_known).label("refill_dated"),
        _shares_place(selection, installations, new).label("shares_place"),
    )
    return query.outerjoin(new, new.c.id == c.successor)


def _in_the_same_place(selection: Selection, installations: sa.FromClause, other: sa.FromClause) -> Expression:
    """Where positions have no name, the other installation must be of the type."""
    component = table_of(Component)
    its_type = sa.select(component.c.type_id).where(component.c.id == other.c.component_id).correlate_except(component)
    return sa.and_(
        other.c.asset_id == installations.c.asset_id,
        other.c.position == installations.c.position,
        other.c.id != installations.c.id,
        sa.or_(other.c.position != "", its_type.scalar_subquery() == selection.type.pk),
    )


def _successor(selection: Selection, installations: sa.FromClause) -> Expression:
    """The installation that next filled this one's position."""
    new = table_of(Installation)
    query = sa.select(new.c.id).where(
        _in_the_same_place(selection, installations, new),
        new.c.time >= installations.c.t1,
        new.c.time <= moment(selection.as_of),
    )
    first = query.order_by(new.c.time).limit(1).correlate_except(new).scalar_subquery()
    return sa.case((installations.c.ends != IN_SERVICE, first))


def _shares_place(selection: Selection, installations: sa.FromClause, successor: sa.FromClause) -> Expression:
    """1 if a part that came out for a failure had no position, and others like it were there with it or came next."""
    other = table_of(Installation)
    others = sa.exists().where(
        _in_the_same_place(selection, installations, other),
        other.c.id.is_distinct_from(successor.c.id),
        other.c.time <= sa.func.coalesce(successor.c.time, moment(selection.as_of)),
        sa.or_(other.c.removed_at.is_(None), other.c.removed_at > installations.c.t0),
    )
    has_no_position = sa.and_(installations.c.position == "", installations.c.ends == Reason.FAILURE.value)
    return sa.case((has_no_position, flag(others.correlate_except(other))), else_=0)


def removal_query(
    selection: Selection, installations: sa.FromClause, pieces: sa.FromClause, earliest: datetime
) -> sa.Select:
    """Every unscheduled removal. Its mode is that of the failure, confirmed or not, that led to it."""
    removals, failure = unscheduled_removals(installations), table_of(Failure)
    c = removals.c
    events = (
        sa.select(
            c.id.label("installation_id"),
            c.t1.label("time"),
            sa.func.coalesce(failure.c.mode_id, c.removal_mode_id).label("mode_id"),
        )
        .outerjoin_from(removals, failure, failure.c.id == c.failure_id)
        .where(c.t1 >= moment(earliest))
        .subquery()
    )
    unconfirmed = flag(installations.c.ends == Reason.NO_FAULT_FOUND.value)
    return _placed(selection, events, installations, pieces).add_columns(unconfirmed.label("no_fault_found"))


def _placed(
    selection: Selection, events: sa.FromClause, installations: sa.FromClause, pieces: sa.FromClause
) -> sa.Select:
    """Events with their part and place. `observed` is null if the part was not yet known to be there."""
    component, mode = table_of(Component), table_of(FailureMode)
    return (
        sa.select(
            *_identity(installations, component),
            microseconds(events.c.time).label("at"),
            mode.c.name.label("mode"),
            of_mode(selection, events).label("wanted"),
            pieces.c.observed,
        )
        .join_from(events, installations, installations.c.id == events.c.installation_id)
        .join(component, component.c.id == installations.c.component_id)
        .outerjoin(pieces, sa.and_(pieces.c.span == events.c.installation_id, holds(pieces, events.c.time)))
        .outerjoin(mode, mode.c.id == events.c.mode_id)
    )


def _identity(installations: sa.FromClause, component: sa.FromClause) -> list[Expression]:
    c = installations.c
    return [c.component_id.label("_component_id"), component.c.serial, c.asset_id.label("_asset_id"), c.position]
