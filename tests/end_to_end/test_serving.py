import sqlite3
import subprocess
from contextlib import closing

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


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with new_system(tmp_path_factory.mktemp("system")) as system:
        system.run("import", EXAMPLE / "events.csv")
        with system.serving() as running:
            running.system, running.token = system, system.run("manage", "create_token", "admin").strip()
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
