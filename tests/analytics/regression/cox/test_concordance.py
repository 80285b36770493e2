import numpy as np
import pandas as pd
import pytest
from scipy.stats import kendalltau

from analytics.lifetimes import Lifetimes
from analytics.regression.cox.concordance import concordance
from analytics.regression.cox.rising_pairs import rising_pairs
from analytics.regression.cox.risk_sets import Episodes, RiskSets


@pytest.mark.parametrize(("ages", "risks"), [(1, 1), (1, 9), (4, 2), (4, 900), (900, 4), (2000, 2000), (30, 30)])
@pytest.mark.parametrize("strata", [1, 3])
@pytest.mark.parametrize("late", [0, 0.5])
def test_concordance_equals_the_count_of_every_pair(ages, risks, strata, late):
    random, rows = np.random.default_rng([ages, risks]), 700
    time, event = random.integers(1, ages + 1, rows), random.random(rows) < 0.6
    entry = random.integers(0, time) * (random.random(rows) < late)
    count, stratum, risk = (
        random.integers(1, 5, rows),
        random.integers(0, strata, rows),
        random.integers(0, risks, rows),
    )
    outlives = (time > time[:, None]) | ((time == time[:, None]) & ~event)
    pairs = np.outer(count * event, count) * (outlives & (entry < time[:, None]) & (stratum == stratum[:, None]))
    expected = np.sum(pairs * (np.sign(risk[:, None] - risk) + 1) / 2) / pairs.sum()

    frame = pd.DataFrame({"time": time, "event": event, "entry": entry, "count": count})
    episodes = Episodes.of(Lifetimes.from_frame(frame))
    assert concordance(episodes, RiskSets.of(episodes, stratum), risk / 100) == pytest.approx(expected, rel=1e-14)


def test_risks_that_differ_only_in_their_last_bits_keep_their_order():
    rows = 5000
    risk = np.append(-1e6, np.random.default_rng(0).permutation(rows - 1) * 1e-11)
    episodes = Episodes.of(Lifetimes.from_frame(pd.DataFrame({"time": rows - risk.argsort().argsort(), "event": 1})))
    assert concordance(episodes, RiskSets.of(episodes, np.zeros(rows, dtype=int)), risk) == 1


@pytest.mark.parametrize("keys", [1, 2, 100, 129, 20_000, 70_000])
@pytest.mark.parametrize("weights", [(1, 1), (-1, 1), (2, 300), (1, 10**12), (0.5, 1.25)])
def test_rising_pairs_equal_the_sum_over_every_pair(keys, weights):
    random, rows = np.random.default_rng(keys), 601
    key, (earlier, later) = random.integers(0, keys, rows), random.choice(weights, (2, rows)).astype(float)
    order = random.permutation(rows)
    place = order.argsort()
    expected = earlier @ ((place[:, None] < place) & (key[:, None] < key)) @ later
    assert rising_pairs(order, key, earlier, later) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("noise", [0, 1])
def test_concordance_of_a_large_complete_sample_follows_from_kendalls_tau(noise):
    time, other = np.random.default_rng(0).random((2, 140_000))
    risk = noise * other - time
    episodes = Episodes.of(Lifetimes.from_frame(pd.DataFrame({"time": time.argsort().argsort() + 1, "event": 1})))
    found = concordance(episodes, RiskSets.of(episodes, np.zeros(len(time), dtype=int)), risk * 1e6)
    assert found == pytest.approx((1 - kendalltau(time, risk).statistic) / 2, rel=1e-13)
