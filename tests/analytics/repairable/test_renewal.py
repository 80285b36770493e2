import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from analytics import AnalysisError, run
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.renewal.bootstrap import simulate
from analytics.repairable.renewal.virtual_age import RepairCycles
from analytics.sequences import Sequences
from tests.analytics.reference import cell, codes, refusal, table
from tests.analytics.repairable.fleets import sequences, unit_rows
from tests.analytics.repairable.repaired_fleets import kijima_fleet

MODELS = ["kijima-1", "kijima-2"]


def log_likelihood(frame, model, restoration, shape, scale, unobserved="unknown"):
    """Row by row, from the definition."""
    total, current = 0.0, None
    for unit, start, stop, event in frame[["unit", "start", "stop", "event"]].to_numpy().tolist():
        if unit != current:
            current, reached, repaired, virtual, known = unit, 0, 0, 0, True
        known = known and (start == reached or unobserved == "no-failures")
        before, after = virtual + start - repaired, virtual + stop - repaired
        if known:
            total += (before / scale) ** shape - (after / scale) ** shape
            total += event * (np.log(shape / scale) + (shape - 1) * np.log(after / scale))
        if event and model == "kijima-1":
            virtual, repaired, known = (1 - restoration) * stop, stop, True
        elif event:
            virtual, repaired = (1 - restoration) * after, stop
        reached = stop
    return total


def highest(frame, model, start, held=None, **options):
    free = [place for place in range(3) if place != held]

    def loss(values):
        point = np.array(start, dtype=float)
        point[free] = values
        return -log_likelihood(frame, model, *point, **options)

    bounds = [[(0, 1), (0.05, 30), (0.02, 30)][place] for place in free]
    return -optimize.minimize(loss, np.array(start)[free], bounds=bounds, method="SLSQP", tol=1e-10).fun


def fleet(seed, *design, **options):
    return kijima_fleet(np.random.default_rng(seed), *design, **options)


@pytest.mark.parametrize("unobserved", ["unknown", "no-failures"])
@pytest.mark.parametrize("model", MODELS)
def test_estimates_and_limits_agree_with_the_likelihood_written_out(model, unobserved):
    frame = fleet(1, 14, 4, model, 0.6, 3, broken=0.5)
    result = run("renewal", frame, model=model, unobserved=unobserved, simulations=0)
    found, top = result.tables["parameters"], result.summary["log_likelihood"]
    assert log_likelihood(frame, model, *found["estimate"], unobserved) == pytest.approx(top, abs=1e-7)
    assert highest(frame, model, [0.6, 3, 1], unobserved=unobserved) == pytest.approx(top, abs=1e-6)
    fall = stats.chi2.ppf(0.95, 1) / 2 * (1 + 2 / result.summary["failures_used"])
    for place, side in np.ndindex(3, 2):
        point = found["estimate"].to_numpy(copy=True)
        point[place] = found[["lower", "upper"]].iloc[place, side]
        height = highest(frame, model, point, place, unobserved=unobserved)
        if point[place] in (0, 1):
            assert top - height < fall
        else:
            assert top - height == pytest.approx(fall, abs=0.005)


@pytest.mark.parametrize(("restoration", "shape"), [(0.3, 3), (0.8, 2.5), (0.9, 0.6)])
@pytest.mark.parametrize("model", MODELS)
def test_known_parameters_are_recovered_with_gaps_and_late_entry(model, restoration, shape):
    frame = fleet(2, 700, 4, model, restoration, shape, broken=0.7)
    result = run("renewal", frame, model=model, confidence=0.997, simulations=0)
    found, truth = result.tables["parameters"], [restoration, shape, 1]
    assert ((found["lower"] < truth) & (truth < found["upper"])).all()
    assert found["estimate"].tolist() == pytest.approx(truth, abs=0.08, rel=0.08)
    assert "unknown_virtual_age" in codes(result)
    assert "neither as bad as old" in result.verdict
    assert ("does harm" in result.verdict) == (shape < 1)


def test_perfect_repair_is_the_weibull_fit_of_r_to_the_times_between_failures():
    # survreg(Surv(stop - start, event) ~ 1): 1 / scale, exp(coef) and loglik
    models = run("renewal", table("recurrent_two_groups"), simulations=0).tables["models"].set_index("model")
    assert models.loc["perfect-repair"].tolist() == pytest.approx([1, 0.8694082918, 552.6514821108, -546.2766801687])


def test_minimal_repair_is_the_power_law_in_closed_form():
    frame = table("boring_machine")
    ages, end = np.repeat(frame["stop"], frame["event"] > 0), frame["stop"].max()
    shape = len(ages) / np.log(end / ages).sum()
    result = run("renewal", frame, simulations=0)
    assert cell(result, "models[model=minimal-repair].shape") == pytest.approx(shape)
    assert cell(result, "models[model=minimal-repair].scale") == pytest.approx(end / len(ages) ** (1 / shape))


def test_in_large_samples_a_test_at_the_boundary_has_half_the_chi_square_tail():
    frame = fleet(3, 40, 3, "kijima-2", 0.2, 3)
    test = run("renewal", frame, model="kijima-2", simulations=0).tables["tests"].iloc[0]
    fall = highest(frame, "kijima-2", [0.2, 3, 1]) - highest(frame, "kijima-2", [0, 3, 1], 0)
    assert test["statistic"] == pytest.approx(2 * fall, abs=1e-5)
    assert test["p"] == pytest.approx(stats.chi2.sf(2 * fall, 1) / 2, rel=1e-4)


@pytest.mark.parametrize(("restoration", "shape", "nulls"), [(0, 2, [0]), (1, 2, [1]), (0.5, 1, [0, 1, 2])])
def test_simulated_p_values_are_uniform_under_their_null(restoration, shape, nulls):
    rng = np.random.default_rng(4)
    frames = (kijima_fleet(rng, 8, 3, "kijima-1", restoration, shape, broken=0.3) for _ in range(40))
    p = np.array([run("renewal", frame, simulations=30).tables["tests"]["p"][nulls] for frame in frames])
    # Three standard errors.
    assert (p < 0.25).mean(axis=0) == pytest.approx(0.25, abs=0.2)


@pytest.mark.parametrize("model", MODELS)
def test_simulated_limits_hold_their_level_where_chi_square_is_too_wide(model):
    rng, held = np.random.default_rng(5), []
    for _ in range(60):
        frame = kijima_fleet(rng, 25, 1, model, 0.9, 2)
        found = (run("renewal", frame, model=model, confidence=0.6, simulations=count) for count in (30, 0))
        held.append([result.tables["parameters"].loc[0, ["lower", "upper"]].tolist() for result in found])
    lower, upper = np.array(held).T
    simulated, usual = ((lower <= 0.9) & (upper >= 0.9)).mean(axis=1)
    # Two standard errors.
    assert simulated == pytest.approx(0.6, abs=0.13)
    assert usual > 0.73


def test_the_limits_reach_an_end_of_the_range_just_if_its_test_accepts_it_or_it_fits_nearly_best():
    within_chi_square = 0
    for seed in range(16):
        frame = fleet(seed, 15, 1.5, "kijima-1", 0.5, 2.5)
        result, usual = (run("renewal", frame, confidence=0.8, simulations=count).tables for count in (49, 0))
        reached, usually = (each["parameters"].loc[0, ["lower", "upper"]] == [0, 1] for each in (result, usual))
        tests = result["tests"][:2]
        least = stats.chi2.ppf(0.8, 1) * (1 + 2 / frame["event"].sum()) / 4
        assert reached.tolist() == ((tests["p"] >= 0.2) | (tests["statistic"] <= least)).tolist()
        within_chi_square += (usually & ~reached).sum()
    assert within_chi_square


@pytest.mark.parametrize("model", MODELS)
def test_fleets_simulated_at_any_restoration_have_that_restoration(model):
    spells = RepairCycles.of(CountingProcess.of(Sequences.from_frame(fleet(6, 20, 4, model, 0.5, 3))), model, "unknown")
    fleets, _ = simulate(spells, 0.6, 3.0, 1.0, np.random.default_rng(0))
    frame = pd.DataFrame({"unit": fleets.unit, "start": fleets.start * spells.stop.max()})
    frame = frame.assign(stop=fleets.stop * spells.stop.max(), event=fleets.failed * 1)
    found = run("renewal", frame, model=model, confidence=0.997, simulations=0).tables["parameters"]
    assert ((found["lower"] < [0.4, 3, 1]) & (found["upper"] > [0.4, 3, 1])).all()
    assert found.loc[0, "upper"] - found.loc[0, "lower"] < 0.15


def test_a_best_fit_at_an_end_of_the_range_is_reported_with_a_warning():
    result = run("renewal", sequences(unit_rows(1, np.cumsum([8, 10, 9, 11, 10, 12, 11, 13]).tolist(), [(0, 85)])))
    assert cell(result, "parameters[term=restoration].estimate") == 1
    assert cell(result, "tests[test=perfect-repair].p") == 1
    assert {"boundary", "few_failures"} <= codes(result)


def test_a_constant_rate_is_not_read_as_an_effect_of_repairs():
    result = run("renewal", fleet(5, 30, 4, "kijima-1", 0.5, 1))
    assert "not_identified" in codes(result)
    assert result.verdict.startswith("The data do not show how much")


def test_the_highest_of_several_peaks_is_found_and_the_others_are_named():
    flagged = 0
    for seed in range(8):
        frame = fleet(seed, 2, 10, "kijima-2", 0.5, 1.1)
        result = run("renewal", frame, model="kijima-2", simulations=0)
        climbs = [highest(frame, "kijima-2", [start, 1, 1]) for start in (0, 0.1, 0.5, 0.9, 1)]
        assert result.summary["log_likelihood"] > max(climbs) - 1e-6
        flagged += "multiple_maxima" in codes(result)
    assert flagged


def test_the_other_model_is_compared_only_on_the_same_spells():
    assert "poor_fit" in codes(run("renewal", fleet(6, 30, 12, "kijima-2", 0.3, 3)))
    broken = run("renewal", fleet(6, 30, 4, "kijima-2", 0.3, 3, broken=0.5))
    assert "kijima-2" not in broken.tables["models"]["model"].tolist()


def test_a_mix_of_strong_and_weak_units_is_flagged():
    frame = fleet(11, 80, 4, "kijima-1", 0.8, 2)
    assert "units_differ" not in codes(run("renewal", frame, simulations=0))
    frame.loc[frame["unit"] < 40, ["start", "stop"]] *= 2
    assert "units_differ" in codes(run("renewal", frame, simulations=0))


def test_a_fleet_that_all_entered_late_suits_only_the_first_model():
    frame = fleet(7, 400, 5, "kijima-1", 0.7, 3).query("stop > 1.5")
    frame = frame.assign(start=frame["start"].clip(lower=1.5))
    result = run("renewal", frame)
    assert result.summary["failures_used"] == frame["event"].sum() - frame.query("event > 0")["unit"].nunique()
    assert result.tables["parameters"]["estimate"].tolist() == pytest.approx([0.7, 3, 1], rel=0.15)
    error = refusal("renewal", frame, model="kijima-2")
    assert error.code == "unknown_virtual_age"
    assert "kijima-1" in error.message


def test_simultaneous_failures_are_one_repair_and_those_at_age_0_are_set_aside():
    frame = fleet(8, 10, 3, "kijima-1", 0.5, 3)
    plain = run("renewal", frame)
    repeats = frame.query("event > 0").assign(start=lambda rows: rows["stop"])
    for more in (frame.assign(event=2 * frame["event"]), pd.concat([frame, repeats])):
        result = run("renewal", pd.concat([more, sequences([(0, 0, 0, 1)])]))
        pd.testing.assert_frame_equal(result.tables["parameters"], plain.tables["parameters"])
        assert codes(result) - codes(plain) == {"simultaneous_failures", "zero_age"}


@pytest.mark.parametrize("factor", [1e-9, 1e12])
@pytest.mark.parametrize("model", MODELS)
def test_row_order_names_split_rows_and_the_unit_of_age_change_nothing(model, factor):
    frame = fleet(9, 12, 3, model, 0.5, 1.6, broken=0.4)
    middle = (frame["start"] + frame["stop"]) / 2
    other = pd.concat([frame.assign(stop=middle, event=0), frame.assign(start=middle)]).sample(frac=1, random_state=1)
    other[["start", "stop"]] *= factor
    plain, changed = (run("renewal", rows, model=model).tables for rows in (frame, other.assign(unit=-other["unit"])))
    expected = plain["parameters"].iloc[:, 1:].to_numpy()
    assert changed["parameters"].iloc[:, 1:].to_numpy() / [[1], [1], [factor]] == pytest.approx(expected, rel=1e-4)
    assert changed["tests"]["p"].tolist() == pytest.approx(plain["tests"]["p"].tolist(), rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([(1, 0, 5, 0)], "no_failures"),
        ([(1, 3, 2, 1)], "invalid_data"),
        ([(unit, 0, 1 + unit, 1) for unit in range(9)], "few_failures"),
        (unit_rows(1, [2, 3, 7], [(0, 9)]), "few_failures"),
        (unit_rows(1, [2, 4, 6, 8, 10], [(0, 11)]), "no_finite_estimate"),
        # At a restoration of one half, every failure comes at virtual age 16.
        (unit_rows(1, [16, 24, 28, 30, 31], [(0, 31)]), "no_finite_estimate"),
    ],
)
def test_data_that_cannot_show_what_repairs_do_are_refused(rows, code):
    assert refusal("renewal", sequences(rows)).code == code


def test_degenerate_tables_give_an_answer_or_a_refusal():
    rng, answered = np.random.default_rng(10), []
    for _ in range(50):
        ages = np.cumsum(np.ceil(rng.exponential(1, (rng.integers(1, 4), 6)) ** rng.choice([0.2, 1, 8])), axis=1)
        frame = sequences(
            *(unit_rows(unit, own[1:-1], [(rng.choice([0, own[0]]), own[-1])]) for unit, own in enumerate(ages))
        )
        try:
            answered.append(run("renewal", frame, model=str(rng.choice(MODELS)), simulations=20))
        except AnalysisError:
            continue
        json.dumps(answered[-1].to_dict(), allow_nan=False)
        found = answered[-1].tables["parameters"]
        assert ((found["lower"] <= found["estimate"]) & (found["estimate"] <= found["upper"])).all()
    assert len(answered) > 10
    assert all(b"<svg" in chart.svg() for result in answered[:3] for chart in result.charts)


def test_the_limits_of_the_shape_leave_out_1_only_if_a_constant_rate_is_rejected():
    reached = 0
    for seed in range(60):
        tables = run("renewal", fleet(seed, 20, 3, "kijima-1", 0.5, 1), simulations=0).tables
        _, lower, upper = tables["parameters"].set_index("term").loc["shape"]
        assert lower <= 1 <= upper or tables["tests"].set_index("test")["p"]["constant-rate"] <= 0.05
        reached += 1 in (lower, upper)
    assert reached
