"""Time the derivation or the pages on a made-up fleet, and print each ratio by its target.

    python -m benchmarks.records derivation [--size LIFETIMES]
    python -m benchmarks.records pages [--size EVENTS] [--only WORD]

Set DATABASE_URL to a PostgreSQL server's database to measure that instead of SQLite. The work is done in databases of
the benchmark's own. Times are CPU seconds, the database server's included, and the two sides of a ratio are measured by
turns, so that other work on the machine matters less. It needs Linux.
"""

import argparse
import resource
from functools import cache
from typing import Any

from benchmarks.places import apart, database, process_in, stopwatch
from fleet.config.startup import start_django

_TARGETS = {"days": 3, "hours": 6, "time": 13, "memory": 11, "page": 3}
_EVENTS_A_LIFE = 2.7
_SCALES = (None, "days", "hours")
_VISITS = 5


def _add_fleet(lives: int) -> int:
    from benchmarks import made_up_fleet

    made_up_fleet.add_fleet(lives)
    return made_up_fleet.events()


def _read_table(scale: str | None) -> tuple[float, float, int]:
    """Seconds, megabytes and rows of the lifetimes on a scale, or else of the installations table."""
    from benchmarks.made_up_fleet import TYPE
    from fleet.lifetimes import sql, tables
    from fleet.lifetimes.selection import find_type, select
    from fleet.records.models import Installation

    now = stopwatch()
    start, memory = now(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if scale:
        rows = tables.lifetimes(select(find_type(TYPE), scale=scale)).rows
    else:
        rows = sql.fetch(sql.table_of(Installation).select())
    return (now() - start).processor, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - memory) / 1024, len(rows)


def _judged(ratio: float, target: str) -> str:
    return f"{ratio:5.1f}x (target {_TARGETS[target]}x){' MISSED' * (ratio > _TARGETS[target])}"


def derivation(lifetimes: int, repeats: int) -> None:
    with database("tenth") as tenth:
        apart(tenth, start_django)
        with database("full", tenth) as full:
            apart(tenth, _add_fleet, lifetimes // 10)
            apart(full, _add_fleet, lifetimes)
            cases = [(place, scale) for scale in _SCALES for place in (tenth, full)]
            rounds = [{case: apart(case[0], _read_table, case[1]) for case in cases} for _ in range(repeats)]
    best = {case: min(each[case] for each in rounds) for case in cases}
    for (place, scale), (seconds, megabytes, rows) in best.items():
        name = f"Lifetimes in {scale}" if scale else "Installations"
        ratio = _judged(seconds / best[place, None][0], scale) if scale else ""
        print(f"{name:<20}{rows:>10,} rows{seconds:7.2f} s{megabytes:6.0f} MB  {ratio}")
    for scale in _SCALES[1:]:
        longer, larger, _ = (many / few for few, many in zip(best[tenth, scale], best[full, scale], strict=True))
        print(f"Ten times the data, {scale:<6} time {_judged(longer, 'time')}, memory {_judged(larger, 'memory')}")


def _load_demo() -> None:
    from fleet.demo import loading

    start_django()
    loading.load(lambda message: None)


@cache
def _visitor() -> Any:
    from benchmarks.pages import visitor

    return visitor()


def _addresses(large: bool) -> dict[str, str]:
    from benchmarks import made_up_fleet
    from benchmarks.pages import addresses
    from fleet.demo import simulation

    return addresses(_visitor(), made_up_fleet.TYPE if large else simulation.PUMP)


def _visit(address: str) -> tuple[float, int]:
    """Seconds, and the number of queries."""
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    now = stopwatch()
    with CaptureQueriesContext(connection) as queries:
        start = now()
        status = _visitor().get(address).status_code
        seconds = (now() - start).processor
    if status not in (200, 302):
        raise RuntimeError(f"{address} answered {status}.")
    return seconds, len(queries)


def pages(events: int, word: str) -> None:
    with database("demo") as demo:
        apart(demo, _load_demo)
        with database("full", demo) as full, process_in(demo) as on_demo, process_in(full) as on_full:
            events = apart(full, _add_fleet, round(events / _EVENTS_A_LIFE))
            print(f"Milliseconds and queries on the demo, then at {events:,} events")
            in_full = on_full(_addresses, True)
            for name, address in on_demo(_addresses, False).items():
                if word not in name:
                    continue
                turns = [(on_demo(_visit, address), on_full(_visit, in_full[name])) for _ in range(1 + _VISITS)]
                (usual, few), (seconds, many) = map(min, zip(*turns[1:], strict=True))
                figures = f"{usual * 1000:7.1f}{seconds * 1000:8.1f}{few:4}{many:4}"
                print(f"{name:<36}{figures}  {_judged(seconds / usual, 'page')}{' MORE QUERIES' * (many > few)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("subject", choices=("derivation", "pages"))
    parser.add_argument("--size", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="of each derivation; the quickest counts")
    parser.add_argument("--only", default="", metavar="WORD", help="the pages with this in their names")
    options = parser.parse_args()
    if options.subject == "derivation":
        derivation(options.size, options.repeats)
    else:
        pages(options.size, options.only)
