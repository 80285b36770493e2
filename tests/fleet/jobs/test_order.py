"""What goes first. tests/end_to_end/test_serving.py has a real worker on each broker."""

import shutil
from datetime import date, timedelta

import pytest
from celery import current_app
from django.contrib.auth.models import User
from django.utils import timezone

from fleet.analyses.models import Run
from fleet.analyses.outlook import keeping
from fleet.importing.models import ImportJob
from fleet.jobs import presence, queue, relief
from fleet.records.models import ComponentType
from fleet.reports import making
from fleet.reports.models import Report
from fleet.warehouse.models import Publication

QUEUES = (queue.AWAITED, queue.REQUESTED, queue.SCHEDULED)


@pytest.fixture
def new_run(db, settings):
    kind = ComponentType.objects.create(name="pump")

    def new_run(origin, user=None, seconds_ago=0):
        when = timezone.now() - timedelta(seconds=seconds_ago)
        return Run.objects.create(type=kind, origin=origin, requested_by=user, queued_at=when, heartbeat=when)

    yield new_run
    shutil.rmtree(settings.HOME / "running", ignore_errors=True)


@pytest.fixture
def messages():
    """Counts those in each queue of the tests' broker, and empties it."""
    with current_app.connection_for_write() as broker:

        def messages():
            counts = [broker.default_channel.queue_declare(name).message_count for name in QUEUES]
            for name in QUEUES:
                broker.default_channel.queue_purge(name)
            return counts

        messages()
        yield messages


@pytest.fixture
def done(monkeypatch):
    done = []

    def execute(pk):
        done.append(pk)
        Run.objects.filter(pk=pk).update(status="done")

    monkeypatch.setattr("fleet.analyses.execution.execute", execute)
    return done


def test_a_worker_listens_to_every_queue():
    assert set(current_app.amqp.queues.consume_from) == set(QUEUES)


def test_each_job_goes_to_the_queue_of_its_urgency(new_run, admin_user, messages, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        for job in (new_run("person"), new_run("api"), ImportJob.objects.create(), Publication.objects.create()):
            queue.send_on_commit(job)
        queue.send_on_commit(Publication.objects.create(scheduled=True))
    assert messages() == [4, 0, 1]
    kind = ComponentType.objects.get().pk
    for user, expected in ((admin_user, [0, 5, 0]), (None, [0, 0, 5])):
        with django_capture_on_commit_callbacks(execute=True):
            making.advance(Report.objects.create(first_day=date(2024, 3, 1), requested_by=user, type_ids=[kind]).pk)
        # Four runs, and the report behind them.
        assert messages() == expected


def test_only_awaited_jobs_go_first_and_users_take_turns(new_run, admin_user, done):
    new_run("schedule", admin_user), new_run("schedule")
    first, second, third = (new_run("api", admin_user).pk for _ in range(3))
    other = new_run("person", User.objects.create(username="Åse")).pk
    assert (queue.do_waiting(), queue.do_waiting()) == (True, False)
    assert done == [first, other, second, third]


def test_a_long_queue_is_sent_again_only_if_it_has_lost_messages(new_run, messages):
    for _ in range(3):
        queue.send(Run.TASK, new_run("schedule", seconds_ago=100).pk)
    queue.recover()
    assert messages() == [0, 0, 3]
    queue.recover()
    assert messages() == [0, 0, 3]


def test_outlooks_give_way_to_a_report_that_somebody_asked_for(new_run, admin_user, monkeypatch):
    made = []
    monkeypatch.setattr(keeping, "_renew", made.append)
    ComponentType.objects.bulk_create(ComponentType(name=f"fan {number}") for number in range(4))
    run = new_run("schedule", admin_user)
    keeping.renew_due()
    assert len(made) == 1
    run.delete()
    keeping.renew_due()
    assert len(made) == 5


def test_a_second_worker_takes_what_waits_behind_a_long_job_but_no_import(new_run, done, monkeypatch):
    monkeypatch.setattr(relief.connection, "close", lambda: None)
    monkeypatch.setattr(relief, "_IDLE_SECONDS", 0.01)
    monkeypatch.setattr(relief, "_LOOK_SECONDS", 0.02)
    presence.announce("worker")
    job = ImportJob.objects.create(queued_at=timezone.now() - timedelta(seconds=30))
    new_run("schedule", seconds_ago=30)
    assert not relief.is_needed()
    run = new_run("person", seconds_ago=30)
    assert relief.is_needed()
    relief.work()
    job.refresh_from_db()
    assert (done, job.status, relief.is_needed()) == ([run.pk], "queued", False)


@pytest.mark.parametrize(
    ("origin", "count", "seconds", "note"),
    [
        ("schedule", 200, 500, ""),
        ("person", 1, 30, ""),
        ("schedule", 201, 0, "201 jobs are waiting, the oldest for less than a minute."),
        ("schedule", 1, 700, "1 job is waiting, the oldest for 11 minutes."),
        ("person", 2, 70, "2 jobs are waiting, the oldest for 1 minute."),
    ],
)
def test_health_reports_a_backlog(new_run, admin_client, origin, count, seconds, note):
    presence.announce("worker")
    presence.announce("scheduler")
    for _ in range(count):
        new_run(origin, seconds_ago=seconds)
    answer, page = admin_client.get("/healthz").json(), admin_client.get("/admin/system-health/").text
    assert (answer["status"], answer["worker"]) == (("degraded", "backlog") if note else ("ok", "ok"))
    assert (note or "Everything is running.") in page


def test_the_first_screen_of_200_types_computes_nothing(admin_client, django_assert_max_num_queries):
    ComponentType.objects.bulk_create(ComponentType(name=f"fan {number}") for number in range(200))
    with django_assert_max_num_queries(20) as queries:
        assert admin_client.get("/admin/").status_code == 200
    assert all(query["sql"].startswith("SELECT") for query in queries)
