from datetime import timedelta

import pytest
from django.utils import timezone

import analytics
from fleet import __version__
from fleet.analyses import execution, runs, storage, tasks
from fleet.analyses.models import Analysis, Run
from fleet.recording import writing
from fleet.records.models import Component, ComponentType, Failure, Installation
from tests.fleet.log import cells, day

pytestmark = pytest.mark.usefixtures("example")


def analysis(method="kaplan-meier", **fields):
    fields = {"scale": "days", "fixed_as_of": day(100), **fields}
    return Analysis.objects.create(type=ComponentType.objects.get(name="pump"), method=method, name="Pumps", **fields)


def computed(asked, origin=Run.Origin.PERSON):
    run = runs.new_run(asked, origin)
    execution.execute(run.pk)
    return fresh(run)


def fresh(run):
    return Run.objects.with_staleness().get(pk=run.pk)


def test_a_run_is_sent_only_once_it_is_committed(queue, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        run = runs.start(analysis(), Run.Origin.PERSON)
        assert queue == []
    assert (queue, fresh(run).status) == ([run.pk], "queued")


def test_a_run_keeps_its_question_its_table_and_its_result(example):
    asked = analysis(options={"at": "30"}, scale="hours")
    run = computed(asked)
    table = example.lifetimes(scale="hours").rows
    Analysis.objects.update(options={"at": "99"})
    example.fail(95, "P6").load()
    assert (run.status, run.as_of, run.software_version, run.options["at"]) == ("done", day(100), __version__, [30])
    assert cells(storage.read_frame(run.tables.get(role="data")), *table.columns) == cells(table, *table.columns)
    expected = analytics.run("kaplan-meier", table, at=30, subject="pump", age_unit="hours").to_dict()
    assert {**storage.read_result(run), "warnings": None} == {**expected, "warnings": None}
    assert "left_out" in [warning["code"] for warning in run.warnings]


def test_any_page_of_a_long_table_reads_back(monkeypatch, example):
    monkeypatch.setattr(storage, "BLOCK_ROWS", 3)
    table = computed(analysis()).tables.get(role="data")
    units = example.lifetimes().rows["unit"].tolist()
    for start, stop in ((0, 2), (2, 7), (3, 6), (6, 50)):
        assert [row["unit"] for row in storage.read_rows(table, start, stop)] == units[start:stop]


def test_a_message_that_arrives_twice_computes_once():
    run = computed(analysis())
    tasks.compute_run(run.pk)
    assert (fresh(run).finished_at, run.tables.filter(role="data").count()) == (run.finished_at, 1)


def test_a_refusal_is_the_readable_cause_and_the_table_is_kept():
    run = computed(analysis("fit", mode="noise"))
    assert (run.status, run.error_code) == ("failed", "no_failures")
    assert run.tables.get(role="data").length == 7


def test_a_selection_with_no_rows_says_why():
    run = computed(analysis(where=["serial=P4"]))
    assert (run.error_code, "age on arrival is unknown" in run.error) == ("no_data", True)


def test_a_fault_in_a_method_fails_the_run_and_not_the_worker(monkeypatch):
    monkeypatch.setattr(analytics, "run", lambda *args, **kwargs: 1 / 0)
    run = computed(analysis())
    assert (run.status, run.error_code, "ZeroDivisionError" in run.error) == ("failed", "internal_error", True)


def test_grouping_by_place_splits_the_parts_that_moved():
    run = computed(analysis(options={"by": "asset"}))
    rows = storage.read_frame(run.tables.get(role="data"))
    assert cells(rows[rows["serial"] == "P2"], "asset", "entry", "time") == [("T1", 0, 30), ("T2", 30, 70)]
    assert "moved_units" in [warning["code"] for warning in run.warnings]


def relabel(log):
    component = Component.objects.get(serial="P1")
    component.attributes = {"maker": "Borg"}
    writing.save(component)


def undo_removal(log):
    stay = Installation.objects.get(component__serial="P2", removal_reason="preventive")
    stay.removed_at, stay.removal_reason = None, ""
    writing.save(stay)


@pytest.mark.parametrize(
    ("write", "stale"),
    [
        (lambda log: log.fail(95, "P6").load(), ["fixed", "now", "hours"]),
        (lambda log: log.remove(110, "P6", "retired").load(), ["now"]),
        (lambda log: log.read(95, 2450).load(), ["hours"]),
        (lambda log: log.add(95, "records_stop", asset="T2").load(), ["fixed", "now", "hours"]),
        (lambda log: log.install(5, "V", position="top", type="valve").read(5, 1, asset="T9").load(), []),
        (lambda log: log.fail(20, "P1", mode="leak").load(), []),
        (lambda log: writing.delete(Failure.objects.get(mode__name="noise")), ["fixed", "now", "hours"]),
        (relabel, ["fixed", "now", "hours"]),
        (undo_removal, ["fixed", "now", "hours"]),
    ],
    ids=["failure", "later", "reading", "stop", "elsewhere", "again", "deleted", "attribute", "correction"],
)
def test_a_run_is_stale_exactly_when_newer_records_bear_on_it(example, monkeypatch, write, stale):
    monkeypatch.setattr(storage.Findings, "add_result", lambda *args: None)
    asked = {"fixed": analysis(), "now": analysis(fixed_as_of=None), "hours": analysis(scale="hours")}
    done = {name: computed(each) for name, each in asked.items()}
    assert not any(run.stale for run in done.values())
    write(example)
    assert [name for name, run in done.items() if fresh(run).stale] == stale


def test_a_lost_message_is_sent_again_and_a_lost_worker_is_reported(queue):
    lost, dead, busy = (runs.new_run(analysis(), Run.Origin.PERSON) for _ in range(3))
    Run.objects.exclude(pk=lost.pk).update(status="running")
    Run.objects.exclude(pk=busy.pk).update(heartbeat=timezone.now() - timedelta(minutes=10))
    tasks.recover_jobs()
    assert queue == [lost.pk]
    assert [(fresh(run).status, fresh(run).error_code) for run in (dead, busy)] == [
        ("failed", "worker_lost"),
        ("running", ""),
    ]


def test_a_broker_that_is_down_leaves_the_run_queued(monkeypatch, django_capture_on_commit_callbacks, caplog):
    monkeypatch.setattr("celery.Celery.send_task", lambda *args, **kwargs: 1 / 0)
    with django_capture_on_commit_callbacks(execute=True):
        run = runs.start(analysis(), Run.Origin.PERSON)
    assert (fresh(run).status, "could not be sent" in caplog.text) == ("queued", True)


def test_the_scheduler_refreshes_what_is_to_be_kept_current_and_clears_out_old_automatic_runs(example):
    kept, left = analysis(keep_current=True), analysis()
    computed(kept, Run.Origin.SCHEDULE)
    by_hand, latest, other = computed(kept), computed(kept, Run.Origin.SCHEDULE), computed(left, Run.Origin.SCHEDULE)
    Run.objects.update(finished_at=timezone.now() - timedelta(days=8))
    example.fail(95, "P6").load()
    tasks.refresh_analyses()
    *earlier, new = Run.objects.exclude(analysis=None).order_by("pk")
    assert earlier == [by_hand, latest, other]
    assert (new.analysis, new.status) == (kept, "queued")
