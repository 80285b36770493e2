"""Measure the import of a made-up event log against its targets.

    python -m benchmarks.importing --events 1000000
    python -m benchmarks.importing --attributes
    python -m benchmarks.importing --later
    python -m benchmarks.importing --again

Set DATABASE_URL to a PostgreSQL server's database to measure that instead of SQLite. The work is done in databases of
the benchmark's own, which the user must be allowed to create.

The baseline builds a model instance for each record that the import stored, from values held in memory, and gives
them to bulk_create in batches of 2,000, in one transaction. It reads no file, checks nothing, writes no change
history, and runs with the triggers dropped. Each measurement has a process of its own.
"""

import argparse
import gc
import resource
import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.event_log import write_installations, write_log
from benchmarks.places import Place, Seconds, apart, database, stopwatch
from fleet.config.startup import start_django

_BATCH, _SMALL, _ENTRIES = 2000, 1000, 31
_PARTS, _FEW, _MANY, _TURNS = 2000, 25, 200, 3


class Measured(NamedTuple):
    total: Seconds
    gigabytes: float
    entries: dict[str, float]


def _import(path: Path) -> Seconds:
    from fleet.importing.importer import import_files

    now = stopwatch()
    start = now()
    if not (report := import_files([path])).written:
        raise SystemExit(str(report.rejections[0]))
    return now() - start


def _measure(path: Path) -> Measured:
    return Measured(*_with_peak(path), dict(_entries(stopwatch())))


def _with_peak(path: Path) -> tuple[Seconds, float]:
    total = _import(path)
    return total, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def _entries(now: Callable[[], Seconds]) -> Iterator[tuple[str, float]]:
    """The median processor time of recording one event, as the API and the logbook do. Each is rolled back."""
    from django.contrib.auth.models import User
    from django.db import transaction

    from fleet.recording.adding import record
    from fleet.recording.entries import Entry

    user, when = User.objects.create_user("benchmark"), datetime(2025, 1, 1, tzinfo=UTC)
    entries = {
        "reading": Entry("reading", when, "U1", meter="hours", reading=45_000),
        "failure": Entry("failure", when, "U1", "left", mode="leak"),
        "replacement, no serial": Entry("replace", when, "U1", "inlet", reason="preventive"),
        "replacement, new serial": Entry("replace", when, "U1", "left", serial="N-987654321", reason="preventive"),
    }
    for name, entry in entries.items():
        seconds = []
        for _ in range(_ENTRIES):
            with transaction.atomic():
                start = now()
                record([entry], user=user, key="key")
                seconds.append((now() - start).processor)
                transaction.set_rollback(True)
        yield name, statistics.median(seconds)


def _stored_rows() -> Iterator[tuple[Any, list[tuple[Any, ...]]]]:
    from fleet.records import models
    from fleet.records.models import RECORD_MODELS

    stored: list[Any] = [models.Import, models.Source, *RECORD_MODELS]
    for model in stored:
        yield model, list(model._default_manager.order_by("pk").values_list())


def _baseline(empty: Place) -> Seconds:
    """Copy the records into the `empty` database."""
    from django.db import connection, transaction

    from fleet.records import triggers

    tables = list(_stored_rows())
    connection.close()
    connection.settings_dict["NAME"] = empty.name
    triggers.drop("default")
    # The values in memory are no part of the baseline's work, so the garbage collector must not spend time on them.
    gc.freeze()
    now = stopwatch()
    start = now()
    with transaction.atomic():
        for model, rows in tables:
            for first in range(0, len(rows), _BATCH):
                model._default_manager.bulk_create(model(*row) for row in rows[first : first + _BATCH])
    return now() - start


@contextmanager
def _imported(events: int, empty: Place) -> Iterator[tuple[Place, Measured]]:
    with database("import", empty) as place:
        apart(place, write_log, path := Path(place.home, "events.csv"), events)
        measured = apart(place, _measure, path)
        print(f"Import of {events:,} events: {_spelled(measured.total)}, {measured.gigabytes:.2f} GB", flush=True)
        yield place, measured


def _spelled(seconds: Seconds) -> str:
    return f"{seconds.processor:.1f} s of processor time ({seconds.clock:.1f} s by the clock)"


def _ratio(name: str, value: float, target: float) -> None:
    print(f"{name:<58}{value:7.2f}   target {target:<4g} {'met' if value <= target else 'MISSED'}")


def main(events: int) -> None:
    with database("empty") as empty:
        apart(empty, start_django)
        with _imported(_SMALL, empty) as (_, small):
            pass
        with _imported(events // 10, empty) as (_, tenth):
            pass
        with _imported(events, empty) as (place, full):
            baseline = apart(place, _baseline, empty)
    print(f"Baseline: {_spelled(baseline)}\n")
    for index, kind in enumerate(Seconds._fields):
        _ratio(f"Import over baseline, {kind} time", full.total[index] / baseline[index], 0.5)
        _ratio(f"Ten times the data, {kind} time", full.total[index] / tenth.total[index], 13)
    _ratio("Peak resident size, GB", full.gigabytes, 1)
    _ratio("Ten times the data, peak resident size", full.gigabytes / tenth.gigabytes, 11)
    print(f"\nOne entry, in ms of processor time, among {_SMALL:,} and {events:,} events")
    for name, seconds in full.entries.items():
        before = small.entries[name]
        print(f"{name:<44}{1000 * before:7.1f}{1000 * seconds:7.1f}{seconds / before:7.2f}x")


def with_attributes() -> None:
    seconds: dict[int, list[float]] = {_FEW: [], _MANY: []}
    with database("empty") as empty:
        apart(empty, start_django)
        for attributes in [*seconds] * _TURNS:
            with database("import", empty) as place:
                write_installations(path := Path(place.home, "installations.csv"), _PARTS, attributes)
                seconds[attributes].append(apart(place, _import, path).processor)
    few, many = map(statistics.median, seconds.values())
    print(f"{_PARTS:,} parts with {_FEW} attributes: {few:.2f} s of processor time; with {_MANY}: {many:.2f} s")
    _ratio(f"{_MANY // _FEW} times the attributes, processor time", many / few, _MANY / _FEW)


def later_files(events: int) -> None:
    """The log's last month is sent alone, and with the two before it, to copies of a database that has the rest."""
    month = events // 120
    with database("empty") as empty:
        apart(empty, start_django)
        with database("earlier", empty) as earlier:
            files = apart(earlier, _cut_log, Path(empty.home), events, month)
            apart(earlier, _import, files.pop("earlier"))
            for name, path in files.items():
                turns = []
                for _ in range(_TURNS):
                    with database("later", earlier) as place:
                        turns.append(apart(place, _with_peak, path))
                seconds, gigabytes = sorted(turns, key=lambda each: each[0].processor)[_TURNS // 2]
                print(f"{name}, {month:,} of {events:,} events being new: {_spelled(seconds)}, {gigabytes:.2f} GB")


def sent_again(events: int) -> None:
    with database("empty") as empty:
        apart(empty, start_django)
        with _imported(events, empty) as (place, _):
            seconds, gigabytes = apart(place, _with_peak, Path(place.home, "events.csv"))
    print(f"The same file again: {_spelled(seconds)}, {gigabytes:.2f} GB")


def _cut_log(folder: Path, events: int, month: int) -> dict[str, Path]:
    write_log(whole := folder / "whole.csv", events)
    heading, *lines = whole.read_text().splitlines(keepends=True)
    parts = {"earlier": lines[:-month], "One month": lines[-month:], "Three months": lines[-3 * month :]}
    for name, own in parts.items():
        (folder / f"{name}.csv").write_text("".join([heading, *own]))
    return {name: folder / f"{name}.csv" for name in parts}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--attributes", action="store_true", help="time lists of parts with few and many attributes")
    parser.add_argument("--later", action="store_true", help="time the next month's export beside the earlier events")
    parser.add_argument("--again", action="store_true", help="time the same log when it is sent a second time")
    options = parser.parse_args()
    if options.attributes:
        with_attributes()
    elif options.again:
        sent_again(options.events)
    else:
        (later_files if options.later else main)(options.events)
