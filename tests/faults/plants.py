"""A running installation whose processes a test can kill: the embedded one, or that of docker-compose.yml."""

import json
import os
import secrets
import signal
import socket
import sqlite3
import subprocess
import sys
import urllib.error
import urllib.request
import uuid
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

import psutil
import yaml

from tests.fleet.log import EXAMPLE
from tests.system import COMMAND, eventually

ROOT = Path(__file__).parents[2]
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def composed(**settings):
    """The services of docker-compose.yml, as Compose itself reads them."""
    with NamedTemporaryFile() as empty:
        command = ["docker-compose", "--file", ROOT / "docker-compose.yml", "--env-file", empty.name, "config"]
        done = subprocess.run(command, env={"PATH": os.environ["PATH"], **settings}, capture_output=True, text=True)
    if done.returncode:
        raise ValueError(done.stderr)
    return yaml.safe_load(done.stdout)["services"]


class Plant:
    def __init__(self, system):
        self.system, self.sql, self.port, self.processes = system, system.sql, free_port(), {}
        self.headers = {}

    def open(self):
        self.prepare()
        self.system.run("import", EXAMPLE / "events.csv")
        self.headers["Authorization"] = "Bearer " + self.shell(
            "from fleet.api import tokens; print(tokens.issue(Token(user=User.objects.create_superuser('admin'))))"
        )
        self.start()

    def shell(self, code):
        return self.system.run("manage", "shell", "-v", "0", "-c", code).strip()

    def spawn(self, name, command, env):
        with (self.system.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                command, env=env, cwd=self.system.folder, stdout=log, stderr=log, start_new_session=True
            )

    def kill(self, name):
        process = self.processes.pop(name)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def close(self):
        for name in list(self.processes):
            self.kill(name)
        print(self.logs(), file=sys.stderr)

    def logs(self):
        return "".join(f"== {path.name}\n{path.read_text()}" for path in sorted(self.system.folder.glob("*.log")))

    def ask(self, path, body=None, key=None):
        """The status and the answer; (None, None) if the connection failed."""
        headers = self.headers | {"Content-Type": "application/json", "Idempotency-Key": key or uuid.uuid4().hex}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}{path}", data, headers)
        try:
            with _OPENER.open(request, timeout=300) as answer:
                return answer.status, json.load(answer)
        except urllib.error.HTTPError as refusal:
            return refusal.code, json.load(refusal)
        except OSError:
            return None, None

    def health(self):
        return self.ask("/healthz")[1] or {}

    def await_health(self):
        eventually(lambda: self.health().get("status") == "ok")

    def hurry_the_scheduler(self):
        """Its rounds come every three seconds, not every minute."""
        eventually(lambda: self.sql("SELECT id FROM django_celery_beat_periodictask WHERE name = 'publish'"))
        for seconds, every in ((30, 3), (60, 4)):
            self.sql(f"UPDATE django_celery_beat_intervalschedule SET every = {every} WHERE every = {seconds}")
        self.sql("UPDATE django_celery_beat_periodictasks SET last_update = '2100-01-01 00:00:00'")

    def slow_storing(self):
        """Within this, an import stores for long enough to be killed."""
        return nullcontext()

    def let_minutes_pass(self):
        """For the unfinished jobs: they have been silent long enough to be sent again, or given up."""
        for table in ("analyses_run", "importing_importjob", "reports_report"):
            self.sql(f"UPDATE {table} SET heartbeat = '2000-01-01 00:00:00' WHERE status IN ('queued', 'running')")


class Embedded(Plant):
    """`fleetlife serve`, which restarts a worker that dies."""

    def prepare(self):
        pass

    def start(self):
        self.start_web()
        self.await_health()
        self.hurry_the_scheduler()

    def start_web(self):
        for stale in Path(self.system.env["FLEETLIFE_HOME"]).glob("running/*"):
            stale.unlink()
        self.spawn("web", [COMMAND, "serve", "--port", str(self.port)], self.system.env)

    @contextmanager
    def slow_storing(self):
        """It stalls once all of its records are in their tables, just short of the commit."""
        endless = "SELECT count(*) FROM records_installation a, records_installation b, records_installation c"
        self.sql(f"CREATE TRIGGER stall AFTER INSERT ON records_change BEGIN {endless}; END")
        try:
            yield
        finally:
            self.sql("DROP TRIGGER stall")

    def is_storing_installations(self):
        """Whether one writer has now had the database for a while."""
        with closing(sqlite3.connect(self.system.folder / "home/fleet.db", timeout=0.3)) as database:
            try:
                database.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                return True
        return False

    def triggers(self):
        return self.sql("SELECT name FROM sqlite_master WHERE type = 'trigger' ORDER BY name")

    def workers(self):
        """Each one's process id, with the file by which it says that it is running."""
        return {int(path.suffix[1:]): path for path in Path(self.system.env["FLEETLIFE_HOME"]).glob("running/worker.*")}

    def kill_workers(self):
        for pid, path in self.workers().items():
            os.kill(pid, signal.SIGKILL)
            path.unlink()


class Composed(Plant):
    """Each service's own command and settings, with a data folder of its own as if on another machine.

    PostgreSQL is the test server, Redis is started here, and requests come as from a proxy that speaks HTTPS.
    """

    def prepare(self):
        names = ("FLEETLIFE_SECRET_KEY", "POSTGRES_PASSWORD", "REDIS_PASSWORD")
        self.services, self.redis_port = composed(**{name: secrets.token_hex(32) for name in names}), free_port()
        settings = self.services["web"]["environment"]
        broker = settings["CELERY_BROKER_URL"].replace("@redis/", f"@127.0.0.1:{self.redis_port}/")
        self.system.env |= settings | {"DATABASE_URL": self.system.env["DATABASE_URL"], "CELERY_BROKER_URL": broker}
        self.system.env["PATH"] = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
        self.headers["X-Forwarded-Proto"] = "https"
        self.start_redis()
        self.start_service("migrate")
        assert self.processes.pop("migrate").wait() == 0, self.logs()

    def start(self):
        for name in ("web", "worker", "scheduler"):
            self.start_service(name)
        self.await_health()
        self.hurry_the_scheduler()

    def local(self, command):
        return [part.replace("0.0.0.0", "127.0.0.1").replace(":8000", f":{self.port}") for part in command]

    def start_service(self, name):
        home = {"FLEETLIFE_HOME": str(self.system.folder / name)}
        self.spawn(name, self.local(self.services[name]["command"]), self.system.env | home)

    def start_web(self):
        self.start_service("web")

    def start_redis(self):
        own = ["--port", str(self.redis_port), "--bind", "127.0.0.1"]
        self.spawn("redis", [*self.services["redis"]["command"], *own], os.environ)
        eventually(lambda: self.redis("ping") == "PONG")

    def redis(self, command):
        arguments, env = ["redis-cli", "-p", str(self.redis_port), command], self.services["redis"]["environment"]
        return subprocess.run(arguments, env=os.environ | env, capture_output=True, text=True).stdout.strip()

    def workers(self):
        worker = psutil.Process(self.processes["worker"].pid)
        return [each.pid for each in (worker, *worker.children(recursive=True))]

    def kill_workers(self):
        self.kill("worker")
        self.start_service("worker")

    def is_storing_installations(self):
        locks = (
            "SELECT pid FROM pg_locks WHERE relation = 'records_installation'::regclass AND mode = 'RowExclusiveLock'"
        )
        return self.sql(f"{locks} AND database = (SELECT oid FROM pg_database WHERE datname = current_database())")

    def triggers(self):
        return self.sql("SELECT tgname FROM pg_trigger WHERE NOT tgisinternal ORDER BY tgname")

    def passes_check(self, name):
        command = self.local(self.services[name]["healthcheck"]["test"][1:])
        return subprocess.run(command, env=self.system.env | {"no_proxy": "*"}).returncode == 0
