"""The factors of the fleet's model, and the user's say in which are used."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from analytics.errors import AnalysisError
from analytics.options import AUTOMATIC, COLUMNS
from analytics.wording import listing

SIZE, AGE, ATTRIBUTES, RECORD, LEVEL, SEASON = FACTORS = ("size", "age", "attributes", "record", "level", "season")

Names = Annotated[tuple[str, ...], Field(max_length=100)]
Use = Annotated[
    Names,
    Field(
        title="Always allow for", description=f"Factors or attributes to use in any case. Factors: {listing(FACTORS)}."
    ),
]
SizeAttribute = Annotated[
    str | None,
    COLUMNS,
    AUTOMATIC,
    Field(
        title="Size",
        description="The attribute that measures a unit, such as length. By default the type's, or else it is found.",
    ),
]
Omit = Annotated[
    Names,
    Field(title="Never allow for", description=f"Factors or attributes to leave out. Factors: {listing(FACTORS)}."),
]


@dataclass(frozen=True)
class Overrides:
    """`use` and `omit` name factors or attributes. What neither names, the data decide."""

    use: Collection[str] = ()
    omit: Collection[str] = ()
    size: str | None = None

    def check(self, columns: Collection[object]) -> None:
        if unknown := [name for name in (*self.use, *self.omit) if name not in FACTORS and name not in columns]:
            message = f"{unknown[0]!r} is neither a factor ({listing(FACTORS)}) nor an attribute of these units."
            raise AnalysisError("invalid_option", message)
        forced = [*self.use, *([SIZE, self.size] if self.size else [])]
        if both := [name for name in forced if name in self.omit]:
            raise AnalysisError("invalid_option", f"{both[0]} cannot be both used and omitted.")

    def allows(self, factor: str) -> bool:
        return factor not in self.omit

    def forces(self, factor: str) -> bool:
        return factor in self.use

    def allows_attribute(self, name: str) -> bool:
        return name in self.use or (name not in self.omit and ATTRIBUTES not in self.omit)

    def forces_attribute(self, name: str) -> bool:
        return name in self.use or ATTRIBUTES in self.use
