"""Sending many records to their table, past Django's SQL compiler, which takes longer than the database does."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import Field, Model

_AT_ONCE = 500


def execute(statement: str, parameters: Sequence[Any] | None = None) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []


def reserve(model: type[Model], count: int) -> int:
    """The first of so many ids in a row that nobody else will be given. Call under the writers' lock."""
    table = model._meta.db_table
    if connection.vendor == "postgresql":
        sequence = f"pg_get_serial_sequence('{table}', '{model._meta.pk.column}')"
        return int(execute(f"SELECT setval({sequence}, nextval({sequence}) + %s)", [count - 1])[0][0]) - count + 1
    if found := execute("SELECT seq FROM sqlite_sequence WHERE name = %s", [table]):
        execute("UPDATE sqlite_sequence SET seq = seq + %s WHERE name = %s", [count, table])
        return int(found[0][0]) + 1
    execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, count])
    return 1


def number(records: Sequence[Model]) -> None:
    """Give new records of one model their ids, in order. Call under the writers' lock."""
    for pk, record in enumerate(records, reserve(records[0]._meta.model, len(records)) if records else 0):
        record.pk = pk


def insert(table: str, records: Sequence[Model]) -> None:
    """They have their ids."""
    # Django's cursor would spend longer on SQLite's statements than SQLite does.
    with connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            fields = records[0]._meta.concrete_fields
            with connection.cursor() as cursor, cursor.copy(f"COPY {table} ({columns(fields)}) FROM STDIN") as copy:
                for batch in _batches(records):
                    for row in zip(*(_values(batch, field) for field in fields), strict=True):
                        copy.write_row(row)
            return
        for batch in _batches(records):
            # Python's driver is slowest at passing None, and many columns hold nothing else.
            given = {field: _values(batch, field) for field in batch[0]._meta.concrete_fields}
            given = {field: values for field, values in given.items() if any(values) or set(values) != {None}}
            # Many rows in a statement, since SQLite keeps a journal of its own for each one that a trigger could stop.
            marks = ", ".join([f"({', '.join('?' * len(given))})"] * len(batch))
            cells = list(chain.from_iterable(zip(*given.values(), strict=True)))
            connection.connection.execute(f"INSERT INTO {table} ({columns(list(given))}) VALUES {marks}", cells)


def update(records: Sequence[Model]) -> None:
    """One statement for many rows: Django's bulk_update builds a CASE for each field of each row."""
    for batch in _batches(records):
        meta = batch[0]._meta
        fields = [field for field in meta.concrete_fields if not field.primary_key]
        assignments = ", ".join(f"{columns([field])} = %s" for field in fields)
        rows = list(zip(*(_values(batch, field) for field in (*fields, meta.pk)), strict=True))
        with connection.cursor() as cursor:
            cursor.executemany(f"UPDATE {meta.db_table} SET {assignments} WHERE id = %s", rows)


def columns(fields: Sequence["Field[Any, Any]"]) -> str:
    return ", ".join(connection.ops.quote_name(str(field.column)) for field in fields)


def _batches(records: Sequence[Any]) -> Iterator[Sequence[Any]]:
    for start in range(0, len(records), _AT_ONCE):
        batch = records[start : start + _AT_ONCE]
        for record in batch:
            record._prepare_related_fields_for_save("write")
        yield batch


def _values(records: Sequence[Any], field: "Field[Any, Any]") -> list[Any]:
    values = map(attrgetter(field.attname), records)
    if spell := _SPELLINGS[connection.vendor].get(field.get_internal_type()):
        return [None if value is None else spell(value) for value in values]
    return list(values)


def _in_utc(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(" ").removesuffix("+00:00")


# The drivers take all other values as they are.
_SPELLINGS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "postgresql": {"JSONField": json.dumps},
    "sqlite": {"JSONField": json.dumps, "DateTimeField": _in_utc, "DecimalField": str, "BooleanField": int},
}
