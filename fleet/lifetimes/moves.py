"""Splitting a life's rows where it changed place, so that each stretch of age has the attributes of where it was.

Describing a whole life by where it ended would let the future explain the past: only survivors get to move.
"""

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.clocks import clock_for
from fleet.lifetimes.exposure import pieces_of_lives
from fleet.lifetimes.left_out import age_from_new, arrivals_of, first_life_of
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Service

_LIFE = ["_component_id", "life"]


def _places(selection: Selection) -> pd.DataFrame:
    """Each life's places, with the ages (`_since`, `_until`] spent in them; the ends are open."""
    stints = Service.of(selection).stints
    clock = clock_for(selection, stints)
    pieces, arrival = pieces_of_lives(selection, stints, clock), arrivals_of(selection)
    c, life = pieces.c, (pieces.c.owner, pieces.c.subunit)
    same = (sa.func.lag(each).over(partition_by=life, order_by=c.n) == each for each in (c.asset_id, c.position))
    marked = sql.stored(sa.select(pieces, sql.flag(sa.and_(*same)).label("unmoved")), "marked")
    query = (
        sa.select(
            marked.c.owner.label("_component_id"),
            marked.c.subunit.label("life"),
            marked.c.asset_id.label("_asset_id"),
            marked.c.position,
            age_from_new(arrival, marked.c.age0, clock).label("_since"),
        )
        .outerjoin_from(marked, arrival, first_life_of(arrival, marked))
        .where(marked.c.unmoved == 0, marked.c.unmetered == 0)
        .order_by(marked.c.owner, marked.c.subunit, marked.c.n)
    )
    places = sql.fetch(query).astype({"_component_id": "int64", "life": "int64", "_since": "float64"})
    places["_until"] = places.groupby(_LIFE)["_since"].shift(-1).fillna(np.inf)
    places.loc[~places.duplicated(_LIFE), "_since"] = -np.inf
    return places


def split_at_moves(rows: pd.DataFrame, selection: Selection, start: str, stop: str) -> pd.DataFrame:
    """`start` and `stop` name the columns of ages. Only the last of a row's stretches keeps its failure and cost."""
    moved = (rows["_in_pieces"] == 1) & rows["_left_out"].isna()
    if not moved.any():
        return rows
    whole = rows[moved].drop(columns=["_asset_id", "position"]).astype({start: "float64", stop: "float64"})
    stretches = whole.merge(_places(selection), on=_LIFE)
    is_last = (stretches["_since"] < stretches[stop]) & (stretches[stop] <= stretches["_until"])
    # A failure found by inspection may predate a move, so survival in an earlier place counts only up to last_good.
    last_good = stretches["last_good"].astype("float64").fillna(np.inf) if "last_good" in stretches else np.inf
    stretches[start] = np.maximum(stretches[start], np.minimum(stretches["_since"], last_good))
    stretches[stop] = stretches[stop].where(
        is_last, stretches["_until"].clip(upper=last_good).where(stretches["_until"] < stretches[stop])
    )
    earlier = {"event": 0, "outcome": "moved", "cost": 0.0, "mode": None, "last_good": None}
    for name in stretches.columns.intersection(list(earlier)):
        stretches[name] = stretches[name].where(is_last, earlier[name])
    return pd.concat([rows[~moved], stretches[is_last | (stretches[stop] > stretches[start])]], ignore_index=True)
