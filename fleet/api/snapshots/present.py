"""One component at the as-of moment: its age, and whether it has any survival ahead of it."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NoReturn

from django.db.models import F

from analytics import AnalysisError
from fleet.lifetimes import tables
from fleet.lifetimes.carriers import stints_of
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.left_out import REASONS
from fleet.lifetimes.selection import Selection
from fleet.records.failures import FailureHistory
from fleet.records.models import Asset, Component, Installation, Reason, RecordsMark, Repair


@dataclass(frozen=True)
class Present:
    """`age` and `failures` are of its present life, which `unit` names."""

    id: int
    serial: str
    unit: str
    age: float
    installed: bool
    failures: int


def present(component: Component, selection: Selection) -> Present:
    """Refuse a part that has failed, is retired or cannot be aged: any figure for it would mislead."""
    # Neither the choice of its peers nor that of a mode changes the part's own history.
    own = replace(selection, where={"serial": [component.serial]}, mode=None)
    installations = component.installations.filter(time__lte=own.as_of)
    last = installations.order_by("-time", F("removed_at").desc(nulls_first=True)).first()
    stints = [each for each in stints_of(component.pk) if each[1] <= own.as_of]
    if last is None or not stints:
        message = f"{component} has no installation on an asset by then. For a spare, take its type's survival."
        raise AnalysisError("never_installed", message)
    renewals = component.repairs.filter(effect=Repair.Effect.RENEWAL, time__lte=own.as_of)
    unit = f"{component.serial}/{renewals.values('time').distinct().count() + 1}"
    history = tables.sequences(own)
    rows = history.rows[history.rows["unit"] == unit]
    # A child leaves service when it is removed, or an ancestor is.
    asset, _, left_at = stints[-1]
    removed_at = left_at if left_at <= own.as_of else None
    if removed_at is None:
        age = _age_in_service(component, own)
    elif renewals.filter(time__gte=removed_at).exists():
        _check_working(last, own.as_of)
        age = 0.0
    else:
        _check_spare(last, asset, removed_at, own.as_of)
        if rows.empty:
            _refuse_unaged(component, next(iter(history.left_out.loc[history.left_out["unit"] == unit, "reason"]), ""))
        age = float(rows["stop"].max())
    return Present(component.pk, component.serial, unit, age, removed_at is None, int(rows["event"].sum()))


def _age_in_service(component: Component, own: Selection) -> float:
    now = in_service(own).iloc[0]
    if now["failed"]:
        _refuse_failed(component)
    if now["unaged"] in REASONS:
        _refuse_unaged(component, now["unaged"])
    if not now["observed"]:
        _refuse_unobserved(component)
    return float(now["age"])


def _check_spare(last: Installation, asset: Asset, removed_at: datetime, as_of: datetime) -> None:
    component = last.component
    if last.removal_reason == Reason.RETIRED and (last.removed_at or as_of) <= as_of:
        raise AnalysisError("retired", f"{component} has been retired, so it has no service ahead of it.")
    _check_working(last, as_of)
    marks = asset.marks.filter(time__lte=as_of).order_by("time")
    before, first = marks.filter(time__lt=removed_at).last(), marks.first()
    if before.kind == RecordsMark.Kind.STOP if before else first and first.kind == RecordsMark.Kind.START:
        _refuse_unobserved(component)


def _check_working(last: Installation, as_of: datetime) -> None:
    if FailureHistory.stored(last).awaits_repair(as_of):
        _refuse_failed(last.component)


def _refuse_failed(component: Component) -> NoReturn:
    raise AnalysisError("already_failed", f"{component} has failed, and no repair of it is on record.")


def _refuse_unaged(component: Component, reason: str) -> NoReturn:
    cause = REASONS.get(reason, "it has no time in service")
    raise AnalysisError("cannot_be_aged", f"The age of {component} is not known: {cause}.")


def _refuse_unobserved(component: Component) -> NoReturn:
    message = f"No records were kept of the asset where {component} last served, so it may have failed unrecorded."
    raise AnalysisError("not_observed", message)
