"""What the replay has to say, as it is put to those who import a file and to those who make an entry."""

from typing import NamedTuple

from fleet.recording.rows import Row
from fleet.tabular.controls import control

# What an import asks: under each heading, the cases with their rows.
Questions = dict[str, list[tuple[str, Row]]]


class Fault(NamedTuple):
    cause: str
    advice: str = ""

    @property
    def of_file(self) -> str:
        return f"{self.cause}; {self.advice}" if self.advice else self.cause


class Remark(NamedTuple):
    """An import warns with `of_file`. An entry is stored only once its `question`, if it has one, is answered."""

    of_file: str
    question: str

    @classmethod
    def to_all(cls, text: str) -> "Remark":
        return cls(text, text)


NEVER_INSTALLED = Remark.to_all("The repaired part has never been installed; check its serial")
NEW_PARENT = Remark.to_all(
    "The parent is new and has never been installed, so it is taken to be a spare; check its serial"
)
FAILED_ON_THE_SHELF = Remark.to_all(
    "A part fails while its parent is on no asset; an installation of the parent may be missing"
)
BESIDE_ITS_PARENT = Remark.to_all(
    "A part is fitted to the asset itself, while that position stands empty on a component there; "
    "if it is to move with that component, give that as its parent"
)
PRESUMED_PART = Remark.to_all(
    "No installation is on record here, so a part of unknown age is taken to have been in place"
)
WHOLE_ASSET = "equipment"
NO_TYPE = Remark(
    f"An outage names no type, and its asset has no parts, so it is put down to the type {WHOLE_ASSET}; "
    f"to name another, add {control('set', 'type=NAME')}",
    "",
)
REASONS_DIFFER = Remark(
    "A removal is preventive in one file and a failure in another; it counts as a failure",
    "this removal is on record with another reason; it will count as a failure",
)
REPEATED = Remark(
    "Rows that repeat another word for word count as separate events; delete any duplicates",
    "two of the events are the same, and would both count",
)
VOIDED = Remark("Rows that were imported before, and then voided, are not added again", "")
VOIDED_END = Remark("The end of an outage was imported before, and its repair then voided; it is not added again", "")
OTHER_ZONE = Remark(
    "Rows that were imported before in another time zone keep the times that they got then; "
    "to change those, undo that import first",
    "",
)
MENDED = "Invalid rows are passed over, since their mended form has been imported"
REDATED = "These work orders have a new date, which their records take. Is it right?"
DATED_OTHERWISE = "These work orders were dated here, and their records keep that date. Is it right?"
NEW_END = "These outages have a new end, which their repairs take. Is it right?"
ENDED_OTHERWISE = "These outages were given an end here, and they keep it. Is it right?"
CHANGED_ROWS = "Are these new rows old ones, with another date or place? If so, void the old record: both now count."


def reference_in_use(reference: str, when: str) -> Fault:
    return Fault(
        f"the reference {reference} is on record for this place at {when}",
        "if this is that event, correct the record's date; if it is another, give it a reference of its own, "
        f"or leave the references out with {control('ignore', 'COLUMN')}",
    )


def renamed(field: str, old: str, new: str) -> Remark:
    return Remark(f"The {field} {old!r} is read as {new!r}, which is its name now", "")


def kept_in_notes(columns: set[str]) -> Remark:
    return Remark.to_all(f"Kept only in the notes, since the rows install no part: {', '.join(sorted(columns))}")


def read_as_text(column: str, example: str) -> Remark:
    return Remark.to_all(f"{column} has numbers, but is read as text because of {example!r}")


def nearly_alike(kind: str, one: str, other: str) -> Remark:
    """An entry's serial is compared with every stored one, which makes a question of its own."""
    text = f"Some {kind} are nearly alike but are kept apart, such as {one!r} and {other!r}"
    return Remark(text, "" if kind == "serials" else text)
