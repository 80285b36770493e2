"""The numbers of a forecast, against closed forms and plain simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gamma

import analytics
from analytics.decisions.choice import choose_model
from analytics.decisions.forecasting.cells import MOST_CELLS, Cells, Plan
from analytics.decisions.forecasting.count_limits import count_limits, enough
from analytics.decisions.forecasting.units import Units
from analytics.lifetimes import Lifetimes
from tests.analytics.reference import table

YEAR = 365.25


def forecast(frame, ages=None, **options):
    units = None if ages is None else pd.DataFrame(ages)
    return analytics.run("forecast", frame, units=units, **{"age_unit": "days", "confidence": 0.9, **options})


def known(shape, scale):
    """So many failures that the law is certain: with this shape fixed, the estimate of the scale is their age."""
    return {"frame": pd.DataFrame({"time": [scale], "event": 1, "count": 10**9}), "shape": shape}


def assert_limits_follow(law, summary):
    """Simulated limits hold 90% of a law, and what they claim, to within three standard errors of 4,000 futures."""
    held = law.cdf(summary["upper"]) - law.cdf(summary["lower"] - 1)
    assert held == pytest.approx(summary["coverage"], abs=0.015)
    assert summary["coverage"] >= 0.9
    assert np.abs([summary["lower"], summary["upper"]] - law.ppf([0.05, 0.95])).max() <= 1 + 0.12 * law.std()


@pytest.mark.parametrize(("failures", "units"), [(8, 40), (400, 300), (30, 1_000_000), (10**8, 1_000_000)])
def test_a_constant_rate_gives_a_negative_binomial(failures, units):
    frame = pd.DataFrame({"time": [500.0], "event": 1, "count": failures})
    summary = forecast(frame, {"age": [70], "count": units}, distribution="exponential", lead_time=YEAR).summary
    assert summary["expected"] == pytest.approx(units * YEAR / 500, rel=1e-4)
    law = stats.nbinom(failures + 0.5, 500 * failures / (500 * failures + units * YEAR))
    assert_limits_follow(law, summary)
    assert abs(summary["spares"] - law.ppf(0.95)) <= 1 + 0.12 * law.std()


@pytest.mark.parametrize("units", [30, 1_000_000])
def test_without_replacements_the_count_is_binomial(units):
    result = forecast(**known(3, 1000), ages={"age": [800], "usage": 2, "count": units}, after_failure="none")
    chance = 1 - np.exp(0.8**3 - (0.8 + 2 * YEAR / 1000) ** 3)
    assert result.summary["expected"] == pytest.approx(units * chance)
    assert result.tables["at_risk"]["chance"].tolist() == pytest.approx([chance])
    assert result.tables["at_risk"]["first_month"][0] == pytest.approx(1 - np.exp(0.8**3 - (0.8 + YEAR / 6000) ** 3))
    assert_limits_follow(stats.binom(units, chance), result.summary)


def weibull_renewal_function(shape, time, terms=40):
    """The series of Smith and Leadbetter (1963), for scale 1."""
    ratio, a = [gamma(shape * k + 1) / gamma(k + 1) for k in range(1, terms + 1)], []
    for k in range(terms):
        a.append(ratio[k] - sum(ratio[j] * a[k - 1 - j] for j in range(k)))
    return sum((-1) ** k * a[k] * time ** (shape * (k + 1)) / gamma(shape * (k + 1) + 1) for k in range(terms))


@pytest.mark.parametrize("shape", [0.5, 1.5, 3])
def test_new_units_follow_the_renewal_function(shape):
    months = forecast(**known(shape, YEAR / 1.8), ages={"age": [0]}).tables["months"]
    assert months["cumulative_expected"].tolist() == pytest.approx(
        weibull_renewal_function(shape, 1.8 * np.arange(1, 13) / 12), rel=2e-3
    )


def test_short_lives_reach_the_limits_of_renewal_theory():
    summary = forecast(**known(2, 5), ages={"age": [0], "count": 100}).summary
    mean, spread = 5 * gamma(1.5), 1 / gamma(1.5) ** 2 - 1
    assert summary["expected"] == pytest.approx(100 * (YEAR / mean + (spread - 1) / 2), rel=1e-3)
    assert_limits_follow(stats.norm(summary["expected"], np.sqrt(100 * YEAR / mean * spread)), summary)


def plain_futures(rng, age, usage, planned_age, days, runs):
    """Failures and all removals within so many days, for Weibull lives of shape 2.5 and scale 1,000."""
    age, day, totals = np.tile(age, (runs, 1)), 0.0, np.zeros((2, runs))
    while np.min(day) <= days:
        life = 1000 * ((age / 1000) ** 2.5 + rng.exponential(size=age.shape)) ** 0.4
        day = day + np.maximum(np.minimum(life, planned_age) - age, 0) / usage
        totals += [np.sum((day <= days) & (life < planned_age), axis=1), np.sum(day <= days, axis=1)]
        age = np.zeros_like(age)
    return totals


@pytest.mark.parametrize(("size", "runs"), [(25, 20_000), (3000, 400)])
def test_planned_replacements_agree_with_a_plain_simulation(size, runs):
    rng = np.random.default_rng(5)
    age, usage = rng.uniform(0, 800, size), rng.uniform(1, 6, size)
    result = forecast(**known(2.5, 1000), ages={"age": age, "usage": usage}, planned_age=700, lead_time=45)
    failures, removals = plain_futures(rng, age, usage, 700, YEAR, runs)
    summary, soon = result.summary, plain_futures(rng, age, usage, 700, 45, runs)[1]
    assert summary["expected"] == pytest.approx(failures.mean(), rel=0.006)
    assert summary["planned"] == pytest.approx(np.mean(removals - failures), rel=0.006)
    assert [summary["lower"], summary["upper"]] == pytest.approx(
        np.quantile(failures, [0.05, 0.95]), abs=1 + 0.35 * failures.std()
    )
    assert summary["spares"] == pytest.approx(np.quantile(soon, 0.95), abs=1 + 0.35 * soon.std())
    assert "overdue" in [caution.code for caution in result.warnings]


def test_repaired_units_follow_the_power_law_of_nhpp():
    seats = table("valve_seats")
    tied = seats.assign(event=seats["event"] * np.where(np.arange(len(seats)) % 7, 1, 3))
    result, reference = forecast(tied), analytics.run("nhpp", tied, horizons=[YEAR]).tables
    assert result.summary["after_failure"] == "minimal"
    assert result.summary["expected"] == pytest.approx(reference["forecast"]["expected"][0], rel=1e-6)


def test_an_overhaul_restarts_the_power_law():
    options = {"after_failure": "minimal", "planned_age": 200, "lead_time": 60}
    result = forecast(**known(2, 100), ages={"age": [150], "count": 3}, **options)
    mean = 3 * (2**2 - 1.5**2 + 2**2 + ((YEAR - 250) / 100) ** 2)
    assert (result.summary["expected"], result.summary["planned"]) == pytest.approx((mean, 6))
    assert_limits_follow(stats.poisson(mean), result.summary)
    assert result.summary["spares"] == 3 + stats.poisson(3 * (2**2 - 1.5**2 + 0.1**2)).ppf(0.95)


@pytest.mark.parametrize(
    ("failed", "survived", "entry"),
    [
        ([120, 340, 410, 700, 820, 905], np.linspace(50, 1000, 300), 0),
        ([1100, 1300, 1500, 1900], [2000] * 20, 1000),
        ([700, 800, 900], [100] * 500 + [950], 0),
    ],
)
def test_plausible_shapes_follow_the_exact_posterior(failed, survived, entry):
    """Integrating the Weibull's rate out of the likelihood leaves a density for the shape alone."""
    time, count = np.append(failed, survived) / 1000, len(failed)
    frame = pd.DataFrame({"time": time, "event": np.arange(len(time)) < count, "entry": entry / 1000})
    shapes = np.geomspace(0.1, 100, 2000)
    exposure = np.sum(time ** shapes[:, None] - (entry / 1000) ** shapes[:, None], axis=1)
    density = np.exp(count * np.log(shapes / exposure) + shapes * np.log(time[:count]).sum())
    with np.errstate(all="ignore"):
        drawn = (
            choose_model(Lifetimes.from_frame(frame), "weibull")
            .model.draws(400, severity=lambda each: each.shape)
            .shape
        )
    reached = np.interp(np.quantile(drawn, [0.05, 0.5, 0.95]), shapes, density.cumsum() / density.sum())
    assert reached == pytest.approx([0.05, 0.5, 0.95], abs=0.01)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "loglogistic"])
def test_inspections_and_late_entry_give_the_chances_and_limits_of_fit(distribution):
    rng = np.random.default_rng(8)
    life, entry = 900 * rng.weibull(2, 600), rng.choice([0, 200], 600)
    found = np.ceil(life / 100) * 100
    frame = pd.DataFrame({"time": found.clip(max=800), "event": found <= 800, "last_good": found - 100, "entry": entry})
    frame = frame[life > entry]
    result = forecast(frame, {"age": [300], "count": 900}, distribution=distribution, after_failure="none")
    fit = analytics.run("fit", frame, distribution=distribution, at=[300 + YEAR], given=300, confidence=0.9)
    wanted = 1 - fit.tables["at"].loc[0, ["survival", "upper", "lower"]].to_numpy(dtype=float)
    assert result.tables["at_risk"].loc[0, ["chance", "lower", "upper"]].tolist() == pytest.approx(wanted, abs=2e-3)
    doubt = (900 * (wanted[2] - wanted[1]) / 3.29) ** 2
    assert_limits_follow(
        stats.norm(900 * wanted[0], np.sqrt(900 * wanted[0] * (1 - wanted[0]) + doubt)), result.summary
    )


def test_many_unlike_units_are_grouped_with_little_loss():
    rng = np.random.default_rng(2)
    ages = pd.DataFrame({"age": 2000 * rng.random(50_000) ** 2, "usage": rng.lognormal(0, 0.7, 50_000)})
    lives = Lifetimes.from_frame(known(3, 2000)["frame"])
    cells = Cells.of(Units.of(lives, ages, None), Plan("none", np.inf, YEAR / 12 * np.arange(1, 13)))
    assert (len(cells.age) <= MOST_CELLS + 2, cells.count.sum()) == (True, 50_000)

    def failing(age, usage):
        return 1 - np.exp((age / 2000) ** 3 - ((age + usage * YEAR) / 2000) ** 3)

    exact = failing(ages["age"], ages["usage"]).sum()
    assert cells.count @ failing(cells.age, cells.usage) == pytest.approx(exact, rel=3e-3)


def test_whole_limits_hold_at_least_the_confidence_and_say_how_much():
    counts = np.repeat([0, 1, 2, 3, 4, 5], [30, 36, 20, 7, 4, 3])[:, None]
    assert np.ravel(count_limits(counts, 0.9)).tolist() == [0, 3, 0.93]
    assert np.ravel(count_limits(5 - counts, 0.9)).tolist() == [2, 5, 0.93]
    assert np.ravel(enough(counts, 0.93)).tolist() == [3, 0.93]
    assert np.ravel(enough(counts, 0.931)).tolist() == [4, 0.97]
