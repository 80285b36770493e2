"""Random valid histories. Days are few and whole, so that events often share a timestamp."""

import os
import random
from itertools import count

SEEDS = range(int(os.environ.get("TEST_HISTORIES", "12")))
ASSEMBLY_SEEDS = range(int(os.environ.get("TEST_HISTORIES", "2")))
DAYS = 40
ASSETS = ("A", "B", "C")
# The type that each position of an asset or a part holds. A pump may be on the asset, or up to three parts below it.
SLOTS = {
    "asset": {"front": "engine", "rear": "engine", "left": "pump"},
    "engine": {"core": "module", "left": "pump"},
    "module": {"inner": "cartridge", "left": "pump"},
    "cartridge": {"left": "pump"},
    "pump": {},
}
MODES = ("leak", "wear", "")


def load_random_history(log, seed, assemblies=False):
    """Import one in random order. Return its events, and the source of randomness for further choices.

    What became of the engines after their first removal comes in a second file, so that those moves are back-dated.
    """
    events, rng = random_history(seed, assemblies), random.Random(seed)
    early, late, removed = [], [], set()
    engines = {event["serial"] for event in events if event.get("type") == "engine"}
    for event in events:
        (late if event.get("serial") in removed else early).append(event)
        if event["event"] == "remove" and event["serial"] in engines:
            removed.add(event["serial"])
    for some in filter(None, (early, late)):
        for event in rng.sample(some, len(some)):
            log.add(event["day"], **{name: value for name, value in event.items() if name != "day"})
        log.load()
    return events, rng


def random_history(seed, assemblies=False):
    """Events as dicts, in the order in which they happen. `day` and `last_good` are day numbers."""
    rng = random.Random(seed)
    events, fitted, shelf, serials = [], {}, [], count(1)
    slots = SLOTS if assemblies else {"asset": {"left": "pump", "right": "pump"}, "pump": {}}
    types = dict.fromkeys(ASSETS, "asset")
    meters = {asset: rng.randrange(500) for asset in ASSETS}
    reading_chance = {asset: rng.choice((0.02, 0.15, 0.4)) for asset in ASSETS}
    next_mark = {asset: rng.choice(("records_start", "records_stop")) for asset in ASSETS}

    def add(event, **details):
        events.append({"day": day, "event": event, **details})

    def symptoms():
        return {"mode": rng.choice(MODES)} | ({"last_good": day - rng.randrange(12)} if rng.random() < 0.3 else {})

    for day in range(DAYS):  # noqa: B007
        for asset in ASSETS:
            meters[asset] += rng.choice((0, 0, 7, 12.5, 20))
            if rng.random() < reading_chance[asset]:
                add("reading", asset=asset, meter="hours", reading=meters[asset])
            if rng.random() < 0.03:
                meters[asset] = rng.choice((0, 1000))
                add("meter_reset", asset=asset, meter="hours", reading=meters[asset])
            if rng.random() < 0.03:
                add(next_mark[asset], asset=asset)
                next_mark[asset] = "records_start" if next_mark[asset] == "records_stop" else "records_stop"
        for serial in fitted.values():
            if rng.random() < 0.1:
                add("failure", serial=serial, **symptoms())
        for place in [place for place in fitted if rng.random() < 0.12]:
            reason = rng.choice(("failure", "failure", "preventive", "no_fault_found", "transfer", "retired"))
            shelf.append(fitted.pop(place))
            add("remove", serial=shelf[-1], reason=reason, **(symptoms() if reason == "failure" else {}))
        for serial in [*fitted.values(), *shelf]:
            if rng.random() < 0.06:
                add("repair", serial=serial, effect=rng.choice(("minimal", "renewal")))
        places = [(carrier, position) for carrier, kind in types.items() for position in slots[kind]]
        for carrier, position in [place for place in places if place not in fitted and rng.random() < 0.5]:
            kind = slots[types[carrier]][position]
            spares = [serial for serial in shelf if types[serial] == kind]
            reused = spares and rng.random() < (0.9 if assemblies else 0.6)
            serial = fitted[carrier, position] = spares[rng.randrange(len(spares))] if reused else f"P{next(serials)}"
            types[serial], shelf = kind, [each for each in shelf if each != serial]
            ages = {} if reused else rng.choice([{}] * 6 + _ARRIVALS)
            fitted_to = {"asset" if carrier in ASSETS else "parent": carrier}
            add("install", serial=serial, type=kind, **fitted_to, position=position, **ages)
    return events


_ARRIVALS = [
    {"age_days": 30, "age_hours": 250.5},
    {"age_days": 12.25},
    {"age_days": 0},
    {"age_days": "unknown"},
    {"age_days": 5, "age_hours": "unknown"},
]
