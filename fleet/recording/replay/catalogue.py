"""Finding, or else drafting, the sites, assets, types, modes and components that rows name.

Serials are matched exactly. Other names are matched whatever their case, and keep the first spelling met.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import count
from typing import Any

from django.db.models import Value
from django.db.models.functions import Lower

from fleet.recording.replay import scope
from fleet.recording.replay.draft import Draft, R
from fleet.recording.rows import Row, RowError
from fleet.recording.storage import light
from fleet.records.history import identity
from fleet.records.models import Asset, Component, ComponentType, FailureMode, Site
from fleet.tabular.controls import control

# Up to so many names are looked up one by one, so that a form costs the same whatever the size of the fleet.
_FEW = 100


class Catalogue:
    def __init__(self, draft: Draft, rows: Sequence[Row], *, whole: bool = False) -> None:
        """Also loads into the draft the stored history that the rows could touch, or the `whole` of their assets'."""
        self.draft = draft
        self.sites = _by_name(Site.objects.all(), {row.site for row in rows})
        self.types = _by_name(ComponentType.objects.all(), {row.type for row in rows})
        self.assets = _assets_for({row.asset for row in rows} - {""})
        self.modes = {(mode.type_id, mode.name.casefold()): mode for mode in FailureMode.objects.all()}
        self.components: dict[str, list[Component]] = defaultdict(list)
        self._taken_serials: dict[int, set[str]] = {}
        self._few_rows = len(rows) <= _FEW
        serials = {row.serial for row in rows} | {row.parent for row in rows}
        named = list(light.stored(Component.objects.all(), "serial", serials))
        if whole:
            draft.history = scope.whole_history(rows, named, self.assets)
        elif draft.sources or len(rows) > scope.MOST_ROWS:
            draft.history = scope.recent_history(rows, named, self.assets)
        else:
            draft.history = scope.history_of_places(rows, named, self.assets, self.types)
        self._share_instances(named)
        self.positions = {
            installation.position.casefold(): installation.position for installation in draft.history.installations
        }
        self.places = {
            (id(installation.carrier), installation.position.casefold()): installation.position
            for installation in draft.history.installations
        }
        for row in rows:
            if row.serial and row.type and row.event in ("install", "replace", "repair", "component"):
                self._draft_component(row, row.serial, self.type(row))
        # The parents that nothing but their children's rows tells of.
        self.new_parents: list[Component] = []
        for row in (row for row in rows if row.parent and row.parent_type and row.fits_a_part):
            self.new_parents += self._draft_component(row, row.parent, self._type_named(row.parent_type, row))

    def _share_instances(self, named: list[Component]) -> None:
        """One instance a record, so that a change made through one row is seen by the next."""
        installations = self.draft.history.installations
        self.assets.update((each.asset.tag.casefold(), each.asset) for each in installations if each.asset)
        types, sites = ({each.pk: each for each in known.values()} for known in (self.types, self.sites))
        parts = (*named, *(each.component for each in installations), *(each.parent for each in installations))
        for component in {each.pk: each for each in parts if each}.values():
            component.type = types[component.type_id]  # type: ignore[assignment]
            self.components[component.serial].append(component)
        for asset in self.assets.values():
            asset.site = sites.get(asset.site_id or 0)  # type: ignore[assignment]

    def _named(self, known: dict[Any, R], key: Hashable, row: Row, make: Callable[[], R]) -> R:
        if key not in known:
            known[key] = self.draft.add(make(), row)
        return known[key]

    def type(self, row: Row) -> ComponentType:
        if not row.type:
            advice = f"if the file has no column for it, add {control('set', 'type=NAME')}"
            raise RowError("the type is missing", advice)
        return self._type_named(row.type, row)

    def _type_named(self, name: str, row: Row) -> ComponentType:
        return self._named(self.types, name.casefold(), row, lambda: ComponentType(name=name))

    def carrier(self, row: Row) -> Asset | Component:
        """What the row's position is a position of."""
        return self.parent(row) if row.parent else self.asset(row)

    def parent(self, row: Row) -> Component:
        found = [each for each in self.components[row.parent] if is_parent_in(each, row)]
        if len(found) > 1 and row.serial == row.parent and row.type:
            found = [each for each in found if not is_of_type(each, row)]
        if len(found) == 1:
            return found[0]
        advice = f"give its type in a column parent_type, or with {control('set', 'parent_type=NAME')}"
        if found:
            raise RowError(f"several types have a part with the parent's serial {row.parent}", advice)
        cause = f"the parent {f'{row.parent_type} {row.parent}'.strip()} is not on record"
        raise RowError(cause, f"if it is a spare, {advice}" if row.fits_a_part else "")

    def asset(self, row: Row) -> Asset:
        if not row.asset:
            raise RowError("the asset is missing")
        tag = row.asset.casefold()
        return self.assets.get(tag) or self._named(self.assets, tag, row, lambda: light.new(Asset, tag=row.asset))

    def site(self, row: Row) -> Site:
        return self._named(self.sites, row.site.casefold(), row, lambda: Site(name=row.site))

    def position(self, row: Row, carrier: Asset | Component) -> str:
        """As its carrier spells it, or else as others do. A row with a key follows no other carrier."""
        usual = self.positions.setdefault(folded := row.position.casefold(), row.position)
        return self.places.setdefault((id(carrier), folded), row.position if row.installation_key else usual)

    def mode(self, row: Row, component_type: ComponentType) -> FailureMode | None:
        if not row.mode:
            return None
        key = (identity(component_type), row.mode.casefold())
        return self._named(self.modes, key, row, lambda: FailureMode(type=component_type, name=row.mode))

    def _draft_component(self, row: Row, serial: str, component_type: ComponentType) -> list[Component]:
        """The part, if it is new."""
        if any(each.type is component_type for each in self.components[serial]):
            return []
        part = self.draft.add(light.new(Component, type=component_type, serial=serial), row)
        self.components[serial].append(part)
        return [part]

    def component(self, row: Row, otherwise: ComponentType | None = None) -> Component:
        """The part with the row's serial. One that is new, in a row with no type, is of the type `otherwise`."""
        found = [each for each in self.components[row.serial] if is_of_type(each, row)]
        if otherwise and not row.type:
            found = [each for each in found if each.type is otherwise] or found
        if len(found) > 1:
            raise RowError(f"several types have a part with the serial {row.serial}: give the type")
        if not found and otherwise:
            found = [self.draft.add(light.new(Component, type=otherwise, serial=row.serial), row)]
            self.components[row.serial].extend(found)
        if not found and (row.fits_a_part or row.lists_a_thing):
            self.type(row)
        if not found:
            others = "".join(f"; there is one of type {each.type.name!r}" for each in self.components[row.serial])
            raise RowError(f"no installation of {f'{row.type} {row.serial}'.strip()} is on record{others}")
        return found[0]

    def untracked(self, row: Row, component_type: ComponentType, label: str) -> Component:
        """A part that has no serial of its own."""
        key = identity(component_type)
        names = (label if number == 1 else f"{label}#{number}" for number in count(1))
        serial = next(name for name in names if not (self.components.get(name) or self._is_taken(key, name)))
        self._taken_serials[key].add(serial)
        return self.draft.add(light.new(Component, type=component_type, serial=serial, tracked=False), row)

    def _is_taken(self, type_id: int, serial: str) -> bool:
        if self._few_rows:
            drafted = self._taken_serials.setdefault(type_id, set())
            return serial in drafted or Component.objects.filter(type_id=type_id, serial=serial).exists()
        if type_id not in self._taken_serials:
            stored = Component.objects.filter(type_id=type_id).values_list("serial", flat=True)
            self._taken_serials[type_id] = set(stored)
        return serial in self._taken_serials[type_id]


def _assets_for(tags: set[str]) -> dict[str, Asset]:
    """All assets if a tag may be new: it could look like any other, or match by a case that the database lacks."""
    if len(tags) <= _FEW:
        named = Asset.objects.alias(lower=Lower("tag")).filter(lower__in=[Lower(Value(tag)) for tag in tags])
        found: dict[str, Asset] = _by_name(named, tags)
        if all(tag.casefold() in found for tag in tags):
            return found
    return _by_name(Asset.objects.all(), tags)


def _by_name(records: Iterable[R], spellings: set[str]) -> dict[str, R]:
    """SQLite let format 1 store both Ås and ås. Of such a pair, the rows mean the one that they spell."""
    return {str(each).casefold(): each for each in sorted(records, key=lambda each: str(each) in spellings)}


def is_parent_in(component: Component, row: Row) -> bool:
    return component.serial == row.parent and row.parent_type.casefold() in ("", component.type.name.casefold())


def is_of_type(component: Component, row: Row) -> bool:
    return not row.type or component.type.name.casefold() == row.type.casefold()
