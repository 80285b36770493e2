"""Stored events whose work order has been given another date. The rules then judge them where they land."""

from collections.abc import Sequence

from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row
from fleet.records.earlier_parts import PRESUMED_END
from fleet.records.models import Event


def redate(draft: Draft, rows: Sequence[Row]) -> None:
    if not (redating := {row.redating: row for row in rows if row.redating}):
        return
    history = draft.history
    stored: dict[str, Sequence[Event]] = {
        **dict.fromkeys(("installation", "removal"), history.installations),
        "failure": history.failures,
        "repair": history.repairs,
        "reading": history.readings,
    }
    for kind, events in stored.items():
        time, zone = ("removed_at", "removal_source_zone") if kind == "removal" else ("time", "source_zone")
        for event in events:
            if row := redating.get((kind, event.pk)):  # type: ignore[call-overload]
                draft.change(event, row, **{time: row.time, zone: row.zone})
                draft.origins[event] = row
    for failure in history.failures:
        stay, row = failure.installation, redating.get(("failure", failure.pk))  # type: ignore[call-overload]
        if row and stay.removal_note == PRESUMED_END and stay.removed_at and stay.removed_at < failure.time:
            draft.change(stay, row, removed_at=failure.time)
