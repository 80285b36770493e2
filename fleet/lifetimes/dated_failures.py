"""Failures by date rather than by age, and whether each was repaired or replaced."""

from dataclasses import dataclass, replace
from datetime import datetime

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.clocks import Calendar
from fleet.lifetimes.descriptions import describe, life_columns
from fleet.lifetimes.exposure import holds, pieces_of_lives
from fleet.lifetimes.failures import of_mode, repairs_of
from fleet.lifetimes.reuse import reusable
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Service
from fleet.lifetimes.spans import IN_SERVICE
from fleet.lifetimes.stints import PARENT_REMOVED
from fleet.lifetimes.templates import template
from fleet.records.earlier_parts import SUFFIX
from fleet.records.models import Component, FailureMode, Repair


@dataclass(frozen=True)
class RepairPractice:
    """How many failures were followed by a minimal repair, and how many by a replacement or renewal."""

    repaired: int
    replaced: int

    @property
    def is_to_repair(self) -> bool:
        return self.repaired > self.replaced

    @property
    def share_repaired(self) -> float:
        return self.repaired / max(self.repaired + self.replaced, 1)


@reusable
def practice(selection: Selection) -> RepairPractice:
    """An earlier part's removal was never recorded, and so shows nothing of what follows a failure."""
    failures = dated_failures(selection, selection.as_of)
    dispositions = failures["disposition"][~failures["unit"].astype("str").str.contains(SUFFIX, regex=False)]
    return RepairPractice(*(int((dispositions == name).sum()) for name in ("repaired", "replaced")))


def dated_failures(selection: Selection, origin: datetime) -> pd.DataFrame:
    """The failures that the records observed, of any mode, in order of time.

    Each has its life's `unit`, `asset` and `position`; `days` after `origin`; its `mode`, and `wanted` if that is the
    selected one; and `disposition`: `repaired` if the same life ran on, `replaced` if it did not, or null while the
    part is still installed with nothing done.
    """
    with sql.snapshot():
        rows, _ = describe(sql.fetch(_failure_query(selection), selection.parameters), selection, "life")
    at = rows["_at"].astype("float64") - round(origin.timestamp() * 1e6)
    failures = rows[["unit", "asset", "position"]].assign(
        days=at / Calendar.ticks_per_unit, mode=rows["_mode"].astype("str"), wanted=rows["_wanted"] == 1
    )
    return failures.assign(disposition=rows["_disposition"]).sort_values(["days", "unit"], ignore_index=True)


@template
def _failure_query(selection: Selection) -> sa.Select:
    service, component, mode = Service.of(selection), sql.table_of(Component), sql.table_of(FailureMode)
    pieces = pieces_of_lives(selection, service.stints, Calendar())
    failures, stint, served = service.locate(service.failures)
    piece, time = pieces.c, failures.c.time
    repairs = repairs_of(failures, failures, lambda time: time <= sql.moment(selection.as_of))
    repair = repairs.selected_columns
    next_repair = repairs.with_only_columns(repair.effect).order_by(repair.time, repair.effect.desc()).limit(1)
    fails_again = sa.func.lead(time).over(partition_by=(piece.owner, piece.subunit), order_by=time).is_not(None)
    source = failures.join(pieces, sa.and_(piece.span == stint, holds(pieces, served)))
    is_gone = sa.and_(piece.ends != IN_SERVICE, piece.ends != "records_stop")
    if service.assembled:
        # A child that only follows its parent to the shelf is not replaced by that.
        own = service.installations
        source = source.join(own, own.c.id == failures.c.installation_id)
        is_ended = sa.or_(own.c.ends != IN_SERVICE, next_repair.exists())
        is_gone = sa.and_(is_gone, sa.or_(piece.ends != PARENT_REMOVED, is_ended))
    disposition = sa.case(
        (sa.or_(fails_again, next_repair.scalar_subquery() == Repair.Effect.MINIMAL.value), "repaired"),
        (is_gone, "replaced"),
    )
    return (
        sa.select(
            *life_columns(component, piece.subunit, pieces),
            sql.microseconds(time).label("_at"),
            mode.c.name.label("_mode"),
            of_mode(selection, failures).label("_wanted"),
            disposition.label("_disposition"),
        )
        .select_from(source)
        .join(component, component.c.id == piece.owner)
        .outerjoin(mode, mode.c.id == failures.c.mode_id)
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
