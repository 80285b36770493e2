"""Screens for saved analyses. Saving one queues a run; nothing is computed here."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Max, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST

from analytics.registry import METHODS, Method
from fleet.admin.addresses import address, asked_for
from fleet.admin.analyses.analysis_form import form_for
from fleet.admin.analyses.file_fields import column_fields
from fleet.admin.forms import choice_field
from fleet.admin.imports.upload_form import UploadForm
from fleet.admin.pages import PagesAdmin
from fleet.analyses import runs
from fleet.analyses.feeds.system import carriers
from fleet.analyses.models import Analysis, Run
from fleet.analyses.renames import in_todays_names
from fleet.analyses.subjects import is_about_an_asset
from fleet.analyses.uploads import read_upload
from fleet.recording.screens.stale_forms import Comparison
from fleet.records.models import Asset, ComponentType
from fleet.tabular.errors import TableError
from fleet.tabular.limits import MEGABYTE

# The form reads the table in the request, to offer its columns.
_LARGEST_TABLE = 20 * MEGABYTE
_ASSETS_OFFERED = 60


@admin.register(Analysis)
class AnalysisAdmin(PagesAdmin):
    list_display = ("title", "type", "asset", "kind", "state")
    list_filter = ("type",)
    list_select_related = ("type", "asset")
    search_fields = ("name",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Analysis]:
        latest = Run.objects.filter(analysis=OuterRef("pk")).with_staleness().order_by("-pk")
        figures = {f"latest_{name}": Subquery(latest.values(name)[:1]) for name in ("status", "stale")}
        return super().get_queryset(request).annotate(latest_run=Max("runs"), **figures)

    @admin.display(description="Name", ordering="name")
    def title(self, analysis: Analysis) -> str:
        return in_todays_names(analysis).title

    @admin.display(description="Method", ordering="method")
    def kind(self, analysis: Analysis) -> str:
        return analysis.method_title

    @admin.display(description="Latest run")
    def state(self, analysis: Any) -> str:
        return "Stale" if analysis.latest_stale else (analysis.latest_status or "None").capitalize()

    def row_address(self, record: Any) -> str:
        return reverse("admin:analyses_run_change", args=[record.latest_run]) if record.latest_run else address(record)

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/run/", self.run_again, "run"),
            self.route("add/file/", self.add_file, "file"),
            *super().get_urls(),
        ]

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        if run := asked_for(request, "run", Run):
            return self._form(request, runs.as_new_analysis(run, request.user))
        types = list(ComponentType.objects.order_by("name"))
        chosen = next((each for each in types if str(each.pk) == request.GET.get("type")), None)
        if is_about_an_asset(request.GET.get("method", "")):
            return self._add_for_asset(request, METHODS[request.GET["method"]], chosen)
        if chosen is None or request.GET.get("method") not in METHODS:
            return self.page(
                request, "choose_method", "New analysis", types=types, chosen=chosen, methods=METHODS.values()
            )
        return self._form(request, Analysis(type=chosen, method=request.GET["method"], created_by=request.user))

    def _add_for_asset(self, request: Any, method: Method, chosen: ComponentType | None) -> HttpResponse:
        if asset := asked_for(request, "asset", Asset):
            return self._form(request, Analysis(asset=asset, method=method.name, created_by=request.user))
        assets = list((carriers(chosen) if chosen else Asset.objects.order_by("tag"))[: _ASSETS_OFFERED + 1])
        shown = {"assets": assets[:_ASSETS_OFFERED], "more": len(assets) > _ASSETS_OFFERED}
        return self.page(request, "choose_asset", "New analysis", chosen=chosen, method=method, **shown)

    def add_file(self, request: Any) -> HttpResponse:
        """Take a plain table of lives or repairs, and go on to the method's options."""
        if not self.has_add_permission(request):
            raise PermissionDenied
        methods = [(method.name, f"{method.title}: {method.question}") for method in METHODS.values()]
        columns = column_fields({})
        form = UploadForm(
            request, {"method": choice_field(methods, label="Method"), **columns}, most_bytes=_LARGEST_TABLE
        )
        if form.is_valid():
            upload, method = form.upload(), METHODS[form.cleaned_data["method"]]
            reading = form.reading() | {name: form.cleaned_data[name] for name in columns if form.cleaned_data[name]}
            try:
                read_upload(upload, method, reading, {})
            except TableError as error:
                form.add_error("file", [*str(error).splitlines(), "Then choose the file again."])
            else:
                upload.save()
                analysis = Analysis(upload=upload, reading=reading, method=method.name, created_by=request.user)
                analysis.name = analysis.automatic_name
                analysis.save()
                return redirect(address(analysis))
        lead = "A table of ages with their status, or of units' repairs. It is analysed as it is, and adds no records."
        return self.page(request, "form", "Analyse a file", form=form, lead=lead, button="Continue")

    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        analysis = self.viewable(request, object_id)
        if self.has_change_permission(request, analysis):
            return self._form(request, in_todays_names(analysis))
        if request.method == "POST":
            raise PermissionDenied
        if not analysis.latest_run:
            return self.page(request, "not_run", in_todays_names(analysis).title, original=analysis)
        return redirect(self.row_address(analysis))

    def _form(self, request: Any, analysis: Analysis) -> HttpResponse:
        form = form_for(analysis, request.POST if request.method == "POST" else None)
        comparison = Comparison(form) if analysis.pk else None
        if form.is_valid():
            with transaction.atomic():
                return redirect(address(runs.start(form.save(), Run.Origin.PERSON, request.user)))
        title = f"{form.method.title}: {analysis.subject}"
        original = analysis if analysis.pk else None
        shown = {"form": form, "comparison": comparison, "lead": form.method.question, "original": original}
        return self.page(request, "analysis_form", title, button="Save and run", **shown)

    @method_decorator(require_POST)
    def run_again(self, request: Any, pk: int) -> HttpResponse:
        analysis = self.viewable(request, pk)
        if not self.has_change_permission(request, analysis):
            raise PermissionDenied
        return redirect(address(runs.start(analysis, Run.Origin.PERSON, request.user)))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # Django would list, and so load, every stored block of every run.
        return [f"{analysis}, with all its runs" for analysis in objs], {}, set(), []
