"""What to do about a type."""

from collections.abc import Iterator

from analytics.decisions.figures.ledger import OWNERS
from analytics.wording import listing
from fleet.analyses.outlook import advice
from fleet.analyses.outlook.advice import WEAR
from fleet.analyses.outlook.answers import Row
from fleet.analyses.outlook.points import Point, doubt, first_month_doubt
from fleet.reports.subjects import Subject

# In order of urgency. Old records come first, since all else rests on them.
_RECORDS, _LATE_ACTION, _SURGE, _OVERDUE, _OFFENDERS, _EARLY, _COSTS, _INTERVAL, _SPARES = range(9)
_MENDS = {
    "old_records": advice.OLD_RECORDS,
    "missing_survivors": advice.MISSING_SURVIVORS,
    "silent_assets": advice.SILENT_ASSETS,
    "unrecorded_years": advice.LATE_START,
}


def actions(subject: Subject, case_actions: list[Row]) -> Iterator[Point]:
    """`case_actions` are those of all the report's cases, the longest overdue first."""
    if late := [row for row in case_actions if row["overdue"] and row["type"] == subject.type.pk]:
        names = listing([f"“{row['title']}” (due {row['due_on']})" for row in late], most=2)
        yield Point(_LATE_ACTION, len(late), f"Finish the overdue action{'s' * (len(late) > 1)} {names}.")
    if subject.dormant:
        return
    for code, mend in _MENDS.items():
        if any(answer.warns(code) for answer in subject.answers.values()):
            yield Point(_RECORDS, subject.in_service or 0, mend)
    if subject.failures is None and subject.figures.warns("left_out"):
        yield Point(_RECORDS, 0, "Complete the records: no running time can be worked out, so nothing is counted.")
    if any(each.kind == each.Kind.SILENCE and each.status == each.Status.NEW for each in subject.raised):
        yield Point(_RECORDS, 0, "Enter the failures that went unrecorded, or mark those days as a gap in the records.")
    yield from _alerts(subject)
    yield from _planned_work(subject)
    yield from _pattern(subject)
    if text := advice.spares(subject.forecast):
        yield Point(_SPARES, subject.forecast.summary["spares"], text, first_month_doubt(subject.forecast))


def _alerts(subject: Subject) -> Iterator[Point]:
    for measure, what in (("failures", "failures"), ("no_fault_found", "removals with no fault found")):
        alerts = [alert for alert in subject.alerts if alert["measure"] == measure]
        for alert in alerts:
            if alert["kind"] == "period":
                text = f"Find out why there were {alert['observed']:,} {what} this {subject.period.length}."
                yield Point(_SURGE, alert["observed"] - alert["expected"], text, doubt(subject.figures))
            elif alert["kind"] == "silence":
                text = "Complete the records, or mark a gap in them: next to no failures have been recorded of late."
                yield Point(_RECORDS, alert["expected"] - alert["observed"], text)
        if owners := [alert for alert in alerts if alert["kind"] in OWNERS]:
            names = listing([f"{alert['kind']} {alert['name']}" for alert in owners], most=3)
            excess = max(alert["observed"] - alert["expected"] for alert in owners)
            text = f"Look into {names}: more {what} than the running time explains."
            yield Point(_OFFENDERS, excess, text, doubt(subject.figures))


def _planned_work(subject: Subject) -> Iterator[Point]:
    if work := advice.planned_work(subject.replacement, subject.assessment, subject.scale):
        found = subject.replacement.summary
        at_stake = (found["overdue"] or 1) * (found["failure_cost"] or 0) * (found["saving"] or 0)
        yield Point(_OVERDUE if found["overdue"] else _INTERVAL, at_stake, *work)


def _pattern(subject: Subject) -> Iterator[Point]:
    found = subject.assessment.summary
    weight, caution = subject.figures.summary.get("failures") or 0, doubt(subject.assessment)
    if found.get("kind") == "early_failures":
        yield Point(_EARLY, weight, f"They have early failures. {found['advice']}", caution)
    elif found.get("kind") in WEAR and subject.replacement.error_code == "no_costs":
        text = f"{WEAR[found['kind']]}. Enter the type's costs, to learn whether planned work pays and at what age."
        yield Point(_COSTS, weight, text, caution)
    elif found.get("kind") == "deteriorating" and subject.replacement.summary.get("policy") != "overhaul":
        yield Point(_COSTS, weight, f"{WEAR['deteriorating']}. {found['advice']}", caution)
