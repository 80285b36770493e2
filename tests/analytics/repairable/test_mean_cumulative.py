import numpy as np
import pytest

from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.mean_cumulative import mean_cumulative, robust_variance
from analytics.sequences import Sequences
from tests.analytics.reference import table
from tests.analytics.repairable.fleets import sequences, simulate


def estimate(frame):
    rows = CountingProcess.of(Sequences.from_frame(frame))
    curve = mean_cumulative(rows)
    return curve, robust_variance(rows, curve)


def test_the_valve_seats_give_the_reference_values():
    curve, variance = estimate(table("valve_seats"))
    at = np.searchsorted(curve.time, [100, 400, 653], "right") - 1
    assert curve.mean[at] == pytest.approx([0.1463414634, 0.6585365854, 1.542687514])
    assert np.sqrt(variance[at]) == pytest.approx([0.05519933711, 0.1318416483, 0.3116560748])


def test_gaps_late_entry_and_ties_agree_with_the_definition():
    frame = simulate(np.random.default_rng(5), 12, 80, broken=True)
    frame[["start", "stop"]] = np.ceil(frame[["start", "stop"]] * 20)
    frame = frame[frame["stop"] > frame["start"]]
    curve, variance = estimate(frame)
    observed, failed = np.zeros((2, 12, len(curve.time)))
    for unit, start, stop, event in frame.itertuples(index=False):
        observed[unit] += (start < curve.time) & (curve.time <= stop)
        failed[unit] += event * (curve.time == stop)
    rate = failed.sum(0) / observed.sum(0)
    influence = np.cumsum(observed * (failed - rate) / observed.sum(0), axis=1)
    assert curve.mean == pytest.approx(np.cumsum(rate))
    assert variance == pytest.approx((influence**2).sum(0))


def test_every_unit_observed_from_new_is_at_risk_once_at_age_0():
    curve, _ = estimate(sequences([(1, 0, 0, 1), (1, 0, 5, 1), (2, 0, 9, 0), (3, 2, 9, 0)]))
    assert curve.mean == pytest.approx([1 / 2, 1 / 2 + 1 / 3])
