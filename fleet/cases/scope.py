"""Which units and failures a case is about."""

from typing import Any

from fleet.analyses.models import Analysis
from fleet.analyses.renames import in_todays_names
from fleet.cases.models import Case
from fleet.records.models import Site


def conditions(case: Case) -> list[str]:
    """Its selection, in today's names."""
    return _today(case, case.where)


def _today(case: Case, where: list[str]) -> list[str]:
    asked = Analysis(type=case.type, method="fleet-figures", where=where, named_at=case.named_at)
    return in_todays_names(asked).where if where else []


def concerns(case: Case, site: Site) -> bool:
    """Whether its scope takes in any unit that has been at the site."""
    named: dict[str, Any] = {}
    for column, _, value in (each.partition("=") for each in conditions(case)):
        named.setdefault(column, set()).add(value.casefold())
    return "site" not in named or site.name.casefold() in named["site"]
