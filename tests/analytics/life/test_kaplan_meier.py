import json

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics.life.cohorts import Cohort
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.limits import equal_precision_point, hall_wellner_point
from analytics.lifetimes import Lifetimes
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import cell, codes, refusal, table


def km(frame, **options):
    return analytics.run("kaplan-meier", pd.DataFrame(frame), **options)


def test_failures_precede_suspensions_and_entries_at_a_tie():
    curve = km({"time": [4, 2, 2, 0.1 + 0.2, 0.3, 5], "event": [1, 0, 1, 1, 0, 0], "entry": [2, 0, 0, 0, 0, 0]})
    steps = curve.tables["curve"]
    assert list(steps) == ["time", "at_risk", "failures", "suspensions", "survival", "se", "lower", "upper"]
    assert steps["at_risk"].tolist() == [5, 3, 2, 1]
    assert steps["survival"].tolist() == pytest.approx([4 / 5, 8 / 15, 4 / 15, 4 / 15])
    assert steps["se"][1] == pytest.approx(8 / 15 * np.sqrt(1 / 20 + 1 / 6))


@pytest.mark.parametrize("seed", range(3))
def test_the_number_at_risk_follows_the_definition_at_every_age(seed):
    fleet, ages = tied_fleet(seed), np.arange(0, 32, 0.5)
    expected = [fleet["count"][((fleet.entry < a) | (fleet.entry == 0)) & (fleet.time >= a)].sum() for a in ages]
    assert km(fleet, at=ages).tables["at"]["at_risk"].tolist() == expected


def test_quantiles_agree_with_r():
    # quantile(survfit(Surv(entry, time, event) ~ 1, conf.type = "log-log"), c(.5, .75)), and likewise for rectal
    found = km(table("late_entry"), quantiles=[0.5, 0.75]).tables["quantiles"]
    assert found.to_numpy().tolist() == [[0.5, 1018, 996, 1040], [0.75, 1085, 1068, 1131]]
    assert km(table("rectal"), quantiles=[0.25]).tables["quantiles"].iloc[0].tolist() == [0.25, 35, 16, 67]


def test_the_median_of_a_complete_sample_is_the_usual_one():
    assert km({"time": [1, 2, 4, 8], "event": 1}).summary["median"] == 3


def test_a_small_sample_cannot_bound_an_early_quantile_from_below():
    # All of 20 outlive the B1 life with probability 0.99 ** 20 = 82%.
    assert cell(km({"time": range(1, 21), "event": 1}, quantiles=[0.01]), "quantiles[p=0.01].lower") == 0


def test_survival_given_an_age_agrees_with_r():
    # summary(survfit(Surv(entry, time, event) ~ 1, conf.type = "log-log", start.time = 900.5), 1000, rmean = 1100)
    result = km(table("late_entry"), given=900.5, at=[1000], horizon=1100)
    assert result.tables["at"].iloc[0].tolist() == pytest.approx(
        [1000, 122, 0.70126535, 0.034641989, 0.62739084, 0.76327822]
    )
    figures = [result.summary[name] for name in ("units", "failures", "restricted_mean", "restricted_mean_se")]
    assert figures == pytest.approx([318, 117, 1033.895702784, 4.706648788])
    assert "thin_risk_set" not in codes(result)


def test_the_restricted_mean_agrees_with_r():
    # summary(survfit(Surv(time, event) ~ 1), rmean = 80)$table
    summary = km(table("rectal"), horizon=80).summary
    assert (summary["restricted_mean"], summary["restricted_mean_se"]) == pytest.approx((58.600386951, 5.000734019))


def test_nothing_is_extrapolated():
    result = km(table("rectal"), at=[120, 121], horizon=130)
    assert cell(result, "at[time=120].survival") is not None
    assert result.tables["at"].iloc[1][["survival", "se", "lower", "upper"]].isna().all()
    assert cell(result, "summary.restricted_mean") is None
    assert "beyond_data" in codes(result)
    assert cell(km(table("rectal"), given=20, at=[10]), "at[time=10].survival") is None


def test_a_curve_that_reaches_zero_has_a_mean_at_any_horizon():
    assert km({"time": [1, 2, 6], "event": 1}, horizon=100).summary["restricted_mean"] == pytest.approx(3)


@pytest.mark.parametrize(("end", "confidence", "point"), [(0.25, 0.99, 1.256), (0.5, 0.95, 1.273), (0.75, 0.9, 1.217)])
def test_hall_wellner_points_match_deshpande_and_purohit_table_5_11(end, confidence, point):
    assert hall_wellner_point(end, confidence) == pytest.approx(point, abs=5e-4)


def test_the_equal_precision_point_bounds_a_simulated_standardised_bridge():
    # On the scale of log variance, the standardised bridge is an Ornstein-Uhlenbeck process.
    rng, steps = np.random.default_rng(1), 2000
    memory = np.exp(-np.log(81) / steps / 2)
    path = rng.standard_normal(6000)
    largest = abs(path)
    for _ in range(steps):
        path = memory * path + np.sqrt(1 - memory**2) * rng.standard_normal(len(path))
        largest = np.maximum(largest, abs(path))
    assert 0.04 < np.mean(largest > equal_precision_point(81, 0.95)) < 0.06


def test_the_equal_precision_band_is_wider_than_the_pointwise_limits():
    row = km(table("late_entry"), band="equal-precision").tables["curve"].set_index("time").loc[1018]
    assert row.band_lower < row.lower < row.survival < row.upper < row.band_upper


def test_each_group_is_estimated_as_if_alone():
    fleet = tied_fleet(1).assign(batch=["b10", "b2", None, "b2"] * 10)
    result = km(fleet, by="batch", at=[10])
    assert result.tables["groups"]["group"].tolist() == ["b2", "b10", "(none)"]
    curve = result.tables["curve"].query("group == 'b2'").drop(columns="group")
    pd.testing.assert_frame_equal(curve, km(fleet[fleet.batch == "b2"]).tables["curve"])


def test_a_group_too_young_for_the_given_age_is_named():
    fleet = {"time": [1, 5, 6], "event": 1, "batch": ["young", "old", "old"]}
    assert "young" in km(fleet, by="batch", given=2).warnings[0].message
    assert refusal("kaplan-meier", pd.DataFrame(fleet), given=6).code == "invalid_option"


def test_no_failures_give_the_exact_binomial_limit():
    result = km({"time": [100], "event": 0, "count": 30}, at=[50])
    assert cell(result, "at[time=50].lower") == pytest.approx(0.025 ** (1 / 30))
    assert codes(result) == {"no_failures"}


def test_dead_on_arrival_counts_unless_survival_is_given():
    fleet = {"time": [0, 1, 2, 3], "event": 1}
    assert cell(km(fleet, at=[0]), "at[time=0].survival") == 0.75
    assert codes(km(fleet)) == {"zero_age", "few_failures"}
    assert cell(km(fleet, given=0, at=[1]), "at[time=1].survival") == pytest.approx(2 / 3)


@pytest.mark.parametrize("first_event", [0, 1])
def test_a_thin_or_empty_risk_set_is_reported_with_an_age_that_cures_it(first_event):
    fleet = {"entry": [0, 5, 5], "time": [2, 8, 9], "event": [first_event, 1, 0], "count": [1, 20, 20]}
    (warning,) = km(fleet).warnings
    assert warning.code == "thin_risk_set"
    assert "given to 5 " in warning.message
    assert not km(fleet, given=5).warnings


def test_intervals_and_bad_ages_are_reported():
    assert "intervals_ignored" in codes(km({"time": [2, 3], "event": 1, "last_good": [1, None]}))
    assert refusal("kaplan-meier", pd.DataFrame({"time": [-1], "event": 1})).code == "invalid_data"


@pytest.mark.parametrize("band", ["hall-wellner", "equal-precision"])
@pytest.mark.parametrize("factor", [1e-9, 1, 1e12])
def test_counts_order_and_unit_change_nothing(band, factor):
    fleet = tied_fleet(2)
    plain = km(fleet, band=band, given=3, at=[7, 20])
    other = km(
        rescaled(repeated_and_shuffled(fleet), factor), band=band, given=3 * factor, at=[7 * factor, 20 * factor]
    )
    for name in ("curve", "at"):
        pd.testing.assert_frame_equal(rescaled(other.tables[name], 1 / factor), plain.tables[name])
    for name in ("median", "median_lower", "restricted_mean", "restricted_mean_upper"):
        assert other.summary[name] / factor == pytest.approx(plain.summary[name])


def test_degenerate_tables_give_ordered_limits_and_a_chart():
    for index, frame in enumerate(degenerate_tables(150)):
        band = ("hall-wellner", "equal-precision")[index % 2]
        result = km(frame, band=band, at=[0, 2], by="batch" if index % 3 else None)
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.tables["curve"].query("lower > survival or upper < survival").empty
        assert "not estimable" not in result.verdict
        if index < 8:
            assert b"Units at risk" in result.charts[0].svg()


def test_the_chart_of_a_large_fleet_stays_small():
    rng = np.random.default_rng(0)
    assert len(km({"time": rng.weibull(2, 100_000), "event": 1}).charts[0].svg()) < 300_000


@pytest.mark.filterwarnings("error")
def test_limits_of_the_mean_close_on_it_as_the_confidence_vanishes():
    cohort = Cohort("", Lifetimes.from_frame(pd.DataFrame({"time": [1, 2, 3, 4], "event": [1, 1, 1, 0]})))
    assert SurvivalCurve.of(cohort, 1e-300).restricted_mean(4).with_limits == pytest.approx([2.5] * 3)


def test_a_last_step_on_the_level_ends_at_the_last_age_observed():
    # Survival is 3/4 from 10 to 20, and 1/2 from 20 to 40.
    frame = pd.DataFrame({"time": [10, 20, 30, 40], "event": [1, 1, 0, 0]})
    result = analytics.run("kaplan-meier", frame, quantiles=[0.25, 0.4, 0.5])
    assert result.tables["quantiles"]["time"].tolist() == [15, 20, 30]
