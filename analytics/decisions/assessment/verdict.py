"""An assessment's conclusion, and its words for a manager."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from analytics.decisions.assessment.pattern import FALLING, MARKED, RISING, Pattern
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.rates.constant_rate import ConstantRate
from analytics.wording import Wording, counted, number, percent

Kind = Literal["early_failures", "random", "wearing_out", "deteriorating", "too_little_data"]
# What the pattern is a pattern in: a part's age, a repaired unit's age, the time since a failure, a place's age.
Clock = Literal["life", "repaired", "gaps", "place"]

_SENTENCES: dict[tuple[Clock, int], tuple[str, str]] = {
    ("life", RISING): (
        "are wearing out: the older they are, the more often they fail",
        "Replacing them at a set age may pay: find that age from the costs, with the replacement analysis.",
    ),
    ("life", FALLING): (
        "have early failures: they fail most when new, and less as they age",
        "Do not replace them by age, which would add failures; look at supply, storage and fitting.",
    ),
    ("repaired", RISING): (
        "are deteriorating under repair: their failures come more and more often",
        "Repairs do not restore them, so an overhaul at a set age may pay: weigh it with the replacement analysis.",
    ),
    ("repaired", FALLING): (
        "have early failures: as they run and are repaired, they fail less and less often",
        "Do not overhaul or replace them by age; look at commissioning, and keep whatever has brought the rate down.",
    ),
    ("gaps", RISING): (
        "are wearing out between failures: each repair or replacement restores them, and wear begins again",
        "Renewing them a set time after the last repair may pay: weigh the cost of that against the cost of a failure.",
    ),
    ("gaps", FALLING): (
        "have early failures after repair: one failure is often soon followed by another",
        "Do not overhaul them by age; look at fault-finding, workmanship and the spares used.",
    ),
    ("place", RISING): (
        "are deteriorating under repair: each one fitted fails sooner than the one before it in the same place",
        "New parts do not cure it, so look at the assets that carry them, and at changes in supply or duty.",
    ),
}
_RANDOM = "Nothing shows that replacing them by age would help: run them to failure or monitor them, and hold spares."
_WAIT = "Change no interval on this evidence: keep recording failures and running time, and assess again."
_BATHTUB = "Look at supply and fitting for the early failures, and weigh replacing the old units by age for the rest."
_STALE = "First check that the records are up to date, since missing failures or removals could give this result."


@dataclass(frozen=True)
class Conclusion:
    """`sentence` and `action` replace the usual words, where something other than the plain pattern decided."""

    pattern: Pattern
    clock: Clock = "life"
    sentence: str = ""
    action: str = ""
    model: str | None = None

    @property
    def kind(self) -> Kind:
        if self.pattern.direction == RISING:
            return "deteriorating" if self.clock in ("repaired", "place") else "wearing_out"
        if self.pattern.direction == FALLING:
            return "early_failures"
        return "random" if self.pattern.is_settled else "too_little_data"

    @property
    def names_wear(self) -> bool:
        """True of a bathtub too, whichever of its ends is the stronger."""
        return self.pattern.direction == RISING or self.action == _BATHTUB

    def advice(self, stale: bool) -> str:
        if stale and self.kind in ("early_failures", "random"):
            return _STALE
        if self.action:
            return self.action
        if self.pattern.direction:
            return _SENTENCES[self.clock, self.pattern.direction][1]
        return _RANDOM if self.kind == "random" else _WAIT

    def opening(self, rate: ConstantRate, last_age: float, wording: Wording, confidence: float) -> str:
        pattern, units = self.pattern, wording.units
        capital, figures = units[0].upper() + units[1:], pattern.figures(confidence)
        if self.sentence:
            return f"{capital} {self.sentence}."
        if pattern.direction:
            sentence = f"{capital} {_SENTENCES[self.clock, pattern.direction][0]}"
            # A test that assumes no shape can find what the shape misses, and the figures would then only confuse.
            agrees = (pattern.shape - 1) * pattern.direction > 0 and not pattern.lower <= 1 <= pattern.upper
            return f"{sentence} ({figures})." if agrees else f"{sentence}."
        mean = f"one failure in {wording.age(1 / rate.rate)}" if rate.failures and rate.exposure else ""
        if self.kind == "random":
            lower, upper = number(pattern.lower, 3), number(pattern.upper, 3)
            change = f"shows no change (shapes below {lower} or above {upper} are ruled out)"
            if pattern.slight:
                change = f"changes too little to matter ({figures})"
            return f"{capital} fail at random, with {mean}: up to age {wording.age(last_age)} the rate {change}."
        opening = f"There is too little data to say how {units} fail: {counted(rate.failures, 'failure')}"
        if pattern.lower > 0 and math.isfinite(pattern.upper):
            opening += f", which allow any shape from {number(pattern.lower, 2)} to {number(pattern.upper, 2)},"
        if not rate.exposure:
            return f"{opening} and no running time."
        bound = wording.age(1 / rate.limits(confidence)[1])
        return (
            f"{opening} in a running time of {wording.age(rate.exposure)}. If the rate is level, the mean time between "
            f"failures is at least {bound} (lower end of {percent(confidence)} limits)."
        )


def bathtub(conclusion: Conclusion, what: str) -> Conclusion:
    return replace(conclusion, sentence=f"have both early failures and wear-out: {what}", action=_BATHTUB)


def pattern_words(pattern: Pattern, confidence: float) -> tuple[str, str]:
    """The finding and the reason of a step that tests for a change with age."""
    if math.isnan(pattern.p):
        return "No test is possible.", "The failures do not show how the rate is spread over age."
    figures = pattern.figures(confidence)
    evidence = f"{figures[0].upper()}{figures[1:]} ({pattern.evidence}). Shape 1 is a level rate."
    if pattern.direction:
        return f"The failure rate {'rises' if pattern.direction == RISING else 'falls'} with age.", evidence
    if pattern.slight:
        return (
            "The failure rate changes too little to matter.",
            f"{evidence} The change is real, but under 7% when age doubles.",
        )
    if pattern.is_settled:
        return "No change with age is shown.", f"{evidence} Marked wear-out and marked early failure are ruled out."
    low, high = map(number, MARKED)
    return (
        "The data cannot tell.",
        f"{evidence} To call failures random, shapes of {low} and {high} must both be ruled out.",
    )


def too_few(failures: int) -> str:
    return f"A verdict needs {FEW_FAILURES} failures after age 0, and these data have {failures}."


def labels(wording: Wording, confidence: float) -> dict[str, str]:
    limits = {side: f"{side} {percent(confidence)} limit" for side in ("lower", "upper")}
    return {
        "summary.exposure": wording.label("Running time"),
        "summary.mtbf": wording.label("Mean time between failures"),
        "summary.shape": "Shape (1 is a level rate)",
        **{f"summary.shape_{side}": f"Shape, {text}" for side, text in limits.items()},
        **{
            f"summary.mtbf_{side}": wording.label(f"MTBF if the rate is level, {text}") for side, text in limits.items()
        },
        "steps": "How this was decided",
        "modes": "Failure modes",
        "modes.finding": "Its rate",
        "attributes.worst": "Fails most",
        "attributes.best": "Fails least",
        "attributes.ratio": "Ratio of their rates",
        **{f"{table}.p_adjusted": "p, corrected" for table in ("modes", "attributes")},
        "rates": "Failure rate by band of age",
        "rates.start": wording.label("From"),
        "rates.stop": wording.label("To"),
        "rates.exposure": wording.label("Running time"),
        "rates.rate": wording.rate_label("Failure rate"),
    }
