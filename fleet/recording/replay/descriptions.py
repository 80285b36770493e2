"""Attributes, sites and ages on arrival: what rows say about things rather than about events."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from fleet.recording import wording
from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.replay.draft import Origins, shown
from fleet.recording.rows import Row, RowError, Value
from fleet.recording.storage import light
from fleet.records.attributes import Described
from fleet.records.history import having, identity
from fleet.records.models import ArrivalAge, Asset, Attribute, Component, ComponentType, Installation
from fleet.tabular.controls import control
from fleet.tabular.measurements import PLACEHOLDERS

_MOST_CHOICES = 50
_MOST_SHARED = 10_000
_NUMBER, _CHOICE = Attribute.Kind.NUMBER, Attribute.Kind.CHOICE


@lru_cache(maxsize=4096)
def owner_of(column: str) -> tuple[str, str]:
    owner, _, name = column.partition("_")
    return (owner, name) if name and owner in ("asset", "site") else ("component", column)


def _cells_of(owner: str, row: Row) -> list[tuple[str, Value]]:
    return [cell for cell in row.attributes if owner_of(cell[0])[0] == owner]


class Describer:
    def __init__(self, catalogue: Catalogue, rows: Sequence[Row]) -> None:
        self.catalogue, self.draft = catalogue, catalogue.draft
        self.definitions = {(each.type_id, each.column): each for each in Attribute.objects.all()}
        self.choices = {id(each): set(each.choices) for each in self.definitions.values()}
        self.seen: dict[str, dict[str, set[Value]]] = defaultdict(lambda: defaultdict(set))
        for row in (row for row in rows if row.attributes):
            kind, describes_a_part = row.type.casefold(), row.fits_a_part or row.lists_a_thing
            for column, value in row.attributes:
                if owner_of(column)[0] != "component":
                    self.seen[column][""].add(value)
                elif describes_a_part:
                    self.seen[column][kind].add(value)
        self.other_owners = sorted({owner_of(column)[0] for column in self.seen} - {"component"})
        stored = {part.pk for row in rows if row.ages for part in catalogue.components[row.serial] if part.pk}
        stored.update(
            installation.component_id
            for installation in self.draft.history.installations
            if not installation.component.tracked
        )
        self.ages = {
            (age.component_id, age.scale): age for age in having(ArrivalAge.objects.all(), "component_id", stored)
        }
        self.new_ages: list[tuple[Row, Installation]] = []
        self.noted: set[str] = set()
        self.noted_rows: list[Row] = []
        self.given_by = Origins(light.ATTRIBUTES_ORIGIN)
        # Records that are described alike share one mapping, which is replaced and never changed in place.
        self.descriptions: dict[str, dict[str, Any]] = {}

    def asset(self, row: Row, asset: Asset | None) -> None:
        if asset and row.site and (site := self.catalogue.site(row)) is not asset.site:
            self.draft.complete(asset, row, site=site)
        for owner in self.other_owners:
            if cells := _cells_of(owner, row):
                if (target := asset if owner == "asset" or asset is None else asset.site) is None:
                    raise RowError(f"{cells[0][0]} is given, but the row has no {owner}")
                self.describe(target, row, cells)

    def fitted(self, row: Row, installation: Installation) -> None:
        """A row that installs a part describes it."""
        component = installation.component
        self.describe(component, row, _cells_of("component", row))
        if self.aged(row, component):
            self.new_ages.append((row, installation))

    def aged(self, row: Row, component: Component) -> bool:
        """Give a part the row's ages on arrival, and tell whether any is new."""
        before = len(self.ages)
        for scale, age in row.ages:
            key = (identity(component), scale)
            if self.draft.corrections and (*key, age) in self.draft.corrections.ages:
                continue
            if key not in self.ages:
                self.ages[key] = self.draft.add(light.new(ArrivalAge, component=component, scale=scale, age=age), row)
            elif self.ages[key].age != age:
                held = f"{shown(self.ages[key].age)} {self.draft.where(self.ages[key], row)}"
                raise RowError(f"the age of {component} on arrival is {shown(age)} {scale} here, but {held}")
        return len(self.ages) > before

    def note(self, row: Row, component: Component | None) -> str:
        """The note of any other row, with whatever its extra columns say that is not the part's attribute."""
        if row.fits_a_part or not row.attributes:
            return row.note
        held = component.attributes if component else {}
        extras = {
            column: value.text
            for column, value in row.attributes
            if owner_of(column)[0] == "component" and (column not in held or held[column] not in value)
        }
        if extras:
            self.noted.update(extras)
            self.noted_rows.append(row)
        return "\n".join([row.note, *(f"{column}: {text}" for column, text in sorted(extras.items()))]).strip()

    def remark_on_notes(self) -> None:
        if self.noted:
            self.draft.remarks[wording.kept_in_notes(self.noted)] = self.noted_rows

    def check_ages(self) -> None:
        """An age given at a later installation would be counted twice."""
        first: dict[int, Installation] = {}
        for installation in self.draft.history.installations if self.new_ages else ():
            if installation.time < first.setdefault(id(installation.component), installation).time:
                first[id(installation.component)] = installation
        for row, installation in self.new_ages:
            if (earliest := first[id(installation.component)]).time < installation.time:
                cause = f"an age on arrival belongs to the first installation, but {installation.component} was on"
                self.draft.reject(row, f"{cause} {earliest.place} before")

    def describe(self, record: Described, row: Row, cells: Sequence[tuple[str, Value]]) -> None:
        """All of a row's cells at once, since the record's attributes are copied."""
        component_type = record.type if isinstance(record, Component) else None
        type_key, news = identity(component_type) if component_type else None, dict[str, Any]()
        corrections = self.draft.corrections if record.pk else None
        for column, value in cells:
            definition = self.definitions.get((type_key, column)) or self._guess(row, column, component_type)
            typed, name = self._typed(definition, row, value), definition.name
            held = news.get(name, record.attributes.get(name))
            if (
                typed is None
                or held == typed
                or (corrections and corrections.once_had(record, "attributes", typed, name))
            ):
                continue
            if held is not None:
                first = row if name in news else self.given_by.get(record)
                source = f"in {self.draft.cite(first, row)}" if first else "in the stored records"
                raise RowError(
                    f"{column} of {record} is {shown(typed)} here, but {shown(held)} {source}",
                    f"if the column is no fixed attribute, map it to note with {control('map', f'note={column}')}, "
                    f"or leave it out with {control('ignore', column)}",
                )
            news[name] = typed
        if news:
            self.given_by.setdefault(record, row)
            described = record.attributes | news
            if len(self.descriptions) > _MOST_SHARED:
                self.descriptions.clear()
            self.draft.change(record, row, attributes=self.descriptions.setdefault(repr(described), described))

    def _typed(self, definition: Attribute, row: Row, value: Value) -> str | float | None:
        if definition.kind == _NUMBER:
            if value.number is None and value.text.casefold() not in PLACEHOLDERS:
                raise RowError(f"{definition} is a number, but {value.text!r} is not")
            return value.number
        if definition.kind == _CHOICE and value.text not in self.choices[id(definition)]:
            self.choices[id(definition)].add(value.text)
            self.draft.change(definition, row, choices=sorted([*definition.choices, value.text]))
            self.draft.origins[definition] = row
        return value.text

    def _guess(self, row: Row, column: str, component_type: ComponentType | None) -> Attribute:
        """Define an attribute by its values."""
        seen = self.seen[column]
        values = seen[""] | seen[component_type.name.casefold() if component_type else ""]
        return self.define(row, column, component_type, self._kind(column, values, row))

    def define(self, row: Row, column: str, component_type: ComponentType | None, kind: str) -> Attribute:
        owner, name = owner_of(column)
        definition = self.draft.add(Attribute(owner=owner, type=component_type, name=name, kind=kind), row)
        self.definitions[identity(component_type) if component_type else None, column] = definition
        self.choices[id(definition)] = set()
        return definition

    def _kind(self, column: str, values: set[Value], row: Row) -> str:
        words = sorted(value.text for value in values if value.number is None)
        odd = [word for word in words if word.casefold() not in PLACEHOLDERS]
        if not odd and len(words) < len(values):
            return _NUMBER
        if odd and len(words) <= len(values) / 2:
            self.draft.remarks[wording.read_as_text(column, odd[0])].append(row)
        return _CHOICE if len(values) <= _MOST_CHOICES else Attribute.Kind.TEXT
