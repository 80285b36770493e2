"""Sites, assets and components."""

from collections import defaultdict
from typing import Annotated, Any

from django.db.models import Exists, OuterRef, Q
from ninja import Field, FilterLookup, Router
from pydantic import BaseModel

from fleet.api.paging import Listing
from fleet.api.parameters import Id, Text
from fleet.api.records.routes import Rows, add_routes, at
from fleet.lifetimes.carriers import children_on
from fleet.records.models import ArrivalAge, Asset, Component, Installation, Site

router = Router(tags=["Records"])


class SiteOut(BaseModel):
    """A place where assets work."""

    id: int
    name: str
    time_zone: str = Field(description="Empty for the time zone of the whole system.")
    attributes: dict[str, Any]


class SiteFilters(Listing):
    name: Annotated[Text | None, FilterLookup("__iexact")] = None


class AssetOut(BaseModel):
    """A machine, vehicle or plant that carries components."""

    id: int
    tag: str
    description: str
    site: int | None
    attributes: dict[str, Any]


class AssetFilters(Listing):
    tag: Annotated[Text | None, FilterLookup("__iexact")] = None
    site: Id | None = None


class ComponentOut(BaseModel):
    """A part. Its installations say where it is and has been."""

    id: int
    component_type: int = at("type")
    serial: str
    tracked: bool = Field(description="False if the serial was made up for a part that has none.")
    attributes: dict[str, Any]
    arrival_ages: dict[str, float | None] = Field({}, description="By scale; null if unknown. None for a new part.")


class ComponentFilters(Listing):
    component_type: Annotated[Id | None, FilterLookup("type")] = None
    serial: Text | None = None
    asset: Id | None = Field(None, description="Installed on this asset now, itself or through its parents.")
    parent: Id | None = Field(None, description="Fitted to this component now.")
    installed: bool | None = Field(None, description="Whether it is installed now, on an asset or in a parent.")

    def filter_asset(self, asset: int | None) -> Q:
        there = Q(removed_at=None, asset=asset) | children_on(Asset.objects.filter(pk=asset or 0), now=True)
        return Q(pk__in=Installation.objects.filter(there).values("component"))

    def filter_parent(self, parent: int | None) -> Q:
        return Q(pk__in=Installation.objects.filter(removed_at=None, parent=parent).values("component"))

    def filter_installed(self, installed: bool | None) -> Q:
        in_place = Q(Exists(Installation.objects.filter(removed_at=None, component=OuterRef("pk"))))
        return in_place if installed else ~in_place


def _with_arrival_ages(components: Rows) -> Rows:
    ages: dict[int, dict[str, float | None]] = defaultdict(dict)
    for arrival in ArrivalAge.objects.filter(component__in=[each["id"] for each in components]).order_by("scale"):
        ages[arrival.component_id][arrival.scale] = arrival.age
    return [{**each, "arrival_ages": ages[each["id"]]} for each in components]


add_routes(router, "site", Site, SiteOut, SiteFilters)
add_routes(router, "asset", Asset, AssetOut, AssetFilters)
add_routes(router, "component", Component, ComponentOut, ComponentFilters, _with_arrival_ages)
