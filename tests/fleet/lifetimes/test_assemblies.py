"""Parts that are fitted to parts. Expected values are worked out from the events."""

import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fleet.analyses.feeds import system
from fleet.lifetimes import tables
from fleet.lifetimes.carriers import has_children
from fleet.lifetimes.counts import count_in_service
from fleet.lifetimes.dated_failures import dated_failures
from fleet.lifetimes.dated_rows import dated_rows
from fleet.lifetimes.estimated_periods import estimated_periods
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.quality import findings
from fleet.lifetimes.selection import find_type, record_times, scales_of, select
from fleet.records.models import Asset, Component, Site
from tests.fleet.engines import engine, moved_engine, turbo
from tests.fleet.lifetimes.test_ledger import figures
from tests.fleet.lifetimes.test_scaling import instructions
from tests.fleet.log import cells, day


def turbos(log, *columns, **choices):
    return cells(log.lifetimes(type="turbo", **choices).rows, "unit", *columns)


def test_a_turbo_follows_its_engine_to_another_truck_and_fails_there(log):
    moved_engine(log).fail(80, "U1", asset="T2")
    assert turbos(log, "asset", "position", "time", "event", scale="hours") == [
        ("U1/1", "T2", "engine > turbo", 30 * 10 + 40 * 20, 1)
    ]
    assert turbos(log, "time") == [("U1/1", 70)]
    for kind in ("engine", "turbo"):
        assert cells(in_service(log.selection(100, kind, scale="hours")), "asset", "age", "usage") == [("T2", 1500, 20)]
    Asset.objects.filter(tag="T2").update(site=Site.objects.create(name="North"))
    assert turbos(log, "entry", "time", "event", where=["site=North", "position=Turbo"]) == [("U1/1", 30, 70, 1)]
    assert turbos(log, "entry", "time", "outcome", where=["asset=T1"]) == [("U1/1", 0, 30, "moved")]
    selection = log.selection(100, "turbo")
    dated = dated_rows(selection, "", tables.lifetimes(selection).rows)
    assert cells(dated, "asset", "start_date", "end_date") == [("T1", day(0), day(30)), ("T2", day(40), day(80))]
    assert cells(dated_failures(selection, day(0)), "asset", "days", "disposition") == [("T2", 80, None)]


@pytest.mark.parametrize(("reason", "outcome"), [("failure", "parent_removed"), ("retired", "parent_retired")])
def test_a_child_leaves_service_with_its_parent_and_is_neither_failed_nor_renewed(log, reason, outcome):
    turbo(engine(log, 0), 0).remove(30, "E1", reason).repair(35, "E1", "renewal")
    assert turbos(log, "time", "event", "outcome") == [("U1/1", 30, 0, outcome)]
    assert in_service(log.selection(100, "turbo")).empty
    assert count_in_service(select(find_type("turbo"))) == 0


def test_a_failure_found_on_the_shelf_counts_at_the_age_reached_and_where_that_was(log):
    turbo(moved_engine(log).remove(33, "U1", "failure"), 35, "U2")
    assert turbos(log, "asset", "time", "event", scale="hours") == [("U1/1", "T1", 300, 1), ("U2/1", "T2", 1200, 0)]
    assert turbos(log, "event", where=["asset=T1"]) == [("U1/1", 1)]
    assert turbos(log, "outcome", as_of=38) == [("U1/1", "failure")]
    assert cells(log.sequences(unit="position", type="turbo").rows, "unit", "stop", "event") == [
        ("T1/engine > turbo", 30, 1),
        ("T2/engine > turbo", 60, 0),
    ]
    assert count_in_service(select(find_type("turbo"))) == 1
    # February holds the failure, but none of the time on T1.
    months = figures(log, 60, {"periods": 1}, type="turbo").tables["periods"]
    assert cells(months, "exposure", "failures", "unscheduled_removals") == [(20, 1, 1)]


def test_a_child_that_fails_before_it_has_served_has_no_asset(log):
    moved_engine(log).remove(31, "U1", "preventive")
    turbo(log, 32, "U2", age_hours=50, age_days=5).remove(33, "U2", "failure")
    assert turbos(log, "asset", "time", "outcome", scale="hours") == [
        ("U1/1", "T1", 300, "preventive"),
        ("U2/1", None, 50, "failure"),
    ]
    assert figures(log, type="turbo", scale="hours").summary["failures"] == 1


def test_on_one_timestamp_a_failure_precedes_the_move_and_a_new_child_follows_it(log):
    turbo(engine(log, 0), 0).remove(30, "U1", "failure").remove(30, "E1", "transfer")
    turbo(engine(log, 30, asset="T2"), 30, "U2")
    rows = tables.lifetimes(log.selection(100, "turbo"), split=True).rows
    assert cells(rows, "unit", "asset", "time", "event") == [("U1/1", "T1", 30, 1), ("U2/1", "T2", 70, 0)]


def test_each_engine_on_an_asset_has_its_own_turbo_position(log):
    for serial, position in (("E1", "left"), ("E2", "right"), ("E3", ""), ("E4", "")):
        turbo(engine(log, 0, serial, position=position), 0, f"U{serial}", parent=serial)
    rows = log.remove(10, "UE2", "failure").sequences(unit="position", type="turbo").rows
    assert cells(rows, "unit", "stop") == [
        ("T1/E3 > turbo", 100),
        ("T1/E4 > turbo", 100),
        ("T1/left > turbo", 100),
        ("T1/right > turbo", 10),
    ]
    parts = system.feed(Asset.objects.get(), None, day(100), []).derived.rows.query("type == 'turbo'")
    assert sorted(cells(parts, "component", "state"))[2:] == [("left > turbo", "working"), ("right > turbo", "empty")]


def test_a_child_has_no_age_until_its_undated_parent_is_known_to_be_in_place(log):
    turbo(engine(log.add(0, "records_start", asset="T1"), "unknown"), 5).fail(20, "U1").remove(21, "U1", "failure")
    derived = turbo(log, 22, "U2").lifetimes(type="turbo")
    assert cells(derived.rows, "unit", "time") == [("U2/1", 78)]
    assert cells(derived.left_out, "unit", "reason", "failures") == [("U1/1", "unknown_installation_date", 1)]
    # The engine counts from the start of the records, and so the turbo from its fitting.
    by_position = log.sequences(unit="position", type="turbo", where=["asset=T1"])
    assert cells(by_position.rows, "stop", "event") == [(15, 1), (16 + 78, 0)]
    assert cells(by_position.left_out, "unit", "reason") == [("U1", "before_first_record")]
    assert figures(log, type="turbo").summary["exposure"] == 16 + 78


def test_an_undated_child_first_seen_on_the_shelf_is_left_out(log):
    engine(log, 0).remove(30, "E1", "transfer")
    turbo(log, "unknown").fail(35, "U1").repair(36, "U1")
    derived = engine(log, 40).lifetimes(type="turbo")
    assert cells(derived.left_out, "unit", "reason", "failures") == [("U1/1", "unknown_installation_date", 1)]
    assert figures(log, type="turbo").summary["exposure"] == 60


def test_a_child_keeps_its_asset_waiting_only_while_its_parent_is_there(log):
    turbo(moved_engine(log).remove(28, "U1", "failure"), 35, "U2")
    total = figures(log, type="turbo").summary
    assert (total["mttr"], total["open"], total["downtime_hours"]) == (7 * 24, 0, 2 * 24)
    assert total["availability"] == pytest.approx(1 - 2 / (30 + 60))


def test_the_downtime_of_a_failed_child_goes_to_each_asset_that_carries_it(log):
    assets = figures(moved_engine(log).fail(28, "U1").repair(45, "U1"), type="turbo").tables["assets"]
    assert sorted(cells(assets, "asset", "failures", "downtime_hours")) == [("T1", 1, 2 * 24), ("T2", 0, 5 * 24)]


def test_the_meters_and_records_of_the_carrying_assets_are_the_childs(log):
    turbo(engine(log, 0), 0).read(10, 100).read(20, 200).fail(30, "U1")
    selection = log.selection(100, "turbo", scale="hours", where=["asset=T1"])
    assert scales_of(selection.type) == ["days", "hours"]
    assert {day(20), day(30)} <= set(record_times(selection))
    periods = estimated_periods(Component.objects.get(serial="U1").pk, 1, selection)
    assert [(asset.tag, *times) for asset, *times in periods] == [("T1", day(0), day(10)), ("T1", day(20), day(30))]
    assert [each.text[:19] for each in findings(selection)["stale"].values()] == ["T1: hours last read"]
    assert [asset.tag for asset in system.carriers(selection.type)] == ["T1"]


def test_a_type_with_no_children_is_derived_by_the_same_queries_in_any_fleet(log):
    def queries():
        selection = log.selection(100, "engine", scale="hours")
        with CaptureQueriesContext(connection) as captured:
            tables.lifetimes(selection, split=True), tables.sequences(selection, "position"), in_service(selection)
        # Temporary steps are numbered.
        return [re.sub(r"_x?\d+", "", each["sql"]) for each in captured]

    alone = (engine(log, 0).read(0, 0).read(9, 90), queries())[1]
    turbo(log, 0)
    assert queries() == alone
    assert not any("RECURSIVE" in each for each in alone)


@pytest.mark.sqlite_only(reason="counts the steps of SQLite")
def test_the_work_grows_with_the_children_and_no_faster(log):
    def work(numbers):
        for n in numbers:
            engine(log, 0, f"E{n}", f"T{n}").remove(30, f"E{n}", "transfer").read(0, 0, f"T{n}").read(50, 9, f"T{n}")
            turbo(engine(log, 40, f"E{n}", f"T{n}"), 0, f"U{n}", parent=f"E{n}").remove(35, f"U{n}", "failure")
        selection = log.selection(60, "turbo", scale="hours")
        jobs = (
            lambda: tables.lifetimes(selection, split=True),
            lambda: tables.sequences(selection, "position"),
            lambda: figures(log, 60, type="turbo"),
        )
        return [instructions(job) for job in jobs]

    for n in range(300):
        log.install(0, f"P{n}", position=f"p{n}")
    pumps = log.selection(60).type
    assert instructions(lambda: has_children(pumps)) <= 1
    small = work(range(40))
    assert max(large / few for large, few in zip(work(range(40, 160)), small, strict=True)) < 4.2
