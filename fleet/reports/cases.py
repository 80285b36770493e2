"""The cases in a report: those that were open at any time in its period, as they stand when it is made."""

from django.db.models import Q

from fleet.cases import agenda, scope
from fleet.cases.facts import Row, action_row, case_row, flat
from fleet.cases.models import Action, Alert, Case
from fleet.reports.models import Report
from fleet.reports.scope import sites_of
from fleet.reports.sections import table

_MOST_ROWS = 30
CASE_HEADINGS = {
    "title": "Case",
    "component_type": "Type",
    "mode": "Mode",
    "conditions": "Selection",
    "status": "Status",
    "owner": "Owner",
    "opened_on": "Opened",
    "closed_on": "Closed",
    "cause_category": "Category of cause",
    "root_cause": "Root cause",
    "effective_on": "Fix in effect from",
    "verdict": "Does the fix work?",
    "failures_saved": "Failures saved",
    "failures_saved_lower": "Failures saved, lower limit",
    "failures_saved_upper": "Failures saved, upper limit",
    "money_saved": "Money saved",
    "money_saved_lower": "Money saved, lower limit",
    "money_saved_upper": "Money saved, upper limit",
}
ACTION_HEADINGS = {
    "case": "Case",
    "title": "Action",
    "owner": "Owner",
    "due_on": "Due",
    "state": "State",
    "done_on": "Done",
    "effective_on": "In effect from",
}


def case_rows(report: Report) -> tuple[list[Row], list[Row]]:
    """The cases, open ones first, and their actions. A closed case is back in the period in which its failures are."""
    period, sites = report.period, list(sites_of(report))
    raised = Alert.objects.raised_between(period.previous.end(report.time_zone), report.as_of)
    current = Q(closed_on=None) | Q(closed_on__gte=period.first_day)
    found = Case.objects.filter(current | Q(pk__in=raised.filter(kind=Alert.Kind.RETURNED).values("case")))
    found = found.filter(opened_on__lte=period.last_day).order_by(*agenda.OPEN_FIRST)
    if report.type_ids:
        found = found.filter(type__in=report.type_ids)
    cases = [case for case in found if not report.site_ids or any(scope.concerns(case, site) for site in sites)]
    actions = Action.objects.filter(case__in=cases).select_related("case", "owner").order_by(*agenda.UNDONE_FIRST)
    return [_case(case) for case in cases], [_action(action) for action in actions]


def _case(case: Case) -> Row:
    words = {"status": case.get_status_display(), "cause_category": case.get_cause_category_display() or None}
    return flat(case_row(case)) | words


def _action(action: Action) -> Row:
    state = "Done" if action.done_on else "Overdue" if action.is_overdue else "To do"
    return {**action_row(action), "case": action.case.title, "state": state}


def case_tables(cases: list[Row], actions: list[Row]) -> list[Row]:
    """For the page and the PDF."""

    def shown(title: str, rows: list[Row], headings: dict[str, str]) -> Row:
        if len(rows) > _MOST_ROWS:
            title += f": the first {_MOST_ROWS} of {len(rows):,}. The workbook has all"
        words = {label: lambda row, name=name: str(row[name] or "") for name, label in headings.items()}
        return table(title, rows[:_MOST_ROWS], words, {})

    undone = [action for action in actions if not action["done_on"]]
    tables = (
        shown("Cases", cases, {name: CASE_HEADINGS[name] for name in ("title", "status", "owner", "verdict")}),
        shown("Actions to be done", undone, {name: ACTION_HEADINGS[name] for name in list(ACTION_HEADINGS)[:5]}),
    )
    return [each for each in tables if each["rows"]]
