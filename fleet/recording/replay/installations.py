"""Drafting installations and removals, or recognising those that are on record."""

from collections.abc import Callable, Hashable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone

from fleet.recording import wording
from fleet.recording.replay import reassignment
from fleet.recording.replay.catalogue import is_of_type
from fleet.recording.replay.descriptions import Describer
from fleet.recording.replay.occupancy import Occupancy, only
from fleet.recording.rows import LONGEST, Row, RowError
from fleet.recording.storage import light
from fleet.records.models import Asset, Component, ComponentType, Installation, Reason
from fleet.records.models.events import moment_text

# An installation of unknown date starts this long before its first record, so that the record lies within it.
_JUST_BEFORE = timedelta(seconds=1)


class Installations:
    def __init__(self, describer: Describer, rows: Sequence[Row]) -> None:
        self.describer, self.catalogue, self.draft = describer, describer.catalogue, describer.draft
        self.occupancy = Occupancy(self.catalogue, rows)
        named = {(row.file, row.serial) for row in rows if row.event == "install" and not row.position}
        self.claimed = {
            (file, id(each))
            for file in {file for file, _ in named}
            for each in self.draft.history.installations
            if (file, each.component.serial) in named
        }
        # By place: the removal that a back-dated one takes from the old part, for the part that follows it there.
        self.handed_on: dict[Hashable, list[tuple[Row, Installation, dict[str, Any]]]] = {}
        # The installations of unknown date for which a row has said since when the part was in place.
        self.stated: set[int] = set()
        self.now = timezone.now().replace(microsecond=0)

    def install(self, row: Row, time: datetime, replaced: Installation | None = None) -> Installation:
        carrier = replaced.carrier if replaced else self.catalogue.carrier(row)
        position = self.catalogue.position(row, carrier) or (replaced.position if replaced else "")
        component = self._component(row, replaced)
        fitted = self.occupancy.fitted_at(time, carrier, position, component)
        same = [installation for installation in fitted if is_of_type(installation.component, row)]
        installation = self._recognised(row, same, component)
        if installation is None:
            component_type = component.type if component else replaced.component.type if replaced else None
            installation = self._add(row, time, (carrier, position), component, component_type, time_known=True)
            self._hand_on(row, installation)
            if installation.asset and not replaced and self.occupancy.is_vacant_within(row, time):
                self.draft.remarks[wording.BESIDE_ITS_PARENT].append(row)
            self.occupancy.enter_new(installation)
        return self._fill(row, installation, with_details=replaced is None)

    def _hand_on(self, row: Row, installation: Installation) -> None:
        waiting = self.handed_on.get(reassignment.place_of(installation), []) if self.handed_on else []
        if found := next((each for each in waiting if installation.time < each[2]["removed_at"]), None):
            waiting.remove(found)
            self.draft.change(installation, row, **found[2])

    def refuse_stranded_removals(self) -> None:
        """No part followed, so the later removal can only have been of the old one."""
        for row, installation, removal in (each for waiting in self.handed_on.values() for each in waiting):
            self.draft.reject(
                row,
                _leaves_twice(installation, installation.removed_at, removal["removed_at"], "in the stored records"),
            )

    def install_as_stated(self, row: Row, component: Component, installation: Installation | None) -> Installation:
        """For a row with a key, which says all that there is to know. `installation` is its record, if it has one."""
        if row.time is None:
            raise RowError("an installation with a key needs a date, or else in_place_since")
        if installation is None:
            installation = self._add(row, row.time, self._place(row), component, None, time_known=row.time_known)
            if not row.time_known:
                self.occupancy.add_undated(installation)
        elif installation.time > row.time:
            self.draft.change(installation, row, time=row.time)
        self.stated.add(id(installation))
        return self._fill(row, installation, with_details=True)

    def install_undated(self, rows: list[Row], about_asset: Callable[[Row, datetime, Installation], object]) -> None:
        added = []
        for row in sorted(rows, key=lambda row: row.removed is None):
            try:
                component = self._component(row, None)
                undated = self.occupancy.of_unknown_date(row, None, by_serial=component is not None)
                same = [installation for installation in undated if installation.removed_at == row.removed]
                # Another export of the same installation may end before its removal, or go on to it.
                earlier = [
                    installation
                    for installation in undated
                    if installation.pk or self.draft.origins[installation].file != row.file
                ]
                same += [installation for installation in earlier if None in (installation.removed_at, row.removed)]
                if (installation := self._recognised(row, same, component)) is None:
                    added.append(installation := self._add_undated(row, row.removed or self.now, component))
                elif row.removed:
                    self.backdate(row, installation, row.removed)
                about_asset(row, installation.time, self._fill(row, installation, with_details=True))
            except RowError as error:
                self.draft.reject(row, error.cause, error.advice)
        self.occupancy.expect(added)

    def presume(self, row: Row, time: datetime) -> Installation:
        """The part that was already there when the first work order for its place was written."""
        installation = self._add_undated(row, time, None)
        self.occupancy.enter(installation)
        self.draft.remarks[wording.PRESUMED_PART].append(row)
        return installation

    def find(self, row: Row, time: datetime, *, new_too: bool) -> Installation | None:
        """The installation of a row's event: one that began earlier, or with `new_too` at that very moment."""
        by_serial = bool(row.serial) and row.event != "replace"
        present = self.occupancy.present(row, time, by_serial=by_serial)
        undated = self.occupancy.of_unknown_date(row, time, by_serial=by_serial) if self.occupancy.undated else []
        undated = [installation for installation in undated if installation.time >= time]
        if row.event == "repair" and by_serial:
            # A repair in the shop does not show that the part was in place.
            undated = [installation for installation in undated if id(installation) not in self.stated]
        if not (by_serial or row.position):
            present, undated = (
                _without_position(present, time),
                [installation for installation in undated if installation.parent or not installation.position],
            )
        if installation := only([installation for installation in present if installation.time < time], row):
            return installation
        if installation := only(sorted(undated, key=lambda installation: installation.time, reverse=True), row):
            self.backdate(row, installation, time)
            self.occupancy.enter(installation)
            return installation
        return only(present, row) if new_too else None

    def backdate(self, row: Row, installation: Installation, time: datetime) -> None:
        if installation.time >= time:
            self.draft.change(installation, row, time=time - _JUST_BEFORE)
            self.draft.origins.setdefault(installation, row)

    def remove(self, row: Row, installation: Installation, time: datetime) -> None:
        if (installation.removed_at or time) > time and reassignment.is_of_place(installation, row):
            removal = reassignment.take_removal(self.draft, installation, row)
            self.handed_on.setdefault(reassignment.place_of(installation), []).append((row, installation, removal))
        if installation.removed_at not in (None, time):
            raise RowError(
                _leaves_twice(installation, time, installation.removed_at, self.draft.where(installation, row))
            )
        if installation.removed_at is None:
            self.draft.add_removal(installation, time, row)
        mode = self.catalogue.mode(row, installation.component.type)
        self.draft.complete(
            installation,
            row,
            removal_reason=self._reason(row, installation),
            removal_mode=mode,
            removal_last_good=row.last_good,
        )
        if row.event != "install":
            note = self.describer.note(row, installation.component)
            self.draft.complete(
                installation, row, removal_cost=row.cost, removal_reference=row.reference, removal_note=note
            )

    def _reason(self, row: Row, installation: Installation) -> str:
        """A list of all replacements cannot tell which were for failure; a list of failures can."""
        origin = self.draft.removal_origins.get(installation)
        if {row.reason, installation.removal_reason} != {Reason.FAILURE, Reason.PREVENTIVE} or (
            origin and origin.file == row.file
        ):
            return row.reason
        self.draft.remarks[wording.REASONS_DIFFER].append(row)
        if installation.removal_reason != Reason.FAILURE:
            self.draft.change(installation, row, removal_reason=Reason.FAILURE)
        return Reason.FAILURE

    def _component(self, row: Row, replaced: Installation | None) -> Component | None:
        self.catalogue.carrier(row)
        return self.catalogue.component(row, replaced.component.type if replaced else None) if row.serial else None

    def _recognised(
        self, row: Row, installations: list[Installation], component: Component | None
    ) -> Installation | None:
        """Like rows with neither serial nor position are so many parts; other like rows are one installation."""
        for installation in installations:
            if component or (
                not installation.component.tracked
                and (installation.position or (row.file, id(installation)) not in self.claimed)
            ):
                return installation
        return None

    def _fill(self, row: Row, installation: Installation, *, with_details: bool) -> Installation:
        if not installation.position:
            self.claimed.add((row.file, id(installation)))
        if with_details:
            self.draft.complete(installation, row, cost=row.cost, reference=row.reference, note=row.note)
        if row.removed:
            self.remove(row, installation, row.removed)
        self.describer.fitted(row, installation)
        return installation

    def _add_undated(self, row: Row, first_record: datetime, component: Component | None) -> Installation:
        installation = self._add(row, first_record - _JUST_BEFORE, self._place(row), component, None, time_known=False)
        self.occupancy.add_undated(installation)
        return installation

    def _place(self, row: Row) -> tuple[Asset | Component, str]:
        return (carrier := self.catalogue.carrier(row)), self.catalogue.position(row, carrier)

    def _add(
        self,
        row: Row,
        time: datetime,
        place: tuple[Asset | Component, str],
        component: Component | None,
        component_type: ComponentType | None,
        *,
        time_known: bool,
    ) -> Installation:
        carrier, position = place
        if component is None:
            label = _label(carrier, position, time if time_known else None)
            component = self.catalogue.untracked(row, component_type or self.catalogue.type(row), label)
        link = {"asset" if isinstance(carrier, Asset) else "parent": carrier}
        installation = light.new(
            Installation, component=component, position=position, time=time, time_known=time_known, **link
        )
        return self.draft.add(installation, row)


def _leaves_twice(installation: Installation, time: Any, other: Any, where: str) -> str:
    place = f"{installation.component} leaves {installation.place}"
    return f"{place} at {moment_text(time)} here, but at {moment_text(other)} {where}"


def _without_position(present: list[Installation], time: datetime) -> list[Installation]:
    """What a row with neither serial nor position may mean: above all, installations with no position either.

    Parts that are first heard of only now are passed over, so that the row means the same on a second import. No
    such row presumes a part on a parent.
    """
    unplaced = [installation for installation in present if not installation.position]
    is_one_carrier = len({id(installation.carrier) for installation in present}) == 1
    if is_one_carrier and any(installation.time < time for installation in unplaced):
        return unplaced
    return [each for each in present if each.time_known or each.parent or each.time < time - _JUST_BEFORE]


def _label(carrier: Asset | Component, position: str, time: datetime | None) -> str:
    when = time.strftime("%Y-%m-%dT%H:%M:%S").removesuffix("T00:00:00") if time else "undated"
    name = str(carrier)[: LONGEST["serial"] // 2]
    return f"{name}/{position}@{when}" if position else f"{name}@{when}"
