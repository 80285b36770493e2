"""Installations with their removals, repairs, readings, and the starts and stops of records."""

from typing import Annotated, Literal

from django.db.models import Q
from ninja import Field, FilterLookup, Router
from pydantic import AfterValidator

from fleet.api.parameters import Id, Text, When
from fleet.api.records.children import child_installations_on, installations_with_assets
from fleet.api.records.routes import Chosen, EventFilters, EventOut, add_routes, at
from fleet.api.schemas import Moment
from fleet.lifetimes.lookups import with_tag
from fleet.records.models import Asset, Installation, MeterReading, Reason, RecordsMark, Repair
from fleet.records.names import scale_name

router = Router(tags=["Records"])


class OfComponent(EventOut):
    component: int
    serial: str = at("component__serial")
    component_type: int = at("component__type")
    cost: float | None


class OfComponentFilters(EventFilters):
    component: Id | None = None
    serial: Annotated[Text | None, FilterLookup("component__serial")] = None
    component_type: Annotated[Id | None, FilterLookup("component__type")] = None


class OfAsset(EventOut):
    asset: int
    tag: str = at("asset__tag")


class OfAssetFilters(EventFilters):
    asset: Id | None = None
    tag: Text | None = None
    site: Annotated[Id | None, FilterLookup("asset__site")] = None

    def filter_tag(self, tag: str | None) -> Q:
        return Q(asset__in=with_tag(tag or ""))


class InstallationOut(OfComponent):
    """A component's time in one position, with the removal that ended it, if any."""

    asset: int | None = Field(
        description="With a `parent`: the asset that carries it now or, after the removal, the last that did. "
        "Null only then, if there is none."
    )
    tag: str | None = at("asset__tag")
    parent: int | None = Field(description="The component that it is fitted to; null if it is fitted to the asset.")
    position: str
    time_known: bool = Field(description="If not, `time` is only a moment by which the part was there.")
    removed_at: Moment | None
    removal_reason: Chosen
    removal_mode: str | None = at("removal_mode__name")
    removal_last_good: Moment | None
    removal_cost: float | None
    removal_reference: str
    removal_note: str


class InstallationFilters(OfAssetFilters, OfComponentFilters):
    position: Annotated[Text | None, FilterLookup("__iexact")] = None
    parent: Id | None = None
    removed: bool | None = None
    removal_reason: Literal[tuple(Reason.values)] | None = None  # type: ignore[valid-type]
    removed_since: Annotated[When | None, FilterLookup("removed_at__gte")] = None
    removed_until: Annotated[When | None, FilterLookup("removed_at__lt")] = None
    site: Id | None = None

    def filter_asset(self, asset: int | None) -> Q:
        return Q(asset=asset) | child_installations_on(Asset.objects.filter(pk=asset or 0))

    def filter_tag(self, tag: str | None) -> Q:
        return super().filter_tag(tag) | child_installations_on(with_tag(tag or ""))

    def filter_site(self, site: int | None) -> Q:
        return Q(asset__site=site) | child_installations_on(Asset.objects.filter(site=site))

    def filter_removed(self, removed: bool | None) -> Q:
        return Q(removed_at__isnull=not removed)


class RepairOut(OfComponent):
    """Work completed on a component, in place or in the shop."""

    failure: int | None = Field(description="Null if it mended whatever had failed.")
    effect: Literal["minimal", "renewal"]


class RepairFilters(OfComponentFilters):
    effect: Literal["minimal", "renewal"] | None = None


class ReadingOut(OfAsset):
    """What an asset's meter showed."""

    meter: str
    value: float
    reset: bool = Field(description="The meter was changed, or set to this value.")


class ReadingFilters(OfAssetFilters):
    meter: Annotated[Text, AfterValidator(scale_name)] | None = None


class RecordsMarkOut(OfAsset):
    """The start or stop of a period in which an asset's failures were recorded."""

    kind: Literal["start", "stop"]


class RecordsMarkFilters(OfAssetFilters):
    kind: Literal["start", "stop"] | None = None


add_routes(router, "installation", Installation, InstallationOut, InstallationFilters, installations_with_assets)
add_routes(router, "repair", Repair, RepairOut, RepairFilters)
add_routes(router, "reading", MeterReading, ReadingOut, ReadingFilters)
add_routes(router, "records mark", RecordsMark, RecordsMarkOut, RecordsMarkFilters)
