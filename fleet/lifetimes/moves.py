"""Splitting a life's rows where it changed place, and around gaps in the records.

Describing a whole life by where it ended would let the future explain the past: only survivors get to move.
Ending it at a gap would lose all that a whole fleet has shown since.
"""

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.clocks import clock_for
from fleet.lifetimes.dated_failures import among
from fleet.lifetimes.exposure import pieces_of_lives
from fleet.lifetimes.left_out import age_from_new, arrivals_of, first_life_of
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Service
from fleet.lifetimes.templates import template

_LIFE = ["_component_id", "life"]


@template
def _place_query(selection: Selection) -> sa.Select:
    stints = Service.of(selection).stints
    clock = clock_for(selection, stints)
    pieces, arrival = pieces_of_lives(selection, stints, clock), arrivals_of(selection)
    c, life = pieces.c, (pieces.c.owner, pieces.c.subunit)
    same = (sa.func.lag(each).over(partition_by=life, order_by=c.n) == each for each in (c.asset_id, c.position))
    marked = sql.stored(sa.select(pieces, sql.flag(sa.and_(*same)).label("unmoved")), "marked")
    return (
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


def _places(selection: Selection) -> pd.DataFrame:
    """Each life's places, with the ages (`_since`, `_until`] spent in them; the ends are open."""
    places = sql.fetch(_place_query(selection), selection.parameters)
    places = places.astype({"_component_id": "int64", "life": "int64", "_since": "float64"})
    places["_until"] = places.groupby(_LIFE)["_since"].shift(-1).fillna(np.inf)
    places.loc[~places.duplicated(_LIFE), "_since"] = -np.inf
    return places


def split_at_moves(rows: pd.DataFrame, selection: Selection, start: str, stop: str) -> pd.DataFrame:
    """`start` and `stop` name the columns of ages. Only the last of a row's stretches keeps its failure and cost."""
    moved = (rows["_in_pieces"] == 1) & rows["_left_out"].isna()
    if not moved.any():
        return rows
    stretches = rows[moved].drop(columns=["_asset_id", "position"]).merge(_places(selection), on=_LIFE)
    return pd.concat([rows[~moved], _within(stretches, start, stop, "moved")], ignore_index=True)


def _within(stretches: pd.DataFrame, start: str, stop: str, outcome: str) -> pd.DataFrame:
    """The part of each row within the ages (`_since`, `_until`]. One that is cut short gets the `outcome`."""
    stretches = stretches.astype({start: "float64", stop: "float64"})
    is_last = (stretches["_since"] < stretches[stop]) & (stretches[stop] <= stretches["_until"])
    # A failure found by inspection may predate a move, so survival in an earlier place counts only up to last_good.
    last_good = stretches["last_good"].astype("float64").fillna(np.inf) if "last_good" in stretches else np.inf
    stretches[start] = np.maximum(stretches[start], np.minimum(stretches["_since"], last_good))
    stretches[stop] = stretches[stop].where(
        is_last, stretches["_until"].clip(upper=last_good).where(stretches["_until"] < stretches[stop])
    )
    earlier = {"event": 0, "outcome": outcome, "cost": 0.0, "mode": None, "last_good": None}
    for name in stretches.columns.intersection(list(earlier)):
        stretches[name] = stretches[name].where(is_last, earlier[name])
    return stretches[is_last | (stretches[stop] > stretches[start])]


def _between_gaps(selection: Selection) -> pd.DataFrame:
    """For each life that has served unobserved, the other ages (`_since`, `_until`]; the ends are open."""
    stints = Service.of(selection).stints
    clock = clock_for(selection, stints)
    pieces, arrival = pieces_of_lives(selection, stints, clock), arrivals_of(selection)
    c = pieces.c
    query = sa.select(
        c.owner.label("_component_id"),
        c.subunit.label("life"),
        sa.case((c.n > 1, age_from_new(arrival, c.age0, clock))).label("_until"),
        age_from_new(arrival, c.age1, clock).label("_resumed"),
    ).outerjoin_from(pieces, arrival, first_life_of(arrival, pieces))
    unobserved = query.where(c.observed == 0, c.unmetered == 0, sa.or_(c.n == 1, c.age1 > c.age0))
    types = dict.fromkeys(_LIFE, "int64") | dict.fromkeys(("_until", "_resumed"), "float64")
    gaps = sql.fetch_as(unobserved.order_by(c.owner, c.subunit, c.n), types).fillna(-np.inf)
    before = gaps.assign(_since=gaps.groupby(_LIFE)["_resumed"].shift().fillna(-np.inf))
    last = gaps.drop_duplicates(_LIFE, keep="last")
    return pd.concat([before, last.assign(_since=last["_resumed"], _until=np.inf)]).drop(columns="_resumed")


def split_at_gaps(rows: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Lifetimes less the ages that were run in gaps. A life that outlasts one enters again, late, in a further row."""
    observed = _between_gaps(selection)
    is_cut = among(rows, observed, _LIFE) & rows["_left_out"].isna()
    whole = rows[is_cut].drop(columns=["_since", "_until"], errors="ignore")
    cut = _within(whole.merge(observed, on=_LIFE), "entry", "time", "gap")
    is_end = cut["time"] == cut.groupby(_LIFE)["time"].transform("max")
    cut.loc[is_end & cut["outcome"].isin(["gap", "moved"]), "outcome"] = "records_stop"
    failed = whole[whole["event"] == 1]
    is_hidden = among(cut, failed, _LIFE) & (cut.groupby(_LIFE)["event"].transform("max") == 0)
    cut.loc[is_hidden, "_unobserved"] = 1
    unseen = whole[~among(whole, cut, _LIFE)].assign(_left_out="not_observed")
    return pd.concat([rows[~is_cut], cut, unseen], ignore_index=True)
