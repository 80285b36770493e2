"""The forecast's factors and its ranking, from the records to each place that shows them."""

import csv
import io
import re

import numpy as np
import pytest

from fleet.analyses import execution
from fleet.analyses.models import Run
from fleet.records.models import Component, ComponentType
from fleet.warehouse import of_types, tables
from fleet.warehouse.storing import Contents
from tests.fleet.analyses.test_forecast_feed import forecast
from tests.fleet.api.clients import client_of, taken
from tests.fleet.log import day

LAST = 720


def pit_and_yard(log):
    """Twelve repaired pumps, run for 10 hours a day. In the dusty Pit each fails every 30 days, elsewhere every 180."""
    for number in range(12):
        serial, asset, dusty = f"P{number}", f"T{number}", number < 4
        log.install(0, serial, asset, site="Pit" if dusty else "Yard").read(0, 0, asset).read(LAST, 10 * LAST, asset)
        between = 30 if dusty else 180
        for when in range(1 + number * (7 if dusty else 22) % between, LAST, between):
            log.fail(when, serial).repair(when, serial)
    return log


@pytest.fixture
def pumps(log, settings, tmp_path):
    settings.HOME = tmp_path
    pit_and_yard(log).load()
    return log


def ranked_run(monkeypatch, start):
    monkeypatch.setattr(execution.timezone, "now", lambda: day(LAST))
    start()
    execution.execute((run := Run.objects.latest("pk")).pk)
    return run


@pytest.mark.parametrize("scale", ["days", "hours"])
def test_the_site_sets_the_forecast_on_days_and_on_a_meter(pumps, scale):
    ComponentType.objects.update(failure_cost=500)
    result = forecast(pumps.selection(LAST, scale=scale), by="site", top=4)
    groups = result.tables["groups"]
    assert groups["group"].tolist() == ["Pit", "Yard"]
    assert groups["expected"].tolist() == pytest.approx([4 * 365 / 30, 8 * 365 / 180], rel=0.1)
    assert set(result.tables["at_risk"]["serial"]) == {"P0", "P1", "P2", "P3"}
    assert set(result.tables["at_risk"]["reason"]) == {"site Pit"}
    assert result.summary["cost"] == pytest.approx(500 * result.summary["expected"])
    assert result.summary["trials"] >= 3


@pytest.mark.parametrize("scale", ["days", "hours"])
def test_nothing_dated_later_reaches_a_forecast_or_its_track_record(pumps, scale):
    for number in range(12):
        pumps.read(400, 4000, f"T{number}")
    before = forecast(pumps.selection(550, scale=scale), top=99).to_dict()
    for when in range(551, 600, 2):
        pumps.fail(when + 0.1, "P7").repair(when + 0.1, "P7")
    pumps.read(551, 7000, "T5").install(560, "N", "T99", site="Dock").remove(LAST + 1, "P0", "retired")
    after = forecast(pumps.selection(550, scale=scale), top=99).to_dict()
    assert (after["summary"], after["tables"]) == (before["summary"], before["tables"])


def test_the_admin_ranks_sorts_downloads_and_shows_each_component_its_own(pumps, admin_client, queue, monkeypatch):
    kind, part = ComponentType.objects.get(), Component.objects.get(serial="P2")
    type_page, part_page = f"/admin/records/componenttype/{kind.pk}/", f"/admin/records/component/{part.pk}/"
    assert "have not been ranked yet" in admin_client.get(part_page).text
    run = ranked_run(monkeypatch, lambda: [admin_client.post(f"{type_page}rank/") for _ in range(2)])
    assert Run.objects.count() == 1
    assert re.search(r"<dd>[1-4] of 12</dd>.*site Pit", admin_client.get(part_page).text, re.DOTALL)
    assert f'href="{part_page}"' in admin_client.get(type_page).text
    table = f"/admin/analyses/run/{run.pk}/tables/at_risk"

    def serials(order):
        return re.findall(r">(P\d+)</td>", admin_client.get(f"{table}/", {"sort": order}).text)

    assert serials("-serial") == [f"P{number}" for number in range(11, -1, -1)]
    assert set(serials("chance")[-4:]) == set(serials("no such column")[:4]) == {"P0", "P1", "P2", "P3"}
    rows = list(csv.DictReader(io.StringIO(admin_client.get(f"{table}.csv").text)))
    assert (len(rows), [name for name in rows[0] if name.startswith("_")]) == (12, [])


def test_the_api_lists_the_ranking(pumps, admin_user, queue):
    api, address = client_of(admin_user), f"/api/v1/component-types/{ComponentType.objects.get().pk}/ranking"
    query = {"as_of": day(LAST).isoformat(), "months": 1, "wait": 0}
    execution.execute(api.get(address, query).json()["run"])
    body = api.get(address, {**query, "top": 2, "after": 3}).json()
    assert (body["count"], [(row["rank"], row["reason"] == "site Pit") for row in body["items"]]) == (
        12,
        [(4, True), (5, False)],
    )
    assert body["items"][0]["expected"] == pytest.approx(31 / 30, rel=0.1)
    assert len(api.get(address, {**query, "format": "csv"}).text.splitlines()) == 13


@pytest.mark.parametrize(("serial", "days_between"), [("P1", 30), ("P9", 180)])
def test_the_survival_of_one_component_is_that_of_its_kind(pumps, admin_user, queue, serial, days_between):
    """A peer that has never failed shows that such ages can be reached."""
    pumps.install(-400, "veteran", "T50", site="Yard").load()
    address = f"/api/v1/components/{Component.objects.get(serial=serial).pk}/survival"
    body = taken(client_of(admin_user), address, ahead="20,9999", as_of=day(LAST).isoformat()).json()
    soon, beyond = body["tables"]["at"]
    assert (body["basis"], beyond["survival"]) == ("own", None)
    assert soon["lower"] < np.exp(-20 / days_between) < soon["upper"] < soon["lower"] + 0.25
    assert body["summary"]["median_lower"] < LAST + np.log(2) * days_between < body["summary"]["median_upper"]
    assert "repaired_before" not in [warning["code"] for warning in body["warnings"]]


def test_the_warehouse_gets_every_unit(pumps):
    contents = Contents(day(LAST), day(LAST))
    of_types.add_estimates(contents, of_types.add_derived(contents, ComponentType.objects.get(), day(LAST)))
    (risks,) = (frame for table, frame in contents.frames if table is tables.unit_risks)
    assert risks["risk_rank"].tolist() == list(range(1, 13))
    assert risks["expected"].tolist() == pytest.approx([365 / 30] * 4 + [365 / 180] * 8, rel=0.1)
