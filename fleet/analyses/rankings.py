"""Each type's current ranking: a default forecast that lists every unit in service."""

from dataclasses import dataclass
from typing import Any

from django.db import transaction

from analytics.options import EVERY_UNIT
from fleet.analyses import execution, runs, storage
from fleet.analyses.models import Analysis, Run, RunTable
from fleet.records.models import Component, ComponentType

TABLE = "at_risk"
OPTIONS = {"top": EVERY_UNIT}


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


def latest(kind: ComponentType) -> Ranking | None:
    """A crash is no answer."""
    same = Run.objects.filter(fingerprint=runs.fingerprint(question(kind))).exclude(error_code__in=Run.MISHAPS)
    run = same.with_staleness().filter(finished_at__isnull=False).order_by("-pk").first()
    return Ranking(run, run.tables.filter(name=TABLE).first()) if run else None


def renew(kind: ComponentType) -> Run:
    """For the type's outlook. Two runs are kept, so that a page that is open on the last goes on working."""
    own = Run.objects.filter(type=kind, fingerprint=runs.fingerprint(question(kind)), origin=Run.Origin.SCHEDULE)
    superseded = own.filter(analysis=None).order_by("-pk").values_list("pk", flat=True)[1:]
    Run.objects.filter(pk__in=list(superseded)).delete()
    # No other worker can see it before it is claimed.
    with transaction.atomic():
        run = runs.new_run(question(kind), Run.Origin.SCHEDULE)
        execution.claim(run.pk)
    execution.compute(run.pk)
    run.refresh_from_db()
    return run
