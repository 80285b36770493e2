from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import analytics
from analytics import AnalysisError

COSTS = {"planned_cost": 1, "failure_cost": 5}


def lives(shape=2.5, units=200, seed=1, watched=2000):
    rng = np.random.default_rng(seed)
    life, end = 1000 * rng.weibull(shape, units), rng.uniform(0, watched, units)
    return pd.DataFrame({"time": np.minimum(life, end), "event": (life < end).astype(int)})


def repairs(shape=2.0, levels=(1,) * 20, ends=(3000,) * 20):
    rng, rows = np.random.default_rng(2), []
    for unit, (level, end) in enumerate(zip(levels, ends, strict=True)):
        ages = 1000 * (np.cumsum(rng.exponential(size=200)) / level) ** (1 / shape)
        edges = [0, *ages[ages < end], end]
        rows += [(unit, start, stop, int(stop < end)) for start, stop in pairwise(edges)]
    return pd.DataFrame(rows, columns=["unit", "start", "stop", "event"])


def run(frame, **options):
    return analytics.run("replacement", frame, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


def log_likelihood(frame, shape, scale):
    law, failed = stats.weibull_min(shape, scale=scale), frame["event"] == 1
    return law.logpdf(frame["time"][failed]).sum() + law.logsf(frame["time"][~failed]).sum()


def cost_rate(age, shape, scale, planned=1, failure=5):
    def survival(t):
        return np.exp(-((t / scale) ** shape))

    return (planned * survival(age) + failure * (1 - survival(age))) / integrate.quad(survival, 0, age)[0]


def cheapest(*law):
    return optimize.minimize_scalar(cost_rate, bounds=(50, 3000), args=law, options={"xatol": 1e-6}).x


def scipy_fit(frame):
    data = stats.CensoredData.right_censored(frame["time"], frame["event"] == 0)
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=1000)
    return shape, scale


def test_the_age_saving_and_flat_range_agree_with_quadrature():
    law, result = scipy_fit(lives()), run(lives(), **COSTS)
    found, age = result.summary, cheapest(*law)
    least = cost_rate(age, *law)
    assert (found["policy"], codes(result)) == ("replace", [])
    assert [found[name] for name in ("age", "cost_rate", "saving")] == pytest.approx(
        [age, least, 1 - least / cost_rate(np.inf, *law)], rel=1e-4
    )
    assert found["flat_from"] < age < found["flat_to"]
    assert [cost_rate(found[end], *law) / least for end in ("flat_from", "flat_to")] == pytest.approx([1.01] * 2, 1e-5)
    curve = result.tables["curve"][::20]
    assert list(curve["cost_rate"]) == pytest.approx([cost_rate(time, *law) for time in curve["time"]], rel=1e-4)


@pytest.mark.parametrize("name", ["age_lower", "age_upper", "saving_lower", "saving_upper"])
def test_a_limit_is_where_the_profile_likelihood_has_fallen_by_the_chi_square_point(name):
    frame = lives(units=80)
    found, law = run(frame, **COSTS).summary, scipy_fit(frame)

    def saving(*law):
        return 1 - cost_rate(found["age"], *law) / cost_rate(np.inf, *law)

    def miss(point):
        shape, scale = point[0], 1000 * point[1]
        return (
            cheapest(shape, 1000) * point[1] / found[name] - 1 if "age" in name else saving(shape, scale) - found[name]
        )

    top = optimize.minimize(
        lambda point: -log_likelihood(frame, point[0], 1000 * point[1]),
        [law[0], law[1] / 1000],
        bounds=[(1.2, 6), (0.5, 2)],
        constraints={"type": "eq", "fun": miss},
        options={"eps": 1e-4},
    )
    assert 2 * (log_likelihood(frame, *law) + top.fun) == pytest.approx(3.8415, abs=0.02)


def test_the_target_age_is_the_b_life_also_with_inspections_and_late_entry():
    frame = lives(units=60)
    found = np.where(frame["event"], np.ceil(frame["time"] / 300) * 300, frame["time"])
    frame = frame.assign(time=found, last_good=found - 300, entry=np.where(found > 700, 200, 0))
    life = analytics.run("fit", frame, quantiles=[0.1]).tables["quantiles"].iloc[0]
    summary = run(frame, reliability=0.9).summary
    assert [summary[name] for name in ("age", "age_lower", "age_upper")] == pytest.approx(
        list(life[["time", "lower", "upper"]]), rel=1e-3
    )


def test_a_target_prevails_only_when_it_is_earlier():
    free, strict, lax = (run(lives(), reliability=share, **COSTS).summary for share in (None, 0.99, 0.5))
    assert (strict["age"], lax["age"]) == (strict["target_age"], free["age"])
    assert strict["age"] < free["age"] < lax["target_age"]


def test_the_overhaul_interval_has_its_closed_form():
    frame = repairs()
    ages = frame["stop"][frame["event"] == 1]
    shape = len(ages) / np.log(3000 / ages).sum()
    scale = 3000 / (len(ages) / 20) ** (1 / shape)
    interval = scale * (2 / (shape - 1)) ** (1 / shape)
    least = 2 * shape / (shape - 1) / interval
    # An overhaul may well cost more than one repair.
    found = run(frame, planned_cost=2, failure_cost=1).summary
    assert found["policy"] == "overhaul"
    assert [found[name] for name in ("age", "cost_rate", "saving")] == pytest.approx(
        [interval, least, 1 - least / ((2 + len(ages) / 20) / 3000)]
    )


def test_units_that_differ_in_level_do_not_feign_deterioration():
    frame = repairs(1.0, levels=[0.3] * 15 + [12] * 5, ends=[1000] * 15 + [6000] * 5)
    assert analytics.run("nhpp", frame).tables["parameters"]["lower"][0] > 1
    result = run(frame, **COSTS)
    assert (result.summary["policy"], "units_differ" in codes(result)) == ("run_to_failure", True)


@pytest.mark.parametrize(
    ("frame", "options", "reason"),
    [
        (lives(1.0), COSTS, "no evidence"),
        (lives(1.0), {"reliability": 0.9}, "90% reach age"),
        (lives(0.6), COSTS, "would add failures"),
        (lives(), {"planned_cost": 5, "failure_cost": 5}, "costs no more"),
        (lives(), {"planned_cost": 5, "failure_cost": 6}, "as much as 1%"),
        (lives().assign(event=0), COSTS, "none has failed"),
        (pd.DataFrame({"time": [900, 1000], "event": 1}), COSTS, "too few"),
        (repairs(1.0), COSTS, "no evidence"),
        (repairs(), {"planned_cost": 5, "failure_cost": 0}, "costs nothing"),
    ],
)
def test_run_to_failure(frame, options, reason):
    result = run(frame, **options)
    assert [result.summary[name] for name in ("policy", "age", "saving", "overdue")] == [
        "run_to_failure",
        None,
        None,
        0,
    ]
    assert reason in result.verdict
    assert list(result.tables["policies"].query("recommended")["policy"]) == ["run_to_failure"]


@pytest.mark.parametrize("options", [{}, {"planned_cost": 1}, {"planned_cost": 0, "failure_cost": 5}])
def test_without_costs_or_a_target_it_refuses(options):
    with pytest.raises(AnalysisError) as refusal:
        run(lives(), **options)
    assert refusal.value.code == "no_costs"


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_counts_order_and_the_unit_of_age_change_nothing(factor):
    frame = lives().assign(time=lambda rows: np.ceil(rows["time"] / 50) * 50)
    grouped = frame.value_counts().reset_index().assign(time=lambda rows: rows["time"] * factor)
    plain, other = run(frame, **COSTS), run(grouped, **COSTS)
    assert other.summary["age_upper"] / factor == pytest.approx(plain.summary["age_upper"], rel=1e-5)
    assert other.summary["saving_lower"] == pytest.approx(plain.summary["saving_lower"], rel=1e-5)
    assert codes(plain) == codes(other) == []


def test_an_age_beyond_the_data_is_marked():
    result = run(lives(units=3000, watched=400), **COSTS)
    assert ("beyond the ages observed" in result.verdict, codes(result)) == (True, ["extrapolated"])
    assert result.verdict.startswith("Replace")


def test_an_age_that_is_surely_beyond_the_data_is_not_the_headline():
    result = run(lives(units=3000, watched=400), planned_cost=1, failure_cost=2)
    assert result.summary["age_lower"] > 400
    assert result.verdict.startswith("No planned replacement pays at the ages observed, up to 400")


def test_a_bathtub_fits_badly_and_its_wearing_mode_is_named_with_the_true_optimum():
    rng = np.random.default_rng(5)
    early, wear = 4000 * rng.weibull(0.5, 3000), 1000 * rng.weibull(6, 3000)
    frame = pd.DataFrame({"time": np.minimum(early, wear), "event": 1, "mode": np.where(early < wear, "leak", "wear")})
    result = run(frame, planned_cost=1, failure_cost=20)

    def rate(age):
        def survival(t):
            return np.exp(-((t / 4000) ** 0.5) - (t / 1000) ** 6)

        return (20 - 19 * survival(age)) / integrate.quad(survival, 0, age)[0]

    assert codes(result) == ["poor_fit", "one_mode_wears_out"]
    message = result.warnings[1].message
    assert "wear (shape" in message
    assert float(message.partition("least at ")[2].partition(",")[0]) == pytest.approx(
        optimize.minimize_scalar(rate, bounds=(100, 1500)).x, rel=0.03
    )


def test_two_failures_and_a_known_shape():
    frame = pd.DataFrame({"time": [0, 700, 900, 800], "event": [1, 1, 1, 0], "count": [1, 1, 1, 10]})
    result, scale = run(frame, shape=3, **COSTS), ((700**3 + 900**3 + 10 * 800**3) / 2) ** (1 / 3)
    assert result.summary["age"] == pytest.approx(cheapest(3, scale), rel=1e-5)
    assert {"zero_age", "few_failures"} <= set(codes(result))


def test_units_past_the_age_are_counted_and_listed():
    running = pd.DataFrame({"unit": ["a", "b", "c"], "age": [100, 900, 2000]})
    result = run(lives(), in_service=running, **COSTS)
    assert (result.summary["overdue"], list(result.tables["overdue"]["unit"])) == (2, ["c", "b"])
    assert run(lives(), **COSTS).summary["overdue"] is None
