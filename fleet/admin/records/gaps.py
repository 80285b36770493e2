"""Gaps in the records."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from analytics.wording import counted
from fleet.admin.records.editing import RecordAdmin, RecordForm
from fleet.cases.alerts.raising import answer_by_gaps
from fleet.lifetimes.hidden_failures import failures_within
from fleet.records.models import Gap


class GapForm(RecordForm):
    def doubts(self) -> list[str]:
        gap = self.instance
        if set(self.changed_data) <= {"note", "change_reason"}:
            return []
        days = counted((gap.last_day - gap.first_day).days + 1, "day")
        said = [
            f"this sets aside {days} for {gap.type or 'every type'} at {gap.site or 'every site'}. Units go on ageing, "
            "but no result will count that time as service. Voiding the gap undoes this"
        ]
        if failures := failures_within(gap):
            said.append(
                f"on record in those days: {counted(failures, 'failure')}. Each stays in its unit's history. Rates, "
                "costs and forecasts will leave them out, since a few failures among many missing ones would mislead"
            )
        return said


@admin.register(Gap)
class GapAdmin(RecordAdmin):
    form = GapForm
    list_display = ("first_day", "last_day", "of_type", "at_site", "note")
    list_select_related = ("type", "site")
    list_before_template = "fleet/gaps_hint.html"
    ordering = ("-first_day",)
    fields = ("type", "site", "first_day", "last_day", "note")

    @admin.display(description="component type", ordering="type__name")
    def of_type(self, gap: Gap) -> str:
        return str(gap.type or "Every type")

    @admin.display(description="site", ordering="site__name")
    def at_site(self, gap: Gap) -> str:
        return str(gap.site or "Every site")

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        answer_by_gaps(request.user)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        super().delete_model(request, obj)
        answer_by_gaps(request.user)
