"""The terms of the Pareto and the Makeham, against simulations of complete samples written out from the definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analytics.life.fitting.age_cells import AgeCells
from analytics.lifetimes import Lifetimes
from analytics.models.likelihood import Sample
from tests.analytics.life.laws import LAWS, fit, fleet
from tests.analytics.life.random_tables import repeated_and_shuffled

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
MIDDLES = (np.arange(20) + 0.5) / 20
BENDS = np.geomspace(0.01, 1000, 25)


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


def makeham_highest(lives):
    return np.max([makeham_heights(lives, c).max(axis=0) for c in BENDS], axis=0)


def makeham_deviances(lives, c):
    return 2 * (makeham_highest(lives) - makeham_heights(lives, c).max(axis=0))


def makeham_heights_at_a(lives, a, c):
    """By the number of failures that b accounts for, and sample; on the scale of `makeham_heights`."""
    rise, failures = -np.expm1(-c * lives), np.arange(31)[:, None]
    hazards = a + failures[..., None] * rise / (lives - rise / c).sum(axis=1, keepdims=True)
    return np.log(hazards / 20).sum(axis=2) - a * lives.sum(axis=1) - failures + 20


def makeham_fleets(a, b, c, seed=2):
    ages, hazards = np.linspace(0, 20, 20_000), np.random.default_rng(seed).exponential(size=(2000, 20))
    return np.interp(hazards, a * ages + b * (ages + np.expm1(-c * ages) / c), ages)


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
    fleets = makeham_deviances(makeham_fleets(a, b, c), c)
    assert (fleets > seen).mean() == pytest.approx(0.05, abs=0.02)
    assert (fleets > CHI_SQUARE).mean() < 0.03


@pytest.mark.parametrize("powers", [(0.4, 0.45, 0.5), (0.9, 0.95, 1)], ids=["ageing", "nearly constant"])
def test_the_upper_limit_of_makehams_a_has_the_deviance_that_one_sample_in_twenty_exceeds(powers):
    def deviances(samples, a):
        held = np.max([makeham_heights_at_a(samples, a, c).max(axis=0) for c in BENDS], axis=0)
        return 2 * (makeham_highest(samples) - held)

    def share_beyond(seed, lives):
        a, seen = terms({"time": lives, "event": 1}, "makeham").upper["a"], lives[None]
        c = max(BENDS, key=lambda c: makeham_heights_at_a(seen, a, c).max())
        b = makeham_heights_at_a(seen, a, c).argmax() / (lives + np.expm1(-c * lives) / c).sum()
        return (deviances(makeham_fleets(a, b, c, seed), a) > deviances(seen, a)).mean()

    shares = [share_beyond(seed, (-np.log1p(-MIDDLES)) ** power) for seed, power in enumerate(powers)]
    assert np.mean(shares) == pytest.approx(0.05, abs=0.015)


def test_with_ten_failures_the_makehams_lower_limits_of_life_and_survival_are_corrected_alike():
    frame = pd.DataFrame({"time": np.sqrt(-np.log1p(-MIDDLES[::2])), "event": 1})
    life = fit(frame, distribution="makeham", quantiles=[0.3]).tables["quantiles"].iloc[0]
    at = fit(frame, distribution="makeham", quantiles=[], at=[life.lower, life.upper]).tables["at"]
    assert (at.lower[0], at.upper[1]) == pytest.approx((0.7, 0.7), abs=1e-4)


def test_many_lives_of_constant_hazard_have_limits_wider_than_chi_squares():
    units = 2000
    lives = -np.log1p(-(np.arange(units) + 0.5) / units)
    a = terms({"time": lives, "event": 1}, "makeham").upper["a"]
    # Above the mean rate, the best hazard with this a is constant. One that waits for the first failure gains 1.
    deviance = 2 * (a * lives.sum() - units - units * np.log(a * lives.mean())) + 1
    # That gain is in general chi-square with 2 degrees of freedom, and the level adds at most one more.
    assert 5 < deviance < stats.chi2.ppf(0.95, 3)


def test_vast_simulated_fleets_fail_at_the_rate_given_even_in_wide_cells():
    frame = pd.DataFrame({"time": [1e-6, 1, 5], "event": 1, "count": 10**10})
    cells = AgeCells.of(Sample.from_lifetimes(Lifetimes.from_frame(frame)))
    rate = 5 / cells.edges[-1]
    drawn = cells.simulate(np.full((len(cells.middle), 1), rate))
    assert drawn.failures.sum() / drawn.exposure.sum() == pytest.approx(rate, rel=1e-4)


def test_a_level_too_high_to_simulate_keeps_chi_square():
    lives = (-np.log1p(-MIDDLES)) ** 0.85
    scale = terms({"time": lives, "event": 1}, "pareto", confidence=0.995).lower["scale"]
    assert pareto_deviances(lives[None], scale)[0] == pytest.approx(stats.chi2.ppf(0.995, 1), abs=0.01)


@pytest.mark.parametrize(
    ("name", "law"), [("pareto", {"shape": 4, "scale": 300}), ("makeham", {"a": 0.002, "b": 0.02, "c": 0.01})]
)
@pytest.mark.parametrize("ages", [{}, {"last_good": np.nan}], ids=["inspected", "exact"])
def test_counts_row_order_and_the_unit_of_age_change_no_simulated_limit(name, law, ages):
    def figures(frame, unit):
        scaled = frame.assign(**{column: frame[column] * unit for column in ("entry", "time", "last_good")})
        found = terms(scaled, name)[["lower", "upper"]].to_numpy()
        return found / [[1], [unit]] if name == "pareto" else found * unit

    frame = fleet(LAWS[name](**law)).iloc[:30].assign(**ages)
    assert figures(repeated_and_shuffled(frame), 1e-9) == pytest.approx(figures(frame, 1e12), rel=1e-4)


@pytest.mark.parametrize("entry", [0, 900])
def test_limits_hold_the_estimate_when_a_million_survive_or_every_unit_entered_late(entry):
    time = entry + 100 * np.append(np.sqrt(MIDDLES), 1)
    frame = pd.DataFrame({"time": time, "event": [1] * 20 + [0], "count": [1] * 20 + [10**6], "entry": entry})
    for name in ("pareto", "makeham"):
        found = terms(frame, name)
        assert ((found.lower <= found.estimate) & (found.upper >= found.estimate)).all()
