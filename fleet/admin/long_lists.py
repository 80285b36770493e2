"""Pages of lists, and searches, that take no longer in a table of a million records."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

from django.contrib.admin.utils import get_fields_from_path
from django.core.paginator import Page, Paginator
from django.db import connection
from django.db.models import Q, QuerySet
from django.utils.text import smart_split, unescape_string_literal

from fleet.lifetimes.lookups import MANY, are_many, linked, with_serial, with_tag_spelt_like


class LongListPaginator(Paginator):
    """Counts only so far beyond the wanted page. If it `is_cut`, there are more than `count`."""

    template_name = "fleet/parts/pagination.html"

    def __init__(self, records: QuerySet[Any], per_page: int, page: int) -> None:
        most = MANY + (page - 1) * per_page
        ids = list(records.order_by().values_list("pk", flat=True)[: most + 1]) if records.query.where else None
        found = records.order_by()[: most + 1].count() if ids is None else len(ids)
        self.is_cut, self._count = found > most, min(found, most)
        self._every = every = records.model._default_manager.order_by(*records.query.order_by)
        every.query.select_related = records.query.select_related
        if ids is not None and found <= MANY:
            # The search is not made twice.
            records = every.filter(pk__in=ids)
        elif ids is not None and connection.vendor == "sqlite":
            # A wide filter does not have all its records sorted.
            records = linked(every, "pk", records, "pk", many=True)
        super().__init__(records, per_page)

    def page(self, number: int | str) -> Page:
        """Only the ids are sorted, and only those of the page are joined to their other tables."""
        page: Any = super().page(number)
        page.object_list = self._every.filter(pk__in=page.object_list.values("pk"))
        return page

    @cached_property
    def count(self) -> int:
        return self._count


def named_exactly(records: QuerySet[Any], fields: Sequence[str], term: str) -> QuerySet[Any] | None:
    """In a large table, the records of the part or asset with just this serial or tag: an index finds those."""
    # As lists: PostgreSQL uses no index for a choice between two subqueries.
    owners = {
        name: list(found.values_list("pk", flat=True))
        for name, found in (("serial", with_serial(term)), ("asset__tag", with_tag_spelt_like(term)))
    }
    wanted = Q(pk__in=[])
    for field in fields:
        for name, found in owners.items():
            if field.endswith(name):
                wanted |= Q(**{f"{field.rpartition('__')[0] or 'pk'}__in": found})
    is_large, exact = are_many(records.model._default_manager.all()), records.filter(wanted)
    return exact if exact.exists() and is_large else None


def containing(records: QuerySet[Any], fields: Sequence[str], term: str) -> QuerySet[Any]:
    """Those that have each word, or quoted phrase, in one of the fields.

    A word is first looked for among the parts and assets, which spares joining every record to its own.
    """

    @cache
    def owners(model: Any, column: str, word: str) -> list[int]:
        found = model.objects.filter(**{f"{column}__resembles": word})
        return list(found.order_by().values_list("pk", flat=True)[: MANY + 1])

    for word in smart_split(term):
        is_quoted = word.startswith(('"', "'")) and word[0] == word[-1]
        text, wanted = unescape_string_literal(word) if is_quoted else word, Q(pk__in=[])
        for field in fields if text else ():
            link, _, column = field.rpartition("__")
            model = get_fields_from_path(records.model, field)[-1].model
            if link and len(found := owners(model, column, text)) <= MANY:
                wanted |= Q(**{f"{link}__in": found})
            else:
                # Most references are empty, which is quicker to see.
                wanted |= ~Q(**{field: ""}) & Q(**{f"{field}__resembles": text})
        records = records.filter(wanted) if text else records
    return records
