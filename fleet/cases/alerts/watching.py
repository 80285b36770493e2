"""The worker's check of a type for changes. It follows each renewal of the type's outlook."""

import logging
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from analytics import AnalysisError, Result
from analytics.decisions.changes.steps import FEWEST_FAILURES
from analytics.registry import find_method
from analytics.results import plain
from fleet.analyses.captions import captioned
from fleet.analyses.computing import analyse, gather
from fleet.analyses.outlook.answers import Row
from fleet.cases.alerts import mailing
from fleet.cases.alerts.matching import reconcile
from fleet.cases.models import Watch
from fleet.jobs import queue
from fleet.lifetimes.carriers import carriers
from fleet.lifetimes.selection import select
from fleet.records.models import DAYS, ComponentType
from fleet.records.models.provenance import latest_change

_TABLES = ("changes", "batches", "units")
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Look:
    """What `changes` found in the records up to `last_change`. With a `refusal` it says nothing of any alert."""

    as_of: datetime
    last_change: int
    findings: list[Row] = field(default_factory=list)
    failures: int = 0
    chart: bytes = b""
    refusal: str = ""


def check(kind: ComponentType, **_: Any) -> None:
    queue.do_waiting()
    store(kind, look_at(kind))
    mailing.send_due()


def look_at(kind: ComponentType, as_of: datetime | None = None) -> Look:
    # Read before the clock and the records, so that a write in between is seen next time.
    last_change, as_of = latest_change(), as_of or timezone.now()
    try:
        result = _changes(kind, as_of)
    except AnalysisError as refusal:
        return Look(as_of, last_change, refusal="" if refusal.code == "no_data" else str(refusal))
    except Exception as fault:
        logger.exception("The check of %r for changes failed", kind.name)
        cause = f"fleetlife met a fault of its own ({type(fault).__name__}). The worker's log has the details."
        return Look(as_of, last_change, refusal=cause)
    findings = [row for name in _TABLES for row in plain(result.tables[name].to_dict("records"))]
    chart = captioned(result.charts[0], kind.name).svg() if findings else b""
    return Look(as_of, last_change, findings, result.summary["failures"], chart)


def types_watched(kind: ComponentType) -> int:
    """Those that share the fleet's chance of a false alert: all but those known to have too few failures for any."""
    too_few = Watch.objects.filter(failures__lt=FEWEST_FAILURES, checked_at__isnull=False).exclude(type=kind)
    return max(ComponentType.objects.count() - too_few.count(), 1)


def _changes(kind: ComponentType, as_of: datetime, scale: str = "") -> Result:
    """On the type's own scale or, where its meters have not been read, by the calendar."""
    method, options = find_method("changes"), {"among": types_watched(kind)}
    try:
        selection = select(kind, scale=scale or kind.default_scale, as_of=as_of)
        return analyse(method, selection, gather(method, selection, "", options), options)
    except AnalysisError:
        if DAYS in (scale, kind.default_scale):
            raise
        return _changes(kind, as_of, DAYS)


def store(kind: ComponentType, look: Look) -> None:
    """A look that was overtaken by a later one changes nothing."""
    sites = set(carriers(kind).exclude(site=None).values_list("site", flat=True).distinct())
    with transaction.atomic():
        if not ComponentType.objects.filter(pk=kind.pk).exists():
            return
        watch = Watch.objects.select_for_update().get_or_create(type=kind)[0]
        if watch.checked_at and watch.checked_at > look.as_of:
            return
        watch.sites.set(sites)
        watch.refusal = look.refusal
        if not look.refusal:
            reconcile(watch, look.findings, look.as_of)
            watch.checked_at, watch.last_change, watch.failures = look.as_of, look.last_change, look.failures
            watch.chart = look.chart
        watch.save()
