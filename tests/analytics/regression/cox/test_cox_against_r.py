"""Expected values from R 4, survival 3.5-3, on `awkward_fleet()`.

plain:           m <- coxph(Surv(time, event) ~ x + log(load) + make), with no counts
efron, breslow:  m <- coxph(Surv(entry, time, event) ~ x + log(load) + make + strata(site), cluster = asset, ties = ),
                 on rows repeated `count` times
then cox.zph(m), concordance(m), sum(residuals(m, type)^2), and
summary(survfit(m, data.frame(x = 4, load = 3, make = "b"), conf.type = "log-log"), times = c(4, 7.5)).
log_time adds x * log(time) to the model, after survSplit at every age.
"""

import numpy as np
import pytest

import analytics
from tests.analytics.reference import cell, codes
from tests.analytics.regression.fleets import awkward_fleet

R = {
    "plain": {
        "estimate": [0.1872098963, 0.0580086988, -0.5131647768, -0.1890742501],
        "se": [0.0830546837, 0.1952457669, 0.3947290398, 0.3914850683],
        "log_likelihood": -127.818689,
        "tests": [7.77501457, 7.76336996, 8.09522893],
        "make_wald": 1.70028085,
        "proportionality": [1.13901062, 0.65550025, 1.31072251, 2.55791102],
        "concordance": 0.65060241,
        "survival": [0.918546046, 0.791857173],
        "survival_se": [0.0409366529, 0.0772492002],
        "survival_lower": [0.788571671, 0.58889655],
        "martingale": 36.8805211,
        "deviance": 67.7697258,
        "score": 196.157881,
        "dfbeta": 0.313660972,
        "schoenfeld": 190.761127,
        "scaledsch": 738.966287,
        "log_time": [0.3473716836, 0.0490291018, -0.5210635032, -0.2124022195, -0.0795508401],
        "log_time_se": [0.354678647, 0.196170067, 0.394449797, 0.394033064, 0.170440783],
        "log_time_ratio": 0.225333695,
    },
    "efron": {
        "estimate": [0.224356505, 0.114057644, -0.215568696, -0.251990658],
        "se": [0.0741885237, 0.230254205, 0.3813305598, 0.4005768564],
        "log_likelihood": -1748.12227,
        "tests": [76.04677303, 10.69227406, 76.91911353, 8.27441042],
        "make_wald": 0.529235137,
        "proportionality": [8.68543562, 13.0274086, 3.39242182, 27.07508828],
        "concordance": 0.598506385,
        "survival": [0.78213283, 0.748133201, 0.905783495, 0.789885954],
        "survival_se": [0.0639239636, 0.0700527568, 0.0375803869, 0.0631727083],
        "survival_lower": [0.624005612, 0.579159055, 0.79845712, 0.632264484],
        "martingale": 320.90988,
        "deviance": 588.692097,
        "score": 1479.28359,
        "dfbeta": 0.0370532984,
        "schoenfeld": 1738.26903,
        "scaledsch": 8350.05723,
        "log_time": [0.3027008339, 0.1091105584, -0.2243315052, -0.2660799311, -0.0389852662],
        "log_time_se": [0.445162193, 0.230303409, 0.40058665, 0.414899904, 0.224826768],
        "log_time_ratio": 0.444732178,
    },
    "breslow": {
        "estimate": [0.1839381563, 0.0944971263, -0.2309778547, -0.2266176233],
        "se": [0.0635529736, 0.2126987606, 0.3514052481, 0.3568773247],
        "log_likelihood": -1824.63491,
        "tests": [54.66170115, 9.64860639, 55.45791365, 7.79603841],
        "make_wald": 0.587849096,
        "proportionality": [1.49556667, 10.88954543, 4.3642258, 18.03198979],
        "concordance": 0.609449032,
        "survival": [0.798374703, 0.764477927, 0.91265049, 0.801123702],
        "survival_se": [0.0531970761, 0.0586484602, 0.0325033508, 0.0542910876],
        "survival_lower": [0.668871954, 0.624934813, 0.821876601, 0.667887077],
        "martingale": 257.020543,
        "deviance": 468.276166,
        "score": 1228.07206,
        "dfbeta": 0.0301634351,
        "schoenfeld": 1562.05041,
        "scaledsch": 7170.35217,
        "log_time": [0.368981329, 0.0842463882, -0.2456512688, -0.2601217059, -0.0915132932],
        "log_time_se": [0.379462311, 0.213603117, 0.365238823, 0.369453742, 0.189196565],
        "log_time_ratio": 2.48026074,
    },
}


def plain_fleet():
    return awkward_fleet().drop(columns=["entry", "count"])


@pytest.mark.parametrize("case", R)
def test_every_figure_agrees_with_r(case):
    frame = plain_fleet() if case == "plain" else awkward_fleet()
    options = {} if case == "plain" else {"ties": case, "strata": ["site"], "cluster": "asset"}
    result = analytics.run(
        "cox",
        frame,
        covariates="x,log(load),make",
        profile="x=4,load=3,make=b",
        at=[4, 7.5],
        residuals=True,
        log_time=["x"],
        **options,
    )
    tables = result.tables
    residuals, influence, schoenfeld = tables["residuals"], tables["influence"], tables["schoenfeld"]
    units = np.tile(residuals["count"], 4)
    found = {
        "estimate": tables["parameters"]["estimate"],
        "se": tables["parameters"]["se"],
        "log_likelihood": result.summary["log_likelihood"],
        "tests": tables["tests"]["statistic"][:-1],
        "make_wald": cell(result, "terms[term=make].statistic"),
        "proportionality": tables["proportionality"]["statistic"],
        "concordance": result.summary["concordance"],
        "survival": tables["at"]["survival"],
        "survival_se": tables["at"]["se"],
        "survival_lower": tables["at"]["lower"],
        "martingale": residuals["count"] @ residuals["martingale"] ** 2,
        "deviance": residuals["count"] @ residuals["deviance"] ** 2,
        "score": units @ influence["score"] ** 2,
        "dfbeta": units @ influence["dfbeta"] ** 2,
        "schoenfeld": schoenfeld["failures"] @ schoenfeld["schoenfeld"] ** 2,
        "scaledsch": schoenfeld["failures"] @ schoenfeld["scaled"] ** 2,
        "log_time": tables["log_time"]["estimate"],
        "log_time_se": tables["log_time"]["se"],
        "log_time_ratio": cell(result, "tests[test=log-time].statistic"),
    }
    for name, expected in R[case].items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-6, err_msg=name)


def test_likelihood_ratio_tests_of_terms():
    # drop1(coxph(Surv(time, event) ~ x + make), test = "Chisq")
    terms = analytics.run("cox", plain_fleet(), covariates="x,make", term_test="likelihood-ratio").tables["terms"]
    assert list(terms["statistic"]) == pytest.approx([5.24524352, 1.83860522])
    assert list(terms["df"]) == [1, 2]


def test_an_interaction_without_its_margin_has_a_slope_for_every_level():
    # coxph(Surv(time, event) ~ x + make:load)
    parameters = analytics.run("cox", plain_fleet(), covariates="x,make:load").tables["parameters"]
    assert list(parameters["term"]) == ["x", "make[a]:load", "make[b]:load", "make[c]:load"]
    assert list(parameters["estimate"]) == pytest.approx([0.1785475539, 0.0106318884, -0.0392653665, 0.0169444147])


def test_conditional_survival_is_the_ratio_of_two_points_of_the_curve():
    # survfit(coxph(Surv(time, event) ~ x + make), data.frame(x = 4, make = "b")), at 9 over at 4
    result = analytics.run("cox", plain_fleet(), covariates="x,make", profile="x=4,make=b", given=4, at=[3, 9])
    assert cell(result, "at[time=9].survival") == pytest.approx(0.657297686)
    assert cell(result, "at[time=3].survival") is None


def test_the_baseline_is_at_the_mean_and_the_reference_level():
    # survfit(coxph(Surv(time, event) ~ x + make), data.frame(x = mean(x), make = "a"))
    result = analytics.run("cox", plain_fleet(), covariates="x,make")
    assert cell(result, "baseline[time=9].survival") == pytest.approx(0.49101718)
    assert cell(result, "profile[attribute=make].baseline") == "a"


def test_a_level_with_no_failures_is_named_and_the_rest_are_as_without_it():
    # coxph(Surv(time, event) ~ x + make, subset = make != "c")
    frame = plain_fleet()
    frame.loc[frame["make"] == "c", "event"] = 0
    result = analytics.run("cox", frame, covariates="x,make")
    parameters = result.tables["parameters"]
    assert "infinite_coefficient" in codes(result)
    assert "make[c]" in result.warnings[0].message
    assert parameters.iloc[2, 1:].isna().all()
    assert [*parameters["estimate"][:2], *parameters["se"][:2]] == pytest.approx(
        [0.0969221165, -0.5961392522, 0.0950209975, 0.4028018182]
    )
