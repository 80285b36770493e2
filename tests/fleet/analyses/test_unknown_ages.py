"""A log of failures alone, with no installation dates. Each of 12 trucks fails at random, once in 20 days."""

from datetime import date

import numpy as np
import pytest

from analytics import AnalysisError
from analytics.registry import find_method
from fleet.analyses.computing import analyse, gather, unit_for
from fleet.analyses.outlook.content import work_out
from fleet.records.models import ComponentType
from fleet.reports.making import make_here
from fleet.reports.models import Report
from tests.fleet.log import codes, day

FAILURES = [
    (f"T{truck}", int(when)) for truck, when in np.argwhere(np.random.default_rng(1).random((12, 400)) < 1 / 20)
]
# At a constant rate, it is the failures over the time since each truck's first.
_FIRST = dict(reversed(FAILURES))
A_YEAR = 12 * 365 * (len(FAILURES) - 12) / sum(400 - when for when in _FIRST.values())


@pytest.fixture
def trucks(log, settings, tmp_path, monkeypatch):
    settings.HOME = tmp_path
    monkeypatch.setattr("django.utils.timezone.now", lambda: day(400))
    for truck, when in FAILURES:
        log.add(when, "failure", asset=truck, type="pump")
    log.load()
    return log


def result_of(name, selection, unit="", **options):
    method = find_method(name)
    return analyse(method, selection, gather(method, selection, unit, options), options)


def test_the_forecast_goes_by_position_and_says_so(trucks):
    result = result_of("forecast", trucks.selection(400), top=99)
    assert result.summary["expected"] == pytest.approx(A_YEAR, rel=0.1)
    assert "by_position" in codes(result)
    assert result_of("forecast", trucks.selection(400), use=["age"]).summary["distribution"] == "weibull"
    assert set(result.tables["at_risk"]["asset"]) == set(_FIRST)
    assert result.summary == result_of("forecast", trucks.selection(400), "position", top=99, omit=["age"]).summary


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("forecast", {"after_failure": "replace"}),
        ("forecast", {"planned_age": 100}),
        ("plan", {"planned_cost": 1, "failure_cost": 9}),
    ],
)
def test_what_needs_the_age_of_a_part_is_still_refused(trucks, method, options):
    with pytest.raises(AnalysisError, match="installation date is unknown"):
        result_of(method, trucks.selection(400), **options)


@pytest.mark.parametrize(
    ("method", "way_out"), [("mcf", "choose one as the unit"), ("fit", "needs installation dates")]
)
def test_a_refusal_says_what_would_work(trucks, method, way_out):
    with pytest.raises(AnalysisError, match=way_out):
        result_of(method, trucks.selection(400), unit_for(find_method(method), None))


def test_the_start_of_records_lets_the_first_failures_count_as_the_warning_says(trucks):
    before = result_of("mcf", trucks.selection(400), "asset")
    assert "once the start of records is given" in before.warnings[0].message
    for truck in _FIRST:
        trucks.add(-1, "records_start", asset=truck)
    after = result_of("mcf", trucks.selection(400), "asset")
    assert (before.summary["failures"], after.summary["failures"]) == (len(FAILURES) - 12, len(FAILURES))


def test_parts_of_known_age_prevail_once_they_have_half_of_the_failures(trucks):
    trucks.install(0, "P1", "T99")
    for when in range(1, 400):
        trucks.fail(when, "P1")
    result = result_of("forecast", trucks.selection(400))
    assert (result.summary["in_service"], result.summary["not_forecast"]) == (1, 12)
    assert "by_position" not in codes(result)


def test_a_question_about_the_parts_attributes_stays_one_about_parts(trucks):
    trucks.install(0, "P1", "T99", maker="Acme").fail(9, "P1").repair(9, "P1")
    assert "by_position" in codes(result_of("forecast", trucks.selection(400), by="asset"))
    assert list(result_of("forecast", trucks.selection(400), by="maker").tables["groups"]["group"]) == ["Acme"]


def test_the_first_screen_has_that_forecast(trucks):
    outlook = work_out(ComponentType.objects.get(), None, day(400), lambda: None)
    (problem,) = outlook["problems"]
    assert problem["expected_failures"] == pytest.approx(A_YEAR, rel=0.1)
    assert outlook["at_risk"][0]["component"]


def test_a_report_counts_the_first_failure_of_each_asset(trucks, undrawn):
    report = make_here(Report(name="Monthly", first_day=date(2024, 1, 1)), lambda step: None)
    in_january = sum(when < 31 for _, when in FAILURES)
    assert report.headline.startswith(f"{in_january} failures on record")
    assert not any("too low" in note for note in report.content["notes"])


@pytest.mark.parametrize(("failures", "is_doubted"), [(0, False), (3, True)])
def test_a_part_that_is_left_out_casts_doubt_only_if_it_matters(log, settings, tmp_path, failures, is_doubted):
    settings.HOME = tmp_path
    for number in range(14):
        log.install(0, f"F{number}", f"T{number}").remove(50 + 2 * number, f"F{number}", "failure")
    log.install("unknown", "U", "A").remove(9, "U", "retired")
    for when in range(failures):
        log.fail(1 + when, "U").repair(1 + when, "U")
    log.load()
    outlook = work_out(ComponentType.objects.get(), None, day(90), lambda: None)
    assert ("left out" in outlook["caution"]) == is_doubted
