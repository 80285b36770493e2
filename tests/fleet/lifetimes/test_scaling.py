"""SQLite only: PostgreSQL is forbidden the nested loops that would make these queries quadratic."""

import pytest
from django.db import connection

from fleet.lifetimes import tables
from fleet.lifetimes.counts import failures_by_mode


def instructions(job):
    """The work that SQLite does, in hundreds of steps of its virtual machine. Unlike time, it is repeatable."""
    steps = []
    connection.connection.set_progress_handler(lambda: steps.append(1), 100)
    try:
        job()
    finally:
        connection.connection.set_progress_handler(None, 0)
    return len(steps)


def grow(log, numbers):
    for number in numbers:
        asset, serial = f"T{number}", f"P{number}"
        log.read(0, 0, asset).read(50, 500, asset).add(1, "records_start", asset=asset)
        log.install(0, serial, asset, age_hours=5, age_days=1, maker="Acme").remove(5, serial, "transfer")
        log.install(6, serial, asset, "right").fail(10, serial, last_good=8, mode="leak").repair(20, serial, "renewal")
        log.remove(30, serial, "failure").install("unknown", f"U{number}", asset, "top", maker="Acme").fail(
            9, f"U{number}"
        )
    log.load()


@pytest.mark.sqlite_only(reason="counts the steps of SQLite")
def test_no_query_is_quadratic_on_sqlite(log):
    def work():
        selections = [log.selection(60), log.selection(60, scale="hours", mode="leak", where=["maker=Acme"])]
        jobs = [lambda each=each: tables.lifetimes(each, split=True) for each in selections]
        jobs += [lambda e=each, u=unit: tables.sequences(e, u) for each in selections for unit in ("life", "position")]
        return [instructions(job) for job in (*jobs, lambda: failures_by_mode(selections[0]))]

    grow(log, range(50))
    small = work()
    grow(log, range(50, 200))
    assert max(large / few for large, few in zip(work(), small, strict=True)) < 4.2
