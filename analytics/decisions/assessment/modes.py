"""The pattern of each failure mode, with failures by the other modes taken as suspensions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytics.columns import Flags, levels
from analytics.decisions.assessment.multiplicity import holm
from analytics.decisions.assessment.pattern import FALLING, LEVEL, RISING, Pattern, pattern_of
from analytics.decisions.assessment.recurrence import recurrence_of
from analytics.decisions.assessment.steps import Steps
from analytics.decisions.assessment.time_scales import since_failure
from analytics.decisions.assessment.verdict import Conclusion, bathtub
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.modes.mode_study import MOST_MODES_FITTED
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences
from analytics.wording import counted, listing

STEP = "Failure modes"
# The share of the level at which one mode may overrule a fleet that shows nothing.
_TO_DECIDE = 0.1
FINDINGS = {RISING: "rises with age", LEVEL: "no change shown", FALLING: "falls with age"}
# The test finds a change that no one shape describes.
UNSTEADY = ", but not steadily"


def study_modes(table: Lifetimes | Sequences, conclusion: Conclusion, steps: Steps, confidence: float) -> Conclusion:
    """Add the step, and return the conclusion as the modes amend it."""
    weight = table.count * table.event if isinstance(table, Lifetimes) else table.event
    codes, names = levels(table.frame["mode"][weight > 0]) if "mode" in table.frame.columns else (-1, [])
    if not names:
        steps.add(STEP, "Not looked at.", "The failures analysed carry no mode.")
        return conclusion
    mode = np.full(len(weight), -1)
    mode[weight > 0] = codes
    failures = np.bincount(mode[mode >= 0], weight[mode >= 0])
    if failures[0] == table.failures:
        steps.add(STEP, f"Every failure is by {names[0]}.", "There is no other mode to set beside it.")
        return conclusion
    order, level = np.argsort(-failures, kind="stable")[:MOST_MODES_FITTED], 1 - confidence
    patterns = [
        _alone(table, mode == each, conclusion.clock, confidence) if failures[each] >= FEW_FAILURES else Pattern()
        for each in order
    ]
    adjusted = holm([pattern.p for pattern in patterns])
    found = {
        names[index]: replace(pattern, p=float(p), direction=pattern.direction if p < level else LEVEL)
        for index, pattern, p in zip(order, patterns, adjusted, strict=True)
    }
    steps.tables["modes"] = pd.DataFrame(
        {
            "mode": list(found),
            "failures": failures[order].astype(np.int64),
            "finding": [_words(each) for each in found.values()],
            **{name: [getattr(each, name) for each in patterns] for name in ("shape", "lower", "upper", "p")},
            "p_adjusted": adjusted,
        }
    )
    early, worn = (listing(name for name, each in found.items() if each.direction == way) for way in (FALLING, RISING))
    finding = f"The commonest is {names[order[0]]}, with {failures.max():,.0f} of {counted(table.failures, 'failure')}."
    finding += f" Rising with age: {worn}." * bool(worn) + f" Falling with age: {early}." * bool(early)
    reason = (
        f"Modes can hide each other's pattern, so those with {FEW_FAILURES} failures or more are tested alone: "
        f"{np.count_nonzero(~np.isnan(adjusted))} of {len(names):,}, with Holm's correction."
    )
    if unnamed := table.failures - failures.sum():
        reason += f" No mode is given for {counted(unnamed, 'failure')}."
    steps.add(STEP, finding, reason)
    strong = [each.direction for each in found.values() if each.direction and each.p < _TO_DECIDE * level]
    return _amended(conclusion, early, worn, max(strong, default=LEVEL))


def _words(pattern: Pattern) -> str:
    if np.isnan(pattern.p):
        return "too few failures"
    if pattern.direction and ((pattern.shape - 1) * pattern.direction < 0 or pattern.lower < 1 < pattern.upper):
        return FINDINGS[pattern.direction] + UNSTEADY
    return "changes too little to matter" if pattern.slight else FINDINGS[pattern.direction]


def _amended(conclusion: Conclusion, early: str, worn: str, strongest: int) -> Conclusion:
    pattern = replace(conclusion.pattern, direction=conclusion.pattern.direction or strongest)
    if pattern.direction and early and worn:
        return bathtub(replace(conclusion, pattern=pattern), f"{early} comes early, and {worn} with age")
    if conclusion.pattern.direction or not strongest:
        return conclusion
    rising = "are deteriorating under repair" if conclusion.clock == "repaired" else "are wearing out"
    what = f"{rising} by {worn}" if worn else f"have early failures by {early}"
    return replace(conclusion, pattern=pattern, sentence=f"{what}, though the other failures hide it in the total")


def _alone(table: Lifetimes | Sequences, struck: Flags, clock: str, confidence: float) -> Pattern:
    """A failure by another mode that was found by inspection is a suspension in the middle of its interval."""
    if isinstance(table, Sequences) and clock == "gaps":
        return pattern_of(since_failure(table, struck), 1 - confidence, confidence)
    if isinstance(table, Sequences):
        return recurrence_of(replace(table, event=table.event * struck), confidence).trend
    time = np.where(table.in_interval & ~struck, (table.last_good + table.time) / 2, table.time)
    alone = replace(table, time=time, event=struck, last_good=np.where(struck, table.last_good, np.nan))
    return pattern_of(alone, 1 - confidence, confidence)
