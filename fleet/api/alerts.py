"""Alerts."""

from datetime import date
from typing import Annotated, Any

from django.db.models import Q
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, FilterLookup, Query, Router
from pydantic import BaseModel, ConfigDict

from fleet.api.authentication import authorised
from fleet.api.paging import NewestFirst, Page
from fleet.api.parameters import Id, Text
from fleet.api.problems import RefusalError
from fleet.api.schemas import REFUSALS, Moment, Problem
from fleet.cases.alerts import raising
from fleet.cases.alerts.facts import alert_row, with_names
from fleet.cases.models import Alert
from fleet.cases.scope import conditions
from fleet.records.models import Site

router = Router(tags=["Alerts"])


class AlertOut(BaseModel):
    id: int
    component_type: int
    kind: Alert.Kind
    status: Alert.Status
    headline: str
    since: date | None = Field(description="As last estimated.")
    until: date | None = Field(description="Null while it lasts.")
    site: int | None = Field(description="Null if it is about no one site.")
    mode: str | None
    where: list[str] = Field(description="The units that carry it: `ATTRIBUTE=VALUE`, as for a run.")
    observed: float | None
    expected: float | None
    raised_at: Moment
    answered_at: Moment | None
    answered_by: str | None
    note: str | None
    case: int | None


class AlertFilters(NewestFirst):
    component_type: Annotated[Id | None, FilterLookup("type")] = None
    site: Id | None = Field(None, description="Its alerts, and those of whole types that have served there.")
    kind: Alert.Kind | None = None
    status: Alert.Status | None = None

    def filter_site(self, site: int | None) -> Q:
        return Q(pk__in=Alert.objects.at_site(get_object_or_404(Site, pk=site)).values("pk")) if site else Q()


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    note: Text = ""


@router.get("/alerts", response={200: Page[AlertOut], REFUSALS: Problem}, operation_id="list_alerts")
def list_alerts(request: HttpRequest, filters: Query[AlertFilters]) -> Any:
    """Newest first."""
    authorised(request, "cases.view_alert")
    return filters.page(request, [_described(each) for each in filters.fetch(with_names(), "-pk")])


@router.get("/alerts/{int:id}", response={200: AlertOut, REFUSALS: Problem}, operation_id="get_alert")
def get_alert(request: HttpRequest, id: int) -> Any:
    """What was found, and what became of it."""
    authorised(request, "cases.view_alert")
    return _described(get_object_or_404(with_names(), pk=id))


@router.post(
    "/alerts/{int:id}/acknowledge",
    response={200: AlertOut, REFUSALS | {409, 413}: Problem},
    operation_id="acknowledge_alert",
)
def acknowledge_alert(request: HttpRequest, id: int, sent: Acknowledgement | None = None) -> Any:
    """Take a new alert off the first screen. The same request again changes nothing."""
    user, note = authorised(request, "cases.change_alert"), sent.note.strip() if sent else ""
    raising.acknowledge(Alert.objects.filter(pk=get_object_or_404(Alert, pk=id).pk), user, note)
    alert = get_object_or_404(with_names(), pk=id)
    if (alert.status, alert.answered_by, alert.note) != (Alert.Status.ACKNOWLEDGED, user, note):
        raise RefusalError(409, "not_new", f"The alert is no longer new: its status is {alert.status}.")
    return _described(alert)


def _described(alert: Alert) -> dict[str, Any]:
    ids = {"id": alert.pk, "component_type": alert.type_id, "site": alert.site_id, "case": alert.case_id}
    return {**alert_row(alert), **ids, "where": conditions(alert)}
