"""The queries behind figures by period: time in service, usage rates, failures and unscheduled removals."""

from datetime import datetime

import sqlalchemy as sa

from fleet.lifetimes.clocks import Clock, Meter, clock_for
from fleet.lifetimes.exposure import cut_at_marks, first_known, holds
from fleet.lifetimes.failures import of_mode, repairs_of, unscheduled_removals, with_repair_costs
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Located, Service
from fleet.lifetimes.spans import IN_SERVICE, in_the_same_place
from fleet.lifetimes.sql import Expression, flag, microseconds, moment, ratio, stored, table_of
from fleet.lifetimes.stints import stint_query
from fleet.lifetimes.templates import template
from fleet.records.models import Component, Failure, FailureMode, Installation, MeterReading, Reason


@template
def ledger_queries(
    selection: Selection, *, earliest: datetime, since: datetime
) -> tuple[sa.Select, sa.Select, sa.Select, Clock]:
    """Of exposure, failures and removals."""
    service = Service.of(selection, removals=True)
    clock, known = clock_for(selection, service.stints), known_pieces(selection, service.stints)
    return (
        exposure_query(known, clock, earliest, since),
        failure_query(selection, service, known),
        removal_query(selection, service, known, earliest),
        clock,
    )


def known_pieces(selection: Selection, stints: sa.FromClause) -> sa.FromClause:
    """The times when a part is known to have been in place, cut where records start or stop. No age is needed."""
    dated = stints.c.undated == 0
    spans = sa.select(
        stints.c.id.label("span"),
        *(stints.c[name] for name in ("component_id", "asset_id", "position", "t1", "ends")),
        sa.case((dated, stints.c.t0), else_=first_known(stints)).label("t0"),
        # The failure that first shows a part to be there has no exposure before it, and is no dead-on-arrival.
        sa.case((dated, stints.c.t0)).label("began"),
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


def failure_query(selection: Selection, service: Service, pieces: sa.FromClause) -> sa.Select:
    """Every failure, however old, with its cost and what may have ended it.

    That is its `own_repair`, which names it; `any_repair` that mends it; and the installation that `refilled` its
    place. `left` is when the part's installation ended, with the `outcome`, or else the as-of moment. In an assembly,
    the place that it left stayed on its asset until `place_until`.
    """
    installations = _with_parents(service) if service.assembled else service.installations
    failures = with_repair_costs(selection.as_of, service.failures)
    repairs = repairs_of(failures, installations, lambda time: time <= moment(selection.as_of))
    repair = repairs.selected_columns.time.table
    first = repairs.with_only_columns(sa.func.min(repair.c.time))
    ended = sa.select(
        failures,
        first.scalar_subquery().label("any_repair"),
        first.where(repair.c.failure_id == failures.c.id).scalar_subquery().label("own_repair"),
        _successor(selection, installations).label("successor"),
    ).join_from(failures, installations, installations.c.id == failures.c.installation_id)
    events, new = service.locate(stored(ended, "ended")), table_of(Installation)
    c = events.rows.c
    times = {"any_repair": c.any_repair, "own_repair": c.own_repair, "refilled": new.c.time, "left": installations.c.t1}
    if service.assembled:
        times["place_until"] = installations.c.place_until
    query = _placed(selection, service, events, installations, pieces).add_columns(
        c.id,
        c.installation_id,
        sa.cast(c.cost, sa.Float).label("cost"),
        *(microseconds(time).label(name) for name, time in times.items()),
        installations.c.ends.label("outcome"),
        flag(new.c.time_known).label("refill_dated"),
        _shares_place(selection, installations, new).label("shares_place"),
    )
    return query.outerjoin(new, new.c.id == c.successor)


def _with_parents(service: Service) -> sa.FromClause:
    """The installations with their `parent_id`, and `place_until`: when the emptied place in that left its asset."""
    c, record, as_of = service.installations.c, table_of(Installation), moment(service.as_of)
    emptied = sa.select(
        *(c[name] for name in ("id", "component_id", "asset_id", "position")),
        c.t1.label("t0"),
        as_of.label("t1"),
        sa.literal(IN_SERVICE).label("ends"),
        sa.literal(0).label("undated"),
    ).where(c.ends == Reason.FAILURE.value)
    waits = stored(stint_query(emptied.subquery(), service.as_of), "waits")
    source = service.installations.join(record, record.c.id == c.id)
    source = source.outerjoin(waits, sa.and_(waits.c.installation_id == c.id, waits.c.t0 == c.t1))
    query = sa.select(
        service.installations, record.c.parent_id, sa.func.coalesce(waits.c.t1, c.t1).label("place_until")
    )
    return stored(query.select_from(source), "with_parents")


def _carriers(installations: sa.FromClause) -> list[str]:
    return [name for name in ("asset_id", "parent_id") if name in installations.c]


def _another_there(installations: sa.FromClause, other: sa.FromClause, carrier: str) -> Expression:
    return sa.and_(in_the_same_place(installations, other, carrier), other.c.id != installations.c.id)


def _successor(selection: Selection, installations: sa.FromClause) -> Expression:
    """The installation that next filled this one's position."""
    new = table_of(Installation)
    later = sa.select(new.c.id).where(new.c.time >= installations.c.t1, new.c.time <= moment(selection.as_of))
    first = later.order_by(new.c.time).limit(1).correlate_except(new)
    found = [
        first.where(_another_there(installations, new, carrier)).scalar_subquery()
        for carrier in _carriers(installations)
    ]
    return sa.case((installations.c.ends != IN_SERVICE, sa.func.coalesce(*found) if found[1:] else found[0]))


def _shares_place(selection: Selection, installations: sa.FromClause, successor: sa.FromClause) -> Expression:
    """1 if a part that came out for a failure had no position, and others like it were there with it or came next."""
    other = table_of(Installation)
    others = sa.exists().where(
        other.c.id.is_distinct_from(successor.c.id),
        other.c.time <= sa.func.coalesce(successor.c.time, moment(selection.as_of)),
        sa.or_(other.c.removed_at.is_(None), other.c.removed_at > installations.c.t0),
    )
    has_no_position = sa.and_(installations.c.position == "", installations.c.ends == Reason.FAILURE.value)
    there = (others.where(_another_there(installations, other, each)) for each in _carriers(installations))
    return sa.case((has_no_position, flag(sa.or_(*(each.correlate_except(other) for each in there)))), else_=0)


def removal_query(selection: Selection, service: Service, pieces: sa.FromClause, earliest: datetime) -> sa.Select:
    """Every unscheduled removal. Its mode is that of the failure, confirmed or not, that led to it."""
    installations = service.installations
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
    placed = _placed(selection, service, service.locate(events), installations, pieces)
    return placed.add_columns(unconfirmed.label("no_fault_found"))


def _placed(
    selection: Selection, service: Service, located: Located, installations: sa.FromClause, pieces: sa.FromClause
) -> sa.Select:
    """Events with their part and place. `observed` is null if the part was not yet known to be there.

    In an assembly, those on the shelf are `shelved`.
    """
    component, mode, events = table_of(Component), table_of(FailureMode), located.rows
    source = events.join(installations, installations.c.id == events.c.installation_id)
    stints, shelved = installations, []
    if service.assembled:
        stints, shelved = service.stints, [events.c.shelved]
        source = source.join(stints, stints.c.id == located.stint)
    return (
        sa.select(
            *_identity(stints, component),
            microseconds(events.c.time).label("at"),
            mode.c.name.label("mode"),
            of_mode(selection, events).label("wanted"),
            pieces.c.observed,
            *shelved,
        )
        .select_from(source)
        .join(component, component.c.id == installations.c.component_id)
        .outerjoin(pieces, sa.and_(pieces.c.span == located.stint, holds(pieces, located.time)))
        .outerjoin(mode, mode.c.id == events.c.mode_id)
    )


def _identity(stints: sa.FromClause, component: sa.FromClause) -> list[Expression]:
    c = stints.c
    return [c.component_id.label("_component_id"), component.c.serial, c.asset_id.label("_asset_id"), c.position]
