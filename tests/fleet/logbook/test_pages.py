import re

import pytest
import segno
from django.contrib.auth.models import Permission
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import resolve, reverse

from fleet.logbook.urls import urlpatterns
from fleet.records.models import Asset, Failure, Site, Submission
from tests.fleet.logbook.phone import Phone, stay_of


@pytest.fixture
def routes(phone):
    """The addresses of the pages that only show, that write, and that belong to the user who sent a form."""
    phone.form("failure", "P2").send("leak", "Repaired")
    stay, failure, key = stay_of("P1"), ("failure", Failure.objects.get().pk), Submission.objects.get().key
    showing = {"home": (), "labels": (), "password": (), "asset": [stay.asset_id], "event": failure}
    showing["component"] = [stay.component_id]
    writing = {name: [stay.pk] for name in ("failure", "replace", "remove", "transfer")}
    writing |= {"repair": [stay.component_id], "finding": [stay_of("P3").pk], "fit": (), "readings": ()}
    writing |= {"correct": failure, "void": failure, "reassign": failure}
    own = {"receipt": [key], "void_receipt": [key]}
    assert {*showing, *writing, *own, "logout"} == {each.name for each in urlpatterns}
    return [
        [reverse(f"logbook:{name}", args=arguments, query={"asset": stay.asset_id}) for name, arguments in kind.items()]
        for kind in (showing, writing, own)
    ]


def statuses(client, addresses):
    return {send(address).status_code for address in addresses for send in (client.get, client.post)}


def test_every_route_needs_a_login_and_its_permissions(routes, phone):
    showing, writing, own = routes
    for address in (*showing, *writing, *own):
        for response in (Client().get(address), Client().post(address)):
            assert resolve(response.url.partition("?")[0]).view_name == "admin:login"
    viewer, nobody = Phone("vic", "viewer").client, Phone("ned", "none").client
    assert [statuses(viewer, each) for each in routes] == [{200}, {403}, {404}]
    assert statuses(nobody, [each for each in (*showing, *writing, *own) if "password" not in each]) == {403}
    assert statuses(phone.client, (*showing, *writing, *own)) == {200}
    for role in ("engineer", "administrator"):
        client = Phone(role, role).client
        assert [statuses(client, each) for each in routes] == [{200}, {200}, {404}]


def test_a_viewer_is_offered_nothing_that_writes(routes):
    viewer = Phone("vic", "viewer").client
    for address in routes[0]:
        for link in re.findall('href="(/log/[^"]+)"', viewer.get(address).content.decode()):
            assert viewer.get(link).status_code == 200, link


def test_each_event_of_a_form_needs_its_own_permission(phone):
    phone.user.groups.get().permissions.remove(Permission.objects.get(codename="add_installation"))
    assert phone.form("failure", "P1").send("leak", "Swapped").status == 403
    assert not Failure.objects.exists()


def test_pages_have_no_inline_scripts_or_styles_or_statistics(routes, phone):
    for address in (address for kind in routes for address in kind):
        page = phone.client.get(address).content.decode()
        assert not re.search(r"<script(?! src=\"/static/)|<style| style=|(href|src)=\"(http|//)", page)
        assert not re.search("renewal<|minimal<|censor|suspen|hazard|lifetime|surviv", page, re.IGNORECASE)


def test_search_goes_straight_to_a_single_match(phone):
    assert [phone.open("home", q=query).title for query in (" t2 ", "p3")] == ["T2", "pump P3"]
    assert "pump P1 On T1/left pump P2 On T1/right pump P3 Not fitted" in phone.open("home", q="P").text
    assert "Nothing matches" in phone.open("home", q="%\0").text


def test_a_hundred_positions_are_in_order_searchable_and_take_no_more_queries(phone, plant):
    pk = Asset.objects.get(tag="T1").pk
    with CaptureQueriesContext(connection) as few:
        phone.open("asset", pk)
    expected = len(few)
    for number in range(1, 101):
        plant.install(1, f"S{number}", position=f"slot {number}").fail(2, f"S{number}").repair(3, f"S{number}")
    plant.load()
    with CaptureQueriesContext(connection) as many:
        page = phone.open("asset", pk)
    assert len(many) == expected
    assert re.findall(r"<strong>slot (\d+)", page.html) == [str(number) for number in range(1, 101)]
    assert re.findall(r"<strong>slot (\d+)", phone.open("asset", pk, q="Slot 47").html) == ["47"]


def test_daily_readings_do_not_hide_a_failure(phone, plant):
    for number in range(11, 41):
        plant.read(number, 10 * number)
    plant.fail(3, "P1").load()
    page = phone.open("home", q="T1")
    assert ("Failed: pump P1" in page.text, page.text.count("Meter read")) == (True, 3)
    assert page.follow("Show older").text.count("Meter read") == 32


def test_a_label_holds_the_address_of_its_asset_and_shows_the_tag(phone):
    pk = Asset.objects.get(tag="T1").pk
    code = segno.make_qr(f"http://testserver/log/assets/{pk}/", error="q").svg_inline(omitsize=True, light="#fff")
    assert f"{code}</div><figcaption>T1<" in phone.open("labels", asset=pk).html
    for query, tags in (({"site": Site.objects.get().pk}, ["T1"]), ({}, ["T1", "T2"])):
        assert re.findall(r"<figcaption>(\w+)", phone.open("labels", **query).html) == tags
    assert "a phone cannot reach" in phone.client.get("/log/labels/", HTTP_HOST="localhost").content.decode()


@pytest.mark.parametrize(
    "address", ["labels/?asset=x", "readings/?site=²", f"assets/{10**30}/", "events/site/1/", "events/site/1/void/"]
)
def test_what_is_not_there_is_said_within_the_logbook(phone, address):
    response = phone.client.get(f"/log/{address}")
    assert (response.status_code, b"Back to the search" in response.content) == (404, True)


def test_the_account_links(phone):
    assert "Admin" not in phone.open("home").text
    assert "Admin" in Phone("eve", "engineer").open("home").text
    new = dict.fromkeys(("new_password1", "new_password2"), "torque wrench 42")
    assert "password is changed" in phone.open("password").send(old_password="old secret", **new).text
    phone.user.refresh_from_db()
    assert phone.user.check_password("torque wrench 42")
    phone.client.post(reverse("logbook:logout"))
    assert phone.client.get(reverse("logbook:home")).status_code == 302
