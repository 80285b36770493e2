"""The `trend` method: are repaired units failing more and more often?"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.chart import Chart
from analytics.charts.cumulative import cumulative_chart
from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.life.limits import normal_point
from analytics.options import Confidence
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.mean_cumulative import MeanCumulative, mean_cumulative, observed_units, robust_variance
from analytics.repairable.trend import trend_tests
from analytics.repairable.trend import wording as words
from analytics.repairable.trend.trend_tests import NullIntensity, TrendTest, UnitTrends, standardised
from analytics.repairable.unit_levels import UnitLevels
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import Wording, number

MOST_LISTED = 20

Rates = Annotated[
    tuple[Annotated[float, Field(ge=1e-100, le=1e100)], ...],
    Field(
        max_length=100,
        title="Expected rates",
        description="Failures of one unit per unit of age, for the unconditional test: one rate, or one more than "
        "there are breaks. Leave empty to test against any constant rate.",
    ),
]
Breaks = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...],
    Field(max_length=99, title="Breaks", description="Ages at which the expected rate changes, in increasing order."),
]
Shape = Annotated[
    Annotated[float, Field(ge=0.05, le=20)] | None,
    Field(title="Expected shape", description="Instead of rates: test against a power law with this shape."),
]


def trend(
    table: Sequences, *, rates: Rates = (), breaks: Breaks = (), shape: Shape = None, confidence: Confidence = 0.95
) -> Result:
    """Test for a trend in the rate of failures, within units (Atwood 1990; Deshpande and Purohit 2005, chapter 10).

    Assumes that units are independent, and that when a unit is observed does not depend on its coming failures.
    """
    intensity, alpha = NullIntensity(rates, breaks, shape), 1 - confidence
    every = CountingProcess.of(table)
    rows = every.with_amount(np.where(every.stop > 0, every.amount, 0))
    tested = int(trend_tests.nonterminal_failures(rows).sum())
    _require_failures(table, tested)

    tests = {
        "laplace": trend_tests.laplace(rows),
        "mil-hdbk-189": trend_tests.mil_hdbk_189(rows),
        "lewis-robinson": trend_tests.lewis_robinson(rows),
        "unconditional": trend_tests.unconditional(rows, intensity),
    }
    curve = mean_cumulative(rows)
    levels, trends = UnitLevels.of(rows, curve), UnitTrends.of(rows)
    lone = trends.influential_unit(tests["laplace"].increasing, alpha) if tests["laplace"].p < alpha else None
    lone_name = None if lone is None else table.names[lone]

    summary = {
        "units": table.units,
        "failures": table.failures,
        "failures_tested": tested,
        "stopped_by_failure": int(trend_tests.ends_in_failure(rows).sum()),
        "exposure": table.exposure,
        "rate": rows.amount.sum() / table.exposure,
    }
    if rates:
        summary["expected_failures"] = intensity.integral(rows.start, rows.stop, 1.0).sum()
    tables = {"tests": _tests_table(tests)}
    warnings = list(words.data_cautions(rows, table.failures, tested))
    if lone is not None:
        message = (
            f"The trend rests on unit {lone_name}: without it, Laplace's statistic is "
            f"{number(trends.without[lone], 3)}. Look at that unit before acting on the fleet."
        )
        warnings.append(Caution("one_unit_trend", message, {"unit": lone_name}))
    if table.units > 1:
        statistic, df, p = levels.common_level_test()
        tables["differences"] = pd.DataFrame({"test": ["common-level"], "statistic": statistic, "df": df, "p": p})
        tables["worst_units"] = worst_units(table.names, rows.total(rows.length), levels, trends)
        if p < alpha:
            warnings.append(words.units_differ(p, tables["worst_units"].iloc[0]))

    verdict = (
        words.verdict(tests, table.wording, tested, alpha, lone_name)
        if intensity.is_constant
        else words.verdict_against_given(tests["unconditional"], table.wording, tested, alpha)
    )
    chart = _chart(rows, curve, intensity, table.wording, confidence)
    return Result(verdict, summary, tables, warnings, [chart], words.labels(table.wording))


def _require_failures(table: Sequences, tested: int) -> None:
    if not table.failures:
        raise AnalysisError("no_failures", "There are no failures, so there is no trend to test.")
    if not tested:
        raise AnalysisError(
            "few_failures",
            "Every failure ends its unit's observation or lies at age 0, so none can show a trend within a unit. "
            "Add the time that units ran after their last failure. For parts that are replaced when they fail, take "
            "the position or asset as the unit, or use the ageing method.",
        )


def worst_units(names: Sequence[str], exposure: Floats, levels: UnitLevels, trends: UnitTrends) -> pd.DataFrame:
    """The units with the greatest excess of failures, in standard deviations."""
    excess = np.nan_to_num(standardised(levels.failures - levels.expected, levels.variance))
    worst = np.argsort(-excess.round(9), kind="stable")[:MOST_LISTED]
    return pd.DataFrame(
        {
            "unit": [names[unit] for unit in worst],
            "exposure": exposure[worst],
            "failures": levels.failures[worst].astype(np.int64),
            "expected": levels.expected[worst],
            "p_excess": levels.excess_p()[worst],
            "laplace": trends.own[worst],
            "laplace_without": trends.without[worst],
        }
    )


def _tests_table(tests: dict[str, TrendTest]) -> pd.DataFrame:
    columns = ("statistic", "df", "p", "p_increasing", "p_decreasing")
    return pd.DataFrame(
        {"test": list(tests)} | {name: [getattr(test, name) for test in tests.values()] for name in columns}
    )


def _chart(
    rows: CountingProcess, curve: MeanCumulative, intensity: NullIntensity, wording: Wording, confidence: float
) -> Chart:
    # The robust variance vanishes for one unit and is too small for a few.
    se = np.sqrt(np.maximum(robust_variance(rows, curve), curve.poisson_variance))
    factor = np.exp(normal_point(confidence) * se / curve.mean)
    steps = pd.DataFrame(
        {"time": curve.time, "mean": curve.mean, "lower": curve.mean / factor, "upper": curve.mean * factor}
    )
    changes, observed = observed_units(rows)
    ages = np.union1d(changes, np.linspace(changes[0], changes[-1], 200))
    units = observed[np.searchsorted(changes, ages, "right") - 1]
    # Like the estimate, the line stands still at ages where no unit is observed.
    rise = intensity.integral(ages[:-1], ages[1:], ages[-1]) * (units[:-1] > 0)
    line = np.append(0.0, np.cumsum(rise)) / ((rise @ units[:-1]) or 1.0) * rows.amount.sum()
    fleet = pd.DataFrame({"time": ages, "line": line, "units": units})
    line_name = "No trend" if intensity.is_constant else "Given intensity, scaled to the failures"
    return cumulative_chart(steps, fleet, line_name, wording, confidence)
