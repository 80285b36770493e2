"""Counting requests by the minute, exactly, over all web processes."""

import hashlib
import logging
import shutil
import threading
import time
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection

from fleet.api.problems import RefusalError

logger = logging.getLogger(__name__)
# Windows appends in two steps, a seek and a write, so that two threads could write the same byte.
_appending = threading.Lock()


def admit(whose: str, most: int, what: str) -> None:
    """Count a request, and refuse it if there were `most` before it in this minute of the clock."""
    minute, second = divmod(int(time.time()), 60)
    name = hashlib.sha256(whose.encode()).hexdigest()
    try:
        count = (_count_in_table if connection.vendor == "postgresql" else _count_in_file)(minute, name)
    except (OSError, DatabaseError):
        # A full disk must not stop reading too.
        logger.exception("A request could not be counted")
        return
    if count > most:
        message = f"The limit is {most:,} {what} a minute. Try again in {60 - second} s."
        raise RefusalError(429, "throttled", message, {"Retry-After": str(60 - second)})


def _count_in_table(minute: int, name: str) -> int:
    """Web servers on several machines share nothing else."""
    with connection.cursor() as cursor:
        cursor.execute(
            "WITH past AS (DELETE FROM api_tally WHERE minute < %s - 1) INSERT INTO api_tally VALUES (%s, %s, 1) "
            "ON CONFLICT (minute, name) DO UPDATE SET count = api_tally.count + 1 RETURNING count",
            [minute, minute, name],
        )
        return cursor.fetchone()[0]


def _count_in_file(minute: int, name: str) -> int:
    """A count in SQLite would wait for every import. Appending a byte waits for no other process."""
    folder: Path = settings.HOME / "throttle" / str(minute)
    if not folder.exists():
        folder.mkdir(parents=True, exist_ok=True)
        for other in folder.parent.iterdir():
            if other.name.isdigit() and int(other.name) < minute - 1:
                shutil.rmtree(other, ignore_errors=True)
    with _appending, (folder / name).open("ab", buffering=0) as tally:
        tally.write(b".")
        return tally.tell()
