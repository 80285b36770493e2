"""The runs behind a report: starting them for any worker to take, and starting again those that are lost."""

from collections.abc import Callable
from zoneinfo import ZoneInfo

from django.contrib.auth.models import User
from django.db.models import QuerySet

from fleet.analyses import plans
from fleet.analyses.models import Analysis, Run
from fleet.reports.models import Part, Report
from fleet.reports.scope import conditions_of, types_of

FIGURES, ASSESSMENT, REPLACEMENT, FORECAST = "fleet-figures", "assess", "replacement", "forecast"
PLAN = plans.METHOD
UNITS_RANKED = 1000
# A report on some sites uses their records alone, and gives the whole fleet's assessment beside their own.
FLEET_ASSESSMENT = "assess-fleet"
# Work that was cancelled or took too long is not started again.
LOST = ("worker_lost", "internal_error")
MOST_ATTEMPTS = 3
_PERIODS_SHOWN = {"day": 30, "week": 26, "month": 13}


def start_missing(report: Report, start: Callable[[Analysis, Run.Origin, User | None], Run]) -> int:
    """Start each run that the report lacks, and return how many that was. The caller holds the report's lock."""
    where = conditions_of(report)
    if not report.parts.exists():
        topics = [FIGURES, ASSESSMENT, REPLACEMENT, FORECAST, *([FLEET_ASSESSMENT] if report.site_ids else [])]
        Part.objects.bulk_create(
            Part(report=report, type=kind, topic=topic)
            for kind in types_of(report)
            for topic in topics + [PLAN] * bool(plans.has_costs(kind) or plans.standing_plan(kind, where))
        )
    untried = report.parts.filter(attempts__lt=MOST_ATTEMPTS).select_related("type").order_by("pk")
    missing = list(untried.filter(run=None) | untried.filter(run__error_code__in=LOST))
    if report.site_ids and not where:
        return 0
    for part in missing:
        part.run = start(_question(report, part, where), Run.Origin.SCHEDULE, report.requested_by)
        part.attempts += 1
        part.save()
    return len(missing)


def unfinished_runs(report: Report) -> QuerySet[Run]:
    return Run.objects.filter(pk__in=report.parts.values("run"), finished_at=None).order_by("pk")


def _question(report: Report, part: Part, where: list[str]) -> Analysis:
    question = Analysis(type=part.type, method=part.topic, scale=part.type.default_scale, fixed_as_of=report.as_of)
    if part.topic == FLEET_ASSESSMENT:
        question.method = ASSESSMENT
    else:
        question.where = where
    if part.topic == FIGURES:
        length = report.frequency
        question.options = {"period": length, "periods": _PERIODS_SHOWN[length], "time_zone": report.time_zone}
    start = report.as_of.astimezone(ZoneInfo(report.time_zone)).isoformat()
    if part.topic == FORECAST:
        question.options = {"start": start, "top": UNITS_RANKED}
    if part.topic == PLAN:
        saved = plans.standing_plan(part.type, where) or question
        question.scale, question.unit, question.options = saved.scale, saved.unit, {**saved.options, "start": start}
    return question
