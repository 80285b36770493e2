"""The steps of the import wizard: queuing each once, and the worker's doing it."""

from dataclasses import replace
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from fleet.importing import words
from fleet.importing.importer import import_files
from fleet.importing.layouts import EMPTY
from fleet.importing.models import ImportJob, Mapping, Upload
from fleet.importing.options import ImportOptions
from fleet.importing.parsing import read_file
from fleet.importing.rejects import EXPLANATIONS
from fleet.importing.report import ImportReport
from fleet.jobs import queue, working
from fleet.recording.undoing import UndoError, undo
from fleet.records.models import Import
from fleet.tabular.controls import in_a_form
from fleet.tabular.errors import TableError

_MOST_VALUES = 200
_MOST_LISTED = 100


class _GivenUpError(Exception):
    """The job was cancelled or given up for lost. It says that it failed, so its transaction must store nothing."""


def advance(job: ImportJob, step: ImportJob.Step, **fields: Any) -> bool:
    """Queue a step. False if one is under way, or has been queued since the job was read, as after a second click."""
    if not job.finished:
        return False
    now, resting = timezone.now(), ImportJob.objects.filter(pk=job.pk, status=job.status, queued_at=job.queued_at)
    fresh = {"status": ImportJob.Status.QUEUED, "queued_at": now, "heartbeat": now, "error": "", "error_code": ""}
    if started := bool(resting.update(step=step, **fresh, **fields)):
        queue.send_on_commit(job)
    return started


def start_undoing(batch: Import, user: User) -> ImportJob | None:
    """The job that undoes the import, or has undone it. None if the command line has."""
    with transaction.atomic():
        batch = Import.objects.select_for_update(no_key=True).get(pk=batch.pk)
        job = ImportJob.objects.filter(batch=batch, step=ImportJob.Step.UNDO).exclude(status="failed").first()
        if not (job or batch.undone_at):
            job = ImportJob.objects.create(name=str(batch), step=ImportJob.Step.UNDO, batch=batch, requested_by=user)
            queue.send_on_commit(job)
    return job


def keep_words(mapping_id: int, options: ImportOptions) -> None:
    """Add to a saved mapping what the options say of words, so that nobody is asked for them again."""
    with transaction.atomic():
        for mapping in Mapping.objects.select_for_update().filter(pk=mapping_id):
            saved = words.with_whole_meanings(ImportOptions.from_json(mapping.options))
            if (known := words.translations(saved) | words.translations(options)) != words.translations(saved):
                mapping.options = replace(saved, values=tuple(known.values())).to_json()
                mapping.save()


def keep_rejects(report: ImportReport) -> None:
    """Give the invalid rows of an import from the command line the same page as those of an upload."""
    for index, rejects in enumerate(report.rejects):
        if rejects and report.number:
            ImportJob.objects.create(
                name=report.files[index].name[:255],
                step=ImportJob.Step.IMPORT,
                status=ImportJob.Status.DONE,
                finished_at=timezone.now(),
                report=_summary(report, index),
                rejects=rejects,
                batch_id=report.number,
            )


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
    undo(job.batch_id or 0, job.requested_by, lambda count: _finish(job, report={"undone": count}))


def _survey(job: ImportJob, upload: Upload) -> None:
    with upload.as_file() as path:
        table = read_file(path, ImportOptions.from_json(job.options))
    if table.cells.empty and not table.faults:
        raise TableError(EMPTY)
    columns = []
    for key, heading in table.headers.items():
        values = [value for value in table.cells[key].unique()[: _MOST_VALUES + 2] if value]
        few = sorted(values) if len(values) <= _MOST_VALUES else []
        if key not in EXPLANATIONS:
            columns.append({"key": key, "heading": heading, "examples": values[:3], "values": few})
    working.finish(job, columns=columns, report={"rows": len(table.cells), "warnings": table.warnings})


def _summary(report: ImportReport, index: int) -> dict[str, Any]:
    file = report.files[index]
    return {
        **vars(file),
        **{
            name: getattr(report, name) for name in ("warnings", "questions", "failures", "planned_removals", "written")
        },
        "created": list(report.created.items()),
        "rejections": [[each.line, each.cause] for each in report.rejections if each.file == file.name][:_MOST_LISTED],
    }


def _import(job: ImportJob, upload: Upload) -> None:
    def finish(report: ImportReport) -> None:
        _finish(job, report=_summary(report, 0), rejects=report.rejects[0], batch_id=report.number)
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
