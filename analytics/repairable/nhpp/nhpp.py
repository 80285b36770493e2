"""The `nhpp` method: how does the failure rate of repaired units change with age, and what is to come?"""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import chdtrc, ndtr

from analytics.errors import AnalysisError
from analytics.options import At, Confidence
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.nhpp import tables as estimates
from analytics.repairable.nhpp.charts import nhpp_charts
from analytics.repairable.nhpp.diagnostics import (
    Comparison,
    common_level_test,
    compare_levels,
    compare_trends,
    kolmogorov_smirnov,
    quick_repeats,
)
from analytics.repairable.nhpp.fit import Basis, Model, ProcessFit, form_for
from analytics.repairable.nhpp.model import ProcessModel
from analytics.repairable.nhpp.wording import Findings, labels
from analytics.results import Result
from analytics.sequences import Sequences

Horizons = Annotated[
    tuple[Annotated[float, Field(gt=0, le=1e100)], ...],
    Field(
        max_length=20,
        title="Forecast horizons",
        description="Further running of every unit, in the unit of age, over which to forecast the fleet's failures.",
    ),
]
_TEST_COLUMNS = ["test", "statistic", "df", "p"]


def nhpp(
    table: Sequences,
    *,
    model: Annotated[
        Model, Field(title="Model", description="How the failure rate (intensity) may change with age.")
    ] = "power-law",
    likelihood: Annotated[
        Literal["full", "conditional"],
        Field(
            title="Likelihood",
            description="Conditional takes the trend only from when each unit failed, not from how often.",
        ),
    ] = "full",
    levels: Annotated[
        Literal["common", "separate"],
        Field(
            title="Levels", description="Whether all units fail equally often at one age, or each has its own level."
        ),
    ] = "common",
    centre: Annotated[
        bool,
        Field(
            title="Centre the ages",
            description="For the linear and log-linear models: measure age from the middle of the observation.",
        ),
    ] = False,
    at: At = (),
    horizons: Horizons = (),
    bounds: Annotated[
        Literal["likelihood", "wald"],
        Field(title="Kind of limits", description="Likelihood limits hold better than Wald's when failures are few."),
    ] = "likelihood",
    confidence: Confidence = 0.95,
) -> Result:
    """Fit a non-homogeneous Poisson process (Atwood 1990; Deshpande and Purohit 2005, chapter 10).

    Assumes that a repair leaves a unit as it was just before it failed, that units are independent and share one
    trend, and that when a unit is observed does not depend on its coming failures. Failures at age 0 are set aside.
    """
    used = table if table.stop.all() else table.subset(table.stop > 0)
    rows, basis = CountingProcess.of(used), _basis(likelihood, levels)
    # Zero and infinity are answers here: an estimate on a boundary, a limit without bound, an intensity at age 0.
    with np.errstate(all="ignore"):
        process = ProcessFit.of(form_for(model, rows, centre), rows, basis, bounds == "wald", confidence)
        _require_failures(process)
        tables = {"parameters": estimates.parameters(process)}
        if horizons:
            tables["forecast"] = estimates.forecast(process, horizons, levels == "separate")
        if at:
            tables["at"] = estimates.at_ages(process, at)
        tables["intervals"] = estimates.intervals(process)
        if process.has_trend:
            tables["tests"] = _trend_tests(process)
        checks, comparisons = _diagnose(process, np.array(used.names, dtype=object))
        tables |= checks | {"curve": estimates.curve(process)}
        tables |= {name: comparison.table for name, comparison in comparisons.items()}
        summary = {
            "units": used.units,
            "failures": used.failures,
            "zero_age_failures": table.failures - used.failures,
            "stopped_by_failure": int(np.count_nonzero(~process.timed)),
            "exposure": used.exposure,
            "reference_age": process.form.reference,
            "last_age": process.form.last,
            "log_likelihood": process.log_likelihood(),
        }
        findings = Findings(process, model, levels == "separate", tables, table.wording)
        verdict, warnings = findings.verdict(), findings.warnings(table.failures - used.failures)
    charts = nhpp_charts(process, rows, tables["curve"], comparisons, table.wording)
    fitted = ProcessModel(model, process, process.trend, confidence)
    return Result(verdict, summary, tables, warnings, charts, labels(process, model, table.wording), model=fitted)


def _basis(likelihood: str, levels: Literal["common", "separate"]) -> Basis:
    return "conditional" if likelihood == "conditional" else levels


def _require_failures(process: ProcessFit) -> None:
    if not process.has_trend:
        return
    if not process.failures:
        raise AnalysisError(
            "no_failures",
            "There are no failures after age 0, so no trend can be fitted. The constant model gives an upper limit "
            "for the rate.",
        )
    if process.basis == "conditional" and not process.free.count.size:
        raise AnalysisError(
            "few_failures",
            "Every failure ends its unit's observation, so the conditional likelihood has none to use. Add the time "
            "that units ran after their last failure, or use the full likelihood with a common level.",
        )


def _trend_tests(process: ProcessFit) -> pd.DataFrame:
    """Against a constant intensity. The score test is conditional: Atwood's formula 12, and so 16 and 17."""
    no_trend = process.form.no_trend
    deviance = process.trend.deviance(np.array([no_trend]))[0]
    rows = [("likelihood-ratio", deviance, 1.0, chdtrc(1, deviance))]
    if process.conditional is not None:
        z = process.conditional.score_statistic(no_trend)
        rows.append(("score", z, np.nan, 2 * ndtr(-abs(z))))
    return pd.DataFrame(rows, columns=_TEST_COLUMNS)


def _diagnose(process: ProcessFit, names: np.ndarray) -> tuple[dict[str, pd.DataFrame], dict[str, Comparison]]:
    """Every check that the data allow."""
    rows, comparisons, within = [], {}, process.conditional
    if within is not None:
        distance, p = kolmogorov_smirnov(within)
        rows.append(("kolmogorov-smirnov", distance, np.nan, p))
    if within is not None and process.has_trend and within.strata.size > 1:
        comparisons["unit_trends"] = found = compare_trends(
            within, names[process.free.failures > 0], process.confidence
        )
        rows.append(("unit-trends", np.nan, np.nan, found.p))
    if len(names) > 1 and process.failures:
        comparisons["unit_levels"] = found = compare_levels(process, names)
        rows += [("unit-levels", np.nan, np.nan, found.p), ("common-level", *common_level_test(process))]
    repeats = quick_repeats(process, names)
    if repeats.waits:
        rows.append(("quick-repeats", repeats.quick, repeats.waits, repeats.p))
    tables = {"diagnostics": pd.DataFrame(rows, columns=_TEST_COLUMNS), "quick_repeats": repeats.table}
    return {name: frame for name, frame in tables.items() if len(frame)}, comparisons
