"""Failures by date rather than by age, and what followed them."""

from dataclasses import dataclass, replace
from datetime import datetime

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import service, sql
from fleet.lifetimes.clocks import Calendar
from fleet.lifetimes.descriptions import describe
from fleet.lifetimes.extent import record_times
from fleet.lifetimes.failures import failures_of, of_mode
from fleet.lifetimes.selection import Selection
from fleet.records.models import Component, Repair


@dataclass(frozen=True)
class Practice:
    """After how many failures the unit ran on as old as it was, and after how many it did not."""

    repaired: int
    replaced: int

    @property
    def is_to_repair(self) -> bool:
        return self.repaired > self.replaced

    @property
    def share_repaired(self) -> float:
        return self.repaired / max(self.repaired + self.replaced, 1)


def practice(selection: Selection) -> Practice:
    sequels = dated_failures(selection, selection.as_of)["sequel"]
    return Practice(*(int((sequels == name).sum()) for name in ("repaired", "replaced")))


def dated_failures(selection: Selection, origin: datetime) -> pd.DataFrame:
    """The failures that the records observed, of any mode, in order of time.

    Each has its life's `unit`, `asset` and `position`; `days` after `origin`;
    `wanted` if it is of the selected mode; and `sequel`: `repaired` if the same life ran on, `replaced` if it did not,
    or null while the part is still installed with nothing done.
    """
    with sql.snapshot():
        rows, _ = describe(sql.fetch(_failure_query(selection)), selection, "life")
    at = rows["_at"].astype("float64") - round(origin.timestamp() * 1e6)
    failures = rows[["unit", "asset", "position"]].assign(
        days=at / Calendar.ticks_per_unit,
        wanted=rows["_wanted"] == 1,
        sequel=rows["_sequel"],
    )
    return failures.sort_values(["days", "unit"], ignore_index=True)


def _failure_query(selection: Selection) -> sa.Select:
    stays = service.stays_of(selection)
    pieces = service.pieces_of(selection, service.spans_of_lives(selection, stays), Calendar())
    failures, component, repair = failures_of(selection.as_of, stays), sql.table_of(Component), sql.table_of(Repair)
    piece, time = pieces.c, failures.c.time
    next_repair = (
        sa.select(repair.c.effect)
        .where(repair.c.component_id == piece.owner, repair.c.time >= time)
        .where(repair.c.time <= sql.moment(selection.as_of))
        .order_by(repair.c.time, repair.c.effect.desc())
        .limit(1)
        .correlate_except(repair)
        .scalar_subquery()
    )
    fails_again = sa.func.lead(time).over(partition_by=(piece.owner, piece.part), order_by=time).is_not(None)
    sequel = sa.case(
        (sa.or_(fails_again, next_repair == Repair.Effect.MINIMAL.value), "repaired"),
        (sa.and_(piece.ends != service.IN_SERVICE, piece.ends != "records_stop"), "replaced"),
    )
    return (
        sa.select(
            component.c.serial,
            sa.cast(component.c.attributes, sa.Text).label("_attributes"),
            piece.part.label("life"),
            piece.asset_id.label("_asset_id"),
            piece.position,
            sql.microseconds(time).label("_at"),
            of_mode(selection, failures).label("_wanted"),
            sequel.label("_sequel"),
        )
        .join_from(failures, pieces, sa.and_(piece.span == failures.c.stay_id, service.holds(pieces, time)))
        .join(component, component.c.id == piece.owner)
        .where(piece.observed == 1)
    )


def failures_since(selection: Selection, until: datetime) -> pd.DataFrame:
    """Those of the selected mode after the as-of moment, in `days` from it, as the records stood at `until`.

    They are of the whole type, with `selected` for those that meet the selection's conditions.
    """
    later = replace(selection, as_of=until)
    failures = dated_failures(replace(later, where={}), selection.as_of)
    keys = ["unit", "asset", "position", "days"]
    chosen = dated_failures(later, selection.as_of) if selection.where else failures
    failures["selected"] = among(failures, chosen, keys)
    return failures[failures["wanted"] & (failures["days"] > 0)]


def among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Whether each row agrees in all the keys with one of the others."""
    return pd.Series(pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys])), rows.index)


def newest_record(selection: Selection) -> datetime | None:
    """Of the type, or of an asset that has carried it."""
    return max(record_times(replace(selection, where={})), default=None)
