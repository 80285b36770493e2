"""The thread from which a worker sends mail, so that a server that hangs holds up no job."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from celery import current_app, signals
from django.db import connection, transaction

# Its thread starts with the first mail, and so in the process that sends it, not in one that it was forked from.
_COURIER = ThreadPoolExecutor(max_workers=1, thread_name_prefix="mail")
logger = logging.getLogger(__name__)


def dispatch(send: Callable[[], None]) -> None:
    """A command, which has to say what became of its mail, sends it at once."""
    task = current_app.current_worker_task
    if task is None or task.request.is_eager:
        send()
    else:
        transaction.on_commit(lambda: _COURIER.submit(_guarded, send))


def _guarded(send: Callable[[], None]) -> None:
    try:
        send()
    except Exception:
        # The mail is still waiting in the database, for the scheduler's next round.
        logger.exception("Mail could not be sent")
    finally:
        connection.close()


@signals.worker_process_shutdown.connect
def _finish(**_: object) -> None:
    """A process of Celery's pool ends without waiting for its threads, and a message cut short may be sent twice."""
    _COURIER.shutdown(cancel_futures=True)
