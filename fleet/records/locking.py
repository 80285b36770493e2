"""Writers take turns; readers see one state of the records and hold nobody up."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from django.db import connection, transaction

from fleet.records.models import Revision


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
def unless_busy() -> Iterator[None]:
    """For a write that must not wait for SQLite's one writer: it raises `OperationalError` instead."""
    with pragma("busy_timeout", 0) if connection.vendor == "sqlite" else nullcontext():
        yield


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
