"""Repair times, downtime and availability from the records. Expected values are worked out from the events."""

import random
import statistics
from collections import Counter

import pytest

from tests.fleet.lifetimes.test_ledger import figures, periods
from tests.fleet.log import cells, codes, day

NONE = (None, None, None, None)


def outage(log, start, end, serial="P1", **more):
    return log.add(start, "outage", serial=serial, end="" if end is None else day(end).isoformat(), **more)


def headline(result):
    return tuple(result.summary[name] for name in ("mttr", "repair_hours_median", "downtime_hours", "availability"))


def test_a_log_of_outages_equals_a_count_of_its_hours_one_by_one(log):
    rng, rows = random.Random(1), []
    for _ in range(60):
        start = rng.randrange(2100)
        rows.append(
            (rng.choice("ABC"), start, start + rng.randrange(1, 90), rng.choice(("jam", "leak")), rng.randrange(99))
        )
    for asset, start, end, mode, cost in rows:
        outage(log, start / 24, end / 24, "", asset=asset, type="pump", mode=mode, cost=cost)
    result = figures(log)
    # An asset is on record from its first outage. An hour goes to the outage that began first.
    since = {asset: min(row[1] for row in rows if row[0] == asset) for asset in "ABC"}
    down = {(a, hour): mode for a, t0, t1, mode, _ in sorted(rows, reverse=True) for hour in range(t0, t1)}
    in_service = Counter(day(hour / 24).month for first in since.values() for hour in range(first, 2400))
    by_month = Counter(day(hour / 24).month for _, hour in down)
    lasted = [end - start for _, start, end, *_ in rows]
    assert len(down) < sum(lasted)
    assert headline(result) == pytest.approx(
        (statistics.mean(lasted), statistics.median(lasted), len(down), 1 - len(down) / in_service.total())
    )
    assert result.summary["repair_hours_p90"] == pytest.approx(
        statistics.quantiles(lasted, n=10, method="inclusive")[8]
    )
    assert periods(result, "downtime_hours", "availability") == [
        pytest.approx((by_month[n], 1 - by_month[n] / in_service[n])) for n in (1, 2, 3, 4)
    ]
    in_march = [end - start for _, start, end, *_ in rows if day(start / 24).month == 3]
    assert result.tables["periods"]["repair_hours_median"][2] == pytest.approx(statistics.median(in_march))
    assert dict(cells(result.tables["modes"], "mode", "downtime_hours")) == pytest.approx(Counter(down.values()))
    assert cells(result.tables["assets"], "asset", "downtime_hours", "cost") == [
        (asset, pytest.approx(hours), sum(row[4] for row in rows if row[0] == asset))
        for asset, hours in Counter(asset for asset, _ in down).most_common()
    ]
    assert (result.summary["failures"], result.summary["repaired"], "unrated_failures" in codes(result)) == (
        57,
        60,
        True,
    )
    assert all(chart.svg() for chart in result.charts if chart.name in ("availability", "losses"))


def test_availability_is_of_calendar_time_on_any_scale_and_only_while_records_are_kept(log):
    log.read(0, 0).read(100, 300).install(0, "P1").install(0, "P2", "T2")
    log.add(50, "records_stop", asset="T1").add(70, "records_start", asset="T1")
    outage(log, 48, 53), outage(log, 60, 61), outage(log, 69, 71), outage(log, 10, 11, "P2")
    for scale in ("days", "hours"):
        assert headline(figures(log, scale=scale))[2:] == pytest.approx((4 * 24, 1 - 4 / 180))


def test_an_open_outage_runs_on_however_long_ago_it_began(log):
    outage(outage(log.install(0, "P1").install(0, "P2", "T2"), 1, 2), 5, None)
    latest = figures(log, 100, {"period": "day", "periods": 2})
    assert (headline(latest)[2:], "open_downtime" in codes(latest)) == ((48, 0.5), True)
    assert headline(figures(log)) == (24, 24, 96 * 24, 1 - 96 / 200)
    # Before the first had ended, no repair was timed.
    assert headline(figures(log, 1.5)) == NONE
    for start in (40, 50, 60):
        outage(log, start, start + 1)
    result = figures(log)
    assert (result.summary["downtime_hours"], "unknown_downtime" in codes(result)) == (4 * 24, True)


def test_an_overhaul_does_not_cut_short_an_outage_that_has_its_own_end(log):
    outage(outage(log.install(0, "P1"), 10, 20), 11, 12, effect="renewal")
    assert headline(figures(log)) == (132, 132, 240, 0.9)


def test_a_position_is_down_while_it_waits_for_a_replacement(log):
    log.install(0, "P1").fail(28, "P1").remove(30, "P1", "failure").install(33, "P2")
    result = figures(log)
    assert headline(result) == (120, 120, 120, 0.95)
    assert periods(result, "downtime_hours")[:2] == [(72,), (48,)]


def test_unrelated_installations_and_repairs_time_no_failure(log):
    log.install(0, "A", position="").install(0, "B", position="").remove(10, "A", "failure").install(
        11, "C", position=""
    )
    log.install(0, "D", "T2").fail(5, "D").remove(60, "D", "preventive").install(60, "E", "T2")
    log.install(0, "F", "T3").fail(5, "F").remove(60, "F", "preventive").repair(70, "F", "renewal")
    result = figures(log)
    assert (result.summary["failures"], headline(result)) == (3, NONE)
    assert set(periods(result, "downtime_hours", "availability", "repair_hours_p90")) == {(None, None, None)}


def test_a_few_timed_repairs_among_many_failures_give_no_availability(log):
    outage(log.install(0, "P1"), 1, 2)
    for start in range(10, 50, 10):
        log.fail(start, "P1")
    result = figures(log)
    assert (headline(result), "few_repair_times" in codes(result)) == ((24, 24, None, None), True)


def test_a_part_in_an_assembly_is_not_down_while_that_is_on_the_shelf(log):
    log.install(0, "E1", type="engine").install(0, "P1", asset="", parent="E1")
    outage(log, 10, 30).remove(15, "E1", "transfer").install(25, "E1", "T2", type="engine")
    assert headline(figures(log)) == pytest.approx((480, 480, 240, 1 - 10 / 90))


def test_an_overhaul_does_not_time_failures_after_which_the_part_plainly_ran_on(log):
    log.install(0, "P1")
    for start in range(1, 21):
        log.fail(start, "P1")
    result = figures(log.repair(21, "P1", "renewal"))
    assert (result.summary["repaired"], result.summary["open"], headline(result)) == (3, 0, (48, 48, None, None))
