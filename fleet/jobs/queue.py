"""Sending jobs to the worker, and recovering those that it never got or never finished."""

import logging
from datetime import timedelta
from functools import partial

from celery import current_app
from django.apps import apps
from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from fleet.jobs import presence
from fleet.jobs.models import Job

_SEND_AGAIN_AFTER = timedelta(minutes=1)
_PRESUMED_DEAD_AFTER = timedelta(minutes=3)
logger = logging.getLogger(__name__)


def send_on_commit(job: Job) -> None:
    transaction.on_commit(partial(send, job.TASK, job.pk))


def send(task: str, pk: int) -> None:
    try:
        current_app.send_task(task, [pk], retry=False, ignore_result=True)
    except Exception:
        # Whatever is wrong with the broker, the job is safe: the scheduler sends it again.
        logger.exception("Job %s could not be sent to %s", pk, task)


def _kinds() -> list[type[Job]]:
    return [model for model in apps.get_models() if issubclass(model, Job)]


def do_waiting() -> None:
    """For a worker between two steps of long work that nobody waits for. The jobs' messages then find them done."""
    for model in _kinds():
        waiting = model._default_manager.filter(status=Job.Status.QUEUED).order_by("pk")
        for pk in list(waiting.values_list("pk", flat=True)):
            import_string(model.TASK)(pk)


def recover() -> None:
    presence.forget_the_departed()
    now = timezone.now()
    for model in _kinds():
        jobs = model._default_manager
        jobs.filter(status=Job.Status.RUNNING, heartbeat__lt=now - _PRESUMED_DEAD_AFTER).update(
            status=Job.Status.FAILED,
            finished_at=now,
            error_code="worker_lost",
            error="The worker stopped before it had finished: "
            "it was shut down, ran out of memory or lost the database. Try again.",
        )
        waiting = jobs.filter(status=Job.Status.QUEUED, heartbeat__lt=now - _SEND_AGAIN_AFTER)
        for pk in list(waiting.values_list("pk", flat=True)):
            jobs.filter(pk=pk).update(heartbeat=now)
            send(model.TASK, pk)
