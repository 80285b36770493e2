"""The assessment of parts whose first failure ends their life."""

import math
from dataclasses import replace

import pandas as pd

from analytics.decisions.assessment import attributes, model, modes
from analytics.decisions.assessment.pattern import LEVEL, RISING, Pattern, pattern_of, turn_of
from analytics.decisions.assessment.recurrence import trend_in_places, worsens_after_first_failure
from analytics.decisions.assessment.steps import Steps
from analytics.decisions.assessment.verdict import Conclusion, bathtub, pattern_words
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences
from analytics.wording import percent

TREND, AGE = "Trend", "Change with age"
_UNTESTED = "Not tested: each failure is taken to end a life."
# Most of the level goes to the test of the whole fleet, which has the most power. The checks share the rest.
_OF_THE_FLEET = 0.8
_TOLERATED_USED = 0.1


def assess_replaced(
    lives: Lifetimes, described: Lifetimes | Sequences, positions: pd.DataFrame | None, steps: Steps, confidence: float
) -> Conclusion:
    """`described` is the table that holds the attributes."""
    level, places, pattern, turn = _OF_THE_FLEET * (1 - confidence), Pattern(), Pattern(), LEVEL
    with steps.attempting(TREND):
        places = _in_places(lives, positions, steps, confidence)
    with steps.attempting(AGE):
        pattern, turn = pattern_of(lives, level, confidence), turn_of(lives)
        finding, reason = pattern_words(pattern, confidence)
        if turn:
            finding = f"The failure rate {'falls, then rises' if turn == RISING else 'rises, then falls'} with age."
            reason = f"The first fifth of the failures and the last half show opposite trends. Over all ages: {reason}"
        steps.add(AGE, finding, reason)
    chosen = None
    if pattern.is_settled or turn:
        with steps.attempting(model.STEP):
            chosen = model.model_step(lives, not (pattern.direction or turn), steps, confidence)
    conclusion = _with_turn(pattern, turn, steps)
    with steps.attempting(modes.STEP):
        conclusion = modes.study_modes(lives, conclusion, steps, confidence)
    with steps.attempting(attributes.STEP):
        steps.remarks += [effect.sentence for effect in attributes.study_attributes(described, steps, confidence)[:1]]
    if places.direction and conclusion.pattern.direction == RISING:
        steps.remarks.insert(0, "Each part also fails more often as it ages.")
    return replace(Conclusion(places, "place") if places.direction else conclusion, model=chosen)


def _in_places(lives: Lifetimes, positions: pd.DataFrame | None, steps: Steps, confidence: float) -> Pattern:
    if positions is None:
        steps.add(TREND, _UNTESTED, "The table does not say in what order, or where, the failures came.")
        return Pattern()
    places = Sequences.from_frame(positions)
    found, used = (
        trend_in_places(places, confidence),
        lives.count[lives.event & (lives.entry > 0)].sum() / lives.failures,
    )
    if math.isnan(found.p):
        steps.add(TREND, _UNTESTED, "Too few places failed repeatedly for a trend to show.")
        return found
    if not found.direction:
        reason = f"Parts are not shown to fail sooner than those before them in the same place ({found.evidence})."
        steps.add(TREND, "No worsening is shown, so the failures are treated as lifetimes.", reason)
        return found
    if used > _TOLERATED_USED:
        doubt = f"{percent(used, 2)} of the failures are of parts that came used or moved, whose age may explain it"
    elif not worsens_after_first_failure(places):
        doubt = "It rests on the long wait for each place's first failure, as when early failures were not recorded"
    else:
        reason = f"Successive lives in a place get shorter ({found.evidence}). The steps below pool them, so are rough."
        steps.add(TREND, "Places fail more and more often, although their parts are replaced.", reason)
        return found
    steps.add(TREND, "Places fail more and more often, but the lifetimes decide.", f"{doubt} ({found.evidence}).")
    steps.warn("trend_in_places", f"Places fail more and more often. {doubt}. If that is not so, look at the assets.")
    return Pattern()


def _with_turn(pattern: Pattern, turn: int, steps: Steps) -> Conclusion:
    if not turn:
        return Conclusion(pattern)
    pattern = replace(pattern, direction=pattern.direction or turn)
    if turn == RISING:
        return bathtub(Conclusion(pattern), "their failure rate falls at first, and rises later")
    steps.remarks.append("The rate peaks and then falls back, as when only some of the units are prone to fail.")
    return Conclusion(pattern)
