"""All that a report says, as JSON. The page, the PDF and the mail are three layouts of it."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.utils import timezone

from analytics.wording import counted, listing
from fleet.analyses.outlook import problems, totals
from fleet.analyses.outlook.answers import KINDS, Row
from fleet.analyses.outlook.points import Point, expected_text, ranked
from fleet.reports.actions import actions
from fleet.reports.cases import case_rows, case_tables
from fleet.reports.changes import changes, remembered
from fleet.reports.models import Report
from fleet.reports.periods import day_text, moment_text
from fleet.reports.scheduling import MOST_CAUGHT_UP
from fleet.reports.scope import newest_record, scope_text
from fleet.reports.sections import losses_by_type, section, table
from fleet.reports.subjects import Subject

_MOST_POINTS, _MOST_PROBLEMS = 6, 5
_KEY = (
    "An empty cell is not known. Ranges are 95% limits, and forecasts assume no planned replacements. "
    "Alerts are those of the dashboard. Figures stand out if a period, asset or unit has more failures than chance "
    "explains. MTBF is the mean running time between failures. A shape above 1 means that failures rise with age."
)


def compose(report: Report, subjects: list[Subject]) -> tuple[Row, dict[str, bytes]]:
    """The content, and the charts that it names."""
    previous = _previous(report)
    before = {each["memory"]["type"]: each["memory"] for each in previous.content["sections"]} if previous else {}
    cases, case_actions = case_rows(report)
    sections: list[Row] = []
    charts: dict[str, bytes] = {}
    for number, subject in enumerate(subjects, 1):
        said, drawn = section(subject, number)
        said["actions"] = _points(actions(subject, case_actions), said)
        said["changes"] = _points(changes(subject, before.get(subject.type.pk, {})), said)
        sections.append({**said, "memory": remembered(subject)})
        charts |= drawn
    to_do, changed = (ranked(point for each in sections for point in each[name]) for name in ("actions", "changes"))
    numbered = ({**each, "section": number} for number, one in enumerate(subjects, 1) for each in one.problems)
    worst = problems.ranked(numbered)
    content = {
        "name": report.name,
        "period": str(report.period),
        "preview": report.kind == Report.Kind.PREVIEW,
        "scope": scope_text(report),
        "as_of": f"the end of {day_text(report.period.last_day)} ({report.time_zone})",
        "made": moment_text(timezone.now(), report.time_zone),
        "compared": f"Compared with the report on {previous.period}." if previous else "",
        "headline": _headline(report, subjects),
        "totals": _totals(report, subjects),
        "notes": list(_notes(report, subjects)),
        "problems": worst,
        "rankings": problems.rankings(worst, _MOST_PROBLEMS),
        "actions": to_do[:_MOST_POINTS],
        "action_count": len(to_do),
        "no_actions": "The analyses that could be made call for no action.",
        "changes": changed[:_MOST_POINTS],
        "change_count": len(changed),
        "no_changes": "No change was found.",
        "overview": _overview(report, subjects),
        "losses": losses_by_type(subjects, report.frequency),
        "cases": cases,
        "case_actions": case_actions,
        "case_tables": case_tables(cases, case_actions),
        "key": _KEY,
        "sections": sections,
    }
    return content, charts


def _previous(report: Report) -> Report | None:
    """The latest on an earlier period of the same schedule or, without one, of the same name. Its sites must match."""
    done = Report.objects.filter(status=Report.Status.DONE, frequency=report.frequency, first_day__lt=report.first_day)
    series = done.filter(schedule=report.schedule_id) if report.schedule_id else done.filter(name=report.name)
    latest = series.exclude(kind=Report.Kind.PREVIEW).order_by("-first_day", "-pk").defer("content")
    return next((each for each in latest if set(each.site_ids) == set(report.site_ids)), None)


def _points(points: Iterable[Point], said: Row) -> list[Row]:
    return ranked({**vars(point), "type": said["name"], "section": said["number"]} for point in points)


def _known(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if value is not None]


def _headline(report: Report, subjects: list[Subject]) -> str:
    length, counts = report.frequency, [each for each in subjects if each.failures is not None]
    if not counts:
        unknown = any(each.figures.failed for each in subjects)
        return "The failures could not be counted." if unknown else f"No running time is on record for this {length}."
    failures = sum(each.failures or 0 for each in counts)
    text = f"{counted(failures, 'failure') if failures else 'No failure'} on record for this {length}"
    # Both sums are of the same types, or the difference would mean nothing.
    if len(earlier := _known(each.failures_before for each in counts)) == len(counts):
        text += f", against {sum(earlier):,} the {length} before"
    if alerts := [each.type.name for each in subjects if each.raised]:
        return f"{text}. There are alerts for {_names(alerts)}."
    if unusual := [each.type.name for each in subjects if each.alerts]:
        return f"{text}. The figures stand out for {_names(unusual)}."
    active = [each for each in subjects if not each.dormant]
    compared = [each for each in counts if not each.figures.warns("short_history")]
    return f"{text}. There are no alerts." if len(compared) == len(active) else f"{text}."


def _totals(report: Report, subjects: list[Subject]) -> list[Row]:
    active = [each for each in subjects if not each.dormant]
    failures = totals.total("Failures", f"this {report.frequency}", (each.failures for each in active))
    figures = [totals.figures_of(each.in_service, each.replacement, each.forecast) for each in subjects]
    others = totals.totals(figures, ("in_service", "due", "expected_failures"))
    return [*[failures] * (failures["value"] is not None), *others.values()]


def _names(names: list[str]) -> str:
    return listing([name if len(name) <= 40 else f"{name[:39]}…" for name in names], most=3)


def _notes(report: Report, subjects: list[Subject]) -> Iterator[str]:
    """What a reader of the first page alone must know."""
    if report.skipped:
        missed = counted(report.skipped, report.frequency)
        yield f"There is no report for the {missed} before this: after an outage, {MOST_CAUGHT_UP} are caught up."
    if not subjects:
        yield "No component type in this report's scope had been installed by then, or the scope has been deleted."
    if failed := [each.type.name for each in subjects if any(answer.failed for answer in each.answers.values())]:
        yield f"An analysis failed for {_names(failed)}, so this summary is incomplete. The sections say why."
    active = [each for each in subjects if not each.dormant]
    if old := [each.type.name for each in active if any(one.warns("old_records") for one in each.answers.values())]:
        yield f"The records are old for {_names(old)}. Failures may be missing, and all figures too good."
    newest = newest_record(report, [each.type for each in active])
    if newest and newest < report.period.previous.end(report.time_zone):
        yield f"The newest record is from {moment_text(newest, report.time_zone)}. Any failure since is missing here."
    uncounted = ("no_exposure", "unobserved_failures")
    if short := [each.type.name for each in active if each.figures.warns(*uncounted) or each.failures is None]:
        yield f"The count of failures may be too low: some or all units of {_names(short)} could not be counted."


def _overview(report: Report, subjects: list[Subject]) -> Row:
    def expected(subject: Subject) -> str | None:
        found = subject.forecast.summary
        return f"{expected_text(found['expected'])} ({found['lower']:,} to {found['upper']:,})" if found else None

    words = {
        "Type": lambda each: each.type.name,
        "How they fail": lambda each: KINDS.get(each.assessment.summary.get("kind")),
    }
    numbers = {
        "Units in service": lambda each: each.in_service,
        "Failures": lambda each: each.failures,
        f"{report.frequency.capitalize()} before": lambda each: each.failures_before,
        "Expected in the next year": expected,
    }
    # The dormant come last, so each row has the number of its section.
    active, dormant = ([each for each in subjects if each.dormant == is_so] for is_so in (False, True))
    rest = f"None in service: {listing(each.type.name for each in dormant)}." if dormant else ""
    return {**table("All types at a glance", active, words, numbers), "rest": rest}
