"""Mistakes that take more than a new value to put right, and corrections that are mistakes themselves."""

import pytest
from django.core.exceptions import ValidationError

from fleet.recording import voiding, writing
from fleet.recording.merging import merge
from fleet.records.models import ArrivalAge, Asset, Component, Failure, MeterReading, Repair
from tests.fleet.log import cells, day
from tests.fleet.logbook.phone import stay_of

DAY_20, DAY_30 = "2024-01-21T01:00", "2024-01-31T01:00"  # In Oslo.


@pytest.fixture
def swap(phone):
    return phone.form("failure", "P1").send("leak", serial="P9", time=DAY_20, typed={"T1 meter": "200"})


def lives(log):
    return {unit: (time, outcome) for unit, time, outcome in cells(log.lifetimes().rows, "unit", "time", "outcome")}


def failures(log):
    return sorted(unit for unit, event in cells(log.sequences().rows, "unit", "event") if event and unit != "P3/1")


def only(form, kind):
    return [name for name in form.values["events"] if name.startswith(kind)]


def test_a_corrected_reading_gets_the_question_of_a_first_one(swap):
    asked = swap.follow("Correct: Meter").send(value="2100", why="Misread")
    assert "more than seems possible" in asked.text
    asked = asked.confirm(value="21000")
    assert "to 21000" in asked.text
    assert MeterReading.objects.latest("time").value == 200
    asked.confirm()
    assert MeterReading.objects.latest("time").value == 21000


@pytest.mark.parametrize(("serial", "said"), [("p-2", "P2 is on record and looks the same"), ("P3", "had failed")])
def test_a_corrected_serial_gets_the_questions_of_a_first_one(swap, serial, said):
    assert said in swap.follow("Correct: Fitted").send(serial=serial, why="Misread").text
    assert set(Component.objects.values_list("serial", flat=True)) == {"P1", "P2", "P3", "P9"}


@pytest.mark.parametrize(("answer", "outcome"), [("Planned work", "preventive"), ("It had failed", "failure")])
def test_voiding_only_the_failure_of_a_swap_asks_why_the_part_came_off(swap, plant, answer, outcome):
    form = swap.follow("Void this")
    asked = form.send(events=only(form, "failure"), why="It was due")
    assert "Why did it come off?" in asked.text
    assert Failure.objects.exists()
    done = asked.send(answer)
    assert lives(plant)["P1/1"] == (20, outcome)
    assert ("still counts as a failure" in done.text) == (outcome == "failure")


def test_any_door_must_answer_for_a_removal_that_a_later_job_recorded(phone, plant):
    phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20)
    phone.form("replace", "P1").send(serial="P9", time=DAY_30)
    with pytest.raises(ValidationError, match="would still count"):
        voiding.void_record(Failure.objects.get(), "Slip")
    voiding.void_record(Failure.objects.get(), "Slip", "preventive")
    assert lives(plant)["P1/1"] == (30, "preventive")


def test_one_of_two_reports_of_a_failure_is_voided_with_no_question(phone, plant):
    first = phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20)
    phone.form("failure", "P1").send("leak", serial="P9", time=DAY_30).confirm()
    first.follow("Void this").send(why="Reported twice")
    assert (lives(plant)["P1/1"], failures(plant)) == ((30, "failure"), ["P1/1"])


def test_a_second_hand_tick_can_be_undone_and_given(phone, plant):
    receipt = phone.form("replace", "P1").send(serial="P9", used="on", time=DAY_20)
    page = receipt.follow("Correct: Fitted").send(second_hand=[], why="It was new")
    assert "Age on arrival voided by tess: It was new" in page.text
    assert lives(plant)["P9/1"] == (80, "in_service")
    assert "was second-hand" in page.follow("Correct").send(second_hand="on", why="It was not").text
    assert "P9/1" not in lives(plant)


def test_a_second_hand_tick_goes_with_a_void(phone, plant):
    phone.form("replace", "P1").send(serial="P9", used="on", time=DAY_20).follow("Void this").send(why="Slip")
    phone.form("replace", "P1").send(serial="P9", time=DAY_20)
    assert lives(plant)["P9/1"] == (80, "in_service")


def test_an_age_from_the_register_outlasts_a_void(phone):
    writing.save(spare := Component(type=stay_of("P1").component.type, serial="P9"))
    writing.save(ArrivalAge(component=spare))
    phone.form("replace", "P1").send(serial="P9").follow("Void this").send(why="Slip")
    assert spare.arrival_ages.exists()


def test_a_second_hand_tick_follows_a_corrected_serial(phone):
    writing.save(Component(type=stay_of("P1").component.type, serial="P8"))
    phone.form("replace", "P1").send(serial="P9", used="on").follow("Correct: Fitted").send(serial="P8", why="Misread")
    assert ArrivalAge.objects.get().component.serial == "P8"
    assert not Component.objects.filter(serial="P9").exists()


def test_a_failure_and_its_repair_move_to_the_right_part(phone, plant):
    receipt = phone.form("failure", "P1").send("leak", "Repaired", time=DAY_20)
    Repair.objects.update(failure=Failure.objects.get())
    page = receipt.follow("Correct: Failed").follow("Wrong part?").send("right pump P2", why="Other side")
    assert "from P1 on T1/left to P2 on T1/right" in page.text
    assert (failures(plant), Repair.objects.get().component.serial) == (["P2/1"], "P2")


def test_a_swap_moves_to_the_right_part_whole(swap, plant):
    swap.follow("Correct: Failed").follow("Wrong part?").send("right pump P2", why="Other side")
    assert [lives(plant)[f"P{each}/1"] for each in "129"] == [(100, "in_service"), (20, "failure"), (80, "in_service")]
    assert stay_of("P9").place == "T1/right"
    assert "Taken off: pump P2" in swap.follow("Void this").text


@pytest.mark.parametrize("start", ["Failed", "Taken off"])
def test_a_swap_that_ended_an_outage_moves_whole_from_either_end(phone, plant, start):
    receipt = phone.form("failure", "P1").send("leak", serial="P9", time=DAY_20, end=DAY_30)
    receipt.follow(f"Correct: {start}").follow("Wrong part?").send("right pump P2", why="Other side")
    assert [lives(plant)[f"P{each}/1"] for each in "129"] == [(100, "in_service"), (20, "failure"), (70, "in_service")]
    phone.open("void", "failure", Failure.objects.get().pk).send(why="Never happened")
    assert (failures(plant), stay_of("P2").removed_at) == ([], None)


def test_moving_a_later_swap_warns_that_its_failure_stays(phone, plant):
    phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20)
    phone.form("replace", "P1").send(serial="P9", time=DAY_30)
    asked = phone.open("reassign", "removal", stay_of("P1").pk).send("right pump P2", why="Other side")
    assert "stays with that part, where it still counts" in asked.text
    assert failures(plant) == ["P1/1"]


def test_the_label_of_a_merged_asset_opens_the_one_that_was_kept(phone):
    label = stay_of("P1").asset_id
    for tag in ("Truck 1", "Truck one"):
        writing.save(kept := Asset(tag=tag))
        merge(kept, stay_of("P1").asset, phone.user, "Same truck")
    assert phone.open("asset", label).title == "Truck one"
    assert phone.open("asset", kept.pk + 1).status == 404


def test_a_failure_moves_to_another_asset_and_type_once_the_loss_is_known(phone, plant):
    plant.install(0, "V1", asset="T3", type="valve").load()
    receipt = phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20, typed={"T1 meter": "200"})
    form = receipt.follow("Correct: Failed").follow("Wrong part?").follow("another asset").follow("T3")
    asked = form.send("left valve V1", why="Wrong label")
    assert "no failure mode leak" in asked.text
    assert "200 hours stays with T1" in asked.text
    asked.confirm()
    assert (Failure.objects.get().installation, Failure.objects.get().mode) == (stay_of("V1"), None)


def test_an_imported_removal_for_failure_moves_to_the_right_part(phone, plant):
    plant.remove(20, "P1", "failure", mode="leak").load()
    phone.open("reassign", "removal", stay_of("P1").pk).send("right pump P2", why="Other side")
    assert (failures(plant), stay_of("P1").removed_at, stay_of("P2").removed_at) == (["P2/1"], None, day(20))


def test_a_swap_cannot_move_to_a_part_that_came_off_later(swap, phone, plant):
    phone.form("remove", "P2").send("Planned work", time=DAY_30)
    refused = swap.follow("Correct: Failed").follow("Wrong part?").send("right pump P2", why="Other side")
    assert "Void that first" in refused.text
    assert failures(plant) == ["P1/1"]


def test_a_failed_part_shows_as_failed_once_moved_and_its_swap_counts_no_second_failure(phone, plant):
    phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20)
    asset = phone.form("transfer", "P1").follow("T2").send().confirm().follow("Back to T2")
    assert "Failed 2024-01-21, not repaired" in asset.text
    part = asset.follow("Mend")
    assert "(leak) on T1/left, and not repaired" in part.text
    assert "from T2/left (it had failed before it came here)" in part.follow("Swap it").send(serial="P9").text
    assert (Failure.objects.count(), stay_of("P1").removal_reason) == (1, "retired")
    assert "not repaired" not in phone.open("repair", stay_of("P1").component_id).send("Repaired").follow("Back").text


def test_severity_is_given_with_a_failure_or_with_the_later_swap(phone):
    assert "Critical: it stopped" in phone.form("failure", "P1").send("leak", "Critical", serial="P8").text
    phone.form("failure", "P2").send("leak", "Left as it is")
    form = phone.form("replace", "P2")
    assert [form.send("Early signs", serial="P9").title for _ in range(2)] == ["Recorded"] * 2
    assert list(Failure.objects.order_by("pk").values_list("severity", flat=True)) == ["critical", "incipient"]


def test_the_serial_of_a_merged_part_means_the_part_that_was_kept(phone, plant):
    plant.install(0, "X7", asset="T3").remove(1, "X7", "transfer").load()
    writing.save(twin := Component(type=stay_of("X7").component.type, serial="7X"))
    merge(stay_of("X7").component, twin, phone.user, "Same plate")
    receipt = phone.form("replace", "P1").send(serial="7X")
    assert "Fitted: pump X7" in receipt.text
    page = receipt.follow("Correct: Fitted").send(serial="P8", why="Misread")
    assert page.follow("Correct").send(serial="7X", why="No").title == "Fitted: pump X7 to T1/left"
