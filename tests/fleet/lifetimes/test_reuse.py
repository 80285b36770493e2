"""A table is derived once for several analyses, and is never given for another question or for changed records."""

from dataclasses import replace

import pandas as pd
import pytest
from django.utils import timezone

from fleet.lifetimes import tables
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.reuse import reusing
from fleet.recording import writing
from fleet.records.models import Asset, Gap
from tests.fleet.log import cells, day


@pytest.fixture
def pumps(log):
    log.read(0, 0).read(100, 1000).install(0, "P1").remove(10, "P1", "failure", mode="leak")
    log.install(10, "P2").remove(20, "P2", "transfer").install(20, "P2", "T2").install(20, "P3")
    log.remove(30, "P3", "failure", mode="wear").install(0, "F1", position="top", type="fan").load()
    return log


def test_an_equal_selection_only_asks_whether_records_were_written(pumps, django_assert_num_queries):
    with reusing():
        first, again = pumps.lifetimes(), pumps.selection(100)
        with reusing(), django_assert_num_queries(1):
            second = tables.lifetimes(again)
    pd.testing.assert_frame_equal(first.rows, second.rows)


def test_each_question_gets_its_own_table(pumps):
    writing.save(Gap(first_day=day(4).date(), last_day=day(5).date()))
    choices = [{}, {"type": "fan"}, {"scale": "hours"}, {"mode": "leak"}, {"where": ["asset=T2"]}]
    usual, *others = (pumps.selection(100, **each) for each in choices)
    others += [replace(usual, as_of=day(25)), usual.across_gaps]

    def derived():
        found = [*map(tables.lifetimes, [usual, *others]), tables.lifetimes(usual, split=True)]
        return [each.rows.to_csv() for each in found]

    alone = derived()
    with reusing():
        assert derived() == alone
    assert len(set(alone)) == 8


def test_a_write_ends_the_reuse(pumps):
    with reusing():
        assert cells(in_service(pumps.selection(100)), "serial", "asset", "failed") == [("P2", "T2", False)]
        pumps.fail(50, "P2")
        assert cells(in_service(pumps.selection(100)), "serial", "asset", "failed") == [("P2", "T2", True)]
        asset = Asset.objects.get(tag="T2")
        asset.tag = "T9"
        writing.save(asset)
        assert cells(in_service(pumps.selection(100)), "serial", "asset", "failed") == [("P2", "T9", True)]


def test_one_analysis_cannot_alter_the_table_of_the_next(pumps):
    with reusing():
        first = pumps.lifetimes()
        first.rows.loc[0, "time"] = 0
        first.links["asset_id"] = None
        second = pumps.lifetimes()
    assert second.rows["time"].tolist() == [10, 90, 10]
    assert second.links["asset_id"].notna().all()


def test_warnings_follow_the_time_zone(pumps):
    def messages(zone):
        with timezone.override(zone):
            return [each.message for each in pumps.lifetimes(1000).warnings]

    alone = [messages(zone) for zone in ("UTC", "America/Denver")]
    with reusing():
        assert [messages(zone) for zone in ("UTC", "America/Denver")] == alone
    assert alone[0] != alone[1]
