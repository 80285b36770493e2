"""The import wizard, the list of imports, and saved mappings. The worker does the reading."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.decorators import method_decorator
from django.utils.html import format_html_join
from django.views.decorators.http import require_safe
from unfold.widgets import UnfoldAdminSelectWidget

from fleet.admin.addresses import address
from fleet.admin.imports.mapping_form import MappingForm
from fleet.admin.imports.meanings import sentences
from fleet.admin.imports.upload_form import UploadForm
from fleet.admin.pages import PagesAdmin
from fleet.analyses.downloads import download
from fleet.importing import wizard
from fleet.importing.models import ImportJob, Mapping
from fleet.importing.options import ImportOptions
from fleet.jobs import queue
from fleet.records.models import Import
from fleet.records.models.fields import NAME_LENGTH
from fleet.tabular.limits import MAX_BYTES

Step = ImportJob.Step


@admin.register(ImportJob)
class ImportJobAdmin(PagesAdmin):
    list_display = ("name", "step", "status", "requested_by", "queued_at")
    list_select_related = ("requested_by",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[ImportJob]:
        return super().get_queryset(request).defer("rejects")

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/columns/", self.columns, "columns"),
            self.route("<int:pk>/rejects.csv", self.rejects, "rejects"),
            *super().get_urls(),
        ]

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        mapping = forms.ModelChoiceField(
            Mapping.objects.order_by("name"), label="Saved mapping", required=False, widget=UnfoldAdminSelectWidget
        )
        form = UploadForm(request, {"mapping": mapping}, most_bytes=MAX_BYTES)
        if not form.is_valid():
            lead = "An event log, a list of installations, a register of assets or a log of meter readings."
            return self.page(request, "form", "Import a file", form=form, lead=lead, button="Upload")
        saved = form.cleaned_data["mapping"]
        options = (saved.options if saved else {}) | form.reading()
        with transaction.atomic():
            (upload := form.upload()).save()
            job = ImportJob.objects.create(
                name=upload.name, upload=upload, options=options, mapping=saved, requested_by=request.user
            )
            queue.send_on_commit(job)
        return redirect(address(job))

    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        job = self.viewable(request, object_id)
        if request.method == "POST":
            self._refuse_viewers(request)
            if job.step in (Step.PREVIEW, Step.IMPORT) and job.upload_id:
                wizard.advance(job, Step.IMPORT, skip_invalid="skip_invalid" in request.POST, requested_by=request.user)
            return redirect(address(job))
        if (job.step, job.status) == (Step.SURVEY, ImportJob.Status.DONE):
            return redirect(address(job, "columns"))
        return self.page(request, "import_job", job.name, original=job, job=job)

    def columns(self, request: Any, pk: int) -> HttpResponse:
        job = self.viewable(request, pk)
        self._refuse_viewers(request)
        if not (job.finished and job.upload_id):
            return redirect(address(job))
        if request.method != "POST":
            # The page's script asks for it again, with the columns chosen so far, to show the questions about words.
            return self._ask(request, MappingForm(job, answers=request.GET if "chosen" in request.GET else None))
        if (form := MappingForm(job, request.POST)).has_new_words:
            return self._ask(
                request, MappingForm(job, answers=request.POST), "Now say, under Words, what each word means."
            )
        if not form.is_valid():
            return self._ask(request, form)
        options, mapping = form.chosen().to_json(), job.mapping
        if name := form.cleaned_data["save_as"][:NAME_LENGTH]:
            mapping, _ = Mapping.objects.update_or_create(name=name, defaults={"options": options})
        elif mapping:
            wizard.keep_words(mapping.pk, form.chosen())
        # Another sheet or encoding gives other columns.
        is_other_table = not job.columns or any(
            options.get(key) != job.options.get(key) for key in ("sheet", "encoding")
        )
        if is_other_table:
            options = {name: value for name, value in options.items() if name not in ("columns", "ignore")}
        wizard.advance(job, Step.SURVEY if is_other_table else Step.PREVIEW, options=options, mapping=mapping)
        return redirect(address(job))

    def _ask(self, request: HttpRequest, form: MappingForm, task: str = "Say what each column is.") -> HttpResponse:
        job, lead = form.job, f"{task} {form.still_needed} No record is stored until you have seen a preview."
        if job.mapping:
            lead += f" What you say of words is kept in the saved mapping “{job.mapping}”."
        if form.lacking and job.columns:
            lead += f" The file lacks columns that the mapping reads: {', '.join(dict.fromkeys(form.lacking))}."
        return self.page(request, "import_columns", job.name, original=job, form=form, lead=lead, button="Preview")

    def rejects(self, request: HttpRequest, pk: int) -> HttpResponse:
        text = self.viewable(request, pk).rejects
        return download(text.encode("utf-8-sig"), "text/csv; charset=utf-8", f"upload-{pk}-rejects.csv")

    def _refuse_viewers(self, request: HttpRequest) -> None:
        if not self.has_change_permission(request):
            raise PermissionDenied


@admin.register(Import)
class ImportAdmin(PagesAdmin):
    """The permission to delete an import is the permission to undo it."""

    list_display = ("__str__", "files", "imported_at", "imported_by", "undone_at")
    list_select_related = ("imported_by",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Import]:
        return super().get_queryset(request).prefetch_related("sources")

    def files(self, batch: Import) -> str:
        return ", ".join(source.name for source in batch.sources.all())

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_add_permission

    @method_decorator(require_safe)
    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        batch = self.viewable(request, object_id)
        return self._page(request, batch)

    def delete_view(self, request: Any, object_id: str, extra_context: Any = None) -> HttpResponse:
        batch = self.viewable(request, object_id)
        if not self.has_delete_permission(request):
            raise PermissionDenied
        if request.method != "POST":
            return self._page(request, batch, confirming=not batch.undone_at)
        return redirect(address(wizard.start_undoing(batch, request.user) or batch))

    def _page(self, request: HttpRequest, batch: Import, *, confirming: bool = False) -> HttpResponse:
        jobs = ImportJob.objects.filter(batch=batch, step=Step.IMPORT).defer("rejects").order_by("pk")
        return self.page(request, "import", str(batch), original=batch, jobs=jobs, confirming=confirming)


@admin.register(Mapping)
class MappingAdmin(PagesAdmin):
    ordering = ("name",)
    fields = ("name", "rules")
    readonly_fields = ("rules",)

    def rules(self, mapping: Mapping) -> str:
        return format_html_join("", "<p>{}</p>", zip(sentences(ImportOptions.from_json(mapping.options))))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False
