"""The cases in a report: those that were open in its period or the next, in which it is made, as they stand then."""

from datetime import date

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
    raised = Alert.objects.filter(
        raised_at__range=[each.end(report.time_zone) for each in (period.previous, period.next)]
    )
    current = Q(closed_on=None) | Q(closed_on__gte=period.first_day)
    found = Case.objects.filter(current | Q(pk__in=raised.filter(kind=Alert.Kind.RETURNED).values("case")))
    found = found.filter(opened_on__lte=period.next.last_day).order_by(*agenda.OPEN_FIRST)
    if report.type_ids:
        found = found.filter(type__in=report.type_ids)
    cases = [case for case in found if not report.site_ids or any(scope.concerns(case, site) for site in sites)]
    actions = Action.objects.filter(case__in=cases).select_related("case", "owner").order_by(*agenda.UNDONE_FIRST)
    return [_case(case) for case in cases], [_action(action) for action in actions]


def _case(case: Case) -> Row:
    words = {"status": case.get_status_display(), "cause_category": case.get_cause_category_display() or None}
    return _kept(flat(case_row(case)) | words, CASE_HEADINGS)


def _action(action: Action) -> Row:
    state = "Done" if action.done_on else "Overdue" if action.is_overdue else "To do"
    row = _kept({**action_row(action), "case": action.case.title, "state": state}, ACTION_HEADINGS)
    return {**row, "type": action.case.type_id, "overdue": action.is_overdue}


def _kept(row: Row, headings: dict[str, str]) -> Row:
    """As JSON holds it."""
    return {name: row[name].isoformat() if isinstance(row[name], date) else row[name] for name in headings}


def case_tables(cases: list[Row], actions: list[Row]) -> list[Row]:
    """For the page and the PDF. Each column has its share of the width."""
    undone = [action for action in actions if not action["done_on"]]
    tables = (
        _shown("Cases", cases, CASE_HEADINGS, title=5, verdict=11, component_type=3, status=3, owner=2),
        _shown("Actions to be done", undone, ACTION_HEADINGS, title=8, state=2, due_on=2.4, owner=2, case=6),
    )
    return [each for each in tables if each["rows"]]


def _shown(heading: str, rows: list[Row], headings: dict[str, str], **widths: float) -> Row:
    words = {headings[name]: lambda row, name=name: row[name] or "" for name in widths}
    more = f" These are the first {_MOST_ROWS} of {len(rows):,}. The workbook has all." * (len(rows) > _MOST_ROWS)
    note = f"As they stood when the report was made.{more}"
    return {**table(heading, rows[:_MOST_ROWS], words, {}), "widths": list(widths.values()), "note": note}
