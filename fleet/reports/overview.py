"""What the first screen and the API say of the fleet. It reads what the worker has kept, and computes nothing."""

from dataclasses import dataclass
from datetime import datetime

from analytics.wording import listing
from fleet.analyses.outlook import keeping, problems, totals
from fleet.analyses.outlook.answers import Row
from fleet.analyses.outlook.keeping import Kept
from fleet.records.models import ComponentType, Site

_AT_RISK_OF_A_TYPE = 3


@dataclass(frozen=True)
class Overview:
    """`types` have an outlook, and stand in the order of their worst problems. Those `waiting` have none yet."""

    types: list[Kept]
    waiting: list[ComponentType]
    problems: list[Row]

    @property
    def as_of(self) -> datetime | None:
        """The oldest of the types' moments stands for them all."""
        return min((each.as_of for each in self.types if each.as_of), default=None)

    @property
    def stale(self) -> bool:
        return any(each.stale for each in self.types)

    @property
    def totals(self) -> dict[str, Row]:
        """None until every type is there: a part would pass for the whole."""
        return {} if self.waiting else totals.totals([each.content["figures"] for each in self.types])

    @property
    def due(self) -> list[Row]:
        return self._of_each("due")

    @property
    def spares(self) -> list[Row]:
        return self._of_each("spares")

    @property
    def at_risk(self) -> list[Row]:
        """The riskiest few of each type, so that one type cannot fill the list."""
        units = [_named(each, unit) for each in self.types for unit in each.content["at_risk"][:_AT_RISK_OF_A_TYPE]]
        return sorted(units, key=lambda unit: -unit["expected"])

    @property
    def warnings(self) -> list[Row]:
        texts = {
            "old_records": "The records are old for {}. Failures may be missing, and all figures too good.",
            "failed": "An analysis failed for {}, so this is incomplete. The type's page says why.",
        }
        found = {code: [each.type.name for each in self.types if each.content.get(code)] for code in texts}
        return [
            {"code": code, "message": texts[code].format(listing(names, most=3))}
            for code, names in found.items()
            if names
        ]

    def _of_each(self, name: str) -> list[Row]:
        return [_named(each, each.content[name]) for each in self.types if each.content.get(name)]


def overview(site: Site | None = None) -> Overview:
    kept = keeping.read(list(ComponentType.objects.order_by("name")), site)
    made = [each for each in kept if each.content]
    ranked = problems.ranked(problem for each in made for problem in each.content["problems"])
    places = {pk: place for place, pk in enumerate(dict.fromkeys(each["component_type"] for each in ranked))}
    made.sort(key=lambda each: places.get(each.type.pk, len(places)))
    return Overview(made, [each.type for each in kept if not each.as_of], ranked)


def _named(kept: Kept, row: Row) -> Row:
    return {**row, "component_type": kept.type.pk, "type": kept.type.name}
