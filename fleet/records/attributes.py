"""The rules for attributes: their names, and the values that each kind takes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.db.models import QuerySet

from analytics.wording import listing
from fleet.records.models import Asset, Attribute, Component, ComponentType, Site
from fleet.tabular.reading import column_key

Described = Component | Asset | Site

# The methods give these columns a meaning: an attribute named "count" would be read as a number of units.
RESERVED = frozenset(
    {"unit", "serial", "life", "asset", "position", "site", "outcome", "mode", "estimated"}
    | {"entry", "last_good", "time", "event", "count", "start", "stop", "cost"}
)


def name_fault(attribute: Attribute) -> str | None:
    name = attribute.name
    if not name or name != column_key(name):
        return f"the attribute name {name!r} may hold only lower-case letters and digits, joined by underscores"
    if attribute.owner == Attribute.Owner.COMPONENT and (name in RESERVED or name.startswith(("asset_", "site_"))):
        return f"the attribute name {name!r} is kept for a column of the derived tables"
    return None


def size_fault(kind: ComponentType, attributes: Iterable[Attribute]) -> str | None:
    """`attributes` are the type's own."""
    numbers = sorted(each.name for each in attributes if each.kind == Attribute.Kind.NUMBER)
    if not kind.size or kind.size in numbers:
        return None
    known = listing(numbers) or "it has none"
    return f"the size of {kind} must be one of its number attributes ({known}), not {kind.size!r}"


def choices_fault(kind: str, choices: list[str]) -> str | None:
    return "a choice needs something to choose from" if kind == Attribute.Kind.CHOICE and not choices else None


def value_fault(attribute: Attribute, value: Any) -> str | None:
    if attribute.kind == Attribute.Kind.NUMBER:
        is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        return None if is_number else f"{attribute} is a number, but {value!r} is not"
    if not isinstance(value, str):
        return f"{attribute} is text, but {value!r} is not"
    if attribute.kind == Attribute.Kind.CHOICE and value not in attribute.choices:
        return f"{value!r} is not among the choices of {attribute}"
    return None


def definitions_for(record: Described) -> QuerySet[Attribute]:
    type_id = record.type_id if isinstance(record, Component) else None
    return Attribute.objects.filter(owner=record._meta.model_name, type_id=type_id).order_by("pk")


def described_by(attribute: Attribute) -> QuerySet[Any]:
    """The records that have a value for this attribute."""
    if attribute.owner == Attribute.Owner.COMPONENT:
        records: QuerySet[Any] = Component.objects.filter(type_id=attribute.type_id or 0)
    else:
        records = (Asset if attribute.owner == Attribute.Owner.ASSET else Site).objects.all()
    return records.filter(attributes__has_key=attribute.name)


def values_faults(values: Mapping[str, Any], definitions: Mapping[str, Attribute]) -> Iterator[str]:
    for name, value in values.items():
        if name not in definitions:
            yield f"no attribute {name!r} is defined"
        elif fault := value_fault(definitions[name], value):
            yield fault
