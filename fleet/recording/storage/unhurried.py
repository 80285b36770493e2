"""Long work on the records, such as an import, that holds other writers up as briefly as it can.

It is checked on a snapshot. It is stored, all or nothing, only if nobody has since written what the check depends on.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from typing import TypeVar, cast

from django.db import IntegrityError, OperationalError, connection, transaction

from fleet.recording.storage import staging, staleness
from fleet.recording.storage.bulk import Write
from fleet.recording.storage.read_set import ReadSet
from fleet.recording.storage.statements import execute
from fleet.records import locking
from fleet.records.models import RECORD_MODELS, Asset, Component

Outcome = TypeVar("Outcome")
WhileChecking = Callable[[], AbstractContextManager[None]]
# Fewer records than this are stored in less time than it takes to prepare them.
MANY = 2000
# PostgreSQL's lock_not_available and deadlock_detected.
_IN_THE_WAY = ("55P03", "40P01")


class _DisturbedError(Exception):
    """Another writer has got in the way."""


def until_undisturbed(attempt: Callable[[WhileChecking], Outcome | None]) -> Outcome:
    """An `attempt` gives None if it was disturbed. Only if others get in its way twice must they wait for its check."""
    for _ in range(2):
        if (outcome := attempt(locking.snapshot)) is not None:
            return outcome
    with locking.exclusive():
        return cast(Outcome, attempt(nullcontext))


def store(write: Write, read_set: ReadSet, *, first: Callable[[], object], last: Callable[[], object]) -> bool:
    """False if it was disturbed, and nothing is stored.

    `first` and `last` are called in the transaction of the write, and `last` under the writers' lock.
    """
    is_outermost = not connection.in_atomic_block
    try:
        _store(write, read_set, first, last, ahead=is_outermost and sum(map(write.count, RECORD_MODELS)) >= MANY)
    except _DisturbedError:
        return False
    except IntegrityError:
        # If no other writer was the cause, the last attempt meets the same error, inside the lock's transaction.
        if is_outermost:
            return False
        raise
    return True


def _store(
    write: Write, read_set: ReadSet, first: Callable[[], object], last: Callable[[], object], *, ahead: bool
) -> None:
    def check() -> None:
        if read_set.is_touched(but_for=write.author.import_id):
            raise _DisturbedError

    with locking.exclusive():
        check()
        if not ahead:
            first()
            write.store()
            last()
            return
        write.number()
        versions = staging.reserve_versions(write) if connection.vendor == "sqlite" else {}
    effects = _effects(write)
    with _staged(write, versions, first, check) if versions else _written_ahead(write, first, check):
        staleness.note(effects)
        last()


def _effects(write: Write) -> staleness.Earliest:
    """Nothing need be handed down from a carrier that comes or goes: so do all installations in it."""
    effects = staleness.earliest_effects(chain(write.deletions(), write.savings()))
    for whose, model in (("asset", Asset), ("parent", Component)):
        passing = {each.pk for each in chain(write.new[model], write.gone[model])} if effects[whose] else set()
        effects[whose] = {key: since for key, since in effects[whose].items() if key[0] not in passing}
    return effects


@contextmanager
def _staged(
    write: Write, versions: staging.FirstVersions, first: Callable[[], object], check: Callable[[], None]
) -> Iterator[None]:
    """SQLite has one writer at a time, so all but the copying is done in a database apart."""
    with staging.staged(write, versions) as copy_in, locking.exclusive():
        check()
        first()
        copy_in()
        yield
        staging.check_links()


@contextmanager
def _written_ahead(write: Write, first: Callable[[], object], check: Callable[[], None]) -> Iterator[None]:
    """On PostgreSQL nobody sees the rows until the commit, so only that needs the lock."""
    with transaction.atomic():
        # Under the second after which the server looks for a deadlock, and might end the other writer's transaction.
        execute("SET LOCAL lock_timeout = '500ms'")
        with _giving_way():
            first()
            write.apply()
            connection.check_constraints()
        while not _has_taken_turn():
            pass
        execute("SET LOCAL lock_timeout = DEFAULT")
        check()
        yield


def _has_taken_turn() -> bool:
    """Whoever has the lock may be waiting for a row that this transaction has written, and then goes first."""
    if execute("SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"):
        raise _DisturbedError
    try:
        with _giving_way(), locking.exclusive():
            return True
    except _DisturbedError:
        return False


@contextmanager
def _giving_way() -> Iterator[None]:
    try:
        yield
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", None) in _IN_THE_WAY:
            raise _DisturbedError from None
        raise
