"""Writing many records that have already passed the rules, with their change history."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.utils import timezone

from fleet.recording.storage import statements
from fleet.recording.storage.staleness import note_changes
from fleet.recording.storage.statements import execute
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
    """Call inside `locking.exclusive`. `changed` holds pairs (before, after)."""
    Write(author, added, changed, deleted).store()


class Write:
    """The records that one transaction adds, changes and deletes, by their models."""

    def __init__(
        self,
        author: Author,
        added: Iterable[Record] = (),
        changed: Sequence[tuple[Record, Record]] = (),
        deleted: Sequence[Record] = (),
    ) -> None:
        self.author, self.changed = author, changed
        self.new, self.gone = _by_model(added), _by_model(deleted)
        self.altered = _by_model(after for _, after in changed)
        self.new[models.MeterReading].sort(key=lambda reading: (reading.time, reading.reset))

    def count(self, model: type[Record]) -> int:
        return len(self.new[model]) + len(self.altered[model]) + len(self.gone[model])

    def deletions(self) -> Iterator[tuple[Record, None]]:
        return ((record, None) for records in self.gone.values() for record in records)

    def savings(self) -> Iterator[tuple[Record | None, Record]]:
        """Pairs (before, after)."""
        return chain(self.changed, ((None, record) for records in self.new.values() for record in records))

    def store(self) -> None:
        """Every step, inside `locking.exclusive`."""
        note_changes(self.deletions())
        self.number()
        self.apply()
        note_changes(self.savings())

    def number(self) -> None:
        for records in self.new.values():
            statements.number(records)

    def apply(self) -> None:
        """The triggers check each statement, so this order keeps every state on the way valid.

        Foreign keys are checked only at the commit.
        """
        # A failure that moves to another installation must leave the old one before that is shortened.
        for condition in among(self.altered[models.Failure]):
            execute(f"UPDATE records_failure SET installation_id = -installation_id WHERE {condition}")
        for model in reversed(RECORD_MODELS):
            for condition in among(self.gone[model]):
                self.keep_history(model, "-", condition)
                execute(f"DELETE FROM {model._meta.db_table} WHERE {condition}")
        for model in RECORD_MODELS:
            if model is models.Installation:
                statements.update(list(_narrowed(self.changed)))
            statements.update(self.altered[model])
            for condition in among(self.altered[model]):
                self.keep_history(model, "~", condition)
            if new := self.new[model]:
                statements.insert(model._meta.db_table, new)
                self.keep_history(model, "+", f"id BETWEEN {new[0].pk} AND {new[-1].pk}")
            # PostgreSQL would otherwise plan the next derivation for tables that it believes to be empty.
            if connection.vendor == "postgresql" and len(new) > 100:
                execute(f"ANALYZE (SKIP_LOCKED) {model._meta.db_table}")

    def keep_history(self, model: type[Record], kind: str, condition: str, of: str = "", into: str = "") -> None:
        """Copy rows into the history table, which bulk writes would otherwise miss. `of` and `into` are schemas."""
        columns, author = statements.columns(model._meta.concrete_fields), self.author
        now = connection.ops.adapt_datetimefield_value(timezone.now())
        execute(
            f"INSERT INTO {into}{model.history.model._meta.db_table} "
            f"({columns}, history_date, history_type, history_change_reason, history_user_id, history_import) "
            f"SELECT {columns}, %s, %s, %s, CAST(%s AS integer), CAST(%s AS bigint) "
            f"FROM {of}{model._meta.db_table} WHERE {condition}",
            [now, kind, author.reason or None, author.user and author.user.pk, author.import_id],
        )


def among(records: list[Any]) -> Iterator[str]:
    """Conditions in SQL that together select these."""
    for start in range(0, len(records), _BATCH):
        yield f"id IN ({', '.join(f'{record.pk:d}' for record in records[start : start + _BATCH])})"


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
