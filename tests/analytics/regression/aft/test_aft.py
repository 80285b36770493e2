"""The accelerated failure time model against its definition, and against simulated fleets."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytics
from analytics.regression.aft import limits
from tests.analytics.reference import cell, codes, table
from tests.analytics.regression.aft.fleets import STANDARD, inspected_fleet, simulated, written_out
from tests.analytics.regression.fleets import six_rows

CUTOFF = stats.chi2.ppf(0.95, 1)
FREE_SIGMA = ["weibull", "lognormal", "loglogistic"]


def aft(frame, covariates="x", **options):
    return analytics.run("aft", frame, covariates=covariates, **options)


def highest(function, start):
    options = {"xatol": 1e-6, "fatol": 1e-9}
    return -optimize.minimize(lambda point: -function(*point), start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("distribution", FREE_SIGMA)
def test_late_entry_and_varying_sigma_against_the_likelihood_written_out(distribution):
    frame = inspected_fleet(late=True)
    result = aft(frame, distribution=distribution, sigma_covariates="log(load)", bounds="wald")

    def height(b):
        return written_out(frame, distribution, b[0] + b[1] * frame["x"], np.exp(b[2]) * frame["load"] ** b[3])

    point, se = (result.tables["parameters"][name].to_numpy() for name in ("estimate", "se"))
    steps = np.diag(se) / 1000
    slopes = [(height(point + a) - height(point - a)) * 500 for a in steps]
    bends = [
        [height(point + a + b) - height(point + a - b) - height(point - a + b) + height(point - a - b) for a in steps]
        for b in steps
    ]
    assert result.summary["log_likelihood"] == pytest.approx(height(point), rel=1e-10)
    assert slopes == pytest.approx([0] * 4, abs=1e-5)
    assert np.diag(np.linalg.inv(np.array(bends) * -250_000)) == pytest.approx([1] * 4, rel=1e-4)


def test_a_life_cut_into_stretches_gives_the_same_fit():
    frame = simulated(np.random.default_rng(1), 80)
    cut = pd.concat([frame.assign(time=frame["time"] / 2, event=0), frame.assign(entry=frame["time"] / 2)])
    whole, parts = (aft(rows, distribution="lognormal", bounds="likelihood") for rows in (frame, cut))
    pd.testing.assert_frame_equal(whole.tables["parameters"], parts.tables["parameters"], rtol=1e-5)


def test_likelihood_limits_lie_on_the_profile():
    frame = inspected_fleet(late=True)[:30].drop(columns="count")
    result = aft(frame, profile="x=1", at=[9], given=4, bounds="likelihood")
    b0, b1, sigma = result.tables["parameters"]["estimate"][:3]
    x = frame["x"].to_numpy() - 1

    def height(mu, slope, sigma):
        return written_out(frame, "weibull", mu + slope * x, sigma)

    def located(survival, s):
        return s * np.log((9 ** (1 / s) - 4 ** (1 / s)) / -np.log(survival))

    held = {
        "parameters[term=x].lower": (lambda v: lambda mu, s: height(mu, v, s), [b0, sigma]),
        "parameters[term=sigma].upper": (lambda v: lambda mu, b: height(mu, b, v), [b0, b1]),
        "effects[term=x].hazard_ratio_upper": (lambda v: lambda mu, s: height(mu, -s * np.log(v), s), [b0, sigma]),
        "quantiles[p=0.1].lower": (
            lambda v: lambda b, s: height(np.log(v) - s * np.log(-np.log(0.9)), b, s),
            [b1, sigma],
        ),
        "at[time=9].upper": (lambda v: lambda b, s: height(located(v, s), b, s), [b1, sigma]),
    }
    for path, (profile, start) in held.items():
        deviance = 2 * (result.summary["log_likelihood"] - highest(profile(cell(result, path)), start))
        assert deviance == pytest.approx(CUTOFF, rel=1e-3), path


def test_adjusted_limits_and_tests_are_nearly_those_of_least_squares():
    # For complete lognormal data Student's t is exact.
    rng = np.random.default_rng(2)
    x = rng.normal(size=15)
    y = 0.3 * x + rng.normal(size=15)
    exact = stats.linregress(x, y)
    result = aft(pd.DataFrame({"time": np.exp(y), "event": 1, "x": x}), distribution="lognormal")
    margin = cell(result, "parameters[term=x].upper") - exact.slope
    assert margin == pytest.approx(stats.t.ppf(0.975, 13) * exact.stderr, rel=0.005)
    assert cell(result, "terms[term=x].p") == pytest.approx(exact.pvalue, rel=0.01)


def test_under_heavy_censoring_the_adjustment_goes_by_the_failures():
    failed = {"time": np.arange(1, 11), "event": 1, "x": [0, 1, 1, 0, 1, 1, 1, 0, 1, 1], "count": 1}
    frame = pd.concat(map(pd.DataFrame, [failed, {"time": 11, "event": 0, "x": [0, 1], "count": 500}]))
    row = aft(frame, quantiles=[]).tables["terms"].iloc[0]
    assert row.p == pytest.approx(stats.chi2.sf(row.statistic / (1 + (2 - 0.5) / (2 * 10)), 1))


def test_adjusted_limits_with_a_fixed_shape_are_just_wider_than_the_exact_ones():
    # The ratio of two exponential means, each of 5 complete lives, is exactly F on 10 and 10 degrees of freedom.
    frame = pd.DataFrame({"time": np.tile([1, 2, 3, 4, 5], 2), "event": 1, "x": np.repeat([0, 1], 5)})
    plain, adjusted = (
        cell(aft(frame, distribution="exponential", bounds=bounds), "effects[term=x].upper")
        for bounds in ("likelihood", "adjusted")
    )
    assert plain < stats.f.ppf(0.975, 10, 10) < adjusted < stats.f.ppf(0.98, 10, 10)


def test_wald_limits_stand_in_only_where_failures_are_many(monkeypatch):
    frame = simulated(np.random.default_rng(3), 4000)
    frame.loc[:7, "make"] = "rare"
    quick = aft(frame, "x,make")
    assert list(quick.tables["terms"]["test"]) == ["wald", "likelihood-ratio"]
    monkeypatch.setattr(limits, "MANY_FAILURES", np.inf)
    full, quick = aft(frame, "x,make").tables["parameters"], quick.tables["parameters"]
    gaps = (quick["upper"] - full["upper"]).abs() / (full["upper"] - full["lower"])
    assert gaps.max() < 0.01
    assert gaps[full["term"] == "make[rare]"].item() == 0


@pytest.mark.parametrize("distribution", STANDARD)
def test_predictions_follow_from_the_parameters(distribution):
    result = aft(inspected_fleet(), distribution=distribution, profile="x=2", at=[0, 6], bounds="wald")
    b0, b1, sigma = result.tables["parameters"]["estimate"][:3]
    law, z = STANDARD[distribution], (np.log(6) - b0 - 2 * b1) / sigma
    assert list(result.tables["at"]["survival"]) == pytest.approx([1, law.sf(z)])
    assert cell(result, "at[time=6].hazard") == pytest.approx(law.pdf(z) / law.sf(z) / sigma / 6)
    assert ("hazard_ratio" in result.tables["effects"]) == (distribution in ("weibull", "exponential"))


def test_no_one_acceleration_factor_is_given_where_sigma_differs():
    options = {"sigma_covariates": "x", "baseline": "x=1,site=0", "bounds": "wald"}
    other_x, same_x = (aft(inspected_fleet(), "x,site", profile=f"x={x},site=1", **options) for x in (2, 1))
    assert cell(other_x, "summary.acceleration_factor") is None
    assert list(other_x.tables["effects"]["term"]) == ["site"]
    assert "hazard_ratio" not in other_x.summary
    assert "not_proportional" in codes(other_x)
    assert same_x.summary["acceleration_factor"] == pytest.approx(
        np.exp(-cell(same_x, "parameters[term=site].estimate"))
    )


@pytest.mark.parametrize("distribution", STANDARD)
def test_residuals_from_their_formulas(distribution):
    frame = six_rows().assign(entry=[2, 0, 0, 0, 1, 0], last_good=[None, None, None, 3, None, None])
    result = aft(frame, distribution=distribution, residuals=True, bounds="wald")
    b0, b1, sigma = result.tables["parameters"]["estimate"][:3]
    rows, mu = result.tables["residuals"], b0 + b1 * frame["x"]

    def hazard(age, row):
        return -STANDARD[distribution].logsf((np.log(age) - mu[row]) / sigma)

    # Given that it lies between two ends, a unit exponential has this mean.
    within = stats.expon.expect(lb=hazard(3, 3), ub=hazard(6, 3), conditional=True)
    met = [hazard(9, 0) - hazard(2, 0), hazard(1, 1), hazard(1, 2), within, hazard(6, 4) - hazard(1, 4), hazard(8, 5)]
    martingale = frame["event"] - met
    assert list(rows["fitted"]) == pytest.approx(list(np.exp(mu)))
    assert list(rows["standardised"]) == pytest.approx(list((np.log(frame["time"]) - mu) / sigma))
    assert list(rows["cox_snell"]) == pytest.approx(met)
    assert list(rows["martingale"]) == pytest.approx(list(martingale))
    deviance = np.sign(martingale) * np.sqrt(-2 * (martingale + frame["event"] * np.log(met)))
    assert list(rows["deviance"]) == pytest.approx(list(deviance))


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize(
    ("distribution", "sigma_slope"), [*((name, 0.0) for name in STANDARD), *((name, 0.4) for name in FREE_SIGMA)]
)
def test_simulation_with_late_entry_recovers_the_parameters(distribution, sigma_slope, inspected):
    sigma, rng = 1.0 if distribution == "exponential" else 0.5, np.random.default_rng(4)
    frame = simulated(rng, 8000, distribution, sigma=sigma, sigma_slope=sigma_slope, late=True, inspected=inspected)
    options = {"sigma_covariates": ["x"] * bool(sigma_slope), "distribution": distribution, "bounds": "wald"}
    truth = [5, -0.8, 0.4, *([np.log(sigma), sigma_slope] if sigma_slope else [sigma] * (sigma != 1))]
    found = aft(frame, "x,make", **options).tables["parameters"][: len(truth)]
    assert ((found["estimate"] - truth).abs() < 3.5 * found["se"]).all()
    assert found["se"].max() < 0.04


def test_the_box_cox_profile_recovers_the_power():
    rng = np.random.default_rng(5)
    volts = rng.choice([1.0, 2, 4, 8, 16], 1500)
    life, entry = np.exp(6 - 1.2 * np.sqrt(volts)) * rng.weibull(2, 1500), rng.uniform(0, 2, 1500)
    frame = pd.DataFrame({"time": life, "entry": entry, "event": 1, "volts": volts * 1e6})[life > entry]
    result = aft(frame, "log(volts)", boxcox="volts", bounds="wald")
    power, lower, upper = (result.summary[f"power{end}"] for end in ("", "_lower", "_upper"))
    assert 0.4 < lower < 0.5 < upper < 0.6
    assert {"power_contradicted", "poor_fit"} <= codes(result)
    best, *ends = (
        aft(frame, f"boxcox(volts,{at:.9f})", bounds="wald").summary["log_likelihood"] for at in (power, lower, upper)
    )
    assert [2 * (best - end) for end in ends] == pytest.approx([CUTOFF] * 2, rel=1e-3)


def test_the_arrhenius_law_is_the_power_minus_one_of_absolute_temperature():
    frame = simulated(np.random.default_rng(6), 60).assign(celsius=lambda rows: 50 * rows["x"])
    result = aft(frame, "arrhenius(celsius),make", boxcox="celsius", profile="celsius=-60,make=b", bounds="wald")
    row = "boxcox[distribution=weibull,power=-1]"
    assert cell(result, f"{row}.log_likelihood") == pytest.approx(result.summary["log_likelihood"])
    assert cell(result, f"{row}.upper") == pytest.approx(cell(result, "quantiles[p=0.1].upper"))


def test_the_verdict_and_the_charts():
    options = {"subject": "capacitor", "age_unit": "hours", "bounds": "wald"}
    result = aft(table("glass_capacitors"), "voltage", **options)
    assert result.verdict.startswith("The life of capacitor units varies with voltage (p < 0.001). The acceleration")
    result = aft(
        table("glass_capacitors"), "voltage", profile="voltage=99", boxcox="voltage", residuals=True, **options
    )
    assert "With Weibull lives and voltage 99, their B10 life is" in result.verdict
    assert result.verdict.endswith("by extrapolation.")
    drawn = {chart.name: chart.figure() for chart in result.charts}
    assert " ".join(drawn) == (
        "probability forest prediction life-stress boxcox sensitivity residuals residual-probability cox-snell"
    )
    assert [text.get_text() for text in drawn["probability"].legends[0].texts] == ["200", "250", "300", "350"]
    assert drawn["forest"].axes[0].get_xlabel().startswith("Acceleration factor")
    b0, b1, sigma = result.tables["parameters"]["estimate"][:3]
    age, height = drawn["probability"].axes[0].lines[1].get_data()
    assert height == pytest.approx((np.log(age) - b0 - 200 * b1) / sigma)
