"""Databases of a benchmark's own, processes that work in them, and the time that they take."""

import multiprocessing
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from fleet.config.startup import start_django


class Seconds(NamedTuple):
    """`processor` includes the database server's, if that runs on this machine under Linux."""

    clock: float
    processor: float

    def __sub__(self, earlier: "Seconds") -> "Seconds":
        return Seconds(self.clock - earlier.clock, self.processor - earlier.processor)


class Place(NamedTuple):
    home: str
    url: str
    name: str


def stopwatch() -> Callable[[], Seconds]:
    from django.db import connection

    connection.ensure_connection()
    server = Path(f"/proc/{connection.connection.info.backend_pid}") if connection.vendor == "postgresql" else None
    if not (server and server.exists() and (server / "comm").read_text().startswith("postgres")):
        return lambda: Seconds(time.perf_counter(), time.process_time())
    nanoseconds = server / "schedstat"
    return lambda: Seconds(time.perf_counter(), time.process_time() + int(nanoseconds.read_text().split()[0]) / 1e9)


@contextmanager
def database(name: str, template: Place | None = None) -> Iterator[Place]:
    """A new database, or a copy of the `template`."""
    with tempfile.TemporaryDirectory() as home:
        if not (url := os.environ.get("DATABASE_URL", "")).startswith("postgres"):
            if template:
                shutil.copytree(template.home, home, dirs_exist_ok=True)
            yield Place(home, "", str(Path(home, "fleet.db")))
            return
        import psycopg

        name, parts = f"fleetlife_{name}_{os.getpid()}", urlsplit(url)
        with psycopg.connect(url, autocommit=True) as server:
            server.execute(f"CREATE DATABASE {name}" + (f" TEMPLATE {template.name}" if template else ""))
            try:
                yield Place(home, f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}", name)
            finally:
                server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _enter(place: Place) -> None:
    os.environ.update(FLEETLIFE_HOME=place.home, DATABASE_URL=place.url)
    # The time of PostgreSQL's parallel workers would go uncounted.
    os.environ["PGOPTIONS"] = "-c max_parallel_workers_per_gather=0"
    start_django(migrate=False)


@contextmanager
def process_in(place: Place) -> Iterator[Callable[..., Any]]:
    """Gives a function that has the process do a job."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _enter, (place,)) as process:
        yield lambda job, *given: process.submit(job, *given).result()


def apart(place: Place, job: Callable[..., Any], *given: Any) -> Any:
    """In a process of its own, whose peak of memory is then the job's."""
    with process_in(place) as do:
        return do(job, *given)
