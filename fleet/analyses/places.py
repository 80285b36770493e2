"""Whether the sites and assets that a selection names are on record."""

from collections.abc import Iterable
from typing import Any

from fleet.lifetimes.selection import find_named
from fleet.records.models import Asset, Site
from fleet.tabular.reading import column_key


def check_places(where: Iterable[str]) -> None:
    """A site or asset that is not there would match nothing, and so narrow the selection unnoticed."""
    named: dict[str, tuple[Any, str]] = {"site": (Site, "name"), "asset": (Asset, "tag")}
    for written, _, text in (condition.partition("=") for condition in where):
        if (name := text.strip()) and (column := column_key(written)) in named:
            model, field = named[column]
            if not model.objects.filter(**{field: name}).exists():
                find_named(model.objects.values_list(field, flat=True), name, column)
