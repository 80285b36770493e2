"""Forms that stay open while somebody else works, and forms that are sent twice."""

import pytest

from fleet.records.models import Failure, MeterReading, Repair, Site
from tests.fleet.log import day
from tests.fleet.logbook.phone import Phone, stay_of

DAY_20, DAY_30 = "2024-01-21T01:00", "2024-01-31T01:00"  # In Oslo.


@pytest.fixture
def tom(plant):
    return Phone("tom")


@pytest.fixture
def swap(phone):
    return phone.form("failure", "P1").send("leak", serial="P9", time=DAY_20)


@pytest.mark.parametrize("open_early", [True, False])
def test_a_repair_of_a_part_that_was_swapped_meanwhile_is_asked_about(phone, tom, open_early):
    part = phone.open("home", q="P1")
    form = part.follow("Repair or overhaul") if open_early else None
    tom.form("replace", "P1").send(serial="P9")
    asked = (form or part.follow("Repair or overhaul")).send("Overhauled")
    for words in ("P1 was taken off T1/left", "pump P9 is now", "would be recorded for pump P1"):
        assert words in asked.text
    assert not Repair.objects.exists()
    assert "Overhauled: pump P1" in asked.confirm().text


def test_a_planned_replacement_of_a_part_that_failed_meanwhile_is_asked_about(phone, tom):
    form = phone.form("replace", "P1")
    tom.form("failure", "P1").send("leak", "Left as it is")
    assert "and is not repaired" in form.send(serial="P9").text
    assert stay_of("P1").removed_at is None


def test_a_swap_for_a_failure_that_was_repaired_meanwhile_makes_no_second_failure(phone, tom):
    phone.form("failure", "P1").send("leak", "Left as it is", time=DAY_20)
    form = phone.form("replace", "P1")
    tom.open("repair", stay_of("P1").component_id).send("Repaired")
    assert "repaired or voided meanwhile" in form.send(serial="P9").text
    assert stay_of("P1").removed_at is None


def test_a_second_overhaul_is_asked_about_whoever_sends_it(phone, tom):
    mine, theirs = (each.open("home", q="P3").follow("Repair or overhaul") for each in (phone, tom))
    mine.send("Overhauled")
    redone = phone.open("home", q="P3").follow("Repair or overhaul")
    for form in (theirs, redone):
        assert "overhaul of this part is already on record" in form.send("Overhauled").text
    assert Repair.objects.count() == 1


def test_a_confirmation_does_not_cover_what_happened_after_the_question(phone, tom):
    asked = phone.open("home", q="P1").follow("Repair or overhaul").send("Overhauled", typed={"T1 meter": "9999999"})
    tom.open("repair", stay_of("P1").component_id).send("Overhauled")
    assert "already on record" in asked.confirm().text
    assert Repair.objects.count() == 1


def test_a_stale_correction_shows_both_versions_and_keeps_what_was_not_touched(swap, tom):
    mine = swap.follow("Correct: Failed")
    tom.open("correct", "failure", Failure.objects.get().pk).send("seized", time=DAY_30, why="Looked closer")
    stale = mine.send(note="Wet", why="More to say")
    for words in ("Changed by tom", "When you opened it leak", "On record now seized", "Yours Wet"):
        assert words in stale.text
    assert Failure.objects.get().note == ""
    stale.send()
    assert Failure.objects.values_list("mode__name", "time", "note").get() == ("seized", day(30), "Wet")


def test_a_stale_finding_needs_a_choice(swap, phone, tom):
    mine = phone.form("finding", "P1")
    tom.form("finding", "P1").send("No fault", note="Ran an hour")
    stale = mine.send("seized", note="Bearing").send()
    assert "Keep what is on record now No fault Use yours seized" in stale.text
    assert stay_of("P1").removal_reason == "no_fault_found"
    stale.send(**{"keep-found": "yours"})
    assert (stay_of("P1").removal_mode.name, stay_of("P1").removal_note) == ("seized", "Ran an hour\nBearing")


def test_nobody_moves_a_failure_that_has_changed_since_they_looked(swap, phone, tom):
    mine = phone.open("reassign", "failure", Failure.objects.get().pk)
    tom.open("correct", "failure", Failure.objects.get().pk).send("seized", why="Looked closer")
    assert "Somebody changed this" in mine.send("right pump P2", why="Other side").text
    assert Failure.objects.get().installation == stay_of("P1")


def test_a_form_about_a_fitting_that_was_voided_meanwhile_says_that_nothing_was_saved(swap, phone):
    form = phone.form("failure", "P9")
    swap.follow("Void this").send(why="Wrong machine")
    refused = form.send("leak", "Repaired", note="Wet underneath")
    assert "Nothing was saved" in refused.text
    assert "Wet underneath" in refused.text


def test_the_second_of_two_alike_is_told_that_it_changed_nothing(swap, phone, tom):
    pk = Failure.objects.get().pk
    cases = [
        (("correct", "failure", pk), ["seized"], "on record already. It was not saved again"),
        (("finding", stay_of("P1").pk), ["No fault"], "recorded already"),
        (("void", "failure", pk), [], "voided already"),
    ]
    for address, taps, words in cases:
        first, second = phone.open(*address), tom.open(*address)
        first.send(*taps, why="Slip")
        versions = Failure.history.count(), stay_of("P1").history.count()
        assert words in second.send(*taps, why="Slip").text
        assert (Failure.history.count(), stay_of("P1").history.count()) == versions


@pytest.fixture
def long_round(phone, plant):
    for number in range(3, 46):
        plant.add(0, "reading", asset=f"T{number}", meter="hours", reading=0, site="Oslo")
    plant.load()
    return phone.open("readings", site=Site.objects.get().pk)


def test_turning_a_page_of_a_round_records_it_and_keeps_the_time(long_round):
    second = long_round.send(turn="2", time=DAY_20, typed={"T3 meter": "5"})
    assert "Recorded 1 reading" in second.text
    assert "5 hours on T3" in second.follow("See what was recorded").text
    first = second.send(turn="1", typed={"T45 meter": "6"})
    assert set(MeterReading.objects.filter(time=day(20)).values_list("value", flat=True)) == {5, 6}
    assert "T45 meter" in first.send(turn="2").text


def test_a_page_that_is_refused_or_asked_about_is_not_turned_until_that_is_settled(long_round):
    assert ["x"] in long_round.send(turn="2", typed={"T3 meter": "x"}).values.values()
    asked = long_round.send(turn="2", time=DAY_20, typed={"T3 meter": "5000"})
    assert "Page 1 of 2" in asked.text
    assert "Page 2 of 2" in asked.confirm().text
