"""Screens for cases."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils import timezone
from django.utils.html import format_html

from fleet.admin.addresses import address, asked_for
from fleet.admin.cases import opening
from fleet.admin.cases.forms import CaseForm, NoteForm
from fleet.admin.forms import SectionedForm
from fleet.admin.pages import PagesAdmin
from fleet.cases import agenda, casework, downloads, scope
from fleet.cases.checking import check_of
from fleet.cases.history import edits_of
from fleet.cases.models import Alert, Case
from fleet.lifetimes.lookups import are_many
from fleet.lifetimes.selection import SelectionError
from fleet.recording.screens.stale_forms import Comparison
from fleet.records.models import ComponentType, Failure, Installation

_LATEST, _A_PAGE = 10, 100
# Beyond this many installations or failures of a type, finding those in scope would hold up the case's page.
_QUICK_UP_TO = 20_000


def sent(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


@admin.register(Case)
class CaseAdmin(PagesAdmin):
    list_display = ("title", "about", "status", "owner", "works", "overdue", "opened")
    list_filter = ("status", "type", ("owner", admin.RelatedOnlyFieldListFilter))
    list_select_related = ("type", "mode", "owner")
    list_before_template = "fleet/cases_hint.html"
    search_fields = ("title", "description", "root_cause")

    def get_ordering(self, request: HttpRequest) -> Any:
        return agenda.OPEN_FIRST

    def get_queryset(self, request: HttpRequest) -> QuerySet[Case]:
        late = Count("actions", filter=Q(actions__in=agenda.overdue_actions().values("pk")))
        return super().get_queryset(request).annotate(late=late)

    @admin.display(description="Scope")
    def about(self, case: Case) -> str:
        return scope.scope_text(case)

    @admin.display(description="Does the fix work?")
    def works(self, case: Case) -> str:
        return check_of(case).label

    @admin.display(description="Actions overdue", ordering="late")
    def overdue(self, case: Any) -> str:
        return str(case.late or "")

    @admin.display(ordering="opened_on")
    def opened(self, case: Case) -> str:
        return format_html('<span class="whitespace-nowrap">{}</span>', case.opened_on.isoformat())

    def row_address(self, record: Any) -> str:
        return address(record, "overview")

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/", self.overview, "overview"),
            self.route("<int:pk>/failures/", self.failures, "failures"),
            self.route("<int:pk>/files/<int:number>/", self.file, "file"),
            self.route("<int:pk>/files/<int:number>/delete/", partial(self.remove, "attachments"), "file_delete"),
            self.route("<int:pk>/notes/<int:number>/delete/", partial(self.remove, "notes"), "note_delete"),
            *super().get_urls(),
        ]

    def changeable(self, request: HttpRequest, pk: int | str) -> Any:
        if not self.has_change_permission(request):
            raise PermissionDenied
        return self.viewable(request, pk)

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        if (alert := asked_for(request, "alert", Alert)) and alert.case and request.method == "GET":
            self.message_user(request, "That alert is in this case already.")
            return redirect(self.row_address(alert.case))
        if (sketch := opening.sketch(request)) is None:
            asked = {"question": "Which component type is it about?", "otherwise": "Import some records first."}
            types = ComponentType.objects.order_by("name")
            return self.page(request, "case_choice", "New case", name="type", records=types, **asked)
        form = CaseForm(sketch, sent(request))
        if case := form.saved(lambda: casework.open_case(sketch.type, request.user, alert, **form.answers())):
            return redirect(self.row_address(case))
        others = agenda.open_cases().filter(type=sketch.type)
        lead = "Failures in its scope appear in it by themselves, now and later."
        return self.page(request, "case_form", "New case", form=form, lead=lead, others=others, button="Open the case")

    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if request.method != "POST" and not self.has_change_permission(request):
            return redirect(self.row_address(self.viewable(request, object_id)))
        case = self.changeable(request, object_id)
        form = CaseForm(case, sent(request))
        comparison = Comparison(form)
        if form.saved(lambda: casework.change_case(case, request.user, **form.answers())):
            return redirect(self.row_address(case))
        shown = {"form": form, "comparison": comparison, "deletable": self.has_delete_permission(request)}
        return self.page(request, "case_form", str(case), original=case, button="Save", **shown)

    def overview(self, request: Any, pk: int) -> HttpResponse:
        case = (self.changeable if request.method == "POST" else self.viewable)(request, pk)
        form = NoteForm(sent(request), request.FILES or None)
        if form.saved(lambda: form.add_to(case, request.user)):
            return redirect(f"{self.row_address(case)}#notes")
        check = check_of(case)
        of_type = (
            Installation.objects.filter(component__type=case.type),
            Failure.objects.filter(installation__component__type=case.type),
        )
        entries = [
            *case.notes.select_related("added_by"),
            *case.attachments.select_related("added_by").defer("content"),
        ]
        return self.page(
            request,
            "case",
            str(case),
            original=case,
            edit=self.has_change_permission(request) and address(case),
            scope=scope.scope_text(case),
            treated=scope.treated(case),
            followed=scope.followed_names(case),
            check=check,
            earlier_fixes=check.fix and case.actions.filter(effective_on__lt=check.fix.effective_on).exists(),
            chart=check.run and check.run.charts.only("run", "name", "title").first(),
            alerts=case.alerts.all(),
            actions=case.actions.select_related("owner").order_by(*agenda.UNDONE_FIRST),
            failures=None if any(are_many(each, _QUICK_UP_TO) for each in of_type) else _failures(case, _LATEST),
            entries=sorted(entries, key=lambda entry: entry.added_at, reverse=True),
            form=form,
            button="Add",
        )

    def failures(self, request: HttpRequest, pk: int) -> HttpResponse:
        case = self.viewable(request, pk)
        shown = {"failures": _failures(case, _A_PAGE, request.GET.get("page")), "scope": scope.scope_text(case)}
        return self.page(request, "case_failures", f"Failures in scope: {case}", original=case, **shown)

    def file(self, request: HttpRequest, pk: int, number: int) -> HttpResponse:
        return downloads.attachment(self.viewable(request, pk), number)

    def remove(self, entries: str, request: Any, pk: int, number: int) -> HttpResponse:
        case = self.changeable(request, pk)
        if (entry := getattr(case, entries).filter(pk=number).first()) is None:
            self.message_user(request, "That has been deleted already.")
            return redirect(f"{self.row_address(case)}#notes")
        form = SectionedForm(sent(request), {})
        if form.is_valid():
            casework.remove(entry, request.user)
            return redirect(f"{self.row_address(case)}#notes")
        title = f"Delete this {entry._meta.verbose_name}?"
        return self.page(request, "form", title, original=case, lead=str(entry), form=form, button="Delete it")

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        case = self.viewable(request, object_id)
        return self.page(request, "case_history", f"Changes: {case}", original=case, entries=edits_of(case))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # Django would load every file.
        return [f"{case}, with its actions, notes and files" for case in objs], {"cases": len(objs)}, set(), []

    def delete_model(self, request: Any, obj: Case) -> None:
        casework.delete_case(obj, request.user)


def _failures(case: Case, count: int, number: str | None = None) -> dict[str, Any]:
    try:
        found = scope.failures(case)
    except SelectionError as error:
        return {"fault": str(error)}
    page = Paginator(range(len(found)), count).get_page(number)
    rows = found.iloc[max(page.start_index() - 1, 0) : page.end_index()]
    days = found["time"].dt.tz_convert(timezone.get_current_timezone()).dt.date
    return {
        "page": page,
        "rows": scope.as_rows(rows),
        "since_opening": int((days >= case.opened_on).sum()),
    }
