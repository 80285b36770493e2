"""What is valid but unlikely is questioned: in an entry, in a correction and in an import."""

from datetime import timedelta
from pathlib import Path

import pytest
from django.contrib.auth.models import User

from fleet.recording.adding import EntryError, record
from fleet.recording.checks.saving import questions_about_saving
from fleet.recording.entries import Entry
from fleet.records.models import Component, Failure, Installation, MeterReading, Repair
from tests.fleet.log import day

INPUTS = Path(__file__).parents[2] / "data" / "imports"


@pytest.fixture
def pump(log):
    log.install(0, "P-1").install(0, "P2", position="right").read(0, 1000).read(30, 1300).read(50, 1520)
    log.fail(40, "P-1").load()
    return User.objects.create(username="ann")


def asked(user, *entries):
    try:
        record(entries, user=user, key=f"job{Repair.objects.count()}-{Failure.objects.count()}")
    except EntryError as error:
        return str(error) if error.code == "needs_confirmation" else pytest.fail(str(error))
    return ""


@pytest.mark.parametrize("effect", ["minimal", "renewal"])
def test_a_second_repair_is_questioned_unless_the_part_failed_again(pump, effect):
    def repair(when):
        return Entry("repair", when, serial="P-1", effect=effect)

    assert not asked(pump, repair(day(41)))
    assert "of this part is already on record, at 2024-02-11" in asked(pump, repair(day(41) + timedelta(seconds=2)))
    assert not asked(pump, repair(day(50)))
    assert not asked(pump, Entry("failure", day(51), serial="P-1"))
    assert not asked(pump, repair(day(52)))


def test_a_failed_part_is_still_failed_when_it_is_moved(pump):
    move = (
        Entry("remove", day(45), serial="P-1", reason="transfer"),
        Entry("install", day(45), serial="P-1", asset="T1", position="left"),
    )
    assert "P-1 had failed when it left T1/left" in asked(pump, *move)
    record(move, user=pump, key="move", confirmed=True)
    assert "at 2024-02-10 00:00 UTC, with no repair since" in asked(pump, Entry("failure", day(60), serial="P-1"))


def test_a_correction_gets_the_questions_of_a_first_entry(pump):
    reading = MeterReading.objects.get(value=1520)
    reading.value = 1530
    assert questions_about_saving(reading) == []
    reading.value = 15300
    assert "14000 in 20.0 days" in questions_about_saving(reading)[0]
    part = Component.objects.get(serial="P2")
    part.serial = "p1"
    assert "P-1 is on record and looks the same" in questions_about_saving(part)[0]
    second = Failure(installation=Installation.objects.get(component__serial="P-1"), time=day(41))
    assert "already on record" in questions_about_saving(second)[0]


def test_a_correction_is_no_repeat_of_itself(log, pump):
    log.remove(41, "P-1", "failure").fail(42, "P2").fail(43, "P2").load()
    failure = Failure.objects.get(time=day(40))
    failure.time = day(39)
    assert questions_about_saving(failure) == []
    noted = Failure.objects.get(time=day(43))
    noted.note = "Found at night"
    assert questions_about_saving(noted) == []


def test_an_import_questions_an_impossible_meter(log):
    (question,) = log.load((INPUTS / "impossible_hours.csv").read_text()).questions
    assert "Line 4: meter hours of M1 would go from 1200" in question
    assert "12800 in 29.0 days" in question


@pytest.mark.parametrize(("repaired", "questions"), [(False, 1), (True, 0)])
def test_an_import_questions_a_failed_part_that_goes_back_in(log, repaired, questions):
    log.install(0, "P1").remove(10, "P1", "failure").install(20, "P1")
    report = (log.repair(15, "P1") if repaired else log).load()
    assert ["Line 4: part P1 had failed" in each for each in report.questions] == [True] * questions


def test_an_import_questions_a_failure_that_was_logged_here(log, pump):
    assert not asked(pump, Entry("failure", day(60), serial="P2"))
    (question,) = log.fail(61, "P2").fail(41, "P-1").load().questions
    assert question.endswith(
        "Line 2: a failure of this part or position is already on record, at 2024-03-01 00:00 UTC."
    )


def test_an_import_counts_failures_and_questions_a_history_with_none(log):
    report = log.install(0, "P1").remove(10, "P1", "preventive").install(10, "P2").load()
    assert (report.failures, report.planned_removals) == (0, 1)
    assert "Did no pump ever fail?" in report.questions[0]
    log.fail(20, "P2").remove(21, "P2", "failure").install(21, "P3").remove(30, "P3", "failure")
    report = log.install(30, "P4").fail(40, "P4").remove(41, "P4", "no_fault_found").load()
    assert (report.failures, report.planned_removals, report.questions) == (2, 0, [])


def test_an_import_asks_before_a_replacement_swallows_an_old_failure_and_its_advice_counts_both(log):
    text = "date,event,asset,type,reason\n2024-01-01,install,T1,pump,\n2024-02-01,BRK,T1,pump,\n"
    text += "2024-06-01,replace,T1,pump,failure\n"
    as_one = log.load(text, values=(("event", "BRK", "failure"),))
    assert as_one.failures == 1
    assert "Line 4: the part on T1 failed at 2024-02-01 00:00 UTC, and came out 121 days later" in as_one.questions[0]
    as_two = log.load(text, values=(("event", "BRK", "outage"),), defaults=(("duration_hours", "0"),))
    assert as_two.questions == []
    assert log.sequences(200, "position").rows["event"].sum() == 2


@pytest.mark.parametrize(("sequel", "is_asked"), [(None, True), ("repair", False), ("remove", False)])
def test_an_import_asks_whether_a_new_part_took_the_place_of_a_failed_one(log, sequel, is_asked):
    log.install(0, "A", position="").fail(50, "A").install(52, "B", position="")
    if sequel:
        log.add(51, sequel, serial="A", **{"reason": "failure"} if sequel == "remove" else {})
    assert any("B is fitted to T1 just after A failed" in each for each in log.load().questions) == is_asked
