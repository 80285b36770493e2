"""The components installed at the as-of moment: how old they are, how fast they age, and whether they work."""

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import service, sql
from fleet.lifetimes.clocks import clock_for
from fleet.lifetimes.descriptions import describe
from fleet.lifetimes.failures import repairs_of
from fleet.lifetimes.omissions import arrivals_of, clock_fault, first_life_of
from fleet.lifetimes.selection import Selection
from fleet.records.models import DAYS, Component, Failure, MeterReading

# A whole year, so that the season of the last reading does not set the rate.
_RECENT_DAYS = 365
_DAY = 86_400e6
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


def in_service(selection: Selection) -> pd.DataFrame:
    """One row for each selected component installed at the as-of moment, from the records up to that moment.

    `age` is that of its present life, or NaN with a key of `omissions.REASONS` in `unaged`. `usage` is age gained a
    day, or NaN. `failed` marks a failure in this installation, of any mode, that no repair has mended. `observed`
    is whether its asset's records are being kept. The attributes follow.
    """
    with sql.snapshot():
        stays = service.stays_of(selection)
        rows, attributes = describe(sql.fetch(_installed(selection, stays)), selection, "life")
        usage = 1.0 if selection.scale == DAYS else rows["_asset_id"].map(_recent_usage(selection, stays))
    rows = rows.assign(component_id=rows["_component_id"], asset_id=rows["_asset_id"], usage=usage)
    # An attribute may bear the name of one of these columns, and then gives way.
    rows = rows.assign(**{name: rows[f"_{name}"] for name in ("age", "failed", "observed", "unaged")})
    kept = [*_COLUMNS, *(name for name in attributes if name not in _COLUMNS)]
    return rows[kept].astype(_COLUMNS).sort_values("serial", ignore_index=True)


def _installed(selection: Selection, stays: sa.FromClause) -> sa.Select:
    clock = clock_for(selection, stays)
    pieces = service.pieces_of(selection, service.spans_of_lives(selection, stays), clock)
    arrival, component, broken = arrivals_of(selection), sql.table_of(Component), _broken(selection, stays)
    piece = pieces.c
    unaged = sa.func.coalesce(arrival.c.fault, clock_fault(piece.undated, piece.unmetered))
    age = sa.func.coalesce(arrival.c.age, 0) + sql.ratio(piece.age1, clock.ticks_per_unit)
    query = sa.select(
        component.c.id.label("_component_id"),
        component.c.serial,
        sa.cast(component.c.attributes, sa.Text).label("_attributes"),
        piece.part.label("life"),
        piece.asset_id.label("_asset_id"),
        piece.position,
        sa.case((unaged.is_(None), age)).label("_age"),
        sql.flag(broken.c.stay_id.is_not(None)).label("_failed"),
        piece.observed.label("_observed"),
        unaged.label("_unaged"),
    )
    return query.select_from(
        pieces.join(component, component.c.id == piece.owner)
        .outerjoin(arrival, first_life_of(arrival, pieces))
        .outerjoin(broken, broken.c.stay_id == piece.span)
    ).where(piece.ends == service.IN_SERVICE)


def _broken(selection: Selection, stays: sa.FromClause) -> sa.FromClause:
    """The `stay_id` of each present installation that has an unrepaired failure."""
    failure, as_of = sql.table_of(Failure), sql.moment(selection.as_of)
    mended = repairs_of(failure, stays, lambda time: time <= as_of).exists()
    query = (
        sa.select(stays.c.id.label("stay_id"))
        .join_from(stays, failure, failure.c.installation_id == stays.c.id)
        .where(stays.c.ends == service.IN_SERVICE, failure.c.time <= as_of, ~mended)
    )
    return sql.stored(query.distinct(), "broken")


def _recent_usage(selection: Selection, stays: sa.FromClause) -> pd.Series:
    """By asset: the meter's gain a day over the last year for which its readings give the gain."""
    reading = sql.table_of(MeterReading)
    query = sa.select(
        reading.c.asset_id, sql.microseconds(reading.c.time).label("at"), reading.c.value, reading.c.reset
    ).where(
        reading.c.meter == selection.scale,
        reading.c.time <= sql.moment(selection.as_of),
        reading.c.asset_id.in_(sa.select(stays.c.asset_id).where(stays.c.ends == service.IN_SERVICE)),
    )
    readings = sql.fetch(query).astype({"asset_id": "int64", "at": "float64", "value": "float64", "reset": "bool"})
    readings = readings.sort_values(["asset_id", "at", "reset"])
    steps = readings.groupby("asset_id")[["at", "value"]].diff().assign(asset=readings["asset_id"], end=readings["at"])
    # The gain on the way to a reset is unknown.
    steps = steps[~readings["reset"] & (steps["at"] > 0)]
    since = steps.groupby("asset")["end"].transform("max") - _RECENT_DAYS * _DAY
    recent = (steps["end"] - since).clip(lower=0, upper=steps["at"])
    gain = steps["value"] * (recent / steps["at"])
    return gain.groupby(steps["asset"]).sum() / recent.groupby(steps["asset"]).sum() * _DAY
