import json

import numpy as np
import pandas as pd
import pytest

import analytics
from tests.analytics.life.random_tables import degenerate_tables, repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import cell, codes, refusal, table


def life_table(frame, **options):
    return analytics.run("life-table", pd.DataFrame(frame), **options)


def intervals(frame, **options):
    return life_table(frame, **options).tables["intervals"]


def test_hazard_and_density_follow_gehans_formulas():
    # The second interval starts with 184 engines; 20 fail and 7 are removed. In the first, 15 of 199.5 failed.
    row = intervals(table("aircraft_engines"), edges=[0, 2, 4]).iloc[1]
    assert (row.at_risk, row.failures, row.suspensions) == (184, 20, 7)
    trials, before = 184 - 7 / 2, 1 - 15 / 199.5
    q, hazard = 20 / trials, 20 / (2 * (trials - 20 / 2))
    assert row.hazard == pytest.approx(hazard)
    assert row.hazard_se == pytest.approx(hazard * np.sqrt((1 - (hazard * 2 / 2) ** 2) / 20))
    assert row.density == pytest.approx(before * q / 2)
    assert row.density_se == pytest.approx(before * q / 2 * np.sqrt(15 / (199.5 * 184.5) + (1 - q) / 20))


def test_where_none_or_all_fail_in_an_interval_the_hazard_limit_has_a_mid_p_of_one_tail():
    none, every = intervals({"time": [1.5], "event": 1, "count": 30}, edges=[1, 2]).itertuples()
    most, least = (2 * hazard / (2 + hazard) for hazard in (none.hazard_upper, every.hazard_lower))
    assert [(1 - most) ** 30 / 2, least**30 / 2] == pytest.approx([0.025, 0.025])


def test_hazard_limits_come_from_the_score_limits_of_the_share():
    # prop.test(3, 10, correct = FALSE)$conf.int
    row = intervals({"time": [0.5, 2], "event": [1, 0], "count": [3, 7]}, edges=[1]).iloc[0]
    assert [row.hazard_lower, row.hazard_upper] == pytest.approx(
        [2 * q / (2 - q) for q in (0.1077913, 0.6032219)], 1e-6
    )


def test_an_age_on_an_edge_falls_in_the_later_interval():
    found = intervals({"time": [0, 0.7 - 0.4, 1], "event": 1}, edges=[0, 0.3, 2])
    assert found["failures"].tolist() == [1, 2]


def test_units_are_not_at_risk_before_they_enter():
    fleet = {"entry": [0, 0, 10, 10], "time": [5, 30, 15, 30], "event": [1, 0, 1, 0], "count": [2, 8, 27, 73]}
    found = intervals(fleet, edges=[0, 10, 20])
    assert found["effective_at_risk"].tolist() == [10, 108]
    assert found["survival"].tolist() == pytest.approx([0.8, 0.8 * 0.75])


def test_entry_within_an_interval_counts_for_the_part_that_remains():
    # If 19% fail in a whole interval, 10% fail in half of it.
    fleet = {"entry": [0, 0, 5, 5], "time": [7, 20, 7, 20], "event": [1, 0, 1, 0], "count": [19, 81, 100, 900]}
    assert intervals(fleet, edges=[10])["failure_probability"][0] == pytest.approx(0.19)


def test_late_entry_recovers_a_known_distribution():
    rng = np.random.default_rng(0)
    entry = rng.choice([0, 0.45, 0.6, 1.4], 40_000)
    found = intervals({"entry": entry, "time": entry + rng.exponential(size=40_000), "event": 1}, edges=[0.5, 1, 1.5])
    assert (abs(found["survival"] - np.exp(-found["stop"])) < 3 * found["se"]).all()


def test_default_edges_are_round_and_take_in_every_failure():
    found = intervals(table("generator_fans"))
    assert found["stop"].tolist() == [2000, 4000, 6000, 8000, 10000]
    assert intervals({"time": [10, 60], "event": 1})["failures"].sum() == 2


def test_early_failures_count_when_the_edges_start_later_unless_survival_is_given():
    fleet = {"time": [1, 3, 5, 9], "event": 1}
    assert cell(life_table(fleet, edges=[2, 4]), "intervals[stop=4].survival") == pytest.approx(1 / 2)
    assert cell(life_table(fleet, edges=[2, 4], given=2), "intervals[stop=4].survival") == pytest.approx(2 / 3)
    assert "beyond_edges" in codes(life_table(fleet, edges=[2, 4]))


def test_intervals_past_the_data_are_marked_or_empty():
    result = life_table({"time": [1, 3], "event": [1, 0]}, edges=[2, 4, 6])
    assert result.tables["intervals"]["extrapolated"].tolist() == [False, True, False]
    assert cell(result, "intervals[stop=6].survival") is None
    assert "beyond_data" in codes(result)


@pytest.mark.parametrize("edges", [[0], [2, 1], [1, 1], [-1, 1]])
def test_bad_edges_are_refused(edges):
    assert refusal("life-table", table("rectal"), edges=edges).code == "invalid_option"


def test_bunched_suspensions_are_reported():
    fleet = {"time": [1, 5, 20], "event": [0, 1, 0], "count": [5000, 300, 700]}
    assert "coarse_intervals" in codes(life_table(fleet, edges=[10]))
    assert "coarse_intervals" not in codes(life_table(fleet, edges=[2, 10]))


def test_a_failure_found_at_an_edge_happened_before_it():
    fleet = {"last_good": [0, 10, None], "time": [10, 20, 30], "event": [1, 1, 0]}
    assert intervals(fleet, edges=[10, 20, 30])["failures"].tolist() == [1, 1, 0]
    assert "intervals_ignored" not in codes(life_table(fleet, edges=[10, 20, 30]))
    assert "intervals_ignored" in codes(life_table(fleet, edges=[15, 30]))


def test_no_failures_and_empty_risk_sets_are_reported():
    result = life_table({"time": [100], "event": 0, "count": 30}, edges=[50])
    assert cell(result, "intervals[stop=50].lower") == pytest.approx(0.025 ** (1 / 30))
    assert codes(result) == {"no_failures"}
    assert "thin_risk_set" in codes(life_table(table("late_entry")))


def test_each_group_is_estimated_as_if_alone():
    fleet = tied_fleet(1).assign(batch=["a", "b"] * 20)
    grouped = intervals(fleet, by="batch", edges=[10, 20]).query("group == 'a'").drop(columns="group")
    pd.testing.assert_frame_equal(grouped, intervals(fleet[fleet.batch == "a"], edges=[10, 20]))


@pytest.mark.parametrize("factor", [1e-9, 1, 1e12])
def test_counts_order_and_unit_change_nothing(factor):
    plain, other = intervals(tied_fleet(3)), intervals(rescaled(repeated_and_shuffled(tied_fleet(3)), factor))
    other[["start", "stop"]] /= factor
    other[other.filter(regex="hazard|density").columns] *= factor
    pd.testing.assert_frame_equal(other, plain)


def test_degenerate_tables_give_ordered_limits_and_a_chart():
    for index, frame in enumerate(degenerate_tables(120)):
        result = life_table(frame, edges=[1.5, 3] if index % 2 else [], by="batch" if index % 3 else None)
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.tables["intervals"].query("lower > survival or upper < survival or survival < 0").empty
        assert "not estimable" not in result.verdict
        if index < 6:
            assert b"Hazard" in result.charts[0].svg()
