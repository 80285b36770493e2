"""Records and survival of parts that are fitted to parts."""

import pytest

from fleet.records.models import Asset, Component, Site
from tests.fleet.api.clients import refusal
from tests.fleet.api.test_component_survival import ask, codes
from tests.fleet.engines import engine, moved_engine, turbo


def listed(api, kind, *fields, **filters):
    items = api.get(f"/api/v1/{kind}", filters).json()["items"]
    return sorted(tuple(item[name] for name in fields) for item in items)


def test_a_childs_records_have_the_asset_that_carried_it(api, log):
    moved_engine(log).fail(10, "U1").repair(11, "U1").remove(33, "U1", "failure")
    turbo(log, 35, "U2").fail(80, "U2").load()
    parent, (t1, t2) = Component.objects.get(serial="E1").pk, Asset.objects.order_by("tag")
    Asset.objects.filter(pk=t2.pk).update(site=(site := Site.objects.create(name="North")))
    failures = [("U1", t1.pk, "T1", False), ("U1", t1.pk, "T1", True), ("U2", t2.pk, "T2", False)]
    fields = ("serial", "asset", "tag", "implied")
    assert listed(api, "failures", *fields, parent=parent) == failures
    assert listed(api, "failures", *fields, asset=t1.pk) == listed(api, "failures", *fields, tag="t1") == failures[:2]
    assert listed(api, "failures", *fields, site=site.pk) == failures[2:]
    assert listed(api, "installations", "serial", "tag", parent=parent) == [("U1", "T1"), ("U2", "T2")]
    for place in ({"asset": t2.pk}, {"tag": "T2"}, {"site": site.pk}):
        assert listed(api, "installations", "serial", "parent", **place) == [("E1", None), ("U2", parent)]
    assert listed(api, "components", "serial", asset=t2.pk) == [("E1",), ("U2",)]
    assert listed(api, "components", "serial", parent=parent) == [("U2",)]

    log.remove(90, "E1", "transfer").load()
    assert listed(api, "components", "serial", asset=t2.pk) == []
    assert listed(api, "installations", "serial", "asset", "tag", removed=False) == [("U2", None, None)]
    ((failure,),) = listed(api, "failures", "id", serial="U2")
    assert api.get(f"/api/v1/failures/{failure}").json()["tag"] == "T2"


@pytest.fixture
def shelved(log):
    for age in (20, 50, 60):
        turbo(engine(log, 0, f"E{age}", f"A{age}"), 0, f"F{age}", f"E{age}").remove(age, f"F{age}", "failure")
    return turbo(engine(log, 0), 0).remove(30, "E1", "transfer")


def test_a_child_on_the_shelf_is_a_spare_of_the_age_reached(api, shelved):
    body = ask(api, shelved, "U1", at="55").json()
    assert (body["component"]["age"], body["component"]["installed"]) == (30, False)
    assert body["tables"]["at"][0]["survival"] == 1 / 2
    assert "not_installed" in codes(body)


def test_a_child_found_failed_on_the_shelf_has_no_survival(api, shelved):
    assert refusal(ask(api, shelved.repair(31, "U1", "renewal").fail(32, "U1"), "U1")) == (422, "already_failed")
