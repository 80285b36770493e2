"""Forecasts and back-tests of a fleet whose records have a gap. Its failures are evenly spaced."""

import pytest

from analytics.registry import find_method
from fleet.analyses.computing import analyse, gather
from tests.fleet.cases.failing_pumps import fail, install
from tests.fleet.lifetimes.test_gaps import mark
from tests.fleet.log import day

FORECAST = find_method("forecast")


def forecast(selection, unit="", **options):
    return analyse(FORECAST, selection, gather(FORECAST, selection, unit, options), options)


def test_neither_the_forecast_nor_its_track_record_takes_a_gap_for_a_lull(log):
    fail(fail(install(log), 0, 400), 520, 700).load()
    mark(400, 519)
    result = forecast(log.selection(700), months=3)
    trials = result.tables["track_record"]
    assert result.summary["expected"] == pytest.approx(91 / 2, rel=0.03)
    # Poisson counts alone have limits 27 apart.
    assert result.summary["upper"] - result.summary["lower"] < 35
    assert len(trials) >= 3
    assert trials[["observed", "guess"]].stack().between(44, 47).all()
    assert not ((trials["start"] < str(day(519).date())) & (trials["end"] > str(day(403).date()))).any()


def test_a_back_test_stops_at_a_gap_and_a_position_ages_through_one(log):
    fail(install(log), 0, 200).load()
    mark(130, 159, site="North")
    assert forecast(log.selection(91), months=3, backtest=True).tables["months"]["complete"].tolist() == [1, 0, 0]
    south = forecast(log.selection(91, where=["site=South"]), months=3, backtest=True)
    assert south.tables["months"]["complete"].all()
    units = gather(FORECAST, log.selection(150), "position", {}).companions["units"]
    assert units["age"].tolist() == [150] * 12
