"""Who changed what: every correction and voiding, also of records that no longer exist."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest
from django.urls import NoReverseMatch, reverse
from django.utils.text import capfirst

from fleet.lifetimes.selection import SelectionError, parse_moment
from fleet.records.models import RECORD_MODELS, Record
from fleet.records.models.events import moment_text

_A_PAGE = 100
_VERBS = {"+": "Added", "~": "Changed", "-": "Voided"}


def change_log(request: HttpRequest) -> dict[str, Any]:
    """Imports and their undoing write in bulk, and have a list of their own."""
    models = [model for model in RECORD_MODELS if request.user.has_perm(f"records.view_{model._meta.model_name}")]
    if not models:
        raise PermissionDenied
    try:
        bounds = {"history_date__lt": parse_moment(request.GET["before"])} if "before" in request.GET else {}
    except SelectionError:
        bounds = {}
    entries = sorted((each for model in models for each in _entries(model, bounds)), key=lambda each: each["time"])[
        ::-1
    ]
    # Versions written at one moment stay on one page.
    last = entries[_A_PAGE - 1]["time"] if len(entries) >= _A_PAGE else None
    return {
        "entries": [each for each in entries if not last or each["time"] >= last],
        "older": last and last.isoformat(),
    }


def _entries(model: type[Record], bounds: dict[str, Any]) -> Iterator[dict[str, Any]]:
    earlier = model.history.filter(id=OuterRef("id"), history_id__lt=OuterRef("history_id")).order_by("-history_id")
    found = model.history.filter(history_import=None, **bounds).select_related("history_user")
    versions = list(
        found.annotate(previous=Subquery(earlier.values("history_id")[:1])).order_by("-history_date")[:_A_PAGE]
    )
    before = model.history.model.objects.in_bulk([version.previous for version in versions])
    living = set(model._default_manager.filter(pk__in=[each.id for each in versions]).values_list("pk", flat=True))
    for version in versions:
        yield {
            "time": version.history_date,
            "user": version.history_user,
            "what": f"{_VERBS[version.history_type]} {model._meta.verbose_name} {version.id}",
            "link": _link(model, version.id) if version.id in living else None,
            "reason": version.history_change_reason or "",
            "details": list(
                _details(model, version, before.get(version.previous) if version.history_type == "~" else None)
            ),
        }


def _link(model: type[Record], pk: int) -> str | None:
    try:
        return reverse(f"admin:records_{model._meta.model_name}_change", args=[pk])
    except NoReverseMatch:
        return None


def _details(model: type[Record], version: Any, before: Any) -> Iterator[str]:
    for field in model._meta.concrete_fields:
        new, old = getattr(version, field.attname), getattr(before, field.attname, None)
        if field.primary_key or not field.editable:
            continue
        if before and new != old:
            yield f"{capfirst(field.verbose_name)}: {_text(old, field)} to {_text(new, field)}"
        elif not before and new not in (None, "", {}, [], field.get_default()):
            yield f"{capfirst(field.verbose_name)}: {_text(new, field)}"


def _text(value: Any, field: Any) -> str:
    if value in (None, ""):
        return "empty"
    return moment_text(value) if hasattr(value, "tzinfo") else f"no. {value}" if field.is_relation else str(value)
