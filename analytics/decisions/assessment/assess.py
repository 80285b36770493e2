"""The `assess` method: what is going on with this type, and what should be done?"""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.hazard import rate_bands_chart
from analytics.decisions.assessment import agreement
from analytics.decisions.assessment.bands import rate_bands
from analytics.decisions.assessment.data_check import describe_data
from analytics.decisions.assessment.pattern import FALLING, Pattern
from analytics.decisions.assessment.repaired import assess_repaired
from analytics.decisions.assessment.replaced import assess_replaced
from analytics.decisions.assessment.steps import Steps
from analytics.decisions.assessment.time_scales import by_age, is_repaired, since_failure, until_first_failure
from analytics.decisions.assessment.verdict import Conclusion, labels, too_few
from analytics.decisions.fleet_model.factors import SizeAttribute
from analytics.decisions.fleet_model.traits import check_size
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.rates.constant_rate import ConstantRate
from analytics.lifetimes import Lifetimes
from analytics.options import Confidence
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import counted

_FEWEST_DEAD, _NOTABLY_DEAD = 5, 0.1


def assess(
    table: Lifetimes | Sequences,
    repairs: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    *,
    stale: Annotated[
        bool,
        Field(
            title="Records may be out of date",
            description="Recent failures may be missing. Set without asking if the newest record is old.",
        ),
    ] = False,
    size: SizeAttribute = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Name the kind of failure, testing repeated failures for trend before treating them as lifetimes.

    Beside lifetimes, `repairs` may hold the sequences of the same parts, and `positions` those of the places where
    they served. Assumes that entry and suspension say nothing about coming failures.
    """
    check_size(size, table.frame)
    steps = Steps()
    sequences = table if isinstance(table, Sequences) else None
    if sequences is None and repairs is not None:
        with steps.attempting("Repairs"):
            sequences = Sequences.from_frame(repairs, table.wording)
    repaired = sequences if sequences and is_repaired(sequences) else None
    used = repaired or (until_first_failure(table) if isinstance(table, Sequences) else table)
    aged = by_age(used) if isinstance(used, Sequences) else _after_age_zero(used)
    dead = used.failures - aged.failures
    describe_data(used, aged, sequences, steps)

    if aged.failures < FEW_FAILURES:
        conclusion = Conclusion(Pattern())
        steps.add("Enough failures", "Too few for any test.", too_few(aged.failures))
        steps.warn("few_failures" if used.failures else "no_failures", too_few(aged.failures))
    elif repaired:
        conclusion = assess_repaired(repaired, steps, confidence)
    else:
        conclusion = assess_replaced(aged, aged if isinstance(used, Lifetimes) else used, positions, steps, confidence)
    conclusion = _with_dead_on_arrival(conclusion, aged, dead, steps)

    if aged.failures:
        with steps.attempting(agreement.STEP):
            conclusion = agreement.in_agreement(conclusion, _as_for_replacement(used, aged), size, steps, confidence)

    if aged.exposure:
        with steps.attempting("Chart"):
            gaps = repaired is not None and conclusion.clock == "gaps"
            bands = rate_bands(since_failure(repaired) if repaired and gaps else aged, confidence)
            steps.tables["rates"] = bands
            age_name = "Time since the last failure" if gaps else "Age"
            steps.charts.insert(0, rate_bands_chart(bands, age_name, table.wording, confidence))
    return _result(conclusion, used, aged, steps, stale, confidence)


def _after_age_zero(table: Lifetimes) -> Lifetimes:
    return table if table.time.all() else table.subset(table.time > 0)


def _as_for_replacement(used: Lifetimes | Sequences, aged: Lifetimes) -> Lifetimes | Sequences:
    return aged if isinstance(used, Lifetimes) else used if used.stop.all() else used.subset(used.stop > 0)


def _with_dead_on_arrival(conclusion: Conclusion, aged: Lifetimes, dead: int, steps: Steps) -> Conclusion:
    """Ages that were rounded down also give failures at 0, but about as many as at the next age."""
    failed_at = aged.time[aged.event]
    next_age = aged.count[aged.event] @ (failed_at == failed_at.min(initial=np.inf))
    if dead < max(_FEWEST_DEAD, _NOTABLY_DEAD * (dead + aged.failures), 3 * next_age):
        return conclusion
    share = f"{dead:,} of {counted(dead + aged.failures, 'failure')} were dead on arrival"
    if conclusion.pattern.direction or dead + aged.failures < FEW_FAILURES:
        steps.remarks.append(f"Besides, {share}.")
        return conclusion
    steps.add("Dead on arrival", f"{share}.", "These are early failures, whatever the units that started do later.")
    pattern = replace(conclusion.pattern, direction=FALLING)
    return Conclusion(pattern, sentence=f"have early failures: {share}", model=conclusion.model)


def _result(
    conclusion: Conclusion, used: Lifetimes | Sequences, aged: Lifetimes, steps: Steps, stale: bool, confidence: float
) -> Result:
    rate, pattern = ConstantRate(aged.failures, aged.exposure, "time"), conclusion.pattern
    lower, upper = rate.limits(confidence) if rate.exposure else (math.nan, math.nan)
    opening = conclusion.opening(rate, float(aged.time.max(initial=0)), used.wording, confidence)
    advice = conclusion.advice(stale or any(each.code == "silent_units" for each in steps.warnings))
    summary = {
        "kind": conclusion.kind,
        "advice": advice,
        "model": conclusion.model,
        "units": used.units,
        "failures": used.failures,
        "exposure": used.exposure,
        "shape": pattern.shape,
        "shape_lower": pattern.lower,
        "shape_upper": pattern.upper,
        "mtbf": rate.exposure / rate.failures if rate.failures else math.nan,
        "mtbf_lower": 1 / upper,
        "mtbf_upper": 1 / lower if lower else math.inf,
    }
    return Result(
        verdict=" ".join([opening, *steps.remarks, advice]),
        summary=summary,
        tables={"steps": steps.table(), **steps.tables},
        warnings=steps.warnings,
        charts=steps.charts,
        labels=labels(used.wording, confidence),
    )
