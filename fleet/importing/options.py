"""How a file is to be read."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

_LISTS = ("columns", "defaults", "values")


@dataclass(frozen=True)
class ImportOptions:
    """`columns` holds pairs (field, column), `defaults` (field, value), and `values` (field, theirs, ours)."""

    timezone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    defaults: tuple[tuple[str, str], ...] = ()
    values: tuple[tuple[str, str, str], ...] = ()
    ignore: tuple[str, ...] = ()
    # Leave out the columns that are neither mapped nor known by their headings.
    ignore_others: bool = False
    # A year or a date, for every asset of the import whose records have no start.
    records_start: str | None = None
    # Keep the failures of parts that have left the register, or were relaid, on earlier parts of unknown age.
    earlier_parts: bool = False

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        lists: dict[str, Any] = {name: tuple(map(tuple, stored.get(name, ()))) for name in _LISTS}
        lists["ignore"] = tuple(stored.get("ignore", ()))
        return cls(**stored | lists)

    def on_top_of(self, saved: Self) -> Self:
        """These options win where both speak of one thing."""
        fields, columns = ({pair[index] for pair in self.columns} for index in (0, 1))
        kept = [pair for pair in saved.columns if pair[0] not in fields and pair[1] not in columns]
        lists = {name: [*getattr(saved, name), *getattr(self, name)] for name in ("defaults", "values", "ignore")}
        return self.from_json(saved.to_json() | self.to_json() | lists | {"columns": [*kept, *self.columns]})
