"""Deriving a thing once for several analyses, for as long as nobody writes a record."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.db import connection
from django.utils import timezone

from fleet.records.models import Revision

P = ParamSpec("P")
Found = TypeVar("Found")


@dataclass(frozen=True)
class _Kept:
    revision: int
    found: dict[Hashable, Any] = field(default_factory=dict)


_KEPT: ContextVar[_Kept | None] = ContextVar("kept", default=None)


@contextmanager
def reusing() -> Iterator[None]:
    """Keep what `reusable` functions return, up to the end of the outermost such block or the first write of a record.

    Selections are compared by their records' ids, so give them only one from before the block, or any from within it.
    """
    token = _KEPT.set(_KEPT.get() or _Kept(_revision()))
    try:
        yield
    finally:
        _KEPT.reset(token)


def reusable(derive: Callable[P, Found]) -> Callable[P, Found]:
    """Mark a function of the records and its hashable arguments. Each caller gets a `copy` of its result."""

    @wraps(derive)
    def reused(*args: P.args, **kwargs: P.kwargs) -> Found:
        kept = _KEPT.get()
        # The revision only rises, so a result that a write has overtaken is never read.
        if kept is None or kept.revision != _revision():
            return derive(*args, **kwargs)
        # Warnings give dates in the current time zone.
        key = (derive, args, frozenset(kwargs.items()), timezone.get_current_timezone_name())
        if key not in kept.found:
            kept.found[key] = derive(*args, **kwargs)
        found: Found = kept.found[key]
        return copy(found)

    return reused


def _revision() -> int:
    """Django takes longer to build this query than some results take to derive."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT COALESCE(MAX(number), 0) FROM {Revision._meta.db_table}")
        return int(cursor.fetchone()[0])
