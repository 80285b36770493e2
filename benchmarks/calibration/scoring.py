"""Counts how often a figure was wrong, and judges that against the target."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from scipy.stats import binom

from benchmarks.calibration.sampling import Outcome

LEVEL = 0.05
# The greatest share of samples in which a test may reject, or an interval miss. To err less often is no fault.
TEST_TARGET, INTERVAL_TARGET = 0.065, 0.07
MOST_UNANSWERED = 0.1

Fault = Literal["liberal", "unanswered"]


@dataclass(frozen=True)
class Score:
    """An interval with one null limit is `open`, and unbounded on that side. With two, it is not `answered`."""

    is_test: bool
    samples: int
    answered: int
    wrong: int
    open: int

    @classmethod
    def of(cls, figures: Sequence[list[float]], samples: int) -> Self:
        if len(figures[0]) == 1:
            given = [p for (p,) in figures if not math.isnan(p)]
            return cls(True, samples, len(given), sum(p <= LEVEL for p in given), 0)
        limited = [figure for figure in figures if not (math.isnan(figure[0]) and math.isnan(figure[2]))]
        wrong = sum(lower > truth or upper < truth for lower, truth, upper in limited)
        return cls(False, samples, len(limited), wrong, sum(not math.isfinite(low + high) for low, _, high in limited))

    @property
    def target(self) -> float:
        return TEST_TARGET if self.is_test else INTERVAL_TARGET

    @property
    def error_rate(self) -> float:
        return self.wrong / self.answered if self.answered else math.nan

    @property
    def on_target(self) -> bool:
        return self.error_rate <= self.target

    def exceeds(self, rate: float, chance: float) -> bool:
        """Whether a method with this error rate would be wrong so often with less than this chance."""
        return bool(binom.sf(self.wrong - 1, self.answered, rate) < chance)

    def faults(self, chance: float) -> list[Fault]:
        """The ways in which it misses by more than Monte Carlo error explains."""
        found: dict[Fault, bool] = {
            "liberal": self.exceeds(self.target, chance),
            "unanswered": binom.cdf(self.answered, self.samples, 1 - MOST_UNANSWERED) < chance,
        }
        return [fault for fault, holds in found.items() if holds]


@dataclass(frozen=True)
class Column:
    """All the figures of one design."""

    method: str
    title: str
    samples: int
    failures: float
    refusals: Counter[str]
    seconds: float
    scores: dict[str, Score]

    @classmethod
    def of(cls, method: str, title: str, outcomes: Sequence[Outcome]) -> Self:
        figures: dict[str, list[list[float]]] = {}
        for outcome in outcomes:
            for name, figure in outcome.figures.items():
                figures.setdefault(name, []).append(figure)
        return cls(
            method,
            title,
            len(outcomes),
            sum(outcome.failures for outcome in outcomes) / len(outcomes),
            Counter(outcome.refusal for outcome in outcomes if outcome.refusal),
            sum(outcome.seconds for outcome in outcomes),
            {name: Score.of(values, len(outcomes)) for name, values in figures.items()},
        )
