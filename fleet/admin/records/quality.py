"""The data-quality page."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.urls import reverse

from fleet.analyses.summaries import summaries
from fleet.lifetimes.selection import scales_of
from fleet.records.models import DAYS, ComponentType

_VIEWS = {"asset": "overview", "component": "overview", "failure": "change", "installation": "change"}


def data_quality(request: HttpRequest) -> dict[str, Any]:
    if not request.user.has_perm("records.view_componenttype"):
        raise PermissionDenied
    types = list(ComponentType.objects.order_by("name"))
    if not types:
        return {}
    chosen = next((each for each in types if str(each.pk) == request.GET.get("type")), types[0])
    scales = scales_of(chosen)
    scale = next(each for each in (request.GET.get("scale"), chosen.default_scale, DAYS) if each in scales)
    (summary,) = summaries([chosen], scale)
    found = [
        (each, [(text, reverse(f"admin:records_{kind}_{_VIEWS[kind]}", args=[pk])) for text, kind, pk in each["items"]])
        for each in summary.content or ()
    ]
    return {"types": types, "type": chosen, "scales": scales, "scale": scale, "summary": summary, "findings": found}
