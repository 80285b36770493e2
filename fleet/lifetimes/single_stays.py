"""Lifetimes of the components that need no running totals: most have one dated stay, watched throughout, and one life.

The rows are those that `lifetime_query` would give, at a fraction of the work.
"""

import sqlalchemy as sa

from fleet.lifetimes import service
from fleet.lifetimes.clocks import Clock
from fleet.lifetimes.failures import first_failure, is_of_mode
from fleet.lifetimes.omissions import clock_fault
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, flag, moment, ratio, stored, table_of
from fleet.records.models import Component, Failure, FailureMode, Installation, RecordsMark, Repair


def eventful_components(selection: Selection) -> sa.FromClause:
    """The `component_id` of each that may need more. To name one too many costs only time."""
    stay, component, as_of = table_of(Installation), table_of(Component), moment(selection.as_of)
    repair, mark, failure = table_of(Repair), table_of(RecordsMark), table_of(Failure)
    moved = (
        sa.select(component.c.id.label("component_id"))
        .join_from(component, stay, stay.c.component_id == component.c.id)
        .where(component.c.type_id == selection.type.pk)
        .group_by(component.c.id)
        .having(sa.func.count() > 1)
    )
    renewed = sa.select(repair.c.component_id).where(repair.c.effect == Repair.Effect.RENEWAL.value)
    undated = sa.select(stay.c.component_id).where(~stay.c.time_known)
    marked = sa.select(stay.c.component_id).join_from(mark, stay, stay.c.asset_id == mark.c.asset_id)
    marked = marked.where(mark.c.time <= as_of)
    entered_late = marked.where(mark.c.kind == RecordsMark.Kind.START.value, stay.c.time < mark.c.time)
    lost_sight_of = marked.where(
        mark.c.kind == RecordsMark.Kind.STOP.value, mark.c.time <= sa.func.coalesce(stay.c.removed_at, as_of)
    )
    tied = sa.select(failure.c.installation_id).group_by(failure.c.installation_id, failure.c.time)
    failed_twice_at_once = sa.select(stay.c.component_id).where(stay.c.id.in_(tied.having(sa.func.count() > 1)))
    query = sa.union(moved, renewed, undated, entered_late, lost_sight_of, failed_twice_at_once)
    return stored(query, "eventful", key="component_id")


def single_stay_query(selection: Selection, eventful: sa.FromClause, clock: Clock, arrival: sa.FromClause) -> sa.Select:
    component = table_of(Component)
    stays = (
        service.stay_query(selection.as_of, component)
        .add_columns(component.c.serial, component.c.attributes)
        .outerjoin(eventful, eventful.c.component_id == component.c.id)
        .where(service.is_selected(component, selection), eventful.c.component_id.is_(None))
        .subquery()
    )
    stay, first, mode = stays.c, first_failure(stays), table_of(FailureMode)
    failed, last_good = first.failed, first.last_good
    counts = sa.and_(failed, is_of_mode(selection, first.mode_id))
    source = first.source.outerjoin(mode, mode.c.id == first.mode_id)
    source = source.outerjoin(arrival, arrival.c.component_id == stay.component_id)
    start = clock.read(source, stay.asset_id, stay.t0)
    stop = clock.read(start.source, stay.asset_id, first.time)
    seen = clock.read(stop.source, stay.asset_id, last_good)
    entry = sa.func.coalesce(arrival.c.age, 0)

    def age(ticks: Expression) -> Expression:
        return entry + ratio(ticks - start.ticks, clock.ticks_per_unit)

    seen_age = sa.case((last_good > stay.t0, age(seen.ticks)), (last_good.is_not(None), entry))
    return sa.select(
        stay.component_id.label("_component_id"),
        stay.serial,
        sa.cast(stay.attributes, sa.Text).label("_attributes"),
        sa.literal(1).label("life"),
        stay.asset_id.label("_asset_id"),
        stay.position,
        entry.label("entry"),
        sa.case((counts, seen_age)).label("last_good"),
        age(stop.ticks).label("time"),
        flag(counts).label("event"),
        sa.case((counts, "failure"), (failed, "other_mode"), else_=stay.ends).label("outcome"),
        sa.case((counts, mode.c.name)).label("mode"),
        flag(stop.guessed > start.guessed).label("estimated"),
        sa.func.coalesce(arrival.c.fault, clock_fault(stay.undated, flag(start.unmetered))).label("_left_out"),
        flag(counts).label("_failures"),
        flag(sa.and_(failed, mode.c.id.is_(None))).label("_modeless"),
        sa.literal(0).label("_unobserved"),
        sa.literal(0).label("_in_pieces"),
    ).select_from(seen.source)
