"""Simulated slurry pipelines, whose sections last some years: a fleet for which a renewal plan makes sense."""

import random
from datetime import datetime, timedelta
from itertools import count, product

from fleet.demo.simulation import NORTH, SOUTH, Event

PIPE = "simulated pipe section"
_SHAPE, _SCALE_YEARS = 3.5, 11
TYPES = {
    PIPE: (
        "days",
        f"Simulated, not field data. True life is Weibull with shape {_SHAPE} and scale {_SCALE_YEARS} years.",
    )
}
_LINES, _SECTIONS, _OLDEST_YEARS, _YEARS_BETWEEN_LINES = 6, 20, 20, 3


def events(end: datetime, seed: int = 1) -> list[Event]:
    rng, serials, log = random.Random(seed), count(1), list[Event]()
    for line, section in product(range(_LINES), range(1, _SECTIONS + 1)):
        place = {"asset": f"SIM-LINE-{line + 1}", "position": f"section {section}", "type": PIPE}
        days_ago = 365 * (_OLDEST_YEARS - _YEARS_BETWEEN_LINES * line)
        details = {"event": "install", "site": SOUTH if line % 2 else NORTH}
        while days_ago > 0:
            log.append(
                {"date": end - timedelta(days=days_ago), "serial": f"SIM-S{next(serials):03}", **place, **details}
            )
            days_ago -= 1 + round(365 * rng.weibullvariate(_SCALE_YEARS, _SHAPE))
            details = {"event": "replace", "reason": "failure", "mode": "worn through"}
    return log
