import re
from datetime import UTC, datetime

import pytest

from fleet.records.models import Asset, Component, Failure, Installation, MeterReading, Repair, Site
from tests.fleet.log import cells
from tests.fleet.logbook.phone import Phone, stay_of

DAY_20 = "2024-01-21T01:00"  # In Oslo.
DAY_30 = "2024-01-31T01:00"
HOURS = "T1 meter, hours"


def lives(log, *columns, **choices):
    return cells(log.lifetimes(**choices).rows, "unit", *columns)


def asset(tag):
    return Asset.objects.get(tag=tag).pk


def test_a_swap_is_one_failure_and_a_new_life(phone, plant):
    done = phone.form("failure", "P1").send("seized", serial="P9", time=DAY_20, typed={HOURS: "200,5"})
    assert done.title == "Recorded"
    for line in ("Failed: pump P1 on T1/left (seized) 2024-01-21 01:00 CET", "Fitted: pump P9", "200.5 hours"):
        assert line in done.text
    assert {("P1/1", 20, 1), ("P9/1", 80, 0)} <= set(lives(plant, "time", "event"))
    assert ("P1/1", "seized") in lives(plant, "mode")
    assert Failure.history.get().history_user == phone.user


@pytest.mark.parametrize(("tap", "repairs", "waits"), [("Left as it is", 0, True), ("Repaired", 1, False)])
def test_a_part_that_stays_waits_for_repair_or_has_had_it(phone, tap, repairs, waits):
    back = phone.form("failure", "P1").send("Other, or not sure", tap).follow("Back to T1")
    assert (Failure.objects.get().mode, Repair.objects.count(), stay_of("P1").removed_at) == (None, repairs, None)
    assert ("not repaired" in back.text) == waits


def test_a_failure_that_is_mended_already_has_a_start_and_an_end_and_is_voided_whole(phone):
    form = phone.form("failure", "P1")
    assert "Say when it failed, too." in form.send("leak", end=DAY_30).text
    assert "That is before it failed." in form.send("leak", time=DAY_30, end=DAY_20).text
    assert "Choose Repaired or Swapped" in form.send("leak", "Left as it is", time=DAY_20, end=DAY_30).text
    assert form.send("leak", time=DAY_20, end=DAY_30).title == "Recorded"
    repair = Repair.objects.get()
    assert (repair.time - repair.failure.time).days == 10
    phone.open("event", "failure", repair.failure_id).follow("Void").send(why="Never happened")
    assert (Failure.objects.count(), Repair.objects.count()) == (0, 0)


def test_a_swap_takes_place_when_it_worked_again(phone):
    phone.form("failure", "P1").send("leak", serial="P9", time=DAY_20, end=DAY_30)
    assert (stay_of("P9").time - Failure.objects.get().time).days == 10
    assert stay_of("P1").removed_at == stay_of("P9").time


def test_a_failed_part_may_come_off_with_nothing_in_its_place(phone, plant):
    done = phone.form("failure", "P1").send("leak", "Taken off", time=DAY_20)
    assert "left Empty" in done.follow("Back to T1").text
    assert ("P1/1", 20, 1) in lives(plant, "time", "event")


def test_swapping_a_part_that_was_left_failed_counts_no_second_failure(phone, plant):
    phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20)
    assert "with no repair since" in phone.form("failure", "P1").send("leak", "Swapped").text
    swap = phone.open("asset", asset("T1")).follow("Mend").follow("Swap it")
    assert swap.send(serial="P9", time=DAY_30).title == "Recorded"
    assert stay_of("P1").removal_reason == "failure"
    assert sum(event for unit, event in cells(plant.sequences().rows, "unit", "event") if unit == "P1/1") == 1


@pytest.mark.parametrize("serial", ["P9", ""])
@pytest.mark.parametrize(("route", "taps"), [("failure", ("leak", "Swapped")), ("replace", ())])
def test_a_form_that_is_sent_again_after_its_part_has_gone_records_once(phone, route, taps, serial):
    form = phone.form(route, "P1")
    first, second = (form.send(*taps, serial=serial, typed={HOURS: "200"}) for _ in range(2))
    assert (first.title, second.address) == ("Recorded", first.address)
    assert "recorded once" in second.text
    assert (Installation.objects.count(), MeterReading.objects.count()) == (4, 3)


def test_a_part_with_no_serial_can_be_swapped_and_moved_in_its_turn(phone):
    phone.form("failure", "P1").send("leak", "Swapped", time=DAY_20)
    page = phone.open("asset", asset("T1")).follow("Log failure: left pump (no serial)")
    page = page.send("leak", "Swapped", time=DAY_30).follow("Back to T1").follow("(no serial)")
    assert "Fitted: pump (no serial) to T2/left" in page.follow("Move it").follow("T2").send().text


def test_a_sent_form_with_other_answers_says_so_and_can_be_sent_as_new(phone):
    form = phone.form("failure", "P1")
    form.send("leak", "Repaired", time=DAY_20)
    refused = form.send("seized", "Repaired", time=DAY_30)
    assert "(leak)" in refused.follow("See or correct").text
    assert Failure.objects.count() == 1
    assert refused.send().title == "Recorded"
    assert Failure.objects.count() == 2


@pytest.mark.parametrize("time", ["", DAY_20])
@pytest.mark.parametrize("serial", ["P8", ""])
def test_the_second_of_two_people_is_told_what_the_first_did(phone, serial, time):
    mine, theirs = phone.form("failure", "P1"), Phone("tom").form("failure", "P1")
    mine.send("leak", serial="P9", time=time)
    refused = theirs.send("leak", "Swapped", serial=serial, time=time)
    assert "P1 was already taken off" in refused.text
    assert "T1/left already holds pump P9" in refused.text
    assert (Failure.objects.count(), Installation.objects.count()) == (1, 4)


@pytest.mark.parametrize(
    ("taps", "values", "meter", "message"),
    [
        (("Repaired",), {}, "", "Choose how it failed"),
        (("leak",), {}, "", "Choose what was done"),
        (("leak", "Repaired"), {"serial": "P9"}, "", "Choose Swapped"),
        (("leak",), {"serial": "P1"}, "", "the part that came off"),
        (("leak",), {"serial": "P2"}, "", "two places at once"),
        (("leak", "Repaired"), {}, "50", "runs backwards"),
        (("leak", "Repaired"), {}, "1,250", "Type 1250, or 1,2500"),
        (("leak", "Repaired"), {}, "nan", "Type a number"),
        (("leak", "Repaired"), {}, "-1", "Type a number"),
        (("leak", "Repaired"), {"time": "2150-01-01T00:00"}, "", "in the future"),
        (("leak", "Repaired"), {"time": "2023-01-01T00:00"}, "", "not fitted until 2024-01-01 01:00 CET"),
        (("leak", "Repaired"), {"time": "0001-01-01T00:00"}, "", "Check the year"),
        (("leak", "Repaired"), {"time": "2024-03-31T02:30"}, "", "clocks went forward"),
        (("leak", "Repaired"), {"time": DAY_20, "last_good": DAY_30}, "", "last seen working after"),
    ],
)
def test_a_rejected_form_says_why_and_keeps_what_was_typed(phone, taps, values, meter, message):
    refused = phone.form("failure", "P1").send(*taps, typed={HOURS: meter}, note="<b>=1", **values)
    assert message in refused.text
    assert 'role="alert"' in refused.html
    assert "<b>" not in refused.html
    assert {meter, "<b>=1", *values.values()} <= {kept[0] for kept in refused.values.values()}
    assert len(re.findall(r'value="\w+"[^>]* checked', refused.html)) == len(taps)
    assert not Failure.objects.exists()


@pytest.mark.parametrize(("tap", "hour"), [("Before the change (CEST)", 0), ("After the change (CET)", 1)])
def test_an_hour_that_came_twice_is_asked_about(phone, tap, hour):
    asked = phone.form("failure", "P1").send("leak", "Repaired", time="2024-10-27T02:30")
    assert "came twice" in asked.text
    asked.send(tap)
    assert Failure.objects.get().time == datetime(2024, 10, 27, hour, 30, tzinfo=UTC)


def test_a_confirmation_holds_only_for_what_was_asked_about(phone):
    asked = phone.form("failure", "P1").send("leak", "Repaired", time=DAY_20, typed={HOURS: "2000"})
    assert "Is this right?" in asked.send().text
    asked = asked.confirm(typed={HOURS: "20000"})
    assert "to 20000" in asked.text
    assert not Failure.objects.exists()
    assert "20000 hours" in asked.confirm().text


def test_a_planned_replacement_is_no_failure_and_a_used_part_is_not_taken_for_new(phone, plant):
    phone.form("replace", "P1").send(serial="P9", used="on", time=DAY_20)
    found = lives(plant, "time", "outcome")
    assert ("P1/1", 20, "preventive") in found
    assert "P9/1" not in [row[0] for row in found]
    assert Component.objects.get(serial="P9").arrival_ages.get().age is None


def test_fitting_to_an_empty_position_succeeds_once(phone):
    mine, theirs = (each.open("asset", asset("T2")).follow("Fit a part to left") for each in (phone, Phone("tom")))
    assert "Fitted: pump P9 to T2/left" in mine.send(serial="P9").text
    assert "T2/left already holds pump P9" in theirs.send(serial="P8").text
    assert not Component.objects.filter(serial="P8").exists()


def test_a_transfer_keeps_the_age_and_reads_both_meters(phone, plant):
    plant.read(0, 0, asset="T2").load()
    form = phone.form("transfer", "P1").follow("T2")
    form.send(time=DAY_20, typed={HOURS: "200", "T2 meter": "30"})
    assert ("P1/1", "T2", 100) in lives(plant, "asset", "time")
    assert MeterReading.objects.count() == 5
    assert "T2/left already holds pump P1" in phone.form("transfer", "P2").follow("T2").send(position="LEFT").text


def test_a_part_that_is_taken_off_leaves_its_position_empty(phone):
    assert "left Empty" in phone.form("remove", "P1").send("No longer needed").follow("Back to T1").text
    assert "has been taken off" in phone.form("failure", "P1").text


def test_an_overhaul_in_the_shop_starts_a_new_life(phone, plant):
    part = phone.open("home", q="P3")
    assert "no repair is on record" in part.follow("Fit it").follow("T2").send(position="left").text
    part.follow("Repair or overhaul").send("Overhauled", time="2024-01-11T00:00", cost="12,5")
    part.follow("Fit it").follow("T2").send(position="left", time="2024-01-21T00:00")
    assert {("P3/1", 5, 1), ("P3/2", 80, 0)} <= set(lives(plant, "time", "event"))
    assert Repair.objects.get().cost == 12.5


def test_a_round_records_readings_and_a_changed_meter(phone, plant):
    plant.install(0, "P4", asset="T3", site="Oslo").read(0, 700, asset="T3").load()
    form = phone.open("readings").follow("Oslo")
    assert "at least one reading" in form.send().text
    form.send(time=DAY_20, typed={HOURS: "200", "T3 meter": "800", "T3, hours: now starts": "0"})
    stored = MeterReading.objects.filter(time=datetime(2024, 1, 21, tzinfo=UTC))
    assert set(stored.values_list("asset__tag", "value", "reset")) == {
        ("T1", 200, False),
        ("T3", 800, False),
        ("T3", 0, True),
    }


def test_a_long_round_has_pages_that_may_shift_while_it_is_filled_in(phone, plant):
    for number in range(2, 46):
        plant.add(0, "reading", asset=f"T{number}", meter="km", reading=0, site="Oslo")
    plant.load()
    form = phone.open("readings", site=Site.objects.get().pk)
    plant.add(0, "reading", asset="A1", meter="km", reading=0, site="Oslo").load()
    done = form.send(typed={"T40 meter": "5"})
    assert "5 km on T40" in done.text
    assert "T45 meter" in done.follow("Next page").text


def test_an_asset_gets_its_first_meter_on_its_own_page(phone):
    form = phone.open("readings", asset=asset("T2"))
    assert "Give both" in form.send(reading="5").text
    assert "5 km on T2" in form.send(meter="KM", reading="5").text
