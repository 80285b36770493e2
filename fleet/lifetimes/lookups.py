"""Questions of the records that must not take longer as those grow.

SQLite keeps no figures on how values are spread, so it cannot tell by itself from which end to begin a search.
"""

from typing import Any

from django.db import connection
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Lower
from django.db.models.lookups import IsNull

from fleet.records.models import Asset, Component, MeterReading
from fleet.records.searching import spellings

MANY = 2000


def are_many(records: QuerySet[Any], many: int = MANY) -> bool:
    return records.order_by()[many:].exists()


def with_serial(text: str) -> QuerySet[Component]:
    """For a search: as typed, or in another usual spelling."""
    return Component.objects.filter(serial__in=spellings(text))


def with_tag_spelt_like(text: str) -> QuerySet[Asset]:
    """For a search: as typed, or in another usual spelling."""
    return Asset.objects.alias(lowered=Lower("tag")).filter(lowered__in=[Lower(Value(way)) for way in spellings(text)])


def with_tag(text: str) -> QuerySet[Asset]:
    """SQLite lowers only ASCII letters, so any others must be as typed, or all in lower case."""
    return Asset.objects.alias(lowered=Lower("tag")).filter(lowered__in=[Lower(Value(text)), text.lower()])


def of_outer_type(records: QuerySet[Any]) -> QuerySet[Any]:
    """For `any_newer`. Told of an equality, PostgreSQL would go through the newer records of every type."""
    kind = OuterRef("type_id")
    if connection.vendor == "postgresql":
        return records.filter(type__gte=kind, type__lte=kind).order_by("type_id")
    return records.filter(type=kind)


def any_newer(records: QuerySet[Any], than: str) -> Q:
    """Whether one of these has an id above the outer query's field. For EXISTS, PostgreSQL would read the old ones."""
    newer = records.filter(pk__gt=OuterRef(than)).order_by(*records.query.order_by, "pk").values("pk")
    return Q(IsNull(Subquery(newer[:1]), False))


def linked(records: QuerySet[Any], field: str, others: QuerySet[Any], key: str, *, many: bool) -> QuerySet[Any]:
    """The records whose `field` is the `key` of one of the others, for a query that wants only the first few.

    Among `many` others, a walk through the records in the wanted order soon meets enough. A few are better gathered.
    """
    if many:
        return records.filter(Exists(others.filter(**{key: OuterRef(field)})))
    return records.filter(**{f"{field}__in": others.values(key)})


def meter_names() -> list[str]:
    """Hop through the index from name to name: DISTINCT would read all of it."""
    table = MeterReading._meta.db_table
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH RECURSIVE names (meter) AS (SELECT MIN(meter) FROM {table} UNION ALL "
            f"SELECT (SELECT MIN(meter) FROM {table} WHERE meter > names.meter) FROM names WHERE meter IS NOT NULL) "
            "SELECT meter FROM names WHERE meter IS NOT NULL"
        )
        return sorted(name for (name,) in cursor.fetchall())
