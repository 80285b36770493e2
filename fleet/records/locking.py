"""Writers take turns; readers see one state of the records and hold nobody up."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from django.db import OperationalError, connection, transaction

from fleet.records.models import Revision


class BusyError(OperationalError):
    """Somebody else is SQLite's one writer."""


@contextmanager
def exclusive() -> Iterator[None]:
    """A transaction in which nobody else writes records, so that what was checked is still true at the commit."""
    table = Revision._meta.db_table
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute(
                f"INSERT INTO {table} VALUES (1, 1) ON CONFLICT (id) DO UPDATE SET number = {table}.number + 1"
            )
        yield


@contextmanager
def snapshot() -> Iterator[None]:
    """For reading only: on SQLite, whatever is written inside is rolled back."""
    if connection.vendor == "postgresql":
        nested = connection.in_atomic_block
        with transaction.atomic(), connection.cursor() as cursor:
            if not nested:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    # Django's own transactions begin by taking the write lock.
    with connection.cursor() as cursor:
        cursor.execute("SAVEPOINT snapshot")
        try:
            yield
        finally:
            if connection.connection.in_transaction:
                cursor.execute("ROLLBACK TO snapshot")
                cursor.execute("RELEASE snapshot")


@contextmanager
def unless_busy(seconds: float = 0) -> Iterator[None]:
    """For a write that must wait no longer for SQLite's one writer: it raises `BusyError` instead."""
    try:
        with pragma("busy_timeout", round(1000 * seconds)) if connection.vendor == "sqlite" else nullcontext():
            yield
    except OperationalError as error:
        if getattr(error.__cause__, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            raise BusyError(*error.args) from error
        raise


@contextmanager
def pragma(name: str, value: int) -> Iterator[None]:
    """Change one of SQLite's settings for a while."""
    with connection.cursor() as cursor:
        (usual,) = cursor.execute(f"PRAGMA {name}").fetchone()
        cursor.execute(f"PRAGMA {name} = {value}")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA {name} = {usual}")
