"""Asking the worker: checking the question, bounding the queue, and waiting for the answer."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.models import User
from django.http import HttpRequest, JsonResponse

from analytics import AnalysisError
from fleet.analyses import runs
from fleet.analyses.feeds import system
from fleet.analyses.models import Analysis, Run
from fleet.api.models import Snapshot
from fleet.api.problems import RefusalError
from fleet.api.schemas import Choice, RunIn
from fleet.jobs import presence
from fleet.jobs.models import Job
from fleet.lifetimes.selection import parse_moment, select
from fleet.records import locking
from fleet.records.models import Asset, ComponentType
from fleet.tabular.comma_lists import thousands_warning

MOST_QUEUED = 200
THOUSANDS_MARKS = "thousands_marks"
# Half of the web server's threads that no writer can take.
_PLACES_TO_WAIT = threading.BoundedSemaphore(4)
_PATIENCE_SECONDS = 1


class NotQueuedError(Exception):
    """The database was busy. The argument says whether a run or a snapshot was wanted."""


def question(kind: ComponentType, choice: Choice, method: str, options: Mapping[str, Any], unit: str = "") -> Analysis:
    """An analysis that is not saved: its runs stand alone."""
    as_of = parse_moment(choice.as_of) if choice.as_of else None
    selection = select(kind, scale=choice.scale, as_of=as_of, mode=choice.mode, where=choice.where)
    return Analysis(
        type=kind,
        method=method,
        scale=selection.scale,
        fixed_as_of=as_of,
        mode=selection.mode.name if selection.mode else "",
        where=choice.where,
        unit=unit,
        options=options,
    )


def question_about_asset(asset: Asset, asked: RunIn) -> Analysis:
    if asked.unit:
        raise AnalysisError("invalid_option", "A question about an asset takes no unit.")
    as_of = parse_moment(asked.as_of) if asked.as_of else None
    if not (chosen := system.selections(asset, asked.scale, as_of, asked.where)):
        raise AnalysisError("no_data", f"There is nothing to analyse: {asset} has had no components.")
    return Analysis(
        asset=asset,
        method=asked.method,
        scale=chosen[0].scale if asked.scale else "",
        fixed_as_of=as_of,
        mode=asked.mode or "",
        where=asked.where,
        options=asked.options,
    )


def list_warnings(**lists: Any) -> list[dict[str, str]]:
    """About lists of numbers, given as text, in which a comma may have been meant as a thousands mark."""
    found = (thousands_warning(name, text) for name, text in lists.items() if isinstance(text, str))
    return [{"code": THOUSANDS_MARKS, "message": message} for message in found if message]


def check_room_in_queue(user: User) -> None:
    queued = {"status": Job.Status.QUEUED, "requested_by": user}
    runs, snapshots = Run.objects.filter(origin=Run.Origin.API, **queued), Snapshot.objects.filter(**queued)
    if runs.count() + snapshots.count() >= MOST_QUEUED:
        message = f"{MOST_QUEUED} jobs of this user are waiting for the worker. Let some finish first."
        raise RefusalError(429, "queue_full", message, {"Retry-After": "10"})


def current_run(asked: Analysis, user: User) -> Run:
    # A question that was asked before has at most one run in the queue, and may have its answer.
    if not Run.objects.filter(fingerprint=runs.fingerprint(asked)).exists():
        check_room_in_queue(user)
    with queueing("run"):
        return runs.current_run(asked, Run.Origin.API, user)


@contextmanager
def queueing(what: str) -> Iterator[None]:
    """For a GET that may have to queue a job. It is a read, so it does not wait for SQLite's one writer."""
    try:
        with locking.unless_busy(_PATIENCE_SECONDS):
            yield
    except locking.BusyError:
        raise NotQueuedError(what) from None


def not_queued(request: HttpRequest, what: str) -> JsonResponse:
    headers = {**waiting_headers(), "Location": request.build_absolute_uri()}
    return JsonResponse({what: None, "status": Job.Status.QUEUED}, status=202, headers=headers)


def pending(run: Run) -> JsonResponse:
    return JsonResponse({"run": run.pk, "status": run.status}, status=202, headers=waiting_headers())


def waiting_headers() -> dict[str, str]:
    """For an answer of 202."""
    return {"Retry-After": "2", **({} if presence.present("worker") else {"Fleetlife-Warnings": "no_worker"})}


def has_answered(job: Job, seconds: float) -> bool:
    """Wait so long for the job to finish, unless too many are waiting. If it failed, so does the request."""
    if _PLACES_TO_WAIT.acquire(blocking=False):
        try:
            deadline = time.monotonic() + seconds
            while not job.finished and time.monotonic() < deadline:
                time.sleep(0.2)
                job.refresh_from_db()
        finally:
            _PLACES_TO_WAIT.release()
    if job.status == Job.Status.FAILED:
        raise RefusalError(500 if job.error_code in Job.MISHAPS else 422, job.error_code, job.error)
    return job.finished
