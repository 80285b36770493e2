from itertools import count

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fleet.lifetimes import sql
from fleet.lifetimes.exposure import installations_of
from fleet.lifetimes.failures import failures_of
from fleet.recording import writing
from fleet.records.models import Asset, ComponentType, Failure, FailureMode, Installation, Site
from tests.fleet.api.clients import every_item, refusal
from tests.fleet.log import day

LISTS = ("sites", "assets", "components", "installations", "failures", "repairs", "readings", "records-marks")


def listed(api, kind, /, **query):
    response = api.get(f"/api/v1/{kind}", query)
    assert response.status_code == 200, response.text
    return every_item(api, response.json())


@pytest.fixture
def sited(example):
    writing.save(Site(name="Yard"))
    writing.save(site := Site(name="Pit"))
    asset = Asset.objects.get(tag="T2")
    asset.site = site
    writing.save(asset)
    return site


def test_every_list_has_all_its_records_on_pages_of_any_size_and_a_detail_for_each(api, sited):
    # Counted in the example's file. Of its six failures, that of P5 is cancelled.
    for kind, number in zip(LISTS, (2, 3, 7, 10, 5, 2, 11, 3), strict=True):
        items = listed(api, kind)
        assert (len(items), listed(api, kind, limit=1)) == (number, items), kind
        assert api.get(f"/api/v1/{kind}/{items[-1]['id']}").json() == items[-1]
        assert refusal(api.get(f"/api/v1/{kind}/{10**30}")) == (404, "not_found")


def test_a_page_takes_as_many_queries_whatever_its_size(api, sited):
    def queries(kind, limit):
        with CaptureQueriesContext(connection) as made:
            api.get(f"/api/v1/{kind}", {"limit": limit})
        return len(made)

    assert [queries(kind, 1) for kind in LISTS] == [queries(kind, 100) for kind in LISTS]


def test_what_the_records_say(api, example):
    (stay,) = listed(api, "installations", serial="P4")
    assert (stay["tag"], stay["position"], stay["time"]) == ("T2", "right", "2024-01-01T00:00:00Z")
    assert (stay["removed_at"], stay["removal_reason"]) == ("2024-02-10T00:00:00Z", "retired")
    assert listed(api, "installations", serial="P6")[0]["removal_reason"] is None
    parts = {part["serial"]: part for part in listed(api, "components")}
    ages = [parts[serial]["arrival_ages"] for serial in ("P1", "P3", "P4")]
    assert ages == [{}, {"days": 100, "hours": 500}, {"days": None, "hours": None}]
    assert (parts["P6"]["attributes"], parts["P4"]["id"]) == ({"maker": "Borg"}, stay["component"])
    pump = api.get(f"/api/v1/component-types/{stay['component_type']}").json()
    assert (pump["modes"], pump["attributes"][0]["column"]) == (["bearing", "leak", "noise"], "maker")


def test_a_time_keeps_its_microseconds(api, log):
    log.install("2024-01-01T00:00:00.123456+00:00", "P1").load()
    assert listed(api, "installations")[0]["time"] == "2024-01-01T00:00:00.123456Z"


def test_filters(api, sited):
    t1, pump = Asset.objects.get(tag="T1").pk, ComponentType.objects.get().pk
    for kind, query, column, expected in [
        ("sites", {"name": "pit"}, "name", ["Pit"]),
        ("assets", {"site": sited.pk}, "tag", ["T2"]),
        ("assets", {"tag": "t3"}, "tag", ["T3"]),
        ("components", {"asset": t1}, "serial", ["P1", "P5"]),
        ("components", {"installed": False, "component_type": pump}, "serial", ["P2", "P3", "P4"]),
        ("components", {"component_type": pump + 1}, "serial", []),
        ("installations", {"site": sited.pk, "position": "LEFT"}, "serial", ["P3", "P6"]),
        ("installations", {"removal_reason": "failure"}, "serial", ["P1", "P3"]),
        ("installations", {"removed": False, "tag": "t1"}, "serial", ["P1", "P5"]),
        ("installations", {"removed_since": "2024-02-20", "removed_until": "2024-03-21"}, "serial", ["P3", "P5"]),
        ("failures", {"mode": "Leak", "since": "2024-03-11", "until": "2024-05-01"}, "serial", ["P3", "P7"]),
        ("failures", {"site": sited.pk}, "last_good", ["2024-03-01T00:00:00Z"]),
        ("failures", {"cancelled": True}, "serial", ["P5"]),
        ("repairs", {"effect": "renewal", "serial": "P1"}, "time", ["2024-02-15T00:00:00Z"]),
        ("readings", {"asset": t1, "meter": "Hours", "since": "2024-03-31T02:00+02:00"}, "value", [2400, 2900]),
        ("records-marks", {"kind": "stop"}, "time", ["2024-03-01T00:00:00Z"]),
    ]:
        assert sorted(item[column] for item in listed(api, kind, limit=1, **query)) == expected, (kind, query)
    assert api.get("/api/v1/component-types", {"name": "fan"}).json() == []


@pytest.mark.parametrize(
    "query",
    [
        *(f"{kind}?serail=P1" for kind in (*LISTS, "component-types", "runs", "reports")),
        "components?serial=P1&serial=P2",
        "components?serial=%00",
        f"components?asset={2**63}",
        "failures?mode=laek",
        "failures?after=7",
        "installations?removal_reason=broken",
        "readings?since=yesterday",
        "readings?since=0001-01-01T00:00%2B14:00",
        "assets?limit=1001",
        "assets?limit=0",
    ],
)
def test_a_filter_that_cannot_be_applied_is_refused(api, query):
    assert refusal(api.get(f"/api/v1/{query}")) == (422, "invalid_request")


def test_pages_neither_skip_nor_repeat_while_records_come_and_go(api, log):
    log.install(0, "P1")
    for number in range(6):
        log.fail(10 + number, "P1")
    log.load()
    before, days = list(Failure.objects.order_by("pk")), count(1)
    ids = [failure.pk for failure in before]

    def write():
        if (number := next(days)) < 3:
            writing.delete(before[number - 1])
            log.fail(number, "P1").load()

    items = every_item(api, api.get("/api/v1/failures", {"limit": 2}).json(), write)
    assert ([item["id"] for item in items[:6]], len({item["id"] for item in items})) == (ids, 8)


def test_an_implied_failure_is_listed_once_even_if_it_gets_a_record_between_pages(api, log):
    for number in range(3):
        log.install(0, f"P{number}", position=str(number)).remove(9, f"P{number}", "failure", mode="leak", cost=5)
    log.load()
    first = api.get("/api/v1/failures", {"limit": 2}).json()
    assert [(each["id"], each["implied"], each["mode"], each["cost"]) for each in first["items"]] == [
        (None, True, "leak", 5)
    ] * 2
    for stay in Installation.objects.all():
        writing.save(Failure(installation=stay, time=day(8)))
    assert sorted(each["serial"] for each in every_item(api, first)) == ["P0", "P1", "P2"]


def test_the_failures_are_those_that_the_derivation_counts(api, log):
    """One part for each way in which failures, a repair and a removal can meet."""
    number = count()
    for reason in ("failure", "no_fault_found", "preventive"):
        for failures in ((), (3,), (3, 6)):
            for repair in (None, 4, 7, 9):
                serial = f"P{next(number)}"
                log.install(0, serial, position=serial)
                log.remove(9, serial, reason, **({"mode": "leak"} if reason == "failure" else {}))
                for when in failures:
                    log.fail(when, serial)
                if repair:
                    log.repair(repair, serial)
    log.load()
    with sql.snapshot():
        counted = sql.fetch(failures_of(day(100), installations_of(log.selection(100))).select())
    leak = FailureMode.objects.get().pk
    expected = counted.fillna({"id": 0, "mode_id": 0})[["installation_id", "id", "mode_id"]].to_numpy().tolist()
    items = listed(api, "failures", limit=7)
    found = [[each["installation"], each["id"] or 0, leak if each["mode"] else 0] for each in items]
    assert sorted(found) == sorted(expected)
    # With no failure: 4. With one: mended on day 4 or 7. With two: mended on day 7.
    assert len(listed(api, "failures", implied=True)) == 4 + 2 + 1
    assert len(listed(api, "failures", cancelled=True)) == 2 + 3
