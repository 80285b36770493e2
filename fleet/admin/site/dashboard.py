"""The first screen: what costs most, what changed, and what should be done now."""

from typing import Any

from django.http import Http404

from fleet.admin.site.problem_links import with_cases
from fleet.analyses.outlook.answers import KINDS
from fleet.analyses.outlook.problems import rankings
from fleet.records.models import Site
from fleet.reports.overview import overview

_PROBLEMS, _LISTED = 6, 5


def dashboard(request: Any, context: dict[str, Any]) -> dict[str, Any]:
    context["title"] = "Dashboard"
    if not request.user.has_perms(["records.view_componenttype", "analyses.view_run"]):
        return context
    sites = {str(site.pk): site for site in Site.objects.order_by("name").only("name")}
    if (asked := request.GET.get("site", "")) and asked not in sites:
        raise Http404("There is no such site.")
    found, everything = overview(request.user, site := sites.get(asked)), "all" in request.GET
    return {
        **context,
        "overview": found,
        "waiting": found.waiting,
        "sites": sites.values(),
        "at_site": site,
        "rankings": with_cases(rankings(found.problems, None if everything else _PROBLEMS), site),
        "listed": ":" if everything else f":{_LISTED}",
        "types": [(each, KINDS.get(each.content.get("kind", ""))) for each in found.types],
    }
