"""Which part is where, as an import moves forward through time."""

from collections import defaultdict
from collections.abc import Hashable
from datetime import datetime

from analytics.wording import listing
from fleet.recording.replay.catalogue import Catalogue, is_of_type
from fleet.recording.rows import Row, RowError
from fleet.records.models import Installation
from fleet.records.models.events import moment_text


def _keys(installation: Installation) -> tuple[Hashable, ...]:
    """The ways in which a row can point at an installation: by its part, by its position, or by its asset alone."""
    return (
        id(installation.component),
        (id(installation.asset), installation.position.casefold()),
        (id(installation.asset), ""),
    )


class Occupancy:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.waiting = sorted(
            catalogue.draft.history.installations, key=lambda installation: installation.time, reverse=True
        )
        self.entered: set[int] = set()
        self.current: dict[Hashable, list[Installation]] = defaultdict(list)
        self.first_held: dict[Hashable, dict[str, datetime]] = defaultdict(dict)
        self.undated: dict[Hashable, list[Installation]] = defaultdict(list)
        for installation in self.waiting:
            if not installation.time_known:
                self.add_undated(installation)

    def add_undated(self, installation: Installation) -> None:
        for key in set(_keys(installation)):
            self.undated[key].append(installation)

    def expect(self, installations: list[Installation]) -> None:
        self.waiting = sorted([*self.waiting, *installations], key=lambda installation: installation.time, reverse=True)

    def advance(self, time: datetime) -> None:
        while self.waiting and self.waiting[-1].time <= time:
            self.enter(self.waiting.pop())

    def enter(self, installation: Installation) -> None:
        if id(installation) not in self.entered:
            self.entered.add(id(installation))
            by_part, *by_place = _keys(installation)
            self.current[by_part].append(installation)
            for key in set(by_place):
                self.current[key].append(installation)
                self.first_held[key].setdefault(installation.component.type.name.casefold(), installation.time)

    def _key(self, row: Row, by_serial: bool) -> Hashable:
        if by_serial:
            return id(self.catalogue.component(row))
        if not row.asset:
            raise RowError("the asset is missing" if row.fits_a_part else "the row has neither a serial nor an asset")
        return id(self.catalogue.asset(row)), row.position.casefold()

    def present(self, row: Row, time: datetime, *, by_serial: bool) -> list[Installation]:
        """The installations that fit the row and hold this moment, ends included."""
        installations = self.current[self._key(row, by_serial)]
        installations[:] = [
            installation
            for installation in installations
            if installation.removed_at is None or installation.removed_at >= time
        ]
        return [installation for installation in installations if fits(installation, row)]

    def of_unknown_date(self, row: Row, *, by_serial: bool) -> list[Installation]:
        return [
            installation for installation in self.undated.get(self._key(row, by_serial), ()) if fits(installation, row)
        ]

    def was_empty_until(self, row: Row, time: datetime) -> bool:
        """Whether nothing was ever installed in the row's place before this moment."""
        held = [name for name, since in self.first_held[self._key(row, by_serial=False)].items() if since < time]
        return not held if row.position or not row.type else row.type.casefold() not in held

    def why_absent(self, row: Row, time: datetime, *, by_serial: bool) -> str:
        when = f"at {moment_text(time)}"
        actual = self.current[self._key(row, by_serial)]
        if by_serial:
            return f"{when}, {row.serial} is " + (
                f"on {actual[-1].place}, not {place_in(row)}" if actual else "not installed"
            )
        if actual and row.position:
            return f"{when}, {place_in(row)} holds a {actual[-1].component.type}, not a {row.type}"
        if any(fits(installation, row) for installation in actual):
            return f"{when}, it is unclear which part of {row.asset} is meant: give the serial or the position"
        return f"{when}, {place_in(row)} holds no {row.type or 'component'}"


def place_in(row: Row) -> str:
    return f"{row.asset}/{row.position}" if row.position else row.asset


def fits(installation: Installation, row: Row) -> bool:
    return (
        is_of_type(installation.component, row)
        and row.asset.casefold() in ("", installation.asset.tag.casefold())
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
        raise RowError(f"{place_in(row)} holds several parts then ({parts}): give the serial or the position")
    return installations[-1] if installations else None


def _staggered(installations: list[Installation]) -> bool:
    return len({installation.time for installation in installations}) == len(installations)
