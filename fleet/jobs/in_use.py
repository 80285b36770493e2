"""Telling whether any process of an installation is running, so that a restore can have it to itself.

Each holds a shared lock on one empty file for as long as it lives. It is SQLite's lock, which works on every system,
and which the system takes back from a process that is killed.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

# Long enough for a command that is about to end.
_PATIENCE_SECONDS = 2


class InUseError(Exception):
    """Another process is running."""


def join() -> None:
    """For every process, as it starts."""
    try:
        _share(_own_lock())
    except sqlite3.OperationalError as error:
        # A full disk must not keep a command from starting.
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise ImproperlyConfigured("A backup is being restored here. Start again when that has finished.") from None


@contextmanager
def alone() -> Iterator[None]:
    """Meanwhile no other process can start."""
    lock = _own_lock()
    lock.rollback()
    try:
        try:
            # Nothing is ever written to it, so it needs no journal.
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InUseError from None
        yield
    finally:
        lock.rollback()
        with suppress(sqlite3.OperationalError):
            _share(lock)


@cache
def _own_lock() -> sqlite3.Connection:
    """Beside an SQLite database, which two data folders might share."""
    database = Path(settings.DATABASES["default"]["NAME"] or "")
    folder = database.parent if database.is_absolute() else Path(settings.HOME)
    return sqlite3.connect(folder / "in_use.lock", _PATIENCE_SECONDS, isolation_level=None, check_same_thread=False)


def _share(lock: sqlite3.Connection) -> None:
    lock.execute("BEGIN")
    lock.execute("SELECT 1 FROM sqlite_master").fetchall()
