"""Component types, their survival curves and their rankings."""

import json
from functools import lru_cache
from typing import Annotated, Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, FilterLookup, FilterSchema, Query, Router, Schema
from ninja.responses import NinjaJSONEncoder

from fleet.analyses import downloads, rankings, storage
from fleet.analyses.models import Run, RunTable
from fleet.api import etags
from fleet.api.authentication import authorised
from fleet.api.parameters import Parameters, Text
from fleet.api.questions import THOUSANDS_MARKS, current_run, has_answered, list_warnings, pending, question
from fleet.api.schemas import (
    REFUSALS,
    ComponentTypeOut,
    Pending,
    Problem,
    Ranking,
    RankingQuery,
    Survival,
    SurvivalQuery,
    also_as,
)
from fleet.lifetimes.selection import attributes_of
from fleet.records.models import ComponentType

router = Router(tags=["Records"])


class TypeFilters(Parameters, FilterSchema):
    name: Annotated[Text | None, FilterLookup("__iexact")] = None


class AttributeOut(Schema):
    column: str = Field(description="Its name in `where`, in `by` and in derived tables.")
    owner: str
    kind: str
    choices: list[str]
    unit: str


class ComponentTypeDetail(ComponentTypeOut):
    planned_cost: float | None
    failure_cost: float | None
    modes: list[str]
    attributes: list[AttributeOut] = Field(description="Its own, then those of assets and sites.")


@router.get("", response={200: list[ComponentTypeOut], REFUSALS: Problem}, operation_id="list_component_types")
def component_types(request: HttpRequest, filters: Query[TypeFilters]) -> Any:
    """Every component type, with the id that other routes take. This list has no pages."""
    authorised(request, "records.view_componenttype")
    return filters.filter(ComponentType.objects.order_by("name"))


@router.get("/{int:id}", response={200: ComponentTypeDetail, REFUSALS: Problem}, operation_id="get_component_type")
def component_type(request: HttpRequest, id: int) -> Any:
    """A type with its costs, failure modes and attributes."""
    authorised(request, "records.view_componenttype")
    kind = get_object_or_404(ComponentType, pk=id)
    return {
        **{name: getattr(kind, name) for name in (*ComponentTypeOut.model_fields, "planned_cost", "failure_cost")},
        "modes": kind.modes.order_by("name").values_list("name", flat=True),
        "attributes": attributes_of(kind),
    }


@router.get(
    "/{int:id}/survival",
    response={200: Survival, 202: Pending, REFUSALS: Problem},
    operation_id="get_survival",
    summary="Survival of a type or group",
    tags=["Survival"],
    openapi_extra=also_as("text/csv"),
)
def survival(request: HttpRequest, id: int, query: Query[SurvivalQuery]) -> Any:
    """The Kaplan-Meier curve, with its limits.

    A stored result is served while no newer record affects it. Otherwise the worker computes one; if that takes longer
    than `wait`, the answer is 202: repeat the request. CSV holds the table `at` if ages are given, else `curve`.
    """
    user = authorised(request, "analyses.view_run")
    kind = get_object_or_404(ComponentType, pk=id)
    options = {"by": query.by or None, "at": query.at, "given": query.given, "confidence": query.confidence}
    asked = question(kind, query, "kaplan-meier", options)
    run = current_run(asked, user)
    if not has_answered(run, query.wait):
        return pending(run)
    # The run may have been made for the same ages, written in another way.
    run.warnings = [*list_warnings(at=query.at), *(each for each in run.warnings if each["code"] != THOUSANDS_MARKS)]
    state = (run.pk, run.finished_at, repr(ComponentTypeOut.from_orm(kind)), repr(run.warnings))
    etags.declare(request, *state, query.wants_csv(request))
    if query.wants_csv(request):
        return _as_csv(run, "at" if run.options["at"] else "curve")
    return HttpResponse(_encoded(run, state), content_type="application/json; charset=utf-8")


@router.get(
    "/{int:id}/ranking",
    response={200: Ranking, 202: Pending, REFUSALS: Problem},
    operation_id="get_ranking",
    summary="Units in service, riskiest first",
    tags=["Survival"],
    openapi_extra=also_as("text/csv"),
)
def ranking(request: HttpRequest, id: int, query: Query[RankingQuery]) -> Any:
    """The table `at_risk` of a default forecast, served as a type's survival is. CSV holds every unit."""
    user = authorised(request, "analyses.view_run")
    kind = get_object_or_404(ComponentType, pk=id)
    run = current_run(question(kind, query, "forecast", {**rankings.OPTIONS, "months": query.months}), user)
    if not has_answered(run, query.wait):
        return pending(run)
    etags.declare(request, run.pk, run.finished_at, repr(ComponentTypeOut.from_orm(kind)), query.wants_csv(request))
    if query.wants_csv(request):
        return _as_csv(run, rankings.TABLE)
    table = run.tables.get(name=rankings.TABLE)
    rows = storage.shown_rows(table, query.after, query.after + query.top)
    return {
        **_heading(run),
        **{"months": query.months, "verdict": run.verdict, "warnings": run.warnings, "count": table.length},
        "items": [{"rank": rank, **row} for rank, row in enumerate(rows, query.after + 1)],
    }


@lru_cache(maxsize=4)
def _encoded(run: Run, state: object) -> bytes:
    """A large fleet's curve takes seconds to encode, and is the same for as long as the `state` is."""
    return json.dumps(Survival.model_validate(_as_json(run)).model_dump(), cls=NinjaJSONEncoder).encode()


def _heading(run: Run) -> dict[str, Any]:
    return {
        "component_type": run.type,
        "scale": run.scale,
        "as_of": run.as_of,
        "mode": run.mode or None,
        "where": run.where,
        "run": run.pk,
        "software_version": run.software_version,
    }


def _as_json(run: Run) -> dict[str, Any]:
    return {
        **_heading(run),
        **storage.read_result(run),
        "left_out": storage.read_rows(run.tables.get(role=RunTable.Role.LEFT_OUT)),
    }


def _as_csv(run: Run, table: str) -> HttpResponse:
    response = downloads.table_csv(run, table)
    response["Fleetlife-As-Of"] = run.as_of.isoformat() if run.as_of else ""
    response["Fleetlife-Warnings"] = ", ".join(warning["code"] for warning in run.warnings)
    return response
