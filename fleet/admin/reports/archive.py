"""The archive of reports, and the page of one."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST, require_safe

from fleet.admin.addresses import address
from fleet.admin.pages import PagesAdmin
from fleet.admin.reports import schedules
from fleet.analyses.models import Run
from fleet.jobs import queue
from fleet.mail import sending
from fleet.reports import downloads, scheduling
from fleet.reports.models import Report

__all__ = ["ReportAdmin", "schedules"]


@admin.register(Report)
class ReportAdmin(PagesAdmin):
    list_display = ("__str__", "kind", "status", "mail", "finished_at")
    list_filter = ("schedule", "status")
    search_fields = ("name",)
    ordering = ("-pk",)

    def get_queryset(self, request: Any) -> QuerySet[Report]:
        reports = Report.objects.defer("content").prefetch_related("deliveries")
        listing = request.resolver_match.url_name.endswith("changelist")
        return reports.exclude(kind=Report.Kind.PREVIEW) if listing else reports

    def mail(self, report: Report) -> str:
        return report.mail_state

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Reports are made from a schedule's page."""
        return False

    has_change_permission = has_add_permission

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        return [f"{report}, with its files" for report in objs], {}, set(), []

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/files/<str:name>", self.file, "file"),
            self.route("<int:pk>/retry/", self.retry, "retry"),
            *super().get_urls(),
        ]

    @method_decorator(require_safe)
    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        report = self.viewable(request, object_id)
        runs = Run.objects.filter(pk__in=report.parts.values("run"))
        return self.page(
            request,
            "report",
            str(report),
            original=report,
            report=report,
            said=report.content,
            # Automatic runs are cleared after a week. The report stays whole, but loses its links to them.
            runs=set(runs.values_list("pk", flat=True)) if request.user.has_perm("analyses.view_run") else set(),
            analyses=runs.aggregate(all=Count("pk"), begun=Count("started_at"), finished=Count("finished_at")),
            stale=runs.with_staleness().filter(Q(stale=True)).exists(),
            mail_folder=sending.folder(),
        )

    def file(self, request: HttpRequest, pk: int, name: str) -> HttpResponse:
        return downloads.report_file(self.viewable(request, pk), name)

    @method_decorator(require_POST)
    def retry(self, request: Any, pk: int) -> HttpResponse:
        """Try again what has failed: the report itself, or its mail."""
        report = self.viewable(request, pk)
        if not request.user.has_perm("reports.add_report"):
            raise PermissionDenied
        scheduling.requeue(Report.objects.filter(pk=pk), attempts=1)
        sending.try_again(report.deliveries.all())
        queue.send_on_commit(report)
        return redirect(address(report))
