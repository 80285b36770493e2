"""Which records to derive a table from: the user's choices, checked against the records."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import compress
from typing import Any, TypeVar

from django.db.models import Exists, OuterRef, Q, Value
from django.utils import timezone

from analytics import AnalysisError
from analytics.wording import listing
from fleet.lifetimes.carriers import carrying_children, children_on
from fleet.lifetimes.lookups import are_many, linked, meter_names
from fleet.records.models import (
    DAYS,
    Asset,
    Attribute,
    ComponentType,
    Failure,
    FailureMode,
    Gap,
    Installation,
    MeterReading,
    RecordsMark,
    Repair,
)
from fleet.records.names import scale_name
from fleet.tabular.reading import column_key

UNITS = ("life", "position", "asset")
# Each becomes a clause of the query.
MOST_CONDITIONS = 200
A_MOMENT = "a moment such as 2024-04-10 or 2024-04-10T08:00+02:00"
PLACES = ("asset", "position", "site")

Where = dict[str, list[str | float]]
Named = TypeVar("Named")


class SelectionError(AnalysisError):
    """The records hold no such type, scale, mode or attribute."""

    def __init__(self, message: str) -> None:
        super().__init__("invalid_selection", message)


@dataclass(frozen=True)
class Selection:
    """`where` maps a column to its accepted values: a row must match one value of every column."""

    type: ComponentType
    scale: str
    as_of: datetime
    mode: FailureMode | None = None
    where: Where = field(default_factory=dict, hash=False)
    attributes: tuple[Attribute, ...] = ()
    heeds_gaps: bool = True

    @cached_property
    def gaps(self) -> list[Gap]:
        """Those in the type's records, at any site and time."""
        found = Gap.objects.filter(Q(type=self.type) | Q(type=None)).select_related("site").order_by("first_day")
        return list(found) if self.heeds_gaps else []

    @property
    def across_gaps(self) -> "Selection":
        """For what is on record of each part, rather than for an estimate."""
        return replace(self, heeds_gaps=False)

    @property
    def parameters(self) -> dict[str, Any]:
        """What the queries of a `template` leave open."""
        return {"type": self.type.pk, "as_of": self.as_of, "mode": self.mode.pk if self.mode else None}

    @property
    def place_columns(self) -> set[str]:
        """The columns that describe where a part was, and so change when it moves."""
        return {*PLACES, *(attribute.column for attribute in self.attributes if not attribute.type_id)}

    @property
    def names_parts(self) -> bool:
        """Whether parts are chosen by serial. The work must then not grow with the fleet."""
        return "serial" in self.where

    @property
    def component_conditions(self) -> Where:
        own = {attribute.name for attribute in self.attributes if attribute.type_id}
        return {name: values for name, values in self.where.items() if name in own or name == "serial"}


def find_named(known: Iterable[Named], name: str, noun: str, hint: str = "There are none.") -> Named:
    """The record that reads as `name` does, in the same case if there is one. `hint` is for when none is known."""
    known = sorted(known, key=str)
    if found := [each for each in known if str(each).casefold() == name.strip().casefold()]:
        return min(found, key=lambda each: str(each) != name)
    hint = f"Known {noun.split()[-1]}s: {listing(known, most=20)}." if known else hint
    raise SelectionError(f"There is no {noun} {name!r}. {hint}")


def find_type(name: str) -> ComponentType:
    return find_named(ComponentType.objects.all(), name, "component type", "Import some records first.")


def scales_of(component_type: ComponentType) -> list[str]:
    """Calendar time, and every meter of the assets that have carried the type."""
    installations = Installation.objects.filter(component__type=component_type)
    many, in_assemblies = are_many(component_type.components.all()), carrying_children(component_type)

    def is_carried(meter: str) -> Any:
        metered = Asset.objects.filter(Exists(MeterReading.objects.filter(asset=OuterRef("pk"), meter=meter)))
        directly = linked(metered, "pk", installations, "asset_id", many=many)
        return Exists(directly) | Exists(metered.filter(in_assemblies))

    names = meter_names()
    answers = ComponentType.objects.filter(pk=component_type.pk).values_list(Value(True), *map(is_carried, names))
    return list(compress([DAYS, *names], answers.first() or [True]))


def attributes_of(component_type: ComponentType) -> tuple[Attribute, ...]:
    """The type's own attributes, then those of assets and sites."""
    found = Attribute.objects.filter(Q(type=component_type) | Q(type=None))
    return tuple(sorted(found, key=lambda attribute: (Attribute.Owner.values.index(attribute.owner), attribute.name)))


def parse_moment(text: str) -> datetime:
    """ISO 8601; without an offset, in the system's time zone."""
    try:
        parsed = datetime.fromisoformat(text.strip())
        return (timezone.make_aware(parsed) if timezone.is_naive(parsed) else parsed).astimezone(UTC)
    except (ValueError, OverflowError):
        raise SelectionError(f"{text!r} is not {A_MOMENT}.") from None


def select(
    component_type: ComponentType,
    *,
    scale: str | None = None,
    as_of: datetime | None = None,
    mode: str | None = None,
    where: Iterable[str] = (),
) -> Selection:
    """Each item of `where` reads ATTRIBUTE=VALUE."""
    where = list(where)
    if len(where) > MOST_CONDITIONS:
        raise SelectionError(f"Give at most {MOST_CONDITIONS} conditions. For more, mark the units by an attribute.")
    if "\0" in "".join([scale or "", *where]):
        raise SelectionError("Names and values cannot hold the character NUL.")
    attributes = attributes_of(component_type)
    return Selection(
        type=component_type,
        scale=_scale(component_type, scale_name(scale or component_type.default_scale)),
        as_of=as_of or timezone.now(),
        mode=find_named(component_type.modes.all(), mode, f"{component_type} failure mode") if mode else None,
        where=_where(where, {attribute.column: attribute for attribute in attributes}),
        attributes=attributes,
    )


def _scale(component_type: ComponentType, scale: str) -> str:
    if scale != DAYS and not MeterReading.objects.filter(meter=scale).exists():
        known = listing(scales_of(component_type))
        raise SelectionError(f"No asset has a meter {scale!r}. Scales for {component_type}: {known}.")
    return scale


def _where(conditions: Iterable[str], attributes: dict[str, Attribute]) -> Where:
    where: Where = {}
    for condition in conditions:
        written, equals, text = condition.partition("=")
        name, text = column_key(written), text.strip()
        if not equals or not text:
            raise SelectionError(f"A condition reads ATTRIBUTE=VALUE, not {condition!r}.")
        if name not in (*attributes, *PLACES, "serial"):
            known = listing([*attributes, *PLACES, "serial"], most=30)
            raise SelectionError(f"There is no attribute {written.strip()!r}. Choose from: {known}.")
        where.setdefault(name, []).append(_value(attributes[name], text) if name in attributes else text)
    return where


def _value(attribute: Attribute, text: str) -> str | float:
    if attribute.kind == Attribute.Kind.CHOICE and text not in attribute.choices:
        raise SelectionError(f"{attribute} is never {text!r}. It is one of: {listing(attribute.choices, most=20)}.")
    if attribute.kind != Attribute.Kind.NUMBER:
        return text
    try:
        if abs(number := float(text)) < float("inf"):
            return number
    except ValueError:
        pass
    raise SelectionError(f"{attribute} is a number, but {text!r} is not.")


def record_times(selection: Selection) -> Iterator[datetime]:
    """The first installation and the newest record of each kind: of the type, or of an asset that has carried it.

    Of the selection's conditions only those on the site and the asset apply. Its as-of moment does not.
    """
    assets, components = _place_conditions(selection), selection.type.components.all()
    places = Q(asset__in=Asset.objects.filter(assets)) | children_on(Asset.objects.filter(assets)) if assets else Q()
    in_assemblies = Asset.objects.filter(assets, carrying_children(selection.type))
    many = are_many(components) and not places
    installations = Installation.objects.filter(places, component__type=selection.type)
    own = linked(Installation.objects.filter(places), "component_id", components, "pk", many=many)
    searches = (
        # The time of an undated installation is no record of anything.
        (own.filter(time_known=True), "time"),
        (own.filter(time_known=True), "-time"),
        (own.filter(removed_at__isnull=False), "-removed_at"),
        (linked(Failure.objects.all(), "installation_id", installations, "pk", many=many), "-time"),
        (linked(Repair.objects.all(), "component_id", installations, "component_id", many=many), "-time"),
        (linked(MeterReading.objects.all(), "asset_id", installations, "asset_id", many=many), "-time"),
        (linked(RecordsMark.objects.all(), "asset_id", installations, "asset_id", many=many), "-time"),
        (MeterReading.objects.filter(asset__in=in_assemblies), "-time"),
        (RecordsMark.objects.filter(asset__in=in_assemblies), "-time"),
    )
    times = (found.order_by(order).values_list(order.lstrip("-"), flat=True).first() for found, order in searches)
    return filter(None, times)


def _place_conditions(selection: Selection) -> Q:
    places = Q()
    for place, lookup in (("site", "site__name"), ("asset", "tag")):
        if wanted := {str(name).casefold() for name in selection.where.get(place, ())}:
            known = Asset.objects.values_list(lookup, flat=True).distinct()
            places &= Q(**{f"{lookup}__in": [each for each in known if str(each).casefold() in wanted]})
    return places
