"""Any method: start a run, poll it, and fetch what it made."""

from typing import Annotated, Any, Literal

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from ninja import Field, FilterLookup, Query, Router, Status

from analytics.registry import METHODS, find_method
from analytics.results import plain
from fleet.analyses import downloads, runs, storage
from fleet.analyses.models import Run
from fleet.api import etags, schemas
from fleet.api.authentication import authorised
from fleet.api.paging import NewestFirst, Page
from fleet.api.parameters import Id
from fleet.api.problems import RefusalError
from fleet.api.questions import check_room_in_queue, list_warnings, question, question_about_asset, waiting_headers
from fleet.api.schemas import REFUSALS, MethodOut, Moment, Problem, RunIn, RunOut, RunSummary, also_as
from fleet.jobs import working
from fleet.records.models import Asset, ComponentType

router = Router(tags=["Runs"])


class RunFilters(NewestFirst):
    component_type: Annotated[Id | None, FilterLookup("type")] = None
    asset: Id | None = None
    method: Literal[tuple(METHODS)] | None = None  # type: ignore[valid-type]
    status: schemas.Status | None = None
    origin: Literal[tuple(Run.Origin.values)] | None = None  # type: ignore[valid-type]


class ListedRun(RunSummary):
    origin: str = Field(description="Who or what asked for it.")
    queued_at: Moment
    verdict: str | None


@router.get("/methods", response={200: list[MethodOut], REFUSALS: Problem}, operation_id="list_methods")
def methods(request: HttpRequest) -> Any:
    """Every method, with its options."""
    return [
        {
            "name": method.name,
            "title": method.title,
            "question": method.question,
            "options": [{**vars(option), "default": plain(option.default)} for option in method.options.values()],
        }
        for method in METHODS.values()
    ]


@router.get("/runs", response={200: Page[ListedRun], REFUSALS: Problem}, operation_id="list_runs")
def list_runs(request: HttpRequest, filters: Query[RunFilters]) -> Any:
    """Everybody's runs, newest first, without their results."""
    authorised(request, "analyses.view_run")
    found = filters.fetch(Run.objects.with_staleness().select_related("type").defer("summary", "warnings"), "-pk")
    items = [
        {**_summary(run), "origin": run.origin, "queued_at": run.queued_at, "verdict": run.verdict or None}
        for run in found
    ]
    return filters.page(request, items)


@router.post("/runs", response={202: RunOut, REFUSALS | {413}: Problem}, operation_id="start_run")
def start_run(request: HttpRequest, response: HttpResponse, asked: RunIn) -> Any:
    """Queue a run for the worker. Poll its address until `status` is `done` or `failed`."""
    user = authorised(request, "analyses.add_run")
    if asked.asset is None:
        kind = get_object_or_404(ComponentType, pk=asked.component_type)
        analysis = question(kind, asked, asked.method, asked.options, asked.unit or "")
    else:
        analysis = question_about_asset(get_object_or_404(Asset, pk=asked.asset), asked)
    check_room_in_queue(user)
    lists = [name for name, option in find_method(asked.method).options.items() if option.kind == "numbers"]
    warnings = list_warnings(**{name: asked.options.get(name) for name in lists})
    run = runs.start(analysis, Run.Origin.API, user, warnings=warnings)
    for name, value in waiting_headers().items():
        response[name] = value
    response["Location"] = request.build_absolute_uri(reverse("api:get_run", args=[run.pk]))
    return Status(202, _described(Run.objects.with_staleness().get(pk=run.pk)))


@router.get("/runs/{int:id}", response={200: RunOut, REFUSALS: Problem}, operation_id="get_run")
def get_run(request: HttpRequest, id: int) -> Any:
    """A run's state and, once it is done, its result."""
    run = _run(request, id)
    etags.declare(request, run.queued_at, RunSummary.model_validate(_summary(run)))
    return _described(run)


@router.post("/runs/{int:id}/cancel", response={200: RunOut, REFUSALS | {409}: Problem}, operation_id="cancel_run")
def cancel_run(request: HttpRequest, id: int) -> Any:
    """Stop a run that is queued or running. It then has `failed`, with the code `cancelled`."""
    user = authorised(request, "analyses.add_run")
    if not working.cancel(_run(request, id), user):
        raise RefusalError(409, "already_finished", "The run has finished.")
    return _described(_run(request, id))


@router.get(
    "/runs/{int:id}/tables/{slug:name}.csv",
    response={REFUSALS: Problem},
    operation_id="get_run_table",
    openapi_extra=also_as("text/csv"),
)
def get_table(request: HttpRequest, id: int, name: str) -> HttpResponse:
    """A table of the result; or `data`, the rows that were analysed; or `left_out`."""
    run = _run(request, id)
    etags.declare(request, run.finished_at, get_object_or_404(run.tables, name=name).pk)
    return downloads.table_csv(run, name)


@router.get(
    "/runs/{int:id}/charts/{slug:name}.{slug:format}",
    response={REFUSALS: Problem},
    operation_id="get_run_chart",
    openapi_extra=also_as("image/svg+xml", "image/png"),
)
def get_chart(request: HttpRequest, id: int, name: str, format: Literal["svg", "png"]) -> HttpResponse:
    """One of the charts that the run lists."""
    return downloads.chart_file(_run(request, id), name, format)


@router.get(
    "/runs/{int:id}/plan.xlsx",
    response={REFUSALS: Problem},
    operation_id="get_plan_workbook",
    openapi_extra=also_as(downloads.XLSX),
)
def get_plan_workbook(request: HttpRequest, id: int) -> HttpResponse:
    """A finished run of `plan`, as a workbook to hand on."""
    return downloads.plan_workbook(_run(request, id))


def _run(request: HttpRequest, pk: int) -> Run:
    authorised(request, "analyses.view_run")
    return get_object_or_404(Run.objects.with_staleness(), pk=pk)


def _summary(run: Any) -> dict[str, Any]:
    return {
        **{name: getattr(run, name) for name in ("id", "status", "stale", "method", "scale", "as_of", "where")},
        **{name: getattr(run, name) or None for name in ("mode", "unit", "software_version")},
        "component_type": run.type,
        "asset": run.asset_id,
        "error": {"code": run.error_code, "message": run.error} if run.error else None,
    }


def _described(run: Run) -> dict[str, Any]:
    return {
        **_summary(run),
        "result": storage.read_result(run) if run.status == Run.Status.DONE else None,
        "charts": list(run.charts.values_list("name", flat=True)),
    }
