import json
import os
import re
import socket
import sqlite3
import subprocess
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import psycopg
import pytest

from tests.fleet.log import EXAMPLE
from tests.system import System, eventually, follow, get, new_system, shows_picture, signed_in, text_of

QUEUE_WITHOUT_A_MESSAGE = """
from datetime import timedelta
from fleet.analyses import runs
from django_celery_beat.models import PeriodicTask, PeriodicTasks
run = runs.new_run(Analysis(type=ComponentType.objects.get(), method="life-table", scale="days"), "person")
Run.objects.filter(pk=run.pk).update(heartbeat=run.heartbeat - timedelta(hours=1))
PeriodicTask.objects.update(last_run_at=run.heartbeat - timedelta(hours=1))
PeriodicTasks.update_changed()
print(run.pk)
"""
# A report whose mail is due, and the many runs of another. Then somebody asks a question.
CROWD_THE_QUEUE = """
from celery import current_app
from django.db import transaction
from fleet.analyses import runs
content = {"first_day": "2024-03-01", "status": "done", "finished_at": "2024-04-01T00:00Z", "recipients": []}
Delivery.objects.create(report=Report.objects.create(name="Hung", **content), address="a@example.com")
current_app.send_task("fleet.reports.tasks.tend_reports")
user, question = User.objects.get(), Analysis(type=ComponentType.objects.get(), method="life-table", scale="days")
with transaction.atomic():
    for _ in range(60):
        runs.start(question, "schedule", user)
print(runs.start(question, "person", user).pk)
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its data folder has a name that would mean something else in a URL, and its mail server never answers."""
    folder = tmp_path_factory.mktemp("system") / ("a;b%25c #d" if os.name == "nt" else "a;b?c%25d #e")
    with new_system(folder) as system, socket.create_server(("127.0.0.1", 0)) as silent:
        system.env["EMAIL_URL"] = f"smtp://127.0.0.1:{silent.getsockname()[1]}"
        system.run("import", EXAMPLE / "events.csv")
        with system.serving() as running:
            running.system, running.token = system, system.run("manage", "create_token", "admin").strip()
            running.mail_server = silent
            yield running


def test_the_worker_answers_the_api(server):
    assert eventually(lambda: set(get(server.address + "healthz").values()) == {"ok"})
    address = server.address + "api/v1/component-types/1/survival?as_of=2024-04-10&wait=60"
    assert get(address, server.token)["tables"]["curve"][0]["survival"] == pytest.approx(4 / 5)
    assert get(address + "&format=csv", server.token).startswith(b"time,")


def test_an_analysis_from_the_dashboard_to_the_records(server):
    with signed_in(server) as page:
        follow(page.get_by_role("link", name="pump", exact=True).first)
        follow(page.get_by_role("link", name="Ask a question"))
        follow(page.get_by_role("link", name="What share survives to each age?"))
        page.get_by_label("As of").fill("2024-04-10")
        page.get_by_label("Ages", exact=True).fill("25")
        follow(page.get_by_role("button", name="Save and run"))
        assert "80%" in text_of(page, "#verdict")
        assert shows_picture(page, "#chart-survival")
        with page.expect_download() as download:
            page.get_by_role("link", name="PNG").click()
        assert download.value.path().read_bytes().startswith(b"\x89PNG")
        result = page.url

        follow(page.get_by_role("link", name="P6/1"))
        follow(page.get_by_role("link", name="Record a failure"))
        page.fill("[name=time_0]", "2024-04-01")
        page.fill("[name=time_1]", "12:00")
        follow(page.locator("[name=_save]"))
        page.goto(result)
        assert "Stale" in text_of(page, "#stale")
        follow(page.get_by_role("button", name="Run again"))
        assert page.url != result
        assert "60%" in text_of(page, "#verdict")

        follow(page.locator("#table-data").get_by_role("link", name="T3"))
        assert "Records stop" in text_of(page, "table >> nth=-1")
        page.goto(server.address + "api/v1/docs")
        page.get_by_text("/api/v1/component-types/{id}/survival").first.wait_for()


def test_the_scheduler_recovers_a_run_whose_message_was_lost(server):
    run = server.system.run("manage", "shell", "-v", "0", "-c", QUEUE_WITHOUT_A_MESSAGE).strip()
    assert eventually(lambda: get(f"{server.address}api/v1/runs/{run}", server.token)["status"] == "done", 180)


@pytest.mark.sqlite_only(reason="makes an embedded database")
def test_two_first_commands_at_once_share_one_new_database_in_wal_mode(tmp_path):
    system = System(tmp_path)
    arguments = [system.command, "import", EXAMPLE / "events.csv"]
    both = [subprocess.Popen(arguments, env=system.env, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    said = sorted(process.communicate()[0].splitlines()[0] for process in both)
    assert said == [
        "events.csv: 0 rows added, 32 unchanged, 0 rejected.",
        "events.csv: 32 rows added, 0 unchanged, 0 rejected.",
    ]
    with closing(sqlite3.connect(tmp_path / "home" / "fleet.db")) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_the_queue_is_in_the_data_folder(server):
    assert eventually(lambda: get(server.address + "healthz")["worker"] == "ok")
    folder = server.system.folder
    assert list(folder.parent.iterdir()) == [folder]
    assert (folder / "home/queue.db").exists() != bool(server.system.env["CELERY_BROKER_URL"])


def test_a_question_waits_neither_for_a_reports_runs_nor_for_a_mail_server(server):
    sql = server.system.sql
    asked = int(server.system.run("manage", "shell", "-v", "0", "-c", CROWD_THE_QUEUE))
    server.mail_server.settimeout(120)
    with server.mail_server.accept()[0]:
        eventually(lambda: sql(f"SELECT id FROM analyses_run WHERE id = {asked} AND status = 'done'"), pause=0.05)
        own = f"id BETWEEN {asked - 60} AND {asked - 1}"
        eventually(lambda: sql(f"SELECT id FROM analyses_run WHERE {own} AND status = 'done'"), pause=0.05)
        sql(f"UPDATE analyses_run SET status = 'failed', error = 'Enough' WHERE {own} AND status = 'queued'")
        assert sql("SELECT attempts, error FROM reports_delivery") == [(1, "")]
    overtaking = "other.started_at BETWEEN asked.queued_at AND asked.started_at AND other.id < asked.id"
    ((count,),) = sql(
        f"SELECT count(*) FROM analyses_run other, analyses_run asked WHERE asked.id = {asked} AND {overtaking}"
    )
    # One may begin between the making of the question's row and its commit.
    assert count <= 1


@contextmanager
def long_write(system):
    """Holds the writers' lock, as an import does."""
    url = system.env["DATABASE_URL"]
    with closing(psycopg.connect(url) if url else sqlite3.connect(system.folder / "home/fleet.db", 60)) as database:
        database.execute("UPDATE records_revision SET number = number + 1")
        yield
        database.rollback()


class Visitor:
    def __init__(self, server):
        self.address, self.cookies = server.address, urllib.request.HTTPCookieProcessor()
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), self.cookies)

    def open(self, path, form=None):
        """The path that it ends at, and the page."""
        with self.opener.open(self.address + path, form and urlencode(form).encode(), timeout=60) as answer:
            return answer.url.removeprefix(self.address), answer.read().decode()

    def send(self, page, path, **form):
        token = re.search('"csrfmiddlewaretoken" value="(.*?)"', self.open(page)[1])[1]
        return self.open(path, {"csrfmiddlewaretoken": token, **form})[0]


def test_logins_and_reads_pass_the_writers_that_wait(server):
    def log_failure(number):
        event = {"event": "failure", "serial": "P6", "time": f"2024-06-01T10:{number:02}Z", "reference": "waited"}
        headers = {"Authorization": f"Bearer {server.token}", "Content-Type": "application/json"}
        body = json.dumps({"events": [event], "confirmed": True}).encode()
        request = urllib.request.Request(
            server.address + "api/v1/events", body, headers | {"Idempotency-Key": f"k{number}"}
        )
        with Visitor(server).opener.open(request, timeout=300) as answer:
            return answer.status

    visitor, login = Visitor(server), "admin/login/?next=/admin/"
    with ThreadPoolExecutor(12) as writers, long_write(server.system):
        statuses = [writers.submit(log_failure, number) for number in range(12)]
        assert visitor.send(login, login, username="admin", password=server.password) == "admin/"
        for page in ("log/", "admin/records/componenttype/1/", "admin/records/failure/add/"):
            assert visitor.open(page)[0] == page
        assert get(server.address + "healthz")["database"] == "ok"
        assert get(server.address + "api/v1/component-types/1/survival?at=77&wait=0", server.token)
        assert not any(status.done() for status in statuses)
    assert [status.result() for status in statuses] == [201] * 12
    assert visitor.open("admin/")[0] == "admin/"


def test_no_backup_is_restored_under_a_running_server(server):
    refused = server.system.attempt("restore", "any.zip", "--overwrite")
    assert (refused.returncode, "fleetlife is running here" in refused.stderr) == (1, True)
    if server.system.env["DATABASE_URL"]:
        elsewhere = System(server.system.folder / "elsewhere", DATABASE_URL=server.system.env["DATABASE_URL"])
        assert f"running on {socket.gethostname()}" in elsewhere.attempt("restore", "any.zip", "--overwrite").stderr
