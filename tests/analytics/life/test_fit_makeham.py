"""The Makeham near a constant hazard, where the data say next to nothing of c."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.analytics.life.laws import LAWS, definition, fit
from tests.analytics.reference import codes

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
FALLING = {"last_good": [0, 1, 2, None], "time": [1, 2, 3, 3], "event": [1, 1, 1, 0], "count": [50, 15, 5, 30]}


def constant_hazard(seed, inspected):
    rng = np.random.default_rng(seed)
    life, end = rng.exponential(size=60), rng.uniform(0, 2, 60)
    frame = pd.DataFrame({"time": np.minimum(life, end), "event": (life <= end) * 1})
    if not inspected:
        return frame
    found = end - np.floor((end - frame.time) / 0.3) * 0.3
    return frame.assign(time=found, last_good=np.where(frame.event, np.maximum(found - 0.3, 0), np.nan))


def highest_with_hazard(frame, age, hazard):
    """Over c, and over the share of that hazard which is a."""
    log_likelihood = definition(frame)

    def highest_at(log_c):
        def depth(share):
            c = math.exp(log_c)
            return -log_likelihood(LAWS["makeham"](share * hazard, (share - 1) * hazard / math.expm1(-c * age), c))

        return -min(optimize.minimize_scalar(depth, bounds=(0, 1)).fun, depth(0), depth(1))

    rough = max(range(-8, 9), key=highest_at)
    return -optimize.minimize_scalar(lambda log_c: -highest_at(log_c), bounds=(rough - 1, rough + 1)).fun


def test_a_hazard_that_does_not_rise_gives_the_exponential_on_a_boundary():
    result, nested = fit(FALLING, distribution="makeham"), fit(FALLING, distribution="exponential")
    assert "boundary" in codes(result)
    assert result.summary["log_likelihood"] == pytest.approx(nested.summary["log_likelihood"], rel=1e-10)
    a, b, c = json.loads(json.dumps(result.to_dict(), allow_nan=False))["tables"]["parameters"]
    # Of 185 units that began an interval, 70 failed in it.
    assert (a["estimate"], a["lower"]) == (pytest.approx(-math.log(1 - 70 / 185)), 0)
    assert [(term["estimate"], term["lower"], term["upper"]) for term in (b, c)] == [(0, 0, None), (None, 0, None)]
    wide, narrow = result.tables["quantiles"], nested.tables["quantiles"]
    assert wide.time.tolist() == pytest.approx(narrow.time.tolist(), rel=1e-6)
    assert (wide.lower < narrow.lower).all()
    # A hazard that starts from nothing may put off the first failures, but not the median.
    assert (wide.upper[0] > 2 * narrow.upper[0], wide.upper[2]) == (True, pytest.approx(narrow.upper[2]))


@pytest.mark.parametrize(("seed", "inspected"), [(0, True), (12, True), (8, False), (13, False)])
def test_limits_of_the_hazard_hold_every_c_that_the_data_allow(seed, inspected):
    """In these samples the region of the limits has a second arm, far from the c of the estimate."""
    frame = constant_hazard(seed, inspected)
    result = fit(frame, distribution="makeham", quantiles=[], at=[0.03, 1.8])
    early, late = result.tables["at"].itertuples()
    for age, limit in ((early.time, early.hazard_lower), (late.time, late.hazard_upper)):
        deviance = 2 * (result.summary["log_likelihood"] - highest_with_hazard(frame, age, limit))
        assert deviance == pytest.approx(CHI_SQUARE, abs=0.01)
