"""What the pages tell of changes and voidings."""

import re

import pytest
from django.urls import reverse

from fleet.recording import writing
from fleet.records.models import Asset, Component, Failure
from tests.fleet.logbook.phone import Phone, stay_of, text_in

DAY_20, DAY_25 = "2024-01-21T01:00", "2024-01-26T01:00"  # In Oslo.


@pytest.fixture
def swap(phone):
    return phone.form("failure", "P1").send("leak", serial="P9", time=DAY_20, typed={"T1 meter": "200"})


def history(page):
    return page.text.partition("History")[2]


def admin_page(address):
    return text_in(Phone("ada", "administrator").client.get(address).content.decode())


def test_the_history_gives_each_field_with_its_old_and_new_value(swap):
    page = swap.follow("Correct: Failed").send("seized", "Degraded", time=DAY_25, note="Wet", why="Looked closer")
    for line in (
        "Changed by tess: Looked closer",
        "Mode: from leak to seized",
        "Time: from 2024-01-21 01:00 CET to 2024-01-26 01:00 CET",
        "Severity: from empty to degraded",
        "Note: from empty to “Wet”",
        "Recorded by tess",
    ):
        assert line in history(page)
    assert "Value: from 200 to 210" in swap.follow("Correct: Meter").send(value="210", why="Misread").text
    assert "Serial: from P9 to P8" in swap.follow("Correct: Fitted").send(serial="P8", why="Misread").text


def test_a_removals_changes_are_credited_to_the_removal(swap, phone):
    Phone("tom").open("correct", "removal", stay_of("P1").pk).send(removal_note="Bent", why="More to say")
    removal, fitting = (history(phone.open("event", kind, stay_of("P1").pk)) for kind in ("removal", "installation"))
    assert re.findall(r"(?:Changed|Recorded) (?:by \w+|in an import)", removal) == [
        "Changed by tom",
        "Recorded by tess",
    ]
    assert re.findall(r"(?:Changed|Recorded) (?:by \w+|in an import)", fitting) == ["Recorded in an import"]


def test_a_voided_event_stays_visible_with_who_when_and_why(swap, phone):
    tom, failure = Phone("tom"), Failure.objects.get()
    asset = tom.open("void", "failure", failure.pk).send(why="Wrong machine")
    assert not Component.objects.filter(serial="P9").exists()
    said = r"Voided by tom at \d{4}-\d\d-\d\d \d\d:\d\d CES?T: Wrong machine"
    assert len(re.findall(said, asset.text)) == 4
    assert len(re.findall(said, phone.open("home", q="P1").text)) == 2
    for line in ("Failed: pump P1 on T1/left (leak)", "Taken off: pump P1", "Fitted: pump P9", "Meter read: 200"):
        page = asset.follow(f"<del>{line}")
        assert page.title.startswith(f"Voided. {line}")
        assert re.search(said, page.text)
        assert "Recorded by tess" in history(page)
        assert "Correct" not in page.text


def test_the_change_log_names_records_and_words_changes_as_the_logbook_does(swap, phone):
    swap.follow("Correct: Fitted").send(serial="P3", why="Misread").confirm()
    swap.follow("Correct: Failed").send("seized", why="Looked closer")
    swap.follow("Void this").send(why="Wrong machine")
    asset = Asset.objects.get(tag="T1")
    asset.site = None
    writing.save(asset)
    text = admin_page(reverse("admin:change_log"))
    for line in (
        "Component: from P9 to P3",
        "Mode: from leak to seized",
        "Site: from Oslo to empty",
        "Voided failure of P1 at 2024-01-21 00:00 UTC Wrong machine",
        "Voided removal of P1 from T1/left",
        "Voided component P9",
    ):
        assert line in text
    assert not re.search(r"no\. \d|(failure|installation|component) \d{1,3}\b", text)


@pytest.mark.parametrize("owner", ["component", "asset"])
def test_the_admins_story_of_a_part_or_an_asset_has_what_was_voided(swap, owner):
    swap.follow("Void this").send(why="Wrong machine")
    text = admin_page(reverse(f"admin:records_{owner}_overview", args=[getattr(stay_of("P1"), owner).pk]))
    assert re.search(r"Failure of P1 at 2024-01-21 01:00 CET tess .{10,30} Wrong machine", text)
