"""What a report's runs found about each of its types."""

from dataclasses import dataclass, field, replace

from django.db.models import QuerySet

from analytics.decisions.figures.ledger import OWNERS
from fleet.analyses.models import Run
from fleet.analyses.outlook.answers import Answer, Row, answer_of
from fleet.analyses.outlook.problems import Past, places_of_types, problems_of
from fleet.analyses.plans import standing_plan
from fleet.cases.models import Alert
from fleet.lifetimes.counts import count_in_service
from fleet.lifetimes.selection import select
from fleet.records.models import DAYS, ComponentType
from fleet.reports.models import Report
from fleet.reports.parts import ASSESSMENT, FIGURES, FORECAST, PLAN, REPLACEMENT
from fleet.reports.periods import Period
from fleet.reports.scope import conditions_of, sites_of

_TABLES = ("periods", "modes", "assets", "alerts", "groups", "overdue", "months", "at_risk", "years", "renewals")
_NO_PLAN = "These parts last too briefly for a plan by year. Keep to the advice on when to replace them."


@dataclass(frozen=True)
class Subject:
    """A type in a report. `scale` is that of its runs, `answers` are by topic, and `raised` has its alerts."""

    type: ComponentType
    scale: str
    period: Period
    answers: dict[str, Answer]
    in_service: int | None = None
    problems: list[Row] = field(default_factory=list)
    raised: list[Alert] = field(default_factory=list)

    @property
    def figures(self) -> Answer:
        return self.answers[FIGURES]

    @property
    def assessment(self) -> Answer:
        return self.answers[ASSESSMENT]

    @property
    def replacement(self) -> Answer:
        return self.answers[REPLACEMENT]

    @property
    def forecast(self) -> Answer:
        return self.answers[FORECAST]

    @property
    def plan(self) -> Answer:
        """Empty if the type has no costs."""
        return self.answers.get(PLAN, Answer())

    def row_of(self, period: Period) -> Row:
        """The period's figures. Empty if nothing is known to have run or failed in it, which is not 0 failures."""
        rows = (row for row in self.figures.rows("periods") if row["start"] == period.first_day.isoformat())
        return next((row for row in rows if row["exposure"] or _on_record(row)), {})

    @property
    def failures(self) -> int | None:
        return _on_record(self.row_of(self.period))

    @property
    def failures_before(self) -> int | None:
        return _on_record(self.row_of(self.period.previous))

    @property
    def alerts(self) -> list[Row]:
        """What stands out in the fleet figures: in this period, and among assets and units."""
        name = self.row_of(self.period).get("period")
        rows = [row for row in self.figures.rows("alerts") if row["kind"] in OWNERS or row["name"] == name]
        is_told = any(alert.kind == Alert.Kind.SILENCE and not alert.site_id for alert in self.raised)
        return [row for row in rows if not (is_told and row["kind"] == "silence")]

    @property
    def dormant(self) -> bool:
        """Whether nothing ran in the period and nothing is in service, so that there is nothing to act on."""
        # Units that cannot be aged, such as for want of meter readings, may be running and failing all the same.
        unknown = self.figures.failed or self.figures.warns("left_out")
        return self.failures is None and not unknown and self.forecast.error_code in ("none_in_service", "no_data")


def _on_record(period: Row) -> int | None:
    """With the failures that the MTBF leaves out, as on the first screen."""
    return None if period.get("failures") is None else period["failures"] + period.get("unrated", 0)


def read_subjects(report: Report) -> list[Subject]:
    """In the order of their worst problems, as on the first screen; then by name, with the dormant last."""
    subjects: dict[int, Subject] = {}
    for part in report.parts.select_related("type", "run").order_by("pk"):
        scale = part.run.scale if part.run else part.type.default_scale
        subject = subjects.setdefault(part.type_id, Subject(part.type, scale, report.period, {}))
        subject.answers[part.topic] = _answer(part.run)
    for alert in _alerts_of(report).filter(type__in=subjects):
        subjects[alert.type_id].raised.append(alert)
    where = conditions_of(report)
    for subject in subjects.values():
        # Beside the replacement age, a list by year that nobody asked for would only be a second, worse advice.
        if subject.plan.warns("short_lives") and not standing_plan(subject.type, where):
            subject.answers[PLAN] = Answer(run=subject.plan.run, verdict=_NO_PLAN)
    counted = [_with_outlook(subject, report, where) for subject in subjects.values()]
    places = places_of_types(problem for subject in counted for problem in subject.problems)
    return sorted(
        counted, key=lambda each: (each.dormant, places.get(each.type.pk, len(places)), each.type.name.casefold())
    )


def _alerts_of(report: Report) -> QuerySet[Alert]:
    """As they stand now. A report is made in the period that follows its own, and has what is then on the screen."""
    period, zone = report.period, report.time_zone
    alerts = Alert.objects.of_period(
        period.first_day, period.last_day, period.previous.end(zone), period.next.end(zone)
    )
    there = [alert.pk for site in sites_of(report) for alert in alerts.at_site(site)]
    return alerts.filter(pk__in=there) if report.site_ids else alerts


def _with_outlook(subject: Subject, report: Report, where: list[str]) -> Subject:
    """Its units in service and its problems, by the same functions as on the first screen."""
    if report.site_ids and not where:
        return subject
    selection = replace(select(subject.type, scale=DAYS, as_of=report.as_of, where=where), scale=subject.scale)
    in_service = count_in_service(selection)
    past = Past.of(selection, report.time_zone) if in_service else None
    problems = problems_of(selection, past, subject.forecast, subject.assessment, subject.replacement) if past else []
    return replace(subject, in_service=in_service, problems=problems)


def _answer(run: Run | None) -> Answer:
    if run is None or not run.finished:
        return Answer(error="Its run was deleted before the report could use it.")
    # A forecast's second chart is its track record, and a plan's is of budgets.
    drawn = run.charts.only("run", "title", "svg")
    charts = list(drawn[: 2 if run.method in (FORECAST, PLAN) else 1])
    if run.method == FIGURES:
        charts += drawn.filter(name="losses")
    return replace(answer_of(run, _TABLES), charts=[(chart.title, bytes(chart.svg)) for chart in charts])
