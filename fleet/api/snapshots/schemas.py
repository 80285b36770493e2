"""What the routes of snapshots take and give."""

from typing import Any, Literal

from ninja import Field
from pydantic import BaseModel

from fleet.api.paging import LARGEST_PAGE, Page
from fleet.api.parameters import LARGEST_ID
from fleet.api.schemas import Choice, ComponentTypeOut, CurveQuery, Delivery, LeftOut, Moment, Notice


class Pages(Delivery):
    limit: int = Field(100, ge=1, le=LARGEST_PAGE, description="Rows on a JSON page. CSV holds them all.")


class LaterPages(Pages):
    after: int = Field(0, ge=0, le=LARGEST_ID // 2, description="How many rows come before this page.")


class LifetimesQuery(Pages, Choice):
    split: bool = Field(False, description="One row for each place where a life served.")


class SequencesQuery(LifetimesQuery):
    unit: Literal["life", "position", "asset"] = "life"


class ComponentQuery(CurveQuery):
    ahead: str | None = Field(None, description="Amounts of further use at which to report survival, like `at`.")


class Preparing(BaseModel):
    """`snapshot` is null while a long write, such as an import, keeps it from being queued. Poll `Location`."""

    snapshot: int | None
    status: Literal["queued", "running"]


class LeftOutPage(Page[LeftOut]):
    count: int = Field(description="On all pages.")


class Heading(BaseModel):
    snapshot: int
    stale: bool = Field(description="Records that bear on it have changed since it was taken.")
    component_type: ComponentTypeOut
    scale: str = Field(description="The unit of every age.")
    as_of: Moment
    mode: str | None
    where: list[str]
    software_version: str
    warnings: list[Notice]
    left_out: LeftOutPage = Field(description="The units that could not be aged.")


class RowsPage(Page[dict[str, Any]], Heading):
    unit: str | None = Field(description="Of sequences; null for lifetimes.")
    columns: list[str]
    count: int = Field(description="Rows on all pages.")


class Part(BaseModel):
    id: int
    serial: str
    unit: str = Field(description="Its present life.")
    age: float
    installed: bool
    failures: int = Field(description="In its present life.")


class ComponentSurvival(Heading):
    """The tables are those of `kaplan-meier`. In each, `time` is an age from new and `ahead` the use until then."""

    component: Part
    basis: Literal["own", "peers"] = Field(
        "peers", description="Whether the estimates allow for its own attributes and record, or are its peers' curve."
    )
    verdict: str
    confidence: float
    summary: dict[str, Any] = Field(description="Of the peers that outlived its age. Ages count from new.")
    tables: dict[str, list[dict[str, Any]]]
