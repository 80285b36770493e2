import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytics
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.trend.trend_tests import lewis_robinson, mixture_tails
from tests.analytics.reference import cell, codes, refusal, table
from tests.analytics.repairable.fleets import sequences, simulate, unit_rows


def run(frame, **options):
    return analytics.run("trend", frame, **options)


def figure(result, test, column="statistic"):
    return cell(result, f"tests[test={test}].{column}")


def boring_machine(until):
    return sequences(unit_rows(1, table("boring_machine")["stop"], [(0, until)]))


def test_a_gap_and_late_entry_by_the_definition():
    result = run(sequences(unit_rows("a", [3, 9], [(2, 4), (8, 10)])))
    # Uniform on (2, 4] and (8, 10]: mean 6, variance 9 + 1/3; the failures lie 1/4 and 3/4 of the way through.
    assert figure(result, "laplace") == pytest.approx(0, abs=1e-12)
    assert figure(result, "mil-hdbk-189") == pytest.approx(-2 * np.log(1 / 4 * 3 / 4))
    later = run(sequences(unit_rows("a", [3.5, 9, 9.5], [(2, 4), (8, 10)])))
    assert figure(later, "laplace") == pytest.approx((22 - 18) / np.sqrt(3 * (9 + 1 / 3)))


def test_both_directions_are_reported():
    result = run(table("valves_reconstructed"))
    assert figure(result, "laplace", "p_increasing") == pytest.approx(0.021, abs=6e-4)  # Atwood 1990
    assert figure(result, "laplace", "p_decreasing") == pytest.approx(0.979, abs=6e-4)
    result = run(table("boring_machine"))
    assert figure(result, "mil-hdbk-189", "df") == 50
    assert figure(result, "mil-hdbk-189", "p_increasing") == pytest.approx(stats.chi2.cdf(28.14166097, 50))
    assert (result.tables["tests"]["p_increasing"] < 0.5).all()


def test_lewis_robinson_is_the_classical_ratio_with_its_finite_sample_factor():
    times = np.diff(table("boring_machine")["stop"], prepend=0)
    classical = 2.21478457 / (times.std(ddof=1) / times.mean())
    assert figure(run(table("boring_machine")), "lewis-robinson") == pytest.approx(classical * np.sqrt(26 / 27))


def test_lewis_robinson_has_mean_0_and_variance_1_over_permutations():
    values = []
    for first in permutations([1, 2, 4, 9]):
        for second in permutations([10, 30, 80]):
            # The second unit enters late, so the wait for its first failure is no complete time.
            stop = np.concatenate([np.cumsum(first), 7 + np.cumsum([0, *second])]).astype(float)
            start = np.array([0, *stop[:3], 5, *stop[4:7]])
            values.append(lewis_robinson(CountingProcess(np.repeat([0, 1], 4), start, stop, np.ones(8), 2)).statistic)
    assert (np.mean(values), np.var(values)) == pytest.approx((0, 1))


def test_equal_times_between_failures_give_no_lewis_robinson_test():
    assert figure(run(sequences(unit_rows(1, np.arange(1, 12) * 0.1, [(0, 1.15)]))), "lewis-robinson") is None


# Deshpande & Purohit 2005, Table 10.1.
@pytest.mark.parametrize(("expected", "point"), [(1, -1.009), (2, -1.15), (5, -1.3205), (10, -1.4345), (50, -1.558)])
def test_the_mixture_has_the_published_critical_points(expected, point):
    lower, upper = mixture_tails(point, expected)
    assert lower == pytest.approx(0.05, abs=1e-3)
    assert lower + upper == pytest.approx(1)


def test_a_given_rate_sets_the_mean_of_the_mixture():
    result = run(boring_machine(2000), rates=[0.001])
    n = np.arange(1, 60)
    terms = stats.chi2.cdf(2 * (n - 1.415176487 * np.sqrt(n)), 2 * n) * stats.poisson.pmf(n, 2) / (1 - np.exp(-2))
    assert result.summary["expected_failures"] == pytest.approx(2)
    assert figure(result, "unconditional", "p_increasing") == pytest.approx(terms.sum())


def test_the_published_piecewise_intensity_fits():
    result = run(boring_machine(3000), rates=[1 / 1500, 17 / 2000], breaks=[1500])
    assert figure(result, "unconditional") == pytest.approx(0.2734, abs=5e-5)  # Illustration 10.1
    assert "no trend away" in result.verdict


def test_a_given_shape_is_a_change_of_clock():
    frame = simulate(np.random.default_rng(1), 4, 30, broken=True)
    squared = frame.assign(start=frame["start"] ** 2, stop=frame["stop"] ** 2)
    assert figure(run(frame, shape=2), "unconditional") == pytest.approx(figure(run(squared), "unconditional"))


def test_a_unit_stopped_by_failure_has_a_fixed_count():
    result = run(table("boring_machine"))
    assert (result.summary["failures_tested"], result.summary["stopped_by_failure"]) == (25, 1)
    assert figure(result, "unconditional", "p") == pytest.approx(figure(result, "mil-hdbk-189", "p"))


@pytest.mark.parametrize(
    "options",
    [
        {"rates": [1, 2]},
        {"breaks": [5]},
        {"rates": [0]},
        {"rates": [1], "shape": 2},
        {"rates": "1,2,3", "breaks": "5,5"},
    ],
)
def test_an_inconsistent_intensity_is_refused(options):
    assert refusal("trend", table("boring_machine"), **options).code == "invalid_option"


def steady_units(count):
    return [unit_rows(f"U{unit}", [10 + unit, 45 + unit, 80 + unit], [(0, 100)]) for unit in range(count)]


def test_a_bad_unit_observed_late_is_a_difference_and_no_trend():
    bad = unit_rows("bad", np.arange(51, 150, 2.0), [(50, 150)])
    result = run(sequences(*steady_units(10), bad))
    assert figure(result, "laplace", "p") > 0.5
    assert codes(result) == {"units_differ"}
    assert result.tables["worst_units"]["unit"][0] == "bad"


def test_a_trend_in_one_unit_is_not_laid_on_the_fleet():
    result = run(sequences(*steady_units(10), unit_rows("bad", np.arange(80, 100), [(0, 100)])))
    assert "one_unit_trend" in codes(result)
    assert "rests on unit bad" in result.verdict
    without = figure(run(sequences(*steady_units(10))), "laplace")
    assert cell(result, "worst_units[unit=bad].laplace_without") == pytest.approx(without)


def test_differences_between_units_with_one_window_by_the_definition():
    counts = {"a": 9, "b": 2, "c": 1}
    result = run(sequences(*(unit_rows(name, range(1, n + 1), [(0, 10)]) for name, n in counts.items())))
    assert cell(result, "differences[test=common-level].statistic") == pytest.approx((25 + 4 + 9) / 4)
    assert cell(result, "worst_units[unit=a].p_excess") == pytest.approx(3 * stats.binom.sf(8, 12, 1 / 3))


@pytest.mark.parametrize(("power", "words"), [(2.5, "fail more often"), (0.5, "fail less often")])
def test_a_common_trend_is_found(power, words):
    result = run(simulate(np.random.default_rng(2), 20, 200, power=power), subject="pump")
    assert result.verdict.startswith(f"Pump units {words} as they age")
    assert (result.tables["tests"]["p"] < 0.01).all()
    assert "one_unit_trend" not in codes(result)


def test_without_usable_failures_the_method_refuses():
    assert refusal("trend", sequences([(1, 0, 5, 0)])).code == "no_failures"
    assert refusal("trend", sequences([(1, 0, 5, 1), (2, 0, 7, 1), (3, 0, 9, 0)])).code == "few_failures"
    assert refusal("trend", sequences([(1, 6, 5, 1)])).code == "invalid_data"


def test_failures_at_age_0_are_set_aside_and_counted():
    frame = table("boring_machine_2000h")
    result = run(pd.concat([frame, sequences([(1, 0, 0, 1), (2, 0, 0, 1)])]))
    assert codes(result) == {"zero_age", "few_failures"}
    assert result.summary["failures"] == 9
    pd.testing.assert_frame_equal(result.tables["tests"], run(frame).tables["tests"])


def test_simultaneous_failures_are_flagged():
    frame = table("boring_machine")
    assert "simultaneous_failures" in codes(run(frame.assign(event=2)))


@pytest.mark.parametrize("factor", [1e-9, 1, 1e12])
def test_order_unit_of_age_and_the_cutting_of_rows_change_nothing(factor):
    frame = simulate(np.random.default_rng(3), 6, 60, broken=True)
    middle = (frame["start"] + frame["stop"]) / 2
    repeated = frame[frame["event"] == 1].assign(start=frame["stop"])
    cut = pd.concat([frame.assign(stop=middle, event=0), frame.assign(start=middle), repeated])
    cut = cut.sample(frac=1, random_state=1)
    cut[["start", "stop"]] *= factor
    first, second = run(frame.assign(event=2 * frame["event"])), run(cut)
    second.tables["worst_units"]["exposure"] /= factor
    for name in first.tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], rtol=1e-7)


def test_tiny_tables_give_strict_json_or_a_refusal():
    rng = np.random.default_rng(4)
    answered = []
    for _ in range(200):
        rows = []
        for unit in range(rng.integers(1, 4)):
            ages = np.sort(rng.integers(0, 5, 2 * rng.integers(1, 4))) * rng.choice([1e-9, 1, 1e12])
            rows.append([(unit, start, stop, rng.integers(0, 3)) for start, stop in ages.reshape(-1, 2)])
        options = [{}, {"shape": 20}, {"rates": [1e-9, 5], "breaks": [2]}][rng.integers(3)]
        try:
            answered.append(run(sequences(*rows), **options))
        except analytics.AnalysisError:
            continue
        json.dumps(answered[-1].to_dict(), allow_nan=False)
        assert answered[-1].tables["tests"]["p"].drop(2).between(0, 1).all()
    assert len(answered) > 100
    assert all(b"Cumulative failures per unit" in result.charts[0].svg() for result in answered[:5])


def test_the_no_trend_line_rises_at_the_mean_rate_and_rests_in_a_gap():
    result = run(sequences(unit_rows(1, [3, 3.5, 9], [(2, 4), (8, 10)])), age_unit="hours")
    axes, below = result.charts[0].figure().axes
    assert np.interp([2, 4, 8, 10], *axes.lines[1].get_data()) == pytest.approx([0, 1.5, 1.5, 3])
    assert below.get_xlabel() == "Age (hours)"
