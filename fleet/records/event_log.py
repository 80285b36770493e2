"""Records as the events of a log, in which a removal is an event of its own and not the end of an installation."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from fleet.records.models import Component

# In the order in which they follow each other on one timestamp.
KINDS = ("meterreading", "failure", "removal", "repair", "installation")


@dataclass(frozen=True)
class LoggedEvent:
    kind: str
    record: Any

    @property
    def time_field(self) -> str:
        return "removed_at" if self.kind == "removal" else "time"

    @property
    def time(self) -> datetime:
        return getattr(self.record, self.time_field)

    @property
    def order(self) -> tuple[datetime, int, bool, int]:
        return self.time, KINDS.index(self.kind), getattr(self.record, "reset", False), self.record.pk

    @property
    def installation(self) -> Any:
        if self.kind == "failure":
            return self.record.installation
        return self.record if self.kind in ("removal", "installation") else None

    @property
    def part(self) -> Component | None:
        return getattr(self.installation or self.record, "component", None)

    def permission(self, verb: str) -> str:
        """A removal is voided by changing its installation."""
        return "change_installation" if self.kind == "removal" else f"{verb}_{self.kind}"


def part_name(part: Component) -> str:
    return f"{part.type} {part.serial}" if part.tracked else f"{part.type} (no serial)"
