import math

import numpy as np
import pytest

from analytics.regression.cox.interval_sums import Spans
from analytics.regression.cox.risk_sums import risk_sums
from analytics.regression.cox.ties import tie_rule


@pytest.mark.parametrize("size", [1, 2, 7, 64, 101])
def test_span_sums_keep_their_digits_when_weights_differ_by_a_hundred_orders(size):
    random = np.random.default_rng(size)
    first, end = np.sort(random.integers(0, size + 1, (2, 80)), axis=0)
    covers = (first[:, None] <= np.arange(size)) & (np.arange(size) < end[:, None])
    weight, values = 10 ** random.uniform(-50, 50, 80), random.random((80, 2))
    steps = 10 ** random.uniform(-50, 50, (size, 2))
    spans = Spans(first, end, size)
    np.testing.assert_allclose(spans.by_slot(weight, values), (covers.T * weight) @ values, rtol=1e-13)
    np.testing.assert_allclose(spans.by_row(steps), covers @ steps, rtol=1e-13)


@pytest.mark.parametrize("size", [1, 2, 64])
@pytest.mark.parametrize("late", [False, True])
def test_sums_of_survivors_and_failures_equal_those_taken_row_by_row(size, late):
    random, slots = np.random.default_rng(size), np.arange(size)
    first, end = np.sort(random.integers(0, size + 1, (2, 80)), axis=0) * [[late], [1]]
    failed = (random.random(80) < 0.5) & (end < size)
    survives, fails = (first[:, None] <= slots) & (slots < end[:, None]), failed[:, None] & (slots == end[:, None])
    weight, x = 10 ** random.uniform(-50, 50, 80), random.random((80, 2))
    steps = 10 ** random.uniform(-50, 50, (2, size, 3))
    sums = risk_sums(first, end, np.flatnonzero(failed), size, x)
    expected = [(rows.T * weight) @ np.column_stack([np.ones(80), x]) for rows in (survives, fails)]
    np.testing.assert_allclose(sums.by_slot(weight), expected, rtol=1e-13)
    np.testing.assert_allclose(sums.by_row(*steps), survives @ steps[0] + fails @ steps[1], rtol=1e-13)


@pytest.mark.parametrize("survivors", [0, 0.01, 1000])
def test_efrons_sums_equal_those_taken_term_by_term(survivors):
    failures = [1, 2, 32, 33, 37, 64, 65, 1000, 123_457]
    rule = tie_rule(np.array(failures, dtype=float), "efron")
    expected = [math.fsum((survivors + np.arange(1, d + 1) / d) ** -2) for d in failures]
    np.testing.assert_allclose(rule.total((survivors + rule.share) ** -2), expected, rtol=1e-12)


def test_a_trillion_ties_need_few_nodes():
    rule = tie_rule(np.array([1e12]), "efron")
    assert len(rule.share) < 400
    assert rule.total(np.log(rule.share))[0] == pytest.approx(math.lgamma(1e12 + 1) - 1e12 * math.log(1e12), rel=1e-12)
