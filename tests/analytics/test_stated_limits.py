"""Limits that depend on the table, and that each method's help states those of its options."""

import re

import pandas as pd
import pytest

import analytics
from analytics import AnalysisError, columns
from fleet.config import cli
from tests.analytics.test_limits import OPEN, bound_of

LISTS_AND_COUNTS = [(method, option) for method, option in OPEN if option.kind in ("integer", "numbers", "names")]


@pytest.mark.parametrize(("method", "option"), LISTS_AND_COUNTS, ids=lambda each: getattr(each, "name", each))
def test_the_methods_help_states_the_limit(method, option, capsys):
    with pytest.raises(SystemExit):
        cli._parser(arguments := ["analyse", method, "--help"]).parse_args(arguments)
    entry = re.search(rf"^  --{option.name.replace('_', '-')} .*(\n   .*)*", capsys.readouterr().out, re.MULTILINE)[0]
    assert f"Up to {bound_of(option):,}." in " ".join(entry.split())


@pytest.mark.parametrize(
    ("method", "table"),
    [
        ("kaplan-meier", {"time": [1, 2], "event": 1, "count": [1, 1e300]}),
        ("nhpp", {"unit": "A", "start": [0, 1], "stop": [1, 2], "event": [1, 1e300]}),
        ("fleet-figures", {"date": ["2024-01", "2024-02"], "exposure": 1, "failures": [1, 1e300]}),
    ],
)
def test_a_count_beyond_any_fleet_is_refused(method, table):
    with pytest.raises(AnalysisError, match="above the limit of 1,000,000,000,000 in row 1"):
        analytics.run(method, pd.DataFrame(table))


def test_too_many_groups_are_refused_before_they_are_sorted(monkeypatch):
    monkeypatch.setattr(columns, "natural_key", None)
    frame = pd.DataFrame({"time": 1, "event": 1, "serial": range(201)})
    with pytest.raises(AnalysisError, match=r"201 values.*at most 200"):
        analytics.run("kaplan-meier", frame, by="serial")
