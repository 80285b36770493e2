"""The accelerated failure time model on data that are sparse, degenerate or awkwardly scaled."""

import json

import numpy as np
import pandas as pd
import pytest

import analytics
from tests.analytics.reference import cell, codes, refusal
from tests.analytics.regression.aft.fleets import STANDARD, inspected_fleet, simulated
from tests.analytics.regression.fleets import repeated


def aft(frame, covariates="x,make", **options):
    return analytics.run("aft", frame, covariates=covariates, **options)


def fleet(units=60, **options):
    return simulated(np.random.default_rng(1), units, **options)


def message(result, code):
    return next(caution.message for caution in result.warnings if caution.code == code)


def assert_same(first, second, names=("parameters", "effects", "tests", "terms", "quantiles")):
    for name in names:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], rtol=1e-5)


def test_counts_and_row_order_change_nothing():
    frame = inspected_fleet(late=True)
    assert_same(aft(frame), aft(repeated(frame).sample(frac=1, random_state=1)))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_units_of_age_and_covariates_change_nothing(unit):
    frame = inspected_fleet(late=True)
    scaled = frame.assign(**{name: frame[name] * unit for name in ("entry", "time", "last_good", "x")})
    first, second = aft(frame), aft(scaled)
    assert_same(first, second, ["tests", "terms"])
    figures = ["time", "lower", "upper"]
    assert second.tables["quantiles"][figures].to_numpy() / unit == pytest.approx(
        first.tables["quantiles"][figures].to_numpy(), rel=1e-5
    )
    assert cell(second, "parameters[term=x].upper") * unit == pytest.approx(
        cell(first, "parameters[term=x].upper"), rel=1e-5
    )


@pytest.mark.parametrize("sigma", [1e-5, 20])
def test_very_narrow_and_very_wide_distributions(sigma):
    result = aft(fleet(400, sigma=sigma))
    assert cell(result, "parameters[term=sigma].lower") < sigma < cell(result, "parameters[term=sigma].upper")


@pytest.mark.parametrize("distribution", STANDARD)
@pytest.mark.parametrize("fate", [{"event": 0}, {"event": 1, "last_good": 0}])
def test_a_level_with_no_failures_or_no_survivors_leaves_the_others_at_their_limiting_values(distribution, fate):
    frame, options = fleet(late=True), {"distribution": distribution, "bounds": "likelihood"}
    both = pd.concat([frame, frame[:5].assign(make="c", entry=0, **fate)])
    result, rest = (aft(rows, profile="x=0,make=b", **options) for rows in (both, frame))
    assert "fits make[c]:" in message(result, "infinite_coefficient")
    assert cell(result, "parameters[term=make[c]].estimate") is None
    finite = result.tables["parameters"].query("term != 'make[c]'").reset_index(drop=True)
    pd.testing.assert_frame_equal(finite, rest.tables["parameters"], rtol=1e-4)
    pd.testing.assert_frame_equal(result.tables["quantiles"], rest.tables["quantiles"], rtol=1e-4)
    assert cell(result, "terms[term=make].statistic") > cell(rest, "terms[term=make].statistic")


def test_a_reference_level_with_no_failures():
    frame = fleet()
    both = pd.concat([frame, frame[:5].assign(make="1st", event=0)])
    result = aft(both, profile="x=0,make=1st", residuals=True)
    assert "fits intercept, make[a], make[b]:" in message(result, "infinite_coefficient")
    assert result.tables["quantiles"]["time"].isna().all()
    assert "cannot be estimated" in result.verdict
    assert list(result.tables["residuals"]["fitted"].isna()) == [False] * 60 + [True] * 5
    options = {"profile": "x=0,make=b", "baseline": "x=0,make=a", "bounds": "wald"}
    assert aft(both, **options).summary["acceleration_factor_upper"] == pytest.approx(
        aft(frame, **options).summary["acceleration_factor_upper"]
    )


def test_a_level_with_no_failures_cannot_have_a_sigma_of_its_own():
    frame = fleet()
    result = aft(pd.concat([frame, frame[:5].assign(make="c", event=0)]), sigma_covariates="make")
    assert "fits make[c], log_sigma[make[c]]:" in message(result, "infinite_coefficient")


def test_collinear_and_constant_terms_are_dropped_and_named():
    frame = fleet().assign(twice=lambda rows: 2 * rows["x"] + 1, one=0.1)
    result = aft(frame, "x,twice,make,one", sigma_covariates="one")
    assert "Dropped 3 terms of 5" in message(result, "aliased")
    assert "twice, one, log_sigma[one]" in message(result, "aliased")
    assert_same(result, aft(frame))
    assert refusal("aft", frame, covariates="one").code == "aliased"


def test_rows_with_missing_covariates_are_left_out_and_counted():
    frame = fleet().assign(load=np.arange(60.0))
    frame.loc[:1, "x"], frame.loc[2, "load"] = np.nan, np.nan
    result = aft(frame, sigma_covariates="load")
    assert "Left out 3 units of 60" in message(result, "missing_covariates")
    assert "x (2), load (1)" in message(result, "missing_covariates")
    assert result.summary["units"] == 57
    assert_same(result, aft(frame[3:], sigma_covariates="load"))


def test_failures_at_age_0_are_set_aside_and_counted():
    frame = fleet()
    result = aft(pd.concat([frame, frame[:3].assign(time=0, event=[1, 1, 0])]))
    assert "2 failures at age 0" in message(result, "zero_age")
    assert (result.summary["units"], result.summary["zero_age_failures"]) == (61, 2)
    assert_same(result, aft(frame))


def test_no_failures_are_refused():
    frame = fleet()
    only_at_zero = frame.assign(time=frame["time"] * (1 - frame["event"]))
    for rows in (frame.assign(event=0), only_at_zero, frame.assign(x=frame["x"].where(frame["event"] == 0))):
        assert refusal("aft", rows, covariates="x").code == "no_failures"


def test_an_exact_fit_is_refused_until_the_shape_is_fixed():
    frame = pd.DataFrame({"time": [2, 4, 8], "event": 1, "x": [1, 2, 3]})
    error = refusal("aft", frame, covariates="x")
    assert error.code == "no_finite_estimate"
    assert "shape" in error.message
    result = aft(frame, "x", shape=2)
    assert cell(result, "parameters[term=x].estimate") == pytest.approx(np.log(2))
    assert "few_failures" in codes(result)


def test_one_inspection_cannot_show_sigma():
    frame = pd.DataFrame({"time": 5, "last_good": 0, "event": [1, 0, 1, 0], "count": [3, 7, 6, 4], "x": [0, 0, 1, 1]})
    assert refusal("aft", frame, covariates="x").code == "no_finite_estimate"
    ratio = cell(aft(frame, "x", distribution="exponential"), "effects[term=x].hazard_ratio")
    assert ratio == pytest.approx(np.log(0.4) / np.log(0.7))


def test_extrapolation_in_conditions_and_in_age():
    frame = fleet(200)
    inside = aft(frame, profile="x=0.5,make=a", at=[50])
    assert not codes(inside)
    assert "x 3 (seen:" in message(aft(frame, profile="x=3,make=a"), "extrapolation")
    # Some units ran to age 350, but none was as far through its life as one with x = 0.9 would be.
    late = aft(frame, profile="x=0.9,make=a", at=[50, 350, 1000])
    assert frame["time"].max() > 350
    assert list(late.tables["at"]["extrapolated"]) == [False, True, True]
    assert "extrapolated" in codes(late)
    twins = frame.assign(y=frame["x"] + np.random.default_rng(2).normal(0, 0.05, 200))
    assert "combination" in message(aft(twins, "x,y", profile="x=0.8,y=-0.8"), "extrapolation")


def test_ages_that_no_unit_was_watched_at_are_flagged():
    frame = fleet(200).query("time > 60").assign(entry=60)
    result = aft(frame)
    assert "thin_risk_set" in codes(result)
    assert list(result.tables["quantiles"]["extrapolated"][[0, 2]]) == [True, False]


def test_many_coefficients_get_wald_limits_and_say_so():
    frame = fleet(600).assign(slot=np.arange(600) % 45)
    result = aft(frame, "slot", factors="slot")
    row = result.tables["parameters"].iloc[3]
    assert "rough_limits" in codes(result)
    assert row["upper"] == pytest.approx(row["estimate"] + 1.959964 * row["se"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"distribution": "lognormal", "shape": 2}, "Only the Weibull"),
        ({"distribution": "exponential", "sigma_covariates": "x"}, "fixes sigma"),
        ({"baseline": "x=1,make=a"}, "Set profile too"),
        ({"profile": "x=1"}, "needs a value for make"),
        ({"without": "x^2"}, "no term x^2"),
        ({"boxcox": "make"}, "numeric attribute"),
        ({"boxcox": "absent"}, "numeric attribute"),
        ({"boxcox": "x"}, "above 0"),
        ({"boxcox": "x", "covariates": "x,x^2"}, "one form"),
        ({"boxcox": "x", "covariates": "x:make"}, "interacts with"),
        ({"by": "absent"}, "no column"),
        ({"sigma_covariates": "time"}, "how or when a life ended"),
        ({"covariates": "sigma"}, "names a parameter"),
    ],
)
def test_faulty_options_are_refused_with_their_cause(options, cause):
    error = refusal("aft", fleet().assign(sigma=1), **{"covariates": "x,make", "bounds": "wald", **options})
    assert error.code == "invalid_option"
    assert cause in error.message


def test_tiny_tables_give_a_result_or_a_refusal():
    outcomes = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        rows = rng.integers(1, 9)
        time = rng.integers(0, 6, rows) * 1.0
        frame = pd.DataFrame({"time": time, "event": rng.integers(0, 3, rows) > 0, "x": rng.integers(0, 3, rows)})
        frame["entry"], frame["last_good"] = time * rng.choice([0, 0, 0.4], rows), time * rng.choice([0, 1, 1], rows)
        try:
            result = aft(frame, "x", distribution=list(STANDARD)[seed % 4], at=[2], quantiles=[0.1], residuals=True)
        except analytics.AnalysisError as error:
            outcomes.append(error.code)
            continue
        json.dumps(result.to_dict(), allow_nan=False)
        if outcomes.count("fitted") < 2:
            assert all(chart.figure().axes for chart in result.charts)
        outcomes.append("fitted")
    assert set(outcomes) == {"fitted", "aliased", "no_failures", "no_finite_estimate"}
