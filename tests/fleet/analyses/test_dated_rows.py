import pandas as pd
import pytest

from fleet.analyses.feeds.feed import derive
from fleet.lifetimes.dated_rows import dated_rows
from tests.fleet.log import cells, day


def dated(selection, unit=""):
    rows = dated_rows(selection, unit, derive(selection, unit).rows)
    days = {name: ((rows[f"{name}_date"] - day(0)) / pd.Timedelta(days=1)).round(6) for name in ("start", "end")}
    return cells(
        rows.assign(since=days["start"], until=days["end"]).round({"start": 6, "stop": 6}),
        "unit",
        "asset",
        "since",
        "until",
        "start",
        "stop",
        "event",
    )


def test_a_life_is_dated_through_a_move_a_rest_and_a_gap_in_the_records(log):
    log.install(0, "P").fail(10, "P").repair(10, "P").remove(30, "P", "transfer").install(40, "P", asset="T2")
    log.add(50, "records_stop", asset="T2").add(60, "records_start", asset="T2").fail(70, "P").repair(71, "P")
    assert dated(log.selection(80), "life") == [
        ("P/1", "T1", 0, 10, 0, 10, 1),
        ("P/1", "T1", 10, 30, 10, 30, 0),
        ("P/1", "T2", 40, 50, 30, 40, 0),
        ("P/1", "T2", 60, 70, 50, 60, 1),
        ("P/1", "T2", 70, 80, 60, 70, 0),
    ]
    assert dated(log.selection(80)) == [("P/1", "T1", 0, 10, 0, 10, 1)]


def test_on_a_meter_the_dates_follow_the_readings_and_idle_time_is_kept(log):
    log.install(0, "P").read(0, 0).read(100, 1000).read(200, 1000).read(300, 1200).fail(250, "P").repair(250, "P")
    assert dated(log.selection(300, scale="hours"), "life") == [
        ("P/1", "T1", 0, 100, 0, 1000, 0),
        ("P/1", "T1", 100, 200, 1000, 1000, 0),
        ("P/1", "T1", 200, 250, 1000, 1100, 1),
        ("P/1", "T1", 250, 300, 1100, 1200, 0),
    ]


@pytest.mark.parametrize("scale", ["days", "hours"])
@pytest.mark.parametrize("unit", ["", "life", "position", "asset"])
def test_no_failure_and_no_age_is_lost_or_added(example, scale, unit):
    selection = example.selection(100, scale=scale)
    rows = derive(selection, unit).rows.rename(columns={"entry": "start", "time": "stop"})

    def by_unit(frame):
        totals = frame.assign(run=frame["stop"] - frame["start"]).groupby("unit")[["run", "event"]].sum()
        return totals[totals.any(axis="columns")]

    pd.testing.assert_frame_equal(by_unit(dated_rows(selection, unit, derive(selection, unit).rows)), by_unit(rows))
