"""The report's figures as a workbook: numbers as numbers, and all types together on each sheet, ready to filter."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from fleet.analyses.outlook.answers import KINDS, MOST_ROWS, Row
from fleet.analyses.outlook.points import ranked
from fleet.analyses.remarks import is_note
from fleet.analyses.sheets import sheet_of
from fleet.reports.cases import ACTION_HEADINGS, CASE_HEADINGS
from fleet.reports.plans import RENEWAL_HEADINGS, YEAR_HEADINGS
from fleet.reports.sections import TITLES
from fleet.reports.subjects import Subject
from fleet.tabular.workbook_writing import workbook_bytes

_UNIT = {"unit": "Unit", "asset": "Asset", "position": "Position", "age": "Age", "scale": "Measured in"}
_TYPES = {
    "assessment": "Assessment",
    "in_service": "In service",
    "failures": "Failures",
    "failures_before": "Failures in the period before",
    "policy": "Advice",
    "age": "At age",
    "age_lower": "Age, lower limit",
    "age_upper": "Age, upper limit",
    "scale": "Measured in",
    "saving": "Saving (share)",
    "overdue": "Units past that age",
    "expected": "Failures expected in a year",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "spares": "Spares",
    "lead_time": "For a lead time of (days)",
    "warnings": "Warnings",
}
_PROBLEMS = {
    "place": "Rank",
    "type": "Type",
    "mode": "Mode",
    "expected_cost": "Expected cost in the next year",
    "expected_downtime_hours": "Expected downtime in the next year (hours)",
    "expected_failures": "Failures expected in the next year",
    "recent_failures": "Failures in the last 12 months",
    "advice": "Advice",
    "caution": "Caution",
}
_PERIODS = {
    "start": "First day",
    "exposure": "Running time",
    "scale": "Measured in",
    "failures": "Failures",
    "mtbf": "MTBF",
    "mtbf_lower": "MTBF, lower limit",
    "mtbf_upper": "MTBF, upper limit",
    "unscheduled_removals": "Unscheduled removals",
    "mtbur": "MTBUR",
    "no_fault_found": "No fault found",
    "mttr": "MTTR (hours)",
    "cost": "Known cost",
    "cost_unknown": "Failures with no cost",
    "availability": "Availability",
    "downtime_hours": "Downtime (hours)",
    "repair_hours_median": "Median repair time (hours)",
    "repair_hours_p90": "90% repaired within (hours)",
    "rate": "Failure rate by size",
    "rate_per": "Rate per",
}
_LOSSES = {"cost": "Known cost", "downtime_hours": "Downtime (hours)"}
_MODES = {"mode": "Mode", "failures": "Failures", "share": "Share", **_LOSSES}
_ASSETS = {"asset": "Asset", "failures": "Failures", **_LOSSES}
_ALERTS = {"kind": "Of", "name": "Name", "observed": "Observed", "expected": "Expected", "message": "Alert"}
_LIMITS = {"lower": "Lower limit", "upper": "Upper limit"}
_MONTHS = {"start": "From", "end": "To", "expected": "Failures expected", **_LIMITS, "cost": "Cost expected"}
_RISK = {"expected": "Failures expected", "cost": "Cost expected", "reason": "Why"}


def _overdue(subject: Subject) -> list[Row]:
    return [{"due": subject.replacement.summary["age"], **row} for row in subject.replacement.rows("overdue")]


def _periods(subject: Subject) -> list[Row]:
    return [{**row, "rate_per": subject.figures.summary.get("rate_per")} for row in subject.figures.rows("periods")]


def _alerts(subject: Subject) -> list[Row]:
    """Those that were raised, and then what stands out in the fleet figures."""
    raised = [
        {**vars(each), "name": each.since and each.since.isoformat(), "message": each.told} for each in subject.raised
    ]
    return [*raised, *subject.figures.rows("alerts")]


def workbook(content: Row, subjects: list[Subject]) -> bytes:
    def sheet(headings: Mapping[str, str], rows_of: Callable[[Subject], Iterable[Row]]) -> pd.DataFrame:
        rows = [{**row, "type": each.type.name, "scale": each.scale} for each in subjects for row in rows_of(each)]
        return sheet_of(rows, {"type": "Type", **headings})

    return workbook_bytes(
        {
            "Summary": _summary(content),
            "What costs most": sheet_of(_ranks(content["problems"]), _PROBLEMS),
            "What to do": _points(content, "actions", "What to do"),
            "What changed": _points(content, "changes", "What changed"),
            "Types": sheet(_TYPES, lambda each: [_facts(each)]),
            "Periods": sheet(_PERIODS, _periods),
            "Modes": sheet(_MODES, lambda each: each.figures.rows("modes")),
            "Alerts": sheet(_ALERTS, _alerts),
            "Due for planned work": sheet({**_UNIT, "group": "Group", "due": "Due at age"}, _overdue),
            "Forecast": sheet(_MONTHS, lambda each: each.forecast.rows("months")),
            "Most at risk": sheet(
                {**_UNIT, "chance": "Chance of failing in a year", **_LIMITS, **_RISK},
                lambda each: each.forecast.rows("at_risk"),
            ),
            "Plan by year": sheet(YEAR_HEADINGS, lambda each: each.plan.rows("years")),
            "Planned renewals": sheet(RENEWAL_HEADINGS, lambda each: each.plan.rows("renewals")),
            "Warnings": sheet({"topic": "Analysis", "message": "Warning", "kind": "Kind"}, _warnings),
            "Assets": sheet(_ASSETS, lambda each: each.figures.rows("assets")),
            "Cases": sheet_of(content["cases"], CASE_HEADINGS),
            "Actions of cases": sheet_of(content["case_actions"], ACTION_HEADINGS),
        }
    )


def _summary(content: Row) -> pd.DataFrame:
    lines = [
        ("Period", content["period"] + (" (preview)" if content["preview"] else "")),
        ("Scope", content["scope"]),
        ("Records up to", content["as_of"]),
        ("Made", content["made"]),
        ("In short", content["headline"]),
        *(("Note", note) for note in content["notes"]),
        ("Limits", "All limits are 95% limits. An empty cell is not known, which is not 0."),
        ("Lists", f"Each sheet has at most {MOST_ROWS:,} rows for a type."),
    ]
    return pd.DataFrame(lines, columns=["Report", content["name"]])


def _ranks(rows: list[Row]) -> list[Row]:
    return [{**row, "place": place} for place, row in enumerate(rows, 1)]


def _points(content: Row, name: str, heading: str) -> pd.DataFrame:
    points = ranked(point for section in content["sections"] for point in section[name])
    return sheet_of(_ranks(points), {"place": "Rank", "type": "Type", "text": heading, "doubt": "Caution"})


def _facts(subject: Subject) -> Row:
    return {
        **subject.replacement.summary,
        **subject.forecast.summary,
        "assessment": KINDS.get(subject.assessment.summary.get("kind", "")),
        "policy": subject.replacement.summary.get("policy", "").replace("_", " ").capitalize(),
        "in_service": subject.in_service,
        "failures": subject.failures,
        "failures_before": subject.failures_before,
        "warnings": sum(row["kind"] == "Warning" for row in _warnings(subject)),
    }


def _warnings(subject: Subject) -> list[Row]:
    return [
        {"topic": TITLES[topic], "message": each["message"], "kind": "Note" if is_note(each) else "Warning"}
        for topic, answer in subject.answers.items()
        for each in ([{"code": answer.error_code, "message": answer.error}] if answer.error else answer.warnings)
    ]
