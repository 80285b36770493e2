"""Photos with an entry and after it, through the logbook's pages."""

import re
from datetime import timedelta
from io import BytesIO

import pytest
from django.contrib.auth.models import Permission
from django.contrib.sessions.models import Session
from django.db import OperationalError
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from PIL import Image

from fleet.photos.models import Photo
from fleet.records.models import Failure, Repair
from tests.fleet.logbook.phone import Page, Phone, stay_of
from tests.fleet.photos.pictures import HEIC, SECRET, add, admin_page, shot, shown, upload

FAILED = ("leak", "Left as it is")


def test_photos_go_with_a_failure(phone):
    form = phone.form("failure", "P1")
    assert re.search('<form id="entry"[^>]* enctype="multipart/form-data"', form.html)
    receipt = form.send(*FAILED, photos=[shot("red"), shot("blue")])
    assert (receipt.title, shown(receipt)) == ("Recorded", ["red", "blue"])
    event = phone.open("event", "failure", Failure.objects.get().pk)
    assert shown(event) == ["red", "blue"]
    large = event.follow("Photo 2")
    assert ("Failure of pump P1 on T1/left" in large.text, "Added by tess" in large.text) == (True, True)
    content = phone.client.get(re.search(r'src="(\S+photo.jpg)"', large.html)[1]).content
    assert (Image.open(BytesIO(content)).size, b"Exif" in content, SECRET in content) == ((40, 60), False, False)


def test_photos_go_with_a_repair(phone):
    receipt = phone.open("repair", stay_of("P3").component_id).send(effect="renewal", photos=[shot()])
    assert shown(receipt) == shown(phone.open("event", "repair", Repair.objects.get().pk)) == ["red"]


def test_a_failure_and_the_removal_that_it_caused_show_the_same_photos(phone):
    phone.form("failure", "P1").send(*FAILED, photos=[shot("red")])
    receipt = phone.form("replace", "P1").send(serial="N9", photos=[shot("blue"), shot("red")])
    assert shown(receipt) == shown(phone.open("event", "failure", Failure.objects.get().pk)) == ["red", "blue"]


def test_a_removal_for_failure_takes_photos_afterwards(phone):
    page = add(phone, "removal", stay_of("P3"), shot())
    assert (shown(page), "Added 1 photo." in page.text, Failure.objects.count()) == (["red"], True, 0)
    assert "Take or choose a photo first" in page.follow("Add another photo").send().text


def test_a_refused_photo_does_not_lose_the_entry(phone):
    files = [upload(b"text", "<b>notes.jpg"), shot(), upload(HEIC, "IMG_1.HEIC"), upload(bytes(25_000_001), "film.jpg")]
    receipt = phone.form("failure", "P1").send(*FAILED, photos=files, photos_too_large="held.jpg")
    assert (receipt.title, Failure.objects.count(), shown(receipt)) == ("Recorded", 1, ["red"])
    for said in (
        "“<b>notes.jpg” was not added: it is not a JPEG, PNG or WebP picture.",
        "“IMG_1.HEIC” was not added: it is a HEIC file",
        "“film.jpg” was not added: it is larger than 25 MB.",
        "“held.jpg” was not added: it is larger than 25 MB.",
    ):
        assert said in receipt.text
    after = receipt.follow("Add another photo").send(photos=[shot("blue")])
    assert (shown(after), "was not added" in after.text) == (["red", "blue"], False)


def test_the_eleventh_photo_is_refused_by_name(phone):
    receipt = phone.form("failure", "P1").send(*FAILED, photos=[*(shot() for _ in range(10)), shot("blue")])
    assert shown(receipt) == ["red"]
    assert "“blue.jpg” was not added: only 10 photos can be sent at once." in receipt.text


def test_a_photo_that_the_database_cannot_take_does_not_lose_the_entry(phone, monkeypatch):
    def full(*arguments, **options):
        raise OperationalError("database or disk is full")

    monkeypatch.setattr(Photo, "save", full)
    receipt = phone.form("failure", "P1").send(*FAILED, photos=[shot()])
    assert (Failure.objects.count(), "not added: the database is full or busy" in receipt.text) == (1, True)


def test_photos_outlast_an_error_and_a_question(phone):
    error = phone.form("failure", "P1").send("leak", photos=[shot("red"), upload(b"text", "notes.txt")])
    assert ("Choose what was done" in error.text, "“notes.txt” was not added" in error.text) == (True, True)
    assert shown(error) == ["red"]
    question = error.send("Left as it is", typed={"T1 meter": "9000000"}, photos=[shot("blue")])
    assert ("Is this right?" in question.text, shown(question)) == (True, ["red", "blue"])
    for _ in range(2):
        receipt = question.confirm()
        assert (shown(receipt), receipt.text.count("was not added")) == (["red", "blue"], 1)
    assert (Failure.objects.count(), Photo.objects.count()) == (1, 2)


def test_a_kept_photo_can_be_unticked(phone):
    error = phone.form("failure", "P1").send("leak", photos=[shot("red"), shot("blue")])
    assert shown(error.send("Left as it is", photos_kept=error.values["photos_kept"][1:])) == ["blue"]


def test_a_kept_photo_is_its_senders_alone_and_is_dropped_after_a_week(phone):
    error, other = phone.form("failure", "P1").send("leak", photos=[shot()]), Phone("otto")
    assert other.client.get(reverse("photos:thumbnail", args=[Photo.objects.get().pk])).status_code == 403
    assert shown(other.form("failure", "P2").send("leak", photos_kept=error.values["photos_kept"])) == []
    Photo.objects.update(added_at=timezone.now() - timedelta(days=8))
    other.form("failure", "P2").send("leak", photos=[shot("blue")])
    receipt = error.send("Left as it is")
    assert (receipt.title, shown(receipt), "it is no longer kept" in receipt.text) == ("Recorded", [], True)


def test_a_form_sent_twice_attaches_each_photo_once(phone):
    form = phone.form("failure", "P1")
    for _ in range(2):
        receipt = form.send(*FAILED, photos=[shot("red")])
    more = receipt.follow("Add another photo")
    for _ in range(2):
        page = more.send(photos=[shot("blue")])
    assert (shown(page), Photo.objects.count(), Failure.objects.count()) == (["red", "blue"], 2, 1)


def test_a_mistaken_photo_is_erased_and_leaves_a_trace(phone):
    page = add(phone, "removal", stay_of("P3"), shot("red"), shot("blue"))
    first = Photo.objects.earliest("pk")
    question = page.follow("Photo 1").follow("Delete this photo")
    assert Photo.objects.filter(deleted_at=None).count() == 2
    for _ in range(2):
        page = question.send()
        assert (shown(page), page.text.count("tess deleted a photo")) == (["blue"], 1)
    first.refresh_from_db()
    assert (bytes(first.picture), bytes(first.thumbnail)) == (b"", b"")
    assert phone.client.get(reverse("photos:picture", args=[first.pk])).status_code == 404
    assert shown(add(phone, "removal", stay_of("P3"), shot("red"))) == ["blue", "red"]


@pytest.mark.parametrize("route", ["picture", "thumbnail"])
def test_a_picture_is_served_only_after_login(phone, route):
    add(phone, "removal", stay_of("P3"), shot())
    address = reverse(f"photos:{route}", args=[Photo.objects.get().pk])
    answer = phone.client.get(address)
    assert (answer["Content-Type"], answer["X-Content-Type-Options"]) == ("image/jpeg", "nosniff")
    assert set(answer["Cache-Control"].split(", ")) == {"private", "no-cache"}
    cached = {"If-None-Match": answer["ETag"]}
    assert phone.client.get(address, headers=cached).status_code == 304
    assert Client().get(address, headers=cached)["Location"].startswith("/admin/login/")
    assert Phone("nobody", role="").client.get(address, headers=cached).status_code == 403


def test_photos_follow_the_permissions_of_their_event(phone):
    phone.form("failure", "P1").send(*FAILED, photos=[shot("red")])
    failure, viewer = Failure.objects.get(), Phone("vera", role="viewer")
    page = viewer.open("event", "failure", failure.pk)
    assert (shown(page), "Add another" in page.text, "Delete" in page.follow("Photo 1").text) == (["red"], False, False)
    adding = reverse("photos:add", args=["failure", failure.pk])
    assert viewer.client.post(adding, {"photos": shot("blue")}).status_code == 403

    viewer.user.user_permissions.add(Permission.objects.get(codename="add_failure"))
    add(viewer, "failure", failure, shot("blue"))
    deleting = [reverse("photos:delete", args=[each.pk]) for each in Photo.objects.order_by("pk")]
    assert [viewer.client.post(each).status_code for each in deleting] == [403, 302]
    assert shown(phone.open("event", "failure", failure.pk)) == ["red"]


def test_the_admin_shows_photos(phone):
    phone.form("failure", "P1").send(*FAILED, photos=[shot("red")])
    phone.open("repair", stay_of("P3").component_id).send(effect="renewal", photos=[shot("blue")])
    add(phone, "removal", stay_of("P3"), shot("lime"))
    records = [Failure.objects.get(), Repair.objects.get(), stay_of("P3"), stay_of("P1"), stay_of("P2")]
    for reader in (Phone("erin", role="engineer"), Phone("vera", role="viewer")):
        pages = [admin_page(reader, each, "change") for each in records]
        assert [shown(page) for page in pages] == [["red"], ["blue"], ["lime"], ["red"], []]


def test_a_photo_can_be_sent_ahead_of_its_form(phone):
    files = {"photos": [shot(), upload(b"", "blank.jpg")]}
    answer = phone.client.post(reverse("photos:ahead"), files).json()
    assert answer["refusals"] == ["“blank.jpg” was not added: it is empty."]
    receipt = phone.form("failure", "P1").send(*FAILED, photos_kept=answer["kept"], photos_turned_away="big.jpg")
    assert (shown(receipt), Photo.objects.count()) == (["red"], 1)
    assert "“big.jpg” was not added: the web server did not take it" in receipt.text
    assert Phone("vera", role="viewer").client.post(reverse("photos:ahead"), {"photos": shot()}).status_code == 403


def test_a_photo_that_was_sent_ahead_outlasts_an_ended_login(phone):
    def after_login(form, *taps, colour):
        kept = phone.client.post(reverse("photos:ahead"), {"photos": shot(colour)}).json()["kept"]
        Session.objects.all().delete()
        assert phone.client.post(form.address, form.values | {"photos_kept": kept}).status_code == 302
        phone.client.force_login(phone.user)
        again = Page(phone.client, phone.client.get(form.address))
        assert ("Nothing was saved" in again.text, shown(again)) == (True, [colour])
        return again.send(*taps)

    receipt = after_login(phone.form("failure", "P1"), *FAILED, colour="red")
    assert shown(after_login(receipt.follow("Add another photo"), colour="blue")) == ["red", "blue"]
