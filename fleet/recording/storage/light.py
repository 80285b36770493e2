"""Light stand-ins for model instances, for an import that holds a million records at once.

One is an instance of its model, with the same fields and methods, in a quarter of the memory: its fields are slots, and
its links plain attributes. A link holds an id until somebody attaches the record; no query ever follows it.
Only `records.bulk` can store a light record.
"""

import dataclasses
from collections.abc import Collection, Iterator
from functools import cache
from itertools import starmap
from operator import attrgetter
from typing import Any, NoReturn, TypeVar

from django.db.models import Field, Model, QuerySet

from fleet.records.history import having
from fleet.records.models import Component, Installation

M = TypeVar("M", bound=Model)
# Slots beside the fields, in which a draft notes the row behind a record, its removal and its attributes.
ORIGIN, REMOVAL_ORIGIN, ATTRIBUTES_ORIGIN = "_origin", "_removal_origin", "_attributes_origin"
_MORE_ORIGINS: dict[type[Model], list[str]] = {Installation: [REMOVAL_ORIGIN], Component: [ATTRIBUTES_ORIGIN]}


class _Light:
    __slots__ = ()
    id = property(attrgetter("pk"))

    def __copy__(self: Any) -> Any:
        return dataclasses.replace(self)

    def _prepare_related_fields_for_save(self, operation_name: str) -> None:
        """A link's id is always that of the record it points at."""

    def save(self, **_: Any) -> NoReturn:
        raise TypeError("Saving a light record would leave no change history: use records.bulk.")


def _id_of(link: str) -> property:
    def read(record: Model) -> Any:
        target = getattr(record, link)
        return getattr(target, "id", target)

    return property(read)


def _slot(field: "Field[Any, Any]") -> tuple[str, Any, Any]:
    name = "pk" if field.primary_key else field.name
    if field.has_default() and callable(field.default):
        return name, Any, dataclasses.field(default_factory=field.default)
    return name, Any, dataclasses.field(default=field.get_default())


@cache
def _class_of(model: type[Model]) -> Any:
    fields = model._meta.concrete_fields
    origins = [ORIGIN, *_MORE_ORIGINS.get(model, ())]
    held = [*map(_slot, fields), *((name, Any, dataclasses.field(default=None)) for name in origins)]
    slots = dataclasses.make_dataclass("Slots", held, slots=True, eq=False, repr=False, match_args=False)
    ids = {field.attname: _id_of(field.name) for field in fields if field.is_relation}
    # Django's metaclass would register a new model, with a table of its own.
    return type.__new__(type(model), model.__name__, (_Light, slots, model), ids)


def new(model: type[M], **values: Any) -> M:
    record: M = _class_of(model)(**values)
    return record


def copy_of(model: type[M], version: Any) -> M:
    """The record as a row of its change history has it."""
    record: M = _class_of(model)(*(getattr(version, field.attname) for field in model._meta.concrete_fields))
    return record


def stored(records: QuerySet[M, Any], column: str, values: Collection[Any]) -> Iterator[M]:
    """As `having`."""
    names = [field.attname for field in records.model._meta.concrete_fields]
    return starmap(_class_of(records.model), having(records.values_list(*names), column, values))
