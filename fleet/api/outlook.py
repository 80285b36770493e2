"""The first screen, for programs."""

from datetime import date
from typing import Any, Literal

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router
from pydantic import BaseModel

from fleet.analyses.outlook.totals import LABELS
from fleet.api.authentication import authorised
from fleet.api.parameters import Id, Parameters
from fleet.api.schemas import REFUSALS, Moment, Notice, Problem
from fleet.records.models import Site
from fleet.reports.overview import overview

router = Router(tags=["Reports"])


class OutlookQuery(Parameters):
    site: Id | None = None


class OfType(BaseModel):
    component_type: int
    type: str = Field(description="Its name.")


class OutlookFigures(BaseModel):
    recent_failures: int | None = Field(description="In the last 12 months.")
    in_service: int | None = Field(description="Installed, on an asset whose records are being kept.")
    due: int | None = Field(description="Past the age at which planned work pays.")
    expected_failures: float | None = Field(description="In the next year.")


class TypeOutlook(OutlookFigures, OfType):
    as_of: Moment


class RankedProblem(OfType):
    mode: str | None
    measure: Literal["expected_cost", "expected_downtime_hours", "expected_failures"] = Field(description="Ranks it.")
    expected_cost: float | None
    expected_downtime_hours: float | None
    expected_failures: float
    recent_failures: int
    failures_by_month: list[int] = Field(description="The last 24 calendar months; the last may be incomplete.")
    advice: str
    caution: str


class Task(OfType):
    count: int
    text: str
    caution: str


class UnitAtRisk(OfType):
    component: int | None
    serial: str
    asset: str
    position: str
    chance: float
    expected_failures: float
    text: str


class NewAlert(BaseModel):
    id: int
    component_type: int
    headline: str
    since: date | None


class OverdueAction(BaseModel):
    id: int
    case: int
    title: str
    due_on: date


class FleetOutlook(BaseModel):
    as_of: Moment | None = Field(description="That of the oldest of the types.")
    stale: bool = Field(description="Whether some type is due for renewal.")
    waiting: list[int] = Field(description="The component types that the worker has not finished. Ask again.")
    warnings: list[Notice]
    totals: OutlookFigures = Field(description="Over the types for which each is known. Null while any is waiting.")
    types: list[TypeOutlook]
    problems: list[RankedProblem]
    alerts: list[NewAlert]
    due: list[Task]
    at_risk: list[UnitAtRisk]
    spares: list[Task]
    overdue_actions: list[OverdueAction]


@router.get("/outlook", response={200: FleetOutlook, REFUSALS: Problem}, operation_id="get_outlook")
def get_outlook(request: HttpRequest, query: Query[OutlookQuery]) -> Any:
    """What costs most, what changed, and what should be done now: the dashboard's figures, as the worker keeps them."""
    user = authorised(request, "analyses.view_run")
    found = overview(user, get_object_or_404(Site, pk=query.site) if query.site else None)
    totals = found.totals
    return {
        **{
            name: getattr(found, name)
            for name in ("as_of", "stale", "warnings", "problems", "due", "at_risk", "spares")
        },
        "waiting": [kind.pk for kind in found.waiting],
        "totals": {name: totals[name]["sum"] if name in totals else None for name in LABELS},
        "types": [
            {"component_type": each.type.pk, "type": each.type.name, "as_of": each.as_of, **each.content["figures"]}
            for each in found.types
        ],
        "alerts": [{**vars(alert), "component_type": alert.type_id} for alert in found.alerts],
        "overdue_actions": [{**vars(action), "case": action.case_id} for action in found.overdue_actions],
    }
