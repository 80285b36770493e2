"""Screens for installations, failures, repairs, readings and imported files."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from fleet.admin.records.editing import RecordAdmin
from fleet.lifetimes.lookups import meter_names
from fleet.records.models import Event, Failure, FailureMode, Installation, MeterReading, RecordsMark, Repair


class EventAdmin(RecordAdmin):
    ordering = ("-time", "-pk")
    readonly_fields: tuple[str, ...] = ("origin",)
    # What the timelines' links filter by.
    lookups = ("component", "asset", "installation__component", "installation__asset")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).select_related(*self.list_select_related)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        return lookup in self.lookups or super().lookup_allowed(lookup, value, request)

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.related_model is not FailureMode:
            return super().formfield_for_foreignkey(db_field, request, **kwargs)
        modes = FailureMode.objects.select_related("type").order_by("type__name", "name")
        field = super().formfield_for_foreignkey(db_field, request, queryset=modes, **kwargs)
        field.label_from_instance = lambda mode: f"{mode.type}: {mode.name}"
        return field

    @admin.display(description="Imported from")
    def origin(self, event: Event) -> str:
        return f"{event.source}, line {event.line}" if event.source else "-"


@admin.register(Installation)
class InstallationAdmin(EventAdmin):
    list_display = ("component", "asset", "position", "installed", "removed_at", "removal_reason")
    list_filter = ("component__type", "removal_reason")
    list_select_related = ("component", "asset")
    search_fields = ("component__serial", "asset__tag", "position", "reference", "removal_reference")
    autocomplete_fields = ("component", "asset")
    readonly_fields = ("origin", "removal_origin")
    fieldsets = (
        (
            None,
            {"fields": ("component", "asset", "position", "time", "time_known", "cost", "reference", "note", "origin")},
        ),
        (
            "Removal",
            {
                "description": "A removal for failure is a failure: there is no need to enter that separately.",
                "fields": (
                    "removed_at",
                    *(
                        f"removal_{name}"
                        for name in ("reason", "mode", "last_good", "cost", "reference", "note", "origin")
                    ),
                ),
            },
        ),
    )

    @admin.display(ordering="time")
    def installed(self, installation: Installation) -> Any:
        return installation.time if installation.time_known else "Unknown"

    @admin.display(description="Imported from")
    def removal_origin(self, installation: Installation) -> str:
        return (
            f"{installation.removal_source}, line {installation.removal_line}" if installation.removal_source else "-"
        )


@admin.register(Failure)
class FailureAdmin(EventAdmin):
    list_display = ("time", "installation", "mode", "severity", "reference")
    list_filter = ("installation__component__type", "severity")
    list_select_related = ("installation__component", "installation__asset", "mode")
    list_before_template = "fleet/failures_hint.html"
    search_fields = ("installation__component__serial", "installation__asset__tag", "reference")
    autocomplete_fields = ("installation",)
    fields = (
        "installation",
        "time",
        "mode",
        "last_good",
        "severity",
        "detection",
        "cost",
        "reference",
        "note",
        "origin",
    )


@admin.register(Repair)
class RepairAdmin(EventAdmin):
    list_display = ("time", "component", "effect", "reference")
    list_filter = ("component__type", "effect")
    list_select_related = ("component",)
    search_fields = ("component__serial", "reference")
    autocomplete_fields = ("component", "failure")
    fields = ("component", "time", "effect", "failure", "cost", "reference", "note", "origin")


class MeterFilter(admin.AllValuesFieldListFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.lookup_choices = meter_names()  # type: ignore[assignment]


@admin.register(MeterReading)
class MeterReadingAdmin(EventAdmin):
    list_display = ("time", "asset", "meter", "value", "reset")
    list_filter = (("meter", MeterFilter),)
    list_select_related = ("asset",)
    search_fields = ("asset__tag",)
    autocomplete_fields = ("asset",)
    fields = ("asset", "meter", "time", "value", "reset", "reference", "note", "origin")


@admin.register(RecordsMark)
class RecordsMarkAdmin(EventAdmin):
    list_display = ("time", "asset", "kind")
    list_select_related = ("asset",)
    search_fields = ("asset__tag",)
    autocomplete_fields = ("asset",)
    fields = ("asset", "kind", "time", "reference", "note", "origin")
