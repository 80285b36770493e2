"""A second worker, which `fleetlife serve` starts for a while when somebody's job waits behind a long one.

It takes only awaited jobs that read the records. Imports keep their order, and never take memory two at a time.
"""

import logging
import time
from datetime import timedelta

from django.db import Error, connection
from django.utils import timezone

from fleet.jobs import presence, queue

# Starting a process takes about as long.
_NEEDED_AFTER = timedelta(seconds=4)
_IDLE_SECONDS, _LOOK_SECONDS = 120, 0.5
logger = logging.getLogger(__name__)


def is_needed() -> bool:
    """Not while the worker is only starting: it will be there as soon."""
    since = timezone.now() - _NEEDED_AFTER
    try:
        jobs = (queue.queued(model, queue.AWAITED) for model in queue.kinds() if model.ONLY_READS)
        return any(each.filter(queued_at__lt=since).exists() for each in jobs) and bool(presence.present("worker"))
    except Error:
        return False
    finally:
        connection.close()


def work() -> None:
    """Until there has been nothing to do for a while."""
    busy_at = time.monotonic()
    while time.monotonic() < busy_at + _IDLE_SECONDS:
        try:
            if queue.do_waiting(only_reading=True):
                busy_at = time.monotonic()
        except Error:
            logger.exception("The second worker could not take a job")
            connection.close()
        time.sleep(_LOOK_SECONDS)
