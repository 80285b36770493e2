"""From a problem to its case and its alert."""

from fleet.admin.cases.links import new_case_address
from fleet.analyses.outlook.answers import Row
from fleet.cases import agenda
from fleet.cases.models import Alert
from fleet.records.models import Site


def with_cases(rankings: list[Row], site: Site | None = None) -> list[Row]:
    """Give each problem the open `case` on its mode or else on its whole type, and the address of a `new_case`.

    The forecast lags behind a recent `rise`, so that stands beside it while its alert is new.
    """
    alerts = Alert.objects.new().at_site(site).filter(kind=Alert.Kind.RISE, until=None).exclude(mode=None)
    rises = {(alert.type_id, alert.mode.name): alert for alert in alerts.select_related("mode") if alert.mode}
    cases = {(case.type_id, case.mode.name if case.mode else None): case for case in agenda.open_cases(site)}
    where = [f"site={site.name}"] if site else []
    for problem in (row for ranking in rankings for row in ranking["rows"]):
        kind, mode = problem["component_type"], problem["mode"]
        problem["case"] = cases.get((kind, mode)) or cases.get((kind, None))
        problem["rise"] = rises.get((kind, mode))
        problem["new_case"] = new_case_address(kind, mode or "", where, title=problem["name"])
    return rankings
