"""Simulated conveyor rollers, whose failure rates change on known days. A seed gives the same history on any day.

Rollers fail at random and are replaced. Nothing here tells the product of the changes: it has only the failures.
"""

import random
from datetime import datetime, timedelta
from itertools import count, product

from fleet.demo.simulation import NORTH, SOUTH, Event

ROLLER = "simulated roller"
BEARING, SHELL, SHAFT = "seized bearing", "worn shell", "broken shaft"
# Each mode's failures of one roller in a year; how many days ago that changed; and by what factor.
RATES = {BEARING: (0.5, 820, 3), SHELL: (0.6, 450, 0.2), SHAFT: (0.1, 140, 10)}
TYPES = {
    ROLLER: (
        "days",
        "Simulated, not field data. Conveyor rollers fail at random, and three rates truly change, in both pits: "
        + "; ".join(f"{mode} by a factor of {factor}" for mode, (_, _, factor) in RATES.items())
        + ".",
    ),
}
_DAYS, _CONVEYORS, _POSITIONS = 1460, 12, 16


def events(end: datetime, seed: int = 1) -> list[Event]:
    rng, serials, log = random.Random(seed), count(1), list[Event]()
    for days_ago in range(_DAYS, 0, -1):
        rates = [usual * (factor if days_ago < changed else 1) / 365 for usual, changed, factor in RATES.values()]
        for belt, frame in product(range(1, _CONVEYORS + 1), range(1, _POSITIONS + 1)):
            if days_ago == _DAYS:
                details = {"event": "install", "site": NORTH if belt % 2 else SOUTH}
            elif rng.random() < sum(rates):
                details = {"event": "replace", "reason": "failure", "mode": rng.choices(list(RATES), rates)[0]}
            else:
                continue
            part = {"type": ROLLER, "serial": f"SIM-R{next(serials):04}", "position": f"frame {frame}"}
            log.append({"date": end - timedelta(days=days_ago), "asset": f"SIM-BELT-{belt:02}", **part, **details})
    return log
