import numpy as np
import pandas as pd
import pytest

import analytics
from analytics.registry import METHODS
from tests.analytics.reference import table

NEEDED = {"by": "maker", "covariates": ["maker"], "planned_cost": 1, "failure_cost": 9, "change": "2024-02-01"}
OWN_TABLES = {
    "fleet-figures": {"date": ["2024-01", "2024-02"], "exposure": 100, "failures": [1, 2], "mode": ["$a$", "_b"]},
    "changes": {"date": ["2024-01", "2024-02"], "exposure": 100, "failures": [1, 2]},
    "before-after": {"time": 60, "event": [0, 1], "start_date": "2024-01-01", "end_date": "2024-03-01"},
    "system": {"component": ["$a$", "_b"], "mtbf": 100},
}


def steep_lives():
    """Ages and hazards that span several powers of ten, which puts axes on a log scale."""
    rng = np.random.default_rng(3)
    choices = {"maker": rng.choice(["$a$", "_b"], 150), "mode": rng.choice(["leak", "wear"], 150)}
    return pd.DataFrame({"time": 9000 * rng.weibull(4, 150), "event": rng.random(150) < 0.8, **choices})


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_method_has_a_verdict_and_charts_with_plain_labels(method):
    frame = steep_lives() if method.takes_lifetimes else table("valve_seats")
    frame = pd.DataFrame(OWN_TABLES[method.name]) if method.name in OWN_TABLES else frame
    needed = [
        name for name, option in method.options.items() if option.required or name in ("planned_cost", "failure_cost")
    ]
    result = analytics.run(method.name, frame, **{name: NEEDED[name] for name in needed})
    assert (result.verdict.endswith("."), bool(result.charts), method.main_table in result.tables) == (True, True, True)
    assert not {"data", "left_out", "summary"} & set(result.tables)
    for chart in result.charts:
        assert b"mathdefault" not in chart.svg(), chart.name
