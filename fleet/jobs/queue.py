"""Sending jobs to the worker in order of urgency, and recovering those that it never got or never finished.

A worker takes messages from its queues by turns, so a long queue holds up no other. Before each, it looks in the
database for what people are waiting for: that needs no priorities of the broker, which the embedded one lacks.
"""

import logging
from collections import Counter
from datetime import timedelta
from functools import partial
from typing import Any

from celery import current_app
from django.apps import apps
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from fleet.jobs import presence
from fleet.jobs.models import Job

# Awaited jobs and the scheduler's rounds; the many jobs of a report that somebody asked for; what a schedule began.
AWAITED, REQUESTED, SCHEDULED = "celery", "requested", "scheduled"
_SEND_AGAIN_AFTER = timedelta(minutes=1)
_PRESUMED_DEAD_AFTER = timedelta(minutes=3)
logger = logging.getLogger(__name__)


def kinds() -> list[type[Job]]:
    return [model for model in apps.get_models() if issubclass(model, Job)]


def queued(model: type[Job], queue: str | None = None) -> QuerySet[Any]:
    """The jobs of this kind that have not begun: all, or those that belong in one queue."""
    jobs = model._default_manager.filter(status=Job.Status.QUEUED)
    if queue is None:
        return jobs
    if queue == AWAITED:
        return jobs.filter(model.AWAITED)
    return jobs.filter(~model.AWAITED & Q(requested_by__isnull=queue == SCHEDULED))


def length(queue: str) -> int:
    return sum(queued(model, queue).count() for model in kinds())


def send_on_commit(job: Job) -> None:
    transaction.on_commit(partial(send, job.TASK, job.pk))


def send(task: str, pk: int) -> None:
    try:
        (model,) = (model for model in kinds() if task == model.TASK)
        queue = next((each for each in (REQUESTED, SCHEDULED) if queued(model, each).filter(pk=pk).exists()), AWAITED)
        current_app.send_task(task, [pk], queue=queue, retry=False, ignore_result=True)
    except Exception:
        # Whatever is wrong with the broker, the job is safe: the scheduler sends it again.
        logger.exception("Job %s could not be sent to %s", pk, task)


def do_waiting(*, only_reading: bool = False) -> bool:
    """Do the awaited jobs, and say whether there were any. Their messages then find them done.

    For a worker before each message, and between two steps of long work. Users take turns, each with their oldest job.
    It does no more jobs than were waiting at first, or a stream of them could keep reports from ever being made.
    """
    models = [model for model in kinds() if model.ONLY_READS or not only_reading]
    turns: Counter[int | None] = Counter()
    for _ in range(sum(queued(model, AWAITED).count() for model in models)):
        waiting = [
            (turns[user], queued_at, model.TASK, pk, user)
            for model in models
            for queued_at, pk, user in queued(model, AWAITED).values_list("queued_at", "pk", "requested_by")
        ]
        if not waiting:
            break
        task, pk, user = min(waiting)[2:]
        turns[user] += 1
        import_string(task)(pk)
    return bool(turns)


def recover() -> None:
    presence.forget_the_departed()
    now = timezone.now()
    for model in kinds():
        lost = model._default_manager.filter(status=Job.Status.RUNNING, heartbeat__lt=now - _PRESUMED_DEAD_AFTER)
        # On SQLite even a write of nothing would wait for an import.
        if lost.exists():
            lost.update(
                status=Job.Status.FAILED,
                finished_at=now,
                error_code="worker_lost",
                error="The worker stopped before it had finished: "
                "it was shut down, ran out of memory or lost the database. Try again.",
            )
    for queue in (AWAITED, REQUESTED, SCHEDULED):
        silent = {model: queued(model, queue).filter(heartbeat__lt=now - _SEND_AGAIN_AFTER) for model in kinds()}
        # Jobs in a long queue are silent too. Sending them all again every minute would only lengthen it.
        if any(jobs.exists() for jobs in silent.values()) and (queue == AWAITED or _lacks_messages(queue)):
            for model, jobs in silent.items():
                pks = list(jobs.order_by("pk").values_list("pk", flat=True))
                jobs.update(heartbeat=now)
                for pk in pks:
                    send(model.TASK, pk)


def _lacks_messages(queue: str) -> bool:
    try:
        with current_app.connection_for_write() as broker:
            messages = broker.default_channel.queue_declare(queue, durable=True, auto_delete=False).message_count
    except Exception:
        # Each transport has errors of its own. Nothing could be sent now anyway.
        return False
    return messages < length(queue)
