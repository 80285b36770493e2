"""The quick ways must give what the long ways do."""

import pandas as pd
import pytest

from fleet.lifetimes import sql, tables
from fleet.lifetimes.lifetime_query import complex_histories
from fleet.lifetimes.selection import find_type, record_times, scales_of
from fleet.records.models import Component
from tests.fleet.log import cells, day


@pytest.fixture
def single_stays(log):
    """Each kind of failure before each kind of removal, one part to a position."""
    log.add(0, "records_start", asset="T1").read(2, 10).read(12, 210).read(25, 300).add(50, "records_stop", asset="T1")
    pasts = {
        "none": lambda serial: log,
        "at once": lambda serial: log.fail(1, serial, mode="leak"),
        "open": lambda serial: log.fail(10, serial),
        "inspected": lambda serial: log.fail(10, serial, mode="wear", last_good=0),
        "mended": lambda serial: log.fail(10, serial, last_good=4).repair(11, serial),
        "twice": lambda serial: log.fail(10, serial, mode="leak").fail(15, serial),
        "last day": lambda serial: log.fail(30, serial),
    }
    for name, past in pasts.items():
        for reason in ("failure", "no_fault_found", "preventive"):
            serial = f"{name} {reason}"
            log.install(1, serial, position=serial, **({"age_days": 3, "age_hours": 7} if name == "mended" else {}))
            past(serial).remove(30, serial, reason, **({"mode": "leak", "last_good": 8} if reason == "failure" else {}))
    log.install(1, "unmetered", "T2").load()
    return log


@pytest.mark.parametrize(("as_of", "scale", "mode"), [(60, "days", None), (60, "hours", "leak"), (12, "hours", None)])
def test_single_stays_have_the_lifetimes_that_their_pieces_give(single_stays, as_of, scale, mode):
    selection = single_stays.selection(as_of, scale=scale, mode=mode)
    with sql.snapshot():
        assert sql.fetch(complex_histories(selection).select()).empty
    # Parts that are asked for by serial are always pieced together.
    serials = [f"serial={part}" for part in Component.objects.all()]
    quick, pieced = tables.lifetimes(selection), single_stays.lifetimes(as_of, scale=scale, mode=mode, where=serials)
    pd.testing.assert_frame_equal(quick.rows, pieced.rows, check_exact=True)
    pd.testing.assert_frame_equal(quick.left_out, pieced.left_out)
    assert (len(quick.rows) + len(quick.left_out), quick.warnings) == (22, pieced.warnings)


def test_ages_keep_their_microseconds(log):
    log.install("1969-12-31T23:59:59.999999+00:00", "P").remove("2024-01-01T00:00:00.000501+00:00", "P", "retired")
    assert cells(log.lifetimes().rows, "time") == [((19_723 * 86_400 * 10**6 + 502) / 86_400e6,)]


@pytest.mark.parametrize("many", [False, True])
def test_a_type_has_only_its_own_scales_and_records(log, monkeypatch, many):
    for module in ("selection",):
        monkeypatch.setattr(f"fleet.lifetimes.{module}.are_many", lambda records: many)
    log.install(1, "P").install(2, "Q", position="right").fail(3, "P").repair(4, "P").remove(5, "P", "retired").read(
        6, 9
    )
    log.install(0, "F", "T2", type="fan").fail(13, "F").repair(14, "F").remove(15, "F", "retired")
    log.add(16, "reading", asset="T2", meter="km", reading=1).add(17, "records_stop", asset="T2")
    assert sorted(record_times(log.selection(100))) == [day(number) for number in range(1, 7)]
    assert [scales_of(find_type(name)) for name in ("pump", "fan")] == [["days", "hours"], ["days", "km"]]
