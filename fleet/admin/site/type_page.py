"""The page of a component type: its outlook, then its results and its set-up."""

from typing import Any

from django.db.models import Max, QuerySet

from fleet.admin.addresses import row_link
from fleet.admin.site import type_charts
from fleet.admin.site.problem_links import with_cases
from fleet.analyses import rankings
from fleet.analyses.models import Analysis, Run
from fleet.analyses.outlook import keeping, problems, totals
from fleet.analyses.summaries import summary_of
from fleet.lifetimes.lookups import are_many, linked
from fleet.lifetimes.selection import attributes_of, scales_of
from fleet.records.models import ComponentType, Installation

_RECENT, _RISKIEST, _PROBLEMS = 8, 5, 6


def latest_runs(analyses: QuerySet[Analysis]) -> QuerySet[Run]:
    latest = analyses.annotate(latest=Max("runs")).values("latest")
    return Run.objects.filter(pk__in=latest).with_staleness().select_related("type", "asset").order_by("-pk")


def type_overview(component_type: ComponentType) -> dict[str, Any]:
    summary, components = summary_of(component_type), component_type.components.all()
    removed = Installation.objects.filter(removed_at__isnull=False).select_related(
        "component", "asset", "parent", "removal_mode"
    )
    removals = linked(removed, "component_id", components, "pk", many=are_many(components))
    ranking = rankings.latest(component_type)
    return {
        **_outlook(component_type),
        "ranking": ranking,
        "riskiest": [{**row, "link": row_link(row, "unit")} for row in ranking.first(_RISKIEST)] if ranking else [],
        "summary": summary,
        "counts": summary.content,
        "scales": scales_of(component_type),
        "attributes": attributes_of(component_type),
        "runs": latest_runs(Analysis.objects.filter(type=component_type)),
        "removals": removals.order_by("-removed_at", "-pk")[:_RECENT],
    }


def _outlook(kind: ComponentType) -> dict[str, Any]:
    (kept,) = keeping.read([kind])
    if not (content := kept.content):
        return {"outlook": kept, "waiting": [kind]}
    return {
        "outlook": kept,
        "totals": totals.totals([content["figures"]]),
        "tasks": [content[name] for name in ("due", "spares") if content.get(name)],
        "rankings": with_cases(problems.rankings(problems.ranked(content["problems"]), _PROBLEMS)),
        "survival": type_charts.survival(content.get("curve", [])),
        "months": type_charts.months(content.get("past", {}), content.get("months", [])),
    }
