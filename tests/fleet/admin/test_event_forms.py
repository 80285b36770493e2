"""The admin's forms ask what the logbook asks, and keep the site's clock."""

import re
from datetime import UTC, datetime

import pytest

from fleet.admin.addresses import address
from fleet.records.models import Asset, Component, Failure, FailureMode, Installation, MeterReading, Repair, Site
from tests.fleet.log import day
from tests.fleet.tabs import Person

ASKED = "Not saved yet. Is this right?"


@pytest.fixture
def anna(log):
    log.read(0, 1400).read(10, 1520).install(0, "LB-1").fail(5, "LB-1", mode="leak")
    log.install(0, "F1", "T2", type="fan").fail(3, "F1", mode="imbalance").repair(4, "F1").load()
    for tag, zone in (("T1", "Europe/Oslo"), ("T2", "America/Chicago")):
        Asset.objects.filter(tag=tag).update(site=Site.objects.create(name=zone, time_zone=zone))
    return Person("anna")


def confirmed(tab, **changes):
    return tab.send(confirm=re.search(r'name="confirm" value="(\w+)"', tab.html)[1], **changes)


def pump():
    return Installation.objects.get(component__serial="LB-1")


def test_a_correction_is_questioned_and_the_answer_holds_for_those_values_only(anna):
    tab = anna.open(address(reading := MeterReading.objects.get(value=1520))).send(value="15300", change_reason="Typo")
    assert ASKED in tab.text
    assert ASKED in tab.send().text
    assert ASKED in confirmed(tab, value="15400").text
    assert MeterReading.objects.get(pk=reading.pk).value == 1520
    confirmed(tab)
    assert MeterReading.objects.get(pk=reading.pk).value == 15300
    assert "changed successfully" in anna.open(address(reading)).send(note="Seen", change_reason="Checked").text


def test_a_second_failure_a_second_repair_and_a_look_alike_serial_are_questioned(anna):
    fan = Component.objects.get(serial="F1")
    for model, values in (
        (Failure, {"installation": pump().pk, "time_0": "2024-01-06", "time_1": "01:05"}),
        (Repair, {"component": fan.pk, "time_0": "2024-01-04", "time_1": "18:05"}),
        (Component, {"type": pump().component.type_id, "serial": "LB1"}),
    ):
        before = model.objects.count()
        tab = anna.open(f"/admin/records/{model._meta.model_name}/add/").send(values)
        assert (ASKED in tab.text, model.objects.count()) == (True, before)
        confirmed(tab)
        assert model.objects.count() == before + 1


def test_a_failure_that_is_mended_already_is_entered_with_its_end(anna):
    values = {
        "installation": Installation.objects.get(component__serial="F1").pk,
        "time_0": "2024-02-01",
        "time_1": "10:00",
    }
    tab = anna.open("/admin/records/failure/add/").send(values | {"end_0": "2024-02-01", "end_1": "09:00"})
    assert ("That is before the failure." in tab.text, Failure.objects.count()) == (True, 2)
    tab.send(end_1="14:30")
    repair = Repair.objects.get(failure=Failure.objects.latest("time"))
    assert repair.time == datetime(2024, 2, 1, 20, 30, tzinfo=UTC)
    assert "2024-02-01 14:30 CST" in anna.open(address(repair.failure)).text


def test_a_date_that_is_entered_is_known_and_one_that_is_left_alone_is_not(anna):
    Installation.objects.update(time_known=False)
    anna.open(address(pump())).send(note="Old", change_reason="Note")
    assert (pump().note, pump().time_known) == ("Old", False)
    anna.open(address(pump())).send(time_0="2023-12-01", change_reason="Found the sheet")
    assert (pump().time, pump().time_known) == (day(-31), True)


def test_only_the_modes_of_the_parts_type_are_offered_and_taken(anna):
    adding = "/admin/records/failure/add/"
    for page in (address(pump()), address(pump().failures.get()), f"{adding}?installation={pump().pk}"):
        text = anna.open(page).text
        assert ("leak" in text, "imbalance" in text) == (True, False)
    other = FailureMode.objects.get(name="imbalance").pk
    tab = anna.open(adding).send(installation=pump().pk, mode=other, time_0="2024-03-01", time_1="10:00")
    assert ("Choose a mode of this part's type" in tab.text, "imbalance" in tab.text) == (True, False)


def test_forms_and_lists_are_on_the_sites_clock(anna):
    tab = anna.open(address(pump().failures.get()))
    assert (tab.values["time_1"], "Times are in Europe/Oslo" in tab.text) == (["01:00:00"], True)
    assert anna.open(address(Repair.objects.get())).values["time_1"] == ["18:00:00"]
    assert re.findall(r"\d\d:\d\d C[ES]T", anna.open("/admin/records/failure/").text) == ["01:00 CET", "18:00 CST"]
    assert "2024-01-04 18:00 CST" in anna.open("/admin/records/repair/").text
    values = {"asset": pump().asset_id, "meter": "hours", "value": "2,400", "time_0": "2024-07-01", "time_1": "12:00"}
    tab = anna.open("/admin/records/meterreading/add/").send(values)
    assert "2024-07-01 12:00 CEST" in tab.text
    assert MeterReading.objects.get(value=2400).time == datetime(2024, 7, 1, 10, tzinfo=UTC)


def test_a_move_to_another_zone_keeps_the_moment_and_says_so(anna):
    reading, other = MeterReading.objects.get(value=1520), Asset.objects.get(tag="T2")
    tab = anna.open(address(reading)).send(asset=other.pk, change_reason="Wrong truck")
    assert "2024-01-11 01:00 CET is 2024-01-10 18:00 CST there" in tab.text
    confirmed(tab)
    assert other.readings.get().time == day(10)


def test_a_time_that_is_left_alone_stays_exact_even_in_the_hour_that_comes_twice(anna):
    exact = datetime(2024, 10, 27, 1, 30, 5, 123456, tzinfo=UTC)
    pump().failures.update(time=exact)
    page = address(pump().failures.get())
    anna.open(page).send(note="Wet", change_reason="Note")
    assert list(pump().failures.values_list("time", "note")) == [(exact, "Wet")]
    assert "first, 2024-10-27 02:40 CEST" in anna.open(page).send(time_1="02:40", change_reason="Later").text
    assert "clocks went forward" in anna.open(page).send(time_0="2024-03-31", change_reason="Earlier").text


def test_voiding_the_failure_of_a_swap_asks_why_the_part_came_off(anna, log):
    log.remove(5, "LB-1", "failure").load()
    tab = anna.open(address(pump().failures.get(), "delete")).send(change_reason="It was sound")
    assert ("Say why the part came off" in tab.text, pump().failures.count()) == (True, 1)
    tab.send(removal_reason="preventive")
    assert (pump().removal_reason, pump().failures.count()) == ("preventive", 0)
