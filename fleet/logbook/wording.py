"""What a technician calls things."""

import re

from fleet.records.models import Failure, Installation, Reason, Repair

REASONS = {
    Reason.FAILURE.value: "It had failed",
    Reason.PREVENTIVE.value: "Planned work",
    Reason.TRANSFER.value: "To be used elsewhere",
    Reason.RETIRED.value: "No longer needed",
    Reason.NO_FAULT_FOUND.value: "No fault was found",
}
# Such a part comes off as retired, with this note: a removal for failure would imply a second failure.
FAILED_ELSEWHERE = "It had failed before it came here"
EFFECTS = {
    Repair.Effect.MINIMAL.value: "Repaired: only the fault was mended",
    Repair.Effect.RENEWAL.value: "Overhauled: as good as new",
}
SEVERITIES = {
    Failure.Severity.CRITICAL.value: "Critical: it stopped working",
    Failure.Severity.DEGRADED.value: "Degraded: it worked, but badly",
    Failure.Severity.INCIPIENT.value: "Early signs: it still worked",
}


def why_removed(installation: Installation) -> str:
    if installation.removal_reason == Reason.RETIRED and installation.removal_note.startswith(FAILED_ELSEWHERE):
        return FAILED_ELSEWHERE
    return REASONS[installation.removal_reason]


def natural_order(text: str) -> list[str | int]:
    """A sort key that puts position 2 before position 10."""
    pieces = re.split(r"([0-9]+)", text.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
