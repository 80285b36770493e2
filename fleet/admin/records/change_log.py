"""Who changed what: every correction and voiding, also of records that no longer exist."""

from itertools import chain
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.urls import NoReverseMatch, reverse

from fleet.lifetimes.selection import SelectionError, parse_moment
from fleet.records.models import RECORD_MODELS, Record
from fleet.records.versions import edits_in, latest_versions

_A_PAGE = 100


def change_log(request: HttpRequest) -> dict[str, Any]:
    """Imports and their undoing write in bulk, and have a list of their own."""
    models = [model for model in RECORD_MODELS if request.user.has_perm(f"records.view_{model._meta.model_name}")]
    if not models:
        raise PermissionDenied
    try:
        bounds = {"history_date__lt": parse_moment(request.GET["before"])} if "before" in request.GET else {}
    except SelectionError:
        bounds = {}
    found = [latest_versions(model.history.filter(history_import=None, **bounds), _A_PAGE) for model in models]
    versions = sorted(chain.from_iterable(found), key=lambda each: each.history_date, reverse=True)
    # Versions written at one moment stay on one page.
    last = versions[_A_PAGE - 1].history_date if len(versions) >= _A_PAGE else None
    edits = edits_in(each for each in versions if not last or each.history_date >= last)
    links: dict[Record, str | None] = {}
    for model in models:
        ids = [each.record.pk for each in edits if isinstance(each.record, model)]
        links |= {record: _link(model, record.pk) for record in model._default_manager.filter(pk__in=ids).only("pk")}
    return {"entries": [(each, links.get(each.record)) for each in edits], "older": last and last.isoformat()}


def _link(model: type[Record], pk: int) -> str | None:
    try:
        return reverse(f"admin:records_{model._meta.model_name}_change", args=[pk])
    except NoReverseMatch:
        return None
