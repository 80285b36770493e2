import io
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

from pypdf import PdfReader

from tests.fleet.log import EXAMPLE
from tests.mail_server import mail_server
from tests.system import catch, eventually, new_system

# The product's settings, with each of the scheduler's rounds coming after seconds.
HURRIED = """
from fleet.config.settings import *
for name in ("tend reports", "recover jobs"):
    CELERY_BEAT_SCHEDULE[name]["schedule"] = 2
"""
SCHEDULE = """
INSERT INTO reports_schedule
  (name, type_ids, site_ids, recipients, frequency, time_zone, weekday, day, time, paused, next_period)
VALUES ('Pumps', '[]', '[]', '["a@example.com", "b@example.com"]', 'month', 'UTC', 0, 1, '00:00:00', FALSE, '{}')
"""


@contextmanager
def background(system, role, name):
    """On servers, each process has a data folder of its own, as if on another machine."""
    env = system.env | {"DJANGO_SETTINGS_MODULE": "hurried"}
    if env["DATABASE_URL"] and env["CELERY_BROKER_URL"]:
        env["FLEETLIFE_HOME"] = str(system.folder / name)
    command = [sys.executable, "-m", "fleet.config.background", role]
    with subprocess.Popen(command, env=env, cwd=system.folder, stdin=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def test_two_schedulers_and_a_worker_killed_midway_deliver_one_report(tmp_path):
    (tmp_path / "hurried.py").write_text(HURRIED)
    last_month = (datetime.now(UTC).date().replace(day=1) - timedelta(days=1)).replace(day=1)
    with new_system(tmp_path) as system, mail_server() as inbox, ExitStack() as running:
        system.env["EMAIL_URL"] = f"smtp://127.0.0.1:{inbox.port}"
        system.run("import", EXAMPLE / "events.csv")
        system.sql(SCHEDULE.format(last_month))
        schedulers = [running.enter_context(background(system, "scheduler", "scheduler-1"))]
        eventually(lambda: system.sql("SELECT id FROM django_celery_beat_periodictask WHERE name = 'tend reports'"))
        schedulers.append(running.enter_context(background(system, "scheduler", "scheduler-2")))
        with background(system, "worker", "doomed") as doomed:
            catch(lambda: [doomed.pid], system.running_parts)
        # Spare the three minutes after which a silent worker is given up.
        system.sql("UPDATE analyses_run SET heartbeat = '2000-01-01 00:00:00' WHERE finished_at IS NULL")
        for number in range(2 if system.env["DATABASE_URL"] else 1):
            running.enter_context(background(system, "worker", f"worker-{number}"))
        eventually(lambda: system.sql("SELECT status FROM reports_delivery") == 2 * [("sent",)], 240)

        assert [scheduler.poll() for scheduler in schedulers] == [None, None]
        assert system.sql("SELECT status FROM reports_report") == [("done",)]
        assert system.sql("SELECT COUNT(*), SUM(attempts) FROM reports_part") == [(4, 5)]
    assert sorted(inbox.envelopes) == ["a@example.com", "b@example.com"]
    assert inbox.messages[0]["Subject"] == f"Pumps: {last_month:%B %Y}"
    pdf, workbook = (file.get_content() for file in inbox.messages[0].iter_attachments())
    text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
    assert "How they fail" in text
    assert "analysis failed" not in text
    assert workbook.startswith(b"PK")
