"""Gaps in the records."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Status
from pydantic import BaseModel, ConfigDict

from fleet.api.authentication import authorised
from fleet.api.paging import Listing
from fleet.api.parameters import Id, Text
from fleet.api.problems import RefusalError
from fleet.api.records.routes import add_routes, at
from fleet.api.schemas import REFUSALS, Problem
from fleet.cases.alerts.raising import answer_by_gaps
from fleet.recording import writing
from fleet.records import locking
from fleet.records.gaps import twin_of
from fleet.records.models import ComponentType, Gap, Site

router = Router(tags=["Records"])


class GapOut(BaseModel):
    """Days on which failures went unrecorded, and which no result counts as service."""

    id: int
    component_type: int | None = at("type_id", "Null for every type.")
    site: int | None = at("site_id", "Null for every site.")
    first_day: date
    last_day: date
    note: str


class GapIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    component_type: Id | None = Field(description="Null for every type.")
    site: Id | None = Field(None, description="Null for every site.")
    first_day: date
    last_day: date
    note: Text = ""


class Voiding(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: Text = Field(pattern=r"\S", description="For the change log.")


add_routes(router, "gap", Gap, GapOut, Listing)


@router.post("/gaps", response={201: GapOut, 200: GapOut, REFUSALS | {409, 413}: Problem}, operation_id="add_gap")
def add_gap(request: HttpRequest, sent: GapIn) -> Any:
    """Failures on record in its days stop counting too. The same request again gives the same gap, with 200."""
    user = authorised(request, "records.add_gap")
    with _writing(user):
        for model, pk in ((ComponentType, sent.component_type), (Site, sent.site)):
            if pk and not model._default_manager.filter(pk=pk).exists():
                raise ValidationError(f"There is no {model._meta.verbose_name} {pk}.")
        days = {"first_day": sent.first_day, "last_day": sent.last_day}
        gap = Gap(type_id=sent.component_type, site_id=sent.site, **days, note=sent.note.strip())
        if twin := twin_of(gap):
            if twin.note != gap.note:
                raise RefusalError(409, "exists", f"These days are on record as gap {twin.pk}, with another note.")
            return Status(200, vars(twin))
        gap._history_user = user  # type: ignore[attr-defined]
        writing.save(gap)
        return Status(201, vars(gap))


@router.post("/gaps/{int:id}/void", response={204: None, REFUSALS | {413}: Problem}, operation_id="void_gap")
def void_gap(request: HttpRequest, id: int, sent: Voiding) -> Any:
    """Its days count again. It stays in the change log."""
    user = authorised(request, "records.delete_gap")
    with _writing(user):
        gap = get_object_or_404(Gap, pk=id)
        gap._history_user = user  # type: ignore[attr-defined]
        writing.delete(gap, sent.reason.strip())
    return Status(204, None)


@contextmanager
def _writing(user: Any) -> Iterator[None]:
    try:
        with locking.exclusive():
            yield
            answer_by_gaps(user)
    except ValidationError as error:
        raise RefusalError(422, "invalid_request", " ".join(error.messages)) from None
