"""Failures and repairs, of which one part can have several at one moment.

Two like rows in one file are two events. The same row in another file, or in the stored records, is the same event.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any

from fleet.recording import wording
from fleet.recording.replay.draft import Draft, conflict_with, is_empty
from fleet.recording.rows import Row
from fleet.recording.storage import light
from fleet.records.failures import FailureHistory
from fleet.records.models import Component, Failure, Installation, Reason, Record, Repair
from fleet.records.rules import grouped
from fleet.tabular.controls import control

Claim = tuple[Row, dict[str, Any]]
# What such an event belongs to, its link to another record, and the fields that it takes from its row as they are.
_FIELDS: dict[type[Failure | Repair], tuple[str, str, tuple[str, ...]]] = {
    Failure: ("installation", "mode", ("last_good", "severity", "detection", "cost", "reference")),
    Repair: ("component", "failure", ("effect", "cost", "reference")),
}


class Occurrences:
    """Rows are gathered first and matched later, because a row's best match depends on its neighbours."""

    def __init__(self, draft: Draft, model: type[Failure | Repair]) -> None:
        self.draft, self.model = draft, model
        self.owner, self.link, self.own = _FIELDS[model]
        self.claims: list[tuple[datetime, Installation | Component, Row, str, Record | None]] = []
        # The event that each row turned out to be.
        self.events: dict[Row, Any] = {}

    def claim(self, owner: Installation | Component, time: datetime, row: Row, note: str, link: Record | None) -> None:
        self.claims.append((time, owner, row, note, link))

    def settle(self, stored: list[Any]) -> None:
        at_moment = grouped(stored, attrgetter("time"))
        self.claims.sort(key=itemgetter(0))
        for time, of_moment in groupby(self.claims, key=itemgetter(0)):
            known = defaultdict(list)
            for event in at_moment.get(time, ()):
                known[id(getattr(event, self.owner))].append(event)
            by_file: dict[tuple[int, int], tuple[Installation | Component, list[Claim]]] = {}
            for _, owner, row, note, link in of_moment:
                values = {self.link: link, "note": note} | {name: getattr(row, name) for name in self.own}
                by_file.setdefault((id(owner), row.file), (owner, []))[1].append((row, values))
            for owner, claims in by_file.values():
                self._add_unmatched(owner, time, claims, known[id(owner)])
        self.claims.clear()

    def _add_unmatched(
        self, owner: Installation | Component, time: datetime, claims: list[Claim], events: list[Any]
    ) -> None:
        """`events` are those that the owner has at that time."""
        for row, values in self._unmatched(claims, list(events)) if events else claims:
            if any(_same(event, values) and _ends_alike(self.draft, event, row) for event in events):
                self.draft.remarks[wording.REPEATED].append(row)
            given = {name: value for name, value in values.items() if not is_empty(value)}
            self.events[row] = self.draft.add(light.new(self.model, time=time, **{self.owner: owner}, **given), row)
            events.append(self.events[row])

    def _unmatched(self, claims: list[Claim], free: list[Any]) -> list[Claim]:
        tests: tuple[Callable[[Any, dict[str, Any]], bool] | None, ...] = (None, _same, _compatible, _same_job)
        for test in tests:
            left = []
            for row, values in claims:
                event = next((each for each in free if (test(each, values) if test else _is_known(each, row))), None)
                if event is None:
                    left.append((row, values))
                    continue
                free[:] = [other for other in free if other is not event]
                self.events[row] = event
                if conflict := conflict_with(event, values):
                    hint = "if these are two events, give each its own reference"
                    self.draft.reject(row, f"{conflict} {self.draft.where(event, row)}; {hint}")
                else:
                    self.draft.complete(event, row, **values)
            claims = left
        return claims


def _is_known(event: Any, row: Row) -> bool:
    """Like failures may be told apart only by the ends of their outages."""
    return bool(row.outage and event.pk and event.pk == row.outage.failure_id)


def _same(event: Any, values: dict[str, Any]) -> bool:
    return all(getattr(event, name) == value for name, value in values.items())


def _ends_alike(draft: Draft, event: Any, row: Row) -> bool:
    other = draft.origins.get(event)
    return other is None or other.outage == row.outage


def _compatible(event: Any, values: dict[str, Any]) -> bool:
    return conflict_with(event, values) is None


def _same_job(event: Any, values: dict[str, Any]) -> bool:
    """Only different references show that two contradictory accounts of one moment are of two events."""
    return conflict_with(event, {"reference": values["reference"]}) is None


def settle_reasons(draft: Draft) -> None:
    """A removal needs no reason if the part had failed. Otherwise a guess would turn failures into survivors."""
    installations = [
        installation
        for installation in draft.history.installations
        if installation.removed_at and not installation.removal_reason
    ]
    failed, repaired = defaultdict(list), defaultdict(list)
    for failure in draft.history.failures if installations else ():
        failed[id(failure.installation)].append(failure)
    for repair in draft.history.repairs if installations else ():
        repaired[id(repair.component)].append(repair)
    for installation in installations:
        history = FailureHistory(installation, failed[id(installation)], repaired[id(installation.component)])
        if installation.removal_mode or history.unrepaired(installation.removed_at or installation.time):
            installation.removal_reason = Reason.FAILURE
        else:
            cause = f"the reason for the removal is missing ({', '.join(Reason.values)})"
            advice = (
                f"if a job code gives it, say what the code means with {control('value', 'event:CODE=replace:failure')}"
            )
            draft.reject(draft.removal_origins[installation], cause, advice)
