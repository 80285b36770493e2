"""Cases and their actions."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from ninja import Header, Query, Router, Status
from pydantic import BaseModel

from fleet.api import cases_schemas as schemas
from fleet.api.authentication import authorised
from fleet.api.paging import Listing, Page
from fleet.api.problems import RefusalError
from fleet.api.schemas import REFUSALS, Problem, also_as
from fleet.cases import casework, downloads, scope
from fleet.cases.facts import Row, action_row, case_row, entry_row
from fleet.cases.models import Action, Alert, Case, Note
from fleet.lifetimes.selection import find_named
from fleet.recording.models import SentForm
from fleet.recording.screens.sent_forms import turn_at
from fleet.records.models import ComponentType

router = Router(tags=["Cases"])
Key = Annotated[str | None, Header(alias="Idempotency-Key", pattern=r"^[!-~]{1,200}$")]
_TEXTS = ("title", "description", "cause_category", "root_cause")


def _answers(schema: Any, *, adds: bool = False) -> dict[Any, Any]:
    return {200: schema, **({201: schema} if adds else {}), REFUSALS | {409, 413}: Problem}


@router.get("/cases", response=_answers(Page[schemas.CaseOut]), operation_id="list_cases")
def list_cases(request: HttpRequest, filters: Query[schemas.CaseFilters]) -> Any:
    """Each with the latest check of its fix."""
    authorised(request, "cases.view_case")
    return filters.page(
        request, [_case(each) for each in filters.fetch(Case.objects.select_related("type", "mode", "owner"))]
    )


@router.post("/cases", response=_answers(schemas.WholeCase, adds=True), operation_id="open_case")
def open_case(request: HttpRequest, sent: schemas.CaseIn, key: Key = None) -> Any:
    """The same key again gives the same case, with 200."""
    user = authorised(request, "cases.add_case")
    if (kind := ComponentType.objects.filter(pk=sent.component_type).first()) is None:
        raise RefusalError(422, "invalid_request", f"There is no component type {sent.component_type}.")
    alert = None
    if sent.alert is not None and (alert := Alert.objects.filter(pk=sent.alert).first()) is None:
        raise RefusalError(422, "invalid_request", f"There is no alert {sent.alert}.")
    fields = (casework.proposed_by(alert) if alert else {}) | _fields(sent, kind)
    status, case = _once(request, key, Case, lambda: casework.open_case(kind, user, alert, **fields))
    return Status(status, _whole(request, case))


@router.get("/cases/{int:id}", response=_answers(schemas.WholeCase), operation_id="get_case")
def get_case(request: HttpRequest, id: int) -> Any:
    """With its actions, notes and files."""
    authorised(request, "cases.view_case")
    return _whole(request, get_object_or_404(Case, pk=id))


@router.patch("/cases/{int:id}", response=_answers(schemas.WholeCase), operation_id="change_case")
def change_case(request: HttpRequest, id: int, sent: schemas.CaseChanges) -> Any:
    """To close it, send the status `closed`."""
    user, case = authorised(request, "cases.change_case"), get_object_or_404(Case, pk=id)
    with _refusing():
        return _whole(request, casework.change_case(case, user, **_fields(sent, case.type)))


@router.get(
    "/cases/{int:id}/failures", response=_answers(Page[schemas.FailureInScope]), operation_id="list_failures_of_case"
)
def list_failures_of_case(request: HttpRequest, id: int, paging: Query[Listing]) -> Any:
    """Those in its scope, the earliest first. `after` counts them, since an implied failure has no id."""
    authorised(request, "cases.view_case")
    start = paging.after or 0
    found = scope.failures(get_object_or_404(Case, pk=id)).iloc[::-1].iloc[start:].head(paging.limit + 1)
    return paging.page(request, scope.as_rows(found), lambda row: start + paging.limit)


@router.post("/cases/{int:id}/notes", response=_answers(schemas.NoteOut, adds=True), operation_id="add_note")
def add_note(request: HttpRequest, id: int, sent: schemas.NoteIn, key: Key = None) -> Any:
    """The same key again gives the same note, with 200."""
    user, case = authorised(request, "cases.change_case"), get_object_or_404(Case, pk=id)
    status, note = _once(request, key, Note, lambda: casework.add_note(case, user, sent.text))
    return Status(status, entry_row(note))


@router.get(
    "/cases/{int:id}/files/{int:number}",
    response={REFUSALS: Problem},
    operation_id="get_file_of_case",
    openapi_extra=also_as(downloads.CONTENT_TYPE),
)
def get_file_of_case(request: HttpRequest, id: int, number: int) -> HttpResponse:
    """A file that was attached in the admin."""
    authorised(request, "cases.view_case")
    return downloads.attachment(get_object_or_404(Case, pk=id), number)


@router.post("/cases/{int:id}/actions", response=_answers(schemas.ActionOut, adds=True), operation_id="add_action")
def add_action(request: HttpRequest, id: int, sent: schemas.ActionIn, key: Key = None) -> Any:
    """The same key again gives the same action, with 200."""
    user, case = authorised(request, "cases.add_action"), get_object_or_404(Case, pk=id)
    status, action = _once(request, key, Action, lambda: casework.add_action(case, user, **_fields(sent, case.type)))
    return Status(status, _action(action))


@router.get("/actions", response=_answers(Page[schemas.ActionOut]), operation_id="list_actions")
def list_actions(request: HttpRequest, filters: Query[schemas.ActionFilters]) -> Any:
    """Those of all cases."""
    authorised(request, "cases.view_action")
    return filters.page(request, [_action(each) for each in filters.fetch(Action.objects.select_related("owner"))])


@router.patch("/actions/{int:id}", response=_answers(schemas.ActionOut), operation_id="change_action")
def change_action(request: HttpRequest, id: int, sent: schemas.ActionChanges) -> Any:
    """Once an action has `effective_on`, the fix is checked."""
    user, action = authorised(request, "cases.change_action"), get_object_or_404(Action, pk=id)
    with _refusing():
        return _action(casework.change_action(action, user, **_fields(sent, action.case.type)))


def _fields(sent: BaseModel, kind: ComponentType) -> Row:
    fields = sent.model_dump(exclude_unset=True, exclude={"component_type", "alert"})
    for name, known, noun in (
        ("mode", kind.modes.all(), f"{kind} failure mode"),
        ("owner", User.objects.all(), "user"),
    ):
        if name in fields:
            fields[name] = find_named(known, fields[name], noun) if fields[name] else None
    return fields | {name: (fields[name] or "").strip() for name in _TEXTS if name in fields}


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        named = getattr(error, "message_dict", {"": error.messages})
        causes = (f"{name}: {' '.join(texts)}".removeprefix(": ") for name, texts in named.items())
        raise RefusalError(422, "invalid_request", " ".join(causes)) from None


def _once(request: Any, key: str | None, model: Any, add: Callable[[], Any]) -> tuple[int, Any]:
    """The status, and the record that this request added, or else an earlier one with its key."""
    name = hashlib.sha256(f"{request.auth.pk} {key}".encode()).hexdigest()[:32]
    digest = hashlib.sha256(request.path.encode() + request.body).hexdigest()
    with turn_at(name), _refusing():
        if key and (earlier := SentForm.objects.filter(key=name).first()):
            if earlier.digest != digest:
                raise RefusalError(409, "key_reused", "This key was sent before, with another request.")
            return 200, get_object_or_404(model, pk=earlier.outcome)
        record = add()
        if key:
            SentForm.objects.create(key=name, digest=digest, outcome=str(record.pk), had_page=False)
        return 201, record


def _case(case: Case) -> Row:
    row = case_row(case)
    return {**row, "id": case.pk, "component_type": case.type_id, "check": row}


def _action(action: Action) -> Row:
    return {**action_row(action), "id": action.pk, "case": action.case_id}


def _whole(request: HttpRequest, case: Case) -> Row:
    def address(number: int) -> str:
        return request.build_absolute_uri(reverse("api:get_file_of_case", args=[case.pk, number]))

    files = case.attachments.defer("content").select_related("added_by").order_by("pk")
    return {
        **_case(case),
        "actions": [_action(each) for each in case.actions.select_related("owner").order_by("pk")],
        "notes": [entry_row(each) for each in case.notes.select_related("added_by").order_by("pk")],
        "files": [{**entry_row(each), "address": address(each.pk)} for each in files],
    }
