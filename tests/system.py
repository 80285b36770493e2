"""fleetlife as a user runs it: real processes, in a data folder and database of the test's own."""

import atexit
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import time
import urllib.request
import uuid
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest

COMMAND = Path(sysconfig.get_path("scripts")) / "fleetlife"
# The first takes half the time for each page.
_CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser")
_CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
RUNNING_PARTS = "SELECT p.id FROM reports_part p JOIN analyses_run r ON r.id = p.run_id WHERE r.status = 'running'"


def eventually(find, seconds=120, pause=0.2):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(pause)
    return found


def catch(processes, is_busy):
    """Leave the processes suspended at a moment when `is_busy()`, so that short work cannot end before it is killed.

    `processes()` gives their ids. They run only briefly between two looks.
    """

    def tell(order):
        for pid in processes():
            with suppress(psutil.NoSuchProcess):
                order(psutil.Process(pid))

    def is_caught():
        tell(psutil.Process.suspend)
        time.sleep(0.02)
        if is_busy():
            # A database server may still be carrying out the last thing that they sent.
            time.sleep(0.5)
            if found := is_busy():
                return found
        tell(psutil.Process.resume)
        return None

    return eventually(is_caught, 300, pause=0.03)


def get(address, token=None):
    request = urllib.request.Request(address, headers={"Authorization": f"Bearer {token}"} if token else {})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=90) as response:
        content = response.read()
        return json.loads(content) if response.headers.get_content_type() == "application/json" else content


class System:
    def __init__(self, folder, command=COMMAND, **variables):
        self.folder, self.command = folder, command
        # Another installation's command must not find this checkout's code.
        withheld = {"DJANGO_SETTINGS_MODULE"} | ({"PYTHONPATH"} if command != COMMAND else set())
        inherited = {name: value for name, value in os.environ.items() if name not in withheld}
        self.env = inherited | {"FLEETLIFE_HOME": str(folder / "home"), "DATABASE_URL": "", "CELERY_BROKER_URL": ""}
        self.env |= variables
        folder.mkdir(exist_ok=True)

    def run(self, *arguments):
        done = self.attempt(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def analyse(self, method, *options):
        return json.loads(self.run("analyse", method, *options, "--format", "json"))

    def attempt(self, *arguments, **options):
        command = [self.command, *arguments]
        return subprocess.run(command, env=self.env, cwd=self.folder, capture_output=True, text=True, **options)

    def running_parts(self):
        """Of reports. A process that is suspended while it closes an SQLite database locks readers out: none, then."""
        with suppress(sqlite3.OperationalError):
            return self.sql(RUNNING_PARTS, patience=1)
        return []

    def sql(self, statement, patience=60):
        """The rows of a statement that both databases understand."""
        url, path = self.env["DATABASE_URL"], self.folder / "home/fleet.db"
        with closing(psycopg.connect(url) if url else sqlite3.connect(path, patience)) as database:
            cursor = database.execute(statement)
            rows = cursor.fetchall() if cursor.description else []
            database.commit()
            return rows

    @contextmanager
    def serving(self, command="serve"):
        log = self.folder / f"{command}.log"
        with log.open("w") as stream:
            arguments = [self.command, command, "--port", "0"]
            process = subprocess.Popen(arguments, env=self.env, cwd=self.folder, stdout=stream, stderr=stream)
        try:
            eventually(lambda: "Data:" in log.read_text() or process.poll() is not None, 300)
            assert process.poll() is None, log.read_text()
            said = dict(re.findall(r"^  ([\w ]+): +(\S+)$", log.read_text(), re.MULTILINE))
            yield SimpleNamespace(
                address=said["Address"], password=said.get("Password"), token=said.get("API token"), process=process
            )
        finally:
            process.terminate()
            process.wait(60)
            print(log.read_text(), file=sys.stderr)
        assert "Traceback" not in log.read_text()


@cache
def _migrated(server):
    """A system that has only been started. Copying its database is far quicker than migrating another."""
    kept = ExitStack()
    atexit.register(kept.close)
    folder = Path(kept.enter_context(TemporaryDirectory()))
    system = kept.enter_context(_on_server(server, folder, "")) if server else System(folder)
    system.run("manage", "shell", "-v", "0", "-c", "pass")
    return system


def embedded_system(folder, **variables):
    """With an empty SQLite database that is already migrated."""
    (folder / "home").mkdir(parents=True, exist_ok=True)
    shutil.copy(_migrated(None).folder / "home/fleet.db", folder / "home")
    return System(folder, **variables)


@contextmanager
def new_system(folder, database_options="", *, migrated=True):
    """On the servers that TEST_DATABASE_URL and TEST_BROKER_URL name, or else on the embedded defaults."""
    server, broker = os.environ.get("TEST_DATABASE_URL"), os.environ.get("TEST_BROKER_URL", "")
    if not server:
        yield (embedded_system if migrated else System)(folder, CELERY_BROKER_URL=broker)
        return
    if migrated:
        database_options += f" TEMPLATE {_migrated(server).env['DATABASE_URL'].rpartition('/')[2]}"
    with _on_server(server, folder, database_options, CELERY_BROKER_URL=broker) as system:
        yield system


@contextmanager
def _on_server(server, folder, database_options, **variables):
    name, parts = f"fleetlife_test_{uuid.uuid4().hex}", urlsplit(server)
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} {database_options}")
        try:
            yield System(folder, DATABASE_URL=f"{parts.scheme}://{parts.netloc}/{name}", **variables)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def signed_in(server, user="admin", password=None, start="", **device):
    """A browser page, with Playwright's options for the `device`.

    Leaving fails if any page had an error, broke the content security policy, or asked another host for anything.
    """
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (chromium := next(filter(None, map(shutil.which, _CHROMIUMS)), None)):
        pytest.skip("Chromium is not installed")
    faults = []

    def keep_local(route):
        if route.request.url.startswith(server.address):
            route.continue_()
        else:
            faults.append(f"Asked for {route.request.url}")
            route.abort()

    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=_CHROMIUM_FLAGS).new_page(**device)
        page.set_default_timeout(120_000)
        page.route("**/*", keep_local)
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error} {error.stack}"))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("response", lambda response: response.status >= 400 and faults.append(response.url))
        page.goto(server.address + start)
        page.fill("[name=username]", user)
        page.fill("[name=password]", password or server.password)
        follow(page.locator("[type=submit]"))
        yield page
    assert not faults, faults


def follow(control):
    """Clicks a link or button, and waits for the whole of the next page. A click alone returns when it begins."""
    with control.page.expect_navigation():
        control.click()


def whole(page, selector):
    """An element, once its page has arrived in full. A page that awaits a job may reload itself before it has it."""
    page.locator(selector).wait_for()
    page.wait_for_load_state()
    return page.locator(selector)


def text_of(page, selector):
    return whole(page, selector).inner_text()


def shows_picture(page, selector):
    return whole(page, selector).evaluate("image => image.decode().then(() => image.naturalWidth > 0)")
