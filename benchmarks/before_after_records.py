"""`before-after` from event logs, through the records and the command, on seeded fleets whose true hazard is known.

    python -m benchmarks.before_after_records [--fleets N] [--places N] [WORD ...]

Each fleet is judged once, a year after the change. The truth is the hazard without the change, summed over the service
that had it. The exit status is 1 if the limits miss the truth more often than chance allows.
"""

import argparse
import io
import json
import os
import sys
import tempfile
import zlib
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from fleet.config import cli

CHANGE, YEAR, COST = pd.Timestamp("2024-01-01"), 365, 250.0
RATIOS, MOST_MISSES, CHANCE = (0.5, 1.0, 2.0), 0.05, 0.01


@dataclass(frozen=True)
class Design:
    """Each place has about a failure a year, by a Weibull hazard in time run. All start new, at once or `staggered`.

    From the change, machines run `usage` times as much, and every hazard is `shared` times as high. With `sites`, only
    the first of them is treated. The change acts on all that is in service, or only on each `new_part`.
    """

    title: str
    shape: float = 1.0
    replaced: bool = False
    staggered: bool = False
    usage: float | None = None
    shared: float = 1.0
    sites: int = 1
    new_part: bool = False
    years: int = 3
    options: str = ""


DESIGNS = [
    Design("Steady"),
    Design("Ageing under repair, all of one age", shape=2),
    Design("Ageing under repair, a growing fleet", shape=2, staggered=True),
    Design("Wear-out, replaced at failure", shape=3, replaced=True),
    Design("Usage halves", usage=0.5, options="--scale hours"),
    Design("Usage doubles, with wear-out", shape=2, replaced=True, usage=2, options="--scale hours"),
    Design("All sites fall by half, 1 of 2 treated", shared=0.5, sites=2, options="--treated site=S0"),
    Design("Change of part", shape=2, replaced=True, new_part=True, options="--new-part"),
    Design("Change of part, named by its make", shape=2, replaced=True, new_part=True, options="--treated make=new"),
]


def draw(
    design: Design, ratio: float, places: int, name: str, random: np.random.Generator
) -> tuple[pd.DataFrame, int, float]:
    """The event log; and the failures with the change, and those due without it. Days count from the change."""
    first, count = -YEAR * design.years, places * design.sites
    begins = random.integers(first, YEAR // 2, count) if design.staggered else np.full(count, first)
    treated, is_new = np.arange(count) < places, np.zeros(count, dtype=bool)
    age, meter, part, seen, due = np.zeros(count), np.zeros(count), np.zeros(count, dtype=int), 0, 0.0
    span = 1.0 if design.replaced else design.years + 0.5
    events: list[dict[str, Any]] = []

    def note(day: float, event: str, place: int, **cells: Any) -> None:
        events.append({"date": day, "event": event, "serial": f"{name}-{place}-{part[place]}", **cells})

    def install(day: float, place: int) -> None:
        where = {"asset": f"{name}-{place}", "position": "main", "site": f"S{place // places}"}
        note(day, "install", place, type=name, make="new" if is_new[place] else "old", **where)

    for day in range(first, YEAR + 1):
        for place in np.flatnonzero(begins == day).tolist():
            install(day, place)
        if design.usage and (day % 73 == 0):
            reading = {"date": day, "event": "reading", "meter": "hours"}
            events += [reading | {"asset": f"{name}-{n}", "reading": round(3650 * meter[n])} for n in range(count)]
        if day == YEAR:
            break
        run = (begins <= day) * ((design.usage or 1) if day >= 0 else 1) / YEAR
        hazard = ((age + run) ** design.shape - age**design.shape) * (design.shared if day >= 0 else 1)
        hazard /= 1 if design.replaced else design.shape * span ** (design.shape - 1)
        changed = is_new if design.new_part else treated & (day >= 0)
        failed = random.random(count) < hazard * np.where(changed, ratio, 1)
        seen, due, age, meter = seen + failed[changed].sum(), due + hazard[changed].sum(), age + run, meter + run
        for place in np.flatnonzero(failed).tolist():
            if design.replaced:
                note(day + 0.9, "remove", place, reason="failure")
                part[place], age[place], is_new[place] = part[place] + 1, 0.0, design.new_part and day >= 0
                install(day + 0.9, place)
            else:
                note(day + 0.5, "failure", place)
                note(day + 0.5, "repair", place, effect="minimal")
    log = pd.DataFrame(events)
    return log.assign(date=(CHANGE + pd.to_timedelta(log["date"], "D")).dt.round("min")), int(seen), float(due)


def command(*arguments: str) -> str:
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as errors:
        status = cli.main(arguments)
    if status:
        raise SystemExit(printed.getvalue() + errors.getvalue())
    return printed.getvalue()


def judge(design: Design, ratio: float, places: int, name: str, folder: Path) -> dict[str, Any]:
    log, seen, due = draw(design, ratio, places, name, np.random.default_rng(zlib.crc32(name.encode())))
    log.to_csv(path := folder / f"{name}.csv", index=False)
    command("import", str(path))
    dates = ["--change", str(CHANGE.date()), "--as-of", (CHANGE + pd.Timedelta(days=YEAR)).isoformat()]
    options = [*design.options.split(), "--failure-cost", str(COST), "--format", "json"]
    found = json.loads(command("analyse", "before-after", "--type", name, *dates, *options))["summary"]

    def holds(figure: str, truth: float) -> bool:
        return bool(found[f"{figure}_lower"] <= truth <= (found[f"{figure}_upper"] or np.inf))

    return {
        "Counted right": found["failures_after"] == seen,
        "Ratio": found["ratio"],
        "Expected over true": found["expected_after"] / due,
        "Limits hold the ratio": holds("ratio", ratio),
        "The failures saved": holds("failures_saved", due - seen),
        "The money saved": holds("money_saved", COST * (due - seen)),
        **{outcome.capitalize(): found["outcome"] == outcome for outcome in ("better", "worse")},
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fleets", type=int, default=3, help="fleets a design and ratio")
    parser.add_argument("--places", type=int, default=100, help="treated places a fleet")
    parser.add_argument("words", nargs="*", help="only the designs whose title holds one of these")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["FLEETLIFE_HOME"], os.environ["DATABASE_URL"] = folder, f"sqlite:///{Path(folder, 'records.db')}"
        found = pd.DataFrame(
            {"Design": design.title, "True ratio": ratio}
            | judge(design, ratio, given.places, f"type{number}x{ratio * 10:.0f}x{fleet}", Path(folder))
            for number, design in enumerate(DESIGNS)
            if not given.words or any(word in design.title for word in given.words)
            for ratio in RATIOS
            for fleet in range(given.fleets)
        )
    print(found.groupby(["Design", "True ratio"], sort=False).mean().round(2).to_string())
    print(found.drop(columns="Design").groupby("True ratio").mean().round(3).to_string())
    misses = (~found.filter(regex="Limits|saved")).sum().max()
    return int(not found["Counted right"].all() or binom.sf(misses - 1, len(found), MOST_MISSES) < CHANCE)


if __name__ == "__main__":
    sys.exit(main())
