"""Which table to derive, with the user's words checked against the records."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import compress

from django.db.models import Exists, OuterRef, Q, Value
from django.utils import timezone

from analytics import AnalysisError
from analytics.wording import listing
from fleet.lifetimes.lookups import are_many, linked, meter_names
from fleet.records.models import DAYS, Asset, Attribute, ComponentType, FailureMode, Installation, MeterReading
from fleet.records.names import scale_name
from fleet.tabular.reading import column_key

UNITS = ("life", "position", "asset")
# Each becomes a clause of the query.
MOST_CONDITIONS = 200
PLACES = ("asset", "position", "site")

Where = dict[str, list[str | float]]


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
    mode: FailureMode | None
    where: Where
    attributes: tuple[Attribute, ...]

    @property
    def place_columns(self) -> set[str]:
        """The columns that describe where a part was, and so change when it moves."""
        return {*PLACES, *(attribute.column for attribute in self.attributes if not attribute.type_id)}

    @property
    def names_parts(self) -> bool:
        """Then the work must not grow with the fleet."""
        return "serial" in self.where

    @property
    def component_conditions(self) -> Where:
        own = {attribute.name for attribute in self.attributes if attribute.type_id}
        return {name: values for name, values in self.where.items() if name in own or name == "serial"}


def find_type(name: str) -> ComponentType:
    types = list(ComponentType.objects.order_by("name"))
    for component_type in types:
        if component_type.name.casefold() == name.strip().casefold():
            return component_type
    known = f"Known types: {listing(types, most=20)}." if types else "Import some records first."
    raise SelectionError(f"There is no component type {name!r}. {known}")


def scales_of(component_type: ComponentType) -> list[str]:
    """Calendar time, and every meter of the assets that have carried the type."""
    stays = Installation.objects.filter(component__type=component_type)
    many = are_many(component_type.components.all())

    def is_carried(meter: str) -> Exists:
        metered = Asset.objects.filter(Exists(MeterReading.objects.filter(asset=OuterRef("pk"), meter=meter)))
        return Exists(linked(metered, "pk", stays, "asset_id", many=many))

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
        raise SelectionError(f"{text!r} is not a moment such as 2024-04-10 or 2024-04-10T08:00+02:00.") from None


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
        mode=_mode(component_type, mode) if mode else None,
        where=_where(where, {attribute.column: attribute for attribute in attributes}),
        attributes=attributes,
    )


def _scale(component_type: ComponentType, scale: str) -> str:
    if scale != DAYS and not MeterReading.objects.filter(meter=scale).exists():
        known = listing(scales_of(component_type))
        raise SelectionError(f"No asset has a meter {scale!r}. Scales for {component_type}: {known}.")
    return scale


def _mode(component_type: ComponentType, name: str) -> FailureMode:
    modes = list(component_type.modes.order_by("name"))
    for mode in modes:
        if mode.name.casefold() == name.strip().casefold():
            return mode
    raise SelectionError(f"{component_type} has no failure mode {name!r}. It has: {listing(modes) or 'none'}.")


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
