"""A type's counts and its data-quality findings: stored, and made anew when records change.

A page makes them itself where that is quick, or where no worker would. Otherwise it shows the last ones as out of date.
"""

import logging
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any

from celery import current_app
from django.core.cache import cache
from django.db import OperationalError
from django.db.models import Max, QuerySet
from django.utils import timezone

from fleet import __version__
from fleet.analyses.summary_model import Summary
from fleet.jobs import presence, queue
from fleet.lifetimes.counts import type_counts
from fleet.lifetimes.lookups import any_newer, are_many, of_outer_type
from fleet.lifetimes.quality import quality_checks
from fleet.lifetimes.selection import SelectionError, select
from fleet.records import locking
from fleet.records.models import Change, Component, ComponentType, Failure, Installation, MeterReading
from fleet.records.models.provenance import latest_change

TASK = "fleet.analyses.tasks.refresh_summary"
# Even with no new record, the last twelve months move on and meters go stale.
_CURRENT_FOR = timedelta(hours=1)
_ASK_AGAIN_SECONDS = 60
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shown:
    """`content` and `as_of` are None until the worker has made the first. It has been asked for whatever is `stale`."""

    content: Any
    as_of: datetime | None
    stale: bool


def summary_of(kind: ComponentType, scale: str = "") -> Shown:
    summary = _stored(scale).filter(type_id=kind.pk).first()
    stale = not (summary and _is_current(summary))
    key = f"summary.{kind.pk}.{scale.encode().hex()[:200]}.{summary and summary.as_of.timestamp()}"
    if stale and not (_is_large() and presence.present("worker") and ask_worker(TASK, [kind.pk, scale], key)):
        summary, stale = _made(kind, scale), False
        _keep_unless_busy(summary)
    return Shown(summary.content, summary.as_of, stale) if summary else Shown(None, None, stale)


def refresh(type_id: int, scale: str) -> None:
    """For the worker, which may be asked several times over."""
    kind, summary = ComponentType.objects.filter(pk=type_id).first(), _stored(scale).filter(type_id=type_id).first()
    if kind and not (summary and _is_current(summary)):
        # The meter's last reading may have been voided meanwhile.
        with suppress(SelectionError):
            _keep(_made(kind, scale))


def refresh_counts() -> None:
    """So that the day's first visitor finds recent ones. Findings cost far more, and are made only when asked for."""
    Summary.objects.exclude(type_id__in=ComponentType.objects.values("pk")).delete()
    for pk in list(ComponentType.objects.values_list("pk", flat=True)):
        queue.do_waiting()
        refresh(pk, "")


def _stored(scale: str) -> QuerySet[Any]:
    changes = of_outer_type(Change.objects.filter(meter__in=("", scale)))
    spares = of_outer_type(Component.objects.all())
    found = Summary.objects.filter(scale=scale, software_version=__version__)
    return found.annotate(overtaken=any_newer(changes, "last_change") | any_newer(spares, "last_component"))


def _is_current(summary: Any) -> bool:
    return not summary.overtaken and timedelta(0) <= timezone.now() - summary.as_of < _CURRENT_FOR


def _is_large() -> bool:
    return any(are_many(model.objects.all(), 10_000) for model in (Installation, Failure, MeterReading))


def ask_worker(task: str, arguments: list[Any], key: str) -> bool:
    """By a message alone, once a minute for a `key`: on SQLite, a page that wrote a row would wait for any import."""
    if cache.get(key):
        return True
    try:
        current_app.send_task(task, arguments, retry=False, ignore_result=True)
    except Exception:
        # Each transport has errors of its own.
        logger.exception("The worker could not be asked for %s", key)
        return False
    cache.set(key, True, _ASK_AGAIN_SECONDS)
    return True


def _made(kind: ComponentType, scale: str) -> Summary:
    # Read before the clock and the records, so that a write in between makes it stale rather than go unseen.
    last_change, last_component = latest_change(), Component.objects.aggregate(last=Max("pk"))["last"] or 0
    now = timezone.now()
    content = (
        [asdict(each) for each in quality_checks(select(kind, scale=scale, as_of=now))] if scale else type_counts(kind)
    )
    return Summary(
        type_id=kind.pk,
        scale=scale,
        content=content,
        as_of=now,
        last_change=last_change,
        last_component=last_component,
        software_version=__version__,
    )


def _keep(summary: Summary) -> None:
    fields = ["content", "as_of", "last_change", "last_component", "software_version"]
    Summary.objects.bulk_create(
        [summary], update_conflicts=True, unique_fields=["type_id", "scale"], update_fields=fields
    )


def _keep_unless_busy(summary: Summary) -> None:
    """A page must not wait for SQLite's one writer, nor fail on a full disk, over what only saves time."""
    with suppress(OperationalError), locking.unless_busy():
        _keep(summary)
