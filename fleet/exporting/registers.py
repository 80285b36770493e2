"""The things that events happen to, as the rows of registers."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from fleet.exporting.events import Cells
from fleet.records.models import (
    ArrivalAge,
    Asset,
    Attribute,
    Component,
    ComponentType,
    FailureMode,
    Gap,
    Installation,
    Site,
)
from fleet.records.names import scale_name
from fleet.tabular.reading import column_key

_UNKNOWN = "unknown"
# From here on the reader would take a whole number for a code.
_SIXTEEN_DIGITS = 1e15


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: list[str]
    rows: Iterable[Cells]


def registers() -> list[Sheet]:
    """All but that of ages."""
    types = {name: name for name in ("default_scale", "size", "planned_cost", "failure_cost", "description")}
    gaps = {"gap_first_day": "first_day", "gap_last_day": "last_day", "note": "note"}
    return [
        Sheet("attributes", ["attribute", "type", "kind", "unit", "choices"], _attributes()),
        _sheet("sites", Site.objects.all(), site="name", time_zone="time_zone"),
        _sheet("assets", Asset.objects.all(), asset="tag", site="site__name", description="description"),
        _sheet("types", ComponentType.objects.all(), type="name", **types),
        _sheet("modes", FailureMode.objects.all(), type="type__name", mode="name", description="description"),
        _sheet("components", Component.objects.all(), type="type__name", serial="serial", tracked="tracked"),
        _sheet("gaps", Gap.objects.all(), type="type__name", site="site__name", **gaps),
    ]


def _attributes() -> Iterator[Cells]:
    for each in Attribute.objects.select_related("type").order_by("pk"):
        choices = json.dumps(each.choices, ensure_ascii=False) if each.choices else ""
        type_name = each.type.name if each.type else ""
        yield {"attribute": each.column, "type": type_name, "kind": each.kind, "unit": each.unit, "choices": choices}


def _sheet(name: str, records: QuerySet[Any], **fields: str) -> Sheet:
    """`fields` gives the source of each column. Attributes follow, under the name of what they describe."""
    owner = records.model._meta.model_name
    attributes = sorted(set(Attribute.objects.filter(owner=owner).values_list("name", flat=True)))
    sources = fields | ({"attributes": "attributes"} if attributes else {})

    def rows() -> Iterator[Cells]:
        for values in records.order_by("pk").values_list(*sources.values()).iterator():
            row = dict(zip(sources, values, strict=True))
            yield row | {f"{owner}_{name}": _attribute(value) for name, value in row.get("attributes", {}).items()}

    return Sheet(name, [*fields, *(f"{owner}_{attribute}" for attribute in attributes)], rows())


def _attribute(value: str | float) -> str | float:
    return repr(float(value)) if not isinstance(value, str) and abs(value) >= _SIXTEEN_DIGITS else value


def ages_on_arrival() -> tuple[list[str], dict[int, Cells], Sheet]:
    """The scales and, by component, the cells that the event log carries; then a register of the other ages.

    Those are of parts that were never installed, and on scales such as km/h that a heading cannot spell.
    """
    installed = Exists(Installation.objects.filter(component=OuterRef("component")))
    fields = ("component", "component__type__name", "component__serial", "scale", "age", "installed")
    columns = ["type", "serial", "scale", "age_on_arrival"]
    scales, others = set(), []
    logged: dict[int, Cells] = defaultdict(dict)
    ages = ArrivalAge.objects.annotate(installed=installed).order_by("pk").values_list(*fields)
    for part, type_name, serial, scale, age, is_installed in ages.iterator():
        cell = _UNKNOWN if age is None else age
        if is_installed and scale_name(column_key(scale)) == scale:
            scales.add(scale)
            logged[part][f"age_{scale}"] = cell
        else:
            others.append(dict(zip(columns, (type_name, serial, scale, cell), strict=True)))
    return sorted(scales), logged, Sheet("ages", columns, others)
