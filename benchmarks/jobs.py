"""Time three commands as a user runs them, beside an earlier commit, and print each ratio by its target.

    python -m benchmarks.jobs [start] [report] [assess] [--beside COMMIT] [--repeats N] [--costs none|half|all]

Times are the CPU seconds of the whole process on SQLite, and the median of the repeats. The two versions take turns.
It needs git, and Linux or macOS.
"""

import argparse
import csv
import os
import random
import resource
import shutil
import subprocess
import sys
from datetime import datetime, timedelta
from operator import itemgetter
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.event_log import write_log

_TODAY = Path(__file__).parents[1]
_MAIN = "import sys; from fleet.config.cli import main; sys.exit(main())"
_START, _DAYS, _AS_OF = datetime.fromisoformat("2014-01-01"), 3650, "2024-01-01"
_SHELL = ("manage", "shell", "-v", "0", "-c")
_OPEN = (*_SHELL, "pass")
# Which of the report's types have costs, and so get a replacement age and a renewal plan.
_COSTED = {"none": ":0", "half": "1::2", "all": ":"}
_GIVE_COSTS = """
from fleet.records.models import ComponentType
chosen = list(ComponentType.objects.order_by("pk").values_list("pk", flat=True))[{}]
ComponentType.objects.filter(pk__in=chosen).update(planned_cost=600, failure_cost=5500)
"""
# Each job's command, and how many times faster it is to be.
_JOBS = {
    "start": (_OPEN, 8 / 3),
    "report": (("report", "--as-of", _AS_OF), 5),
    "assess": (("analyse", "assess", "--type", "pump", "--as-of", _AS_OF), 3),
}


def write_small_types(path: Path, types: int) -> None:
    """Each type has 25 positions, whose parts are replaced on failure or at a planned age, over ten years."""
    rng = random.Random(1)
    with path.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["date", "event", "site", "asset", "position", "type", "serial", "reason", "mode", "cost"])
        for kind in range(types):
            shape, scale = (1, 1.8, 3)[kind % 3], rng.uniform(600, 2500)
            for asset in range(25):
                day, event, end = rng.uniform(0, 300), "install", ["", "", ""]
                while day < _DAYS:
                    place = [f"Plant {asset % 3}", f"U{asset}", f"P{kind}", f"Type {kind}"]
                    date = (_START + timedelta(days=day)).date()
                    writer.writerow([date, event, *place, f"S{kind}-{asset}-{day:.0f}", *end])
                    life, event = 1 + rng.weibullvariate(scale, shape), "replace"
                    failure = ["failure", rng.choice(("leak", "bearing")), str(rng.randrange(2000, 9000))]
                    end = failure if life < 1.3 * scale else ["preventive", "", str(rng.randrange(300, 900))]
                    day += min(life, 1.3 * scale)


def write_one_type(path: Path, events: int) -> None:
    """All are events of pumps, which are over a third of the usual log."""
    write_log(path, 3 * events)
    with path.open(newline="") as stream:
        reader = csv.DictReader(stream)
        by_asset = sorted((row for row in reader if row["type"] == "pump"), key=itemgetter("asset"))
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, by_asset[0])
        writer.writeheader()
        writer.writerows(sorted(by_asset[:events], key=itemgetter("date")))


def seconds(version: Path, home: Path, *arguments: str) -> float:
    """Of one command, with the code in the folder `version`."""
    own = {"PYTHONPATH": str(version), "FLEETLIFE_HOME": str(home), "DATABASE_URL": "", "OPENBLAS_NUM_THREADS": "1"}
    home.mkdir(exist_ok=True)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-P", "-c", _MAIN, *arguments]
    done = subprocess.run(command, env=os.environ | own, cwd=home, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def fill(job: str, earlier: Path, home: Path, options: argparse.Namespace) -> None:
    """By the earlier version, so that both can open the records."""
    log = home.with_suffix(".csv")
    if job == "report":
        write_small_types(log, options.types)
    else:
        write_one_type(log, options.events)
    seconds(earlier, home, "import", str(log))
    if job == "report":
        seconds(earlier, home, *_SHELL, _GIVE_COSTS.format(_COSTED[options.costs]))


def measure(job: str, earlier: Path, folder: Path, options: argparse.Namespace) -> None:
    command, target = _JOBS[job]
    homes = {earlier: folder / f"{job}-earlier", _TODAY: folder / f"{job}-today"}
    # Every turn starts from a copy of these, so that none finds the results of another.
    if job == "start":
        for home in homes.values():
            home.mkdir()
    else:
        fill(job, earlier, homes[earlier], options)
        seconds(_TODAY, shutil.copytree(homes[earlier], homes[_TODAY]), *_OPEN)
    turns: dict[Path, list[float]] = {version: [] for version in homes}
    for version, home in list(homes.items()) * options.repeats:
        turns[version].append(seconds(version, shutil.copytree(home, folder / "turn"), *command))
        shutil.rmtree(folder / "turn")
    before, now = map(median, turns.values())
    verdict = f"{before / now:5.1f}x (target {target:.2g}x){' MISSED' * (before / now < target)}"
    print(f"{job:<8}{before:7.1f} s at {options.beside}{now:7.1f} s now  {verdict}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", help="default: all")
    parser.add_argument("--beside", default="eb78aa7", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--types", type=int, default=20, help="in the report")
    parser.add_argument("--costs", choices=_COSTED, default="half", help="the types in the report that have them")
    parser.add_argument("--events", type=int, default=200_000, help="behind the assessment")
    given = parser.parse_args()
    if unknown := set(given.jobs) - set(_JOBS):
        parser.error(f"there is no job {unknown.pop()}")
    with TemporaryDirectory() as name:
        checkout = Path(name, "earlier")
        subprocess.run(["git", "archive", "-o", f"{checkout}.tar", given.beside], cwd=_TODAY, check=True)
        shutil.unpack_archive(f"{checkout}.tar", checkout)
        packages = [version / package for version in (checkout, _TODAY) for package in ("fleet", "analytics")]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)
        for each in given.jobs or _JOBS:
            measure(each, checkout, Path(name), given)
