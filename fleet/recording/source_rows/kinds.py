"""The kinds of event that a row can speak of, and where each is stored."""

from typing import NamedTuple

from fleet.records.models import Event, Failure, Installation, MeterReading, RecordsMark, Repair


class Kind(NamedTuple):
    """`values` are named as in a row. `own` are the columns that say whose event it is."""

    model: type[Event]
    own: tuple[str, ...]
    values: tuple[str, ...]
    prefix: str = ""

    def column(self, name: str) -> str:
        return "removed_at" if self.prefix and name == "time" else self.prefix + {"reading": "value"}.get(name, name)


_PLACE = ("component", "carrier", "position")
KINDS = {
    "installation": Kind(Installation, (*_PLACE, "time_known"), ("cost", "note")),
    "removal": Kind(Installation, _PLACE, ("reason", "mode", "last_good", "cost", "note"), "removal_"),
    "failure": Kind(Failure, ("installation",), ("mode", "last_good", "severity", "detection", "cost", "note")),
    "repair": Kind(Repair, ("component", "failure"), ("effect", "cost", "note")),
    "reading": Kind(MeterReading, ("asset", "meter", "reset"), ("reading", "note")),
    "mark": Kind(RecordsMark, ("asset", "kind"), ("note",)),
}
