"""The query that gives one row a life: the age at its first failure, or else the age reached.

Most components have one dated installation on an asset, observed throughout, and one life. They are aged from that
installation alone; the others from the running totals of their pieces.
"""

from functools import partial

import sqlalchemy as sa

from fleet.lifetimes.clocks import Clock, clock_for
from fleet.lifetimes.descriptions import life_columns
from fleet.lifetimes.exposure import holds, installation_query, pieces_of_lives, same_unit
from fleet.lifetimes.failures import first_failure, of_mode
from fleet.lifetimes.left_out import age_from_new, arrivals_of, first_life_of, why_no_clock
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Located, Service
from fleet.lifetimes.sql import flag, moment, stored, table_of
from fleet.lifetimes.templates import selects_children, template
from fleet.records.models import Component, Failure, FailureMode, Installation, RecordsMark, Repair


@template
def lifetime_query(selection: Selection) -> sa.SelectBase:
    """Lives that cannot be aged have a row too, with the reason in `_left_out`."""
    arrival = arrivals_of(selection)
    if selection.names_parts:
        # For a few parts, sorting the whole fleet into two kinds would cost more than it saves.
        service = Service.of(selection)
        return _from_pieces(selection, service, clock_for(selection, service.stints), arrival)
    assembled = selects_children(selection)
    component, complex_ids = table_of(Component), complex_histories(selection, assembled=assembled)
    every = installation_query(selection, component)
    installations = stored(every.where(component.c.id.in_(sa.select(complex_ids))), "installations")
    service, carried = Service(installations, selection.as_of, assembled=assembled), every.subquery()
    if assembled:
        of_children = sa.select(service.stints.c.installation_id, service.stints.c.asset_id)
        carried = sa.union_all(of_children, sa.select(carried.c.id, carried.c.asset_id)).subquery()
    clock = clock_for(selection, carried)
    simple = _from_installation(selection, complex_ids, clock, arrival)
    return sa.union_all(simple, _from_pieces(selection, service, clock, arrival))


def _from_pieces(selection: Selection, service: Service, clock: Clock, arrival: sa.FromClause) -> sa.Select:
    pieces = pieces_of_lives(selection, service.stints, clock)
    window = _first_window(pieces)
    failure = _first_failures(selection, service.locate(service.failures), pieces, clock)
    seen = _last_seen_good(failure, pieces, clock)
    end, component = pieces.alias("last_piece"), table_of(Component)
    age = partial(age_from_new, arrival, clock=clock)

    failed = failure.c.n <= window.c.last_n
    counts = sa.and_(failed, failure.c.wanted == 1)
    last_n = sa.case((failed, failure.c.n), else_=sa.func.coalesce(window.c.last_n, 1))
    last_good = sa.case((seen.c.age > window.c.entry, seen.c.age), else_=window.c.entry)
    left_out = sa.func.coalesce(
        arrival.c.reason,
        why_no_clock(end.c.undated, end.c.unmetered),
        sa.case(
            (window.c.first_n.is_(None), "not_observed"), (failure.c.n < window.c.first_n, "failed_before_records")
        ),
    )
    outcome = sa.case(
        (counts, "failure"),
        (failed, "other_mode"),
        (window.c.last_n < window.c.pieces, "records_stop"),
        else_=end.c.ends,
    )
    return sa.select(
        *life_columns(component, window.c.subunit, end),
        age(window.c.entry).label("entry"),
        sa.case((sa.and_(counts, failure.c.last_good.is_not(None)), age(last_good))).label("last_good"),
        age(sa.case((failed, failure.c.age), else_=end.c.age1)).label("time"),
        flag(counts).label("event"),
        outcome.label("outcome"),
        sa.case((counts, failure.c.mode)).label("mode"),
        flag(sa.case((failed, failure.c.estimated), else_=end.c.estimated) > 0).label("estimated"),
        left_out.label("_left_out"),
        flag(failure.c.wanted == 1).label("_failures"),
        flag(sa.and_(failed, failure.c.mode.is_(None))).label("_modeless"),
        flag(sa.and_(failure.c.n > window.c.last_n, failure.c.wanted == 1)).label("_unobserved"),
        flag(end.c.n > 1).label("_in_pieces"),
    ).select_from(
        window.join(component, component.c.id == window.c.owner)
        .outerjoin(failure, same_unit(failure, window))
        .outerjoin(end, sa.and_(same_unit(end, window), end.c.n == last_n))
        .outerjoin(seen, same_unit(seen, window))
        .outerjoin(arrival, first_life_of(arrival, window))
    )


def _first_window(pieces: sa.FromClause) -> sa.FromClause:
    """Each life's first unbroken stretch of observation: pieces `first_n` to `last_n`."""
    c = pieces.c
    observed = c.observed == 1
    first_n = sa.func.min(sa.case((observed, c.n)))
    # n - gaps counts the observed pieces so far: the stretch ends at the first gap that follows one.
    first_break = sa.func.min(sa.case((sa.and_(~observed, c.n > c.gaps), c.n)))
    query = sa.select(
        c.owner,
        c.subunit,
        first_n.label("first_n"),
        sa.case((first_n.is_not(None), sa.func.coalesce(first_break - 1, sa.func.max(c.n)))).label("last_n"),
        sa.func.max(c.n).label("pieces"),
        sa.func.min(sa.case((observed, c.age0))).label("entry"),
    )
    return stored(query.group_by(c.owner, c.subunit), "windows")


def _first_failures(selection: Selection, located: Located, pieces: sa.FromClause, clock: Clock) -> sa.FromClause:
    """Each life's first failure. Of several at one moment, one of the wanted mode comes first."""
    mode, piece, failures = table_of(FailureMode), pieces.c, located.rows
    wanted = of_mode(selection, failures)
    order = (failures.c.time, piece.n, 1 - wanted, mode.c.name.nulls_last(), failures.c.last_good.nulls_first())
    rank = sa.func.row_number().over(partition_by=(piece.owner, piece.subunit), order_by=order)
    ranked = (
        sa.select(
            *(piece[name] for name in ("owner", "subunit", "n", "asset_id", "offset", "estimated_offset")),
            located.time,
            failures.c.last_good,
            mode.c.name.label("mode"),
            wanted.label("wanted"),
            rank.label("rank"),
        )
        .join_from(failures, pieces, sa.and_(piece.span == located.stint, holds(pieces, located.time)))
        .outerjoin(mode, mode.c.id == failures.c.mode_id)
        .subquery()
    )
    value = clock.read(ranked, ranked.c.asset_id, ranked.c[located.time.name])
    query = sa.select(
        ranked,
        (ranked.c.offset + value.ticks).label("age"),
        (ranked.c.estimated_offset + value.estimated).label("estimated"),
    )
    return stored(query.select_from(value.source).where(ranked.c.rank == 1), "first_failures")


def _last_seen_good(failure: sa.FromClause, pieces: sa.FromClause, clock: Clock) -> sa.FromClause:
    """The age at `last_good`, which may lie in an earlier installation, or between two."""
    piece, last_good = pieces.alias("earlier"), failure.c.last_good
    earlier = failure.join(piece, sa.and_(same_unit(piece, failure), piece.c.n <= failure.c.n, piece.c.t0 <= last_good))
    value = clock.read(earlier, piece.c.asset_id, sa.case((last_good < piece.c.t1, last_good), else_=piece.c.t1))
    query = sa.select(failure.c.owner, failure.c.subunit, sa.func.max(piece.c.offset + value.ticks).label("age"))
    inspected = query.select_from(value.source).where(last_good.is_not(None))
    return stored(inspected.group_by(failure.c.owner, failure.c.subunit), "seen_good")


def complex_histories(selection: Selection, *, assembled: bool = False) -> sa.FromClause:
    """The `component_id` of each that may need cutting into pieces. To name one too many costs only time."""
    installation, component, as_of = table_of(Installation), table_of(Component), moment(selection.as_of)
    repair, mark, failure = table_of(Repair), table_of(RecordsMark), table_of(Failure)
    moved = (
        sa.select(component.c.id.label("component_id"))
        .join_from(component, installation, installation.c.component_id == component.c.id)
        .where(component.c.type_id == selection.type.pk)
        .group_by(component.c.id)
        .having(sa.func.count() > 1)
    )
    renewed = sa.select(repair.c.component_id).where(repair.c.effect == Repair.Effect.RENEWAL.value)
    undated = sa.select(installation.c.component_id).where(~installation.c.time_known)
    marked = sa.select(installation.c.component_id).join_from(
        mark, installation, installation.c.asset_id == mark.c.asset_id
    )
    marked = marked.where(mark.c.time <= as_of)
    entered_late = marked.where(mark.c.kind == RecordsMark.Kind.START.value, installation.c.time < mark.c.time)
    unobserved_later = marked.where(
        mark.c.kind == RecordsMark.Kind.STOP.value, mark.c.time <= sa.func.coalesce(installation.c.removed_at, as_of)
    )
    tied = sa.select(failure.c.installation_id).group_by(failure.c.installation_id, failure.c.time)
    failed_twice_at_once = sa.select(installation.c.component_id).where(
        installation.c.id.in_(tied.having(sa.func.count() > 1))
    )
    children = [sa.select(installation.c.component_id).where(installation.c.parent_id.is_not(None))] * assembled
    query = sa.union(moved, renewed, undated, entered_late, unobserved_later, failed_twice_at_once, *children)
    return stored(query, "complex_ids", key="component_id")


def _from_installation(
    selection: Selection, complex_ids: sa.FromClause, clock: Clock, arrival: sa.FromClause
) -> sa.Select:
    """The rows that `_from_pieces` would give, for the other components, at a fraction of the work."""
    component = table_of(Component)
    installations = (
        installation_query(selection, component)
        .add_columns(component.c.serial, component.c.attributes)
        .outerjoin(complex_ids, complex_ids.c.component_id == component.c.id)
        .where(complex_ids.c.component_id.is_(None))
        .subquery()
    )
    installation, first, mode = installations.c, first_failure(installations), table_of(FailureMode)
    failed, last_good = first.failed, first.last_good
    counts = sa.and_(failed, first.mode_id == selection.mode.pk) if selection.mode else failed
    source = first.source.outerjoin(mode, mode.c.id == first.mode_id)
    source = source.outerjoin(arrival, arrival.c.component_id == installation.component_id)
    start = clock.read(source, installation.asset_id, installation.t0)
    stop = clock.read(start.source, installation.asset_id, first.time)
    seen = clock.read(stop.source, installation.asset_id, last_good)
    entry = sa.func.coalesce(arrival.c.age, 0)
    seen_age = sa.case(
        (last_good > installation.t0, age_from_new(arrival, seen.ticks - start.ticks, clock)),
        (last_good.is_not(None), entry),
    )
    return sa.select(
        installation.component_id.label("_component_id"),
        installation.serial,
        sa.cast(installation.attributes, sa.Text).label("_attributes"),
        sa.literal(1).label("life"),
        installation.asset_id.label("_asset_id"),
        installation.position,
        entry.label("entry"),
        sa.case((counts, seen_age)).label("last_good"),
        age_from_new(arrival, stop.ticks - start.ticks, clock).label("time"),
        flag(counts).label("event"),
        sa.case((counts, "failure"), (failed, "other_mode"), else_=installation.ends).label("outcome"),
        sa.case((counts, mode.c.name)).label("mode"),
        flag(stop.estimated > start.estimated).label("estimated"),
        sa.func.coalesce(arrival.c.reason, why_no_clock(installation.undated, flag(start.unmetered))).label(
            "_left_out"
        ),
        flag(counts).label("_failures"),
        flag(sa.and_(failed, mode.c.id.is_(None))).label("_modeless"),
        sa.literal(0).label("_unobserved"),
        sa.literal(0).label("_in_pieces"),
    ).select_from(seen.source)
