"""Turning rows into records by playing them in order of time, among the events that are already stored."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from itertools import groupby

from fleet.recording import wording
from fleet.recording.checks.similar_names import note_similar_names
from fleet.recording.replay.carried import CarriedRows
from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.replay.descriptions import Describer
from fleet.recording.replay.draft import Draft
from fleet.recording.replay.installations import Installations
from fleet.recording.replay.keys import Keys, rank
from fleet.recording.replay.occurrences import Occurrences, settle_reasons
from fleet.recording.replay.outages import end_outages
from fleet.recording.replay.reassignment import reassign_events
from fleet.recording.replay.redating import redate
from fleet.recording.replay.registers import Registers
from fleet.recording.rows import Row, RowError
from fleet.recording.storage import light
from fleet.records.models import (
    Asset,
    Component,
    Failure,
    Installation,
    MeterReading,
    RecordsMark,
    Repair,
    Source,
    Submission,
)
from fleet.records.models.events import moment_text
from fleet.records.rules import EVER, Violation, violations

_MARKS = {"records_start": RecordsMark.Kind.START, "records_stop": RecordsMark.Kind.STOP}
_ROWS_A_REPORT = 500


class Replay:
    def __init__(self, catalogue: Catalogue, rows: Sequence[Row]) -> None:
        """`rows` are in order of time, those of unknown date first."""
        draft = catalogue.draft
        self.catalogue, self.draft, self.rows = catalogue, draft, rows
        self.describer = Describer(self.catalogue, rows)
        self.installations = Installations(self.describer, rows)
        self.keys = Keys(self.installations)
        self.carried = CarriedRows(self.installations)
        self.failures = Occurrences(draft, Failure)
        self.repairs = Occurrences(draft, Repair)
        history = draft.history
        # By asset, meter and whether it is a reset, and then by time.
        self.readings: dict[tuple[int, str, bool], dict[datetime, MeterReading]] = defaultdict(dict)
        for each in history.readings:
            self.readings[id(each.asset), each.meter, each.reset][each.time] = each
        self.marks = {(id(mark.asset), mark.time, mark.kind): mark for mark in history.marks}
        self.replaced: dict[Row, Installation] = {}

    def play(self, progress: Callable[[int], None] | None = None) -> None:
        (registers := Registers(self.describer, self.rows)).enter()
        played = self._keyed_installations()
        keyed_repairs = [row for row in self.rows if row.event == "repair" and row.failure_key]
        played.update(keyed_repairs)
        others = [row for row in self.rows if not (row.lists_a_thing or row in played)]
        done, due = len(self.rows) - len(others), 0
        for time, group in groupby(others, key=lambda row: row.time):
            rows = list(group)
            if time is None:
                self.installations.install_undated(rows, self._about_carrier)
            else:
                self._moment(time, rows)
            done += len(rows)
            if progress and done > due:
                progress(done)
                due = done + _ROWS_A_REPORT
        self.installations.occupancy.forget()
        self.installations.refuse_stranded_removals()
        reassign_events(self.draft)
        self.failures.settle(self.draft.history.failures)
        self.keys.note_failures(self.failures.events)
        for row in keyed_repairs:
            if row.time:
                self._attempt(self._keyed_repair, row, row.time)
        for row, time, asset in self.carried.with_assets():
            self._attempt(partial(self._about_carrying_asset, asset=asset), row, time)
        self.repairs.settle(self.draft.history.repairs)
        end_outages(self.draft, self.failures.events)
        settle_reasons(self.draft)
        registers.check_sizes()
        self.describer.check_ages()
        self.describer.remark_on_notes()
        self._note_spares()

    def _keyed_installations(self) -> set[Row]:
        """Play the rows that name their installation by a key, and return them. Others meet them as if on record."""
        keyed = [row for row in self.rows if row.installation_key]
        keyed.sort(key=lambda row: (row.event != "install", rank(row.installation_key), rank(row.failure_key)))
        stored, played = len(self.draft.history.installations), set(keyed)
        for row in keyed:
            try:
                if row.event == "install":
                    installation = self.keys.install(row)
                    self._about_carrier(row, row.time or installation.time, installation)
                elif row.time and (found := self.keys.installation(row)):
                    self._part_event(row, row.time, found)
                else:
                    played.remove(row)
            except RowError as error:
                self.draft.reject(row, error.cause, error.advice)
        self.installations.occupancy.expect(self.draft.history.installations[stored:])
        return played

    def _keyed_repair(self, row: Row, time: datetime) -> None:
        failure = self.keys.failure(row)
        self._repair(row, time, failure.installation.component, failure)
        if row.asset:
            self._about_asset(row, time, self.catalogue.asset(row))
        else:
            self._about_carrier(row, time, failure.installation)

    def _moment(self, time: datetime, rows: list[Row]) -> None:
        """Failures, removals and repairs precede installations, unless only a part installed now can be meant."""
        self.installations.occupancy.advance(time)
        if not (waiting := [row for row in rows if not self._attempt(self._before_installations, row, time)]):
            return
        # A parent may get its type only from the part that it replaces.
        for row in sorted((row for row in waiting if row.fits_a_part), key=lambda row: bool(row.parent)):
            self._attempt(self._install, row, time)
        for row in waiting:
            if not row.fits_a_part:
                self._attempt(self._after_installations, row, time)

    def _attempt(self, step: Callable[[Row, datetime], bool | None], row: Row, time: datetime) -> bool:
        """Whether the row is finished with."""
        try:
            return step(row, time) is not False
        except RowError as error:
            self.draft.reject(row, error.cause, error.advice)
            return True

    def _before_installations(self, row: Row, time: datetime) -> bool:
        if row.event == "install":
            return False
        if row.event in ("reading", "meter_reset", *_MARKS):
            self._asset_event(row, time)
            return True
        if row.event == "repair" and row.serial:
            return False
        installation = self.installations.find(row, time, new_too=False)
        if installation is None and (row.event == "replace" or (row.event == "remove" and not row.serial)):
            installation = self._first_heard_of(row, time)
        if installation:
            self._part_event(row, time, installation)
        return installation is not None and row.event != "replace"

    def _first_heard_of(self, row: Row, time: datetime) -> Installation | None:
        if not self.installations.occupancy.was_empty_until(row, time):
            return None
        if row.outage and not row.type and self.draft.sources:
            row.type = wording.WHOLE_ASSET
            self.draft.remarks[wording.NO_TYPE].append(row)
        return self.installations.presume(row, time)

    def _install(self, row: Row, time: datetime) -> None:
        replaced = self.replaced.pop(row, None)
        if row.event == "replace" and replaced is None and (row.reason == "failure" or row.mode):
            raise RowError(
                self.installations.occupancy.why_absent(row, time, by_serial=False) + " that could have failed"
            )
        self._about_carrier(row, time, self.installations.install(row, time, replaced))

    def _after_installations(self, row: Row, time: datetime) -> None:
        installation = self.installations.find(row, time, new_too=True)
        if row.event == "repair" and row.serial:
            # A shop repair may name the asset that the part came from.
            self._repair(row, time, self.catalogue.component(row))
            if installation:
                self._about_carrier(row, time, installation)
            else:
                self._about_asset(row, time, self.catalogue.asset(row) if row.asset else None)
            return
        if installation is None and not row.serial:
            installation = self._first_heard_of(row, time)
        if installation is None:
            raise RowError(self.installations.occupancy.why_absent(row, time, by_serial=bool(row.serial)))
        self._part_event(row, time, installation)

    def _part_event(self, row: Row, time: datetime, installation: Installation) -> None:
        if row.event == "failure":
            mode, note = (
                self.catalogue.mode(row, installation.component.type),
                self.describer.note(row, installation.component),
            )
            self.failures.claim(installation, time, row, note, mode)
        elif row.event == "repair":
            self._repair(row, time, installation.component)
        else:
            self.installations.remove(row, installation, time)
        if row.event == "replace":
            self.replaced[row] = installation
        else:
            self._about_carrier(row, time, installation)

    def _repair(self, row: Row, time: datetime, component: Component, failure: Failure | None = None) -> None:
        self.repairs.claim(component, time, row, self.describer.note(row, component), failure)

    def _asset_event(self, row: Row, time: datetime) -> None:
        if row.event == "reading" and row.parent and not row.asset:
            self.carried.add(row, time, self.catalogue.parent(row))
        else:
            self._event_of(self.catalogue.asset(row), row, time)

    def _event_of(self, asset: Asset, row: Row, time: datetime) -> None:
        details = {"reference": row.reference, "note": self.describer.note(row, None)}
        reading = self._about_asset(row, time, asset)
        if row.event in _MARKS:
            key = (id(asset), time, _MARKS[row.event])
            if key not in self.marks:
                self.marks[key] = self.draft.add(light.new(RecordsMark, asset=asset, time=time, kind=key[2]), row)
            self.draft.complete(self.marks[key], row, **details)
        elif reading and any(details.values()):
            self.draft.complete(reading, row, **details)

    def _about_carrier(self, row: Row, time: datetime, installation: Installation) -> None:
        if installation.parent:
            self.carried.add(row, time, installation.parent)
        else:
            self._about_asset(row, time, installation.asset)

    def _about_carrying_asset(self, row: Row, time: datetime, asset: Asset | None) -> None:
        if asset is None and row.reading is not None:
            raise RowError(f"the row has a meter reading, but no asset carries the part at {moment_text(time)}")
        if asset and row.event == "reading":
            self._event_of(asset, row, time)
        else:
            self._about_asset(row, time, asset)

    def _about_asset(self, row: Row, time: datetime, asset: Asset | None) -> MeterReading | None:
        """Any row may describe its asset, and carry a meter reading."""
        self.describer.asset(row, asset)
        if row.reading is None:
            return None
        if asset is None:
            raise RowError("the row has a meter reading, but no asset")
        reset = row.event == "meter_reset"
        series = self.readings[id(asset), row.meter, reset]
        if reading := series.get(time):
            self.draft.complete(reading, row, value=row.reading)
        else:
            reading = light.new(MeterReading, asset=asset, meter=row.meter, time=time, value=row.reading, reset=reset)
            series[time] = self.draft.add(reading, row)
        return reading

    def _note_spares(self) -> None:
        """A repaired part or a parent that was never installed is either a spare, or has a mistyped serial."""
        repairs = [repair for repair in self.draft.history.repairs if not repair.component.pk]
        parents, installations = self.catalogue.new_parents, self.draft.history.installations
        installed = {id(installation.component) for installation in installations} if repairs or parents else set()
        for parent in (each for each in parents if id(each) not in installed):
            self.draft.remarks[wording.NEW_PARENT].append(self.draft.origins[parent])
        for repair in repairs:
            if id(repair.component) not in installed:
                self.draft.remarks[wording.NEVER_INSTALLED].append(self.draft.origins[repair])


def in_order(rows: list[Row]) -> list[Row]:
    rows.sort(key=lambda row: row.time or EVER)
    moments = (list(group) for _, group in groupby(rows, key=lambda row: row.time))
    return [row for group in moments for row in (sorted(group, key=Row.content) if len(group) > 1 else group)]


def drafted(
    sources: list[Source],
    rows: list[Row],
    progress: Callable[[int], None] | None = None,
    job: Submission | None = None,
    *,
    before: Callable[[Catalogue], None] | None = None,
    after: Callable[[Catalogue], None] | None = None,
) -> Draft:
    """`rows` are `in_order`. `progress` is told how many have been played. Save the `job` before the draft.

    `before` and `after` the replay, an import drafts the records that its options imply. Those may lie at any time.
    """
    draft = Draft(sources, job)
    catalogue = Catalogue(draft, rows, whole=bool(before or after))
    redate(draft, rows)
    if before:
        before(catalogue)
    # The replay is let go first, since each of these steps takes much memory in a large import.
    Replay(catalogue, rows).play(progress)
    if after:
        after(catalogue)
    note_similar_names(catalogue)
    for violation in violations(draft.history):
        _blame(draft, violation)
    return draft


def _blame(draft: Draft, violation: Violation) -> None:
    """Charge a broken rule to the row behind the likelier culprit or, if that is a stored record, behind the other."""
    rows = []
    for event in (violation.event, violation.other, *violation.rest):
        start, end = draft.origins.get(event), draft.removal_origins.get(event)
        if row := (end or start) if violation.in_removal else (start or end):
            rows.append(row)
    if rows:
        other = f" (see {draft.cite(rows[-1], rows[0])})" if rows[-1] is not rows[0] and draft.sources else ""
        draft.reject(rows[0], violation.message + other)
