"""An entry or a file loads only what it can touch, and is judged as if it had loaded everything."""

import os
import random
from contextlib import suppress
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import ProtectedError

from fleet.recording import writing
from fleet.recording.checks.plausibility import questions_about
from fleet.recording.entries import Entry, as_row
from fleet.recording.replay import scope
from fleet.recording.replay.events import drafted, in_order
from fleet.recording.source_rows import candidates, traces
from fleet.records.history import History
from fleet.records.models import Asset, Component, Event, Failure, Installation, MeterReading, Repair, Source
from tests.fleet.log import day


def draft_of(*entries):
    return drafted([], in_order([as_row(number, entry, day(99)) for number, entry in enumerate(entries)]))


def load_everything(monkeypatch):
    monkeypatch.setattr(scope, "MOST_ROWS", 0)
    monkeypatch.setattr(scope, "recent_history", scope.whole_history)
    monkeypatch.setattr(traces, "candidates", lambda rows, named, _, assets: candidates._all_of(rows, named, assets))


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
    load_everything(monkeypatch)
    for job, found in zip(jobs, narrow, strict=True):
        assert outcome(job) == found, job


def test_a_later_file_loads_no_parts_of_years_gone_by(log):
    log.install(0, "P0")
    for number in range(1, 40):
        log.fail(20 * number - 10, f"P{number - 1}", reference=f"WO{number}").read(20 * number, number)
        log.add(20 * number, "replace", asset="T1", position="left", serial=f"P{number}", reason="failure")
    log.load()
    rows = [as_row(1, Entry("failure", day(800), "T1", "left"), day(800))]
    assert traces.Traces(rows, []).all == []
    assert [str(each) for each in drafted([Source()], rows).history.installations] == [
        str(Installation.objects.latest("time"))
    ]
    rows[0].reference = "WO7"
    assert [(each.kind, each.last.time) for each in traces.Traces(rows, []).all] == [("failure", day(130))]


def test_a_new_serial_is_compared_with_parts_long_gone_and_elsewhere(log):
    log.install(0, "SN-17").remove(5, "SN-17", "transfer").read(0, 0).load()
    report = log.install(300, "SN17", asset="T2").add(300, "reading", asset="T2", meter="hours.", reading=5).load()
    assert "such as 'SN-17' and 'SN17'" in " ".join(report.warnings)
    assert "such as 'hours' and 'hours.'" in " ".join(report.warnings)


def work_orders(rng):
    """Most are valid: parts come and go on two assets, and inside the engines."""
    held, serials = {}, iter(range(999))
    for number in range(90):
        row = {"time": day(5 * number) + timedelta(hours=rng.randrange(24)), "asset": rng.choice(("T1", "T2"))}
        row |= {"type": (kind := rng.choice(("engine", "turbo", "filter"))), "position": kind[0]}
        if kind == "turbo" and (engine := held.get((row["asset"], "engine"))):
            row |= {"parent": engine, "asset": row["asset"] * (rng.random() < 0.5)}
        place = (row.get("parent") or row["asset"], kind)
        events = ("failure", "outage", "repair", "replace", "replace", "remove") if place in held else ("install",)
        row["event"] = event = rng.choice(events)
        if event in ("install", "replace"):
            spares = [each for each in (f"{kind}{each}" for each in range(4)) if each not in held.values()]
            held[place] = "" if kind == "filter" else rng.choice([*spares, f"{kind}-{next(serials)}x"])
        row["serial"] = held[place] * (event in ("install", "replace") or rng.random() < 0.5)
        if event == "remove":
            del held[place]
        if event == "outage":
            row["end"] = f"{row['time'] + timedelta(days=rng.choice((0.1, 4))):%F %R}"
        if row["asset"] and rng.random() < 0.3:
            row |= {"meter": "hours", "reading": 50 * number}
        row["reason"] = rng.choice(("failure", "transfer")) * (event in ("remove", "replace"))
        yield row | {"reference": f"WO{number}" * (rng.random() < 0.7), "cost": number if rng.random() < 0.9 else "x"}


def meddle(rng, rows):
    """As people do between two exports: here, and in the system that exports."""
    record = rng.choice([*Failure.objects.all(), *Repair.objects.all(), *Installation.objects.all()])
    with suppress(ValidationError, ProtectedError), transaction.atomic():
        if rng.random() < 0.3 and not isinstance(record, Installation):
            writing.delete(record)
        else:
            record.time += timedelta(days=rng.uniform(-12, 12))
            writing.save(record)
    rng.choice(rows)["time"] += timedelta(days=rng.choice((-9, -3, 3, 9)))
    rng.choice(rows)["cost"] = 7


def fate(log, text, zone):
    report = log.attempt(text, skip_invalid=True, timezone=zone)
    events = History.around(Component.objects.all(), Asset.objects.all()).events()
    stored = sorted((str(each), each.time, str(getattr(each, "removed_at", ""))) for each in events)
    said = [each.partition(": ")[2] for each in (*report.warnings, *report.questions)]
    return stored, [each.line for each in report.rejections], report.created, sorted(said)


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_HISTORIES", "1"))))
def test_overlapping_exports_fare_as_with_the_whole_history(log, monkeypatch, seed):
    rng = random.Random(seed)
    rows, columns = (
        list(work_orders(rng)),
        "event asset parent position type serial reason end meter reading reference cost",
    )
    for end in range(40, 91, 10):
        export = rows[0 if end == 40 else rng.choice((end - 10, end - 13, end - 25)) : end]
        export = [row for row in export if rng.random() < 0.95]
        lines = ([f"{row['time']:%F %R}", *(str(row.get(name, "")) for name in columns.split())] for row in export)
        text = "\n".join(map(",".join, [["date", *columns.split()], *lines]))
        zone = rng.choice((None, None, "Pacific/Kiritimati", "Pacific/Pago_Pago"))
        with monkeypatch.context() as patch, transaction.atomic():
            load_everything(patch)
            expected = fate(log, text, zone)
            transaction.set_rollback(True)
        assert fate(log, text, zone) == expected
        for _ in range(3):
            meddle(rng, rows[end - 15 : end])
    assert Installation.objects.count() > 15


def test_a_redated_row_takes_along_what_has_no_reference_of_its_own(log):
    def replace(when):
        place = {"asset": "T1", "position": "left", "meter": "hours", "reading": 50}
        log.add(when, "replace", serial="P2", reason="failure", reference="WO1", **place).load()

    log.install(0, "P1").load()
    replace(20)
    replace(40)
    assert list(Installation.objects.order_by("time").values_list("time", "removed_at")) == [
        (day(0), day(40)),
        (day(40), None),
    ]
    assert list(MeterReading.objects.values_list("time", flat=True)) == [day(40)]


def test_an_outage_knows_a_repair_that_was_logged_long_after_the_rows(log):
    log.install(0, "P1").fail(10, "P1").load()
    failure = Failure.objects.get()
    writing.save(Repair(component=failure.installation.component, failure=failure, time=day(50)))
    report = log.add(10, "outage", serial="P1", end=day(11).isoformat()).load()
    assert list(Repair.objects.values_list("time", flat=True)) == [day(50)]
    assert "2024-02-20" in " ".join(report.questions)
