"""A made-up event log, such as a maintenance system exports: about 100 events for each asset, over ten years."""

import csv
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain, count, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

_COLUMNS = "date event site asset position type serial mode reason effect meter reading cost reference note maker"
_START, _DAYS, _READINGS = datetime.fromisoformat("2014-01-01"), 3650, 32
# Filters have no serials.
_TYPES = {"left": "pump", "right": "pump", "drive": "motor", "inlet": "filter"}
_MODES = ("leak", "bearing", "seal", "overheating")
_NOTES = ("", "", "", "Found on the night round", "Noisy, and warm to the touch")

Cells = dict[str, Any]


def write_log(path: Path, events: int) -> None:
    rng = random.Random(1)
    rows = sorted(
        islice(chain.from_iterable(_of_asset(rng, number) for number in count()), events), key=itemgetter("day")
    )
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, _COLUMNS.split(), extrasaction="ignore")
        writer.writeheader()
        for number, row in enumerate(rows):
            date = _START + timedelta(seconds=round(row["day"] * 86_400))
            writer.writerow(row | {"date": date, "reference": "" if "meter" in row else f"WO{number:07}"})


def write_installations(path: Path, parts: int, attributes: int) -> None:
    """A list of installations, whose attributes are choices and numbers by turns."""
    rng = random.Random(1)
    with path.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(
            ["serial", "type", "asset", "installed", "removed", *(f"x{each}" for each in range(attributes))]
        )
        for part in range(parts):
            values = (rng.randrange(1, 1000) if each % 2 else rng.choice("abcde") for each in range(attributes))
            writer.writerow([f"S{part}", "pump", f"U{part}", _START + timedelta(days=part), "", *values])


def _of_asset(rng: random.Random, number: int) -> Iterator[Cells]:
    asset, hours = {"asset": f"U{number}", "site": f"Plant {number % 20}"}, 0
    for turn in range(_READINGS):
        hours += rng.randrange(500, 2000)
        day = (turn + 0.9 * rng.random()) * _DAYS / _READINGS
        yield asset | {"day": day, "event": "reading", "meter": "hours", "reading": hours}
    serials = (f"SN{number:05}{part:03}" for part in count())
    for position, kind in _TYPES.items():
        for row in _of_position(rng):
            if row["event"] in ("install", "replace"):
                row |= {"serial": "" if kind == "filter" else next(serials), "maker": rng.choice(("Acme", "Borg"))}
            yield asset | {"position": position, "type": kind, "note": rng.choice(_NOTES)} | row


def _of_position(rng: random.Random) -> Iterator[Cells]:
    day = rng.uniform(0, 100)
    yield {"day": day, "event": "install"}
    while (day := day + rng.uniform(10, 610)) < _DAYS:
        draw, cost = rng.random(), f"{rng.uniform(50, 5000):.2f}"
        if draw < 0.35:
            yield {"day": day, "event": "failure", "mode": rng.choice(_MODES)}
            yield {"day": day + rng.uniform(0.1, 5), "event": "repair", "effect": "minimal", "cost": cost}
        elif draw < 0.55:
            yield {"day": day, "event": "replace", "reason": "failure", "mode": rng.choice(_MODES), "cost": cost}
        elif draw < 0.85:
            yield {"day": day, "event": "replace", "reason": "preventive", "cost": cost}
        else:
            yield {"day": day, "event": "remove", "reason": "retired"}
            yield {"day": day + rng.uniform(0.1, 5), "event": "install", "cost": cost}
