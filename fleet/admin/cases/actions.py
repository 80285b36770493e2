"""Screens for the actions of all cases."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from fleet.admin.addresses import address, asked_for
from fleet.admin.cases.cases import sent
from fleet.admin.cases.forms import ActionForm
from fleet.admin.pages import PagesAdmin
from fleet.cases import agenda, casework
from fleet.cases.models import Action, Case
from fleet.recording.screens.stale_forms import Comparison


class StateFilter(admin.SimpleListFilter):
    title = parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("overdue", "Overdue"), ("open", "To do"), ("done", "Done")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() == "overdue":
            return queryset.filter(pk__in=agenda.overdue_actions().values("pk"))
        return queryset.filter(done_on__isnull=self.value() == "open") if self.value() else queryset


@admin.register(Action)
class ActionAdmin(PagesAdmin):
    list_display = ("title", "case", "owner", "due_on", "done_on", "effective_on")
    list_filter = (StateFilter, ("owner", admin.RelatedOnlyFieldListFilter))
    list_select_related = ("case", "owner")
    search_fields = ("title", "case__title")

    def get_ordering(self, request: HttpRequest) -> Any:
        return agenda.UNDONE_FIRST

    def row_address(self, record: Any) -> str:
        return f"{address(record.case, 'overview')}#actions"

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        if (case := asked_for(request, "case", Case)) is None:
            asked = {"question": "To which case does it belong?", "otherwise": "No case is open."}
            return self.page(request, "case_choice", "New action", name="case", records=agenda.open_cases(), **asked)
        form = ActionForm(Action(case=case, owner=case.owner), sent(request))
        if action := form.saved(lambda: casework.add_action(case, request.user, **form.answers())):
            return redirect(self.row_address(action))
        return self.page(request, "case_form", "New action", form=form, lead=f"In the case {case}", button="Add")

    def change_view(self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if request.method == "POST" and not self.has_change_permission(request):
            raise PermissionDenied
        action = self.viewable(request, object_id)
        form = ActionForm(action, sent(request))
        comparison = Comparison(form)
        if not self.has_change_permission(request) or form.saved(
            lambda: casework.change_action(action, request.user, **form.answers())
        ):
            return redirect(self.row_address(action))
        shown = {"form": form, "comparison": comparison, "deletable": self.has_delete_permission(request)}
        lead = f"In the case {action.case}"
        return self.page(request, "case_form", str(action), original=action, lead=lead, button="Save", **shown)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        return redirect(address(self.viewable(request, object_id).case, "history"))

    def delete_model(self, request: Any, obj: Action) -> None:
        request.after_deleting = self.row_address(obj)
        casework.remove(obj, request.user)

    def response_delete(self, request: Any, obj_display: str, obj_id: int) -> HttpResponse:
        return redirect(request.after_deleting)
