"""Which part is where, as an import moves forward through time."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime

from analytics.wording import listing
from fleet.recording.replay.catalogue import Catalogue, is_of_type, is_parent_in
from fleet.recording.rows import Row, RowError
from fleet.records.assemblies import Assemblies
from fleet.records.models import Asset, Component, Installation
from fleet.records.models.events import moment_text
from fleet.records.rules import EVER


def _keys(installation: Installation) -> tuple[Hashable, ...]:
    """The ways in which a row can point at an installation: by its part, by its position, or by its carrier alone."""
    carrier = id(installation.asset or installation.parent)
    if not installation.position:
        return id(installation.component), (carrier, "")
    return id(installation.component), (carrier, installation.position.casefold()), (carrier, "")


class Occupancy:
    def __init__(self, catalogue: Catalogue, rows: Sequence[Row]) -> None:
        self.catalogue = catalogue
        self.waiting = sorted(
            catalogue.draft.history.installations, key=lambda installation: installation.time, reverse=True
        )
        # By id(): the installations that have not begun, or not that anybody knows.
        self.unentered = set(map(id, self.waiting))
        self.current: dict[Hashable, list[Installation]] = defaultdict(list)
        self.first_held: dict[Hashable, dict[str, datetime]] = defaultdict(dict)
        self.undated: dict[Hashable, list[Installation]] = defaultdict(list)
        self.parent_serials = {row.parent for row in rows} | {
            each.parent.serial for each in self.waiting if each.parent
        }
        self.parent_serials.discard("")
        # By the id() of a carrier: the installations in it of parts that may have children.
        self.mounted: dict[int, dict[int, Installation]] = defaultdict(dict)
        for installation in self.waiting:
            if not installation.time_known:
                self.add_undated(installation)

    def _mount(self, installation: Installation) -> None:
        if installation.component.serial in self.parent_serials:
            self.mounted[id(installation.carrier)][id(installation)] = installation

    def add_undated(self, installation: Installation) -> None:
        self.unentered.add(id(installation))
        self._mount(installation)
        for key in _keys(installation):
            self.undated[key].append(installation)

    def expect(self, installations: list[Installation]) -> None:
        self.unentered.update(map(id, installations))
        self.waiting = sorted([*self.waiting, *installations], key=lambda installation: installation.time, reverse=True)

    def advance(self, time: datetime) -> None:
        while self.waiting and self.waiting[-1].time <= time:
            self.enter(self.waiting.pop())

    def enter(self, installation: Installation) -> None:
        """One that is expected, or undated."""
        if id(installation) in self.unentered:
            self.unentered.remove(id(installation))
            self.enter_new(installation)

    def enter_new(self, installation: Installation) -> None:
        self._mount(installation)
        by_part, *by_place = _keys(installation)
        self.current[by_part].append(installation)
        kind = installation.component.type.name.casefold()
        for key in by_place:
            self.current[key].append(installation)
            self.first_held[key].setdefault(kind, installation.time)

    def forget(self) -> None:
        """Once the last moment has been played, so that the steps after it have the memory."""
        for index in (self.unentered, self.current, self.first_held):
            index.clear()

    def _key(self, row: Row, by_serial: bool) -> Hashable:
        if by_serial:
            return id(self.catalogue.component(row))
        if not (row.asset or row.parent):
            raise RowError("the asset is missing" if row.fits_a_part else "the row has neither a serial nor an asset")
        return id(self.catalogue.carrier(row)), row.position.casefold()

    def _parents_on(self, asset: Asset, time: datetime, *, arriving: bool = True) -> list[Component]:
        """At any depth, and with both ends of each installation. One of unknown date may have begun by then."""
        found: dict[int, Component] = {}
        carriers = [id(asset)]
        while carriers:
            for each in self.mounted.get(carriers.pop(), {}).values():
                is_elsewhere = id(each) in self.unentered and self._held(id(each.component), time)
                is_there = (each.removed_at or time) >= time and (arriving or each.time != time)
                if is_there and not is_elsewhere and id(each.component) not in found:
                    found[id(each.component)] = each.component
                    carriers.append(id(each.component))
        return list(found.values())

    def _keys_within(self, row: Row, time: datetime) -> Iterator[Hashable]:
        """The row's position in each parent on its asset, if it says enough to mean a part so far down."""
        if self.parent_serials and not row.parent and (row.position or row.type):
            asset = self.catalogue.asset(row)
            # As with any part, where one parent takes the place of another, the row is of the one that leaves.
            for parent in self._parents_on(asset, time, arriving=False) or self._parents_on(asset, time):
                yield id(parent), row.position.casefold()

    def _held(self, key: Hashable, time: datetime) -> list[Installation]:
        if installations := self.current[key]:
            installations[:] = [each for each in installations if each.removed_at is None or each.removed_at >= time]
        return installations

    def _fitting(self, installations: Sequence[Installation], row: Row, time: datetime) -> list[Installation]:
        found = [each for each in installations if fits(each, row)]
        if self.parent_serials and row.asset and not row.parent and any(each.parent for each in found):
            parents = set(map(id, self._parents_on(self.catalogue.asset(row), time)))
            return [each for each in found if each.asset or id(each.parent) in parents]
        return found

    def fitted_at(
        self, time: datetime, carrier: Asset | Component, position: str, part: Component | None
    ) -> list[Installation]:
        """The installations of known date, of this part or of any, that begin in this very place at this moment."""
        held = self._held(id(part) if part else (id(carrier), position.casefold()), time)
        begun = (each for each in held if each.time == time and each.time_known)
        return [each for each in begun if each.carrier is carrier and each.position == position]

    def present(self, row: Row, time: datetime, *, by_serial: bool) -> list[Installation]:
        """The installations that fit the row and hold this moment, ends included.

        A part on the asset itself comes before one further down, unless the row gives only the type of both.
        """
        found = self._fitting(self._held(self._key(row, by_serial), time), row, time)
        if not (by_serial or any(row.position or not each.position for each in found)):
            found += [each for key in self._keys_within(row, time) for each in self._held(key, time) if fits(each, row)]
        return found

    def of_unknown_date(self, row: Row, time: datetime | None, *, by_serial: bool) -> list[Installation]:
        """With no `time`, only those on the very carrier that the row names."""
        found = self.undated.get(self._key(row, by_serial), ())
        if time is None:
            return [each for each in found if fits(each, row) and each.carrier is self.catalogue.carrier(row)]
        if (fitting := self._fitting(found, row, time)) or by_serial:
            return fitting
        return [each for key in self._keys_within(row, time) for each in self.undated.get(key, ()) if fits(each, row)]

    def is_vacant_within(self, row: Row, time: datetime) -> bool:
        """Whether a parent on the row's asset has had a part in the row's position, and has none from this moment."""
        return bool(row.position) and any(
            self.first_held.get(key) and all(each.removed_at == time for each in self._held(key, time))
            for key in self._keys_within(row, time)
        )

    def was_empty_until(self, row: Row, time: datetime) -> bool:
        """Whether nothing was ever installed in the row's place before this moment."""
        keys = [self._key(row, by_serial=False), *self._keys_within(row, EVER)]
        held = [name for key in keys for name, since in self.first_held[key].items() if since < time]
        return not held if row.position or not row.type else row.type.casefold() not in held

    def why_absent(self, row: Row, time: datetime, *, by_serial: bool) -> str:
        when = f"at {moment_text(time)}"
        actual = self.current[self._key(row, by_serial)]
        if by_serial:
            return f"{when}, {row.serial} is " + (
                f"on {self._whereabouts(actual[-1], time)}, not {place_in(row)}" if actual else "not installed"
            )
        if actual and row.position:
            return f"{when}, {place_in(row)} holds a {actual[-1].component.type}, not a {row.type}"
        if any(fits(installation, row) for installation in actual):
            carrier = row.parent or row.asset
            return f"{when}, it is unclear which part of {carrier} is meant: give the serial or the position"
        return f"{when}, {place_in(row)} holds no {row.type or 'component'}"

    def _whereabouts(self, installation: Installation, time: datetime) -> str:
        if installation.parent is None:
            return installation.place
        asset = Assemblies(self.catalogue.draft.history.installations).asset_of(installation.parent, time)
        return f"{installation.place} (on {asset or 'no asset'})"


def place_in(row: Row) -> str:
    carrier = row.parent or row.asset
    return f"{carrier}/{row.position}" if row.position else carrier


def fits(installation: Installation, row: Row) -> bool:
    """Whether the row's asset carries a part's parent is for the caller to say."""
    if installation.asset:
        is_on_it = not row.parent and row.asset.casefold() in ("", installation.asset.tag.casefold())
    else:
        is_on_it = not row.parent or bool(installation.parent and is_parent_in(installation.parent, row))
    return (
        is_on_it
        and is_of_type(installation.component, row)
        and (not row.position or installation.position.casefold() in ("", row.position.casefold()))
    )


def only(installations: list[Installation], row: Row) -> Installation | None:
    """The one installation that a row means. Overlaps of one part or position are left for the rules to name."""
    if (
        len(installations) > 1
        and len({id(installation.component) for installation in installations}) > 1
        and not (row.position and _staggered(installations))
    ):
        parts = listing(installation.component for installation in installations)
        wanted = "parent" if len({id(each.carrier) for each in installations}) > 1 else "position"
        raise RowError(f"{place_in(row)} holds several parts then ({parts}): give the serial or the {wanted}")
    return installations[-1] if installations else None


def _staggered(installations: list[Installation]) -> bool:
    is_one_place = len({id(installation.carrier) for installation in installations}) == 1
    return is_one_place and len({installation.time for installation in installations}) == len(installations)
