import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytics
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import codes, refusal, table

# 12 failures in 1,000 hours at risk.
FLEET = {"time": [*range(1, 13), 12], "event": [1] * 12 + [0], "count": [1] * 12 + [922], "entry": [0] * 12 + [11]}


def run(frame, **options):
    return analytics.run("exponential", pd.DataFrame(frame), **options)


@pytest.mark.parametrize(("stopped", "df"), [("time", 26), ("failure", 24)])
def test_limits_are_chi_square_on_the_time_since_entry(stopped, df):
    found = run(FLEET, stopped=stopped, confidence=0.9).summary
    assert (found["exposure"], found["mean"]) == pytest.approx((1000, 1000 / 12))
    assert (found["mean_lower"], found["mean_upper"]) == pytest.approx(2000 / stats.chi2.ppf([0.95, 0.05], [df, 24]))


@pytest.mark.parametrize(("stopped", "score"), [("time", 64 / 20), ("failure", 64 / 12)])
def test_statistics_follow_their_definitions(stopped, score):
    tests = run(FLEET, target=50, stopped=stopped).tables["tests"].set_index("test").drop("exact")
    ratio = 2 * (stats.poisson.logpmf(12, 12) - stats.poisson.logpmf(12, 20))
    expected = {"likelihood-ratio": ratio, "score": score, "wald": 12 * np.log(12 / 20) ** 2}
    assert tests["statistic"].to_dict() == pytest.approx(expected)
    assert tests["p"].to_numpy() == pytest.approx(stats.chi2.sf(tests["statistic"], 1))
    assert (tests["p_above"] < tests["p_below"]).all()


@pytest.mark.parametrize("stopped", ["time", "failure"])
@pytest.mark.parametrize("limit", ["mean_lower", "mean_upper"])
def test_the_exact_test_turns_at_the_limits(stopped, limit):
    target = run(FLEET, stopped=stopped).summary[limit]
    assert run(FLEET, stopped=stopped, target=target).summary["p"] == pytest.approx(0.05)


@pytest.mark.parametrize(("target", "words"), [(100, "to be above"), (500, "do not show"), (5000, "to be below")])
def test_the_verdict_takes_the_side_that_the_data_show(target, words):
    frame = {"time": stats.expon.ppf((np.arange(30) + 0.5) / 30, scale=500), "event": 1}
    assert words in run(frame, target=target).verdict


@pytest.mark.parametrize("stopped", ["time", "failure"])
def test_no_failures_give_a_bound_and_never_a_rate_of_zero(stopped):
    result = run(table("no_failures"), stopped=stopped, target=1000, at=[100])
    content = result.to_dict()
    assert content["summary"]["rate"] is content["tables"]["at"][0]["survival"] is None
    assert content["summary"]["rate_upper"] == pytest.approx(-np.log(0.025) / 5000)
    assert content["tables"]["tests"][0]["p_above"] == pytest.approx(np.exp(-5))
    assert "at least 1,355" in result.verdict


def test_the_posterior_is_gamma():
    found = run(FLEET, prior_shape=3, prior_exposure=200, target=60).summary
    rate = stats.gamma(15, scale=1 / 1200)
    assert (found["posterior_mean_upper"], found["posterior_mean_lower"]) == pytest.approx(1 / rate.ppf([0.025, 0.975]))
    assert (found["posterior_rate"], found["posterior_above_target"]) == pytest.approx((rate.mean(), rate.cdf(1 / 60)))


@pytest.mark.parametrize("exposure", [30, 50, 200, 1000, 2000])
def test_a_prior_that_the_data_contradict_warns(exposure):
    predicted = stats.nbinom(3, exposure / (exposure + 1000))
    surprising = min(predicted.cdf(12), predicted.sf(11)) < 0.025
    assert ("prior_contradicted" in codes(run(FLEET, prior_shape=3, prior_exposure=exposure))) == surprising


def test_half_a_prior_and_no_time_at_risk_are_refused():
    assert refusal("exponential", pd.DataFrame(FLEET), prior_shape=2).code == "invalid_option"
    assert refusal("exponential", pd.DataFrame({"time": [0], "event": 1})).code == "no_finite_estimate"


@pytest.mark.parametrize(
    ("words", "draw"),
    [
        ("rises", lambda rng: rng.weibull(2, 100)),
        ("falls", lambda rng: rng.weibull(0.5, 100)),
        ("changes", lambda rng: np.minimum(2 * rng.weibull(0.4, 400), rng.weibull(8, 400))),
    ],
)
def test_a_rate_that_is_not_constant_warns(words, draw):
    result = run({"time": draw(np.random.default_rng(0)), "event": 1}, target=0.01)
    assert [words in w.message for w in result.warnings if w.code == "rate_not_constant"] == [True]
    assert "contradict" in result.verdict


def test_rounded_ages_do_not_look_like_wear_out():
    time = np.ceil(np.random.default_rng(0).exponential(10, 20_000))
    assert not run({"time": time, "event": 1}).warnings


def test_inspections_are_tested_by_their_intervals():
    assert codes(run(table("turbine_wheels"))) == {"rate_not_constant", "intervals_ignored"}


def test_failures_at_age_zero_count_and_later_ages_are_marked():
    result = run({"time": [0, 4], "event": 1}, at=[2, 6])
    assert result.tables["at"]["survival"].to_numpy() == pytest.approx(np.exp([-1, -3]))
    assert result.tables["at"]["extrapolated"].tolist() == [False, True]
    assert codes(result) == {"zero_age", "few_failures", "extrapolated"}


def test_groups_are_estimated_apart():
    result = run({"time": [4, 6, 30, 0], "event": [1, 1, 0, 0], "batch": [*"aabc"]}, by="batch", target=10)
    assert [row["mean"] for row in result.to_dict()["tables"]["groups"]] == [5, None]
    assert "no_exposure" in codes(result)


def test_groups_are_ranked_and_given_per_100_unit_years():
    # In 10, 20 and 2 years of service, the batches had no failure, two and one.
    frame = {"time": np.array([10, 5, 15, 2]) * 365.25, "event": [0, 1, 1, 1], "batch": [*"abbc"]}
    groups = run(frame, by="batch", age_unit="days", confidence=0.9).tables["groups"]
    assert list(zip(groups["rank"], groups["group"], strict=True)) == [(1, "c"), (2, "b"), (3, "a")]
    assert groups["per_100_years"].tolist() == pytest.approx([50, 10, 0])
    limits = groups.loc[1, ["per_100_years_lower", "per_100_years_upper"]].tolist()
    assert limits == pytest.approx(100 * stats.chi2.ppf([0.05, 0.95], [4, 6]) / (2 * 20))
    assert "per_100_years" not in run(frame, by="batch", age_unit="km").tables["groups"]


@pytest.mark.parametrize(("seed", "factor"), [(0, 1e-9), (1, 1), (2, 1e12)])
def test_counts_order_and_unit_change_nothing(seed, factor):
    frame = tied_fleet(seed)
    expected, found = run(frame, target=20), run(rescaled(repeated_and_shuffled(frame), factor), target=20 * factor)
    assert found.summary["mean_lower"] / factor == pytest.approx(expected.summary["mean_lower"])
    pd.testing.assert_frame_equal(found.tables["tests"], expected.tables["tests"])
    assert codes(found) == codes(expected)


def test_degenerate_tables_give_a_bound_and_a_chart():
    for index, frame in enumerate(frame for frame in degenerate_tables(60) if frame["time"].any()):
        result = run(frame, target=2)
        assert 0 < result.summary["mean_lower"] < result.summary["mean_upper"]
        assert index >= 6 or b"<svg" in result.charts[0].svg()
