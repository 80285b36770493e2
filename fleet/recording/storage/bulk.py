"""Writing many records that have already passed the rules, with their change history."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.db.models import Max
from django.utils import timezone

from fleet.recording.storage import statements
from fleet.recording.storage.staleness import note_changes
from fleet.records import models
from fleet.records.models import RECORD_MODELS, Record
from fleet.records.rules import NEVER, end_of

_BATCH = 2000


@dataclass(frozen=True)
class Author:
    """What the change history says of a write."""

    user: User | None
    reason: str = ""
    import_id: int | None = None


def write(
    author: Author,
    added: Iterable[Record] = (),
    changed: Sequence[tuple[Record, Record]] = (),
    deleted: Sequence[Record] = (),
) -> None:
    """Call inside `locking.exclusive`. `changed` holds pairs (before, after).

    The triggers check each statement, so the order below keeps every state on the way valid. Foreign keys are checked
    only at the commit.
    """
    new, altered, gone = _by_model(added), _by_model(after for _, after in changed), _by_model(deleted)
    note_changes((record, None) for record in deleted)
    # A failure that moves to another installation must leave the old one before that is shortened.
    for condition, ids in _batches(altered[models.Failure]):
        _execute(f"UPDATE records_failure SET installation_id = -installation_id WHERE {condition}", ids)
    for model in reversed(RECORD_MODELS):
        for condition, ids in _batches(gone[model]):
            _keep_history(model, "-", condition, ids, author)
            _execute(f"DELETE FROM {model._meta.db_table} WHERE {condition}", ids)
    for model in RECORD_MODELS:
        if model is models.Installation:
            statements.update(model, list(_narrowed(changed)))
        if altered[model]:
            _update(model, altered[model], author)
        if new[model]:
            _insert(model, new[model], author)
    note_changes(chain(changed, ((None, record) for records in new.values() for record in records)))
    for model in RECORD_MODELS:
        # PostgreSQL would otherwise plan the next derivation for tables that it believes to be empty.
        if connection.vendor == "postgresql" and len(new[model]) > 100:
            _execute(f"ANALYZE {model._meta.db_table}", [])


def _narrowed(changed: Sequence[tuple[Record, Record]]) -> Iterator[Record]:
    """If any installation gains time: those that lose some, cut to what they keep, so that none is in its way."""
    pairs: list[Any] = [pair for pair in changed if isinstance(pair[0], models.Installation)]
    if not any(after.time < before.time or end_of(after) > end_of(before) for before, after in pairs):
        return
    for before, after in pairs:
        if after.time > before.time or end_of(after) < end_of(before):
            kept = copy.copy(after if end_of(after) < end_of(before) else before)
            end = max(end_of(kept), before.time)
            kept.time, kept.removed_at = min(max(before.time, after.time), end), None if end == NEVER else end
            yield kept


def _by_model(records: Iterable[Record]) -> dict[type[Record], list[Any]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[record._meta.model].append(record)
    return grouped


def _batches(records: list[Any]) -> Iterator[tuple[str, list[int]]]:
    for start in range(0, len(records), _BATCH):
        ids = [record.pk for record in records[start : start + _BATCH]]
        yield f"id IN ({', '.join(['%s'] * len(ids))})", ids


def _execute(statement: str, parameters: list[Any]) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)


def _update(model: type[Record], records: list[Any], author: Author) -> None:
    statements.update(model, records)
    for condition, ids in _batches(records):
        _keep_history(model, "~", condition, ids, author)


def _insert(model: type[Record], records: list[Any], author: Author) -> None:
    last = model._default_manager.aggregate(last=Max("pk"))["last"] or 0
    if model is models.MeterReading:
        records.sort(key=lambda reading: (reading.time, reading.reset))
    statements.insert(model, records, last)
    _keep_history(model, "+", "id > %s", [last], author)


def _keep_history(model: type[Record], kind: str, condition: str, parameters: list[int], author: Author) -> None:
    """Copy rows into the history table, which bulk writes would otherwise miss."""
    columns = ", ".join(connection.ops.quote_name(str(field.column)) for field in model._meta.concrete_fields)
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    _execute(
        f"INSERT INTO {model.history.model._meta.db_table} "
        f"({columns}, history_date, history_type, history_change_reason, history_user_id, history_import) "
        f"SELECT {columns}, %s, %s, %s, CAST(%s AS integer), CAST(%s AS bigint) "
        f"FROM {model._meta.db_table} WHERE {condition}",
        [now, kind, author.reason or None, author.user and author.user.pk, author.import_id, *parameters],
    )
