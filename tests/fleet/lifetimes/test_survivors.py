"""A log of failures lacks the parts that never failed. Here 200 motors fail at random, once in 2,500 days."""

import numpy as np
import pytest

from fleet.analyses.outlook.content import work_out
from fleet.records.models import ComponentType
from fleet.records.survivors import missing_survivors
from tests.fleet.analyses.test_unknown_ages import result_of
from tests.fleet.log import codes, day

MOTORS, DAYS, START = 200, 700, "2024-01-01"
FAILURES = np.argwhere(np.random.default_rng(1).random((MOTORS, DAYS)) < 1 / 2500).tolist()


def failure_log(log):
    for motor, when in FAILURES:
        log.add(when + 0.5, "failure", asset=f"M{motor}", type="pump")
    return log.load(records_start=START)


def register(log):
    listed = "\n".join(["asset", *(f"M{motor}" for motor in range(MOTORS))])
    return log.load(listed, defaults=(("type", "pump"), ("installed", "unknown"), ("removed", "")), records_start=START)


def test_the_import_the_results_and_the_first_screen_ask_for_them(log, settings, tmp_path):
    settings.HOME = tmp_path
    assert any("Are survivors missing?" in each for each in failure_log(log).questions)
    for method in ("fleet-figures", "assess", "forecast"):
        assert "missing_survivors" in codes(result_of(method, log.selection(DAYS)))
    (problem,) = work_out(ComponentType.objects.get(), None, day(DAYS), lambda: None)["problems"]
    assert problem["advice"].startswith("Import a list of all the units in place")


@pytest.mark.parametrize("event", [{"event": "failure"}, {"event": "replace", "reason": "failure"}])
def test_with_no_start_of_records_the_rate_is_fair_but_the_forecast_is_not_of_the_whole_fleet(log, event):
    for motor, when in FAILURES:
        log.add(when + 0.5, asset=f"M{motor}", type="pump", **event)
    figures, forecast = (result_of(method, log.selection(DAYS)) for method in ("fleet-figures", "forecast"))
    assert figures.summary["mtbf_lower"] < 2500 < figures.summary["mtbf_upper"]
    assert ["missing_survivors" in codes(each) for each in (figures, forecast)] == [False, True]


def test_earlier_parts_are_no_sign_of_a_missing_list(log):
    for motor, when in FAILURES:
        log.fail(when + 0.5, f"Gone {motor}", asset=f"M{motor}", type="pump")
    log.install(0, "P").load(earlier_parts=True, records_start=START)
    for method in ("fleet-figures", "forecast"):
        assert "missing_survivors" not in codes(result_of(method, log.selection(DAYS)))


@pytest.mark.parametrize("steps", [(failure_log, register), (register, failure_log)])
@pytest.mark.parametrize("as_of", [300, DAYS])
def test_once_listed_they_count_from_the_start_of_records_at_any_as_of_moment(log, steps, as_of):
    *_, last = (step(log) for step in steps)
    assert not any("survivors" in each for each in last.questions)
    failures = sum(when < as_of for _, when in FAILURES)
    figures, assessment = (result_of(method, log.selection(as_of)) for method in ("fleet-figures", "assess"))
    for result in (figures, assessment):
        assert (result.summary["exposure"], result.summary["failures"]) == (MOTORS * as_of, failures)
        assert "missing_survivors" not in codes(result)
    assert result_of("forecast", log.selection(as_of)).summary["in_service"] == MOTORS
    assert len(log.lifetimes(as_of).left_out) == MOTORS


def test_a_list_of_failed_parts_alone_is_questioned_until_one_is_in_service(log):
    for number in range(10):
        log.install(0, f"P{number}", f"T{number}").remove(5 + number, f"P{number}", "failure")
    assert "only_failed_parts" in codes(log.lifetimes())
    assert "only_failed_parts" not in codes(log.install(0, "S", "T99").lifetimes())


@pytest.mark.parametrize(
    ("later", "is_silent"),
    [
        ({"event": "reading", "asset": "T1", "meter": "hours", "reading": 9999}, True),
        ({"event": "reading", "asset": "T2", "meter": "hours", "reading": 9999}, False),
        ({"event": "failure", "serial": "B"}, False),
        ({"event": "records_stop", "asset": "T2"}, False),
    ],
)
def test_an_asset_that_is_no_longer_heard_of_may_have_left(log, later, is_silent):
    log.install(0, "A").install(0, "B", "T2").add(790, **later)
    for when in range(0, 780, 30):
        log.read(when, when)
        if when < 300:
            log.read(when, when, "T2")
    warnings = [each.message for each in log.lifetimes(800).warnings if each.code == "silent_assets"]
    assert ["read: T2." in each for each in warnings] == [True] * is_silent


def test_a_part_that_came_later_does_not_count_from_the_start(log):
    log.add(0, "records_start", asset="T1").install(0, "A").remove(60, "A", "preventive")
    log.install("unknown", "B").fail(80, "B")
    log.add(0, "records_start", asset="T2").install(0, "C", "T3").remove(60, "C", "transfer")
    log.install("unknown", "C", "T2").fail(90, "C")
    assert result_of("fleet-figures", log.selection(50)).summary["exposure"] == 2 * 50


def test_a_part_of_another_type_is_no_predecessor_where_positions_have_no_name(log):
    log.add(0, "records_start", asset="T1").install(0, "V", position="", type="valve").remove(10, "V", "retired")
    log.install("unknown", "P", position="").fail(40, "P")
    total = result_of("fleet-figures", log.selection(100)).summary
    assert (total["exposure"], total["failures"]) == (100, 1)


@pytest.mark.parametrize(
    ("failures", "never_failed", "missing"),
    [
        ([1] * 30 + [2] * 4, 0, 30 * 29 // (2 * 5)),
        ([1] * 30 + [2] * 4, 7, 80),
        ([1] * 30 + [2] * 4, 60, None),
        ([400, 900, 1200], 0, None),
        ([1] * 10 + [2] * 20 + [5] * 70, 0, None),
    ],
)
def test_the_estimate_is_that_of_chao(failures, never_failed, missing):
    found = missing_survivors(failures, never_failed, len(failures) + never_failed)
    assert (found and found.missing) == missing
