"""The terms of the Pareto and the Makeham, against simulations of complete samples written out from the definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.analytics.life.laws import LAWS, fit, fleet
from tests.analytics.life.random_tables import repeated_and_shuffled

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
MIDDLES = (np.arange(20) + 0.5) / 20


def terms(frame, distribution, **options):
    return fit(frame, distribution=distribution, quantiles=[], **options).tables["parameters"].set_index("term")


def pareto_heights(lives, scales):
    """By scale and sample, at the best shape."""
    logs = np.log1p(lives / scales[:, None, None]).sum(axis=2)
    return lives.shape[1] * (np.log(lives.shape[1] / logs / scales[:, None]) - 1) - logs


def pareto_deviances(lives, scale):
    return 2 * (
        pareto_heights(lives, np.geomspace(0.01, 1e5, 150)).max(axis=0) - pareto_heights(lives, np.array([scale]))[0]
    )


def makeham_heights(lives, c):
    """By share of the failures that b accounts for, and sample, at the best level."""
    rise, share = -np.expm1(-c * lives), np.linspace(0, 1, 21)[:, None, None]
    level, rising = 1 / lives.sum(axis=1, keepdims=True), rise / (lives - rise / c).sum(axis=1, keepdims=True)
    return np.log((1 - share) * level + share * rising).sum(axis=2)


def makeham_deviances(lives, c):
    best = np.max([makeham_heights(lives, each).max(axis=0) for each in np.geomspace(0.01, 1000, 25)], axis=0)
    return 2 * (best - makeham_heights(lives, c).max(axis=0))


def test_a_pareto_limit_has_the_deviance_that_one_sample_in_twenty_exceeds():
    lives = np.sqrt(-np.log1p(-MIDDLES))
    scale = terms({"time": lives, "event": 1}, "pareto").lower["scale"]
    seen = pareto_deviances(lives[None], scale)[0]
    fleets = stats.lomax(20 / np.log1p(lives / scale).sum(), scale=scale).rvs((2000, 20), random_state=1)
    # Both this share and the limit come from simulation.
    assert (pareto_deviances(fleets, scale) > seen).mean() == pytest.approx(0.05, abs=0.02)
    assert (pareto_deviances(fleets, scale) > CHI_SQUARE).mean() < 0.03


def test_a_makeham_limit_has_the_deviance_that_one_sample_in_twenty_exceeds():
    lives = 0.25 - np.log1p(-MIDDLES)
    c = terms({"time": lives, "event": 1}, "makeham").lower["c"]
    share, seen = makeham_heights(lives[None], c).argmax() / 20, makeham_deviances(lives[None], c)[0]
    a, b = 20 * (1 - share) / lives.sum(), 20 * share / (lives + np.expm1(-c * lives) / c).sum()
    ages = np.linspace(0, 20, 20_000)
    hazards = np.random.default_rng(2).exponential(size=(2000, 20))
    fleets = makeham_deviances(np.interp(hazards, a * ages + b * (ages + np.expm1(-c * ages) / c), ages), c)
    assert (fleets > seen).mean() == pytest.approx(0.05, abs=0.02)
    assert (fleets > CHI_SQUARE).mean() < 0.03


def test_a_level_too_high_to_simulate_keeps_chi_square():
    lives = (-np.log1p(-MIDDLES)) ** 0.85
    scale = terms({"time": lives, "event": 1}, "pareto", confidence=0.995).lower["scale"]
    assert pareto_deviances(lives[None], scale)[0] == pytest.approx(stats.chi2.ppf(0.995, 1), abs=0.01)


@pytest.mark.parametrize(
    ("name", "law"), [("pareto", {"shape": 4, "scale": 300}), ("makeham", {"a": 0.002, "b": 0.02, "c": 0.01})]
)
def test_counts_row_order_and_the_unit_of_age_change_no_simulated_limit(name, law):
    def figures(frame, unit):
        scaled = frame.assign(**{column: frame[column] * unit for column in ("entry", "time", "last_good")})
        found = terms(scaled, name)[["lower", "upper"]].to_numpy()
        return found / [[1], [unit]] if name == "pareto" else found * unit

    frame = fleet(LAWS[name](**law)).iloc[:30]
    assert figures(repeated_and_shuffled(frame), 1e-9) == pytest.approx(figures(frame, 1e12), rel=1e-4)


@pytest.mark.parametrize("entry", [0, 900])
def test_limits_hold_the_estimate_when_a_million_survive_or_every_unit_entered_late(entry):
    time = entry + 100 * np.append(np.sqrt(MIDDLES), 1)
    frame = pd.DataFrame({"time": time, "event": [1] * 20 + [0], "count": [1] * 20 + [10**6], "entry": entry})
    for name in ("pareto", "makeham"):
        found = terms(frame, name)
        assert ((found.lower <= found.estimate) & (found.upper >= found.estimate)).all()
