"""Screens for installations, failures, repairs, readings and imported files."""

import re
from datetime import datetime
from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import unquote
from django.core.exceptions import PermissionDenied
from django.db import models
from django.db.models import Prefetch, Q, QuerySet, prefetch_related_objects
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, reverse
from django.utils import dateformat, timezone
from django.utils.html import format_html_join

from fleet.admin.addresses import address
from fleet.admin.cases.opening import OpensCases
from fleet.admin.records.editing import RecordAdmin
from fleet.admin.records.event_form import EventForm, MomentField, OutageForm, clock_text, is_placed, modes_of, sketch
from fleet.lifetimes.lookups import meter_names, with_tag_spelt_like
from fleet.photos.in_admin import photos
from fleet.recording import writing
from fleet.recording.screens.zones import zone_of_event
from fleet.records.carried import Carried
from fleet.records.models import Asset, Event, Failure, Installation, MeterReading, RecordsMark, Repair


def _rendered(response: HttpResponse) -> HttpResponse:
    """Now, while the site's zone is the current one."""
    return response.render() if isinstance(response, TemplateResponse) else response


def _local(event: Event, moment: datetime) -> str:
    return f"{moment.astimezone(zone_of_event(event, moment)):%Y-%m-%d %H:%M %Z}"


class EventAdmin(RecordAdmin):
    form = EventForm
    formfield_overrides = {**RecordAdmin.formfield_overrides, models.DateTimeField: {"form_class": MomentField}}
    ordering = ("-time", "-pk")
    readonly_fields: tuple[Any, ...] = ("origin",)
    # What the timelines' links filter by.
    lookups = ("component", "asset", "parent", "installation__component", "installation__asset")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).select_related(*self.list_select_related)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        return lookup in self.lookups or super().lookup_allowed(lookup, value, request)

    def get_urls(self) -> list[URLPattern]:
        return [self.route("about/", self.about, "about"), *super().get_urls()]

    def about(self, request: HttpRequest) -> JsonResponse:
        """What follows from the part and the place that are chosen in a form, for its script."""
        if not (self.has_add_permission(request) or self.has_view_or_change_permission(request)):
            raise PermissionDenied
        event = sketch(self.model, request.GET)
        modes = modes_of(event)
        about: dict[str, Any] = {"modes": None if modes is None else list(modes.values_list("pk", "name"))}
        if is_placed(event):
            zone = zone_of_event(event)
            about |= {"clock": clock_text(zone), "offset": dateformat.format(datetime.now(zone), "Z")}
        return JsonResponse(about)

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        about = reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_about")
        with self._on_its_clock(request, object_id):
            return _rendered(
                super().changeform_view(request, object_id, form_url, {**(extra_context or {}), "about": about})
            )

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        with self._on_its_clock(request, object_id):
            return _rendered(super().delete_view(request, object_id, extra_context))

    def _on_its_clock(self, request: HttpRequest, object_id: str | None) -> timezone.override:
        """That of the stored event's site, or else of the site that the form chooses."""
        event = (
            self.get_object(request, unquote(object_id))
            if object_id
            else sketch(self.model, request.POST or request.GET)
        )
        return timezone.override(zone_of_event(event) if event and is_placed(event) else None)

    @admin.display(description="Time", ordering="time")
    def when(self, event: Event) -> str:
        return _local(event, event.time)

    @admin.display(description="Imported from")
    def origin(self, event: Event) -> str:
        return f"{event.source}, line {event.line}" if event.source else "-"


class CarrierFilter(admin.SimpleListFilter):
    """An asset's records, with those of the children that it carried then. It shows only once a link has set it."""

    title = "asset"
    parameter_name: str = "asset"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        self.of_children, chosen = model_admin.of_children, self.value() or ""
        self.asset = Asset.objects.filter(pk=chosen).first() if re.fullmatch("[0-9]{1,18}", chosen) else None
        return [(chosen, str(self.asset or "Not on record"))] if chosen else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.asset is None:
            return queryset.none()
        return queryset.filter(Q(**{self.parameter_name: self.asset}) | Q(pk__in=self.of_children(Carried(self.asset))))


class FailureCarrierFilter(CarrierFilter):
    parameter_name = "installation__asset"


class CarriedEventAdmin(OpensCases, EventAdmin):
    """A search for an asset's whole tag also finds the records of children, from the times when it carried them."""

    def of_children(self, carried: Carried) -> list[int]:
        raise NotImplementedError

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Any], search_term: str) -> Any:
        found, has_duplicates = super().get_search_results(request, queryset, search_term)
        assets = with_tag_spelt_like(term) if (term := search_term.strip()) and "\0" not in term else ()
        if children := [pk for asset in assets for pk in self.of_children(Carried(asset))]:
            return queryset.filter(Q(pk__in=found.values("pk")) | Q(pk__in=children)), False
        return found, has_duplicates


@admin.register(Installation)
class InstallationAdmin(CarriedEventAdmin):
    list_display = ("component", "fitted_to", "position", "installed", "removed", "removal_reason")
    list_filter = (CarrierFilter, "component__type", "removal_reason")
    list_select_related = ("component", "asset__site", "parent")
    search_fields = ("component__serial", "asset__tag", "parent__serial", "position", "reference", "removal_reference")
    autocomplete_fields = ("component", "asset", "parent")
    readonly_fields = ("origin", "removal_origin", photos)
    fieldsets = (
        (
            None,
            {
                "fields": (
                    "component",
                    "asset",
                    "parent",
                    "position",
                    "time",
                    "time_known",
                    "cost",
                    "reference",
                    "note",
                    "origin",
                )
            },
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
                    photos,
                ),
            },
        ),
    )

    def of_children(self, carried: Carried) -> list[int]:
        ever = Installation.objects.filter(parent__in=list(carried.spans))
        return [each.pk for each in ever if any(carried.stretches(each))]

    @admin.display(ordering="asset")
    def fitted_to(self, installation: Installation) -> str:
        return str(installation.carrier)

    @admin.display(ordering="time")
    def installed(self, installation: Installation) -> str:
        return self.when(installation) if installation.time_known else "Unknown"

    @admin.display(ordering="removed_at")
    def removed(self, installation: Installation) -> str | None:
        return _local(installation, installation.removed_at) if installation.removed_at else None

    @admin.display(description="Imported from")
    def removal_origin(self, installation: Installation) -> str:
        return (
            f"{installation.removal_source}, line {installation.removal_line}" if installation.removal_source else "-"
        )


@admin.register(Failure)
class FailureAdmin(CarriedEventAdmin):
    list_display = ("when", "installation", "mode", "severity", "reference")
    list_filter = (FailureCarrierFilter, "installation__component__type", "severity")
    list_select_related = ("installation__component", "installation__asset__site", "installation__parent", "mode")
    list_before_template = "fleet/failures_hint.html"
    search_fields = (
        "installation__component__serial",
        "installation__asset__tag",
        "installation__parent__serial",
        "reference",
    )
    autocomplete_fields = ("installation",)
    readonly_fields = ("own_repairs", "origin", photos)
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
        photos,
    )

    def _takes_an_end(self, request: HttpRequest, failure: Failure | None) -> bool:
        return failure is None and request.user.has_perm("records.add_repair")

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        form = OutageForm if self._takes_an_end(request, obj) else EventForm
        return super().get_form(request, obj, change, **options | {"form": form})

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        ending = ["end"] if self._takes_an_end(request, obj) else ["own_repairs"] if obj else []
        return [*self.fields[:2], *ending, *self.fields[2:]]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if end := form.cleaned_data.get("end"):
            writing.save(Repair(component=obj.installation.component, failure=obj, time=end, reference=obj.reference))

    @admin.display(description="Its own repair")
    def own_repairs(self, failure: Failure) -> str:
        links = ((address(each), _local(failure, each.time)) for each in failure.repairs.order_by("time"))
        return format_html_join(", ", '<a class="text-primary-600" href="{}">{}</a>', links) or "-"

    def of_children(self, carried: Carried) -> list[int]:
        return list(carried.of_children("failure"))


@admin.register(Repair)
class RepairAdmin(EventAdmin):
    list_display = ("when", "component", "effect", "reference")
    list_filter = ("component__type", "effect")
    list_select_related = ("component",)
    search_fields = ("component__serial", "reference")
    autocomplete_fields = ("component", "failure")
    readonly_fields = ("origin", photos)
    fields = ("component", "time", "effect", "failure", "cost", "reference", "note", "origin", photos)

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed = super().get_changelist_instance(request)
        places = Prefetch("component__installations", Installation.objects.select_related("asset__site"))
        prefetch_related_objects(list(listed.result_list), places)
        return listed


class MeterFilter(admin.AllValuesFieldListFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.lookup_choices = meter_names()  # type: ignore[assignment]


@admin.register(MeterReading)
class MeterReadingAdmin(EventAdmin):
    list_display = ("when", "asset", "meter", "value", "reset")
    list_filter = (("meter", MeterFilter),)
    list_select_related = ("asset__site",)
    search_fields = ("asset__tag",)
    autocomplete_fields = ("asset",)
    fields = ("asset", "meter", "time", "value", "reset", "reference", "note", "origin")


@admin.register(RecordsMark)
class RecordsMarkAdmin(EventAdmin):
    list_display = ("when", "asset", "kind")
    list_select_related = ("asset__site",)
    search_fields = ("asset__tag",)
    autocomplete_fields = ("asset",)
    fields = ("asset", "kind", "time", "reference", "note", "origin")
