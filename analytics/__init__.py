"""Reliability statistics on DataFrames: one function a method, or `run` with the method's name.

Each returns a `Result` or raises `AnalysisError`. Most take one of two tables, whose further columns are attributes:

- lifetimes, one row a life: `time`, and `event` (1 for a failure, 0 for a suspension). Optionally `count`, `entry`
  (the age when observation began), `last_good` (the last inspection before a failure was found) and `mode`.
- sequences, for units that are repaired and run on: `unit`, `start`, `stop`, and `event` (the failures at `stop`).

In every function `confidence` is two-sided, and `subject` ("pump") and `age_unit` ("hours") word the verdict and label
the charts. The examples assume `import analytics, pandas as pd`. The names exported here are the public interface.
"""

from analytics.errors import AnalysisError
from analytics.functions.decisions import (
    assess,
    before_after,
    changes,
    fleet_figures,
    forecast,
    plan,
    replacement,
    system,
)
from analytics.functions.life import (
    ageing,
    compare,
    competing_risks,
    exponential,
    fit,
    kaplan_meier,
    life_table,
    nelson_aalen,
    rank_fits,
    turnbull,
)
from analytics.functions.regression import aft, cox
from analytics.functions.repairable import mcf, nhpp, renewal, trend
from analytics.registry import method_names, run
from analytics.results import Result

__all__ = [
    "AnalysisError",
    "Result",
    "aft",
    "ageing",
    "assess",
    "before_after",
    "changes",
    "compare",
    "competing_risks",
    "cox",
    "exponential",
    "fit",
    "fleet_figures",
    "forecast",
    "kaplan_meier",
    "life_table",
    "mcf",
    "method_names",
    "nelson_aalen",
    "nhpp",
    "plan",
    "rank_fits",
    "renewal",
    "replacement",
    "run",
    "system",
    "trend",
    "turnbull",
]
