"""The page that shows whether each part of the system is there."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Count, Min
from django.http import HttpRequest

from fleet import __version__
from fleet.jobs import health, queue
from fleet.jobs.models import Job


def system_health(request: HttpRequest) -> dict[str, Any]:
    if not request.user.has_perm("analyses.view_run"):
        raise PermissionDenied
    jobs = [
        {"kind": model._meta.verbose_name_plural, **row}
        for model in queue.kinds()
        for row in model._default_manager.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
        .values("status")
        .annotate(count=Count("pk"), oldest=Min("queued_at"))
        .order_by("-status")
    ]
    parts = health.parts()
    return {
        "parts": parts,
        "overall": health.overall(parts),
        "behind": health.is_only_behind(parts),
        "jobs": jobs,
        "version": __version__,
    }
