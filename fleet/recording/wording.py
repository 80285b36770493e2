"""What the replay has to say, as it is put to those who import a file and to those who make an entry."""

from typing import NamedTuple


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
PRESUMED_PART = Remark.to_all(
    "No installation is on record here, so a part of unknown age is taken to have been in place"
)
REASONS_DIFFER = Remark(
    "A removal is preventive in one file and a failure in another; it counts as a failure",
    "this removal is on record with another reason; it will count as a failure",
)
REPEATED = Remark(
    "Rows that repeat another word for word count as separate events; delete any duplicates",
    "two of the events are the same, and would both count",
)


def kept_in_notes(columns: set[str]) -> Remark:
    return Remark.to_all(f"Kept only in the notes, since the rows install no part: {', '.join(sorted(columns))}")


def read_as_text(column: str, example: str) -> Remark:
    return Remark.to_all(f"{column} has numbers, but is read as text because of {example!r}")


def nearly_alike(kind: str, one: str, other: str) -> Remark:
    """An entry's serial is compared with every stored one, which makes a question of its own."""
    text = f"Some {kind} are nearly alike but are kept apart, such as {one!r} and {other!r}"
    return Remark(text, "" if kind == "serials" else text)
