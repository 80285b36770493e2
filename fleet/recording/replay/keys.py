"""Rows that say by a key which installation or failure they belong to, where a time and a serial might not settle it.

A key means something only within one import and for one part. It is not stored.
"""

from collections import defaultdict

from fleet.recording.replay.installations import Installations
from fleet.recording.replay.occupancy import fits, place_in
from fleet.recording.rows import Row, RowError
from fleet.records.models import Failure, Installation


def rank(key: str) -> tuple[int, str]:
    """Whole numbers sort by their value."""
    return len(key), key


class Keys:
    def __init__(self, installations: Installations) -> None:
        self.installations, self.catalogue, self.draft = installations, installations.catalogue, installations.draft
        self.by_key: dict[tuple[int, str], Installation] = {}
        self.failures: dict[tuple[int, str], list[Failure]] = defaultdict(list)
        self.stored: dict[int, list[Installation]] = defaultdict(list)
        for installation in sorted(self.draft.history.installations, key=lambda installation: installation.pk or 0):
            self.stored[id(installation.component)].append(installation)

    def install(self, row: Row) -> Installation:
        component, carrier = self.catalogue.component(row), self.catalogue.carrier(row)
        key, position = (id(component), row.installation_key), self.catalogue.position(row, carrier)
        free = [self.by_key[key]] if key in self.by_key else self.stored[id(component)]
        # Two copies of fleetlife may hold different times for one installation of unknown date.
        alike = [
            installation
            for installation in free
            if installation.carrier is carrier
            and (installation.position, installation.time_known) == (position, row.time_known)
            and (installation.time == row.time or not row.time_known)
        ]
        installation = min(alike, key=lambda installation: installation.time != row.time, default=None)
        if installation is None and key in self.by_key:
            other = self.draft.where(self.by_key[key], row)
            raise RowError(f"another installation of {component} has the key {row.installation_key!r}, {other}")
        self.by_key[key] = installation = self.installations.install_as_stated(row, component, installation)
        self.stored[id(component)] = [other for other in self.stored[id(component)] if other is not installation]
        return installation

    def installation(self, row: Row) -> Installation | None:
        """None if this import has no installation with the row's key."""
        key = row.installation_key
        installation = self.by_key.get((id(self.catalogue.component(row)), key))
        if installation and not fits(installation, row):
            raise RowError(f"the installation with the key {key!r} is on {installation.place}, not {place_in(row)}")
        return installation

    def note_failures(self, failures: dict[Row, Failure]) -> None:
        for row, failure in failures.items():
            if row.failure_key:
                self.failures[id(failure.installation.component), row.failure_key].append(failure)
        # Of a part's failures at one moment, it is the last stored that a removal or a repair goes with.
        keys = {id(failure): row.failure_key for row, failure in failures.items() if row.failure_key}
        if keys:
            self.draft.added.sort(key=lambda record: rank(keys.get(id(record), "")))

    def failure(self, row: Row) -> Failure:
        component = self.catalogue.component(row)
        found = self.failures[id(component), row.failure_key]
        if len({id(failure) for failure in found}) != 1:
            cause = f"{'more than one' if found else 'no'} failure of {component} in this import has the key"
            raise RowError(f"{cause} {row.failure_key!r}; with no key, a repair mends whatever had failed")
        return found[0]
