"""Recording events."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Field, Header, Router, Schema, Status

from fleet.api.authentication import authorised
from fleet.api.problems import problem
from fleet.api.schemas import REFUSALS, Problem
from fleet.recording import adding
from fleet.recording.entries import Entry
from fleet.recording.rows import VOCABULARY

router = Router(tags=["Events"])


def _one_of(name: str) -> Any:
    return Field("", description=f"One of: {', '.join(VOCABULARY[name])}.")


class EventIn(Schema):
    """A row of the event log."""

    model_config = {"extra": "forbid", "allow_inf_nan": False}

    event: str = _one_of("event")
    time: datetime | None = Field(None, description="Default: now. With no offset, in the system's time zone.")
    end: datetime | None = Field(None, description="Of an outage. Without it, the outage is still open.")
    asset: str = ""
    parent: str = Field("", description="In place of the asset: the serial of the component that carries this one.")
    parent_type: str = Field("", description="If several types have the parent's serial, or the parent is a new spare.")
    position: str = ""
    type: str = ""
    serial: str = ""
    mode: str = ""
    reason: str = _one_of("reason")
    effect: str = _one_of("effect")
    severity: str = _one_of("severity")
    detection: str = ""
    last_good: datetime | None = None
    meter: str = ""
    reading: float | None = None
    cost: Decimal | None = None
    reference: str = ""
    note: str = Field("", max_length=10_000)
    ages: dict[str, float | None] = Field({}, description="Age on arrival on each scale; null if unknown.")
    attributes: dict[str, str | float] = {}


class EventsIn(Schema):
    model_config = {"extra": "forbid"}

    events: list[EventIn] = Field(min_length=1, max_length=1000)
    confirmed: bool = Field(False, description="Record them even if they look like a repeat or a slip.")


class Recorded(Schema):
    record: str = Field(description="installation, removal, failure, repair, meterreading or recordsmark.")
    id: int = Field(description="A removal has the id of its installation.")
    text: str


class Receipt(Schema):
    records: list[Recorded]


@router.post(
    "/events", response={201: Receipt, 200: Receipt, REFUSALS | {409, 413}: Problem}, operation_id="record_events"
)
def record_events(
    request: HttpRequest,
    sent: EventsIn,
    key: Annotated[str, Header(alias="Idempotency-Key", pattern=r"^[!-~]{1,200}$")],
) -> Any:
    """Record all of the events or none. The same key again gives the same receipt, with 200, and records nothing."""
    events = [Entry(**each.model_dump()) for each in sent.events]
    user, *_ = [authorised(request, f"records.{each}") for each in adding.permissions_for(events)]
    try:
        receipt = adding.record(events, user=user, key=key, confirmed=sent.confirmed)
    except adding.EntryError as error:
        return problem(422 if error.code == "invalid_event" else 409, error.code, str(error))
    return Status(200 if receipt.repeated else 201, {"records": receipt.records})
