"""A register that is older than the work orders. Pumps came over 2,500 days, and fail once in 900 at any age."""

import numpy as np
import pytest

from fleet.analyses.outlook.content import work_out
from fleet.records.models import ComponentType, Gap
from tests.fleet.analyses.test_unknown_ages import result_of
from tests.fleet.log import codes, day

START, PUMPS = -2000, 80
INSTALLED = np.random.default_rng(1).integers(-6000, -3500, PUMPS).tolist()


def register(log, **options):
    for pump, when in enumerate(INSTALLED):
        log.install(when, f"P{pump}", f"T{pump}")
    return log.load(**options)


def work_orders(log, mean=900, **options):
    for pump, when in np.argwhere(np.random.default_rng(2).random((PUMPS, -START)) < 1 / mean).tolist():
        log.fail(START + when + 0.5, f"P{pump}")
    return log.load(**options)


def is_asked(log):
    return "unrecorded_years" in codes(log.lifetimes(0))


def test_the_import_the_results_and_the_first_screen_ask(log, settings, tmp_path):
    settings.HOME = tmp_path
    register(log)
    assert any("more suddenly than ageing" in each for each in work_orders(log).questions)
    assert is_asked(log)
    outlook = work_out(ComponentType.objects.get(), None, day(0), lambda: None)
    assert outlook["problems"][0]["advice"].startswith("Set when the records start")
    assert "unrecorded" in outlook["caution"]


def test_a_marked_gap_is_an_answer(log):
    register(log)
    work_orders(log)
    Gap.objects.create(first_day=day(-6000).date(), last_day=day(START).date())
    assert not is_asked(log)


def test_a_start_that_came_with_the_work_orders_is_asked_for_the_assets_that_never_failed(log):
    register(log)
    work_orders(log, mean=3000, records_start=day(START).isoformat())
    (warning,) = (each for each in log.lifetimes(0).warnings if each.code == "unrecorded_years")
    assert "Others have no start" in warning.message
    register(log, records_start=day(START).isoformat())
    assert not is_asked(log)
    assert result_of("fleet-figures", log.selection(0)).summary["exposure"] == pytest.approx(PUMPS * -START)


@pytest.mark.parametrize("shape", [2, 4, 10])
def test_wear_is_no_late_start(log, shape):
    lives = 3000 * np.random.default_rng(3).weibull(shape, PUMPS)
    register(log)
    for pump, when in enumerate(INSTALLED + lives):
        if when < 0:
            log.remove(when, f"P{pump}", "failure")
    assert not any("records start later" in each for each in log.load().questions)
    assert not is_asked(log)


def test_the_import_asks_about_a_site_that_started_after_the_others(log):
    log.install(-6000, "Early", "A", site="North").fail(-5990, "Early")
    for pump, when in enumerate(INSTALLED):
        log.install(when, f"P{pump}", f"T{pump}", site="South")
    (question,) = (each for each in work_orders(log).questions if "records start later" in each)
    assert "pump at South" in question


@pytest.mark.parametrize(("dates_of", "is_doubted"), [("assets", True), ("parts", False)])
def test_parts_that_bear_their_assets_dates_are_too_old_to_be_true(log, dates_of, is_doubted):
    rng = np.random.default_rng(4)
    for asset, built in enumerate(INSTALLED[:30]):
        changes = built + np.cumsum(600 * rng.weibull(3, 30))
        log.install(built if dates_of == "assets" else changes[changes < START].max(), "", f"T{asset}")
        for when in changes[(changes > START) & (changes < 0)]:
            log.add(when, "replace", asset=f"T{asset}", position="left", type="pump", reason="failure")
    log.load(records_start=day(START).isoformat())
    assert ("old_entrants" in codes(log.lifetimes(0))) == is_doubted
