"""Screens for component types, components, assets, sites and attributes."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST
from unfold.admin import TabularInline
from unfold.widgets import UnfoldAdminSelectWidget

from fleet.admin import number_fields
from fleet.admin.addresses import address
from fleet.admin.records import timeline
from fleet.admin.records.attributes import AttributeForm, DescribedAdmin
from fleet.admin.records.editing import RecordAdmin
from fleet.admin.records.merging import MergingAdmin
from fleet.admin.records.site_start import RecordsStartAdmin
from fleet.admin.site.type_page import latest_runs, type_overview
from fleet.analyses import rankings, runs
from fleet.analyses.models import Analysis, Run
from fleet.records.models import ArrivalAge, Asset, Attribute, Component, ComponentType, FailureMode, Site
from fleet.records.models.fields import NAME_LENGTH


class WithOverview(RecordAdmin):
    """A record whose rows in the list lead to a page about it, rather than to its form."""

    overview_template: str

    def overview_context(self, record: Any) -> dict[str, Any]:
        raise NotImplementedError

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<int:pk>/", self.overview, "overview"), *super().get_urls()]

    def row_address(self, record: Any) -> str:
        return address(record, "overview")

    def overview(self, request: HttpRequest, pk: int) -> HttpResponse:
        record = self.viewable(request, pk)
        edit = address(record) if self.has_change_permission(request, record) else None
        context = self.overview_context(record)
        context["may_merge"] = isinstance(self, MergingAdmin) and self.may_merge(request)
        return self.page(request, self.overview_template, str(record), original=record, edit=edit, **context)


class ModeInline(TabularInline):
    model = FailureMode
    extra = 0


class ArrivalAgeInline(TabularInline):
    model = ArrivalAge
    formfield_overrides = number_fields.OVERRIDES
    extra = 0


@admin.register(ComponentType)
class ComponentTypeAdmin(WithOverview):
    list_display = ("name", "default_scale", "description")
    search_fields = ("name",)
    ordering = ("name",)
    inlines = (ModeInline,)
    formfield_overrides = number_fields.OVERRIDES
    overview_template = "component_type"

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        numbers = obj.attributes.filter(kind=Attribute.Kind.NUMBER).values_list("name", flat=True) if obj else ()
        choices = [("", "None"), *((name, name) for name in sorted(numbers))]
        return super().get_form(
            request, obj, change, widgets={"size": UnfoldAdminSelectWidget(choices=choices)}, **kwargs
        )

    def overview_context(self, record: ComponentType) -> dict[str, Any]:
        return type_overview(record)

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/assess/", self.assess, "assess"),
            self.route("<int:pk>/rank/", self.rank, "rank"),
            *super().get_urls(),
        ]

    @method_decorator(require_POST)
    def rank(self, request: Any, pk: int) -> HttpResponse:
        """Lead to the type's current ranking, which is started if there is none."""
        kind = self.viewable(request, pk)
        if not request.user.has_perm("analyses.add_run"):
            raise PermissionDenied
        return redirect(address(runs.current_run(rankings.question(kind), Run.Origin.PERSON, request.user)))

    @method_decorator(require_POST)
    def assess(self, request: Any, pk: int) -> HttpResponse:
        """Run the assessment with no options. Clicks share one saved analysis, for as long as nobody changes it."""
        kind = self.viewable(request, pk)
        if not request.user.has_perm("analyses.add_analysis"):
            raise PermissionDenied
        name = f"Assessment: {kind}"[:NAME_LENGTH]
        analysis = Analysis(type=kind, method="assess", scale=kind.default_scale, name=name, created_by=request.user)
        saved = Analysis.objects.filter(type=kind, method="assess", name=name).order_by("pk")
        analysis = next((each for each in saved if runs.fingerprint(each) == runs.fingerprint(analysis)), analysis)
        with transaction.atomic():
            analysis.save()
            return redirect(address(runs.start(analysis, Run.Origin.PERSON, request.user)))


@admin.register(Component)
class ComponentAdmin(WithOverview, MergingAdmin, DescribedAdmin):
    list_display = ("serial", "type", "tracked")
    list_filter = ("type",)
    list_select_related = ("type",)
    search_fields = ("serial",)
    ordering = ("serial",)
    fields = ("type", "serial", "tracked")
    inlines = (ArrivalAgeInline,)
    overview_template = "component"

    class Media:
        js = ("fleet/attributes_of_type.js",)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        # Its failure modes and attributes belong to its type.
        return ("type",) if obj else ()

    def overview_context(self, record: Component) -> dict[str, Any]:
        ranking = rankings.latest(record.type)
        return timeline.of_component(record) | {"ranking": ranking, "risk": ranking and ranking.of(record)}


@admin.register(Asset)
class AssetAdmin(WithOverview, MergingAdmin, DescribedAdmin):
    list_display = ("tag", "site", "description")
    list_filter = ("site",)
    list_select_related = ("site",)
    search_fields = ("tag", "description")
    ordering = ("tag",)
    fields = ("tag", "description", "site")
    overview_template = "asset"

    def overview_context(self, record: Asset) -> dict[str, Any]:
        return timeline.of_asset(record) | {"runs": latest_runs(Analysis.objects.filter(asset=record))}


@admin.register(Site)
class SiteAdmin(RecordsStartAdmin, DescribedAdmin):
    list_display = ("name", "time_zone")
    ordering = ("name",)
    fields = ("name", "time_zone")


@admin.register(Attribute)
class AttributeAdmin(RecordAdmin):
    form = AttributeForm
    list_display = ("name", "owner", "type", "kind", "unit")
    list_filter = ("owner", "type")
    list_select_related = ("type",)
    ordering = ("owner", "type", "name")
