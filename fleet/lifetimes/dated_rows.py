"""Derived rows with the dates on which their ages were run, and the place where that was."""

from typing import Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analytics.columns import TIE_TOLERANCE
from analytics.ranks import runs
from fleet.lifetimes import sql
from fleet.lifetimes.clocks import Clock, Meter, clock_for
from fleet.lifetimes.descriptions import describe, life_columns
from fleet.lifetimes.exposure import pieces_of_lives, pieces_of_places, stints_by_place
from fleet.lifetimes.left_out import arrivals_of, first_life_of
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Service
from fleet.lifetimes.templates import template
from fleet.records.models import Component

_PIECE = ["_owner", "_subunit", "_n"]


def dated_rows(selection: Selection, unit: str, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` are lifetimes if `unit` is empty, else sequences. The result is sequences with `start_date`, `end_date`
    and attributes, cut wherever the unit moved or stood idle, and on a meter at about one reading a month.
    """
    spans, attributes = _spans(selection, unit or "life")
    start, stop = (rows[name].to_numpy() for name in (("start", "stop") if unit else ("entry", "time")))
    event, (code, names) = rows["event"].to_numpy(), pd.factorize(spans["unit"])
    age0, age1, since, until = (spans[name].to_numpy("float64") for name in ("_age0", "_age1", "_t0", "_t1"))

    own = pd.Index(names).get_indexer(pd.Index(rows["unit"]))

    def find(ages: np.ndarray, at: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
        """Complex numbers sort by their real part first, which is here the unit."""
        return np.searchsorted(code + 1j * ages, own + 1j * at, side)

    below, above = 1 - 2 * TIE_TOLERANCE, 1 + 2 * TIE_TOLERANCE
    last = find(age0, stop * above, "right") - 1
    # A failure falls where its age is first reached. A suspension goes on through any idle time.
    last = np.where(event > 0, np.minimum(find(age1, stop * below, "left"), last), last)
    row, span = runs(find(age1, start * below, "left"), last + 1)

    gain, dates = (age1 - age0)[span], []
    for ages, if_idle in ((start, 0.0), (stop, 1.0)):
        share = np.divide(ages[row] - age0[span], gain, out=np.full(len(row), if_idle), where=gain > 0).clip(0, 1)
        # To the millisecond, so that rounding does not carry a failure at midnight into the next month.
        dates.append(np.minimum(np.round(since[span] + share * (until - since)[span], -3), until[span]))
    found = spans[["unit", "asset", "position", *attributes]].iloc[span].reset_index(drop=True)
    found = found.assign(
        start=age0[span].clip(start[row], stop[row]),
        stop=np.where(span == last[row], stop[row], age1[span].clip(start[row], stop[row])),
        event=np.where(span == last[row], event[row], 0),
        start_date=pd.to_datetime(dates[0].astype("int64"), unit="us", utc=True),
        end_date=pd.to_datetime(dates[1].astype("int64"), unit="us", utc=True),
    )
    return found[(dates[1] > dates[0]) | (found["event"] > 0)].reset_index(drop=True)


def _spans(selection: Selection, unit: str) -> tuple[pd.DataFrame, list[str]]:
    """Observed time in service, in order within each unit, over which age is taken to rise evenly."""
    with sql.snapshot():
        query, clock = _span_query(selection, unit)
        rows, attributes = describe(sql.fetch(query, selection.parameters).sort_values(_PIECE), selection, unit)
        if isinstance(clock, Meter):
            rows = _cut(rows, clock.monthly_readings(selection.parameters))
    return rows, attributes


@template
def _span_query(selection: Selection, unit: str) -> tuple[sa.Select, Clock]:
    service = Service.of(selection)
    clock = clock_for(selection, service.stints)
    source: sa.FromClause
    from_new: sql.Expression
    if unit == "life":
        pieces, arrival = pieces_of_lives(selection, service.stints, clock), arrivals_of(selection)
        component, from_new = sql.table_of(Component), sa.func.coalesce(arrival.c.age, 0)
        source = pieces.join(component, component.c.id == pieces.c.owner).outerjoin(
            arrival, first_life_of(arrival, pieces)
        )
        identity = life_columns(component, pieces.c.subunit, pieces)
    else:
        source = pieces = pieces_of_places(selection, stints_by_place(service.on_assets, unit), clock)
        identity, from_new = [pieces.c.asset_id.label("_asset_id"), pieces.c.position], sa.literal(0)
    c = pieces.c
    query = sa.select(
        *identity,
        *(c[name.removeprefix("_")].label(name) for name in _PIECE),
        *(sql.microseconds(c[name]).label(f"_{name}") for name in ("t0", "t1")),
        *((from_new + sql.ratio(c[name], clock.ticks_per_unit)).label(f"_{name}") for name in ("age0", "age1")),
        (from_new + sql.ratio(c.offset, clock.ticks_per_unit)).label("_offset"),
    )
    return query.select_from(source).where(c.observed == 1, c.unmetered == 0, c.undated == 0), clock


def _cut(spans: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """At each of its asset's readings."""
    if readings.empty:
        return spans
    at, value = readings["at"].to_numpy("float64"), readings["value"].to_numpy("float64")
    keys, asset = readings["asset_id"].to_numpy("float64") + 1j * at, spans["_asset_id"].to_numpy("float64")
    first = np.searchsorted(keys, asset + 1j * spans["_t0"].to_numpy("float64"), "right")
    end = np.maximum(np.searchsorted(keys, asset + 1j * spans["_t1"].to_numpy("float64")), first)
    span, reading = runs(first, end + 1)
    cut = (
        spans.iloc[span]
        .reset_index(drop=True)
        .astype(dict.fromkeys(("_t0", "_t1", "_age0", "_age1", "_offset"), "float64"))
    )
    low, high = cut["_age0"].to_numpy(copy=True), cut["_age1"].to_numpy(copy=True)
    for side, inner, which in (("0", reading > first[span], reading - 1), ("1", reading < end[span], reading)):
        cut[f"_t{side}"] = np.where(inner, at.take(which, mode="clip"), cut[f"_t{side}"])
        age = (value.take(which, mode="clip") + cut["_offset"]).clip(low, high)
        cut[f"_age{side}"] = np.where(inner, age, cut[f"_age{side}"])
    return cut
