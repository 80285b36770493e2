"""Parts on parts, and assets with very many positions, in the logbook and the admin."""

import re

import pytest
from django.db import connection
from django.db.models.signals import post_init
from django.test.utils import CaptureQueriesContext

from fleet.admin.addresses import address
from fleet.records import carried
from fleet.records.models import Asset, Component, ComponentType, Failure, Installation, MeterReading, Repair, Site
from tests.fleet.log import cells, day
from tests.fleet.logbook.phone import Phone, stay_of
from tests.fleet.photos.pictures import shot, shown
from tests.fleet.tabs import Person


@pytest.fixture
def tess(log):
    """T1 in Oslo has E1, with the turbo U1 and its bearing B1. T2 in Chicago has E2 with U2. T3 has only a pump."""
    for number, site in ((1, "Oslo"), (2, "Chicago")):
        log.install(0, f"E{number}", f"T{number}", "engine", type="engine", site=site).read(0, 0, f"T{number}")
        log.install(0, f"U{number}", "", "turbo", type="turbo", parent=f"E{number}")
    log.install(0, "B1", "", "shaft", type="bearing", parent="U1").install(0, "P3", "T3").load()
    for site, zone in (("Oslo", "Europe/Oslo"), ("Chicago", "America/Chicago")):
        Site.objects.filter(name=site).update(time_zone=zone)
    ComponentType.objects.get(name="turbo").modes.create(name="seized")
    return Phone("tess")


def asset(tag):
    return Asset.objects.get(tag=tag).pk


def part(serial):
    return Component.objects.get(serial=serial).pk


def oslo(number):
    return f"{day(number):%Y-%m-%d}T01:00"


def listed(page):
    return re.findall(r"<strong>([^<]*)</strong>", page.html)


def test_a_child_fails_in_four_taps_on_the_clock_and_meter_of_its_asset(tess):
    page = tess.open("asset", asset("T1"))
    assert listed(page) == ["engine", "turbo", "shaft"]
    assert re.findall(r'class="depth-(\d)', page.html) == ["1", "2"]
    form = page.follow("Log failure: turbo")
    done = form.send("seized", "Left as it is", time=oslo(10), typed={"T1 meter, hours": "100"}, photos=[shot()])
    assert shown(done) == ["red"]
    assert (Failure.objects.get().time, Failure.objects.get().installation) == (day(10), stay_of("U1"))
    assert "Failed: turbo U1 on E1/turbo (seized) 2024-01-11 01:00 CET" in done.text
    back = done.follow("Back to T1")
    assert "turbo U1, on engine E1 Failed 2024-01-11, not repaired" in back.text
    assert "On E1/turbo, on T1/engine" in tess.open("home", q="u1").text
    assert back.follow("Mend").follow("Repair or overhaul").send("Repaired", time=oslo(11)).title == "Recorded"

    back.follow("Failed: turbo U1").follow("Correct").send(time=oslo(9), why="A day earlier")
    assert MeterReading.objects.get(value=100).time == Failure.objects.get().time == day(9)
    tess.open("void", "repair", Repair.objects.get().pk).send(why="Not done")
    tess.open("void", "failure", Failure.objects.get().pk).send(why="Not so")
    voided = [re.findall("<del>(\\w+)", tess.open("asset", asset(tag)).html) for tag in ("T1", "T2")]
    assert [sorted(voided[0]), voided[1]] == [["Failed", "Meter", "Repaired"], []]


def test_an_engine_moves_in_one_form_and_each_asset_keeps_the_events_of_its_time(tess, log):
    log.fail(5, "B1").repair(6, "B1").load()
    form = tess.form("transfer", "E1", asset=asset("T3"))
    assert "Its parts go wherever it goes: turbo U1, bearing B1." in form.text
    form.send(time=oslo(10))
    log.fail(10, "U1").repair(12, "U1").load()
    old, new = (tess.open("asset", asset(tag), older=1) for tag in ("T1", "T3"))
    assert (listed(old), listed(new)) == (["engine"], ["engine", "turbo", "shaft", "left"])
    events = [re.findall(r"<span>(\w+): (?:turbo|bearing) (\w+)", page.html) for page in (old, new)]
    assert events[0][:3] == [("Failed", "U1"), ("Repaired", "B1"), ("Failed", "B1")]
    assert events[1] == [("Repaired", "U1")]

    late = tess.form("failure", "B1").send("Repaired", time="2024-01-01T12:00")
    assert "At that time the turbo U1 was on T1, where 2024-01-01 12:00 UTC was 13:00 CET" in late.text


def test_a_reading_stays_with_the_asset_that_the_form_named(tess, log):
    form = tess.form("failure", "U1")
    log.remove(20, "E1", "transfer").install(20, "E1", "T3", "engine", type="engine").load()
    asked = form.send("seized", "Repaired", typed={"T1 meter, hours": "100"})
    assert "was on T3, but the reading would be recorded for T1" in asked.text


def test_children_are_swapped_moved_and_fitted_on_the_shelf(tess, log):
    log.remove(10, "E1", "preventive").load()
    shelved = tess.open("component", part("E1"))
    assert listed(shelved) == ["turbo", "shaft"]
    form = shelved.follow("turbo U1").follow("Planned replacement")
    assert "on E1/turbo, on the shelf" in form.text
    assert "meter" not in form.text
    assert "turbo U9" in form.send(serial="U9", time=oslo(12)).follow("Back to engine E1").text
    assert (stay_of("U9").parent_id, stay_of("U9").time) == (part("E1"), day(12))

    tess.form("remove", "U2").send("No longer needed", time="2024-01-14T18:00")
    assert stay_of("U2").removed_at == day(14)
    tess.form("transfer", "U9", q="T2").follow("engine E2").send(time=oslo(15))
    assert stay_of("U9").place == "E2/turbo"
    tess.open("component", part("E1")).follow("Fit a part to turbo").send(serial="U2", time=oslo(16)).confirm()
    assert stay_of("U2").place == "E1/turbo"
    days = cells(log.lifetimes(type="turbo").rows, "unit", "time")
    assert days == [("U1/1", 10), ("U2/1", 14), ("U9/1", 85)]


def test_a_failure_moves_to_another_child_on_an_asset_or_on_the_shelf(tess, log):
    log.fail(5, "E1").repair(5, "E1").remove(10, "E1", "preventive").fail(12, "U1").load()
    for failure in Failure.objects.all():
        form = tess.open("reassign", "failure", failure.pk)
        done = form.send("U1/shaft bearing B1", why="The bearing")
        assert "Moved to the bearing B1" in (done.confirm() if "Is this right" in done.text else done).text


def test_a_cycle_is_refused_in_words(tess):
    refused = tess.form("transfer", "E1", parent=part("B1")).send(time=oslo(10))
    assert "would be fitted to itself" in refused.text
    assert stay_of("E1").place == "T1/engine"


def test_an_overhaul_renews_only_the_ticked_children_in_one_job(tess):
    form = tess.open("component", part("E1")).follow("Repair or overhaul")
    assert "Choose Overhauled" in form.send("Repaired", "bearing B1").text
    assert "was not on it at that time" in form.send("Overhauled", "bearing B1", time=oslo(-3)).text
    form.send("Overhauled", "bearing B1", time=oslo(10), cost="900").follow("Back to engine E1")
    repairs = Repair.objects.order_by("component__serial").values_list("component__serial", "effect", "cost", "time")
    assert list(repairs.all()) == [("B1", "renewal", None, day(10)), ("E1", "renewal", 900, day(10))]
    tess.open("correct", "repair", Repair.objects.get(cost=None).pk).send(time=oslo(11), why="A day later")
    assert [each[3] for each in repairs.all()] == [day(11)] * 2
    tess.open("void", "repair", Repair.objects.get(cost=900).pk).send(why="Not done")
    assert not Repair.objects.exists()


def test_the_admin_fits_to_a_parent_on_the_clock_of_its_asset_and_shows_children(tess, log):
    anna, spare = Person("anna"), Component.objects.create(type=stay_of("B1").component.type, serial="B2")
    form = anna.open(f"/admin/records/installation/add/?parent={part('U2')}")
    fitting = {"component": spare.pk, "position": "shaft", "time_0": "2024-01-10", "time_1": "18:00"}
    assert "either to an asset or to a parent" in form.send(**fitting, parent=part("U2"), asset=asset("T2")).text
    form.send(**fitting, parent=part("U2"))
    assert (stay_of("B2").place, stay_of("B2").time) == ("U2/shaft", day(10))
    log.remove(20, "B2", "failure").fail(21, "U2").load()
    for page, text in {
        address(Asset.objects.get(tag="T2"), "overview"): "Removed: failure B2 U2/shaft",
        address(stay_of("U1").component, "overview"): "shaft B1 bearing",
        address(stay_of("E1").component, "overview"): "↳ shaft B1",
        address(spare, "overview"): "U2/shaft",
        address(spare.type, "overview"): "U2/shaft",
        "/admin/records/installation/?q=U2": "B2 U2 shaft 2024-01-10 18:00 CST",
        "/admin/records/failure/?q=E2": "U2 on E2/turbo",
        "/admin/records/failure/?q=t2": "U2 on E2/turbo",
        "/admin/records/installation/?q=t2": "3 installations",
        "/admin/change-log/": "B2 on U2/shaft",
    }.items():
        assert text in anna.open(page).text, page


def lay_mains(network, first, last):
    """Each fifth has failed, and each seventh has gone."""
    kind = ComponentType.objects.get(name="pump")
    pipes = Component.objects.bulk_create(Component(type=kind, serial=f"M{n:04}") for n in range(first, last))
    laid = Installation.objects.bulk_create(
        Installation(component=pipe, asset=network, position=f"at {pipe.serial}", time=day(0)) for pipe in pipes
    )
    Failure.objects.bulk_create(Failure(installation=each, time=day(1 + each.pk % 7)) for each in laid[::5])
    gone = Installation.objects.filter(pk__in=[each.pk for each in laid[::7]])
    gone.update(removed_at=day(9), removal_reason="retired")


def work_of(visit):
    loaded = []

    def count(**signal):
        loaded.append(signal["sender"])

    post_init.connect(count)
    with CaptureQueriesContext(connection) as queries:
        visit()
    post_init.disconnect(count)
    return len(queries), len(loaded)


def test_more_positions_take_no_more_queries_or_rows_and_each_can_be_reached(tess, monkeypatch):
    network, anna = Asset.objects.get(tag="T1"), Person("anna")
    visits = [
        lambda: tess.open("asset", network.pk),
        lambda: tess.open("fit", asset=network.pk),
        lambda: tess.form("transfer", "P3", asset=network.pk),
        lambda: anna.open(address(network, "overview")),
    ]
    lay_mains(network, 0, 280)
    before = [(visit(), work_of(visit))[1] for visit in visits]
    lay_mains(network, 280, 420)
    assert [work_of(visit) for visit in visits] == before

    monkeypatch.setattr(carried, "_LATELY", 20)
    page = tess.open("asset", network.pk)
    assert page.text.index("Failed, and not repaired") < page.text.index("Empty positions")
    for heading, expected in (("Failed", 72), ("Empty", 60), ("All", 363)):
        seen = listed(sheet := page.follow(f"More: {heading}"))
        while "Next page" in sheet.text:
            seen += listed(sheet := sheet.follow("Next page"))
        assert len(seen) == len(set(seen)) == expected
    assert listed(tess.open("asset", network.pk, q="m0279")) == ["at M0279"]
    assert listed(tess.open("asset", network.pk, q="b1")) == ["shaft"]


def test_a_round_has_an_asset_whose_only_metered_part_is_a_child(tess, log):
    log.install(0, "E4", "T4", "engine", type="engine").install(0, "U4", "", "turbo", type="turbo", parent="E4").load()
    ComponentType.objects.filter(name="turbo").update(default_scale="hours")
    assert tess.open("readings", site="none").values["assets"] == [str(asset("T4"))]


def test_a_parent_with_no_serial_is_not_called_by_its_label(tess, log):
    log.install(0, "", "T4", "engine", type="engine").load()
    engine, turbo = Component.objects.get(tracked=False), ComponentType.objects.get(name="turbo")
    receipt = tess.open("fit", parent=engine.pk).send(position="turbo", type=turbo.pk, serial="X4")
    assert "Fitted: turbo X4 to engine (no serial)/turbo" in receipt.text
    assert "On engine (no serial)/turbo, on T4/engine" in tess.open("component", part("X4")).text


def test_the_admins_lists_for_an_asset_have_its_children(tess, log, admin_client):
    log.fail(5, "U1").fail(5, "U2").load()

    def found(query):
        return admin_client.get(f"/admin/records/{query}").context["cl"].result_list

    assert {each.component.serial for each in found(f"installation/?asset={asset('T1')}")} == {"E1", "U1", "B1"}
    assert [each.installation for each in found(f"failure/?installation__asset={asset('T1')}")] == [stay_of("U1")]
    assert not found("installation/?asset=nothing")
