"""Values marked R are from R 4 with survival 3.5-3 and cmprsk 2.2-11, on the table of `patterned_fleet`, with

st <- factor(ifelse(event == 1, mode, "0"), c("0", "leak", "seize", "wear"))
"""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytics
from tests.analytics.life.mode_fleets import patterned_fleet, reasons, with_batches_and_modes
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import cell, codes, refusal

LATE = patterned_fleet()
FROM_NEW = LATE.drop(columns="entry")
TWO_MODE_TESTS = ["sign", "dominance", "proportional-hazards", "equal-incidence", "bivariate-symmetry"]
COMPLETE = pd.DataFrame({"time": range(1, 13), "event": 1, "mode": list("aabbabbbbbbb")})


def risks(frame, distribution="none", **options):
    return analytics.run("competing-risks", frame, distribution=distribution, **options)


def column(result, mode, name):
    rows = result.tables["at"]
    return list(rows.loc[rows["mode"] == mode, name])


def test_incidence_and_its_error_agree_with_r():
    # summary(survfit(Surv(time, st) ~ 1), times = c(5, 15, 25))
    result = risks(FROM_NEW, at=[5, 15, 25])
    assert column(result, "leak", "incidence") == pytest.approx([0.01111111111, 0.19265381013, 0.35466718750])
    assert column(result, "leak", "se") == pytest.approx([0.01104921029, 0.04343911707, 0.05771001265])
    assert column(result, "wear", "se") == pytest.approx([0.01907199532, 0.03709934375, 0.05949844096])
    assert result.verdict.startswith("By age 25, 35.5% of units have failed by mode leak")


def test_late_entry_agrees_with_r():
    result = risks(LATE, at=[15])
    # survfit(Surv(entry, time, st) ~ 1, id = i)
    assert column(result, "wear", "incidence") == pytest.approx([0.14515945027])
    # survfit(Surv(entry, time, st == "wear") ~ 1): cumhaz and std.chaz
    hazard, se = 0.18303049602, 0.05564709332
    assert column(result, "wear", "cumulative_hazard") == pytest.approx([hazard])
    assert column(result, "wear", "cumulative_hazard_upper") == pytest.approx([hazard * np.exp(1.959964 * se / hazard)])
    # survfit(Surv(entry, time, event == 1 & mode != "wear") ~ 1, conf.type = "log-log"), and its quantile()
    without = [column(result, "wear", f"without{end}")[0] for end in ("", "_lower", "_upper")]
    assert without == pytest.approx([0.6735377090, 0.5508219715, 0.7695756248])
    lives = result.tables["designed_out"].set_index(["mode", "quantity"])[["estimate", "lower", "upper"]]
    assert lives.loc["wear"][:2].to_numpy().tolist() == [[7, 3, 10], [20, 17, 25]]


def test_group_tests_agree_with_r():
    result = risks(FROM_NEW, by="batch")
    # cuminc(time, st, batch, cencode = "0")$Tests
    for mode, statistic in {"leak": 0.4034908495, "seize": 1.3670644165, "wear": 1.3217975920}.items():
        assert cell(result, f"tests[test=gray,mode={mode}].statistic") == pytest.approx(statistic)
    assert cell(result, "tests[test=gray,mode=leak].p") == pytest.approx(0.8173029666)
    # survdiff(Surv(time, st == "wear") ~ batch)
    assert cell(result, "tests[test=log-rank,mode=wear].statistic") == pytest.approx(2.968940301)
    assert "do not show" in result.verdict


def test_the_verdict_names_the_mode_that_differs():
    frame = pd.DataFrame(
        [(1, 1, "leak", 40, "a"), (1, 1, "leak", 10, "b"), (2, 1, "wear", 20, "a"), (2, 1, "wear", 20, "b")],
        columns=["time", "event", "mode", "count", "batch"],
    )
    survivors = pd.DataFrame({"time": 3, "event": 0, "count": [40, 70], "batch": ["a", "b"]})
    verdict = risks(pd.concat([frame, survivors]), by="batch").verdict
    assert "the incidence of mode leak differs by batch" in verdict
    assert "40% of group a" in verdict


def test_the_fit_of_a_mode_agrees_with_r():
    # survreg(Surv(time, st == "wear") ~ 1)
    fits = risks(FROM_NEW, "weibull").tables["fits"].set_index(["mode", "term"])["estimate"]
    assert dict(fits["wear"]) == pytest.approx({"shape": 2.576733118, "scale": 28.073866048, "b10": 11.722356820})


def test_a_mode_that_cannot_be_fitted_does_not_stop_the_rest():
    frame = pd.concat([COMPLETE, pd.DataFrame({"time": [3, 20, 20], "event": 1, "mode": ["once", "last", "last"]})])
    result = risks(frame, "weibull")
    assert set(result.tables["fits"]["mode"]) == {"a", "b"}
    assert "two failures" in cell(result, "not_run[test=fit,mode=once].reason")
    assert "one age" in cell(result, "not_run[test=fit,mode=last].reason")


def test_the_tests_of_two_modes_are_exact():
    p = risks(COMPLETE).tables["tests"].set_index("test")["p"]
    # binom.test(3, 12); wilcox.test of the signed reversed ranks, of the two samples, and of the signed ranks
    assert list(p[TWO_MODE_TESTS[:4]]) == pytest.approx([0.1459960938, 0.5693359375, 0.03636363636, 0.01220703125])
    scores, first = np.arange(12) * (12 - np.arange(12)), (COMPLETE["mode"] == "a").to_numpy()
    every = np.array(list(itertools.product([-0.5, 0.5], repeat=12))) @ scores
    assert p["bivariate-symmetry"] == pytest.approx(np.mean(np.abs(every) >= abs((first - 0.5) @ scores)))


def test_large_samples_follow_the_limits_of_the_book():
    n = 20000
    w, i = np.random.default_rng(2).random(n) < 0.51, np.arange(1, n + 1)
    result = risks(pd.DataFrame({"time": i, "event": 1, "mode": np.where(w, "a", "b")}))
    z = np.sqrt(result.tables["tests"].set_index("test")["statistic"])
    pairs = n * (n - 1) / 2
    assert z["dominance"] == pytest.approx(abs(np.sqrt(3 * n) * ((n - i) @ w / pairs - 1 / 2)), abs=0.01)
    v = (2 * i - n - 1) @ w / pairs
    assert z["proportional-hazards"] == pytest.approx(abs(v) * np.sqrt(3 / 4 * n / w.var()), abs=0.01)
    u = ((i - 1) * (n - i + 1)) @ w
    assert z["bivariate-symmetry"] == pytest.approx(abs(u / n**3 - 1 / 12) * np.sqrt(120 * n), abs=0.01)


@pytest.mark.parametrize(
    ("frame", "why"),
    [
        (COMPLETE.assign(event=[1] * 11 + [0]), "1 suspension"),
        (COMPLETE.assign(entry=[0] * 11 + [1]), "entered late"),
        (FROM_NEW.assign(event=1), "has 3"),
        (COMPLETE.replace({"mode": {"a": None}}), "none recorded"),
    ],
)
def test_the_tests_of_two_modes_are_not_run_where_they_do_not_hold(frame, why):
    result = risks(frame)
    assert "tests" not in result.tables
    assert all(why in reasons(result)[test] for test in TWO_MODE_TESTS)


def test_late_entry_replaces_grays_test_by_the_log_rank():
    result = risks(LATE, by="batch")
    assert set(result.tables["tests"]["test"]) == {"log-rank"}
    assert "late entry" in reasons(result)["gray"]
    assert "log-rank" in result.verdict


@pytest.mark.parametrize("blank", [None, "", " ", "(none)"])
def test_failures_with_no_mode_are_kept_and_named(blank):
    result, named = risks(FROM_NEW.replace({"mode": {"seize": blank}})), risks(FROM_NEW)
    lost = int((FROM_NEW["event"] & (FROM_NEW["mode"] == "seize")).sum())
    assert (result.summary["failures_without_mode"], result.summary["modes"]) == (lost, 2)
    assert cell(result, "modes[mode=(none)].incidence") == cell(named, "modes[mode=seize].incidence")
    modes = result.tables["modes"]
    assert modes["incidence"].sum() + modes["survival"][0] == pytest.approx(1)
    assert "missing_mode" in codes(result)
    assert f"no mode is recorded for {lost} failures" in result.verdict


def test_one_mode_gives_the_kaplan_meier_curve_and_limits():
    frame = LATE.assign(mode="leak")
    at = analytics.run("kaplan-meier", frame, at=[5, 20]).tables["at"]
    assert column(risks(frame, at=[5, 20]), "leak", "lower") == pytest.approx(list(1 - at["upper"]))


def test_before_its_first_failure_a_mode_has_the_binomial_limit_and_beyond_the_data_nothing():
    result = risks(COMPLETE, at=[2.5, 13])
    assert cell(result, "at[mode=b,time=2.5].upper") == pytest.approx(1 - 0.025 ** (1 / 12))
    assert cell(result, "at[mode=b,time=13].incidence") is None
    assert {"beyond_data", "few_failures"} <= codes(result)


def test_given_starts_the_incidence_again():
    assert column(risks(COMPLETE, given=2, at=[6]), "a", "incidence") == pytest.approx([1 / 10])


def test_hard_data_warn():
    at_zero = risks(COMPLETE.assign(time=range(12)), "weibull", at=[0])
    assert column(at_zero, "a", "incidence") == pytest.approx([1 / 12])
    assert "zero_age" in codes(at_zero)
    assert "thin_risk_set" in codes(risks(FROM_NEW.assign(entry=np.where(FROM_NEW["time"] > 3, 3, 0))))
    assert "intervals_ignored" in codes(risks(COMPLETE.assign(last_good=0.5)))


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (COMPLETE.drop(columns="mode"), "invalid_data"),
        (COMPLETE.assign(time=np.inf), "invalid_data"),
        (COMPLETE.assign(event=0), "no_failures"),
        (pd.DataFrame({"time": 1, "event": 1, "mode": range(201)}), "invalid_data"),
    ],
)
def test_refusals(frame, code):
    assert refusal("competing-risks", frame).code == code


@pytest.mark.parametrize("censored", [True, False])
def test_counts_order_and_unit_change_nothing(censored):
    frame = with_batches_and_modes(tied_fleet(5, 30, censored=censored), 5)
    expected = risks(frame, "weibull", by="batch").tables
    for name, rows in risks(repeated_and_shuffled(frame), "weibull", by="batch").tables.items():
        pd.testing.assert_frame_equal(rows, expected[name])
    for factor in (1e-9, 1e12):
        tables = risks(rescaled(frame, factor), by="batch").tables
        pd.testing.assert_frame_equal(tables["tests"], expected["tests"])
        pd.testing.assert_frame_equal(tables["curve"].drop(columns="time"), expected["curve"].drop(columns="time"))


def test_degenerate_tables_give_a_result_or_a_refusal():
    results = []
    for seed, frame in enumerate(degenerate_tables(70)):
        try:
            results.append(risks(with_batches_and_modes(frame, seed), by="batch" if seed % 2 else None))
        except analytics.AnalysisError:
            continue
    assert len(results) > 25
    for result in results:
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.tables["curve"]["incidence"].between(0, 1).all()
    for result in results[:2]:
        assert all(b"<svg" in chart.svg() for chart in result.charts)


def incidence_limits(frame, age, **options):
    result = risks(frame, at=[age], **options)
    return [*column(result, "a", "lower"), *column(result, "a", "upper")]


def test_until_a_unit_is_suspended_the_limits_are_exact():
    # binom.test(3, 12)$conf.int, and the same for 1 of 10
    assert incidence_limits(COMPLETE, 6) == pytest.approx([0.0548606445, 0.5718584619])
    assert incidence_limits(COMPLETE, 6, given=2) == pytest.approx([0.00252857854, 0.44501611703])
    stopped = COMPLETE.assign(time=COMPLETE["time"].clip(upper=5), event=(COMPLETE["time"] <= 5).astype(int))
    assert incidence_limits(stopped, 5) == pytest.approx([0.0548606445, 0.5718584619])


def test_a_mode_that_ends_every_life_has_limits():
    assert incidence_limits(COMPLETE.assign(mode="a"), 12) == pytest.approx([0.025 ** (1 / 12), 1])


@pytest.mark.parametrize("change", [{"event": [1, 1, 0] + [1] * 9}, {"entry": [0] * 11 + [0.5]}])
def test_after_a_suspension_or_with_late_entry_the_limits_are_log_log(change):
    frame = COMPLETE.assign(mode="a", **change)
    survival = analytics.run("kaplan-meier", frame, at=[6]).tables["at"].iloc[0]
    assert incidence_limits(frame, 6) == pytest.approx([1 - survival["upper"], 1 - survival["lower"]])


def test_among_ten_units_no_incidence_is_missed_on_either_side_more_often_than_allowed():
    def limits(struck):
        frame = pd.DataFrame({"time": [1, 3], "event": 1, "mode": "a", "count": [struck, 10 - struck]})
        return incidence_limits(frame, 1)

    (lower, upper), truth = np.transpose([limits(struck) for struck in range(11)]), np.linspace(0, 1, 501)[:, None]
    chance = stats.binom.pmf(np.arange(11), 10, truth)
    assert (chance * ~(lower <= truth)).sum(axis=1).max() <= 0.025
    assert (chance * ~(upper >= truth)).sum(axis=1).max() <= 0.025


def test_with_many_failures_the_limits_stay_close_to_the_exact_ones():
    frame = pd.DataFrame({"time": [1, 2], "event": [1, 0], "mode": ["a", None], "count": [501, 4499]})
    assert incidence_limits(frame, 1) == pytest.approx(stats.binomtest(501, 5000).proportion_ci(), rel=0.002)
