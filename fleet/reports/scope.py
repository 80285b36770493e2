"""Which types and sites a report covers."""

from datetime import datetime
from functools import reduce
from operator import or_

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from analytics.wording import counted, listing
from fleet.lifetimes.carriers import carrying_children, children_on
from fleet.records.models import Asset, ComponentType, Failure, Installation, MeterReading, Repair, Site
from fleet.reports.models import Report, Scope


def sites_of(scope: Scope) -> QuerySet[Site]:
    return Site.objects.filter(pk__in=scope.site_ids).order_by("name")


def conditions_of(scope: Scope) -> list[str]:
    return [f"site={site.name}" for site in sites_of(scope)]


def _at_sites(scope: Scope) -> Q:
    return Q(asset__site__in=scope.site_ids) | children_on(Asset.objects.filter(site__in=scope.site_ids))


def types_of(report: Report) -> QuerySet[ComponentType]:
    """The chosen types, or else all that had been installed at the chosen sites by the end of the period."""
    if report.site_ids and not sites_of(report).exists():
        return ComponentType.objects.none()
    if report.type_ids:
        return ComponentType.objects.filter(pk__in=report.type_ids)
    installations = Installation.objects.filter(component__type=OuterRef("pk"), time__lt=report.as_of)
    there = installations.filter(_at_sites(report)) if report.site_ids else installations
    return ComponentType.objects.filter(Exists(there))


def newest_record(scope: Scope, types: list[ComponentType]) -> datetime | None:
    """Of these types at the chosen sites. The analyses' own warning misses a site that alone has stopped recording."""
    installations = Installation.objects.filter(component__type__in=types)
    if scope.site_ids:
        installations = installations.filter(_at_sites(scope))
    times = [
        *installations.aggregate(fitted=Max("time", filter=Q(time_known=True)), removed=Max("removed_at")).values()
    ]
    in_assemblies = Asset.objects.filter(reduce(or_, map(carrying_children, types), Q(pk__in=[])))
    if scope.site_ids:
        in_assemblies = in_assemblies.filter(site__in=scope.site_ids)
    for events in (
        Failure.objects.filter(installation__in=installations),
        Repair.objects.filter(component__in=installations.filter(removed_at=None).values("component")),
        MeterReading.objects.filter(asset__in=installations.values("asset")),
        MeterReading.objects.filter(asset__in=in_assemblies),
    ):
        times.append(events.aggregate(last=Max("time"))["last"])
    return max((time for time in times if time), default=None)


def scope_text(scope: Scope) -> str:
    types = ComponentType.objects.filter(pk__in=scope.type_ids).order_by("name")
    what = _names([each.name for each in types], scope.type_ids, "type") or "All component types"
    where = _names([each.name for each in sites_of(scope)], scope.site_ids, "site")
    return f"{what} at {where}" if where else f"{what}, whole fleet"


def _names(names: list[str], chosen: list[int], noun: str) -> str:
    gone = len(set(chosen)) - len(names)
    return " and ".join(filter(None, [listing(names, most=4), counted(gone, f"deleted {noun}") if gone else ""]))
