"""The page of renewal plans: each type's saved plans, or what it needs in order to have one."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from fleet.analyses import plans
from fleet.analyses.models import Run
from fleet.records.models import ComponentType


def renewal_plans(request: HttpRequest) -> dict[str, Any]:
    if not request.user.has_perm("analyses.view_run"):
        raise PermissionDenied
    saved = plans.saved_plans()
    latest = Run.objects.with_staleness().filter(pk__in=saved.values("latest_run"))
    run_of = {run.analysis_id: run for run in latest.select_related("type")}
    types = sorted(ComponentType.objects.order_by("name"), key=plans.has_costs, reverse=True)
    standing = {plan.pk for plan in plans.standing_plans(saved).values()}
    return {
        "plans": [
            {"run": run, "figures": {each["name"]: each["value"] for each in run.summary}, "reported": pk in standing}
            for pk, run in sorted(run_of.items(), key=lambda item: (item[1].subject.casefold(), -item[1].pk))
        ],
        "types": [{"type": kind, "has_costs": plans.has_costs(kind)} for kind in types],
    }
