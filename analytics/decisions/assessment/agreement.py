"""The last step: the conclusion against the model that `replacement` uses, lest the two conflict in silence."""

import math
from dataclasses import replace

from analytics.decisions.assessment.pattern import FALLING, LEVEL, RISING, SLIGHT, Pattern
from analytics.decisions.assessment.steps import Steps
from analytics.decisions.assessment.verdict import Conclusion
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.fleet_model.wording import contrast, in_prose
from analytics.decisions.renewal_choice import RenewalChoice, choose_renewal_model, wears_out
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences

STEP = "Among like units"
_WEIGH = "The replacement analysis may therefore give an age: take it as provisional, and see what it would save."
_UNSTEADY = "Failures have been more frequent at later ages, but not steadily so: look for a bad spell, or a change."
_UNSEEN = {
    "gaps": "The replacement analysis takes a repair to leave a unit as old as it was, and so cannot see this",
    "life": "The replacement analysis takes one curve for all failures, which hides this",
}


def in_agreement(
    conclusion: Conclusion, table: Lifetimes | Sequences, size: str | None, steps: Steps, confidence: float
) -> Conclusion:
    try:
        choice = choose_renewal_model(table, None, confidence, Overrides(size=size))
    except AnalysisError:
        # Then replacement gives no advice.
        return conclusion
    if choice.pooled.assumed_constant or conclusion.clock == "place":
        return conclusion
    shared, rises = _pattern(choice), wears_out(choice.shape)
    figures = shared.figures(confidence)
    # A mode, a bathtub, the time since a repair or one bad unit says more than any one shape can.
    is_plain = conclusion.clock != "gaps" and not conclusion.sentence
    has_own_reason = (
        any(each.code == "one_unit_trend" for each in steps.warnings) or "rounded" in conclusion.pattern.test
    )
    if choice.units_differ and (choice.fleet or choice.mix_of_kinds):
        reason = f"Alike in {in_prose(choice.alike_in)}. This is the model that the replacement analysis uses."
        finding = f"{figures[0].upper()}{figures[1:]}."
        if choice.fleet and choice.history and choice.fleet.attributes:
            finding += f" {contrast(choice.fleet, choice.history, choice.fleet.attributes[0])}"
        steps.add(STEP, finding, reason)
        if is_plain and not has_own_reason:
            steps.remarks[:0] = [choice.mix_of_kinds] if choice.mix_of_kinds else []
            conclusion = replace(conclusion, pattern=shared)
    if conclusion.names_wear and not rises:
        if is_plain:
            steps.add("Steady rise", "None is shown.", f"One curve for all ages gives {figures}.")
            steps.remarks.insert(0, _UNSTEADY)
            return replace(conclusion, pattern=shared)
        steps.remarks.insert(0, f"{_UNSEEN.get(conclusion.clock, _UNSEEN['life'])} ({figures}).")
    elif conclusion.pattern.direction != RISING and rises:
        steps.remarks.insert(
            0, f"One curve for all the failures does rise with age ({figures}), {_why_not(conclusion, shared)}."
        )
        return replace(conclusion, action=_WEIGH)
    return conclusion


def _pattern(choice: RenewalChoice) -> Pattern:
    shape, lower, upper = choice.shape.with_limits
    direction = RISING if wears_out(choice.shape) else FALLING if upper < 1 else LEVEL
    slight = bool(direction) and SLIGHT[0] < shape < SLIGHT[1]
    return Pattern(LEVEL if slight else direction, shape, lower, upper, slight=slight)


def _why_not(conclusion: Conclusion, shared: Pattern) -> str:
    if shared.slight:
        return "if only slightly"
    if conclusion.pattern.direction or conclusion.clock == "gaps":
        return "beside these early failures"
    return "but on few failures" if math.isnan(conclusion.pattern.p) else "but stricter tests do not confirm it"
