"""Taking a report from queued to done. Each step may be asked for twice, or by two workers at once."""

import time
from collections.abc import Callable
from datetime import timedelta
from itertools import groupby
from operator import attrgetter

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from fleet.analyses import execution, runs
from fleet.jobs import queue, working
from fleet.lifetimes.reuse import reusing
from fleet.reports import mailing, parts, scheduling
from fleet.reports.content import compose
from fleet.reports.models import Report, ReportFile
from fleet.reports.pdf import pdf_bytes
from fleet.reports.subjects import read_subjects
from fleet.reports.workbook import workbook

_KEEP_PREVIEWS = timedelta(days=1)


def tend() -> None:
    """The scheduler's round. It finds all that is to be done in the database, so no lost message matters."""
    now = timezone.now()
    scheduling.create_due(now)
    _requeue_lost()
    Report.objects.filter(kind=Report.Kind.PREVIEW, finished_at__lt=now - _KEEP_PREVIEWS).delete()
    queued = Report.objects.filter(status=Report.Status.QUEUED).order_by("first_day", "pk")
    for pk in list(queued.values_list("pk", flat=True)):
        queue.send(Report.TASK, pk)
    mailing.send_due()


def advance(report_id: int) -> None:
    """Start the report's runs, or put it together if they have finished, and mail it. This never waits for a task."""
    if (report := Report.objects.filter(pk=report_id).defer("content").first()) is None:
        return
    if not _follows_unfinished(report) and _ready(report, tell_workers=True) and _assemble(report) and report.schedule:
        later = report.schedule.reports.filter(status=Report.Status.QUEUED).order_by("first_day")
        if following := later.first():
            queue.send_on_commit(following)
    mailing.send_due(report)


def make_here(report: Report, progress: Callable[[str], None]) -> Report:
    """Save the report if it is new, finish it in this process, and try its mail once. It needs no worker or broker.

    Workers that are running may take a share of it. The report that is returned is done, or says why it failed.
    """
    if report.pk is None:
        report.save()
    while not report.finished:
        if _ready(report, tell_workers=False):
            progress("Putting the report together...")
            _assemble(report)
        unfinished = list(parts.unfinished_runs(report).select_related("type"))
        queued = (run for run in unfinished if run.status == run.Status.QUEUED)
        for kind, of_type in groupby(queued, attrgetter("type")):
            with reusing():
                for run in of_type:
                    progress(f"{kind}: {run.method_title}")
                    execution.execute(run.pk)
        report.refresh_from_db()
        if any(job.status == job.Status.RUNNING for job in (report, *unfinished)):
            # Another process has it, or had it when it died.
            time.sleep(1)
            queue.recover()
        _requeue_lost()
        report.refresh_from_db()
    mailing.send_due(report)
    return report


def _requeue_lost() -> None:
    lost = Report.objects.filter(error_code__in=parts.LOST, attempts__lt=parts.MOST_ATTEMPTS)
    scheduling.requeue(lost, attempts=F("attempts") + 1)


def _follows_unfinished(report: Report) -> bool:
    """Missed periods are made in order: each is compared with the one before, and others' work gets its turn."""
    if report.kind != Report.Kind.REGULAR or report.schedule_id is None:
        return False
    earlier = Report.objects.filter(schedule=report.schedule_id, kind=report.kind, first_day__lt=report.first_day)
    return earlier.filter(finished_at=None).exists()


def _ready(report: Report, *, tell_workers: bool) -> bool:
    """Whether the report is queued and all its runs have finished. Any that it lacks are started."""
    try:
        with transaction.atomic():
            if not Report.objects.select_for_update().filter(pk=report.pk, status=Report.Status.QUEUED).only("pk"):
                return False
            # Asked first, since a run that is given up for lost just now must still be started again.
            waiting = parts.unfinished_runs(report).exists()
            if not parts.start_missing(report, runs.start if tell_workers else runs.new_run):
                return not waiting
            if tell_workers:
                # A lone worker finds this just behind the runs. With several, the scheduler's round asks again.
                queue.send_on_commit(report)
    except Exception:
        # Or else the report would stay queued for ever, with no word of why.
        if working.claim(Report, report.pk):
            with working.working_on(report):
                raise
    return False


def _assemble(report: Report) -> bool:
    """Whether this call finished the report. Its content, files and mail are stored together or not at all."""
    if not working.claim(Report, report.pk):
        return False
    with working.working_on(report):
        subjects = read_subjects(report)
        content, charts = compose(report, subjects)
        files = {**charts, ReportFile.PDF: pdf_bytes(content, charts), ReportFile.WORKBOOK: workbook(content, subjects)}
        with transaction.atomic():
            if working.finish(report, content=content, headline=content["headline"]):
                ReportFile.objects.bulk_create(
                    ReportFile(report=report, name=name, content=files[name]) for name in files
                )
                mailing.address(report)
                return True
    return False
