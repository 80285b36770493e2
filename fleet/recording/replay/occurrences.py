"""Failures and repairs, of which one part can have several at one moment.

Two like rows in one file are two events. The same row in another file, or in the stored records, is the same event.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from typing import Any

from fleet.recording import wording
from fleet.recording.replay.draft import Draft, conflict_with, is_empty
from fleet.recording.rows import Row
from fleet.recording.storage import light
from fleet.records.failures import FailureHistory
from fleet.records.models import Component, Failure, Installation, Reason, Repair
from fleet.tabular.controls import control

Claim = tuple[Row, dict[str, Any]]


class Occurrences:
    """Rows are gathered first and matched later, because a row's best match depends on its neighbours."""

    def __init__(self, draft: Draft, model: type[Failure | Repair], owner: str) -> None:
        self.draft, self.model, self.owner = draft, model, owner
        self.claims: dict[tuple[int, datetime, int], tuple[Installation | Component, list[Claim]]] = {}
        # The event that each row turned out to be.
        self.events: dict[Row, Any] = {}

    def claim(self, owner: Installation | Component, time: datetime, row: Row, **values: Any) -> None:
        self.claims.setdefault((id(owner), time, row.file), (owner, []))[1].append((row, values))

    def settle(self, stored: list[Any]) -> None:
        known = defaultdict(list)
        for event in stored:
            known[id(getattr(event, self.owner)), event.time].append(event)
        for key in list(self.claims):
            # The events take the place of the claims in memory.
            (owner, claims), time = self.claims.pop(key), key[1]
            events = known[id(owner), time]
            for row, values in self._unmatched(claims, list(events)):
                if any(_same(event, values) and _ends_alike(self.draft, event, row) for event in events):
                    self.draft.remarks[wording.REPEATED].append(row)
                given = {name: value for name, value in values.items() if not is_empty(value)}
                self.events[row] = self.draft.add(light.new(self.model, time=time, **{self.owner: owner}, **given), row)
                events.append(self.events[row])

    def _unmatched(self, claims: list[Claim], free: list[Any]) -> list[Claim]:
        tests: tuple[Callable[[Any, dict[str, Any]], bool] | None, ...] = (None, _same, _compatible, _same_job)
        for test in tests if free else ():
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
    other = draft.origins.get(id(event))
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
            draft.reject(draft.removal_origins[id(installation)], cause, advice)
