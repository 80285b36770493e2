"""The assessment of units that run on after a failure."""

import math
from dataclasses import replace

import pandas as pd

from analytics.decisions.assessment import attributes, model, modes
from analytics.decisions.assessment.pattern import Pattern
from analytics.decisions.assessment.recurrence import Recurrence, recurrence_of
from analytics.decisions.assessment.replaced import AGE, TREND
from analytics.decisions.assessment.steps import Steps
from analytics.decisions.assessment.time_scales import since_failure, without_waits
from analytics.decisions.assessment.verdict import Conclusion, pattern_words
from analytics.repairable.nhpp.nhpp import nhpp
from analytics.repairable.trend.trend import trend
from analytics.sequences import Sequences
from analytics.wording import counted, number, p_value

UNITS = "Differences between units"


def assess_repaired(table: Sequences, steps: Steps, confidence: float) -> Conclusion:
    conclusion, in_order = Conclusion(Pattern(), "repaired"), without_waits(table)
    with steps.attempting(TREND):
        conclusion = _concluded(recurrence_of(in_order, confidence), steps, confidence)
    with steps.attempting(model.STEP):
        if conclusion.clock == "gaps":
            conclusion = replace(conclusion, model=model.model_step(since_failure(table), False, steps, confidence))
        elif conclusion.pattern.is_settled:
            conclusion = replace(conclusion, model=_process(in_order, conclusion.pattern, steps, confidence))
    with steps.attempting(UNITS):
        _differences(table, steps, confidence)
    with steps.attempting(modes.STEP):
        conclusion = modes.study_modes(table if conclusion.clock == "gaps" else in_order, conclusion, steps, confidence)
    with steps.attempting(attributes.STEP):
        steps.remarks += [effect.sentence for effect in attributes.study_attributes(table, steps, confidence)[:1]]
    return conclusion


def _concluded(found: Recurrence, steps: Steps, confidence: float) -> Conclusion:
    finding, reason = pattern_words(found.trend, confidence)
    if found.gaps and not found.trend.direction:
        finding = "No trend is shown, so the times between failures are treated as lifetimes."
        reason = "Repeats are too few for a test, but the time since a failure explains the next better than age does."
        if not math.isnan(found.trend.p):
            reason = f"The times between a unit's failures get no markedly longer or shorter ({found.trend.evidence})."
    elif found.trend.direction:
        reason += " With a trend, the times between failures are not lifetimes, and no distribution is fitted to them."
    if found.lone is not None:
        remark = f"Unit {found.lone} has a trend of its own, which the others do not share: look at that unit."
        reason += f" This is without unit {found.lone}, on which a trend rested."
        steps.remarks.append(remark)
        steps.warn("one_unit_trend", remark)
    if found.turns:
        steps.remarks.append("Among the youngest units, the trend is the opposite.")
    steps.add(TREND, finding, reason)
    if found.gaps is None:
        return Conclusion(found.trend, "repaired")
    finding, reason = pattern_words(found.gaps, confidence)
    steps.add(AGE, finding.replace("age", "the time since the last failure"), reason)
    return Conclusion(found.trend, "repaired") if found.trend.direction else Conclusion(found.gaps, "gaps")


def _process(table: Sequences, pattern: Pattern, steps: Steps, confidence: float) -> str:
    name = "power-law" if pattern.direction else "constant"
    fitted = nhpp(table, model="power-law" if pattern.direction else "constant", confidence=confidence)
    checks = fitted.tables.get("diagnostics", pd.DataFrame(columns=["test", "p"])).set_index("test")["p"]
    faults, reason = [], "It takes each repair to leave a unit as it was just before it failed."
    for test, holds, fails in (
        ("kolmogorov-smirnov", "The ages of the failures agree with it", "The ages of the failures depart from it"),
        ("quick-repeats", "Failures do not come in bursts", "Failures come in bursts"),
    ):
        if not math.isnan(p := checks.get(test, math.nan)):
            is_poor = bool(p < (1 - confidence) / 2)
            reason += f" {fails if is_poor else holds} ({p_value(p)})."
            faults += [f"{fails}."] * is_poor
    if faults:
        steps.warn("poor_fit", f"The {name} model is rough, and its limits are too narrow. {' '.join(faults)}")
    steps.add(model.STEP, "A rate that follows a power of age." if pattern.direction else "A level rate.", reason)
    return name


def _differences(table: Sequences, steps: Steps, confidence: float) -> None:
    if not (table.event > 0)[:-1][table.unit[1:] == table.unit[:-1]].any():
        return
    tested = trend(table, confidence=confidence)
    steps.charts += tested.charts
    if "differences" not in tested.tables or math.isnan(p := tested.tables["differences"]["p"].iloc[0]):
        return
    worst = tested.tables["worst_units"].iloc[0]
    finding = "None is shown." if p >= 1 - confidence else "Some units fail more often than others."
    if worst["p_excess"] < 1 - confidence:
        seen, due = counted(worst["failures"], "failure"), number(worst["expected"], 3)
        finding = f"Unit {worst['unit']} stands out, with {seen} where {due} would be its share."
        steps.remarks.append(finding)
    steps.add(
        UNITS,
        finding,
        f"Each unit's failures were set against the fleet's at the same ages ({p_value(p)} for one level in all).",
    )
