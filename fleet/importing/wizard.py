"""The worker's side of the import wizard."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from fleet.importing.importer import import_files
from fleet.importing.models import ImportJob, Upload
from fleet.importing.options import ImportOptions
from fleet.importing.parsing import read_file
from fleet.importing.rejects import EXPLANATIONS
from fleet.importing.report import ImportReport
from fleet.jobs import queue, working
from fleet.recording.undoing import UndoError, undo
from fleet.tabular.controls import in_a_form
from fleet.tabular.errors import TableError

_MOST_VALUES = 60
_MOST_LISTED = 100


class _GivenUpError(Exception):
    """The job was cancelled or given up for lost. It says that it failed, so its transaction must store nothing."""


def advance(job: ImportJob, step: ImportJob.Step, **fields: Any) -> bool:
    """Queue a step. False if one is under way, as after a second click."""
    now, resting = timezone.now(), ImportJob.objects.filter(pk=job.pk, status__in=["done", "failed"], step=job.step)
    fresh = {"status": ImportJob.Status.QUEUED, "queued_at": now, "heartbeat": now, "error": "", "error_code": ""}
    if started := bool(resting.update(step=step, **fresh, **fields)):
        queue.send_on_commit(job)
    return started


def work_on(job_id: int) -> None:
    if not working.claim(ImportJob, job_id):
        return
    job = ImportJob.objects.get(pk=job_id)
    with working.working_on(job), in_a_form():
        try:
            if job.step == ImportJob.Step.UNDO:
                _undo(job)
            elif job.upload is None:
                raise TableError("The file is no longer kept. Upload it again.")
            else:
                (_survey if job.step == ImportJob.Step.SURVEY else _import)(job, job.upload)
        except (TableError, UndoError) as refusal:
            working.finish(job, error_code="refused", error=str(refusal))
        except _GivenUpError:
            return


def _finish(job: ImportJob, **fields: Any) -> None:
    if not working.finish(job, **fields):
        raise _GivenUpError


def _undo(job: ImportJob) -> None:
    with transaction.atomic():
        _finish(job, report={"undone": undo(job.batch_id or 0, job.requested_by)})


def _survey(job: ImportJob, upload: Upload) -> None:
    with upload.as_file() as path:
        table = read_file(path, ImportOptions.from_json(job.options))
    columns = []
    for key, heading in table.headers.items():
        values = [value for value in table.cells[key].unique()[: _MOST_VALUES + 2] if value]
        few = sorted(values) if len(values) <= _MOST_VALUES else []
        if key not in EXPLANATIONS:
            columns.append({"key": key, "heading": heading, "examples": values[:3], "values": few})
    working.finish(job, columns=columns, report={"rows": len(table.cells), "warnings": table.warnings})


def _import(job: ImportJob, upload: Upload) -> None:
    def finish(report: ImportReport) -> None:
        summary = {
            **vars(report.files[0]),
            "created": list(report.created.items()),
            "warnings": report.warnings,
            "rejections": [[each.line, each.cause] for each in report.rejections[:_MOST_LISTED]],
            "written": report.written,
        }
        _finish(job, report=summary, rejects=report.rejects[0], batch_id=report.number)
        if report.written:
            upload.delete()

    is_preview = job.step == ImportJob.Step.PREVIEW
    with upload.as_file() as path:
        # The job finishes in the import's own transaction: never are the records there but the job not done.
        report = import_files(
            [path],
            ImportOptions.from_json(job.options),
            dry_run=is_preview,
            skip_invalid=is_preview or job.skip_invalid,
            user=job.requested_by,
            progress=lambda step: setattr(job, "progress", step),
            on_write=finish,
        )
    if report.number is None:
        finish(report)
