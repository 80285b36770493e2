import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fleet.lifetimes.counts import failures_by_mode
from fleet.lifetimes.selection import SelectionError
from fleet.recording import writing
from fleet.records.models import Failure, Repair
from tests.fleet.log import cells, codes, day


def lives(derived):
    return cells(derived.rows, "unit", "entry", "time", "event")


def spans(derived):
    return cells(derived.rows, "start", "stop", "event")


def reasons(derived):
    return cells(derived.left_out, "unit", "reason", "failures")


def test_a_transfer_does_not_restart_the_age(log):
    log.install(0, "P").remove(30, "P", "transfer").install(40, "P", asset="T2")
    assert lives(log.lifetimes(as_of=80)) == [("P/1", 0, 70, 0)]


def test_a_renewal_in_place_ends_one_life_and_starts_the_next(log):
    log.install(0, "P", age_days=10).repair(30, "P", "renewal").fail(50, "P")
    assert lives(log.lifetimes()) == [("P/1", 10, 40, 0), ("P/2", 0, 20, 1)]
    assert log.lifetimes().rows["outcome"][0] == "renewal"


def test_a_life_that_was_never_installed_has_no_row(log):
    log.repair(0, "P", "renewal").install(10, "P").remove(20, "P", "failure").repair(30, "P", "renewal")
    derived = log.lifetimes()
    assert (lives(derived), reasons(derived)) == ([("P/2", 0, 10, 1)], [])


def test_ages_keep_fractions_of_a_second(log):
    log.install("2024-01-01T00:00:00.000001", "P").fail("2024-01-01T00:00:00.864001", "P")
    assert log.lifetimes().rows["time"].tolist() == [1e-5]


def test_a_part_that_is_dead_on_arrival_fails_at_age_zero(log):
    log.install(5, "P").fail(5, "P").remove(5, "P", "failure").install(5, "Q")
    assert lives(log.lifetimes()) == [("P/1", 0, 0, 1), ("Q/1", 0, 95, 0)]
    assert spans(log.sequences()) == [(0, 0, 1), (0, 95, 0)]
    assert spans(log.sequences(unit="position")) == [(0, 0, 1), (0, 95, 0)]


def test_no_fault_found_cancels_the_failure_only_once_it_is_on_record(log):
    log.install(0, "P").fail(10, "P").remove(20, "P", "no_fault_found")
    assert lives(log.lifetimes(as_of=15)) == [("P/1", 0, 10, 1)]
    assert lives(log.lifetimes(as_of=25)) == [("P/1", 0, 20, 0)]


def test_a_removal_after_a_repair_is_a_failure_of_its_own(log):
    log.install(0, "P").fail(10, "P").repair(11, "P").remove(20, "P", "failure")
    assert spans(log.sequences()) == [(0, 10, 1), (10, 20, 1)]
    assert failures_by_mode(log.selection(100))["failures"].sum() == 2


def test_a_repair_that_names_its_failure_leaves_another_unrepaired(log):
    log.install(0, "P").fail(10, "P").fail(12, "P").remove(20, "P", "failure").load()
    first = Failure.objects.get(time=day(10))
    writing.save(Repair(component=first.installation.component, failure=first, time=day(15), cost=7))
    assert cells(log.sequences().rows, "stop", "event", "cost") == [(10, 1, 7), (12, 1, None), (20, 0, 0)]


def test_a_failure_costs_what_it_its_removal_and_its_repair_cost(log):
    log.install(0, "P", cost=1000).fail(10, "P", cost=1).remove(12, "P", "failure", cost=20).repair(15, "P", cost=300)
    log.install(20, "P").repair(30, "P", cost=4000).fail(40, "P")
    assert cells(log.sequences().rows, "event", "cost") == [(1, 321), (1, None), (0, 0)]
    assert cells(log.sequences(as_of=13).rows, "event", "cost") == [(1, 21), (0, 0)]


def test_usage_before_a_reset_with_no_closing_reading_is_estimated(log):
    log.install(0, "P").read(0, 0).read(10, 100).read(20, 0, event="meter_reset").read(30, 300).fail(30, "P")
    assert cells(log.lifetimes(scale="hours").rows, "time", "estimated") == [(100 + 200 + 300, 1)]


def test_a_meter_is_extended_both_ways_for_failures_and_survivors_alike(log):
    log.install(0, "P").install(0, "Q", position="right").read(10, 500).read(20, 600).fail(50, "P")
    derived = log.lifetimes(as_of=50, scale="hours")
    assert cells(derived.rows, "time", "event", "estimated") == [(500, 1, 1), (500, 0, 1)]
    assert codes(derived) == ["estimated_ages"]


def test_very_large_meter_values_leave_no_sliver_after_the_last_failure(log):
    log.install(0, "P").read(0, 1e12 + 0.1).read(70, 3e12 + 0.7).remove(10, "P", "transfer")
    log.install(13, "P").remove(31, "P", "failure")
    assert spans(log.sequences(scale="hours")) == [pytest.approx((0, 28 / 70 * (2e12 + 0.6), 1))]


def test_what_cannot_be_aged_is_listed_with_its_reason(log):
    log.read(0, 0).read(10, 100).read(0, 5, asset="T2").add(50, "records_start", asset="T3")
    log.read(0, 0, asset="T3").read(10, 100, asset="T3")
    log.install(0, "A", position="1", age_hours="unknown").install(0, "B", position="2", age_days=9)
    log.install("unknown", "C", position="3").fail(5, "C").install(0, "D", asset="T2")
    log.install(0, "E", asset="T3").remove(9, "E", "retired")
    log.install(0, "F", asset="T3", position="2").fail(9, "F").install(0, "G", position="4", age_days=0)
    derived = log.lifetimes(scale="hours")
    assert derived.rows["unit"].tolist() == ["G/1"]
    assert reasons(derived) == [
        ("A/1", "unknown_age", 0),
        ("B/1", "no_age_for_scale", 0),
        ("C/1", "unknown_installation_date", 1),
        ("D/1", "too_few_readings", 0),
        ("E/1", "not_observed", 0),
        ("F/1", "failed_before_records", 1),
    ]
    assert "6 units with 2 failures" in derived.warnings[0].message


def test_a_part_of_unknown_date_is_listed_even_before_its_first_record(log):
    log.install("unknown", "P").remove(50, "P", "failure")
    assert reasons(log.lifetimes(as_of=10)) == [("P/1", "unknown_installation_date", 0)]


def test_a_renewal_gives_a_part_of_unknown_date_a_known_age(log):
    log.install("unknown", "P").fail(20, "P").repair(20, "P", "renewal")
    derived = log.lifetimes()
    assert (lives(derived), reasons(derived)) == ([("P/2", 0, 80, 0)], [("P/1", "unknown_installation_date", 1)])


def test_an_undated_part_fails_on_the_clock_that_other_parts_run(log):
    log.add(10, "replace", type="pump", asset="T1", position="left", reason="failure")
    log.add(25, "replace", type="pump", asset="T1", position="right", reason="failure")
    derived = log.sequences(unit="asset")
    assert spans(derived) == [(0, 15, 1), (15, 90, 0)]
    assert derived.left_out["reason"].tolist() == ["before_first_record"] * 2
    assert derived.left_out["failures"].tolist() == [1, 0]


def test_a_log_of_failures_alone_starts_each_clock_at_the_first_or_when_records_start(log):
    for asset in ("T1", "T2"):
        log.add(10, "failure", type="pump", asset=asset).add(30, "failure", type="pump", asset=asset)
    derived = log.add(5, "records_start", asset="T2").sequences(unit="asset")
    assert spans(derived) == [(0, 20, 1), (20, 90, 0), (0, 5, 1), (5, 25, 1), (25, 95, 0)]
    assert derived.left_out["failures"].tolist() == [1, 0]


def test_records_far_older_than_the_as_of_moment_earn_a_warning(log):
    log.install(0, "P").install(20, "Q", position="right")
    assert codes(log.lifetimes(as_of=100)) == []
    assert codes(log.lifetimes(as_of=400)) == codes(log.sequences(as_of=400)) == ["old_records"]


def test_a_site_that_has_fallen_silent_earns_the_warning_too(log):
    log.install(0, "P", "T1", site="Pit").install(0, "Q", "T2", site="Coast").add(390, "failure", serial="Q")
    assert [codes(log.lifetimes(as_of=400, where=[each])) for each in ("site=pit", "asset=t1")] == [["old_records"]] * 2
    assert codes(log.lifetimes(as_of=400)) == []


def test_old_records_invent_nothing_once_they_are_known_to_stop(log):
    log.install(0, "P").add(20, "records_stop", asset="T1")
    assert codes(log.lifetimes(as_of=400)) == []


def test_records_that_start_after_the_as_of_moment_earn_a_warning(log):
    log.install(0, "P").add(50, "records_start", asset="T1")
    assert codes(log.lifetimes(as_of=20)) == ["records_start_later"]


def test_a_mode_filter_says_how_many_failures_had_no_mode(log):
    log.install(0, "P").fail(10, "P").install(0, "Q", position="right").fail(20, "Q", mode="leak")
    derived = log.lifetimes(mode="Leak")
    assert cells(derived.rows, "time", "event", "outcome") == [(10, 0, "other_mode"), (20, 1, "failure")]
    assert codes(derived) == ["missing_mode"]


@pytest.fixture
def described(log):
    for serial, maker, load in (("A", "Åcme", "1.5"), ("B", "O'Borg %s", "2"), ("C", "Cole", "")):
        log.install(0, serial, position=serial, maker=maker, größe=load)
    return log


@pytest.mark.parametrize(
    ("where", "serials"),
    [
        (["maker=Åcme"], "A"),
        (["Maker = O'Borg %s"], "B"),
        (["größe=2.0"], "B"),
        (["maker=Åcme", "maker=Cole"], "AC"),
        (["maker=Åcme", "größe=2"], ""),
        (["position=c"], "C"),
    ],
)
def test_conditions_choose_rows(described, where, serials):
    assert "".join(described.lifetimes(where=where).rows["serial"]) == serials
    assert "".join(described.sequences(where=where).rows["serial"]) == serials


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"where": ["colour=red"]}, "no attribute 'colour'"),
        ({"where": ["maker=acme"]}, "never 'acme'"),
        ({"where": ["größe=nan"]}, "is a number"),
        ({"scale": "km"}, "No asset has a meter 'km'"),
        ({"mode": "leak"}, "no pump failure mode 'leak'"),
        ({"type": "fan"}, "Known types: pump"),
    ],
)
def test_a_choice_that_the_records_lack_is_refused(described, choice, cause):
    with pytest.raises(SelectionError, match=cause):
        described.lifetimes(**choice)


def test_tables_are_empty_before_the_first_record(log):
    log.install(10, "P", maker="Acme").read(10, 0)
    for derived in (
        log.lifetimes(as_of=0),
        log.sequences(as_of=0, scale="hours"),
        log.sequences(as_of=0, unit="asset"),
    ):
        assert (len(derived.rows), codes(derived)) == (0, ["no_units"])


def test_the_number_of_queries_does_not_grow_with_the_fleet(log):
    def queries(assets):
        for asset in assets:
            log.install(0, asset, asset=asset, maker="Acme", site="Pit").read(0, 0, asset).read(50, 500, asset)
            log.fail(10, asset, mode="leak").repair(20, asset, "renewal").install(
                "unknown", f"{asset}u", asset, "right"
            )
        with CaptureQueriesContext(connection) as importing:
            log.load()
        with CaptureQueriesContext(connection) as deriving:
            log.lifetimes(scale="hours"), log.sequences(scale="hours"), log.sequences(unit="asset")
        return len(importing), len(deriving)

    queries(["first"])
    assert queries(["second"]) == queries([f"T{number}" for number in range(25)])
