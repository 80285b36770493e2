"""The one way to write a case. Each function keeps the change history, and raises `ValidationError` for bad input."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model
from django.utils import timezone

from analytics.wording import listing
from fleet.cases import checking, scope
from fleet.cases.models import Action, Attachment, Case, Note
from fleet.lifetimes.selection import SelectionError
from fleet.records.models import ComponentType
from fleet.records.models.fields import NAME_LENGTH
from fleet.tabular.limits import MEGABYTE

LARGEST_FILE = 20 * MEGABYTE
LONGEST_TEXT = 20_000
_FIRST_DAY = date(1800, 1, 1)


def open_case(kind: ComponentType, user: User | None, **fields: Any) -> Case:
    """The fields are those of `Case`. Without a title, it is named after its scope."""
    with transaction.atomic():
        return _save_case(Case(type=kind), user, fields)


def change_case(case: Case, user: User | None, **fields: Any) -> Case:
    """Only the fields given change, whatever others have done to the case since it was read."""
    with _turn_at(case) as stored:
        return _save_case(stored, user, fields)


def close_case(case: Case, user: User | None, closed_on: date | None = None) -> Case:
    return change_case(case, user, status=Case.Status.CLOSED, closed_on=closed_on)


def add_action(case: Case, user: User | None, **fields: Any) -> Action:
    """The fields are those of `Action`."""
    with _turn_at(case) as stored:
        return _save_action(Action(case=stored), user, fields)


def change_action(action: Action, user: User | None, **fields: Any) -> Action:
    with _turn_at(action.case) as stored:
        return _save_action(_still_there(stored.actions.filter(pk=action.pk).first()), user, fields)


def add_note(case: Case, user: User | None, text: str) -> Note:
    with _turn_at(case):
        return _save(Note(case=case, text=text.strip(), added_by=user), user)


def attach(case: Case, user: User | None, name: str, content: bytes) -> Attachment:
    """The same content is kept once in a case."""
    if not 0 < len(content) <= LARGEST_FILE:
        raise ValidationError(f"A file must hold something, and at most {LARGEST_FILE // MEGABYTE} MB.")
    digest = hashlib.sha256(content).hexdigest()
    file = Attachment(case=case, name=name, size=len(content), digest=digest, content=content, added_by=user)
    with _turn_at(case):
        return case.attachments.defer("content").filter(digest=digest).first() or _save(file, user)


def remove(entry: Action | Note | Attachment, user: User | None) -> None:
    """The history keeps all but a file's content."""
    with _turn_at(entry.case) as stored:
        entry._history_user = user  # type: ignore[union-attr]
        entry.delete()
        checking.refresh(stored)


@contextmanager
def _turn_at(case: Case) -> Iterator[Case]:
    with transaction.atomic():
        yield _still_there(Case.objects.select_for_update().filter(pk=case.pk).first())


def _still_there(record: Any) -> Any:
    if record is None:
        raise ValidationError("Somebody has deleted this meanwhile.")
    return record


def _save_case(case: Case, user: User | None, fields: dict[str, Any]) -> Case:
    # A scope that is left alone is not checked: a case whose site is gone can still be closed.
    today = {"where": scope.conditions(case), "treated": scope.treated(case)}
    named = {name: fields.pop(name, now) for name, now in today.items()}
    if any(sorted(named[name]) != sorted(today[name]) for name in today):
        fields |= {**named, "named_at": timezone.now()}
        for name, where in named.items():
            try:
                scope.selection(Case(type=case.type), where)
            except SelectionError as error:
                raise ValidationError({name: str(error)}) from None
    changed = _set(case, fields)
    if case.mode and case.mode.type_id != case.type_id:
        raise ValidationError({"mode": f"{case.mode} is no failure mode of {case.type}."})
    case.title = case.title or scope.scope_text(case)[:NAME_LENGTH]
    _settle_closing(case)
    if changed or not case.pk:
        _save(case, user)
        checking.refresh(case)
    return case


def _settle_closing(case: Case) -> None:
    is_closed = case.status == Case.Status.CLOSED
    case.closed_on = (case.closed_on or timezone.localdate()) if is_closed else None
    _check_past(case, "opened_on", "closed_on")
    if case.closed_on and case.closed_on < case.opened_on:
        raise ValidationError({"closed_on": f"The case was opened later, on {case.opened_on}."})
    if is_closed and case.pk and (undone := list(case.actions.filter(done_on=None))):
        message = f"Before closing the case, mark these actions as done or delete them: {listing(undone, most=3)}."
        raise ValidationError({"status": message})


def _save_action(action: Action, user: User | None, fields: dict[str, Any]) -> Action:
    changed = _set(action, fields)
    _check_past(action, "done_on", "effective_on")
    action.done_on = action.done_on or action.effective_on
    if action.case.closed_on and not action.done_on:
        raise ValidationError("The case is closed. To plan more work, give it another status first.")
    if changed or not action.pk:
        _save(action, user)
        checking.refresh(action.case)
    return action


def _check_past(record: Model, *names: str) -> None:
    # Tomorrow has begun at a site further east.
    last = timezone.localdate() + timedelta(days=1)
    for name in names:
        if (day := getattr(record, name)) and not _FIRST_DAY <= day <= last:
            raise ValidationError({name: f"Give a day from {_FIRST_DAY.year} up to today. Until then, leave it empty."})


def _set(record: Model, fields: dict[str, Any]) -> bool:
    """Whether anything changed."""
    changed = {name: value for name, value in fields.items() if getattr(record, name) != value}
    if (owner := changed.get("owner")) and not owner.is_active:
        raise ValidationError({"owner": f"{owner} can no longer log in."})
    for name, value in changed.items():
        setattr(record, name, value)
    return bool(changed)


def _save(record: Any, user: User | None) -> Any:
    record.clean_fields(exclude=["added_by"])
    record._history_user = user
    record.save()
    return record
