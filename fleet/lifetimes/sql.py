"""Running SQLAlchemy queries on Django's connection, over tables described from Django's models."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from itertools import chain, count
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import sqlalchemy as sa
from django.db import connection
from django.db.models import Model, Q
from django.db.models.expressions import RawSQL
from sqlalchemy.dialects.postgresql.base import PGDialect
from sqlalchemy.dialects.sqlite.base import SQLiteDialect

from fleet.records import locking

Expression = sa.ColumnElement[Any]
_STEPS = count()
_ROWS_AT_ONCE = 500
_JULIAN_1970 = 2_440_587.5

Parameters = Mapping[str, Any]


class Statement(NamedTuple):
    """`values` has one for each placeholder in the text, or else a `parameter`."""

    text: str
    values: list[Any]

    def given(self, parameters: Parameters | None) -> tuple[str, list[Any]]:
        known = {name: _adapted(value) for name, value in (parameters or {}).items()}
        return self.text, [known[each.key] if isinstance(each, sa.BindParameter) else each for each in self.values]


_STATEMENTS: WeakKeyDictionary[sa.SelectBase, Statement] = WeakKeyDictionary()
_PUT_OFF: ContextVar[list[Statement] | None] = ContextVar("put_off", default=None)


def table_of(model: type[Model]) -> sa.FromClause:
    columns = [sa.column(str(field.column)) for field in model._meta.concrete_fields]  # type: ignore[var-annotated]
    return sa.table(model._meta.db_table, *columns).alias()


def parameter(name: str) -> Any:
    """A value, such as a moment, that is given only when the query runs."""
    return sa.bindparam(name, type_=sa.types.NullType())


def moment(value: datetime) -> Expression:
    return value if isinstance(value, sa.BindParameter) else sa.literal(_adapted(value), sa.types.NullType())


def _adapted(value: Any) -> Any:
    return connection.ops.adapt_datetimefield_value(value) if isinstance(value, datetime) else value


def microseconds(time: Expression) -> Expression:
    """Since 1970, as a whole number in a double: sums and differences of these are exact, so ties stay ties."""
    if connection.vendor == "postgresql":
        return sa.func.round(sa.func.date_part("epoch", time) * 1e6)
    # SQLite's date functions stop at milliseconds, so the fraction is read from the stored text.
    seconds = sa.func.round((sa.func.julianday(sa.func.substr(time, 1, 19)) - _JULIAN_1970) * 86_400.0)
    return seconds * 1e6 + sa.cast(sa.func.substr(time, 21), sa.Integer)


def ratio(top: Expression, bottom: Any) -> Expression:
    """Division in floating point; SQLAlchemy's own would cast to NUMERIC."""
    return sa.Grouping(top).op("/", return_type=sa.Float)(sa.func.nullif(bottom, 0)).self_group()


def flag(condition: Expression) -> Expression:
    """1 or 0, which both databases can sum."""
    return sa.case((condition, 1), else_=0)


def total_or_null(first: Expression, second: Expression) -> Expression:
    """The sum of whichever are known."""
    return sa.func.coalesce(first + second, first, second)


def is_among(column: Expression, ids: Iterable[int]) -> Expression:
    return column.op("IN", is_comparison=True)(sa.literal_column(f"({_listed(ids) or 'NULL'})"))


def among_ids(field: str, ids: Iterable[int]) -> Q:
    """As `is_among`, for Django. With no ids it adds nothing to a query."""
    listed = _listed(ids)
    return Q(**{f"{field}__in": RawSQL(listed, ()) if listed else ()})


def _listed(ids: Iterable[int]) -> str:
    """The numbers go into the text of the query, since SQLite takes only so many parameters."""
    return ", ".join(f"{each:d}" for each in set(ids))


def has_attribute(attributes: Expression, name: str, value: str | float) -> Expression:
    if connection.vendor == "postgresql":
        return attributes.op("@>", is_comparison=True)(sa.func.jsonb_build_object(_typed(name), _typed(value)))
    pairs = sa.func.json_each(attributes).table_valued("key", "value")
    return sa.select(pairs.c.key).where(pairs.c.key == name, pairs.c.value == value).correlate_except(pairs).exists()


def _typed(value: str | float) -> Expression:
    return sa.cast(sa.literal(value), sa.Text() if isinstance(value, str) else sa.Numeric())


def _compiled(query: sa.SelectBase) -> Statement:
    if query not in _STATEMENTS:
        dialect = PGDialect if connection.vendor == "postgresql" else SQLiteDialect
        compiled = query.compile(dialect=dialect(paramstyle="format"))
        binds = [compiled.binds[name] for name in compiled.positiontup or ()]
        values = [parameter(each.key) if each.required else each.effective_value for each in binds]
        _STATEMENTS[query] = Statement(compiled.string, values)
    return _STATEMENTS[query]


def for_django(query: sa.SelectBase) -> RawSQL:
    """A query of one column, for a lookup such as `pk__in`."""
    return RawSQL(*_compiled(query))


def stored(query: sa.SelectBase, name: str, *, key: str | None = None) -> sa.FromClause:
    """A step that is computed once, however often it is read. Call it inside `snapshot`.

    SQLite may take a CTE for a handful of rows, and then join it in quadratic time. A table it indexes first,
    but only if it expects many look-ups: name the `key` of a step that is looked up from the record tables.
    """
    name, columns = f"{name}_{next(_STEPS)}", query.selected_columns.keys()
    if connection.vendor == "postgresql":
        return query.cte(name).prefix_with("MATERIALIZED")
    text, values = _compiled(query)
    steps = [Statement(f"CREATE TEMPORARY TABLE {name} AS {text}", values)]
    if key:
        covered = ", ".join(dict.fromkeys([key, *columns]))
        steps.append(Statement(f"CREATE INDEX {name}_key ON {name} ({covered})", []))
    if (put_off := _PUT_OFF.get()) is None:
        execute(steps)
    else:
        put_off += steps
    return sa.table(name, *map(sa.column, columns))


@contextmanager
def steps_put_off() -> Iterator[list[Statement]]:
    """Gives the statements that `stored` would have executed."""
    steps: list[Statement] = []
    token = _PUT_OFF.set(steps)
    try:
        yield steps
    finally:
        _PUT_OFF.reset(token)


def execute(steps: Iterable[Statement], parameters: Parameters | None = None) -> None:
    with connection.cursor() as cursor:
        for step in steps:
            cursor.execute(*step.given(parameters))


def fetch(query: sa.SelectBase, parameters: Parameters | None = None) -> pd.DataFrame:
    with connection.cursor() as cursor:
        cursor.execute(*_compiled(query).given(parameters))
        return pd.DataFrame.from_records(cursor.fetchall(), columns=[column[0] for column in cursor.description])


def fetch_as(query: sa.SelectBase, types: Mapping[str, str], parameters: Parameters | None = None) -> pd.DataFrame:
    """As `fetch`, for very many rows: told each column's type, it need not keep them all as tuples to find out."""
    layout = [(name, "O" if types[name] == "str" else types[name]) for name in query.selected_columns.keys()]  # noqa: SIM118
    with connection.cursor() as cursor:
        cursor.execute(*_compiled(query).given(parameters))
        rows = np.fromiter(chain.from_iterable(iter(lambda: cursor.fetchmany(_ROWS_AT_ONCE), [])), layout)
    return pd.DataFrame({name: pd.Series(rows[name], dtype=types[name]) for name, _ in layout}, copy=False)


@contextmanager
def snapshot(*, few: bool = False) -> Iterator[None]:
    """One state of the records, for several queries, maybe of only a `few` parts. Its end drops the stored steps."""
    with locking.snapshot(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # The planner cannot estimate the size of these steps, and a wrong nested loop over them is quadratic.
            cursor.execute(f"SET LOCAL enable_nestloop = {few}; SET LOCAL jit = off; SET LOCAL work_mem = '128MB'")
        yield
