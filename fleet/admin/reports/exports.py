"""The warehouse's publications and schedule, and a run's lifetimes for other programs."""

import calendar
from functools import partial
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.views.decorators.http import require_POST

from analytics import AnalysisError
from fleet.admin.forms import SectionedForm, choice_field
from fleet.admin.pages import PagesAdmin
from fleet.analyses import storage
from fleet.analyses.downloads import XLSX, download
from fleet.analyses.models import Run, RunTable
from fleet.exporting.programs import LIFETIME_COLUMNS, PROGRAMS, hand_over
from fleet.recording.screens.stale_forms import Comparison
from fleet.tabular.workbook_writing import workbook_bytes
from fleet.tabular.writing import csv_text
from fleet.warehouse import scheduling
from fleet.warehouse.address import WarehouseError, shown, warehouse_url
from fleet.warehouse.models import Publication, PublishingSchedule

# More would keep a web server's thread busy for many seconds.
MOST_ROWS = 50_000
_LIST = "admin:warehouse_publication_changelist"


@admin.register(Publication)
class PublicationAdmin(PagesAdmin):
    """The permission to add a publication is the permission to publish now."""

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("", self.changelist_view, "changelist"),
            self.route("now/", require_POST(self.publish_now), "now"),
            self.route("schedule/", self.schedule, "schedule"),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            where = {"address": shown(warehouse_url())}
        except WarehouseError as fault:
            where = {"fault": str(fault)}
        publications = Publication.objects.select_related("requested_by").order_by("-pk")
        return self.page(
            request,
            "warehouse",
            "Warehouse",
            page=Paginator(publications, self.list_per_page).get_page(request.GET.get("page")),
            under_way=publications.filter(status__in=["queued", "running"]).last(),
            schedule=scheduling.current_schedule(),
            **where,
        )

    def publish_now(self, request: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        scheduling.request(request.user)
        return redirect(_LIST)

    def schedule(self, request: HttpRequest) -> HttpResponse:
        if not request.user.has_perm("warehouse.change_publishingschedule"):
            raise PermissionDenied
        now = scheduling.current_schedule()
        hours = [(str(hour), f"{hour:02}:00") for hour in range(24)]
        days = [(str(number), name) for number, name in enumerate(calendar.day_name)]
        zone = f"If daily or weekly. The time zone is {settings.TIME_ZONE}."
        fields = {
            "frequency": choice_field(PublishingSchedule.Frequency.choices, label="How often", initial=now.frequency),
            "hour": choice_field(hours, label="At", initial=now.hour, help_text=zone),
            "weekday": choice_field(days, label="On", initial=now.weekday, help_text="If weekly."),
        }
        form = SectionedForm(request.POST if request.method == "POST" else None, {"When": fields})
        comparison = Comparison(form)
        if not form.is_valid():
            lead = "A turn that was missed is made up for, and one that failed is tried again after an hour."
            return self.page(
                request, "form", "Publishing schedule", form=form, comparison=comparison, lead=lead, button="Save"
            )
        chosen = form.cleaned_data
        scheduling.set_schedule(chosen["frequency"], int(chosen["hour"]), int(chosen["weekday"]))
        return redirect(_LIST)


def holds_lifetimes(run: Run, table: RunTable) -> bool:
    return bool(run.type) and set(LIFETIME_COLUMNS) <= {column["name"] for column in table.columns}


def lifetimes_page(runs: PagesAdmin, request: HttpRequest, pk: int) -> HttpResponse:
    """What each program can take of the lifetimes that a run stored; with `?format=`, the file itself."""
    run, wanted = runs.viewable(request, pk), request.GET.get("format")
    page = partial(runs.page, request, "run_lifetimes", "Lifetimes for other programs", original=run, run=run)
    table = run.tables.filter(role=RunTable.Role.DATA).first()
    if not (table and holds_lifetimes(run, table)):
        return page(obstacle="This run holds no lifetimes from the records. A survival curve does.")
    if table.length > MOST_ROWS:
        return page(obstacle=f"More than {MOST_ROWS:,} lifetimes take too long here. Use the command fleetlife export.")
    rows, without_late_entry = storage.read_frame(table), "without_late_entry" in request.GET
    offers: list[dict[str, Any]] = []
    for name, program in PROGRAMS.items():
        try:
            handover = hand_over(rows, program, without_late_entry=without_late_entry)
        except AnalysisError as refusal:
            offers.append({"title": program.title, "refusal": str(refusal)})
            continue
        if wanted == name == "r":
            return download(csv_text(handover.rows).encode(), "text/csv; charset=utf-8", f"run-{pk}-{name}.csv")
        if wanted == name:
            return download(workbook_bytes({run.type.name: handover.rows}), XLSX, f"run-{pk}-{name}.xlsx")
        offers.append({"title": program.title, "name": name, "handover": handover})
    return page(offers=offers, late=(rows["entry"] > 0).any(), without_late_entry=without_late_entry)
