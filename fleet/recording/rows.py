"""A row of any layout, with its values parsed."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from fleet.records.models import Failure, Reason, Repair
from fleet.records.models.fields import NAME_LENGTH

TEXT_FIELDS = ("asset", "position", "type", "serial", "mode", "reason", "effect", "severity", "detection", "meter")
# The serial that is made up for a part with none holds a tag and a position.
LONGEST = dict.fromkeys(("site", *TEXT_FIELDS, "reference", "parent_type"), NAME_LENGTH)
LONGEST |= dict.fromkeys(("serial", "parent"), 4 * NAME_LENGTH)
_THINGS = frozenset({"asset", "site", "type", "mode", "attribute", "component", "age", "gap"})
REMOVAL = ("reason", "mode", "last_good", "cost")
# The fields that each event has besides those that all have.
EVENT_FIELDS = {
    "reading": (),
    "meter_reset": (),
    "records_start": (),
    "records_stop": (),
    "failure": ("mode", "last_good", "cost", "severity", "detection"),
    "outage": ("mode", "last_good", "cost", "severity", "detection", "effect"),
    "remove": REMOVAL,
    "replace": REMOVAL,
    "repair": ("effect", "cost"),
    "install": ("cost",),
}
SPECIFIC_FIELDS = (*REMOVAL, "effect", "severity", "detection")
VOCABULARY = {
    "event": tuple(EVENT_FIELDS),
    "reason": tuple(Reason.values),
    "effect": tuple(Repair.Effect.values),
    "severity": tuple(Failure.Severity.values),
}


class RowError(Exception):
    """Why a row cannot be recorded. `advice` is for those who import a file, and no use to those who fill in a form."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause)
        self.cause, self.advice = cause, advice


class Value(NamedTuple):
    """An attribute's cell, and the number that it reads as, if any."""

    text: str
    number: float | None


class Redating(NamedTuple):
    """A stored event that is to take its row's date. A removal has the id of its installation."""

    kind: str
    pk: int


class Outage(NamedTuple):
    """`end` is None while it is open. `failure_id` is that of the stored failure which the row is known to be."""

    end: datetime | None
    failure_id: int | None = None


@dataclass(slots=True, eq=False)
class Row:
    """A row of installations is an `install` that may have `removed`; one of a register is named for what it lists.

    `time` is None if unknown, unless the row says since when the part is known to have been in place.
    `details` holds the fields that only registers have. `zone` is that in which its times were read, unless they had
    an offset. `parent` is the serial of the component that carries the row's part.
    """

    file: int
    line: int
    event: str
    time: datetime | None
    removed: datetime | None
    last_good: datetime | None
    reading: float | None
    cost: Decimal | None
    site: str
    asset: str
    position: str
    type: str
    serial: str
    mode: str
    reason: str
    effect: str
    severity: str
    detection: str
    meter: str
    reference: str
    note: str
    ages: tuple[tuple[str, float | None], ...]
    attributes: tuple[tuple[str, Value], ...]
    installation_key: str = ""
    failure_key: str = ""
    time_known: bool = True
    details: tuple[tuple[str, Any], ...] = ()
    zone: str = ""
    parent: str = ""
    parent_type: str = ""
    redating: Redating | None = None
    # The event `outage` is a failure that has this.
    outage: Outage | None = None

    @property
    def origin(self) -> tuple[int, int]:
        return self.file, self.line

    @property
    def lists_a_thing(self) -> bool:
        return self.event in _THINGS

    @property
    def fits_a_part(self) -> bool:
        return self.event in ("install", "replace")

    @property
    def names_no_part(self) -> bool:
        """Whether what it says of a failure, repair or removal holds for whichever part was in its place."""
        return not self.serial or self.event == "replace"

    def content(self) -> tuple[str, ...]:
        """A sort key, so that the order of rows in a file decides nothing."""
        names = (self.event, self.asset, self.position, self.type, self.serial, self.mode, self.reference, self.reason)
        rest = f"{self.removed} {self.last_good} {self.cost} {self.attributes} {self.details}"
        return (
            *names,
            self.parent,
            self.parent_type,
            self.effect,
            self.note,
            rest,
            str(self.outage and self.outage.end),
        )
