"""The routes that list failures, as `fleet.records.failures` counts them."""

from typing import Annotated, Any, Literal

from django.db.models import BigIntegerField, F, Q, QuerySet, Value
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, FilterLookup, Query, Router
from pydantic import AliasGenerator, BaseModel

from fleet.api import parameters
from fleet.api.authentication import authorised
from fleet.api.paging import Listing, Page
from fleet.api.parameters import Id, Text
from fleet.api.records.children import child_failures_on, failures_with_assets
from fleet.api.records.routes import Chosen, Mode
from fleet.api.schemas import REFUSALS, Moment, Problem
from fleet.lifetimes.lookups import with_tag
from fleet.records import locking
from fleet.records.failures import implied_failures, recorded_failures
from fleet.records.models import Asset

router = Router(tags=["Records"])
# An implied failure comes last in its installation, where a record of it would.
_LAST = 10**18 - 1
_OF_STAY = {
    "installation": "id",
    "component": "component_id",
    "serial": "component__serial",
    "component_type": "component__type_id",
    "asset": "asset_id",
    "tag": "asset__tag",
    "site": "asset__site_id",
    "parent": "parent_id",
    "position": "position",
}


class FailureOut(BaseModel):
    # Both queries name their columns f_NAME, which cannot clash with a field of either model.
    model_config = {"alias_generator": AliasGenerator(validation_alias="f_{}".format)}

    id: int | None = Field(description="Null for an implied failure, which has no record of its own.")
    implied: bool = Field(description="Only a removal for failure is on record.")
    cancelled: bool = Field(description="The part was then removed with no fault found, so this does not count.")
    time: Moment
    installation: int
    component: int
    serial: str
    component_type: int
    asset: int | None = Field(
        description="With a `parent`: the asset that carried it then or, on the shelf, the last that had. "
        "Null only then, if there is none."
    )
    tag: str | None
    parent: int | None = Field(description="The component that it was fitted to; null if it was fitted to the asset.")
    position: str
    mode: str | None
    last_good: Moment | None
    severity: Chosen
    detection: str
    cost: float | None
    reference: str
    note: str


class FailureFilters(Listing):
    after: str | None = Field(  # type: ignore[assignment]
        None, pattern=r"^[0-9]{1,18}\.[0-9]{1,18}$", description="Where the page begins, as `next` gives it."
    )
    since: Annotated[parameters.When | None, FilterLookup("f_time__gte")] = None
    until: Annotated[parameters.When | None, FilterLookup("f_time__lt")] = None
    installation: Annotated[Id | None, FilterLookup("f_installation")] = None
    component: Annotated[Id | None, FilterLookup("f_component")] = None
    serial: Annotated[Text | None, FilterLookup("f_serial")] = None
    component_type: Annotated[Id | None, FilterLookup("f_component_type")] = None
    parent: Annotated[Id | None, FilterLookup("f_parent")] = None
    asset: Id | None = None
    tag: Text | None = None
    site: Id | None = None
    mode: Annotated[Mode | None, FilterLookup("f_mode__iexact")] = None
    severity: Annotated[Literal["critical", "degraded", "incipient"] | None, FilterLookup("f_severity")] = None
    reference: Annotated[Text | None, FilterLookup("f_reference")] = None
    implied: Annotated[bool | None, FilterLookup("f_implied")] = None
    cancelled: Annotated[bool, FilterLookup("f_cancelled")] = Field(False, description="List the cancelled instead.")

    def filter_tag(self, tag: str | None) -> Q:
        return Q(f_asset__in=with_tag(tag or "")) | child_failures_on(with_tag(tag or ""))

    def filter_asset(self, asset: int | None) -> Q:
        return Q(f_asset=asset) | child_failures_on(Asset.objects.filter(pk=asset or 0))

    def filter_site(self, site: int | None) -> Q:
        return Q(f_site=site) | child_failures_on(Asset.objects.filter(site=site))

    def filter_after(self, after: str | None) -> Q:
        installation, failure = map(int, (after or "0.0").split("."))
        return Q(f_installation__gte=installation) & (Q(f_installation__gt=installation) | Q(f_rank__gt=failure))


def _named(found: QuerySet[Any], **columns: Any) -> QuerySet[Any, Any]:
    return found.values(**{f"f_{name}": F(each) if isinstance(each, str) else each for name, each in columns.items()})


def _recorded() -> QuerySet[Any, Any]:
    return _named(
        recorded_failures(),
        **{name: name for name in ("id", "time", "severity", "detection", "cost", "reference", "note", "cancelled")},
        **{name: f"installation__{lookup}" for name, lookup in _OF_STAY.items()},
        mode="mode_name",
        last_good="seen_good",
        rank="id",
        implied=Value(False),
    )


def _implied() -> QuerySet[Any, Any]:
    return _named(
        implied_failures(),
        **{name: f"removal_{name}" for name in ("last_good", "cost", "reference", "note")},
        **_OF_STAY,
        id=Value(None, BigIntegerField()),
        rank=Value(_LAST, BigIntegerField()),
        time="removed_at",
        mode="removal_mode__name",
        severity=Value(""),
        detection=Value(""),
        implied=Value(True),
        cancelled=Value(False),
    )


def _place(row: dict[str, Any]) -> tuple[int, int]:
    """By installation, so that an implied failure keeps its place when it is given a record."""
    return row["f_installation"], row["f_rank"]


@router.get("/failures", response={200: Page[FailureOut], REFUSALS: Problem}, operation_id="list_failures")
def list_failures(request: HttpRequest, filters: Query[FailureFilters]) -> Any:
    """Every failure, whether it has a record or is implied by a removal for failure, in order of installation.

    One that was followed by a removal with no fault found is listed only with `cancelled=true`.
    """
    authorised(request, "records.view_failure")
    authorised(request, "records.view_installation")
    with locking.snapshot():
        rows, implied = filters.fetch(_recorded(), "installation_id", "pk"), _implied()
        if len(rows) > filters.limit:
            # Where no failure is implied, every page would otherwise search all later installations for one.
            implied = implied.filter(pk__lte=rows[-1]["f_installation"])
        rows = failures_with_assets(rows + filters.fetch(implied))
    return filters.page(request, sorted(rows, key=_place), lambda row: ".".join(map(str, _place(row))))


@router.get("/failures/{int:id}", response={200: FailureOut, REFUSALS: Problem}, operation_id="get_failure")
def get_failure(request: HttpRequest, id: int) -> Any:
    """A recorded failure. An implied one is the removal of its installation."""
    authorised(request, "records.view_failure")
    return failures_with_assets([get_object_or_404(_recorded(), pk=id)])[0]
