import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytics
from tests.analytics.reference import cell, codes, refusal, table
from tests.analytics.regression.fleets import awkward_fleet, repeated, six_rows


def cox(frame, covariates="x", **options):
    return analytics.run("cox", frame, covariates=covariates, **options)


def message(result, code):
    return " ".join(caution.message for caution in result.warnings if caution.code == code)


def assert_same(one, other, ignoring=()):
    assert one.summary == pytest.approx(other.summary, rel=1e-8)
    assert codes(one) == codes(other)
    for name, found in one.tables.items():
        expected = other.tables[name]
        pd.testing.assert_frame_equal(
            *(frame.drop(columns=list(ignoring), errors="ignore") for frame in (found, expected)), rtol=1e-7, atol=1e-12
        )


def test_breslow_residuals_on_six_rows_follow_the_formulas():
    r = (3 + np.sqrt(33)) / 2
    result = cox(six_rows(), ties="breslow", residuals=True)
    assert cell(result, "parameters[term=x].hazard_ratio") == pytest.approx(r)
    # Failures at ages 1, 6 (two) and 9: the hazard's steps and the risk sets' means.
    h1, h6, m1, m6 = 1 / (3 * r + 3), 2 / (r + 3), r / (r + 1), r / (r + 3)
    expected = np.array([h1 + h6 + 1, r * h1, r * h1, r * (h1 + h6), h1 + h6, h1 + h6])
    event = six_rows()["event"].to_numpy()
    residuals = result.tables["residuals"]
    np.testing.assert_allclose(residuals["cox_snell"], expected)
    np.testing.assert_allclose(residuals["martingale"], event - expected)
    deviance = np.sign(event - expected) * np.sqrt(-2 * (event - expected + event * np.log(expected)))
    np.testing.assert_allclose(residuals["deviance"], deviance)
    np.testing.assert_allclose(result.tables["schoenfeld"]["schoenfeld"], [1 - m1, 1 - m6, -m6, 0], atol=1e-12)
    survivor = m1 * h1 + m6 * h6
    early = -(1 - m1) * r * h1
    score = np.array([survivor, 1 - m1 + early, early, early + (1 - m6) * (1 - r * h6), survivor - m6, survivor])
    np.testing.assert_allclose(result.tables["influence"]["score"], score)
    np.testing.assert_allclose(result.tables["influence"]["dfbeta"], score / (m1 * (1 - m1) + 2 * m6 * (1 - m6)))


def test_efron_residuals_on_six_rows_follow_the_formulas():
    r = optimize.brentq(lambda r: 2 - r / (r + 1) - r / (r + 3) - r / (r + 5), 1, 10)
    result = cox(six_rows(), residuals=True)
    assert cell(result, "parameters[term=x].hazard_ratio") == pytest.approx(r)
    first, second, third = 1 / (3 * r + 3), 1 / (r + 3), 2 / (r + 5)
    tied, whole = first + second + third / 2, first + second + third
    expected = [whole + 1, r * first, r * first, r * tied, tied, whole]
    np.testing.assert_allclose(result.tables["residuals"]["cox_snell"], expected)
    mean = (r / (r + 3) + r / (r + 5)) / 2
    np.testing.assert_allclose(result.tables["schoenfeld"]["schoenfeld"][1:3], [1 - mean, -mean])


@pytest.mark.parametrize("options", [{"cluster": "asset"}, {"permutation": True, "ties": "breslow"}])
def test_counts_row_order_and_the_unit_of_age_change_nothing(options):
    frame = awkward_fleet(40)
    options = {"covariates": "x,make,make:load", "strata": ["site"], **options}
    result = cox(frame, **options)
    assert_same(result, cox(repeated(frame).sample(frac=1, random_state=1), **options))
    for unit in (1e-9, 1e11):
        scaled = frame.assign(time=frame["time"] * unit, entry=frame["entry"] * unit)
        assert_same(result, cox(scaled, **options), ignoring=["time"])


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_the_unit_of_a_covariate_only_scales_its_coefficient(factor, offset):
    frame = awkward_fleet()
    expected = cox(frame).tables["parameters"]
    result = cox(frame.assign(x=frame["x"] * factor + offset))
    np.testing.assert_allclose(result.tables["parameters"][["estimate", "se"]] * factor, expected[["estimate", "se"]])
    assert "infinite" not in result.verdict
    assert "1 to 1)" not in result.verdict


def test_limits_are_those_of_the_hazard_ratio():
    # R: summary(coxph(Surv(time, event) ~ group)) has coefficient -1.572125149 and error 0.4123967177.
    result = cox(table("remission"), "group", confidence=0.9, subject="pump")
    parameters = result.tables["parameters"]
    assert list(parameters) == ["term", "estimate", "se", "hazard_ratio", "lower", "upper", "z", "p"]
    expected = np.exp(stats.norm.interval(0.9, -1.572125149, 0.4123967177))
    np.testing.assert_allclose(parameters[["lower", "upper"]].iloc[0], expected, rtol=1e-6)
    assert result.label("parameters.lower") == "Hazard ratio, lower 90% limit"
    assert "0.208 (90% limits 0.105 to 0.409)" in result.verdict
    assert not {"residuals", "schoenfeld", "influence", "at", "survival"} & set(result.tables)


def test_the_verdict_claims_no_effect_that_the_data_do_not_show():
    assert cox(six_rows()).verdict.startswith("These data do not show")


def test_the_permutation_test_follows_its_definition():
    # Log-rank scores: the event less the sum of failures over the number at risk.
    q = np.array([1, 1, 0, 1, 1, 0]) - np.array([5 / 3, 1 / 6, 1 / 6, 2 / 3, 2 / 3, 2 / 3])
    x = six_rows()["x"].to_numpy()
    scores = np.array([q @ order for order in itertools.permutations(x)])
    result = cox(six_rows(), permutation=True)
    assert cell(result, "tests[test=permutation].statistic") == pytest.approx((q @ x) ** 2 / scores.var())
    assert cell(result, "tests[test=permutation].p") == pytest.approx(np.mean(np.abs(scores) > abs(q @ x) - 1e-9))
    assert result.summary["permutations"] == 720


def test_shuffles_approach_the_chi_square_limit():
    frame = awkward_fleet(300).drop(columns="count")
    result = cox(frame, "load", strata=["site"], permutation=True)
    limit = stats.chi2.sf(cell(result, "tests[test=permutation].statistic"), 1)
    assert cell(result, "tests[test=permutation].p") == pytest.approx(limit, abs=0.02)


def test_splitting_a_sequence_row_changes_nothing():
    frame = table("recurrent_two_groups")
    middle = (frame["start"] + frame["stop"]) / 2
    halves = pd.concat([frame.assign(stop=middle, event=0), frame.assign(start=middle)], ignore_index=True)
    assert_same(*(cox(rows, "treated,age", cluster="unit") for rows in (frame, halves)))
    assert "dependent_failures" in codes(cox(frame, "treated"))


def test_failures_of_one_unit_at_one_age_share_its_place_in_the_risk_set():
    # Unit 1 fails once at 0 and twice at 5, unit 2 once at 7. Both are always at risk: the ratio is 3 to 1.
    rows = [(1, 0, 0, 1, 1), (1, 0, 5, 1, 1), (1, 5, 5, 1, 1), (1, 5, 9, 0, 1), (2, 0, 7, 1, 0), (2, 7, 9, 0, 0)]
    result = cox(pd.DataFrame(rows, columns=["unit", "start", "stop", "event", "x"]), ties="breslow")
    assert cell(result, "parameters[term=x].hazard_ratio") == pytest.approx(3)
    assert (result.summary["units"], result.summary["failures"]) == (2, 4)


def test_a_simulated_fleet_with_gaps_and_late_entry_gives_back_its_coefficients():
    random = np.random.default_rng(3)
    units, beta = 3000, np.array([0.5, -0.7])
    x = np.column_stack([random.normal(size=units), random.integers(0, 2, units)])
    # A power-law process with mean exp(x beta) t^2, seen in two windows.
    ages = np.sqrt(np.cumsum(random.exponential(size=(units, 80)), axis=1) / np.exp(x @ beta)[:, None])
    rows = []
    for unit, edges in enumerate(np.sort(random.uniform(0, 2, (units, 4)))):
        for start, stop in edges.reshape(2, 2):
            cuts = [start, *ages[unit][(ages[unit] > start) & (ages[unit] < stop)], stop]
            rows += [(unit, a, b, int(b < stop), *x[unit]) for a, b in itertools.pairwise(cuts)]
    frame = pd.DataFrame(rows, columns=["unit", "start", "stop", "event", "a", "b"])
    parameters = cox(frame, "a,b", cluster="unit").tables["parameters"]
    assert (np.abs(parameters["estimate"] - beta) < 3 * parameters["se"]).all()
    assert (parameters["se"] < 0.04).all()


def test_a_hazard_ratio_that_reverses_is_reported():
    random = np.random.default_rng(0)
    x = np.arange(400) % 2
    result = cox(pd.DataFrame({"time": random.weibull(np.where(x, 3, 0.8)), "event": 1, "x": x}))
    assert "ratios of x appear to change" in message(result, "not_proportional")


def test_constant_and_collinear_terms_are_dropped_by_name():
    frame = awkward_fleet().assign(same=0.1, twice=lambda rows: 2 * rows["x"] + 1, lone="a")
    result = cox(frame, "same,x,twice,site,lone", strata=["site"])
    assert "same, twice, site, lone[a]" in message(result, "aliased")
    pd.testing.assert_frame_equal(result.tables["parameters"], cox(frame, strata=["site"]).tables["parameters"])
    assert refusal("cox", frame, covariates=["same"]).code == "aliased"


def test_rows_with_missing_values_are_left_out_and_counted():
    frame = awkward_fleet().astype({"x": float, "site": float})
    frame.loc[1, "x"] = frame.loc[2, "site"] = np.nan
    result = cox(frame, strata=["site"])
    assert "x (2), site (5)" in message(result, "missing_covariates")
    assert result.summary == pytest.approx(cox(frame.dropna(), strata=["site"]).summary)


@pytest.mark.parametrize("units", [5, 300])
def test_a_covariate_that_orders_the_failures_is_named(units):
    time = np.random.default_rng(0).exponential(size=units)
    result = cox(pd.DataFrame({"time": time, "event": 1, "wear": -time}), "wear")
    assert "wear" in message(result, "infinite_coefficient")
    assert cell(result, "parameters[term=wear].hazard_ratio") is None
    assert b"no finite estimate" in result.charts[0].svg()


def test_a_reference_level_with_no_failures_leaves_no_level_a_ratio():
    frame = awkward_fleet()
    frame.loc[frame["make"] == "a", "event"] = 0
    result = cox(frame, "x,make")
    assert "make[b], make[c]" in message(result, "infinite_coefficient")
    without = cox(frame[frame["make"] != "a"], "x,make")
    assert cell(result, "parameters[term=x].se") == pytest.approx(cell(without, "parameters[term=x].se"))


def test_a_failure_at_age_zero_counts_like_any_first_failure():
    early = six_rows().assign(time=lambda rows: rows["time"] - 1)
    assert_same(cox(early), cox(six_rows()), ignoring=["time"])
    assert refusal("cox", early, covariates=["x"], log_time=["x"]).code == "zero_age"


def test_no_curve_is_given_beyond_the_data():
    result = cox(six_rows(), at=[0.5, 9, 10])
    assert "age 10" in message(result, "beyond_data")
    assert cell(result, "at[time=10].survival") is None
    assert (cell(result, "at[time=0.5].survival"), cell(result, "at[time=0.5].lower")) == (1, None)


def test_scant_data_bring_warnings():
    assert "few_failures" in codes(cox(six_rows()))
    assert "intervals_ignored" in codes(cox(six_rows().assign(last_good=0.5)))
    gap = pd.concat([six_rows().assign(entry=0), awkward_fleet().assign(entry=20, time=lambda rows: rows["time"] + 20)])
    assert "thin_risk_set" in codes(cox(gap.drop(columns="count")))
    assert "thin_risk_set" not in codes(cox(gap.drop(columns="count"), given=20))
    assert "only 2 clusters" in message(cox(awkward_fleet(), cluster="site"), "few_clusters")


def test_a_level_within_one_cluster_has_no_robust_error_to_rely_on():
    frame = awkward_fleet(600).drop(columns="count").assign(asset=lambda rows: rows.index.where(rows.index > 15, 0))
    result = cox(frame.assign(odd=frame["asset"] == 0), "odd", cluster="asset")
    assert "robust error of odd" in message(result, "few_clusters")


@pytest.mark.parametrize(
    ("changes", "options", "code"),
    [
        ({"event": 0}, {}, "no_failures"),
        ({"time": -1}, {}, "invalid_data"),
        ({"x": np.inf}, {}, "invalid_data"),
        ({}, {"covariates": []}, "invalid_option"),
        ({}, {"strata": ["event"]}, "invalid_option"),
        ({}, {"strata": ["absent"]}, "invalid_option"),
        ({"asset": 1}, {"cluster": "asset"}, "invalid_option"),
        ({}, {"cluster": "asset", "permutation": True}, "invalid_option"),
        ({}, {"cluster": "asset", "term_test": "likelihood-ratio"}, "invalid_option"),
        ({}, {"log_time": ["load"]}, "invalid_option"),
        ({}, {"given": 1000}, "invalid_option"),
    ],
)
def test_refusals(changes, options, code):
    assert refusal("cox", awkward_fleet().assign(**changes), **{"covariates": ["x"], **options}).code == code


def test_tiny_tables_give_a_result_or_a_refusal():
    answered = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        draws = random.integers(0, [4, 2, 3, 2, 3], (random.integers(1, 9), 5))
        frame = pd.DataFrame(draws, columns=["time", "event", "x", "site", "asset"])
        frame["entry"] = frame["time"] * random.choice([0, 0, 0.6], len(frame))
        frame["count"] = random.choice([1, 1, 10**9], len(frame))
        extras = [{"strata": "site"}, {"cluster": "asset"}, {"log_time": "x"}, {"permutation": True}, {"given": 1}]
        try:
            result = cox(frame, "x,site", at=[0, 2], residuals=True, **extras[seed % 5])
        except analytics.AnalysisError:
            continue
        json.dumps(result.to_dict(), allow_nan=False)
        answered += 1
        if answered % 25 == 0:
            assert all(chart.svg() for chart in result.charts)
    assert answered > 50


def test_the_forest_plot_names_every_level_and_keeps_text_as_text():
    frame = awkward_fleet(900).assign(bay=lambda rows: [f"${index % 45}$" for index in rows.index])
    charts = cox(frame, "bay,x", strata=["site"], residuals=True).charts
    assert [chart.name for chart in charts] == ["forest", "survival", "residuals", "cox-snell", "schoenfeld", "dfbeta"]
    figure = charts[0].figure()
    figure.draw_without_rendering()
    names = figure.axes[0].get_yticklabels()
    assert [name.get_text() for name in names] == [*(f"bay[${index}$]" for index in range(45)), "x"]
    boxes = [name.get_window_extent() for name in names]
    assert not any(above.overlaps(below) for above, below in itertools.pairwise(boxes))
