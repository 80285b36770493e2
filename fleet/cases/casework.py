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
from django.utils.text import Truncator

from analytics.wording import listing
from fleet.cases import checking, scope
from fleet.cases.alerts.raising import answer, put_in_case
from fleet.cases.models import Action, Alert, Attachment, Case, Note
from fleet.lifetimes.selection import SelectionError
from fleet.recording.screens.sent_forms import turn_at
from fleet.records.models import ComponentType
from fleet.records.models.fields import NAME_LENGTH
from fleet.tabular.limits import MEGABYTE

LARGEST_FILE = 20 * MEGABYTE
LONGEST_TEXT = 20_000
_FIRST_DAY = date(1800, 1, 1)


def open_case(kind: ComponentType, user: User | None, alert: Alert | None = None, **fields: Any) -> Case:
    """The fields are those of `Case`. Without a title, it is named after its scope. It answers the alert."""
    if alert and alert.type_id != kind.pk:
        raise ValidationError({"alert": f"That alert is about {alert.type}, not {kind}."})
    with turn_at(f"new case on {kind.pk}"):
        case = _save_case(Case(type=kind), user, fields)
        if alert:
            put_in_case(alert, case, user)
        namesakes = kind.cases.filter(closed_on=None, title=case.title, mode=case.mode).exclude(pk=case.pk)
        if not case.closed_on and any(sorted(scope.conditions(each)) == sorted(case.where) for each in namesakes):
            raise ValidationError("A case with this title and scope is open already. Add to it, or give another title.")
        return case


def proposed_by(alert: Alert) -> dict[str, Any]:
    """The fields of a case that is opened from it."""
    where = scope.conditions(alert)
    title = Truncator(str(alert)).chars(NAME_LENGTH)
    return {"title": title, "description": alert.detail, "mode": alert.mode, "where": where}


def change_case(case: Case, user: User | None, **fields: Any) -> Case:
    """Only the fields given change, whatever others have done to the case since it was read."""
    with _turn_at(case) as stored:
        return _save_case(stored, user, fields)


def close_case(case: Case, user: User | None, closed_on: date | None = None) -> Case:
    return change_case(case, user, status=Case.Status.CLOSED, closed_on=closed_on)


def delete_case(case: Case, user: User | None) -> None:
    """With its actions, notes and files. Its alerts stay, as acknowledged."""
    with _turn_at(case) as stored:
        unanswered = Alert.objects.filter(case=stored, status__in=[Alert.Status.NEW, Alert.Status.IN_CASE])
        answer(unanswered, Alert.Status.ACKNOWLEDGED, user, note=f"Its case “{stored}” was deleted.")
        stored.checks.all().delete()
        stored._history_user = user  # type: ignore[attr-defined]
        stored.delete()


def add_action(case: Case, user: User | None, **fields: Any) -> Action:
    """The fields are those of `Action`."""
    with _turn_at(case) as stored:
        action = _save_action(Action(case=stored), user, fields)
        alike = {name: getattr(action, name) for name in ("title", "owner", "due_on", "done_on", "effective_on")}
        if stored.actions.filter(**alike).exclude(pk=action.pk).exists():
            raise ValidationError("The case has this action already, with the same owner and dates.")
        return action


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
    was_closed, named_after_scope = bool(case.closed_on), case.title == _default_title(case)
    rescoped = _new_conditions(case, {name: fields.pop(name) for name in ("where", "treated") if name in fields})
    if fields.get("closed_on") and fields.get("status", case.status) != Case.Status.CLOSED:
        raise ValidationError({"closed_on": "Only a case whose status is closed has a day of closing."})
    old_title, changed = case.title, _set(case, fields | rescoped)
    if case.mode and case.mode.type_id != case.type_id:
        raise ValidationError({"mode": f"{case.mode} is no failure mode of {case.type}."})
    if not case.title or (named_after_scope and case.title == old_title):
        case.title = _default_title(case)
    _settle_closing(case)
    if changed or not case.pk:
        _save(case, user)
        checking.refresh(case)
    if was_closed and not case.closed_on:
        answer(Alert.objects.new().filter(case=case), Alert.Status.IN_CASE, user)
    return case


def _default_title(case: Case) -> str:
    return scope.scope_text(case)[:NAME_LENGTH]


def _new_conditions(case: Case, given: dict[str, list[str]]) -> dict[str, Any]:
    """The fields to set. Conditions that are left alone are not checked: a case whose site is gone can be closed."""
    today = {"where": scope.conditions(case), "treated": scope.treated(case)}
    if all(sorted(given[name]) == sorted(today[name]) for name in given):
        return {}
    named, accepted = today | given, {}
    for name, where in named.items():
        try:
            chosen = scope.selection(Case(type=case.type), where).where
        except SelectionError as error:
            raise ValidationError({name: str(error)}) from None
        accepted[name] = {column: {str(each).casefold() for each in values} for column, values in chosen.items()}
    for column, values in accepted["treated"].items():
        if not values <= accepted["where"].get(column, values):
            raise ValidationError({"treated": f"This names a {column} that is outside the case's scope."})
    return {**named, "named_at": timezone.now()}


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
