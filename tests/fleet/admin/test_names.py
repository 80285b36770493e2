"""Names are found, and told apart, alike on both databases."""

import pytest
from django.core.exceptions import ValidationError

from fleet.admin.addresses import address
from fleet.recording import writing
from fleet.records.models import Asset, Component, ComponentType, FailureMode, Site
from tests.fleet.tabs import Person

SERIALS = ["Ölpumpe", "LB-1", "LB-10", "LB-21", "A 1-2", "A12", "Ø[5]*", "Ø55", "50%", "505"]


@pytest.fixture
def anna(log):
    for serial in SERIALS:
        log.install(0, serial, "Ås-7", serial)
    log.load()
    return Person("anna")


def test_what_a_search_finds(anna):
    for typed, found in {
        "ölpumpe": ["Ölpumpe"],
        "O\u0308LPUMPE": ["Ölpumpe"],
        "öl pumpe": ["Ölpumpe"],
        "lb 1": ["LB-1", "LB-10"],
        "LB1": ["LB-1", "LB-10"],
        "a1/2": ["A 1-2"],
        "A-12": ["A12"],
        "ø[5]*": ["Ø[5]*"],
        "50%": ["50%"],
        "ø?": [],
        "_": [],
    }.items():
        assert [part.serial for part in Component.objects.filter(serial__resembles=typed).order_by("pk")] == found
    assert Asset.objects.filter(tag__iexact="åS-7").exists()


@pytest.mark.parametrize("is_large", [False, True])
def test_lists_choices_and_the_logbook_search_alike(anna, monkeypatch, is_large):
    for module in ("admin.long_lists", "logbook.browsing"):
        monkeypatch.setattr(f"fleet.{module}.are_many", lambda *_: is_large)
    choices = {"app_label": "records", "model_name": "repair", "field_name": "component"}
    for typed, serial in (("ölpumpe", "Ölpumpe"), ("LB 1", "LB-1"), ("lb1", "LB-1")):
        listed = anna.client.get("/admin/records/component/", {"q": typed}).context["cl"].result_list
        assert listed[0].serial == serial
        assert len(listed) == 1 or not is_large
        assert (
            anna.client.get("/admin/autocomplete/", {"term": typed, **choices}).json()["results"][0]["text"] == serial
        )
        assert serial in anna.open(f"/log/?q={typed}").text
    assert "Ås-7" in anna.open("/log/?q=ås 7").text
    assert "Ås-7" in anna.open("/admin/records/asset/?q=ås7").text


def test_names_that_differ_only_in_case_are_one_name(anna):
    kind = ComponentType.objects.get()
    for make in (
        lambda name: Site(name=name),
        lambda name: Asset(tag=name),
        lambda name: ComponentType(name=name),
        lambda name: FailureMode(type=kind, name=name),
    ):
        writing.save(make("Ålesund"))
        for name in ("ålesund", "A\u030alesund"):
            with pytest.raises(ValidationError, match=r"exists|in use|already"):
                writing.save(make(name))
    assert "changed successfully" in anna.open(address(Site.objects.get())).send(name="ålesund").text
    tab = anna.open(address(kind)).send({"modes-TOTAL_FORMS": 3, "modes-1-name": "Öl", "modes-2-name": "öl"})
    assert ("Nothing was saved" in tab.text, tab.values["modes-2-name"], kind.modes.count()) == (True, ["öl"], 1)


@pytest.mark.sqlite_only(reason="PostgreSQL never took such a pair")
def test_a_pair_that_is_stored_can_be_edited_and_renamed(anna):
    _, site = (Site.objects.create(name=name) for name in ("Ålesund", "ålesund"))
    assert "changed successfully" in anna.open(address(site)).send(time_zone="Europe/Oslo").text
    assert "changed successfully" in anna.open(address(site)).send(name="Ålesund II").text
