"""Simulated limits from inspections, against the likelihood and the inspections as they are defined."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from analytics.life.fitting.age_cells import AgeCells
from analytics.life.fitting.inspections import Inspections
from analytics.life.fitting.tallies import IntervalTally
from analytics.lifetimes import Lifetimes
from analytics.models.likelihood import Sample
from tests.analytics.life.laws import LAWS, definition, fit

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
ROUNDS, UNITS = np.arange(7) / 4, 150
EVERY_C = np.geomspace(0.05, 500, 17)


def inspected(schedule, rate, units=4000):
    """Half of the units enter late. The seed fixes the inspections, whatever the rate."""
    rng = np.random.default_rng(3)
    entry, step = rng.integers(1, 3, units) / 4 * (np.arange(units) % 2), 0.25
    end = entry + (rng.integers(1, 7, units) / 4 if schedule == "common" else rng.uniform(0, 1.5, units))
    life = entry + rng.exponential(size=units) / rate
    if schedule == "once":
        step = 10
    found = np.where(life < end, end - np.floor((end - life) / step) * step, end)
    good = np.where(life < end, np.maximum(found - step, entry), np.nan)
    return pd.DataFrame({"entry": entry, "time": found, "event": (life < end) * 1, "last_good": good})


def tallied(frame):
    """With the age that counts as 1."""
    sample = Sample.from_lifetimes(Lifetimes.from_frame(frame))
    return Inspections.of(sample, AgeCells.of(sample)), np.exp(sample.origin)


@pytest.mark.parametrize("schedule", ["common", "own", "once"])
def test_cells_give_the_likelihood_ratio_of_the_rows(schedule):
    frame = inspected(schedule, 1)
    inspections, unit = tallied(frame)
    ages, log_likelihood = inspections.cells.middle * unit, definition(frame)
    rising, constant = inspections.tally.heights(unit * np.array([0.5 + ages, np.ones_like(ages)]))
    expected = log_likelihood(LAWS["linear-failure-rate"](0.5, 1)) - log_likelihood(LAWS["exponential"](1))
    assert rising - constant == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("schedule", ["common", "own", "once"])
@pytest.mark.parametrize("rate", [1, 2])
def test_simulated_fleets_are_inspected_like_the_real_one_even_at_another_rate(schedule, rate):
    inspections, unit = tallied(inspected(schedule, 1))
    hazard = np.full(len(inspections.cells.middle), unit)
    drawn = inspections.plan(hazard).simulate(np.tile(rate * hazard[:, None], 50))
    real = inspected(schedule, rate)
    assert drawn.failures.sum(axis=0).mean() == pytest.approx(real.event.sum(), rel=0.05)
    widths = np.average(drawn.spans.sum(axis=1), weights=drawn.failures.sum(axis=1))
    assert unit * widths == pytest.approx((real.time - real.last_good).mean(), rel=0.1)


def test_one_step_finds_the_best_level_of_each_fleet():
    rng, spans = np.random.default_rng(0), np.array([[1.0, 0], [0, 1], [1, 1]])
    fleets = IntervalTally(spans, rng.poisson(30, (3, 5)) * 1.0, rng.uniform(100, 160, (2, 5)))
    shape = np.array([0.5, 1.5])
    for found, failures, exposure in zip(
        fleets.highest(shape[None])[0], fleets.failures.T, fleets.exposure.T, strict=True
    ):

        def depth(level, failures=failures, exposure=exposure):
            return level * shape @ exposure - failures @ np.log(1 - np.exp(-level * spans @ shape))

        assert found == pytest.approx(-optimize.minimize_scalar(depth, bounds=(0.01, 5)).fun, abs=0.01)


def makehams(levels, rises, c, rounds):
    """The hazard that each meets in each round. `rises` are what b adds to the hazard met by the age 1."""
    c, ages = np.array(c)[:, None], ROUNDS[: rounds + 1]
    rising = np.diff(ages + np.expm1(-c * ages) / c) / (1 + np.expm1(-c) / c)
    met = np.multiply.outer(levels, np.diff(ages))[:, None, None] + np.multiply.outer(rises, rising)
    return met.reshape(-1, rounds) + 1e-12


def round_heights(met, failures, units):
    """The `failures` are by round and sample."""
    return np.log(-np.expm1(-met)) @ failures - met @ (units - failures.cumsum(axis=0))


def deviances(null, family, failures, units):
    return 2 * (round_heights(family, failures, units).max(axis=0) - round_heights(null, failures, units).max(axis=0))


def deviances_of_a(failures, a):
    rises = np.linspace(0, 1.3, 37) ** 2
    null, family = (makehams(levels, rises, EVERY_C, 6) for levels in ([a], np.linspace(0, 1.6, 49)))
    return deviances(null, family, failures, UNITS)


def makeham_of_rounds(failures, units=UNITS):
    ages = ROUNDS[: len(failures) + 1]
    frame = {"last_good": [*ages[:-1], None], "time": [*ages[1:], ages[-1]], "event": [1] * len(failures) + [0]}
    return fit(frame | {"count": [*failures, units - sum(failures)]}, distribution="makeham", quantiles=[0.1]).tables


def test_the_upper_limit_of_a_has_the_deviance_that_one_constant_hazard_in_twenty_exceeds():
    def share_beyond(last):
        failures = [33, 26, 20, 16, 12, last]
        a = makeham_of_rounds(failures)["parameters"].upper[0]
        chances = -np.diff(np.exp(-a * ROUNDS), append=0)
        fleets = np.random.default_rng(last).multinomial(UNITS, chances, 1000).T[:-1]
        seen = deviances_of_a(np.array(failures)[:, None], a)[0]
        assert seen > CHI_SQUARE + 0.2
        return (deviances_of_a(fleets, a) > seen).mean()

    # Both the shares and the limits come from simulation.
    assert np.mean([share_beyond(last) for last in range(7, 11)]) == pytest.approx(0.05, abs=0.015)


def test_the_lower_limit_of_c_holds_its_level_though_three_rounds_leave_it_little_deviance():
    def share_beyond(failures):
        c, grid = makeham_of_rounds(failures, 20)["parameters"].lower[2], np.linspace(0, 2, 40) ** 2
        null, family = (makehams(grid, grid, each, 3) for each in ([c], [c, *EVERY_C]))
        data = np.array(failures)[:, None]
        met = null[round_heights(null, data, 20).argmax()]
        chances = -np.diff(np.exp(-np.append(0, met.cumsum())), append=0)
        fleets = np.random.default_rng(failures).multinomial(20, chances, 1000).T[:-1]
        seen = deviances(null, family, data, 20)[0]
        assert seen < CHI_SQUARE / 4
        return (deviances(null, family, fleets, 20) > seen).mean()

    # So few outcomes make each share jump.
    shares = [share_beyond([2, second, third]) for second in (5, 6, 7) for third in (1, 2)]
    assert np.mean(shares) == pytest.approx(0.05, abs=0.015)


def test_life_before_the_first_inspection_is_limited_by_the_upper_limit_of_a():
    tables = makeham_of_rounds([33, 26, 20, 16, 12, 10])
    # No Makeham that fits as well fails earlier than the constant hazard at that limit.
    assert tables["quantiles"].lower[0] == pytest.approx(-np.log(0.9) / tables["parameters"].upper[0], rel=1e-3)
