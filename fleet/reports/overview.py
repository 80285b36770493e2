"""What the first screen and the API say of the fleet. It reads what the worker has kept, and computes nothing."""

from dataclasses import dataclass
from datetime import datetime

from django.contrib.auth.models import User

from analytics.wording import listing
from fleet.analyses.outlook import keeping, problems, totals
from fleet.analyses.outlook.answers import Row
from fleet.analyses.outlook.keeping import Kept
from fleet.cases import agenda
from fleet.cases.models import Action, Alert
from fleet.records.models import ComponentType, Site

_AT_RISK_OF_A_TYPE = 3


@dataclass(frozen=True)
class Overview:
    """`types` have an outlook, and stand in the order of their worst problems. Those `waiting` have none yet."""

    types: list[Kept]
    waiting: list[ComponentType]
    problems: list[Row]
    alerts: list[Alert]
    overdue_actions: list[Action]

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
        return sorted(units, key=lambda unit: -unit["expected_failures"])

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


def overview(user: User, site: Site | None = None) -> Overview:
    """With the alerts and actions that the user may see."""
    kept = keeping.read(list(ComponentType.objects.order_by("name")), site)
    made = [each for each in kept if each.content]
    ranked = problems.ranked(problem for each in made for problem in each.content["problems"])
    places = problems.places_of_types(ranked)
    made.sort(key=lambda each: (places.get(each.type.pk, len(places)), each.content["figures"]["in_service"] == 0))
    alerts = Alert.objects.new().at_site(site).select_related("type") if user.has_perm("cases.view_alert") else ()
    actions = agenda.overdue_actions(site) if user.has_perm("cases.view_case") else ()
    return Overview(made, [each.type for each in kept if not each.as_of], ranked, list(alerts), list(actions))


def _named(kept: Kept, row: Row) -> Row:
    return {**row, "component_type": kept.type.pk, "type": kept.type.name}
