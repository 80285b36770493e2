"""Somebody writes between an import's check and its storing."""

import pytest
from django.contrib.auth.models import User
from django.utils import timezone

from fleet.importing import importer, wizard
from fleet.importing.models import ImportJob, Upload
from fleet.jobs import working
from fleet.recording import writing
from fleet.recording.adding import record
from fleet.recording.entries import Entry
from fleet.records.models import Asset, Component, Failure, Import, Installation, MeterReading
from tests.fleet.log import day


@pytest.fixture
def interrupted(log):
    """Import the log's rows, with one write after each check. Gives the report and the number of checks."""
    log.install(0, "P1").install(0, "P2", asset="T2").install(0, "P3", asset="T3").remove(1, "P3", "transfer")
    log.read(0, 0).read(0, 0, asset="T2").fail(2, "P1").load()
    user = User.objects.create_user("tess")

    def attempt(*writes, **options):
        waiting, steps = list(writes), []

        def progress(step):
            steps.append(step)
            if step.startswith("Storing") and waiting:
                write = waiting.pop(0)
                write() if callable(write) else record([write], user=user, key=str(len(waiting)), confirmed=True)

        return log.attempt(progress=progress, **options), sum(step.startswith("Checking row 1 ") for step in steps)

    return attempt


def reading(when, value, asset="T1"):
    return Entry("reading", day(when), asset, meter="hours", reading=value)


def move_the_failure_to_p2():
    failure = Failure.objects.get()
    failure.installation = Installation.objects.get(component__serial="P2")
    writing.save(failure)


CONFLICTS = {
    "runs backwards": (lambda log: log.read(10, 50), reading(5, 80)),
    "lies outside": (lambda log: log.remove(5, "P1", "retired"), Entry("failure", day(9), serial="P1")),
    "not installed": (lambda log: log.fail(9, "P1"), Entry("remove", day(5), serial="P1", reason="retired")),
    "two components": (lambda log: log.install(9, "N1", "T3"), Entry("install", day(5), "T3", "left", "pump", "N2")),
    "two places": (lambda log: log.install(9, "N1", "T3"), Entry("install", day(5), "T2", "right", "pump", "N1")),
    "P3 would be in two": (
        lambda log: log.install(9, "P3", position="right"),
        Entry("install", day(5), "T2", "right", "pump", "P3"),
    ),
    "twice in a row": (lambda log: log.add(9, "records_stop", asset="T1"), Entry("records_stop", day(5), "T1")),
    "reason for the removal": (lambda log: log.remove(9, "P1", ""), Entry("repair", day(5), serial="P1")),
    "removal is missing": (lambda log: log.remove(9, "P1", ""), move_the_failure_to_p2),
}


@pytest.mark.parametrize("cause", CONFLICTS)
def test_a_write_that_makes_a_row_invalid_is_seen(log, interrupted, cause):
    add_row, write = CONFLICTS[cause]
    add_row(log)
    report, _ = interrupted(write)
    assert (report.written, Import.objects.count()) == (False, 1)
    assert [cause in rejection.cause for rejection in report.rejections] == [True]


def test_an_asset_that_is_added_meanwhile_is_not_added_twice(log, interrupted):
    log.read(5, 10, asset="T9")
    report, _ = interrupted(lambda: writing.save(Asset(tag="t9")))
    assert (report.written, MeterReading.objects.get(value=10).asset.tag) == (True, "t9")


def test_a_correction_is_not_overwritten(log, interrupted):
    def correct():
        stay = Installation.objects.get(component__serial="P1")
        stay.note = "Fitted at night"
        writing.save(stay)

    log.remove(5, "P1", "retired")
    interrupted(correct)
    stay = Installation.objects.get(component__serial="P1")
    assert (stay.note, stay.removed_at) == ("Fitted at night", day(5))


@pytest.mark.parametrize(
    ("add_row", "write"),
    [
        (lambda log: log.read(10, 50), reading(5, 80, "T2")),
        (lambda log: log.read(10, 50), Entry("failure", day(9), serial="P1")),
        (lambda log: log.fail(9, "P1"), reading(5, 80)),
        (lambda log: log.fail(9, "P1"), Entry("replace", day(5), "T2", "left", serial="N1", reason="retired")),
    ],
)
def test_a_write_to_other_records_needs_no_second_check(log, interrupted, add_row, write):
    add_row(log)
    report, checks = interrupted(write)
    assert (report.written, report.files[0].added, checks) == (True, 1, 1)


def test_an_import_that_is_disturbed_twice_is_checked_under_the_lock(log, interrupted):
    log.read(10, 50)
    report, checks = interrupted(reading(5, 20), reading(6, 30))
    assert (report.written, checks) == (True, 3)
    assert sorted(MeterReading.objects.filter(asset__tag="T1").values_list("value", flat=True)) == [0, 20, 30, 50]


def running(step, **fields):
    return ImportJob.objects.create(name="log.csv", step=step, heartbeat=timezone.now(), **fields)


def test_an_import_whose_job_was_given_up_stores_nothing(log, monkeypatch):
    upload = Upload.objects.create(name="log.csv", content=log.install(0, "P1").file().read_bytes())
    job, reported = running(ImportJob.Step.IMPORT, upload=upload), importer._report
    monkeypatch.setattr(importer, "_report", lambda *given: working.cancel(job, "tess") and reported(*given))
    wizard.work_on(job.pk)
    job.refresh_from_db()
    assert (job.error_code, job.upload, Component.objects.count(), Import.objects.count()) == (
        "cancelled",
        upload,
        0,
        0,
    )


def test_an_undoing_whose_job_was_given_up_undoes_nothing(log, monkeypatch):
    job, undo = running(ImportJob.Step.UNDO, batch_id=log.install(0, "P1").load().number), wizard.undo
    monkeypatch.setattr(wizard, "undo", lambda *given: working.cancel(job, "tess") and undo(*given))
    wizard.work_on(job.pk)
    assert (Component.objects.count(), Import.objects.get().undone_at) == (1, None)
