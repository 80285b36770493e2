"""Sending many records to their table, past Django's SQL compiler, which takes longer than the database does."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import DateTimeField, Field, JSONField

from fleet.records.models import Record

_AT_ONCE = 500


def insert(model: type[Record], records: Sequence[Record], last: int) -> None:
    """Also gives each record its id. `last` is the highest id in the table, which nobody else may write meanwhile."""
    table, fields = model._meta.db_table, _fields(model)
    columns = ", ".join(map(_quoted, fields))
    # Unlike Django's own methods, `copy` would raise the driver's errors.
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
                for row in chain.from_iterable(_batches(records, fields)):
                    copy.write_row(row)
        else:
            # Many rows in a statement, since SQLite keeps a journal of its own for each one that a trigger could stop.
            marks = f"({', '.join(['%s'] * len(fields))})"
            for rows in _batches(records, fields):
                statement = f"INSERT INTO {table} ({columns}) VALUES {', '.join([marks] * len(rows))}"
                cursor.execute(statement, list(chain.from_iterable(rows)))
    ids = model._default_manager.filter(pk__gt=last).order_by("pk").values_list("pk", flat=True)
    for record, pk in zip(records, ids, strict=True):
        record.pk = pk


def update(model: type[Record], records: Sequence[Record]) -> None:
    """One statement for many rows: Django's bulk_update builds a CASE for each field of each row."""
    fields = _fields(model)
    assignments = ", ".join(f"{_quoted(field)} = %s" for field in fields)
    with connection.cursor() as cursor:
        for rows in _batches(records, [*fields, model._meta.pk]):
            cursor.executemany(f"UPDATE {model._meta.db_table} SET {assignments} WHERE id = %s", rows)


def _fields(model: type[Record]) -> list["Field[Any, Any]"]:
    return [field for field in model._meta.concrete_fields if not field.primary_key]


def _quoted(field: "Field[Any, Any]") -> str:
    return connection.ops.quote_name(str(field.column))


def _batches(records: Sequence[Any], fields: list["Field[Any, Any]"]) -> Iterator[list[tuple[Any, ...]]]:
    for start in range(0, len(records), _AT_ONCE):
        batch = records[start : start + _AT_ONCE]
        for record in batch:
            record._prepare_related_fields_for_save("write")
        yield list(zip(*(_column(batch, field) for field in fields), strict=True))


def _column(records: Sequence[Any], field: "Field[Any, Any]") -> Iterator[Any]:
    """The drivers take texts, numbers and decimals as they are."""
    values = map(attrgetter(field.attname), records)
    spell: Callable[[Any], str | None] | None = None
    if isinstance(field, JSONField):
        spell = json.dumps
    elif isinstance(field, DateTimeField) and connection.vendor == "sqlite":
        spell = _in_utc
    return map(spell, values) if spell else values


def _in_utc(moment: datetime | None) -> str | None:
    return None if moment is None else moment.astimezone(UTC).isoformat(" ").removesuffix("+00:00")
