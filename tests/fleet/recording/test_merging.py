"""Two components, or two assets, that are one."""

import pytest
from django.core.exceptions import ValidationError

from fleet.analyses.models import Analysis
from fleet.recording.merging import merge
from fleet.records.models import Asset, Component, Failure, Installation, MeterReading
from tests.fleet.log import cells

PARTS = """date,event,type,asset,position,serial,reason,age_days,maker
2024-01-01,install,pump,T1,left,P-1,,5,Acme
2024-01-11,remove,pump,T1,left,P-1,transfer,,
2024-01-21,install,pump,T2,left,P1,,unknown,Borg
2024-02-10,failure,pump,T2,left,P1,,,
"""


def part(serial):
    return Component.objects.get(serial=serial)


def asset(tag):
    return Asset.objects.get(tag=tag)


@pytest.mark.parametrize(("kept", "gone"), [("P-1", "P1"), ("P1", "P-1")])
def test_two_parts_become_one_life_and_either_serial_still_imports(log, admin_user, kept, gone):
    log.load(PARTS)
    merge(part(kept), part(gone), admin_user, "Same plate")
    # Five days old on arrival, ten on T1 and twenty on T2.
    assert cells(log.lifetimes().rows, "serial", "entry", "time", "event") == [(kept, 5, 35, 1)]
    report = log.load(PARTS + f"2024-03-01,failure,pump,T2,left,{gone},,,\n")
    assert report.created == {"failures": 1}
    assert f"{gone!r} is read as {kept!r}" in " ".join(report.warnings)
    assert Component.history.get(history_type="-").history_change_reason == f"{gone} merged into {kept}: Same plate"


def test_parts_that_served_at_the_same_time_are_two(log, admin_user):
    log.install(0, "P-1").install(5, "P1", "T2").load()
    with pytest.raises(ValidationError, match="two places at once"):
        merge(part("P-1"), part("P1"), admin_user, "Same plate")
    assert Installation.objects.values("component").distinct().count() == 2


def test_a_work_order_under_another_tag_joins_the_asset_history(log, admin_user):
    header = "date,event,type,asset,position,reason,meter,reading\n"
    text = header + "2024-01-01,install,pump,T1,left,,hours,0\n2024-01-21,failure,pump,T-1,Left,,,\n"
    log.load(text := text + "2024-01-31,replace,pump,T-1,Left,failure,hours,300\n")
    Analysis.objects.create(asset=asset("T-1"), method="system", name="Rig")
    merge(asset("T1"), asset("T-1"), admin_user, "A slip")
    assert cells(log.lifetimes(scale="hours").rows, "asset", "time", "event") == [("T1", 700, 0), ("T1", 200, 1)]
    assert (Analysis.objects.get().asset.tag, Component.objects.count()) == ("T1", 2)
    assert log.load(text + "2024-03-01,failure,pump,T-1,left,,,\n").created == {"failures": 1}


def test_a_history_that_both_assets_have_counts_once(log, admin_user):
    text = "date,event,type,asset,reason,meter,reading\n2024-01-01,install,pump,{0},,hours,0\n"
    text += "2024-01-11,failure,pump,{0},,,\n2024-01-12,repair,pump,{0},,,\n"
    text += "2024-01-31,replace,pump,{0},preventive,hours,9\n"
    log.load(text.format("T1"))
    log.load(text.format("Truck 1") + "2024-02-10,failure,pump,Truck 1,,,\n")
    merge(asset("T1"), asset("Truck 1"), admin_user, "Renamed in the other system")
    assert [each.objects.count() for each in (Installation, Component, Failure, MeterReading)] == [2, 2, 2, 2]
    assert cells(log.lifetimes().rows, "time", "event") == [(10, 1), (10, 1)]
    assert log.load(text.format("Truck 1")).created == {}


def test_meters_that_contradict_each_other_are_named(log, admin_user):
    log.read(0, 500).read(9, 100, "T-1").load()
    with pytest.raises(ValidationError, match="runs backwards"):
        merge(asset("T1"), asset("T-1"), admin_user, "A slip")


def test_the_page_says_what_each_choice_loses(log, admin_client):
    log.load(PARTS)
    page = f"/admin/records/component/{part('P1').pk}/merge/?other="
    assert "No other pump has the serial P9" in admin_client.get(page + "P9").text
    assert (
        "P-1: it takes over the records of P1; dropped: age on arrival unknown days"
        in admin_client.get(page + "P-1").text
    )
    done = admin_client.post(page + "P-1", {"kept": part("P-1").pk, "reason": "Same plate"}, follow=True)
    assert "P1 is now part of P-1" in done.text
    assert Component.objects.get().attributes == {"maker": "Acme"}
