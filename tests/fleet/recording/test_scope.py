"""An entry loads only what it can touch, and is judged as if it had loaded everything."""

import os
import random

import pytest

from fleet.recording.checks.plausibility import questions_about
from fleet.recording.entries import Entry, as_row
from fleet.recording.replay import scope
from fleet.recording.replay.events import drafted, in_order
from fleet.records.models import Event
from tests.fleet.log import day


def draft_of(*entries):
    return drafted([], in_order([as_row(number, entry, day(99)) for number, entry in enumerate(entries)]))


def test_what_is_loaded_does_not_grow_with_the_asset(log):
    for number in range(300):
        log.install(0, f"P{number}", position=f"slot {number}").fail(1, f"P{number}")
    log.remove(2, "P8", "transfer").read(0, 0).add(0, "records_start", asset="T1").load()
    for entries, parts in [
        ([Entry("failure", day(9), serial="P7")], 1),
        ([Entry("failure", day(9), "T1", "SLOT 7")], 1),
        (
            [
                Entry("remove", day(9), serial="P7", reason="transfer"),
                Entry("install", day(9), "T1", "slot 8", "", "P7"),
            ],
            2,
        ),
    ]:
        draft = draft_of(*entries)
        assert not draft.faults
        assert len([each for each in draft.history.events() if each.pk]) == 2 * parts
    assert "T1/slot 8 stands empty" in next(
        questions_about(draft_of(Entry("install", day(9), "T1", "top", "pump", "N")))
    )


def random_cells(rng):
    kind = rng.choice(("engine", "turbo", "turbo"))
    event = rng.choice(("install", "install", "install", "remove", "replace", "failure", "repair"))
    cells = {
        "type": kind * (event == "install" or rng.random() < 0.6),
        "serial": f"{kind}{rng.randrange(5)}" * (rng.random() < 0.6),
        "position": rng.choice(("", "a", "A", "b1", "b-1", "c")),
        "reason": rng.choice(("failure", "transfer")) * (event in ("remove", "replace")),
    }
    if rng.random() < (0.6 if kind == "turbo" else 0.1):
        cells["parent"] = f"{rng.choice(('engine', 'engine', 'turbo'))}{rng.randrange(3)}"
    elif event == "install" or rng.random() < 0.7:
        cells["asset"] = rng.choice(("T1", "T2"))
    if rng.random() < 0.2:
        cells |= {"meter": "hours", "reading": rng.randrange(500)}
    return event, cells


def outcome(entries):
    draft = draft_of(*entries)
    written = [*draft.added, *(after for _, after in draft.changed.values())]
    # Which of two faults is named first depends on the order in which records were loaded.
    if draft.faults:
        return sorted(row.line for row in draft.faults)
    # A new position takes its case from whichever others are loaded.
    events = sorted((str(each).casefold(), each.time) for each in written if isinstance(each, Event))
    return events, sorted(questions_about(draft))


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_HISTORIES", "1"))))
def test_random_entries_fare_as_with_the_whole_history(log, monkeypatch, seed):
    rng = random.Random(seed)
    for _ in range(80):
        event, cells = random_cells(rng)
        log.add("unknown" if event == "install" and rng.random() < 0.1 else rng.randrange(30), event, **cells)
    log.attempt(skip_invalid=True)
    jobs = [[random_cells(rng) for _ in range(rng.choice((1, 1, 2)))] for _ in range(40)]
    jobs = [[Entry(event, day(rng.randrange(10, 45)), **cells) for event, cells in job] for job in jobs]
    narrow = list(map(outcome, jobs))
    assert any(isinstance(each, tuple) for each in narrow)
    monkeypatch.setattr(scope, "MOST_ROWS", 0)
    for job, found in zip(jobs, narrow, strict=True):
        assert outcome(job) == found, job
