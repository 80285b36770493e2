"""Why a unit cannot be aged; ages on arrival; and the installations of unknown date, which are listed apart."""

from dataclasses import replace
from datetime import datetime

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.clocks import Clock
from fleet.lifetimes.descriptions import describe, life_columns
from fleet.lifetimes.exposure import installations_of, is_selected
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, flag, ratio, stored, table_of
from fleet.lifetimes.stints import numbered_stints
from fleet.lifetimes.templates import selects_children
from fleet.records.models import ArrivalAge, Component, Failure, Installation
from fleet.records.rules import NEVER

REASONS = {
    "unknown_age": "its age on arrival is unknown",
    "no_age_for_scale": "it arrived used, with no age given on this scale",
    "unknown_installation_date": "its installation date is unknown",
    "before_first_record": "its installation date is unknown, so the clock leaves out its time up to its first record",
    "too_few_readings": "an asset that carried it has too few readings of this meter",
    "not_observed": "it was in service only while no records were kept",
    "failed_before_records": "its first failure came before records were kept",
}


def arrivals_of(selection: Selection) -> sa.FromClause:
    """For each component that has ages on arrival: `age` on this scale, or else the `reason`."""
    arrival = table_of(ArrivalAge)
    on_scale = arrival.c.scale == selection.scale
    age = sa.func.max(sa.case((on_scale, arrival.c.age)))
    reason = sa.case(
        (age.is_not(None), sa.null()),
        (sa.func.max(flag(on_scale)) == 1, "unknown_age"),
        (sa.func.max(arrival.c.age) > 0, "no_age_for_scale"),
        (sa.func.max(flag(arrival.c.age.is_(None))) == 1, "unknown_age"),
    )
    query = sa.select(arrival.c.component_id, age.label("age"), reason.label("reason"))
    if selection.names_parts:
        component = table_of(Component)
        query = query.where(
            arrival.c.component_id.in_(sa.select(component.c.id).where(is_selected(component, selection)))
        )
    return stored(query.group_by(arrival.c.component_id), "arrivals", key="component_id")


def first_life_of(arrivals: sa.FromClause, units: sa.FromClause) -> Expression:
    return sa.and_(arrivals.c.component_id == units.c.owner, units.c.subunit == 1)


def age_from_new(arrivals: sa.FromClause, ticks: Expression, clock: Clock) -> Expression:
    return sa.func.coalesce(arrivals.c.age, 0) + ratio(ticks, clock.ticks_per_unit)


def why_no_clock(undated: Expression, unmetered: Expression) -> Expression:
    return sa.case((undated == 1, "unknown_installation_date"), (unmetered == 1, "too_few_readings"))


def _undated(selection: Selection) -> tuple[sa.Select, sa.FromClause]:
    installation, component = sql.table_of(Installation), sql.table_of(Component)
    if selects_children(selection) and Installation.objects.filter(time_known=False).exists():
        installation = _undated_stints(selection)
    query = sa.select(*life_columns(component, sa.literal(1), installation))
    query = query.join_from(installation, component, component.c.id == installation.c.component_id)
    return query.where(is_selected(component, selection), ~installation.c.time_known), installation


def _undated_stints(selection: Selection) -> sa.FromClause:
    """In the columns of an installation: the first stint of each that has an undated one, at whatever time."""
    installations = installations_of(replace(selection, as_of=NEVER))
    stints = numbered_stints(installations, NEVER).subquery()
    c, own = stints.c, installations.c
    ranked = sa.select(
        c.installation_id.label("id"),
        *(c[name] for name in ("component_id", "asset_id", "position")),
        c.t1.label("removed_at"),
        (c.undated == 0).label("time_known"),
        sa.func.row_number().over(partition_by=c.installation_id, order_by=c.t0).label("rank"),
    )
    may_be_there = sa.or_(own.undated == 1, own.t0 <= sql.moment(selection.as_of))
    ranked = ranked.join_from(stints, installations, own.id == c.installation_id)
    undated = ranked.where(c.undated == 1, may_be_there).subquery()
    return stored(sa.select(undated).where(undated.c.rank == 1), "undated")


def undated_after_as_of(selection: Selection, derived: pd.DataFrame) -> pd.DataFrame:
    """Those not `derived`. A part first on record after the as-of moment may well have been in place before it."""
    (query, installation), earlier = _undated(selection), sql.table_of(Installation)
    known = sa.exists().where(
        earlier.c.component_id == installation.c.component_id, earlier.c.time <= sql.moment(selection.as_of)
    )
    rows, _ = describe(sql.fetch(query.where(~known)), selection, "life")
    rows = rows[~rows["unit"].isin(derived["unit"])] if len(rows) else rows
    return rows.drop_duplicates("unit").assign(_left_out="unknown_installation_date", _failures=0).sort_values("unit")


def undated_in_places(selection: Selection, lost: sa.FromClause) -> pd.DataFrame:
    """For a position or an asset. `lost` has the `failures` of each `installation_id` before its clock ran."""
    query, installation = _undated(selection)
    query = query.add_columns(sa.func.coalesce(lost.c.failures, 0).label("_failures"))
    query = query.outerjoin(lost, lost.c.installation_id == installation.c.id)
    rows, _ = describe(sql.fetch(query, selection.parameters), selection, "life")
    return rows.assign(unit=rows["serial"], _left_out="before_first_record").sort_values("unit")


def undated_since(selection: Selection, since: datetime) -> pd.DataFrame:
    """Those that may have been in place, at some time after `since`, before they were first on record."""
    (query, installation), failure = _undated(selection), sql.table_of(Failure)
    earlier = sa.exists().where(failure.c.installation_id == installation.c.id, failure.c.time < sql.moment(since))
    ended = sa.func.coalesce(installation.c.removed_at < sql.moment(since), sa.false())
    return describe(sql.fetch(query.where(~earlier, ~ended)), selection, "life")[0]
