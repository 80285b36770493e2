"""Rows that list things rather than events: assets, sites, types, modes, attributes, components, ages and gaps."""

from collections.abc import Sequence

from fleet.recording.replay.descriptions import Describer, owner_of
from fleet.recording.replay.gaps import Gaps
from fleet.recording.rows import Row, RowError
from fleet.records.attributes import name_fault, size_fault
from fleet.records.history import identity
from fleet.records.models import DAYS, Attribute
from fleet.tabular.reading import column_key
from fleet.tabular.totals import is_total_label


class Registers:
    def __init__(self, describer: Describer, rows: Sequence[Row]) -> None:
        self.describer, self.catalogue, self.draft = describer, describer.catalogue, describer.draft
        self.rows = rows

    def enter(self) -> None:
        """Attributes come first, or their kinds would be guessed from their values."""
        steps = {
            "attribute": self._attribute,
            "site": self._site,
            "asset": self._asset,
            "type": self._type,
            "mode": self._mode,
            "component": self._component,
            "age": self._age,
            "gap": Gaps(self.catalogue, self.rows).enter,
        }
        listed = [row for row in self.rows if row.lists_a_thing]
        for kind, step in steps.items():
            for row in (row for row in listed if row.event == kind):
                try:
                    step(row)
                except RowError as error:
                    self.draft.reject(row, error.cause, error.advice)

    def _attribute(self, row: Row) -> None:
        given = dict(row.details)
        owner, name = owner_of(column := column_key(given["attribute"]))
        if fault := name_fault(Attribute(owner=owner, name=name)):
            raise RowError(fault)
        if row.type and owner != Attribute.Owner.COMPONENT:
            raise RowError(f"{column} describes every {owner}, so it has no type")
        component_type = self.catalogue.type(row) if owner == Attribute.Owner.COMPONENT else None
        key = (identity(component_type) if component_type else None, column)
        definition = self.describer.definitions.get(key) or self.describer.define(
            row, column, component_type, given["kind"]
        )
        self.draft.complete(definition, row, kind=given["kind"], unit=given["unit"])
        known = self.describer.choices[id(definition)]
        if new := [choice for choice in dict.fromkeys(given["choices"]) if choice not in known]:
            known.update(new)
            self.draft.change(definition, row, choices=[*definition.choices, *new])

    def _site(self, row: Row) -> None:
        site = self.catalogue.site(row)
        self.draft.complete(site, row, **dict(row.details))
        self.describer.describe(site, row, row.attributes)

    def _asset(self, row: Row) -> None:
        tag = row.asset.casefold()
        if is_total_label(tag) and not self._is_asset(tag):
            raise RowError(f"{row.asset!r} looks like a row of totals, not an asset")
        asset = self.catalogue.asset(row)
        self.describer.asset(row, asset)
        self.draft.complete(asset, row, description=row.note)

    def _is_asset(self, tag: str) -> bool:
        return tag in self.catalogue.assets or any(row.time and row.asset.casefold() == tag for row in self.rows)

    def _type(self, row: Row) -> None:
        component_type, given = self.catalogue.type(row), dict(row.details)
        # A type that an event log founded has days only for want of anything else.
        if component_type.default_scale == DAYS and given["default_scale"] not in ("", DAYS):
            self.draft.change(component_type, row, default_scale=given["default_scale"])
        self.draft.complete(component_type, row, description=row.note, **given)

    def check_sizes(self) -> None:
        """Once all rows are played, since the attribute may first be met in a later file."""
        for row in (row for row in self.rows if row.event == "type" and row.type and dict(row.details)["size"]):
            kind = self.catalogue.type(row)
            own = [each for (key, _), each in self.describer.definitions.items() if key == identity(kind)]
            if fault := size_fault(kind, own):
                self.draft.reject(row, fault)

    def _mode(self, row: Row) -> None:
        if (mode := self.catalogue.mode(row, self.catalogue.type(row))) is None:
            raise RowError("the mode is missing")
        self.draft.complete(mode, row, description=row.note)

    def _component(self, row: Row) -> None:
        component, tracked = self.catalogue.component(row), dict(row.details)["tracked"]
        # An event log that names a made-up serial cannot say that it is one.
        if component.tracked and tracked is False:
            self.draft.change(component, row, tracked=False)
        self.draft.complete(component, row, tracked=tracked)
        self.describer.describe(component, row, row.attributes)

    def _age(self, row: Row) -> None:
        self.describer.aged(row, self.catalogue.component(row))
