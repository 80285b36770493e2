"""Methods for units that are repaired and run on: tables with the columns `unit`, `start`, `stop` and `event`."""

from __future__ import annotations

from typing import Literal

import pandas as pd

from analytics.functions import Numbers
from analytics.registry import run
from analytics.results import Result


def mcf(
    frame: pd.DataFrame,
    *,
    at: Numbers = (),
    by: str | None = None,
    measure: Literal["failures", "cost"] = "failures",
    missing_cost: Literal["refuse", "mean", "zero"] = "refuse",
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate the failures, or the `cost`, that a unit has run up by each age (the mean cumulative function).

    >>> repairs = pd.DataFrame({"unit": [*"AAB"], "start": [0, 30, 0], "stop": [30, 90, 90], "event": [1, 2, 0]})
    >>> analytics.mcf(repairs, at=[50, 90]).tables["at"]["mcf"].tolist()  # 1 and then 3 failures, among 2 units
    [0.5, 1.5]
    """
    return run("mcf", **locals())


def trend(
    frame: pd.DataFrame,
    *,
    rates: Numbers = (),
    breaks: Numbers = (),
    shape: float | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Test whether repaired units fail more often, or less often, as they age.

    >>> ages = [0, 376, 808, 1596, 1700, 1701, 1781, 1976, 2000]  # A boring machine: Majumdar (1993)
    >>> repairs = pd.DataFrame({"unit": 1, "start": ages[:-1], "stop": ages[1:], "event": [1] * 7 + [0]})
    >>> analytics.trend(repairs).tables["tests"].query("test == 'laplace'")["statistic"].round(3).item()
    1.923
    """
    return run("trend", **locals())


def nhpp(
    frame: pd.DataFrame,
    *,
    model: Literal["power-law", "log-linear", "linear", "constant"] = "power-law",
    likelihood: Literal["full", "conditional"] = "full",
    levels: Literal["common", "separate"] = "common",
    centre: bool = False,
    at: Numbers = (),
    horizons: Numbers = (),
    bounds: Literal["likelihood", "wald"] = "likelihood",
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Fit the failure rate of repaired units against age, taking each repair to leave a unit as old as it was.

    `horizons` are amounts of further running, over which to forecast the fleet's failures.

    >>> repairs = pd.DataFrame({"unit": 1, "start": [0, 20, 40], "stop": [20, 40, 80], "event": [1, 1, 0]})
    >>> analytics.nhpp(repairs).tables["parameters"].query("term == 'shape'")["estimate"].round(3).item()  # 2 / log(8)
    0.962
    """
    return run("nhpp", **locals())


def renewal(
    frame: pd.DataFrame,
    *,
    model: Literal["kijima-1", "kijima-2"] = "kijima-1",
    unobserved: Literal["unknown", "no-failures"] = "unknown",
    simulations: int = 200,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate how much of a unit's age a repair takes away, from none (0) to all (1), by Kijima's virtual age.

    >>> ages = [0, 90, 200, 300, 410, 500, 600, 695, 800, 900, 995]  # Each repair buys as long as the first life
    >>> repairs = pd.DataFrame({"unit": 1, "start": ages[:-1], "stop": ages[1:], "event": 1})
    >>> result = analytics.renewal(repairs, simulations=0)
    >>> result.tables["parameters"].query("term == 'restoration'")["estimate"].round(1).item()
    1.0
    """
    return run("renewal", **locals())
