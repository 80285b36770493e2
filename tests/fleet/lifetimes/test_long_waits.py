"""Breakdowns are logged, and so are swaps, but the repairs in place between them are not."""

import pytest

from fleet.analyses import reviews
from fleet.records.models import ComponentType
from tests.fleet.analyses.test_unknown_ages import result_of
from tests.fleet.log import codes


def three_pumps(log, wait=30):
    for number in range(3):
        log.install(0, f"P{number}", f"T{number}").fail(10, f"P{number}").remove(10 + wait, f"P{number}", "failure")
    return log


def test_a_result_says_how_many_may_be_missing(log):
    three_pumps(log).install(0, "S", "T8")
    for method in ("fleet-figures", "forecast", "assess"):
        (warning,) = [each for each in result_of(method, log.selection(100)).warnings if each.code == "merged_failures"]
        assert "3 removals for failure came over 14 days after" in warning.message
    assert "merged_failures" not in codes(log.sequences(39))


@pytest.mark.parametrize(("wait", "is_long"), [(14, False), (14.01, True)])
def test_a_part_may_wait_a_fortnight(log, wait, is_long):
    assert ("merged_failures" in codes(three_pumps(log, wait).sequences())) == is_long


def test_a_repair_settles_it(log):
    assert "merged_failures" not in codes(three_pumps(log).repair(11, "P0").sequences())


def test_so_does_an_answer(log, admin_user):
    three_pumps(log).load()
    pump = ComponentType.objects.get()
    reviews.answer(pump, reviews.all_of(pump, "days", "long_wait", reviewed=False)[:1], "true", "No spare", admin_user)
    assert "merged_failures" not in codes(log.sequences())


def test_a_few_among_many_are_let_be(log):
    for number in range(58):
        log.install(0, f"Q{number}", "T9", f"slot {number}").remove(20 + number, f"Q{number}", "failure")
    assert "merged_failures" not in codes(three_pumps(log).sequences())
    assert "merged_failures" in codes(log.sequences(76.5))
