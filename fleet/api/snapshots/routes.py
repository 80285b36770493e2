"""Lifetimes, sequences and one component's survival."""

import json
from dataclasses import replace
from typing import Any

from django.http import HttpRequest, JsonResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from ninja import Query, Router

from analytics.registry import find_method
from fleet.api import etags
from fleet.api.authentication import authorised
from fleet.api.models import Snapshot
from fleet.api.problems import RefusalError
from fleet.api.questions import has_answered, list_warnings, waiting_headers
from fleet.api.schemas import REFUSALS, Delivery, Problem, also_as
from fleet.api.snapshots import asking, blocks
from fleet.api.snapshots.schemas import (
    ComponentQuery,
    ComponentSurvival,
    LaterPages,
    LeftOutPage,
    LifetimesQuery,
    Preparing,
    RowsPage,
    SequencesQuery,
)
from fleet.records.models import Component, ComponentType

router = Router(tags=["Lifetimes and sequences"])
_PERMISSION = "analyses.view_run"
_LEFT_OUT_SHOWN = 100


def _get(path: str, answer: Any, operation: str, **more: Any) -> Any:
    response = {200: answer, 202: Preparing, REFUSALS: Problem}
    return router.get(path, response=response, operation_id=operation, openapi_extra=also_as("text/csv"), **more)


@_get("/component-types/{int:id}/lifetimes", RowsPage, "list_lifetimes")
def lifetimes(request: HttpRequest, id: int, query: Query[LifetimesQuery]) -> Any:
    """One row a life. The worker derives them all at once, so every page is of one moment and state of the records.

    If that takes longer than `wait`, the answer is 202: poll its `Location`.
    """
    return _first_page(request, Snapshot.Kind.LIFETIMES, id, query, "")


@_get("/component-types/{int:id}/sequences", RowsPage, "list_sequences")
def sequences(request: HttpRequest, id: int, query: Query[SequencesQuery]) -> Any:
    """Every failure of each life, position or asset, as rows (`start`, `stop`]. Served as lifetimes are."""
    return _first_page(request, Snapshot.Kind.SEQUENCES, id, query, query.unit)


@_get(
    "/components/{int:id}/survival",
    ComponentSurvival,
    "get_component_survival",
    summary="Survival of one component",
    tags=["Survival"],
)
def component_survival(request: HttpRequest, id: int, query: Query[ComponentQuery]) -> Any:
    """Given survival to its present age, by the forecast's model of its type, or of the group that `where` chooses.

    If nothing but age tells those units apart, it is their Kaplan-Meier curve.
    """
    user = authorised(request, _PERMISSION)
    component = get_object_or_404(Component.objects.select_related("type"), pk=id)
    ages = find_method("kaplan-meier").options["at"]
    at, ahead = ages.clean(query.at), replace(ages, name="ahead").clean(query.ahead)
    ages.clean([*at, *ahead])
    asked: dict[str, Any] = {"component": component.pk, "at": at, "ahead": ahead, "confidence": query.confidence}
    if warnings := list_warnings(at=query.at, ahead=query.ahead):
        asked["warnings"] = warnings
    return _answer(request, asking.current(Snapshot.Kind.SURVIVAL, component.type, query, user, **asked), query)


@_get("/snapshots/{int:id}", RowsPage | ComponentSurvival, "get_snapshot", summary="Snapshot")
def get_snapshot(request: HttpRequest, id: int, query: Query[LaterPages]) -> Any:
    """Where `next` and `Location` lead. A snapshot never changes, and is kept for three hours."""
    return _answer(request, _stored(request, id), query, query.limit, query.after)


@_get("/snapshots/{int:id}/left-out", LeftOutPage, "list_left_out", summary="Left out")
def left_out(request: HttpRequest, id: int, query: Query[LaterPages]) -> Any:
    """The units that a snapshot could not age, each with its reason."""
    snapshot = _stored(request, id)
    if not has_answered(snapshot, query.wait):
        return _preparing(request, snapshot, "left_out", query, query.limit, query.after)
    etags.declare(request, snapshot.finished_at, query.wants_csv(request))
    heading = json.loads(snapshot.heading)
    if query.wants_csv(request):
        return _as_csv(snapshot, heading, "left_out")
    return _page(request, snapshot, heading, "left_out", query.limit, query.after)


def _stored(request: HttpRequest, pk: int) -> Snapshot:
    authorised(request, _PERMISSION)
    if (snapshot := Snapshot.objects.filter(pk=pk).first()) is None:
        raise RefusalError(404, "not_found", "There is no such snapshot. If it has expired, start again from page one.")
    return snapshot


def _first_page(request: HttpRequest, kind: Snapshot.Kind, pk: int, query: LifetimesQuery, unit: str) -> Any:
    user = authorised(request, _PERMISSION)
    snapshot = asking.current(kind, get_object_or_404(ComponentType, pk=pk), query, user, unit=unit, split=query.split)
    return _answer(request, snapshot, query, query.limit)


def _answer(request: HttpRequest, snapshot: Snapshot, query: Delivery, limit: int = 100, after: int = 0) -> Any:
    if not has_answered(snapshot, query.wait):
        return _preparing(request, snapshot, "rows", query, limit, after)
    stale, heading = asking.is_stale(snapshot), json.loads(snapshot.heading)
    etags.declare(request, snapshot.pk, snapshot.finished_at, stale, query.wants_csv(request))
    lengths = heading["lengths"]
    if query.wants_csv(request):
        return _as_csv(snapshot, heading, next(name for name in ("rows", "at", "curve") if name in lengths))
    omitted = _page(request, snapshot, heading, "left_out", _LEFT_OUT_SHOWN, 0)
    common = {**heading, "snapshot": snapshot.pk, "stale": stale, "left_out": omitted}
    if snapshot.kind != Snapshot.Kind.SURVIVAL:
        return common | _page(request, snapshot, heading, "rows", limit, after)
    names = [name for name in lengths if name != "left_out"]
    return common | {"tables": {name: blocks.read_rows(snapshot, name, 0, lengths[name]) for name in names}}


def _address(request: HttpRequest, snapshot: Snapshot, table: str, **query: Any) -> str:
    path = reverse("api:left_out" if table == "left_out" else "api:get_snapshot", args=[snapshot.pk], query=query)
    return request.build_absolute_uri(path)


def _preparing(
    request: HttpRequest, snapshot: Snapshot, table: str, query: Delivery, limit: int, after: int
) -> JsonResponse:
    """Where records never stop coming, each repeat of the first request would find its snapshot stale."""
    kind = "csv" if query.wants_csv(request) else "json"
    address = _address(request, snapshot, table, format=kind, wait=f"{query.wait:g}", limit=limit, after=after)
    headers = {**waiting_headers(), "Location": address}
    return JsonResponse({"snapshot": snapshot.pk, "status": snapshot.status}, status=202, headers=headers)


def _page(
    request: HttpRequest, snapshot: Snapshot, heading: dict[str, Any], table: str, limit: int, after: int
) -> dict[str, Any]:
    count, stop = heading["lengths"][table], after + limit
    return {
        "count": count,
        "items": blocks.read_rows(snapshot, table, after, stop),
        "next": _address(request, snapshot, table, limit=limit, after=stop) if stop < count else None,
    }


def _as_csv(snapshot: Snapshot, heading: dict[str, Any], table: str) -> StreamingHttpResponse:
    name = snapshot.kind if table == "rows" else table
    headers = {
        "Content-Type": "text/csv; charset=utf-8",
        "Content-Length": blocks.csv_size(snapshot, table),
        "Content-Disposition": f'attachment; filename="snapshot-{snapshot.pk}-{name}.csv"',
        "Fleetlife-Snapshot": snapshot.pk,
        "Fleetlife-As-Of": heading["as_of"],
        "Fleetlife-Left-Out": heading["lengths"]["left_out"],
        "Fleetlife-Warnings": ", ".join(warning["code"] for warning in heading["warnings"]),
    }
    return StreamingHttpResponse(blocks.read_csv(snapshot, table), headers=headers)
