"""Logs of random rows, most of them invalid: whatever gets stored must be valid, repeatable and reversible."""

import os
import random

import pytest

from fleet.recording.undoing import undo
from fleet.records.history import History
from fleet.records.models import Asset, Component
from fleet.records.rules import violations
from tests.fleet.recording.test_undoing import records

EVENTS = ["install", "replace", "replace", "failure", "failure", "remove", "repair", "reading", "records_stop"]


def messy_rows(rng, count):
    for _ in range(count):
        event = rng.choice(EVENTS)
        row = {"asset": rng.choice("AAB"), "position": rng.choice(["", "x", "x", "y"]), "type": "pump"}
        row["serial"] = rng.choice(["", "", "", "P", "Q", "R"])
        if event in ("remove", "replace"):
            row["reason"] = rng.choice(["failure", "preventive", "no_fault_found", ""])
        if event == "repair":
            row["effect"] = rng.choice(["minimal", "renewal"])
        if event == "reading":
            row |= {"meter": "hours", "reading": rng.randrange(100)}
        yield ("unknown" if event == "install" and rng.random() < 0.2 else rng.randrange(12)), event, row


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_HISTORIES", "12"))))
def test_a_messy_log(log, seed):
    rng, done = random.Random(seed), []
    for _ in range(3):
        rows, before = list(messy_rows(rng, rng.randrange(2, 14))), records()
        for when, event, row in rows:
            log.add(when, event, **row)
        report = log.attempt(skip_invalid=True)
        assert violations(History.around(Component.objects.all(), Asset.objects.all())) == []
        rejected, stored = {each.line - 2 for each in report.rejections}, records()
        if accepted := [row for index, row in enumerate(rows) if index not in rejected]:
            for when, event, row in accepted:
                log.add(when, event, **row)
            assert (log.load().files[0].added, records()) == (0, stored)
        done += [(report.number, before)] * bool(report.number)
    for number, before in reversed(done):
        undo(number)
        assert records() == before
