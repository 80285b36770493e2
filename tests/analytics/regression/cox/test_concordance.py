import numpy as np
import pandas as pd
import pytest

from analytics.lifetimes import Lifetimes
from analytics.regression.cox.concordance import concordance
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
