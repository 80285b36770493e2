"""Methods that lead to a decision: what is going on, what to replace, and how many spares to hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from analytics.models.names import PlainName
from analytics.registry import run
from analytics.results import Result


def assess(
    frame: pd.DataFrame,
    *,
    repairs: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    stale: bool = False,
    size: str | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Say whether units fail early, at random or by wear, and what to do about it, from lifetimes or sequences.

    Lifetimes may come with the sequences of the same parts (`repairs`), and of the places they served in (`positions`).

    >>> analytics.assess(pd.DataFrame({"time": range(800, 1200, 20), "event": 1})).summary["kind"]
    'wearing_out'
    """
    return run("assess", **locals())


def replacement(
    frame: pd.DataFrame,
    *,
    in_service: pd.DataFrame | None = None,
    model: Any = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    reliability: float | None = None,
    discount_rate: float = 0.0,
    usage: float | None = None,
    at_failure: Literal["replace", "repair"] | None = None,
    by: str | None = None,
    distribution: PlainName | None = None,
    shape: float | None = None,
    size: str | None = None,
    omit: Sequence[str] = (),
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Find the age at which it pays to replace a unit (from lifetimes) or to overhaul it (from sequences).

    Give both costs, or the `reliability` to be kept until then. `in_service` has the `age` of each running unit. The
    `discount_rate` is for a year, so it needs an `age_unit` of the calendar, or the `usage` in a day. `model` may be
    that of `fit`, `aft`, `cox` or `nhpp` for the same table: with attributes, each unit then gets its own age.

    >>> lives = pd.DataFrame({"time": [10, 70], "event": 1, "count": 5})  # With shape 2, the scale is 50
    >>> round(analytics.replacement(lives, shape=2, reliability=0.9).summary["age"], 2)  # 50 * sqrt(-log(0.9))
    16.23
    """
    return run("replacement", **locals())


def forecast(
    frame: pd.DataFrame,
    *,
    units: pd.DataFrame | None = None,
    outcome: pd.DataFrame | None = None,
    history: pd.DataFrame | None = None,
    months: int = 12,
    lead_time: float = 30.0,
    service_level: float = 0.95,
    top: int = 20,
    by: str | None = None,
    planned_age: float | None = None,
    after_failure: Literal["replace", "minimal", "none"] | None = None,
    backtest: bool = False,
    usage: float | None = None,
    start: str | None = None,
    failure_cost: float | None = None,
    planned_cost: float | None = None,
    size: str | None = None,
    use: Sequence[str] = (),
    omit: Sequence[str] = (),
    distribution: Literal["weibull", "lognormal", "loglogistic", "exponential", "gompertz"] | None = None,
    shape: float | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Forecast failures by month, and the spares that last `lead_time` days, from lifetimes or sequences.

    `units` has the `age` and daily `usage` of those in service; by default they are the table's survivors. Ages in an
    `age_unit` that is not of the calendar need a `usage`. `outcome` has the failures `observed` in each `month`.

    Further columns are attributes, and are used if they explain past failures. With `start_date` and `end_date` for
    each row, or a `history` of dated sequences, so are the recent level and the season, and there is a track record.

    >>> lives = pd.DataFrame({"time": 100, "event": [1, 0], "count": 10})  # 10 failures in 2,000 days; 10 survivors
    >>> result = analytics.forecast(lives, months=1, start="2025-04-01", distribution="exponential", age_unit="days")
    >>> round(result.summary["expected"], 2)  # 10 units * 30 days / 200
    1.5
    """
    return run("forecast", **locals())


def plan(
    frame: pd.DataFrame,
    *,
    units: pd.DataFrame | None = None,
    history: pd.DataFrame | None = None,
    years: int = 10,
    budget: float | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    size: str | None = None,
    new_unit: Mapping[str, float | str] | None = None,
    clean_record: bool = False,
    criticality: str | None = None,
    weights: Mapping[str, float | str] | None = None,
    discount_rate: float = 0.0,
    after_failure: Literal["replace", "minimal"] | None = None,
    usage: float | None = None,
    start: str | None = None,
    use: Sequence[str] = (),
    omit: Sequence[str] = (),
    distribution: Literal["weibull", "lognormal", "loglogistic", "exponential", "gompertz"] | None = None,
    shape: float | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Choose which units to renew in which year, within a yearly `budget`. The tables are those of `forecast`.

    >>> lives = pd.DataFrame({"serial": list("ABCD"), "time": [9, 11, 10, 1], "event": [1, 1, 0, 0]})
    >>> result = analytics.plan(lives, years=1, planned_cost=1, failure_cost=20, shape=4, age_unit="years")
    >>> result.tables["renewals"]["serial"].tolist()
    ['C']
    """
    return run("plan", **locals())


def fleet_figures(
    frame: pd.DataFrame,
    *,
    exposures: pd.DataFrame | None = None,
    period: Literal["day", "week", "month", "quarter", "year"] = "month",
    periods: int | None = None,
    time_zone: str | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Work out the MTBF, MTBUR and MTTR of each `period`, and flag what got worse, from `date`, `exposure`, `failures`.

    >>> months = pd.DataFrame({"date": ["2024-01", "2024-02"], "exposure": [700, 800], "failures": [1, 2]})
    >>> analytics.fleet_figures(months).tables["periods"]["mtbf"].tolist()
    [700.0, 400.0]
    """
    return run("fleet-figures", **locals())


def changes(
    frame: pd.DataFrame,
    *,
    history: pd.DataFrame | None = None,
    end: str | None = None,
    time_zone: str | None = None,
    size: str | None = None,
    omit: Sequence[str] = (),
    among: int = 1,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Date lasting rises and falls in the failure rate, and find silences, bad batches and bad units.

    It takes lifetimes or sequences with a `start_date` and `end_date` for each row, or else a `history` of such
    sequences; or a table of `date`, `exposure` and `failures`, which has no ages to allow for.

    >>> months = pd.period_range("2023-01", periods=18, freq="M").astype(str)
    >>> table = pd.DataFrame({"date": months, "exposure": 900, "failures": [10] * 12 + [30] * 6})
    >>> analytics.changes(table).tables["changes"][["kind", "date", "ratio"]].round(1).values.tolist()
    [['rise', '2024-01-01', 3.0]]
    """
    return run("changes", **locals())


def before_after(
    frame: pd.DataFrame,
    *,
    history: pd.DataFrame | None = None,
    change: str,
    treated: Sequence[str] = (),
    new_part: bool = False,
    since: str | None = None,
    end: str | None = None,
    failure_cost: float | None = None,
    size: str | None = None,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Say whether the failure rate has been better, worse or unchanged since a `change`, or that it is too early.

    It takes lifetimes or sequences with a `start_date` and `end_date` for each row, or else a `history` of such
    sequences. `treated`, such as `["site=North"]`, leaves the other units as a comparison.

    >>> days = pd.Series([*range(0, 730, 3), *range(730, 1096, 9)])  # A failure every third day, then every ninth
    >>> ages = pd.DataFrame({"unit": "P1", "start": days.shift(), "stop": days, "event": 1})[1:]
    >>> dates = pd.Timestamp("2022-01-01") + pd.to_timedelta(days, "D")
    >>> table = ages.assign(start_date=dates.shift(), end_date=dates)
    >>> summary = analytics.before_after(table, change="2024-01-01").summary
    >>> summary["outcome"], round(summary["ratio"], 2), round(summary["failures_saved"])
    ('better', 0.33, 80)
    """
    return run("before-after", **locals())


def system(
    frame: pd.DataFrame,
    *,
    lifetimes: pd.DataFrame | None = None,
    structure: str | None = None,
    paths: str | None = None,
    horizon: float = 30.0,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Work out the chance that an asset runs through `horizon`, from one row a `component`: in series by default.

    A row gives a `reliability`, an `mtbf`, a Weibull `shape` and `scale`, or a `type` to be fitted to `lifetimes`.

    >>> parts = pd.DataFrame({"component": ["engine", "left", "right"], "reliability": [0.9, 0.8, 0.8]})
    >>> result = analytics.system(parts, structure="series(engine, parallel(left, right))")
    >>> round(result.summary["reliability"], 3)  # 0.9 * (1 - 0.2 * 0.2)
    0.864
    """
    return run("system", **locals())
