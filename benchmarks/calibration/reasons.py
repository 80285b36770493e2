"""The figures that are known to miss the target, and why. Each reason excuses only so much."""

import re
from dataclasses import dataclass

from benchmarks.calibration.scoring import Column, Fault


@dataclass(frozen=True)
class Reason:
    """`figure` and `design` are patterns. A figure that is wrong too often is excused up to the rate `worst`."""

    method: str
    figure: str
    design: str
    fault: Fault
    text: str
    worst: float = 0.0


REASONS = [
    Reason(
        "nelson-aalen",
        "Smoothed hazard, late",
        "20 units",
        "unanswered",
        "The smoothed rate stops at the last age with 5 units at risk.",
    ),
    Reason(
        "aft",
        "lack-of-fit",
        "20 units, 50% censored|90% censored",
        "unanswered",
        "It needs three failures for each of the six sets of conditions.",
    ),
    Reason(
        "trend",
        "lewis-robinson",
        " (10|21) failures",
        "unanswered",
        "It needs several times between failures of the same unit, and few units fail twice.",
    ),
    Reason(
        "nhpp",
        "`wald` limits",
        "^linear",
        "liberal",
        "Wald's limits are not the default. They are listed for comparison: this model's beta is far from normal.",
        worst=0.09,
    ),
    Reason(
        "nhpp", "quick-repeats", " (10|21) failures", "unanswered", "It needs a unit that failed twice in one window."
    ),
]


def reason_for(column: Column, figure: str, fault: Fault, chance: float) -> Reason | None:
    for reason in REASONS:
        applies = re.search(reason.figure, figure) and re.search(reason.design, column.title)
        too_bad = fault == "liberal" and column.scores[figure].exceeds(reason.worst, chance)
        if (reason.method, reason.fault) == (column.method, fault) and applies and not too_bad:
            return reason
    return None
