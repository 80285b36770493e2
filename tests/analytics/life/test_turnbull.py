import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytics
from analytics.life.turnbull import maximiser
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import codes, refusal, table


def run(frame, **options):
    return analytics.run("turnbull", pd.DataFrame(frame), **options)


def inspected_fleet(seed, rows=25):
    frame = tied_fleet(seed, rows)
    return frame.assign(last_good=np.maximum(frame["time"] - np.random.default_rng(seed).integers(0, 9, rows), 0))


def log_likelihood(frame, hazard):
    """From the definition, for whole-number ages: hazard[k] belongs to (k, k + 1]."""
    survival = np.exp(-np.append(0, np.cumsum(hazard)))
    entry, time = frame["entry"].to_numpy(int), frame["time"].to_numpy(int)
    good = np.clip(frame["last_good"].to_numpy(int), entry, time - 1)
    chance = np.where(frame["event"], survival[good] - survival[time], survival[time])
    return frame["count"].to_numpy() @ np.log(np.maximum(chance / survival[entry], 1e-300))


def best_by_slsqp(frame, constraints=()):
    found = optimize.minimize(
        lambda hazard: -log_likelihood(frame, hazard),
        np.full(30, 0.05),
        method="SLSQP",
        bounds=[(1e-10, 25)] * 30,
        constraints=constraints,
        options={"ftol": 1e-11, "maxiter": 500},
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(3))
def test_maximum_and_limits_agree_with_a_general_optimiser(seed):
    frame = inspected_fleet(seed)
    result, best = run(frame, at=[15]), best_by_slsqp(frame)
    assert result.summary["log_likelihood"] == pytest.approx(best, abs=1e-4)
    for limit in result.tables["at"].loc[0, ["lower", "upper"]]:
        held = {"type": "eq", "fun": lambda hazard, limit=limit: hazard[:15].sum() + np.log(limit)}
        assert 2 * (best - best_by_slsqp(frame, held)) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("given", [None, 0, 7.5])
@pytest.mark.parametrize("seed", range(3))
def test_exact_ages_give_kaplan_meier(seed, given):
    frame = pd.concat([tied_fleet(seed), pd.DataFrame({"time": [0.0], "event": 1, "count": 2, "entry": 0.0})])
    options = {"at": [0, 8, 12.5, 20, 99], "given": given}
    result, expected = run(frame, **options), analytics.run("kaplan-meier", frame, **options)
    assert result.tables["at"]["survival"].to_numpy() == pytest.approx(expected.tables["at"]["survival"], nan_ok=True)
    assert codes(result) >= ({"beyond_data", "zero_age"} if given is None else {"beyond_data"})


def test_many_single_inspections_give_the_isotonic_regression():
    # So many that rounding in the running sums shows in the last cell, which one unit outlives.
    rng = np.random.default_rng(0)
    time = rng.uniform(0, 2, 100_000)
    order = np.argsort(time)
    time, failed = time[order], (rng.exponential(size=len(time)) < time)[order]
    asked = slice(25_000, None, 25_000)
    found = run({"time": time, "event": failed * 1, "last_good": 0}, at=time[asked]).tables["at"]
    assert found["survival"].to_numpy() == pytest.approx(1 - optimize.isotonic_regression(failed * 1.0).x[asked])


def test_a_large_mix_of_exact_ages_and_intervals_is_self_consistent():
    rng = np.random.default_rng(1)
    life = rng.weibull(2, 800)
    good = np.where(np.arange(800) % 2, life, np.maximum(life - rng.random(800), 0))
    time = np.where(good < life, life + rng.random(800), life)
    curve = run({"time": time, "event": 1, "last_good": good}, at=[1]).tables["curve"]
    mass, stop = -np.diff(curve["survival"], prepend=1), curve["stop"].to_numpy()
    holds = (stop == time[:, None]) | (stop > good[:, None]) & (stop < time[:, None])
    assert (holds / (holds @ mass)[:, None]).mean(axis=0) == pytest.approx(1, abs=1e-6)


def test_within_an_interval_there_is_a_range_and_no_estimate():
    result = run({"time": [10, 10], "event": [1, 0], "last_good": 4, "count": [3, 7]}, at=[4, 7])
    before, within = result.to_dict()["tables"]["at"]
    assert (before["survival"], within["survival"]) == (1, None)
    assert (within["survival_min"], within["survival_max"]) == pytest.approx((0.7, 1))
    assert result.tables["curve"][["start", "stop"]].to_numpy().tolist() == [[4, 10]]
    assert "undetermined" in codes(result)
    assert "between 70% and 100%" in result.verdict


def test_late_entry_can_leave_the_curve_open_between_intervals():
    # One unit is seen through (0, 2] and one through (3, 10]; a second through (2, 3] makes hazard dearer there.
    frame = {"entry": [0, 0, 2], "time": [10, 3, 10], "event": [1, 0, 0], "last_good": 0}
    result = run(frame, at=[2.5, 10])
    assert result.tables["curve"][["start", "stop"]].to_numpy().tolist() == [[0, 2], [3, 10]]
    bounds = result.tables["at"][["survival_min", "survival_max"]].to_numpy()
    assert bounds == pytest.approx(np.array([[0.5, 1], [0.5, 0.5]]))


def test_a_failure_that_may_precede_the_given_age_is_not_counted_after_it():
    frame = {"time": [10, 10], "event": [1, 0], "last_good": 4, "count": [3, 7]}
    row = run(frame, given=7, at=[10]).tables["at"].iloc[0]
    assert (row["survival_min"], row["survival_max"]) == pytest.approx((0.7, 1))


def test_where_none_or_all_have_failed_the_limit_is_binomial():
    none = run({"time": [5], "event": 0, "count": 20})
    assert none.tables["at"].loc[0, "lower"] == pytest.approx(0.025 ** (1 / 20))
    assert "no_failures" in codes(none)
    every = run({"time": [5], "event": 1, "last_good": 0, "count": 8}, at=[5])
    assert every.tables["at"].loc[0, "upper"] == pytest.approx(1 - 0.025 ** (1 / 8))
    assert "few_failures" in codes(every)


def test_a_lone_early_failure_warns_and_given_recovers_the_curve():
    frame = {"entry": [0, 50, 50], "time": [10, 60, 60], "event": [1, 1, 0], "last_good": 0, "count": [1, 10, 30]}
    assert any(w.code == "thin_risk_set" and "given to 50" in w.message for w in run(frame).warnings)
    result = run(frame, given=50, at=[60])
    assert result.tables["at"].loc[0, "survival"] == pytest.approx(0.75)
    assert not result.warnings


def test_groups_are_estimated_apart():
    frames = {"a": inspected_fleet(1), "b": inspected_fleet(2)}
    both = run(pd.concat(frame.assign(batch=name) for name, frame in frames.items()), by="batch", at=[12])
    for row, frame in enumerate(frames.values()):
        assert both.tables["at"].loc[row, "lower"] == run(frame, at=[12]).tables["at"].loc[0, "lower"]


@pytest.mark.parametrize(("seed", "factor"), [(4, 1e-9), (5, 1), (6, 1e12)])
def test_counts_order_and_unit_change_nothing(seed, factor):
    frame = inspected_fleet(seed)
    other = rescaled(repeated_and_shuffled(frame.assign(last_good=frame["last_good"] * factor)), factor)
    expected, found = run(frame).tables["at"], run(other).tables["at"]
    pd.testing.assert_frame_equal(found.assign(time=found["time"] / factor), expected, rtol=1e-6)


def test_a_search_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(maximiser, "MOST_ROUNDS", 1)
    assert refusal("turnbull", table("turbine_wheels")).code == "no_finite_estimate"


def test_an_interval_that_ends_before_it_starts_is_refused():
    assert refusal("turnbull", pd.DataFrame({"time": [5], "event": 1, "last_good": 6})).code == "invalid_data"


def test_degenerate_tables_give_ordered_figures_and_a_chart():
    for index, frame in enumerate(degenerate_tables(60)):
        result = run(frame.assign(last_good=frame["time"] * (index % 3) / 2), by="batch" if index % 2 else None)
        figures = result.tables["at"][["lower", "survival_min", "survival_max", "upper"]].dropna().to_numpy()
        assert (np.diff(figures, prepend=0, append=1) >= 0).all()
        assert index >= 6 or b"<svg" in result.charts[0].svg()
