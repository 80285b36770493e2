"""What pages do once the records are many. Here a handful count as many."""

from datetime import timedelta

import pytest
from django.core.cache import cache
from django.db import OperationalError, connection
from django.db.models import F

from fleet.admin.addresses import address
from fleet.analyses import summaries, tasks
from fleet.analyses.models import Summary
from fleet.api import tokens
from fleet.api.models import Token
from fleet.lifetimes.lookups import with_tag
from fleet.recording import writing
from fleet.records.models import Component, ComponentType, Installation


@pytest.fixture
def asked(monkeypatch):
    """A large installation with a worker, and the messages that are sent to it."""
    sent = []
    cache.clear()
    monkeypatch.setattr(summaries, "_is_large", lambda: True)
    monkeypatch.setattr("fleet.jobs.presence.present", lambda role: [role])
    monkeypatch.setattr("celery.current_app.send_task", lambda task, arguments, **_: sent.append((task, arguments)))
    return sent


@pytest.fixture
def pumps(log):
    log.read(0, 0).read(50, 500).install(0, "A").fail(5, "A").install(0, "B", position="right").load()
    return log


def work(asked):
    while asked:
        name, arguments = asked.pop()
        if name == tasks.refresh_summary.name:
            tasks.refresh_summary(*arguments)


def type_page():
    return address(ComponentType.objects.get(), "overview")


def failures(client):
    page = client.get(type_page())
    return (page.context["counts"] or {}).get("failures"), "Out of date" in page.text


def test_a_small_installation_sees_each_record_at_once(admin_client, pumps):
    assert failures(admin_client) == (1, False)
    pumps.fail(6, "B").load()
    assert failures(admin_client) == (2, False)
    writing.save(Component(type=(kind := ComponentType.objects.get()), serial="spare"))
    assert admin_client.get(address(kind, "overview")).context["counts"]["components"] == 3


def test_a_large_one_waits_for_the_worker_and_says_so(admin_client, pumps, asked):
    for _ in range(2):
        text = admin_client.get(type_page()).text
        assert ('http-equiv="refresh"' in text, "has been asked" in text, "No failure" in text) == (True, True, False)
    assert [name for name, _ in asked] == [tasks.refresh_summary.name, tasks.renew_outlooks.name]
    work(asked)
    assert (failures(admin_client), asked) == ((1, False), [])
    pumps.fail(6, "B").load()
    assert failures(admin_client) == (1, True)
    work(asked)
    assert failures(admin_client) == (2, False)
    Summary.objects.update(as_of=F("as_of") - timedelta(hours=2))
    assert failures(admin_client) == (2, True)
    summaries.refresh_counts()
    assert failures(admin_client) == (2, False)


@pytest.mark.parametrize("lost", ["worker", "broker"])
def test_with_no_worker_to_ask_the_page_counts(admin_client, pumps, asked, monkeypatch, lost):
    if lost == "worker":
        monkeypatch.setattr("fleet.jobs.presence.present", lambda role: [])
    else:
        monkeypatch.setattr("celery.current_app.send_task", lambda *_, **__: 1 / 0)
    assert (failures(admin_client), asked) == ((1, False), [])


def test_a_reading_outdates_only_the_findings_on_its_meter(admin_client, pumps, asked):
    def stale():
        pages = (type_page(), "/admin/data-quality/?scale=days", "/admin/data-quality/?scale=hours")
        return [admin_client.get(page).context["summary"].stale for page in pages]

    assert stale() == [True, True, True]
    work(asked)
    pumps.read(60, 600).load()
    assert stale() == [False, False, True]


@pytest.mark.sqlite_only(reason="only SQLite has a single writer")
def test_a_page_does_not_wait_to_store_its_summary(admin_client, pumps, monkeypatch):
    def patience():
        return connection.connection.execute("PRAGMA busy_timeout").fetchone()[0]

    def locked(summary):
        waits.append(patience())
        raise OperationalError("database is locked")

    waits, usual = [], patience()
    monkeypatch.setattr(summaries, "_keep", locked)
    assert (failures(admin_client), waits, patience()) == ((1, False), [0], usual)


@pytest.fixture
def long_list(log, monkeypatch):
    """Twelve pumps and two fans, on pages of two, in lists that count no further than five."""
    for number in range(14):
        log.install(number, f"P{number}", f"T{number}", type="pump" if number < 12 else "fan")
    log.load()
    monkeypatch.setattr("fleet.admin.long_lists.MANY", 5)
    monkeypatch.setattr("fleet.admin.records.events.InstallationAdmin.list_per_page", 2)
    for module in ("admin.long_lists", "logbook.browsing", "api.paging", "analyses.feeds.system"):
        monkeypatch.setattr(f"fleet.{module}.are_many", lambda *_: True)


def listed(client, query):
    page = client.get(f"/admin/records/installation/?{query}")
    return [stay.component.serial for stay in page.context["cl"].result_list], " ".join(page.text.split())


def test_a_long_list_reaches_every_record_and_gives_no_count_that_it_has_not_made(admin_client, long_list):
    pump, fan = (f"component__type__id__exact={ComponentType.objects.get(name=name).pk}" for name in ("pump", "fan"))
    pages = [listed(admin_client, f"{pump}&p={number}") for number in range(1, 7)]
    assert [serial for serials, _ in pages for serial in serials] == [f"P{number}" for number in range(11, -1, -1)]
    assert ("More than 5 installations" in pages[0][1], "5 results" in pages[0][1]) == (True, False)
    assert ">12 installations" in pages[-1][1]
    assert listed(admin_client, fan)[0] == ["P13", "P12"]
    assert listed(admin_client, f"{pump}&o=4")[0] == ["P0", "P1"]


def test_a_whole_serial_or_tag_is_looked_up_and_anything_else_is_searched_for(admin_client, long_list):
    for name in ("p1", "t1"):
        serials, text = listed(admin_client, f"q={name}")
        assert (serials, "put it in quotation marks" in text) == (["P1"], True)
    assert ">5 installations" in listed(admin_client, 'q="P1"')[1]
    assert listed(admin_client, "q=13")[0] == ["P13"]
    found = [admin_client.get(f"/log/?q=P1{more}").context["parts"] for more in ("", "&within=1")]
    assert [[part.serial for part in parts] for parts in found] == [["P1"], ["P1", "P10", "P11", "P12", "P13"]]


@pytest.mark.parametrize(
    ("words", "serials"),
    [
        ("t 13", ["P13"]),
        ("1 wo7", ["Q1"]),
        ("roo", ["Q1", "R2"]),
        ("q", ["Q1", "R2", "S3"]),
        ('"top q"', ["R2"]),
        ('"" 13', ["P13"]),
        ("q 13", []),
    ],
)
def test_each_word_is_found_in_any_field_whether_few_or_many_parts_have_it(
    admin_client, log, long_list, words, serials
):
    log.install(20, "Q1", "Roof", reference="WO-7").install(20, "R2", "Roof", position="top Q")
    log.add(21, "install", serial="S3", type="seal", parent="Q1").load()
    found = admin_client.get("/admin/records/installation/", {"q": words}).context["cl"].queryset
    assert sorted(stay.component.serial for stay in found) == serials


def test_the_choice_of_an_asset_offers_the_first_that_carried_the_type(admin_client, long_list, monkeypatch):
    monkeypatch.setattr("fleet.admin.analyses.saved._ASSETS_OFFERED", 2)
    for name, tags, more in (("fan", ["T12", "T13"], False), ("pump", ["T0", "T1"], True)):
        kind = ComponentType.objects.get(name=name)
        page = admin_client.get(f"/admin/analyses/analysis/add/?type={kind.pk}&method=system")
        assert ([asset.tag for asset in page.context["assets"]], "the first 2." in page.text) == (tags, more)


def test_the_api_pages_through_a_large_type(client, admin_user, long_list):
    headers = {"authorization": f"Bearer {tokens.issue(Token(user=admin_user, name='test'))}"}
    for stay in Installation.objects.all():
        stay.removed_at, stay.removal_reason = stay.time + timedelta(days=1), "failure"
        writing.save(stay)
    for kind in ("installations", "failures"):
        serials, page = [], f"/api/v1/{kind}?limit=5&component_type={ComponentType.objects.get(name='pump').pk}"
        while page:
            answer = client.get(page, headers=headers).json()
            serials, page = serials + [item["serial"] for item in answer["items"]], answer["next"]
        assert sorted(serials) == sorted(f"P{number}" for number in range(12))


def test_a_tag_is_looked_up_with_letters_beyond_ascii(log):
    log.install(0, "A", "Øst-A").install(0, "B", "ås-B").load()
    assert [with_tag(typed).get().tag for typed in ("ØST-a", "ÅS-b")] == ["Øst-A", "ås-B"]
