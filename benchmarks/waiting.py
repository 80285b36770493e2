"""Measure how long a technician waits behind an import, and behind its undoing.

    python -m benchmarks.waiting [--events 200000] [--beside EVENTS] [--before FOLDER]

One process imports a made-up event log and undoes it. Another logs a failure of some other part ten times a second.
`--beside` puts that many events on record first. `--before` names a checkout of another commit, which is measured by
turns with this one. Waits are by the clock, and so need a quiet machine. The processor time under the lock does not;
on SQLite it includes the checkpoint that follows the commit, for which nobody waits.

Set DATABASE_URL to a PostgreSQL server's database to measure that instead of SQLite.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

from benchmarks.event_log import write_log
from benchmarks.places import apart, database, process_in, stopwatch
from fleet.config.startup import start_django

_PARTS, _PAUSE = 50, 0.1
_IMPORT, _UNDO = "Import", "Undo"
_COST, _HELD, _WAIT = "processor time", "processor time under the lock", "longest wait"

Figures = dict[str, float]


def _prepare(folder: Path, events: int, beside: int) -> None:
    from django.contrib.auth.models import User

    start_django()
    User.objects.create_user("technician")
    fans = "".join(f"F{number},fan,Roof {number},2020-01-01,\n" for number in range(_PARTS))
    (path := folder / "events.csv").write_text(f"serial,type,asset,installed,removed\n{fans}")
    _import(path)
    if beside:
        write_log(path, beside)
        path.write_text(path.read_text().replace(",U", ",V").replace(",SN", ",TN").replace(",WO", ",XO"))
        _import(path)
    write_log(path, events)


def _import(path: Path) -> None:
    from fleet.importing.importer import import_files

    if not (report := import_files([path])).written:
        raise RuntimeError(str(report.rejections[0]))


def _undo() -> None:
    from fleet.recording.undoing import undo
    from fleet.records.models import Import

    undo(Import.objects.latest("pk").pk)


def _timed(job: Callable[..., None], *given: Any) -> Figures:
    from django.db import connection, transaction

    from fleet.records.models import Revision

    now, holds = stopwatch(), []

    def watch_the_lock(execute: Callable[..., Any], statement: str, *rest: Any) -> Any:
        result = execute(statement, *rest)
        if statement.startswith(f"INSERT INTO {Revision._meta.db_table}"):
            taken = now()
            transaction.on_commit(lambda: holds.append((now() - taken).processor))
        return result

    start = now()
    with connection.execute_wrapper(watch_the_lock):
        job(*given)
    return {_COST: (now() - start).processor, _HELD: max(holds)}


def _log_failures(until: Path) -> float:
    """The longest that one took."""
    from django.contrib.auth.models import User

    from fleet.recording.adding import record
    from fleet.recording.entries import Entry
    from fleet.records.models import Failure

    user, logged = User.objects.get(username="technician"), Failure.objects.filter(source=None)
    longest = 0.0
    for number in count(logged.count()):
        when, start = datetime(2021, 1, 1, tzinfo=UTC) + timedelta(hours=number), time.perf_counter()
        record([Entry("failure", when, serial=f"F{number % _PARTS}")], user=user, key=str(number), confirmed=True)
        longest = max(longest, time.perf_counter() - start)
        if until.exists():
            break
        time.sleep(_PAUSE)
    if logged.count() != number + 1:
        raise RuntimeError(f"Of {number + 1} failures, {logged.count()} are on record.")
    return longest


def _measure(events: int, beside: int) -> Figures:
    figures: Figures = {}
    with database("waiting") as place, process_in(place) as technician, process_in(place) as worker:
        apart(place, _prepare, folder := Path(place.home), events, beside)
        # Both are started, and the technician's code is loaded.
        technician(_log_failures, folder), worker(time.sleep, 0)
        for name, job in {_IMPORT: (_import, folder / "events.csv"), _UNDO: (_undo,)}.items():
            with ThreadPoolExecutor(1) as thread:
                longest = thread.submit(technician, _log_failures, done := folder / name)
                try:
                    timed = worker(_timed, *job)
                finally:
                    done.touch()
            figures |= {f"{name}, {kind}": each for kind, each in (timed | {_WAIT: longest.result()}).items()}
    return figures


def _measured_in(checkout: Path, events: int, beside: int) -> Figures:
    """This file, run with that checkout's code."""
    command = [sys.executable, "-P", __file__, "--once", f"--events={events}", f"--beside={beside}"]
    answer = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout.resolve())})
    figures: Figures = json.loads(answer)
    return figures


def _judged(ratio: float, target: float) -> str:
    return f"{ratio:7.2f}x   target {target:g} {'met' if ratio <= target else 'MISSED'}"


def main(events: int, beside: int, earlier: Path | None, repeats: int) -> None:
    checkouts = [Path(__file__).parents[1], *filter(None, [earlier])]
    turns = [[_measured_in(checkout, events, beside) for checkout in checkouts] for _ in range(repeats)]
    now, *before = (
        {name: statistics.median(run[name] for run in runs) for name in runs[0]} for runs in zip(*turns, strict=True)
    )
    print(f"Seconds for {events:,} events beside {beside:,}, the median of {repeats}: now{', before' * len(before)}")
    for name, seconds in now.items():
        others = "".join(f"{each[name]:8.2f}" for each in before)
        ratio = _judged(seconds / before[0][name], 0.2) if before and not name.endswith(_COST) else ""
        print(f"{name:<48}{seconds:8.2f}{others}{ratio}")
    for kind in (_COST, _HELD, _WAIT):
        print(f"{f'Undo over import, {kind}':<48}{_judged(now[f'{_UNDO}, {kind}'] / now[f'{_IMPORT}, {kind}'], 1)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--events", type=int, default=200_000)
    parser.add_argument("--beside", type=int, default=0)
    parser.add_argument("--before", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--once", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.before and not (options.before / "fleet").is_dir():
        parser.error(f"{options.before} is no checkout of fleetlife")
    if options.once:
        print(json.dumps(_measure(options.events, options.beside)))
    else:
        main(options.events, options.beside, options.before, options.repeats)
