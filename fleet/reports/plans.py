"""A renewal plan in a report: its years, and the first of its renewals."""

from collections.abc import Callable, Iterator, Mapping
from operator import itemgetter
from typing import Any

from fleet.analyses.outlook.answers import Answer, Row
from fleet.analyses.outlook.points import expected_text

Columns = Mapping[str, Callable[[Row], Any]]

_LISTED = 10
BUDGETS: Row = {
    "title": "What a budget buys",
    "text": "To set the budget and the years of this section, save a plan under Renewal plans.",
    "warnings": [],
    "tables": [],
}
RENEWAL_HEADINGS = {
    "serial": "Serial",
    "asset": "Asset",
    "position": "Position",
    "year": "Year",
    "start": "From",
    "cost": "Cost",
    "failures_avoided": "Failures avoided",
    "reason": "Reason",
}
YEAR_HEADINGS = {
    "year": "Year",
    "start": "From",
    "renewals": "Renewals",
    "budget_needed": "Budget needed",
    "planned_cost": "Planned cost",
    "failures": "Failures",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "unplanned_cost": "Unplanned cost",
    "nothing_failures": "Doing nothing: failures",
    "oldest_failures": "Oldest first: failures",
}


def plan_tables(plan: Answer) -> Iterator[tuple[str, list[Row], Columns, Columns]]:
    """Each table's title, rows, and columns of words and of numbers. None if nothing is to be renewed."""
    if not (renewals := plan.summary.get("renewals")):
        return
    figures = ("renewals", "budget_needed", "failures", "nothing_failures", "oldest_failures")
    yield "By year", plan.rows("years"), {"From": itemgetter("start")}, _columns(YEAR_HEADINGS, *figures)
    title = "Renewals" if renewals <= _LISTED else f"The first of {renewals:,} renewals. The workbook lists more"
    words = _columns(RENEWAL_HEADINGS, "serial", "asset", "position", "start", "reason")
    yield title, plan.rows("renewals")[:_LISTED], words, _columns(RENEWAL_HEADINGS, "cost")


def _columns(headings: Mapping[str, str], *names: str) -> Columns:
    def cell(name: str) -> Callable[[Row], Any]:
        if name.endswith("failures"):
            return lambda row: None if row.get(name) is None else expected_text(row[name])
        return lambda row: None if row.get(name) == "" else row.get(name)

    return {headings[name]: cell(name) for name in names}
