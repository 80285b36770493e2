"""What becomes of photos when their event changes."""

import pytest

from fleet.recording import undoing, writing
from fleet.records.models import Failure, Import, Installation
from tests.fleet.log import day
from tests.fleet.logbook.phone import Phone, stay_of
from tests.fleet.photos.pictures import add, admin_page, page_at, shot, shown


def kept(phone):
    return shown(page_at(phone, "photos:voided"))


def removed_with_no_job(serial):
    installation = stay_of(serial)
    installation.removed_at, installation.removal_reason = day(20), "failure"
    writing.save(installation)
    return installation


def failed(phone):
    phone.form("failure", "P1").send("leak", "Left as it is", photos=[shot()])
    return Failure.objects.get()


def test_photos_stay_with_a_corrected_failure_and_follow_it_to_another_part(phone):
    failure = failed(phone)
    page = phone.open("correct", "failure", failure.pk).send(time="2024-01-08T10:00", why="Wrong day")
    assert ("Corrected" in page.text, shown(page)) == (True, ["red"])
    page = phone.open("reassign", "failure", failure.pk).send("right pump P2", why="Other side")
    assert (page.title, shown(page), kept(phone)) == ("Failed: pump P2 on T1/right (leak)", ["red"], [])
    page.follow("Void").send(why="Neither")
    assert "Failure of pump P2 on T1/right at 2024-01-08 10:00 CET" in page_at(phone, "photos:voided").text
    assert shown(phone.open("event", "failure", failure.pk)) == ["red"]


@pytest.mark.parametrize("imported", [True, False])
def test_photos_follow_a_removal_for_failure_to_the_right_part(phone, plant, imported):
    if imported:
        plant.remove(20, "P1", "failure").load()
    else:
        removed_with_no_job("P1")
    add(phone, "removal", stay_of("P1"), shot())
    page = phone.open("reassign", "removal", stay_of("P1").pk).send("right pump P2", why="Other side")
    assert ("pump P2" in page.title, shown(page), kept(phone)) == (True, ["red"], [])


def test_a_voided_failure_leaves_its_photos_for_the_next_entry(phone):
    failure = failed(phone)
    adding, voiding = page_at(phone, "photos:add", "failure", failure.pk), phone.open("void", "failure", failure.pk)
    assert "1 photo will be kept" in voiding.text
    voiding.send(why="It was a repair")
    assert (Failure.objects.count(), kept(phone)) == (0, ["red"])
    assert "That entry was voided" in page_at(phone, "photos:voided").follow("Failure of pump P1").text
    assert "No photo was added" in adding.send(photos=[shot("blue")]).text

    assert shown(page_at(phone, "photos:add", "removal", stay_of("P3").pk)) == []
    offer = phone.open("repair", stay_of("P1").component_id).send(effect="renewal").follow("Add a photo")
    ticked = offer.html.partition('name="left_over" value="')[2].partition('"')[0]
    for _ in range(2):
        assert (shown(offer.send(left_over=ticked)), kept(phone)) == (["red"], [])


def test_a_failure_voided_in_the_admin_keeps_its_photos(phone):
    voiding = admin_page(Phone("erin", role="engineer"), failed(phone), "delete")
    assert "1 photo will be kept" in voiding.html
    voiding.client.post(voiding.address, {"post": "yes", "change_reason": "Never happened"})
    assert (Failure.objects.count(), kept(phone)) == (0, ["red"])


def test_a_new_removal_does_not_inherit_the_photos_of_a_voided_one(phone):
    phone.form("remove", "P1").send(reason="preventive", photos=[shot("red")])
    assert shown(add(phone, "removal", removed_with_no_job("P2"), shot("blue"))) == ["blue"]
    assert shown(add(phone, "removal", stay_of("P3"), shot("lime"))) == ["lime"]
    for serial in ("P1", "P2", "P3"):
        phone.open("void", "removal", stay_of(serial).pk).send(why="Still there")
        receipt = phone.form("remove", serial).send(reason="retired")
        assert (receipt.title, shown(receipt)) == ("Recorded", [])
    assert kept(phone) == ["lime", "blue", "red"]


def test_an_import_with_photos_can_be_undone(phone, plant):
    plant.install(0, "Q1", asset="T9").fail(3, "Q1").repair(4, "Q1").remove(9, "Q1", "failure").load()
    add(phone, "failure", Failure.objects.get(), shot("red"))
    add(phone, "repair", stay_of("Q1").component.repairs.get(), shot("blue"))
    add(phone, "removal", stay_of("Q1"), shot("lime"))
    other = add(phone, "removal", stay_of("P3"), shot("red"))
    asking = admin_page(Phone("erin", role="engineer"), Import.objects.latest("pk"), "delete")
    assert (shown(other), "3 photos will be kept" in asking.html) == (["red"], True)
    undoing.undo(Import.objects.latest("pk").pk)
    assert not Installation.objects.filter(asset__tag="T9").exists()
    assert kept(phone) == ["lime", "blue", "red"]
    assert "Removal of pump Q1 on T9/left at 2024-01-10" in page_at(phone, "photos:voided").text

    plant.install(0, "Q1", asset="T9").fail(2, "Q1").load()
    page = phone.open("event", "failure", Failure.objects.get().pk)
    assert (shown(page), shown(page.follow("Add a photo"))) == ([], ["red", "blue", "lime"])


def test_photos_follow_a_removal_that_a_back_dated_replacement_hands_on(phone, plant):
    place = {"asset": "T9", "position": "top", "type": "pump"}
    plant.add(0, "install", **place).add(50, "remove", reason="failure", **place).load()
    first = Installation.objects.get(asset__tag="T9")
    add(phone, "removal", first, shot())
    plant.add(20, "replace", reason="preventive", **place).load()
    second = Installation.objects.get(asset__tag="T9", removal_reason="failure")
    assert [shown(phone.open("event", "removal", each.pk)) for each in (first, second)] == [[], ["red"]]
    undoing.undo(Import.objects.latest("pk").pk)
    assert (shown(phone.open("event", "removal", first.pk)), kept(phone)) == (["red"], [])
