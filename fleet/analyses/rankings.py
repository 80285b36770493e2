"""Each type's current ranking: a default forecast that lists every unit in service."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from analytics.options import EVERY_UNIT
from fleet.analyses import runs, storage
from fleet.analyses.models import Analysis, Run, RunTable
from fleet.records.models import Component, ComponentType, Installation

TABLE = "at_risk"
OPTIONS = {"top": EVERY_UNIT}
# A large fleet's takes a minute, and its records may change all day.
_AFTER_A_CHANGE, _IN_ANY_CASE = timedelta(hours=1), timedelta(days=1)


@dataclass(frozen=True)
class Ranking:
    """`table` is None if the forecast was refused. The run says whether it is `stale`."""

    run: Any
    table: RunTable | None

    def first(self, count: int) -> list[dict[str, Any]]:
        return storage.read_rows(self.table, 0, count) if self.table else []

    def of(self, component: Component) -> dict[str, Any] | None:
        """Its row, with its `rank`; None if it was not in service, or could not be forecast."""
        found = storage.find_row(self.table, "serial", component.serial) if self.table else None
        return {**found[1], "rank": found[0] + 1} if found else None


def question(kind: ComponentType) -> Analysis:
    return Analysis(type=kind, method="forecast", scale=kind.default_scale, options=OPTIONS)


def _runs_of(kind: ComponentType) -> QuerySet[Run]:
    """The newest first. A crash is no answer."""
    same = Run.objects.filter(fingerprint=runs.fingerprint(question(kind))).exclude(error_code__in=Run.MISHAPS)
    return same.with_staleness().order_by("-pk")


def latest(kind: ComponentType) -> Ranking | None:
    run = _runs_of(kind).filter(finished_at__isnull=False).first()
    return Ranking(run, run.tables.filter(name=TABLE).first()) if run else None


def refresh() -> None:
    """For the scheduler. Of its own runs it keeps two, so that a page that is open on the last one goes on working."""
    in_service = Installation.objects.filter(removed_at=None).values("component__type")
    for kind in ComponentType.objects.filter(pk__in=in_service):
        newest: Any = _runs_of(kind).first()
        if newest and not (newest.finished and _is_due(newest)):
            continue
        superseded = _runs_of(kind).filter(origin=Run.Origin.SCHEDULE, analysis=None).values_list("pk", flat=True)[1:]
        Run.objects.filter(pk__in=list(superseded)).delete()
        runs.start(question(kind), Run.Origin.SCHEDULE)


def _is_due(run: Any) -> bool:
    return bool(timezone.now() - run.finished_at > (_AFTER_A_CHANGE if run.stale else _IN_ANY_CASE))
