"""Forecasts and advice on other people's fleets, which lie in `backtest`, beside the field data."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import analytics
from benchmarks import plan_mains
from tests.analytics.decisions.story import advice, conflicts, shape_of
from tests.system import new_system

ENDS = {"mains": "2023-01-01", "node-disks": "2008-09-01", "node-dimms": "2008-09-01", "excavators": "2012-01-01"}


@pytest.fixture(scope="module")
def backtest(field):
    if not (folder := field.parent / "backtest").is_dir():
        pytest.skip("There is no folder backtest beside FIELD_DATA")
    return folder


def test_forecasts_of_a_small_fleet_meet_the_targets_for_any_fleet(backtest):
    command = [sys.executable, "-B", backtest / "score.py", "--command", Path(sys.executable).with_name("fleetlife")]
    scored = subprocess.run([*command, "node-disks"], capture_output=True, text=True, check=True)
    figures = json.loads(scored.stdout.splitlines()[-1])
    assert figures["worst_ratio"] <= 1.35
    assert figures["coverage"] >= 0.82
    assert figures["interval_score"] <= 2.3


@pytest.mark.parametrize("name", ENDS)
def test_no_advice_conflicts(backtest, tmp_path, name):
    with new_system(tmp_path) as system:
        system.run(
            "import", "--timezone", "UTC", "--skip-invalid", *sorted((backtest / name).glob("*.csv"), reverse=True)
        )
        chosen = ("--type", name, "--scale", "days", "--as-of", ENDS[name])
        assessment, replacement, forecast = advice(system, *chosen)
        assert conflicts(assessment, replacement, forecast) == []
        assert assessment["summary"]["shape"] == pytest.approx(shape_of(replacement)["estimate"])
        if name == "mains":
            scored = plan_mains.score(system, backtest / name, 2018)
            assert [scored[each] for each in ("km", "breaks", "oldest", "most breaks a metre")] == [40, 373, 37, 105]
            assert scored["plan"] >= 105
        if name == "excavators":
            warnings = system.analyse("nhpp", *chosen)["warnings"]
            (reason,) = (each["message"] for each in warnings if each["code"] == "other_view")
            assert "the fleet figures show no trend" in reason
            assert "Among like units no trend is shown" in reason


def test_no_advice_conflicts_on_the_tables(field):
    paths = [*field.glob("grid_assets/*.csv"), *field.glob("meeker_escobar/tidy/*.csv")]
    frames = {path.name: frame for path in paths if "event" in (frame := pd.read_csv(path)).columns}
    assert len(frames) >= 4
    for name, frame in frames.items():
        results = analytics.assess(frame), analytics.replacement(frame, planned_cost=1, failure_cost=20)
        assert conflicts(*(result.to_dict() for result in results)) == [], name
