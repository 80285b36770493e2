"""Too many writers, and a fault that lasts."""

import logging
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest
from django.http import HttpResponse
from kombu import Connection

from fleet.config import writer_limit
from fleet.config.repeats import RepeatFilter
from tests.system import eventually


def test_writers_that_are_stuck_leave_threads_free_and_a_mere_rush_is_served(rf, monkeypatch):
    unlocked = threading.Event()

    def view(request):
        assert request.path != "/api/v1/events" or unlocked.wait(60)
        return HttpResponse()

    serve = writer_limit.WriterLimitMiddleware(view)
    with ThreadPoolExecutor(writer_limit.THREADS) as threads:
        with monkeypatch.context() as hurried:
            hurried.setattr(writer_limit, "_STALLED_SECONDS", 0.05)
            writes = [threads.submit(serve, rf.post("/api/v1/events")) for _ in range(100)]
            others = [threads.submit(serve, each) for each in (rf.get("/"), rf.post("/admin/login/"), rf.post("/log/"))]
            assert [each.result(30).status_code for each in others] == [200, 200, 503]
            assert "Not saved" in others[2].result().text
            eventually(lambda: sum(each.done() for each in writes) == 44, pause=0.01)
        unlocked.set()
        wait(writes)
        assert sorted(each.result().status_code for each in writes) == [200] * 56 + [503] * 44
        assert {each.status_code for each in threads.map(serve, [rf.post("/api/v1/events")] * 300)} == {200}


def test_compose_has_as_many_threads():
    assert f"--threads={writer_limit.THREADS}\n" in (Path(__file__).parents[3] / "docker-compose.yml").read_text()


def test_a_fault_that_lasts_is_logged_once_a_minute():
    log, written = RepeatFilter(), []
    for second, job, cause in [*((second, second, "full") for second in range(62)), (62, 1, "locked")]:
        error = OSError(cause)
        record = logging.LogRecord("jobs", logging.ERROR, "", 0, "Job %s failed", (job,), (OSError, error, None))
        record.created = 1e9 + second
        written += [record.getMessage()] if log.filter(record) else []
    assert written == ["Job 0 failed", "Job 60 failed [and 59 more like it since it was last logged]", "Job 1 failed"]


def test_the_embedded_queue_keeps_its_message_and_its_connection_while_it_cannot_write(tmp_path, caplog):
    # Like a full disk, this lets it read and begin, but not change a row.
    refusal = []

    def connect():
        database = sqlite3.connect(tmp_path / "queue.db", check_same_thread=False)
        database.create_function("has_room", 0, lambda: 1 // (not refusal))
        return database

    options = {"transport": "fleet.jobs.embedded_queue:Transport", "transport_options": {"creator": connect}}
    with Connection(f"sqlite:///{tmp_path.name}", **options) as broker, broker.SimpleQueue("jobs") as jobs:
        jobs.put("work")
        with connect() as database:
            database.execute("CREATE TRIGGER room BEFORE UPDATE ON kombu_message BEGIN SELECT has_room(); END")
        database.close()
        refusal.append("full")
        with pytest.raises(jobs.Empty):
            jobs.get_nowait()
        assert "No job can be taken" in caplog.text
        refusal.clear()
        message = jobs.get_nowait()
        message.ack()
        assert message.payload == "work"
