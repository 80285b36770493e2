"""Values from `survreg` in R survival 3.5-3, with rel.tolerance = 1e-13.

For `inspected_fleet`, the response is Surv(lo, hi, type = "interval2") and the weights are the counts.
"""

import numpy as np
import pytest

import analytics
from tests.analytics.reference import cell, table
from tests.analytics.regression.aft.fleets import inspected_fleet

# ~ x + log(load) + make: coefficients and scale; sqrt(diag(vcov)); loglik; and
# predict(type = "quantile", p = 0.1, se.fit = TRUE) at x = 2, load = 10, make = "b".
SURVREG = {
    "weibull": (
        [2.52118959, -0.0615503506, -0.0460917659, 0.223954168, 0.0799435194, 0.437931244],
        [0.109802794, 0.0132024416, 0.0292582115, 0.057695881, 0.0640309115, 0.048221944],
        [-937.850943, -913.918875],
        [4.62005535, 0.283129958],
    ),
    "exponential": (
        [2.4848634, -0.071703318, -0.0493008847, 0.430052218, 0.179868457, 1],
        [0.219626855, 0.0274462708, 0.06356645, 0.127084485, 0.133089215, np.nan],
        [-1030.55181, -1019.76413],
        [1.50323909, 0.14521785],
    ),
    "lognormal": (
        [2.29050006, -0.0802486752, -0.0820881862, 0.446407164, 0.272517733, 0.630060842],
        [0.118968718, 0.0156071544, 0.0375752922, 0.0748694212, 0.0769364767, 0.042106687],
        [-980.967171, -946.692833],
        [4.85466152, 0.305036415],
    ),
    "loglogistic": (
        [2.28817117, -0.0682225383, -0.0630615809, 0.392695907, 0.193742587, 0.344470407],
        [0.106718881, 0.0145080723, 0.0343962634, 0.0716532003, 0.0733439178, 0.0482232902],
        [-962.22909, -935.64541],
        [5.16723897, 0.31994901],
    ),
}


def capacitors(covariates="temperature,voltage", **options):
    return analytics.run("aft", table("glass_capacitors"), covariates=covariates, **{"bounds": "wald", **options})


@pytest.mark.parametrize("distribution", SURVREG)
def test_every_kind_of_censoring(distribution):
    estimates, errors, (null, fitted), b10 = SURVREG[distribution]
    options = {"distribution": distribution, "profile": "x=2,load=10,make=b", "bounds": "wald"}
    result = analytics.run("aft", inspected_fleet(), covariates="x,log(load),make", **options)
    parameters = result.tables["parameters"][:6]
    assert list(parameters["term"]) == ["intercept", "x", "log(load)", "make[b]", "make[c]", "sigma"]
    assert list(parameters["estimate"]) == pytest.approx(estimates, rel=1e-6)
    # R gives the error of log sigma.
    assert list(parameters["se"]) == pytest.approx([*errors[:5], errors[5] * estimates[5]], rel=1e-6, nan_ok=True)
    assert result.summary["log_likelihood"] == pytest.approx(fitted, rel=1e-8)
    assert result.summary["aic"] == pytest.approx(2 * (np.isfinite(errors).sum() - fitted))
    assert cell(result, "tests[test=likelihood-ratio].statistic") == pytest.approx(2 * (fitted - null), rel=1e-6)
    assert [cell(result, f"quantiles[p=0.1].{name}") for name in ("time", "se")] == pytest.approx(b10, rel=1e-6)
    assert cell(result, "quantiles[p=0.1].upper") == pytest.approx(
        b10[0] * np.exp(1.959964 * b10[1] / b10[0]), rel=1e-6
    )


def test_a_factor_on_sigma_is_a_stratum():
    # ~ x + strata(site), and ~ x
    result = analytics.run("aft", inspected_fleet(), covariates="x", sigma_covariates="site", factors="site")
    parameters = result.tables["parameters"]
    assert list(parameters["term"]) == ["intercept", "x", "log_sigma[intercept]", "log_sigma[site[1]]"]
    expected = [2.52648806, -0.0576441499, -0.760038774, -0.915940704 + 0.760038774]
    assert list(parameters["estimate"]) == pytest.approx(expected, rel=1e-6)
    assert list(parameters["se"][:3]) == pytest.approx([0.0485444265, 0.0122321795, 0.0596773318], rel=1e-6)
    assert cell(result, "tests[test=constant-sigma].statistic") == pytest.approx(
        2 * (925.052001 - 923.976488), rel=1e-5
    )


def test_a_fixed_shape():
    # ~ temperature + voltage, scale = 0.5
    parameters = capacitors(shape=2).tables["parameters"]
    assert list(parameters["estimate"]) == pytest.approx([13.6156423, -0.029623311, -0.0059651375, 0.5, 2], rel=1e-6)
    assert list(parameters["se"][:3]) == pytest.approx([3.14254916, 0.0176970524, 0.0014564294], rel=1e-6)


def test_nested_models():
    # Log-likelihoods of ~ 1, ~ voltage, ~ temperature, both, and ~ factor(paste(temperature, voltage)).
    null, voltage, temperature, both, separate = -254.527145, -246.498265, -253.788872, -244.242343, -238.149165
    result = capacitors(bounds="likelihood")
    assert list(result.tables["terms"]["statistic"]) == pytest.approx([2 * (both - voltage), 2 * (both - temperature)])
    assert list(result.tables["tests"]["statistic"]) == pytest.approx([2 * (both - null), 2 * (separate - both)])
    assert list(result.tables["tests"]["df"]) == [2, 5]
    assert cell(result, "tests[test=likelihood-ratio].p") == pytest.approx(np.exp(null - both), rel=1e-5)
    # Meeker and Escobar have -244.24 and -244.17 for these two models.
    wider = capacitors("temperature,voltage,temperature:voltage", without="voltage:temperature")
    assert cell(wider, "tests[test=nested].statistic") == pytest.approx(2 * (244.2423433 - 244.167617), rel=1e-4)


def test_acceleration_under_the_arrhenius_and_power_laws():
    # ~ I(11605 / (temperature + 273.15)) + log(voltage)
    energy, exponent, sigma = 0.535683674, -1.62333795, 0.355396544
    conditions = {"profile": "temperature=180,voltage=350", "baseline": "temperature=120,voltage=100"}
    result = capacitors("arrhenius(temperature),log(voltage)", **conditions)
    factor = np.exp(energy * 11605 * (1 / 393.15 - 1 / 453.15)) * 3.5**-exponent
    assert result.summary["acceleration_factor"] == pytest.approx(factor, rel=1e-6)
    assert result.summary["hazard_ratio"] == pytest.approx(factor ** (1 / sigma), rel=1e-6)
    effects = result.tables["effects"]
    assert list(effects["acceleration_factor"]) == pytest.approx(np.exp([-energy, -exponent]), rel=1e-6)
    assert list(effects["hazard_ratio"]) == pytest.approx(np.exp([-energy / sigma, -exponent / sigma]), rel=1e-6)
    assert "The baseline lies outside the data" in result.warnings[0].message


def test_likelihood_displacement():
    # residuals(type = "ldcase")
    expected = [0.177276229, 0.0667376013, 0.0529873675, 0.0520527843, 0.0493163625, 0.0408726593]
    assert list(capacitors(residuals=True).tables["residuals"]["displacement"][:6]) == pytest.approx(expected, rel=1e-6)


def test_sensitivity_to_the_power_and_the_distribution():
    # ~ temperature + I(((voltage / 100)^power - 1) / power): loglik, and the 0.1 quantile at the profile.
    result = capacitors(boxcox="voltage", profile="temperature=170,voltage=150")
    rows = result.tables["boxcox"].set_index(["distribution", "power"])[["log_likelihood", "time"]]
    assert list(rows.loc["weibull", -1.5]) == pytest.approx([-243.044335, 1823.1631], rel=1e-6)
    assert list(rows.loc["weibull", 0.5]) == pytest.approx([-243.917803, 986.428937], rel=1e-6)
    assert list(rows.loc["lognormal", -1.5]) == pytest.approx([-242.471579, 1922.0892], rel=1e-6)
    assert list(rows.loc["lognormal", 0.5]) == pytest.approx([-243.30922, 1034.89638], rel=1e-6)
