"""Refusing a restore while anything else is running: what it wrote meanwhile would be in no copy."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.db import connection

from fleet.backups import BackupError
from fleet.jobs import in_use, presence
from fleet.jobs.models import Presence

_ADVICE = "Stop it, and restore again. Nothing was changed."
_AT_WORK = """SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()
    AND backend_type = 'client backend' AND state <> 'idle'"""


@contextmanager
def none_running() -> Iterator[None]:
    with ExitStack() as held:
        try:
            held.enter_context(in_use.alone())
        except in_use.InUseError:
            raise BackupError(f"fleetlife is running here: a server, a worker or a command. {_ADVICE}") from None
        _check_other_machines()
        yield


def _check_other_machines() -> None:
    """They share only PostgreSQL, where a process that was stopped just now looks like one that is running."""
    if connection.vendor != "postgresql":
        return
    if Presence._meta.db_table in connection.introspection.table_names() and (process := presence.proves_alive()):
        raise BackupError(f"A {process.role} of fleetlife is running on {process.host}. {_ADVICE}")
    with connection.cursor() as cursor:
        for _ in range(10):
            if not cursor.execute(_AT_WORK).fetchone():
                return
            time.sleep(0.2)
    raise BackupError(f"Another program is at work in the database. {_ADVICE}")
