import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import analytics
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import FAMILIES
from analytics.models.distributions.family import Family
from analytics.models.likelihood import Sample
from tests.analytics.life.laws import LAWS, definition, estimates, fit, fleet
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled
from tests.analytics.reference import cell, codes, refusal, table

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
TRUTH = {
    "exponential": (100,),
    "normal": (100, 40),
    "smallest-extreme-value": (150, 30),
    "gamma": (2.5, 40),
    "linear-failure-rate": (0.005, 1e-4),
    "gompertz": (0.003, 0.015),
    "makeham": (0.004, 0.02, 0.02),
    "pareto": (2.5, 120),
    "exponentiated-exponential": (3, 60),
    "defective-weibull": (2, 70, 0.6),
    "weibull-mixture": (0.35, 1.2, 20, 4, 150),
}
NAMES = {
    **dict.fromkeys(TRUTH, ("shape", "scale", "fraction")),
    **dict.fromkeys(("normal", "smallest-extreme-value"), ("mu", "sigma")),
    **dict.fromkeys(("linear-failure-rate", "gompertz", "makeham"), "abc"),
    "exponential": ("scale",),
    "weibull-mixture": ("fraction_1", "shape_1", "scale_1", "shape_2", "scale_2"),
}


def law_of(name, values):
    return LAWS[name](**dict(zip(NAMES[name], values, strict=False)))


def residual_life(law, age):
    """By Gauss-Legendre quadrature over the log of the life that remains."""
    area, _ = integrate.fixed_quad(lambda x: np.exp(x) * law.sf(age + np.exp(x)), -20, 25, n=1500)
    return area / law.sf(age)


def deviance_at(log_likelihood, name, start, quantity, limit):
    """Twice the fall in the log-likelihood when the quantity is held at the limit."""
    best = optimize.minimize(
        lambda x: -log_likelihood(law_of(name, start * x)) / 100,
        np.ones(len(start)),
        bounds=[(0.05, 8)] * len(start),
        constraints={"type": "eq", "fun": lambda x: quantity(start * x) / limit - 1},
        tol=1e-11,
    )
    return 2 * (log_likelihood(law_of(name, start)) + 100 * best.fun)


@pytest.mark.parametrize("name", TRUTH)
def test_estimates_errors_and_limits_meet_their_definitions(name):
    frame = fleet(law_of(name, TRUTH[name]), count=20)
    result, log_likelihood = fit(frame, distribution=name, quantiles=[0.3], at=[60]), definition(frame)
    terms, at, life = result.tables["parameters"], result.tables["at"].iloc[0], result.tables["quantiles"].iloc[0]
    top = terms.estimate.to_numpy()
    law = law_of(name, top)
    assert result.summary["log_likelihood"] == pytest.approx(log_likelihood(law), rel=1e-10)
    assert not codes(result) & {"boundary", "doubtful_mixture"}

    def height(step):
        return log_likelihood(law_of(name, top * (1 + step)))

    steps = 1e-4 * np.eye(len(top))
    assert [(height(u) - height(-u)) / 2e-4 for u in steps] == pytest.approx(np.zeros(len(top)), abs=1e-3)
    bends = [[height(u + v) - height(u - v) - height(v - u) + height(-u - v) for u in steps] for v in steps]
    assert terms.se.to_numpy() == pytest.approx(top * np.sqrt(np.diag(np.linalg.inv(bends)) * -4e-8), rel=1e-3)

    assert law.sf(life.time) == pytest.approx(0.7, rel=1e-9)
    assert (at.survival, at.hazard) == pytest.approx((law.sf(60.0), law.pdf(60.0) / law.sf(60.0)), rel=1e-9)
    checks = [
        (lambda x: x[0], terms.upper[0]),
        (lambda x: law_of(name, x).sf(life.lower), 0.7),
        (lambda x: law_of(name, x).sf(60.0), at.upper),
        (lambda x: law_of(name, x).pdf(60.0) / law_of(name, x).sf(60.0), at.hazard_lower),
    ]
    with np.errstate(over="ignore"):
        if name == "defective-weibull":
            assert result.summary["mean"] == at.residual_life == math.inf
        else:
            assert at.residual_life == pytest.approx(residual_life(law, 60.0), rel=1e-7)
            checks.append((lambda x: residual_life(law_of(name, x), 60.0), at.residual_life_lower))
            below_0 = integrate.quad(lambda t: 1 - law.sf(t), -2000, 0)[0] if "mu" in NAMES[name] else 0
            assert result.summary["mean"] == pytest.approx(residual_life(law, 0.0) * law.sf(0.0) - below_0, rel=1e-7)
        corrected = name in ("normal", "smallest-extreme-value", "gompertz", "defective-weibull", "weibull-mixture")
        for place, (quantity, limit) in enumerate(checks):
            is_wider = corrected or (name == "makeham" and place == 1)
            cutoff = CHI_SQUARE * (1 + is_wider * (len(top) - 0.5) / result.summary["failures"])
            assert deviance_at(log_likelihood, name, top, quantity, limit) == pytest.approx(cutoff, abs=2e-3)


@pytest.mark.parametrize("name", TRUTH)
def test_counts_row_order_and_the_unit_of_age_change_nothing(name):
    def figures(frame, unit):
        scaled = frame.assign(**{column: frame[column] * unit for column in ("entry", "time", "last_good")})
        result = fit(scaled, distribution=name, quantiles=[0.1], bounds="wald")
        return [*result.tables["quantiles"].iloc[0, 1:5] / unit, result.summary["distance"]]

    frame = fleet(law_of(name, TRUTH[name]))
    assert figures(repeated_and_shuffled(frame), 1e-9) == pytest.approx(figures(frame, 1e12), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("weibull", {"shape": 0.4}),
        ("weibull", {"shape": 60}),
        ("lognormal", {"sigma": 3}),
        ("loglogistic", {"sigma": 0.9}),
    ],
)
def test_residual_life_holds_for_steep_and_long_tails(name, terms):
    law = LAWS[name](**terms, **({"scale": 1} if name == "weibull" else {"mu": 0}))
    ages = np.geomspace(1e-7, 1e7, 20_000)
    with np.errstate(over="ignore"):
        life = np.interp((np.arange(50) + 0.5) / 50, 1 - law.sf(ages), ages)
    result = fit({"time": life, "event": 1}, distribution=name, at=[0, 0.9], bounds="wald")
    fitted = LAWS[name](**estimates(result))
    expected = (result.summary["mean"] - integrate.quad(fitted.sf, 0, 0.9)[0]) / fitted.sf(0.9)
    assert result.tables["at"].residual_life.tolist() == pytest.approx([result.summary["mean"], expected], rel=1e-6)


@pytest.mark.parametrize(
    ("data", "name", "simpler", "term", "value"),
    [
        ("ball_bearings", "pareto", {"distribution": "exponential"}, "shape", math.inf),
        ("insulating_fluid", "linear-failure-rate", {"distribution": "exponential"}, "b", 0),
        ("insulating_fluid", "gompertz", {"distribution": "exponential"}, "b", 0),
        ("pike", "linear-failure-rate", {"shape": 2}, "a", 0),
        ("pike", "makeham", {"shape": 2}, "c", 0),
        ("ball_bearings", "defective-weibull", {}, "fraction", 1),
    ],
)
def test_a_maximum_on_a_boundary_is_the_simpler_fit(data, name, simpler, term, value):
    result, nested = fit(table(data), distribution=name, bounds="wald"), fit(table(data), **simpler)
    assert "boundary" in codes(result)
    assert estimates(result)[term] == value
    assert result.summary["log_likelihood"] == pytest.approx(nested.summary["log_likelihood"], rel=1e-10)
    wide, narrow = result.tables["quantiles"], nested.tables["quantiles"]
    assert wide.time.tolist() == pytest.approx(narrow.time.tolist(), rel=1e-6)
    assert (wide.lower <= narrow.lower * 1.0001).all()
    assert (wide.upper >= narrow.upper / 1.0001).all()


def test_limits_leave_the_boundary_that_holds_the_maximum():
    frame = table("insulating_fluid")
    result, log_likelihood = fit(frame, distribution="linear-failure-rate", quantiles=[0.1]), definition(frame)
    b, age = cell(result, "parameters[term=b].upper"), cell(result, "quantiles[p=0.1].upper")
    for law, most in (
        (lambda a: LAWS["linear-failure-rate"](a, b), 1),
        (lambda a: LAWS["linear-failure-rate"](a, 2 * (-math.log(0.9) - a * age) / age**2), -math.log(0.9) / age),
    ):
        best = optimize.minimize_scalar(lambda a, law=law: -log_likelihood(law(a)), bounds=(0, most))
        assert 2 * (result.summary["log_likelihood"] + best.fun) == pytest.approx(CHI_SQUARE, abs=2e-3)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "exponential"])
@pytest.mark.parametrize("entry", [0, 4])
def test_one_inspection_of_every_unit_at_one_age_shows_no_shape(name, entry):
    frame = pd.DataFrame({"entry": entry, "last_good": [entry, None], "time": 6, "event": [1, 0], "count": [15, 30]})
    assert refusal("fit", frame, distribution=name).code == "no_finite_estimate"


@pytest.mark.parametrize("entry", [0, 4])
def test_two_inspections_determine_a_linear_failure_rate(entry):
    law, ages = LAWS["linear-failure-rate"](0.1, 0.02), entry + np.array([0.0, 1, 2])
    counts = np.round(-1e6 * np.diff(law.sf(ages), append=0))
    frame = {
        "entry": entry,
        "last_good": [*ages[:2], None],
        "time": ages[[1, 2, 2]],
        "event": [1, 1, 0],
        "count": counts,
    }
    assert estimates(fit(frame, distribution="linear-failure-rate")) == pytest.approx({"a": 0.1, "b": 0.02}, rel=1e-3)


def test_the_exponential_has_limits_with_no_failures():
    result = fit(table("no_failures"), distribution="exponential")
    assert cell(result, "parameters[term=scale].lower") == pytest.approx(5000 / -math.log(0.025))
    assert "no_failures" in codes(result)
    assert refusal("fit", table("no_failures"), distribution="gamma").code == "no_failures"


def test_a_normal_that_fails_before_age_0_is_flagged():
    assert "negative_ages" in codes(fit(table("insulating_fluid"), distribution="normal"))
    assert "negative_ages" not in codes(fit(table("pike"), distribution="normal"))


def test_a_share_beyond_the_defective_fraction_is_never_reached():
    frame = fleet(law_of("defective-weibull", TRUTH["defective-weibull"]), count=1)
    result = fit(frame, distribution="defective-weibull", quantiles=[0.65, 0.95])
    possible, never = result.tables["quantiles"].itertuples()
    assert possible.time == never.lower == math.inf
    at = fit(frame, distribution="defective-weibull", quantiles=[], at=[possible.lower]).tables["at"]
    assert at.lower[0] == pytest.approx(0.35, abs=1e-4)
    assert "infinite_mean" in codes(result)


def test_the_first_population_has_the_smaller_scale_whichever_is_larger_or_steeper():
    for truth in ((0.75, 5, 20, 2, 150), (0.25, 2, 20, 5, 150)):
        found = estimates(fit(fleet(law_of("weibull-mixture", truth)), distribution="weibull-mixture", bounds="wald"))
        assert list(found.values()) == pytest.approx(truth, rel=0.25)


def test_a_long_table_of_rounded_ages_is_fitted_as_its_counts_are():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"time": np.ceil(50 * rng.weibull(2, 30_000)), "event": rng.integers(2, size=30_000)})
    expected = stats.weibull_min.fit(stats.CensoredData.right_censored(rows.time, rows.event == 0), 2, floc=0, scale=70)
    found = estimates(fit(rows, quantiles=[]))
    assert found == pytest.approx(estimates(fit(rows.value_counts().reset_index(), quantiles=[])), rel=1e-12)
    assert list(found.values()) == pytest.approx(expected[::2], rel=1e-4)


def test_twenty_failures_are_few_for_a_mixture():
    lives = stats.weibull_min.ppf((np.arange(10) + 0.5) / 10, 4)
    frame = {"time": np.append(lives, 10 * lives), "event": 1}
    assert "few_failures" in codes(fit(frame, distribution="weibull-mixture", quantiles=[], bounds="wald"))
    assert "few_failures" not in codes(fit(frame, quantiles=[], bounds="wald"))


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "normal", "smallest-extreme-value"])
@pytest.mark.parametrize("held", [(), (0.4,)])
def test_the_six_sums_give_the_likelihood_that_jets_give(name, held):
    family, sample = FAMILIES[name], Sample.from_lifetimes(Lifetimes.from_frame(fleet(LAWS["weibull"](2, 150))))
    point = np.array([0.3, 0.7])[: 2 - len(held)]
    by_jets = Family.likelihood(family, sample, held)(point)
    for found, expected in zip(family.likelihood(sample, held)(point), by_jets, strict=True):
        assert found == pytest.approx(expected, rel=1e-10)


def test_a_mixture_does_not_collapse_on_to_tied_failures():
    time = np.append(stats.weibull_min.ppf((np.arange(30) + 0.5) / 30, 2), [0.8] * 4)
    assert refusal("fit", pd.DataFrame({"time": time, "event": 1}), distribution="weibull-mixture").code == (
        "no_finite_estimate"
    )


def test_a_limit_that_is_null_is_named_in_a_warning():
    result = fit({"time": [1, 900, 1000], "event": [1, 0, 0], "count": [1, 5, 500]}, distribution="lognormal")
    (message,) = [caution.message for caution in result.warnings if caution.code == "no_limit"]
    assert result.to_dict()["tables"]["quantiles"][-1]["upper"] is None
    assert "B50 life" in message


@pytest.mark.parametrize(("name", "frame"), list(zip([*LAWS] * 2, degenerate_tables(2 * len(LAWS)), strict=True)))
def test_any_small_table_is_fitted_or_refused(name, frame):
    try:
        result = fit(frame, distribution=name, quantiles=[0.1], at=[frame.time.max()], residuals=True, bounds="wald")
    except analytics.AnalysisError as error:
        code = error.code
    else:
        code, content = "fitted", json.loads(json.dumps(result.to_dict(), allow_nan=False))
        if None in (content["summary"]["mean_lower"], content["summary"]["mean_upper"]):
            assert codes(result) & {"no_limit", "infinite_mean", "no_failures"}
    assert code in {"fitted", "no_failures", "no_finite_estimate"}


def test_a_normal_mean_of_ten_lives_has_nearly_students_limits():
    ages = np.array([81, 95, 102, 88, 110, 97, 104, 91, 99, 120.0])
    result = fit(pd.DataFrame({"time": ages, "event": 1}), distribution="normal")
    half_width = cell(result, "parameters[term=mu].upper") - ages.mean()
    # Plain likelihood limits are 9% shorter than Student's.
    assert half_width == pytest.approx(stats.t.ppf(0.975, 9) * stats.sem(ages), rel=0.02)
