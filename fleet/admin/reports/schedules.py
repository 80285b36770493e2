"""Screens for the schedules of reports."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST
from unfold import widgets

from analytics.wording import counted
from fleet.admin.addresses import address
from fleet.admin.forms import LinesField, choice_field
from fleet.admin.number_fields import WholeNumberField
from fleet.admin.pages import PagesAdmin
from fleet.jobs import queue
from fleet.mail import sending
from fleet.records.models import ComponentType, Site
from fleet.reports import addressing, scheduling
from fleet.reports.models import Frequency, Report, Schedule
from fleet.reports.periods import Period, moment_text
from fleet.reports.scope import scope_text

_RECENT = 12
_A_DAY = "Give a day from 1 to 31."


def _ticks(label: str, help_text: str) -> forms.Field:
    widget = forms.CheckboxSelectMultiple(attrs={"class": "fl-ticks"})
    return forms.TypedMultipleChoiceField(label=label, help_text=help_text, coerce=int, required=False, widget=widget)


class ScheduleForm(forms.ModelForm):
    type_ids = _ticks("Component types", "Tick none for all, also those that are added later.")
    site_ids = _ticks("Sites", "Tick none for the whole fleet. Otherwise only these sites' records are analysed.")
    recipients = LinesField(
        widget=widgets.UnfoldAdminTextareaWidget(attrs={"rows": 4}),
        required=False,
        help_text="E-mail addresses, one a line. With none, reports are only archived.",
    )
    day = WholeNumberField(
        label="Day of the month",
        initial=1,
        min_value=1,
        max_value=31,
        error_messages=dict.fromkeys(("required", "invalid", "min_value", "max_value"), _A_DAY),
        help_text="A later day leaves time to complete the records. In a month that has no such day, it is the last.",
    )
    time = forms.TimeField(widget=widgets.UnfoldAdminTextInputWidget(attrs={"type": "time"}))
    time_zone = choice_field([], help_text="Of the time above, and of the midnights at which periods begin and end.")

    class Meta:
        help_texts = {
            "name": "The report's title, and the subject of its mail.",
            "frequency": "Each report is on the calendar day, week (Monday to Sunday) or month that has just ended.",
            "paused": "Periods that fall due during a pause get no report.",
        }

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        fields: Any = self.fields
        for name, model in (("type_ids", ComponentType), ("site_ids", Site)):
            known = dict(model.objects.order_by("name").values_list("pk", "name"))
            # Still ticked, so that saving the form does not widen the scope unnoticed.
            gone = [(pk, "(deleted)") for pk in getattr(self.instance, name) if pk not in known]
            fields[name].choices = [*known.items(), *gone]
        fields["time_zone"].choices = [(zone, zone) for zone in addressing.time_zones()]
        self.initial.update(time=f"{self.instance.time:%H:%M}", time_zone=self.instance.time_zone)

    def clean_recipients(self) -> list[str]:
        return addressing.recipients(self.cleaned_data["recipients"])


@admin.register(Schedule)
class ScheduleAdmin(PagesAdmin):
    form = ScheduleForm
    list_display = ("name", "when", "next_report", "mail")
    ordering = ("name",)
    search_fields = ("name",)
    fieldsets = (
        (None, {"fields": ("name", "type_ids", "site_ids", "recipients")}),
        ("When", {"fields": ("frequency", "weekday", "day", "time", "time_zone", "paused")}),
    )
    conditional_fields = {"weekday": "frequency == 'week'", "day": "frequency == 'month'"}

    def when(self, schedule: Schedule) -> str:
        days = {
            Frequency.DAILY: "Every day",
            Frequency.WEEKLY: f"Every {schedule.get_weekday_display()}",
            Frequency.MONTHLY: f"Day {schedule.day} of every month",
        }
        return f"{days[Frequency(schedule.frequency)]} at {schedule.time:%H:%M}, {schedule.time_zone}"

    def next_report(self, schedule: Schedule) -> str:
        if schedule.paused:
            return "Paused"
        period = scheduling.next_period(schedule, timezone.now())
        if scheduling.regular_report(schedule, period):
            period = period.next
        return f"{moment_text(scheduling.due(schedule, period), schedule.time_zone)}, on {period}"

    @admin.display(description="Recipients")
    def mail(self, schedule: Schedule) -> str:
        return counted(len(schedule.recipients), "address", "addresses")

    def row_address(self, record: Any) -> str:
        return address(record, "overview")

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/", self.overview, "overview"),
            self.route("<int:pk>/run/", self.run_now, "run"),
            *super().get_urls(),
        ]

    def save_model(self, request: HttpRequest, obj: Schedule, form: Any, change: bool) -> None:
        # A new time, day or zone leaves the place in the calendar alone, so that no period is lost or repeated.
        if not change or {"frequency", "paused"} & set(form.changed_data):
            obj.next_period = scheduling.first_due_after(obj, timezone.now()).first_day
        obj.save()

    def response_post_save_add(self, request: HttpRequest, obj: Schedule) -> Any:
        return redirect(self.row_address(obj))

    response_post_save_change = response_post_save_add

    def overview(self, request: HttpRequest, pk: int) -> HttpResponse:
        schedule, now = self.viewable(request, pk), timezone.now()
        period = Period.last_ended(schedule.frequency, now, schedule.time_zone)
        made = scheduling.regular_report(schedule, period)
        reports = schedule.reports.exclude(kind=Report.Kind.PREVIEW).defer("content").prefetch_related("deliveries")
        return self.page(
            request,
            "schedule",
            str(schedule),
            original=schedule,
            scope=scope_text(schedule),
            when=self.when(schedule),
            next_report=self.next_report(schedule),
            late=scheduling.is_late(schedule, now),
            period=period,
            made=made if made and made.status == Report.Status.DONE else None,
            mail_folder=sending.folder(),
            reports=reports.order_by("-first_day", "-pk")[:_RECENT],
        )

    @method_decorator(require_POST)
    def run_now(self, request: Any, pk: int) -> HttpResponse:
        schedule, kind = self.viewable(request, pk), request.POST.get("kind")
        if not request.user.has_perm("reports.add_report"):
            raise PermissionDenied
        period = Period.last_ended(schedule.frequency, timezone.now(), schedule.time_zone)
        kind = Report.Kind(kind) if kind in Report.Kind.values else Report.Kind.REGULAR
        report = scheduling.ask_for(schedule, period, kind, request.user)
        queue.send_on_commit(report)
        return redirect(address(report))
