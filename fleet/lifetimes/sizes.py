"""Exposure weighted by the size of each unit, for rates such as failures per 100 km-years."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import pandas as pd

from analytics.cautions import Caution
from analytics.wording import counted, listing, number
from fleet.lifetimes.selection import Selection
from fleet.records.models import DAYS, Attribute, Component

_MILE = 1 / 1609.344
# Each unit of length, with the one in which the trade gives rates and how many of that it is.
_LENGTHS = {
    name: scaled
    for names, scaled in {
        "mm": ("km", 1e-6),
        "cm": ("km", 1e-5),
        "m meter meters metre metres": ("km", 1e-3),
        "km kilometer kilometers kilometre kilometres": ("km", 1.0),
        "ft foot feet": ("mile", 0.3048 * _MILE),
        "yd yard yards": ("mile", 0.9144 * _MILE),
        "mi mile miles": ("mile", 1.0),
    }.items()
    for name in names.split()
}
_PER, _DAYS_A_YEAR, _OF_A_METER = 100, 365.25, 1000


@dataclass(frozen=True)
class Sizes:
    """`sizes` goes by the ids of the components that have one. Exposure times size times `factor` is in `per`."""

    attribute: Attribute
    sizes: pd.Series
    factor: float
    per: str

    @classmethod
    def of(cls, selection: Selection) -> Self | None:
        kind = selection.type
        numbers = Attribute.objects.filter(type=kind, kind=Attribute.Kind.NUMBER)
        if not kind.size or (attribute := numbers.filter(name=kind.size).first()) is None:
            return None
        held = Component.objects.filter(type=kind).values_list("pk", "attributes").iterator()
        sizes = pd.Series({pk: values.get(kind.size) for pk, values in held}, dtype="float64")
        written = _unit_of(attribute)
        unit, scaled = _LENGTHS.get(written.casefold(), (written or attribute.name.replace("_", " "), 1.0))
        if selection.scale == DAYS:
            return cls(attribute, sizes[sizes > 0], scaled / _PER / _DAYS_A_YEAR, f"{_PER} {unit}-years")
        per = f"{_PER} {unit} and {_OF_A_METER:,} {selection.scale}"
        return cls(attribute, sizes[sizes > 0], scaled / _PER / _OF_A_METER, per)

    def weights(self, component_ids: pd.Series) -> pd.Series:
        """A unit with no size takes the mean of the others: its failures count, so its exposure must too."""
        return component_ids.map(self.sizes).fillna(self.sizes.mean()) * self.factor

    def cautions(self, pieces: pd.DataFrame) -> Iterator[Caution]:
        """`pieces` has the `_component_id` and `unit` of those that had exposure."""
        name, ids = self.attribute.name, pieces["_component_id"]
        if lacking := sorted(pieces["unit"][~ids.isin(self.sizes.index)].unique()):
            mean = self.sizes.mean()
            taken = f"each is taken to have the mean of the others, {number(mean, 3)} {self.attribute.unit}".strip()
            outcome = "So there is no rate by size" if pd.isna(mean) else f"In the rate per {self.per}, {taken}"
            message = f"No {name} above 0 is on record for {counted(len(lacking), 'unit')}: {listing(lacking, most=5)}."
            yield Caution("unknown_sizes", f"{message} {outcome}.", {"attribute": name, "units": len(lacking)})
        if not _unit_of(self.attribute):
            message = f"The attribute {name} has no unit. Give it one, such as m, for a rate per 100 km-years."
            yield Caution("size_without_unit", message, {"attribute": name})


def _unit_of(attribute: Attribute) -> str:
    """A column headed "Length (m)" becomes the attribute length_m, with no unit."""
    stem, _, ending = attribute.name.rpartition("_")
    return attribute.unit.strip() or (ending if stem and ending in _LENGTHS else "")
