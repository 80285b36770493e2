import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import analytics
from analytics.life.rates import complete_tests
from analytics.life.rates.ageing_tests import WeibullScore
from analytics.lifetimes import Lifetimes
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import cell, codes, refusal, table

FOR_ANY_DATA = ["total-time-on-test", "weibull-score", "weibull-likelihood-ratio"]


def ageing(frame, **options):
    return analytics.run("ageing", pd.DataFrame(frame), **options)


def outcomes(frame):
    return ageing(frame).tables["tests"].set_index("test")


def test_complete_statistics_follow_their_definitions_with_ties():
    ages = np.array([1, 1, 2, 3, 3, 4, 9, 10, 10, 18.0])
    found, n = outcomes({"time": ages, "event": 1})["statistic"], len(ages)
    u = np.array([np.minimum(ages, age).sum() for age in ages]) / ages.sum()
    klefsjo = sum((j + 1) * u[i] - (i + 1) * u[j] for j in range(n) for i in range(j))
    assert found["hollander-proschan-nbu"] == pytest.approx(np.mean([a > b + c for a, b, c in permutations(ages, 3)]))
    assert found["hollander-proschan-nbue"] == pytest.approx(u.sum() - (n + 1) / 2)
    assert found["klefsjo"] == pytest.approx(klefsjo * np.sqrt(210 / n**5))
    assert found["deshpande(0.9)"] == pytest.approx(np.mean([10 * a > 9 * b for a, b in permutations(ages, 2)]))


def test_the_approximate_nbu_statistic_is_within_a_hundredth_of_a_standard_deviation(monkeypatch):
    ages, count = np.sort(np.random.default_rng(0).exponential(size=(1, 3000))), np.ones(3000)
    approximate = complete_tests.new_better_than_used(ages, count)
    monkeypatch.setattr(complete_tests, "MOST_PAIRED", 3000)
    exact = complete_tests.new_better_than_used(ages, count)
    assert 0 < abs(approximate - exact) < 0.01 * complete_tests.new_better_than_used_moments(3000)[1]


def test_null_moments_match_simulation():
    ages, count = np.sort(np.random.default_rng(0).exponential(size=(40_000, 8))), np.ones(8)
    for values, moments in [
        (complete_tests.new_better_than_used(ages, count), complete_tests.new_better_than_used_moments(8)),
        *((complete_tests.deshpande(ages, count, b), complete_tests.deshpande_moments(8, b)) for b in (0.5, 0.9)),
    ]:
        assert (values.mean(), values.std()) == pytest.approx(moments, rel=0.015)


def test_simulated_p_values_match_klefsjos_exact_tail():
    row, n, j = outcomes(table("ageing_example")).loc["klefsjo"], 16, np.arange(1, 17)
    weights = (2 * j**3 - 3 * j**2 + j * (1 - 3 * n - 3 * n**2) + 2 * n + 3 * n**2 + n**3) / 6 * np.sqrt(210 / n**5)
    t = row.statistic
    exact = sum(np.prod((weight - t) / (weight - weights[weights != weight])) for weight in weights[weights > t])
    assert row.p_increasing == pytest.approx(exact, abs=3 * np.sqrt(exact / 10_000))


def test_total_time_on_test_counts_only_time_under_observation():
    # Time at risk is 3 by age 2, 7 by age 4, and 10 in all. Two uniforms sum to less than 1 half the time.
    result = ageing({"entry": [0, 1, 2], "time": [2, 4, 7], "event": [1, 1, 0]})
    assert result.tables["ttt"]["scaled_ttt"].tolist() == pytest.approx([0.3, 0.7])
    assert cell(result, "tests[test=total-time-on-test].p_increasing") == pytest.approx(0.5)


def test_a_failure_that_ends_observation_is_left_out_of_the_sum():
    # Shares 3/13 and 5/13; two uniforms sum to less than s with probability s^2 / 2.
    row = outcomes({"time": [1, 2, 10], "event": 1}).loc["total-time-on-test"]
    assert row.p_decreasing == pytest.approx((8 / 13) ** 2 / 2)


@pytest.mark.parametrize(("name", "statistic"), [("generator_fans", 0.04900504982), ("turbine_wheels", 23.67306428)])
def test_the_likelihood_ratio_agrees_with_r(name, statistic):
    # 2 * (survreg(s ~ 1, weights = count)$loglik - survreg(s ~ 1, weights = count, dist = "exponential")$loglik)
    assert outcomes(table(name)).loc["weibull-likelihood-ratio", "statistic"] == pytest.approx(statistic, rel=1e-6)


def test_the_score_allows_for_late_entry():
    fleet = table("late_entry")
    time, entry, failed = fleet.time, fleet.entry, fleet.event == 1
    a, b, c = ((time * np.log(time) ** k - entry * np.log(entry) ** k).sum() for k in range(3))
    d = failed.sum()
    z = (d + np.log(time[failed]).sum() - d * b / a) / np.sqrt(d + d * c / a - d * (b / a) ** 2)
    assert outcomes(fleet).loc["weibull-score", "statistic"] == pytest.approx(z)


def test_the_score_survives_a_window_that_is_tiny_beside_the_age():
    # Log age is then linear in age, and the score is the Laplace statistic.
    fleet = pd.DataFrame({"entry": 1e7, "time": 1e7 + np.array([0.75, 1]), "event": [1, 0], "count": [1, 10**6]})
    assert WeibullScore.of(Lifetimes.from_frame(fleet)).z == pytest.approx(0.25 * np.sqrt(12), rel=1e-4)


@pytest.mark.parametrize(("window", "late"), [(np.inf, 0), (1.0, 1)])
def test_the_centred_score_has_no_bias(window, late):
    rng, centred = np.random.default_rng(0), []
    for _ in range(1000):
        entry, life = late * rng.random(15) * (rng.random(15) < 0.5), rng.exponential(size=15)
        frame = pd.DataFrame({"entry": entry, "time": entry + np.minimum(life, window), "event": life < window})
        score = WeibullScore.of(Lifetimes.from_frame(frame))
        centred.append(score.z - score.bias)
    assert abs(np.mean(centred)) < 3 / np.sqrt(1000)
    assert 0.035 < np.mean(ndtr(-np.abs(centred)) < 0.025) < 0.065


@pytest.mark.parametrize("units", [30, 300])
@pytest.mark.parametrize(("shape", "side", "word"), [(3, "p_increasing", "wear-out"), (0.4, "p_decreasing", "early")])
def test_every_test_points_the_right_way(units, shape, side, word):
    result = ageing({"time": np.random.default_rng(0).weibull(shape, units), "event": 1})
    assert len(result.tables["tests"]) == 8
    assert (result.tables["tests"][side] < 0.05).all()
    assert word in result.verdict


@pytest.mark.parametrize(("name", "why"), [("generator_fans", "58 suspensions"), ("late_entry", "361 late entries")])
def test_incomplete_data_never_reach_the_complete_tests(name, why):
    result = ageing(table(name))
    assert result.tables["tests"]["test"].tolist() == FOR_ANY_DATA
    assert why in result.verdict


def test_inspection_data_get_only_the_test_that_uses_intervals():
    assert outcomes(table("turbine_wheels")).index.tolist() == ["weibull-likelihood-ratio"]


def test_a_bathtub_is_not_called_a_trend():
    rng = np.random.default_rng(0)
    result = ageing({"time": np.minimum(3 * rng.weibull(0.4, 400), rng.weibull(6, 400)), "event": 1})
    assert codes(result) == {"hazard_turns"}
    assert "rises at some ages and falls at others" in result.verdict


def test_a_few_very_early_failures_make_the_tests_disagree():
    ages = np.append(np.random.default_rng(0).exponential(size=300), np.arange(1, 9) * 1e-9)
    assert codes(ageing({"time": ages, "event": 1})) == {"tests_disagree"}


def test_rounded_ages_are_reported():
    ages = np.ceil(np.random.default_rng(0).exponential(3, 500))
    assert "heavy_ties" in codes(ageing({"time": ages, "event": 1}))


def test_dead_on_arrival_is_set_aside():
    fans = table("generator_fans")
    result = ageing(pd.concat([fans, pd.DataFrame({"time": [0], "event": [1]})]))
    assert codes(result) == {"zero_age"}
    pd.testing.assert_frame_equal(result.tables["tests"], ageing(fans).tables["tests"])


def test_too_little_data_is_refused_or_reported():
    assert refusal("ageing", table("no_failures")).code == "no_failures"
    assert refusal("ageing", pd.DataFrame({"time": [1, 2], "event": [0, 1]})).code == "few_failures"
    assert {"few_failures", "no_finite_estimate"} <= codes(ageing({"time": [5, 5, 5], "event": 1}))


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("factor", [1e-9, 1, 1e12])
def test_counts_order_and_unit_change_nothing(censored, factor):
    fleet = tied_fleet(4, rows=15, censored=censored)
    pd.testing.assert_frame_equal(outcomes(rescaled(repeated_and_shuffled(fleet), factor)), outcomes(fleet))


def test_degenerate_tables_give_p_values_or_a_refusal():
    answers, refusals = [], set()
    for frame in degenerate_tables(100):
        try:
            answers.append(ageing(frame))
        except analytics.AnalysisError as error:
            refusals.add(error.code)
    assert refusals == {"no_failures", "few_failures"}
    for result in answers:
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.tables["tests"]["p"].between(0, 1).all()
    assert all(b"Share of failures" in result.charts[0].svg() for result in answers[:5])
