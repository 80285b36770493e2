"""The components installed at the as-of moment: how old they are, how fast they age, and whether they work."""

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.clocks import Clock, Meter, clock_for
from fleet.lifetimes.descriptions import describe, life_columns
from fleet.lifetimes.exposure import pieces_of_lives
from fleet.lifetimes.failures import repairs_of
from fleet.lifetimes.left_out import age_from_new, arrivals_of, first_life_of, why_no_clock
from fleet.lifetimes.reuse import reusable
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Service
from fleet.lifetimes.spans import IN_SERVICE
from fleet.lifetimes.templates import template
from fleet.records.models import Component, Failure

_COLUMNS = {
    "unit": "str",
    "serial": "str",
    "component_id": "int64",
    "asset_id": "int64",
    "asset": "str",
    "position": "str",
    "age": "float64",
    "usage": "float64",
    "failed": "bool",
    "observed": "bool",
    "unaged": "str",
}


@reusable
def in_service(selection: Selection) -> pd.DataFrame:
    """One row for each selected component on an asset at the as-of moment, from the records up to that moment.

    `age` is that of its present life, or NaN with a key of `left_out.REASONS` in `unaged`. `usage` is age gained a
    day, or NaN. `failed` marks a failure in this installation, of any mode, that no repair has mended. `observed`
    is whether its asset's records are being kept. The attributes follow.
    """
    # A gap hides failures, but not which parts are there.
    selection = selection.across_gaps
    with sql.snapshot():
        query, clock = _query(selection)
        rows, attributes = describe(sql.fetch(query, selection.parameters), selection, "life")
        usage = rows["_asset_id"].map(clock.recent_usage(selection.parameters)) if isinstance(clock, Meter) else 1.0
    rows = rows.assign(component_id=rows["_component_id"], asset_id=rows["_asset_id"], usage=usage)
    # An attribute may bear the name of one of these columns, and then gives way.
    rows = rows.assign(**{name: rows[f"_{name}"] for name in ("age", "failed", "observed", "unaged")})
    kept = [*_COLUMNS, *(name for name in attributes if name not in _COLUMNS)]
    return rows[kept].astype(_COLUMNS).sort_values("serial", ignore_index=True)


@template
def _query(selection: Selection) -> tuple[sa.Select, Clock]:
    service = Service.of(selection)
    clock = clock_for(selection, service.stints)
    pieces, unrepaired = pieces_of_lives(selection, service.stints, clock), _with_unrepaired_failure(service)
    piece, arrival, component = pieces.c, arrivals_of(selection), sql.table_of(Component)
    unaged = sa.func.coalesce(arrival.c.reason, why_no_clock(piece.undated, piece.unmetered))
    query = sa.select(
        *life_columns(component, piece.subunit, pieces),
        sa.case((unaged.is_(None), age_from_new(arrival, piece.age1, clock))).label("_age"),
        sql.flag(unrepaired.c.id.is_not(None)).label("_failed"),
        piece.observed.label("_observed"),
        unaged.label("_unaged"),
    )
    source = (
        pieces.join(component, component.c.id == piece.owner)
        .outerjoin(arrival, first_life_of(arrival, pieces))
        .outerjoin(unrepaired, unrepaired.c.id == piece.span)
    )
    return query.select_from(source).where(piece.ends == IN_SERVICE), clock


def _with_unrepaired_failure(service: Service) -> sa.FromClause:
    stints, failure, as_of = service.stints, sql.table_of(Failure), sql.moment(service.as_of)
    mended = repairs_of(failure, stints, lambda time: time <= as_of).exists()
    query = sa.select(stints.c.id).join(failure, failure.c.installation_id == service.installation_id)
    query = query.where(stints.c.ends == IN_SERVICE, failure.c.time <= as_of, ~mended)
    return sql.stored(query.distinct(), "unrepaired")
