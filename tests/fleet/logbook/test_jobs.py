"""What is corrected or voided together, and what is left alone."""

import re

import pytest

from fleet.recording.adding import record
from fleet.recording.entries import Entry
from fleet.records.models import Asset, Component, Failure, Installation, MeterReading, Site
from tests.fleet.log import day
from tests.fleet.logbook.phone import Phone, stay_of

DAY_20, DAY_25 = "2024-01-21T01:00", "2024-01-26T01:00"  # In Oslo.


@pytest.fixture
def tom(plant):
    return Phone("tom")


def fail(phone, serial, meter=""):
    receipt = phone.form("failure", serial).send("leak", "Repaired", time=DAY_20, typed={"T1 meter": meter})
    assert receipt.title == "Recorded"
    return receipt


def readings(asset="T1"):
    later = MeterReading.objects.filter(asset__tag=asset, time__gt=day(10))
    return list(later.order_by("time").values_list("time", "value"))


def failure_page(phone, serial):
    return phone.open("event", "failure", Failure.objects.get(installation__component__serial=serial).pk)


def test_another_jobs_reading_of_the_same_minute_is_neither_moved_nor_voided(phone, tom):
    fail(tom, "P2", "200"), fail(phone, "P1")
    failure_page(phone, "P1").follow("Correct").send(time=DAY_25, why="Wrong day")
    assert (Failure.objects.get(installation=stay_of("P1")).time, readings()) == (day(25), [(day(20), 200)])
    failure_page(phone, "P1").follow("Correct").send(time=DAY_20, why="Right after all")
    failure_page(phone, "P1").follow("Void").send(why="Never happened")
    assert (Failure.objects.get().installation, readings()) == (stay_of("P2"), [(day(20), 200)])
    failure_page(tom, "P2").follow("Void").send(why="Nor this")
    assert readings() == []


def test_another_jobs_fitting_of_the_same_minute_stays(phone, tom):
    phone.form("failure", "P1").send("leak", "Taken off", time=DAY_25)
    tom.open("asset", stay_of("P1").asset_id).follow("Fit a part to left").send(serial="P9", time=DAY_25)
    assert "P9" not in failure_page(phone, "P1").follow("Void").text
    failure_page(phone, "P1").follow("Correct").send(time=DAY_20, why="Wrong day")
    assert (stay_of("P1").removed_at, stay_of("P9").time) == (day(20), day(25))


@pytest.mark.parametrize("by_receipt", [True, False])
@pytest.mark.parametrize("order", [("P1", "P2"), ("P2", "P1")])
def test_a_reading_that_two_jobs_gave_goes_only_with_the_last(phone, tom, order, by_receipt):
    receipts = {"P1": fail(phone, "P1", "200"), "P2": fail(tom, "P2", "200")}
    assert "200 hours" in receipts["P2"].text
    for serial, left in zip(order, ([(day(20), 200)], []), strict=True):
        form = receipts[serial].follow("Void this") if by_receipt else failure_page(phone, serial).follow("Void")
        done = form.send(why="Never happened")
        assert readings() == left
        said = re.search(r'role="status">(Voided.*?)</p>', done.html)[1]
        assert ("Meter read" in said) == (not left)


@pytest.mark.parametrize(("moved", "other"), [("P1", "P2"), ("P2", "P1")])
def test_a_job_that_moves_takes_a_copy_of_a_reading_that_it_shared(phone, tom, moved, other):
    fail(phone, "P1", "200"), fail(tom, "P2", "200")
    failure_page(phone, moved).follow("Correct").send(time=DAY_25, why="Wrong day")
    assert readings() == [(day(20), 200), (day(25), 200)]
    failure_page(phone, other).follow("Void").send(why="Never happened")
    assert readings() == [(day(25), 200)]


def test_an_imported_reading_outlasts_a_job_that_gave_it_again(phone, plant):
    plant.read(20, 200).load()
    fail(phone, "P1", "200")
    failure_page(phone, "P1").follow("Void").send(why="Never happened")
    assert readings() == [(day(20), 200)]
    fail(phone, "P1", "200").follow("Correct: Failed").send(time=DAY_25, why="Wrong day")
    assert readings() == [(day(20), 200), (day(25), 200)]


def test_a_new_value_for_a_shared_reading_is_asked_about(phone, tom):
    mine, _ = fail(phone, "P1", "200"), fail(tom, "P2", "200")
    asked = mine.follow("Correct: Meter").send(value="210", why="Misread")
    assert "by tom, gave this reading too" in asked.text
    asked.confirm()
    assert readings() == [(day(20), 210)]


def test_one_reading_of_a_round_is_moved_or_voided_alone(phone, plant):
    plant.install(0, "P4", asset="T3", site="Oslo").read(0, 700, asset="T3").load()
    form = phone.open("readings", site=Site.objects.get().pk)
    receipt = form.send(time=DAY_20, typed={"T1 meter": "200", "T3 meter": "800"})
    page = receipt.follow("Correct: Meter read: 200").send(time=DAY_25, why="Read later")
    assert (readings(), readings("T3")) == ([(day(25), 200)], [(day(20), 800)])
    page.follow("Correct").send(time=DAY_20, why="No").follow("Void").send(why="Wrong meter")
    assert (readings(), readings("T3")) == ([], [(day(20), 800)])


def test_of_a_large_request_only_one_parts_events_hang_together(phone):
    entries = [Entry(event, day(20), serial=serial) for serial in ("P1", "P2") for event in ("failure", "repair")]
    record(entries, user=phone.user, key="feed")
    failure_page(phone, "P1").follow("Void").send(why="Never happened")
    assert [Component.objects.get(serial=each).repairs.count() for each in ("P1", "P2")] == [0, 1]


def test_a_receipt_does_not_void_a_removal_that_somebody_recorded_afresh(phone, tom):
    mine = phone.form("failure", "P1").send("leak", "Taken off", time=DAY_20)
    form = mine.follow("Void this")
    form.send(events=[f"removal-{stay_of('P1').pk}"], why="It stayed")
    tom.form("remove", "P1").send(time=DAY_25)
    assert [name.partition("-")[0] for name in mine.follow("Void this").values["events"]] == ["failure"]


def offered(phone, serial="P1"):
    return sorted(name.partition("-")[0] for name in failure_page(phone, serial).follow("Void").values["events"])


@pytest.mark.parametrize(
    ("reference", "files", "kinds"),
    [
        ("W1", 1, ["failure", "installation", "removal"]),
        ("W2", 1, ["failure"]),
        ("W1", 2, ["failure"]),
    ],
)
def test_imported_events_are_one_job_by_file_and_reference(phone, plant, reference, files, kinds):
    plant.fail(20, "P1", reference="W1").fail(20, "P2", reference="W1").read(20, 200)
    if files == 2:
        plant.load()
    plant.add(20, "replace", asset="T1", position="left", serial="P9", reason="failure", reference=reference).load()
    assert offered(phone) == kinds


@pytest.mark.parametrize(("rows", "left"), [(["P1"], []), (["P1", "P2"], [(day(20), 200)])])
def test_an_imported_reading_goes_with_its_row_unless_another_may_have_given_it(phone, plant, rows, left):
    for serial in rows:
        plant.fail(20, serial, asset="T1", meter="hours", reading=200)
    plant.load()
    failure_page(phone, "P1").follow("Void").send(why="Never happened")
    assert readings() == left


def test_parts_with_a_placeholder_for_a_serial_stay_two_parts(phone):
    phone.form("replace", "P1").send(serial="N/A", reference="n/a")
    record([Entry("replace", None, "T1", "right", "pump", "N/A", reason="preventive")], user=phone.user, key="feed")
    fitted = Installation.objects.filter(asset=Asset.objects.get(tag="T1"), removed_at=None)
    assert list(fitted.values_list("component__tracked", "reference")) == [(False, ""), (False, "")]
