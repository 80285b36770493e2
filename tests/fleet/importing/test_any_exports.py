"""Any sequence of growing exports, corrections and voids leaves each source row stored at most once.

Every row of the true log has a cost of its own, by which its record is found. Half of the logs have no costs, so that
the rows differ in nothing but their dates and places; there the records are counted.
"""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction

from fleet.recording import writing
from fleet.records.models import Asset, Failure, Installation, Repair, Site
from tests.fleet.log import day

ZONES = ("UTC", "America/Chicago", "Europe/Oslo", "Asia/Kolkata")
COLUMNS = ("date", "event", "type", "asset", "position", "serial", "reason", "cost", "reference")


def true_log(draw):
    serials, references, costs, positions = (draw.random() < 0.5 for _ in range(4))
    rows, parts, now = [], {}, 0
    for number in range(1, 25):
        asset, now = draw.choice(("M1", "M2")), now + draw.randint(4, 9)
        event = draw.choice(("failure", "failure", "repair", "replace")) if asset in parts else "install"
        if event in ("install", "replace"):
            parts[asset] = f"E{number}"
        for twin in range(1 + (event == "failure" and draw.random() < 0.2)):
            row = {"time": day(now) + timedelta(hours=8), "event": event, "type": "pump", "asset": asset}
            row |= {"position": "p" * positions, "serial": parts[asset] * serials}
            row |= {"reason": draw.choice(("failure", "preventive")) if event == "replace" else ""}
            rows.append(row | {"cost": str(2 * number + twin) * costs, "reference": f"WO-{number}-{twin}" * references})
    return rows


def stored():
    """The cost of each event, by the kind of row that it came from."""
    return {
        "failure": list(Failure.objects.values_list("cost", flat=True)),
        "repair": list(Repair.objects.values_list("cost", flat=True)),
        "replace": list(Installation.objects.exclude(removed_at=None).values_list("removal_cost", flat=True)),
    }


def correct(draw):
    shift = timedelta(hours=draw.randint(-20, 20))
    record = draw.choice([*Failure.objects.all(), *Repair.objects.all(), *Installation.objects.all()])
    replaced = record.asset.installations.filter(removed_at=record.time) if isinstance(record, Installation) else []
    steps = [(each, "removed_at") for each in replaced]
    for each, field in [*steps, (record, "time")][:: -1 if shift > timedelta(0) else 1]:
        setattr(each, field, getattr(each, field) + shift)
        writing.save(each)


def void(draw, voided):
    if record := draw.choice([None, *Failure.objects.all(), *Repair.objects.all()]):
        writing.delete(record)
        voided[record._meta.model_name] += 1


def rezone(draw):
    site = Site.objects.first() or Site(name="Pit")
    site.time_zone, asset = draw.choice(ZONES), draw.choice(Asset.objects.all())
    writing.save(site)
    asset.site = site
    writing.save(asset)


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_HISTORIES", "6"))))
def test_each_row_is_stored_once_unless_it_was_voided(log, seed):
    draw, voided, length = random.Random(seed), Counter(), 0
    rows = true_log(draw)
    while length < len(rows):
        length += draw.randint(2, 7)
        export = draw.sample(rows[:length], len(rows[:length]))
        lines = [",".join([f"{row['time']:%F %R}", *(row[name] for name in COLUMNS[1:])]) for row in export]
        log.load("\n".join([",".join(COLUMNS), *lines]), timezone=draw.choice((None, None, *ZONES)))

        events = Counter(row["event"] for row in export)
        assert Installation.objects.count() == events["install"] + events["replace"]
        for event, costs in stored().items():
            assert len(costs) == events[event] - voided[event], event
            assert max(Counter(filter(None, costs)).values(), default=1) == 1

        for act in draw.choices((correct, correct, lambda draw: void(draw, voided), rezone), k=3):
            with suppress(ValidationError), transaction.atomic():
                act(draw)
        if (row := draw.choice(export))["reference"]:
            row["time"] += timedelta(hours=draw.randint(-9, 9))
