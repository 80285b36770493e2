"""The query that gives every failure of a life, position or asset, as rows (start, stop]."""

from typing import Any

import sqlalchemy as sa

from fleet.lifetimes.clocks import Clock, clock_for
from fleet.lifetimes.descriptions import life_columns
from fleet.lifetimes.exposure import (
    holds,
    pieces_of_lives,
    pieces_of_places,
    place_of,
    same_unit,
    stints_by_place,
)
from fleet.lifetimes.failures import of_mode, with_repair_costs
from fleet.lifetimes.left_out import arrivals_of, first_life_of, why_no_clock
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Located, Service
from fleet.lifetimes.sql import Expression, flag, ratio, stored, table_of
from fleet.lifetimes.templates import template
from fleet.records.models import Component


@template
def sequence_query(selection: Selection, unit: str, by_mode: bool) -> tuple[sa.Select, sa.FromClause | None]:
    """Every unit has at least one row; `_left_out` gives the reason where it cannot be aged.

    For positions and assets, also count by installation the failures that came before the clock was running.
    """
    service = Service.of(selection)
    clock = clock_for(selection, service.stints)
    failures = service.locate(with_repair_costs(selection.as_of, service.failures))
    if unit == "life":
        pieces = pieces_of_lives(selection, service.stints, clock)
        located, lost = _failures_in(pieces, failures, failures.rows, failures.stint), None
    else:
        placed = stints_by_place(service.on_assets, unit)
        pieces = pieces_of_places(selection, placed, clock)
        of_dated = failures.rows.join(placed, sa.and_(placed.c.id == failures.stint, placed.c.undated == 0))
        dated = _failures_in(pieces, failures, of_dated, placed.c.span)
        undated, lost = _undated_failures(selection, pieces, failures, service.stints, unit)
        located = sa.union_all(dated, undated)
    aged = _with_ages(selection, located.subquery(), clock)
    units, rows, counts = _units(pieces), _rows(pieces, aged, by_mode), _failure_counts(aged)
    end = pieces.alias("last_piece")
    source = (
        units.outerjoin(end, sa.and_(same_unit(end, units), end.c.n == units.c.last_n))
        .outerjoin(counts, same_unit(counts, units))
        .outerjoin(rows, same_unit(rows, units))
    )
    left_out = sa.func.coalesce(
        why_no_clock(end.c.undated, end.c.unmetered), sa.case((end.c.observed == 0, "not_observed"))
    )
    arrival_age: Expression = sa.literal(0)
    identity: list[Expression] = [end.c.asset_id.label("_asset_id"), end.c.position]
    if unit == "life":
        arrival, component = arrivals_of(selection), table_of(Component)
        source = source.outerjoin(arrival, first_life_of(arrival, units))
        source = source.outerjoin(component, component.c.id == units.c.owner)
        arrival_age, left_out = sa.func.coalesce(arrival.c.age, 0), sa.func.coalesce(arrival.c.reason, left_out)
        identity = life_columns(component, units.c.subunit, end)
    query = sa.select(
        *identity,
        (arrival_age + ratio(rows.c.start, clock.ticks_per_unit)).label("start"),
        (arrival_age + ratio(rows.c.stop, clock.ticks_per_unit)).label("stop"),
        sa.cast(rows.c.event, sa.Integer).label("event"),
        sa.cast(rows.c.cost, sa.Float).label("cost"),
        *([rows.c.mode_id.label("_mode_id")] if by_mode else []),
        end.c.ends.label("outcome"),
        flag(end.c.estimated > 0).label("estimated"),
        left_out.label("_left_out"),
        flag(end.c.n > 1).label("_in_pieces"),
        *(sa.func.coalesce(counts.c[name], 0).label(f"_{name}") for name in ("failures", "modeless", "unobserved")),
    )
    return query.select_from(source), lost


def _located(pieces: sa.FromClause, failures: Located) -> sa.Select:
    kept = [pieces.c[name] for name in ("owner", "subunit", "gaps", "observed", "asset_id", "offset")]
    return sa.select(*kept, failures.time.label("time"), failures.rows.c.mode_id, failures.rows.c.cost)


def _failures_in(pieces: sa.FromClause, failures: Located, source: sa.FromClause, span: Expression) -> Any:
    within = sa.and_(pieces.c.span == span, holds(pieces, failures.time))
    return _located(pieces, failures).select_from(source.join(pieces, within))


def _undated_failures(
    selection: Selection, pieces: sa.FromClause, failures: Located, stints: sa.FromClause, unit: str
) -> tuple[Any, sa.FromClause]:
    """The failures of parts with no installation date count only while the clock runs. Return those, and the rest."""
    within = sa.and_(
        pieces.c.owner == stints.c.asset_id,
        pieces.c.subunit == place_of(stints, unit),
        failures.time > pieces.c.t0,
        failures.time <= pieces.c.t1,
    )
    source = stints.join(failures.rows, sa.and_(failures.stint == stints.c.id, stints.c.undated == 1))
    lost = sa.select(failures.rows.c.installation_id, sa.func.sum(of_mode(selection, failures.rows)).label("failures"))
    lost = lost.select_from(source.outerjoin(pieces, within)).where(pieces.c.owner.is_(None))
    counted = _located(pieces, failures).select_from(source.join(pieces, within))
    return counted, stored(lost.group_by(failures.rows.c.installation_id), "lost")


def _with_ages(selection: Selection, located: sa.Subquery, clock: Clock) -> sa.FromClause:
    """Each failure with its unit and age."""
    value = clock.read(located, located.c.asset_id, located.c.time)
    wanted = of_mode(selection, located)
    query = sa.select(located, (located.c.offset + value.ticks).label("age"), wanted.label("wanted"))
    return stored(query.select_from(value.source), "aged")


def _failure_counts(aged: sa.FromClause) -> sa.FromClause:
    c = aged.c
    query = sa.select(
        c.owner,
        c.subunit,
        sa.func.sum(c.wanted).label("failures"),
        sa.func.sum(c.observed * flag(c.mode_id.is_(None))).label("modeless"),
        sa.func.sum(c.wanted * (1 - c.observed)).label("unobserved"),
    )
    return stored(query.group_by(c.owner, c.subunit), "counts")


def _units(pieces: sa.FromClause) -> sa.FromClause:
    c = pieces.c
    last_observed = sa.func.coalesce(sa.func.max(sa.case((c.observed == 1, c.n))), 1).label("last_n")
    return stored(sa.select(c.owner, c.subunit, last_observed).group_by(c.owner, c.subunit), "units")


def _rows(pieces: sa.FromClause, aged: sa.FromClause, by_mode: bool) -> sa.FromClause:
    """Rows end at each failure and at the end of each stretch of observation; stretches differ in `gaps`."""
    p, h = pieces.c, aged.c
    failures = sa.select(
        h.owner, h.subunit, h.gaps, h.age.label("entry"), h.age, sa.literal(1).label("event"), h.cost, h.mode_id
    ).where(h.observed == 1, h.wanted == 1)
    no_failure = (sa.literal(0), sa.literal(0), sa.null())
    stretches = (
        sa.select(p.owner, p.subunit, p.gaps, sa.func.min(p.age0), sa.func.max(p.age1), *no_failure)
        .where(p.observed == 1)
        .group_by(p.owner, p.subunit, p.gaps)
    )
    c = sa.union_all(failures, stretches).subquery().c
    stretch = (c.owner, c.subunit, c.gaps)
    entry = sa.func.min(sa.func.min(c.entry)).over(partition_by=stretch)
    # The end of a stretch has no mode. It comes last, so that the row with a length is that of a failure.
    modes = [c.mode_id] * by_mode
    order = [c.age, *(each.nulls_last() for each in modes)]
    query = sa.select(
        c.owner,
        c.subunit,
        sa.func.coalesce(sa.func.lag(c.age).over(partition_by=stretch, order_by=order), entry).label("start"),
        c.age.label("stop"),
        sa.func.sum(c.event).label("event"),
        # A total that lacks one of its failures would pass for the whole.
        sa.case((sa.func.count(c.cost) == sa.func.count(), sa.func.sum(c.cost))).label("cost"),
        *modes,
    )
    return stored(query.group_by(*stretch, c.age, *modes), "sequence_rows")
