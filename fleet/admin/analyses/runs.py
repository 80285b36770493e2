"""The result page, its tables in full, and its downloads."""

import json
from functools import partial
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern
from django.utils.decorators import method_decorator
from django.utils.text import capfirst
from django.views.decorators.http import require_POST, require_safe

from analytics.code_words import code_words, in_words
from analytics.display import cell_text
from analytics.registry import METHODS
from fleet.admin.addresses import address, row_link
from fleet.admin.pages import PagesAdmin
from fleet.admin.reports.exports import holds_lifetimes, lifetimes_page
from fleet.analyses import downloads, rankings, remarks, runs, storage
from fleet.analyses.figures import as_text
from fleet.analyses.models import Analysis, Run, RunTable
from fleet.jobs import working

_ROWS_A_PAGE = 100
_WHOLE_UP_TO = 60
_PREVIEW = 10
# The table is wider than a screen.
_FIRST_IN_A_RANKING = ("unit", "asset", "position", "count", "chance", "expected", "cost", "reason")


@admin.register(Run)
class RunAdmin(PagesAdmin):
    list_display = ("__str__", "type", "asset", "status", "is_stale", "origin", "queued_at")
    list_filter = ("status", "type", "origin")
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        return Run.objects.with_staleness().select_related("type", "asset", "analysis", "requested_by")

    @admin.display(description="Stale")
    def is_stale(self, run: Any) -> str:
        return "Stale" if run.stale else ""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_add_permission

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        return [str(run) for run in objs], {}, set(), []

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/run/", self.run_again, "run"),
            self.route("<int:pk>/cancel/", self.cancel, "cancel"),
            self.route("<int:pk>/lifetimes/", partial(lifetimes_page, self), "lifetimes"),
            self.route("<int:pk>/result.json", self.result_json, "json"),
            self.route("<int:pk>/plan.xlsx", self.plan_workbook, "plan"),
            self.route("<int:pk>/tables/<slug:name>.csv", self.table_csv, "csv"),
            self.route("<int:pk>/tables/<slug:name>/", self.table_page, "table"),
            self.route("<int:pk>/charts/<slug:name>.svg", partial(self.chart_file, "svg"), "svg"),
            self.route("<int:pk>/charts/<slug:name>.png", partial(self.chart_file, "png"), "png"),
            *super().get_urls(),
        ]

    @method_decorator(require_safe)
    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        run = self.viewable(request, object_id)
        tables = [
            _shown(table, storage.read_rows(table, 0, _rows_previewed(table)))
            for table in sorted(run.tables.all(), key=lambda table: table.role != RunTable.Role.RESULT)
        ]
        siblings = Run.objects.filter(analysis=run.analysis).order_by("-pk")[:10] if run.analysis else []
        analysis = runs.analysis_asking(run)
        return self.page(
            request,
            "run",
            run.title,
            analysis=analysis,
            may_ask=_may_ask(request, analysis),
            original=run,
            run=run,
            warnings=remarks.warnings_among(run.warnings),
            notes=list(filter(remarks.is_note, run.warnings)),
            figures=[(each["label"], in_words("summary", each["name"], each["value"])) for each in run.summary],
            charts=run.charts.only("run", "name", "title"),
            tables=tables,
            has_lifetimes=any(holds_lifetimes(run, shown["table"]) for shown in tables),
            options=_options(run),
            siblings=list(siblings),
        )

    @method_decorator(require_POST)
    def run_again(self, request: Any, pk: int) -> HttpResponse:
        run = self.viewable(request, pk)
        if not _may_ask(request, runs.analysis_asking(run)):
            raise PermissionDenied
        return redirect(address(runs.start_again(run, request.user)))

    @method_decorator(require_POST)
    def cancel(self, request: HttpRequest, pk: int) -> HttpResponse:
        run = self.viewable(request, pk)
        if not request.user.has_perm("analyses.add_run"):
            raise PermissionDenied
        working.cancel(run, request.user)
        return redirect(address(run))

    def table_page(self, request: HttpRequest, pk: int, name: str) -> HttpResponse:
        run = self.viewable(request, pk)
        table = get_object_or_404(run.tables, name=name)
        page = Paginator(range(table.length), _ROWS_A_PAGE).get_page(request.GET.get("page"))
        order, span = request.GET.get("sort", ""), ((page.number - 1) * _ROWS_A_PAGE, page.number * _ROWS_A_PAGE)
        if order.removeprefix("-") in (column["name"] for column in storage.shown_columns(table)):
            rows = storage.sorted_rows(table, order.removeprefix("-"), order.startswith("-"), *span)
        else:
            rows, order = storage.read_rows(table, *span), ""
        numbers = page.paginator.get_elided_page_range(page.number)
        context = {"shown": _shown(table, rows, order), "page": page, "numbers": numbers, "sortable": True}
        return self.page(request, "run_table", f"{table.title}: {run.scope}", original=run, run=run, **context)

    def table_csv(self, request: HttpRequest, pk: int, name: str) -> HttpResponse:
        return downloads.table_csv(self.viewable(request, pk), name, for_people=True)

    def chart_file(self, kind: str, request: HttpRequest, pk: int, name: str) -> HttpResponse:
        return downloads.chart_file(self.viewable(request, pk), name, kind, for_people=True)

    def plan_workbook(self, request: HttpRequest, pk: int) -> HttpResponse:
        return downloads.plan_workbook(self.viewable(request, pk), for_people=True)

    def result_json(self, request: HttpRequest, pk: int) -> HttpResponse:
        text = json.dumps(storage.read_result(self.viewable(request, pk)), ensure_ascii=False)
        return downloads.download(text.encode(), "application/json", f"run-{pk}.json")


def _may_ask(request: HttpRequest, analysis: Analysis | None) -> bool:
    return request.user.has_perm("analyses.change_analysis" if analysis else "analyses.add_analysis")


def _options(run: Run) -> list[tuple[str, str]]:
    known = METHODS[run.method].options if run.method in METHODS else {}
    names = [name for name in dict.fromkeys([*known, *run.options]) if as_text(run.options.get(name))]
    texts = {
        name: cell_text(value) if isinstance(value, bool) else as_text(value) for name, value in run.options.items()
    }
    texts |= {name: code_words(texts[name]) for name in names if name in known and known[name].kind == "choice"}
    return [(known[name].label if name in known else name, texts[name]) for name in names]


def _rows_previewed(table: RunTable) -> int:
    return _WHOLE_UP_TO if table.role == "result" and table.length <= _WHOLE_UP_TO else _PREVIEW


def _heading(column: dict[str, str], numeric: bool, order: str, *, is_data: bool) -> dict[str, Any]:
    """A first click puts the greatest number on top, or text in order; a second click turns that round."""
    name = column["name"]
    state = {name: "ascending", f"-{name}": "descending"}.get(order, "")
    descends = state == "ascending" if state else numeric
    # The data's columns are headed by their own names.
    label = capfirst(column["label"].replace(name, name.replace("_", " "))) if is_data else column["label"]
    return {"label": label, "numeric": numeric, "state": state, "order": "-" * descends + name}


def _in_words(table: RunTable, column: str, value: Any) -> Any:
    """The data has columns of the user's own, whatever their names."""
    if table.role == RunTable.Role.RESULT:
        return in_words(table.name, column, value)
    is_code = (table.role, column) in ((RunTable.Role.DATA, "outcome"), (RunTable.Role.LEFT_OUT, "reason"))
    return code_words(value) if is_code and isinstance(value, str) else value


def _shown(table: RunTable, rows: list[dict[str, Any]], order: str = "") -> dict[str, Any]:
    columns = storage.shown_columns(table)
    if table.name == rankings.TABLE:
        columns.sort(key=lambda column: (*_FIRST_IN_A_RANKING, column["name"]).index(column["name"]))
    is_data = table.role != RunTable.Role.RESULT
    numeric = {column["name"] for column in columns if any(type(row[column["name"]]) in (int, float) for row in rows)}
    return {
        "table": table,
        "headings": [_heading(column, column["name"] in numeric, order, is_data=is_data) for column in columns],
        "rows": [
            [
                {
                    "text": cell_text(_in_words(table, name, row[name])),
                    "numeric": name in numeric,
                    "link": row_link(row, name),
                }
                for name in (column["name"] for column in columns)
            ]
            for row in rows
        ],
    }
