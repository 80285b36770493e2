"""Lifetimes and sequences as DataFrames. docs/derivation.md states the rules."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from fleet.lifetimes import sql
from fleet.lifetimes.cautions import cautions
from fleet.lifetimes.descriptions import describe
from fleet.lifetimes.left_out import REASONS, undated_after_as_of, undated_in_places
from fleet.lifetimes.lifetime_query import lifetime_query
from fleet.lifetimes.moves import split_at_gaps, split_at_moves
from fleet.lifetimes.old_entrants import old_entrants
from fleet.lifetimes.reuse import reusable
from fleet.lifetimes.selection import UNITS, Selection, SelectionError
from fleet.lifetimes.sequence_query import sequence_query

_LIFETIMES = {
    "unit": "str",
    "serial": "str",
    "life": "int64",
    "asset": "str",
    "position": "str",
    "entry": "float64",
    "last_good": "float64",
    "time": "float64",
    "event": "int64",
    "outcome": "str",
    "mode": "str",
    "estimated": "int64",
}
_WORKING = {
    **dict.fromkeys(("_attributes", "_left_out"), "str"),
    **dict.fromkeys(("_component_id", "_failures", "_modeless", "_unobserved", "_in_pieces"), "int64"),
    # Null for a child that has not served.
    "_asset_id": "float64",
}
_LINKS = ["_component_id", "_asset_id"]
_SEQUENCES = {
    "unit": "str",
    "serial": "str",
    "life": "Int64",
    "start": "float64",
    "stop": "float64",
    "event": "int64",
    "cost": "float64",
}
# A unit that was never observed has a row with no `event`.
_OF_SEQUENCE_QUERY = _SEQUENCES | _LIFETIMES | _WORKING | {"event": "float64", "_mode_id": "float64"}


@dataclass(frozen=True)
class Derived:
    """`rows` is the table; `links` holds the `component_id` and `asset_id` of each of its rows.

    `left_out` has those two and `unit`, `reason`, `explanation` and `failures`.
    """

    rows: pd.DataFrame
    links: pd.DataFrame
    left_out: pd.DataFrame
    warnings: tuple[Caution, ...]

    def __copy__(self) -> "Derived":
        return Derived(copy(self.rows), copy(self.links), copy(self.left_out), self.warnings)

    def with_warnings(self, further: Iterable[Caution]) -> "Derived":
        """A table with no rows takes none: its warnings are given as the cause of that."""
        return self if self.rows.empty else replace(self, warnings=(*self.warnings, *further))


@reusable
def lifetimes(selection: Selection, *, split: bool = False, warn: bool = True) -> Derived:
    """With `split`, or with a condition on a place, a life has one row for each place where it served.

    Warnings look at the records of the whole type, which a page about one part can spare.
    """
    with sql.snapshot(few=selection.names_parts):
        rows = sql.fetch_as(lifetime_query(selection.across_gaps), _LIFETIMES | _WORKING, selection.parameters)
        if split := split or bool(selection.place_columns & set(selection.where)):
            rows = split_at_moves(rows, selection, "entry", "time")
        if selection.gaps:
            rows, split = split_at_gaps(rows, selection), True
        rows, attributes = describe(rows, selection, "life")
        order = _in_order(rows)
        units = rows.take(order).drop_duplicates("unit", keep="last") if split else rows
        omitted = units[units["_left_out"].notna()]
        omitted = pd.concat(
            [omitted.take(_in_order(omitted)), undated_after_as_of(selection, units)], ignore_index=True
        )
        kept = rows[[*_LIFETIMES, *attributes, *_LINKS]].take(order[rows["_left_out"].isna().to_numpy()[order]])
        derived = _derived(selection, units, omitted, kept, _LIFETIMES, attributes, warn=warn)
    return derived.with_warnings(old_entrants(derived.rows, selection.scale) if warn else ())


def _in_order(rows: pd.DataFrame, ages: tuple[str, ...] = ("entry",)) -> np.ndarray:
    """The rows' places by serial, life and ages. Python sorts text several times as fast as pandas does."""
    serials = rows["serial"].tolist()
    rank = {serial: place for place, serial in enumerate(sorted(dict.fromkeys(serials)))}
    numbers = [rows[name].to_numpy("float64") for name in reversed(("life", *ages))]
    return np.lexsort([*numbers, np.array([rank[serial] for serial in serials])])


@reusable
def sequences(selection: Selection, unit: str = "life", *, split: bool = False, by_mode: bool = False) -> Derived:
    """`by_mode` adds the column `mode`. Failures at one age then have a row for each mode, all but one of no length."""
    if unit not in UNITS:
        raise SelectionError(f"The unit of a sequence is one of {', '.join(UNITS)}, not {unit!r}.")
    if unit == "asset" and "position" in selection.where:
        raise SelectionError("A sequence of a whole asset has no position. Use the unit position instead.")
    with sql.snapshot():
        query, lost = sequence_query(selection, unit, by_mode)
        rows = sql.fetch_as(query, _OF_SEQUENCE_QUERY, selection.parameters)
        places = ["asset"] if unit == "asset" else ["asset", "position"]
        if unit != "life":
            rows = rows.assign(serial=None, life=None, _component_id=None)
        elif split or selection.place_columns & set(selection.where):
            rows = split_at_moves(rows, selection, "start", "stop")
        else:
            places = []
        rows, attributes = describe(rows, selection, unit)
        # Unless they are split, the rows of a life may span places, and so can have no place's attributes.
        attributes = [name for name in attributes if places or name not in selection.place_columns] + places
        ages = ("start", "stop")
        rows = rows.take(_in_order(rows, ages)) if unit == "life" else rows.sort_values(["unit", *ages])
        # Sums of very large meter values are not exact, and may leave a sliver after a final failure.
        has_length = rows["stop"] - rows["start"] > 1e-13 * rows["stop"]
        kept = rows[rows["_left_out"].isna() & (has_length | (rows["event"] > 0))]
        units = rows.drop_duplicates("unit", keep="last")
        undated = undated_after_as_of(selection, units) if lost is None else undated_in_places(selection, lost)
        omitted = pd.concat([units[units["_left_out"].notna()], undated], ignore_index=True)
        if by_mode:
            names = kept["_mode_id"].where(kept["event"] > 0).map(dict(selection.type.modes.values_list("pk", "name")))
            kept, attributes = kept.assign(mode=names.astype("str")), [*attributes, "mode"]
        return _derived(selection, units, omitted, kept, _SEQUENCES, attributes, warn=True)


def _derived(
    selection: Selection,
    units: pd.DataFrame,
    omitted: pd.DataFrame,
    kept: pd.DataFrame,
    columns: dict[str, str],
    attributes: list[str],
    *,
    warn: bool,
) -> Derived:
    used = units.loc[units["_left_out"].isna(), ["outcome", "estimated", "_asset_id", "_unobserved", "_modeless"]]
    left_out = left_out_table(omitted)
    return Derived(
        rows=kept[[*columns, *attributes]].astype(columns).reset_index(drop=True),
        links=links_of(kept),
        left_out=left_out,
        warnings=tuple(cautions(selection, used, left_out)) if warn else (),
    )


def left_out_table(omitted: pd.DataFrame) -> pd.DataFrame:
    """From rows with a `unit`, its links, the reason why it is `_left_out`, and its `_failures`."""
    reasons = omitted["_left_out"].tolist()
    return pd.DataFrame(
        {
            "unit": pd.array(omitted["unit"].tolist(), "str"),
            "reason": pd.array(reasons, "str"),
            "explanation": pd.array([REASONS[each] for each in reasons], "str"),
            "failures": omitted["_failures"].to_numpy("int64"),
            **links_of(omitted),
        }
    )


def links_of(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name.removeprefix("_"): pd.array(rows[name].array, "Int64") for name in _LINKS})
