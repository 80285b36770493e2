"""Which units and failures a case is about."""

from typing import Any

import pandas as pd

from fleet.analyses.models import Analysis
from fleet.analyses.places import check_places
from fleet.analyses.renames import in_todays_names
from fleet.cases.models import Alert, Case
from fleet.lifetimes.listed_failures import listed_failures
from fleet.lifetimes.selection import Selection, SelectionError, select
from fleet.records.models import DAYS, Asset, Site
from fleet.tabular.reading import column_key


def conditions(case: Case | Alert) -> list[str]:
    """Its selection, in today's names."""
    return _today(case, case.where)


def treated(case: Case) -> list[str]:
    """The conditions on those units of its scope that the fix reached, in today's names. None means all of them."""
    return _today(case, case.treated)


def _today(case: Case | Alert, where: list[str]) -> list[str]:
    # Names are followed alike for every method.
    asked = Analysis(type=case.type, method="fleet-figures", where=where, named_at=case.named_at)
    return in_todays_names(asked).where if where else []


def followed_names(case: Case) -> list[tuple[str, str]]:
    """Each condition whose record has been renamed or merged since it was written, with how it reads today."""
    pairs = zip([*case.where, *case.treated], [*conditions(case), *treated(case)], strict=True)
    return list(dict.fromkeys((old, new) for old, new in pairs if old.casefold() != new.casefold()))


def column_of(condition: str) -> str:
    return column_key(condition.partition("=")[0])


def scope_text(case: Case) -> str:
    """Such as "pump, mode seal, site North or South"."""
    mode = case.mode.name if case.mode else ""
    return Analysis(type=case.type, mode=mode, where=conditions(case)).scope


def selection(case: Case, where: list[str]) -> Selection:
    """Raises `SelectionError` if a condition names what is not on record, and so would match nothing unnoticed."""
    chosen = select(case.type, scale=DAYS, mode=case.mode.name if case.mode else None, where=where)
    check_places(where)
    for serial in chosen.where.get("serial", ()):
        if not case.type.components.filter(serial=serial).exists():
            raise SelectionError(f"There is no {case.type} with the serial {serial!r}.")
    return chosen


def fault(case: Case) -> str:
    """Why the scope no longer means what it did, as when its site has been deleted."""
    try:
        selection(case, conditions(case))
        selection(case, treated(case))
    except SelectionError as error:
        return str(error)
    return ""


def failures(case: Case) -> pd.DataFrame:
    """As `listed_failures` gives them. Raises `SelectionError`."""
    return listed_failures(selection(case, conditions(case)))


def as_rows(found: pd.DataFrame) -> list[Any]:
    return found.astype(object).where(found.notna(), None).to_dict("records")


def concerns(case: Case, site: Site) -> bool:
    """Unless its selection names only other sites, or only assets that are elsewhere."""
    sites, assets = _named(case, "site"), _named(case, "asset")
    if sites and site.name.casefold() not in sites:
        return False
    tags = Asset.objects.filter(site=site).values_list("tag", flat=True)
    return not assets or any(tag.casefold() in assets for tag in tags)


def only_site(case: Case) -> Site | None:
    """The one site to which its selection confines it, if there is one."""
    if not (_named(case, "site") or _named(case, "asset")):
        return None
    sites = [site for site in Site.objects.all() if concerns(case, site)]
    return sites[0] if len(sites) == 1 else None


def _named(case: Case, column: str) -> set[str]:
    return {each.partition("=")[2].strip().casefold() for each in conditions(case) if column_of(each) == column}
