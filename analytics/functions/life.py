"""Methods for lifetimes: tables with the columns `time` and `event`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, get_args

import pandas as pd

from analytics.functions import Numbers
from analytics.models.names import Candidate, Name, PlainName
from analytics.registry import run
from analytics.results import Result


def kaplan_meier(
    frame: pd.DataFrame,
    *,
    at: Numbers = (),
    by: str | None = None,
    given: float | None = None,
    quantiles: Numbers = (0.1, 0.25, 0.5),
    horizon: float | None = None,
    band: Literal["none", "hall-wellner", "equal-precision"] = "none",
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate the share that survives to each age, from `time` and `event`, assuming no distribution.

    `at` lists ages to report, `by` names a column to group by, and `given` keeps to units that outlived an age.

    >>> lives = pd.DataFrame({"time": [10, 20, 30, 40], "event": [1, 0, 1, 1]})
    >>> analytics.kaplan_meier(lives, at=[35]).tables["at"]["survival"].round(3).item()  # 3/4 * 1/2
    0.375
    """
    return run("kaplan-meier", **locals())


def turnbull(
    frame: pd.DataFrame,
    *,
    at: Numbers = (),
    by: str | None = None,
    given: float | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate survival when failures are found only at inspections: each lies between `last_good` and `time`.

    >>> wheels = pd.DataFrame({"last_good": [0, None], "time": 10, "event": [1, 0], "count": [1, 3]})
    >>> analytics.turnbull(wheels, at=[10]).tables["at"]["survival"].round(3).item()  # 1 of 4 found failed
    0.75
    """
    return run("turnbull", **locals())


def life_table(
    frame: pd.DataFrame,
    *,
    edges: Numbers = (),
    by: str | None = None,
    given: float | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Count failures, and estimate survival, in the bands of age between `edges`. Needs `time` and `event`.

    >>> lives = pd.DataFrame({"time": [10, 20, 30, 40], "event": [1, 0, 1, 1]})
    >>> analytics.life_table(lives, edges=[0, 25, 50]).tables["intervals"]["failures"].tolist()
    [1, 2]
    """
    return run("life-table", **locals())


def nelson_aalen(
    frame: pd.DataFrame,
    *,
    at: Numbers = (),
    by: str | None = None,
    given: float | None = None,
    ties: Literal["breslow", "efron"] = "breslow",
    bandwidth: float | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate the cumulative hazard from `time` and `event`, and the failure rate smoothed over `bandwidth`.

    >>> lives = pd.DataFrame({"time": [10, 20, 30, 40], "event": [1, 0, 1, 1]})
    >>> analytics.nelson_aalen(lives, at=[35]).tables["at"]["cumulative_hazard"].item()  # 1/4 + 1/2
    0.75
    """
    return run("nelson-aalen", **locals())


def fit(
    frame: pd.DataFrame,
    *,
    distribution: Name = "weibull",
    quantiles: Numbers = (0.01, 0.1, 0.5),
    at: Numbers = (),
    given: float | None = None,
    shape: float | None = None,
    threshold: bool = False,
    estimator: Literal["likelihood", "rank-x", "rank-y"] = "likelihood",
    residuals: bool = False,
    simulations: int = 0,
    bounds: Literal["likelihood", "wald"] = "likelihood",
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Fit a life distribution to `time` and `event`: its parameters, B-lives, mean life, and `result.model`.

    `quantiles` are shares failed (0.1 is B10). With few failures or none, give a known Weibull `shape`.

    >>> fluid = [0.35, 0.59, 0.96, 0.99, 1.69, 1.97, 2.07, 2.58, 2.71, 2.9, 3.67, 3.99, 5.35, 13.77]
    >>> result = analytics.fit(pd.DataFrame({"time": fluid, "event": 1}))  # Deshpande & Purohit (2005)
    >>> result.tables["parameters"].set_index("term")["estimate"].round(3).to_dict()
    {'shape': 1.126, 'scale': 3.271}
    """
    return run("fit", **locals())


def rank_fits(
    frame: pd.DataFrame,
    *,
    distributions: Sequence[Candidate] = get_args(PlainName),
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Fit several life distributions to `time` and `event`, and rank them, the best first.

    >>> lives = pd.DataFrame({"time": [80, 90, 100, 105, 110, 120], "event": 1})
    >>> analytics.rank_fits(lives, distributions=["exponential", "weibull"]).tables["ranking"]["distribution"].tolist()
    ['weibull', 'exponential']
    """
    return run("rank-fits", **locals())


def exponential(
    frame: pd.DataFrame,
    *,
    stopped: Literal["time", "failure"] = "time",
    target: float | None = None,
    prior_shape: float | None = None,
    prior_exposure: float | None = None,
    at: Numbers = (),
    by: str | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate the MTBF at a constant failure rate from `time` and `event`, and test it against a `target`.

    >>> lives = pd.DataFrame({"time": [100, 200, 300], "event": [1, 0, 1]})
    >>> analytics.exponential(lives).summary["mean"]  # 600 / 2
    300.0
    """
    return run("exponential", **locals())


def ageing(frame: pd.DataFrame, *, confidence: float = 0.95, subject: str = "", age_unit: str = "") -> Result:
    """Test whether units wear out or fail at random, from `time` and `event`.

    >>> lives = pd.DataFrame({"time": [80, 90, 100, 105, 110, 120], "event": 1})
    >>> analytics.ageing(lives).summary["p"] < 0.001  # Failures at random would not bunch like this
    True
    """
    return run("ageing", **locals())


def compare(
    frame: pd.DataFrame,
    *,
    by: str,
    strata: Sequence[str] = (),
    given: float | None = None,
    fleming_harrington: Numbers = (),
    ratio: float = 1.0,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Test whether the groups in the column `by` differ in life, comparing only within `strata`. Needs `time`, `event`.

    >>> time, event = [3, 5, 7, 9, 18, 12, 19, 20, 20, 33], [1, 1, 1, 0, 1, 1, 1, 1, 0, 0]  # Deshpande & Purohit (2005)
    >>> result = analytics.compare(pd.DataFrame({"time": time, "event": event, "group": [*"AAAAABBBBB"]}), by="group")
    >>> result.tables["tests"].query("test == 'log-rank'")["statistic"].round(3).item()
    5.197
    """
    return run("compare", **locals())


def competing_risks(
    frame: pd.DataFrame,
    *,
    at: Numbers = (),
    by: str | None = None,
    given: float | None = None,
    distribution: Literal["weibull", "lognormal", "loglogistic", "gompertz", "none"] = "weibull",
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate the share of lives that each failure mode ends, from `time`, `event` and `mode`, and fit each mode.

    >>> lives = pd.DataFrame({"time": [10, 20, 30, 40], "event": 1, "mode": ["leak", "wear", "leak", "wear"]})
    >>> analytics.competing_risks(lives, at=[35]).tables["at"].set_index("mode")["incidence"].round(3).to_dict()
    {'leak': 0.5, 'wear': 0.25}
    """
    return run("competing-risks", **locals())
