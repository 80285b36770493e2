from collections import Counter

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics.columns import merge_ties
from analytics.lifetimes import Lifetimes
from analytics.ranks import Ranks, in_order
from tests.analytics.reference import cell


@pytest.mark.parametrize("rows", [0, 50, 20_000])
@pytest.mark.parametrize("decimals", [1, 12])
def test_ranks_and_totals_are_the_same_whether_hashed_or_sorted(rows, decimals):
    column = np.random.default_rng(rows).normal(0, 20, rows).round(decimals)
    counts = Counter(column.tolist())
    ranks = Ranks.of(column)
    assert ranks.distinct.tolist() == sorted(counts)
    assert (ranks.distinct[ranks.of_row] == column).all()
    assert ranks.totals(np.full(rows, 2.0)).tolist() == [2 * counts[value] for value in sorted(counts)]


@pytest.mark.parametrize(
    "values",
    [
        [],
        [0.0, -0.0, 5e-324, 1e308, np.inf],
        [-np.inf, -1e308, -1.0, -5e-324, -0.0, 0.0, 1.0],
        [*(1 + np.arange(900) * 2.0**-52), *(-3 - np.arange(900) * 2.0**-50)],
        2**60 + np.arange(900),
    ],
    ids=["none", "from zero", "both signs", "last bits", "too large for floats"],
)
def test_values_are_put_in_order_down_to_their_last_bit(values):
    column = np.random.default_rng(0).permutation(np.tile(values, 2))
    order, ascending = in_order(column)
    assert ascending.tolist() == column[order].tolist() == sorted(column.tolist())
    assert sorted(order) == list(range(len(column)))


def test_a_chain_of_close_ages_takes_its_first_value_in_every_column():
    ordered, shuffled = merge_ties(
        np.array([0, 1, 1 + 16e-11, 1 + 30e-11, 2 + 1e-11]), np.array([2, np.nan, 1 + 8e-11, 1 + 8e-11, 3 + 1e-11, 3])
    )
    assert ordered.tolist() == [0, 1, 1, 1 + 30e-11, 2]
    np.testing.assert_array_equal(shuffled, [2, np.nan, 1, 1, 3, 3])


def test_noise_is_merged_in_a_table_large_enough_to_be_hashed():
    frame = pd.DataFrame(
        {"time": np.tile([0.1 + 0.2, 0.3, 1, -0.0, 0.0], 3000), "event": np.tile([1, 0, 0, 0, 0], 3000)}
    )
    result = analytics.run("kaplan-meier", frame, at=0.3)
    assert result.tables["curve"]["time"].tolist() == [0, 0.3, 1]
    assert cell(result, "at[time=0.3].survival") == pytest.approx(2 / 3)


def test_an_entry_that_differs_from_an_age_by_noise_is_a_tie():
    frame = pd.DataFrame({"entry": [0, 0, 0.3], "time": [0.1 + 0.2, 1, 1], "event": [1, 0, 0]})
    assert cell(analytics.run("kaplan-meier", frame, at=0.5), "at[time=0.5].survival") == pytest.approx(1 / 2)


def test_changing_the_frame_afterwards_leaves_the_checked_table_alone():
    frame = pd.DataFrame({"time": [2.0, 3], "event": [1, 1], "entry": [1.0, 0], "count": [1.0, 2], "last_good": np.nan})
    table = Lifetimes.from_frame(frame)
    frame.iloc[:, :] = 9
    assert (table.time.tolist(), table.entry.tolist(), table.count.tolist()) == ([2, 3], [1, 0], [1, 2])
    assert not table.in_interval.any()
