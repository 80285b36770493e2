"""Two people have the same record open."""

import pytest

from fleet.admin.addresses import address
from fleet.records.models import Asset, Component, ComponentType, Failure, Installation
from fleet.reports.models import Schedule
from tests.fleet.log import day
from tests.fleet.tabs import Person

STALE = "somebody changed this while you had it open"


@pytest.fixture
def people(log):
    log.install(0, "P1", maker="Acme", batch="A").fail(5, "P1", mode="leak").repair(6, "P1")
    log.fail(7, "P1", mode="noise").repair(8, "P1").load()
    return Person("anna"), Person("ben")


def both_open(people, record):
    return [person.open(address(record)) for person in people]


def test_a_removal_recorded_meanwhile_is_shown_and_kept(people, log):
    tab = people[0].open(address(Installation.objects.get()))
    log.remove(20, "P1", "failure", mode="leak").load()
    tab = tab.send(note="Shimmed", change_reason="Forgot")
    assert STALE in tab.text
    assert "Failure mode When you opened it (empty) On record now leak Yours (not touched)" in tab.text
    assert Installation.objects.get().note == ""
    assert "changed successfully" in tab.send().text
    stored = Installation.objects.get()
    assert (stored.note, stored.removed_at, stored.removal_reason) == ("Shimmed", day(20), "failure")


@pytest.mark.parametrize(("choice", "stands"), [("stored", "WO-2"), ("yours", "WO-1")])
def test_a_field_that_both_changed_needs_a_choice(people, choice, stands):
    anna, ben = both_open(people, failure := Failure.objects.first())
    ben.send(reference="WO-2", change_reason="From the sheet")
    anna = anna.send(reference="WO-1", note="Wet", change_reason="Mine")
    assert "Changed by ben" in anna.text
    assert "From the sheet" in anna.text
    anna = anna.send().send()
    assert "Keep what is on record now WO-2 Use yours WO-1" in anna.text
    assert Failure.objects.get(pk=failure.pk).reference == "WO-2"
    anna.send({"keep-reference": choice})
    failure.refresh_from_db()
    assert (failure.reference, failure.note) == (stands, "Wet")


def test_old_values_sent_with_the_new_hidden_fields_revert_nothing(people):
    anna, ben = both_open(people, Asset.objects.get())
    ben.send(description="Ben's")
    assert STALE in anna.send(tag="T2").send(description="").text
    assert Asset.objects.get().description == "Ben's"


def test_the_same_change_by_both_and_another_spelling_are_no_conflict(people):
    anna, ben = both_open(people, Failure.objects.first())
    ben.send(cost="5.00", note="a\r\nb", change_reason="Invoice")
    assert "changed successfully" in anna.send(cost="5", note="a\r\nb", time_1="00:00", change_reason="Invoice").text


def test_attributes_are_merged_one_by_one(people):
    anna, ben = both_open(people, Component.objects.get())
    values = Component.objects.get().attributes
    assert values == {"maker": "Acme", "batch": "A"}
    ben.send(attribute_maker="")
    anna.send(attribute_batch="").send()
    assert Component.objects.get().attributes == {}


def test_rows_changed_added_and_voided_meanwhile(people):
    kind = ComponentType.objects.get()
    kind.modes.create(name="rust"), kind.modes.create(name="wear")
    anna, ben = both_open(people, kind)
    ben.send({"modes-0-name": "leakage", "modes-2-DELETE": "on", "modes-TOTAL_FORMS": 5, "modes-4-name": "crack"})
    typed = {"modes-2-description": "Brown", "modes-3-description": "Thin", "modes-4-name": "jam"}
    anna = anna.send(typed | {"modes-TOTAL_FORMS": 5})
    assert "On record now (voided) Yours Brown" in anna.text
    assert "(not there) On record now crack" in anna.text
    anna.send()
    modes = dict(kind.modes.values_list("name", "description"))
    assert modes == {"leakage": "", "noise": "", "wear": "Thin", "crack": "", "jam": ""}


def test_a_form_that_is_not_a_records_is_guarded_too(people):
    kind = ComponentType.objects.get()
    anna, ben = both_open(people, Schedule.objects.create(name="Weekly", time_zone="UTC", next_period=day(0).date()))
    ben.send(type_ids=[kind.pk], paused="on")
    anna = anna.send(name="Mondays")
    assert "Component types When you opened it (empty) On record now pump" in anna.text
    anna.send()
    assert list(Schedule.objects.values_list("name", "type_ids", "paused")) == [("Mondays", [kind.pk], True)]


def test_a_form_signed_with_another_secret_key_overwrites_nothing(people):
    anna, ben = both_open(people, Asset.objects.get())
    ben.send(description="Ben's")
    assert STALE in anna.send(_opened="unreadable").text
    assert Asset.objects.get().description == "Ben's"


def test_a_record_voided_meanwhile_is_said_to_be_so_with_what_was_typed(people):
    anna = people[0].open(address(failure := Failure.objects.first()))
    people[1].open(address(failure.installation.component.repairs.first(), "delete")).send(change_reason="Slip")
    people[1].open(address(failure, "delete")).send(change_reason="Never happened")
    anna = anna.send(note="Oil on the floor", severity="critical", change_reason="More detail")
    assert "voided or deleted while you had it open" in anna.text
    assert "Voided by ben" in anna.text
    assert "Never happened" in anna.text
    assert "Severity Critical Note Oil on the floor Reason for the change More detail" in anna.text


def test_a_record_that_changed_since_the_void_page_was_opened_is_not_voided_unseen(people):
    repair = Component.objects.get().repairs.last()
    anna = people[0].open(address(repair, "delete"))
    people[1].open(address(repair)).send(note="It did happen", change_reason="Checked")
    anna = anna.send(change_reason="Slip")
    assert "Not voided yet" in anna.text
    assert Component.objects.get().repairs.count() == 2
    anna.send()
    assert Component.objects.get().repairs.count() == 1
