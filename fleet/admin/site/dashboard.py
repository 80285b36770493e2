"""The figures on the fleet's dashboard and on the page of a component type."""

from typing import Any

from django.db.models import Max, QuerySet
from django.http import HttpRequest

from analytics.registry import METHODS
from fleet.admin.addresses import row_link
from fleet.analyses import rankings
from fleet.analyses.models import Analysis, Run
from fleet.analyses.summaries import Shown, summaries
from fleet.lifetimes.lookups import are_many, linked
from fleet.lifetimes.selection import attributes_of, scales_of
from fleet.records.models import Asset, ComponentType, Installation

_RECENT, _RISKIEST = 8, 5
_TOTALS = ("in_service", "failures", "recent")


def latest_runs(analyses: QuerySet[Analysis]) -> QuerySet[Run]:
    latest = analyses.annotate(latest=Max("runs")).values("latest")
    return Run.objects.filter(pk__in=latest).with_staleness().select_related("type", "asset").order_by("-pk")


def dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    context["title"] = "Dashboard"
    if request.user.has_perm("analyses.view_run"):
        context["runs"] = latest_runs(Analysis.objects.all())[:_RECENT]
    if not request.user.has_perm("records.view_componenttype"):
        return context
    types = list(ComponentType.objects.order_by("name"))
    counted = summaries(types)
    moments = [each.as_of for each in counted if each.as_of]
    is_whole = len(moments) == len(types)
    totals = {name: sum(each.content[name] for each in counted) for name in _TOTALS} if is_whole else None
    # The oldest of the types' moments stands for them all.
    summary = Shown(totals, min(moments, default=None) if is_whole else None, any(each.stale for each in counted))
    return {
        **context,
        "may_see_types": True,
        "types": [{"type": kind, **(each.content or {})} for kind, each in zip(types, counted, strict=True)],
        "totals": totals,
        "summary": summary if types else None,
        "assets": Asset.objects.count(),
    }


def type_overview(component_type: ComponentType) -> dict[str, Any]:
    (summary,), components = summaries([component_type]), component_type.components.all()
    removed = Installation.objects.filter(removed_at__isnull=False).select_related(
        "component", "asset", "parent", "removal_mode"
    )
    removals = linked(removed, "component_id", components, "pk", many=are_many(components))
    ranking = rankings.latest(component_type)
    return {
        "ranking": ranking,
        "riskiest": [{**row, "link": row_link(row, "unit")} for row in ranking.first(_RISKIEST)] if ranking else [],
        "summary": summary,
        "totals": summary.content,
        "scales": scales_of(component_type),
        "attributes": attributes_of(component_type),
        "methods": METHODS.values(),
        "runs": latest_runs(Analysis.objects.filter(type=component_type)),
        "removals": removals.order_by("-removed_at", "-pk")[:_RECENT],
    }
