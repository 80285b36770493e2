"""Whether a fleet's rate has wandered from its model, and what that leads one to expect of a forecast's error."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from analytics.columns import Floats

# In months.
_HALF_LIFE = 6
# In standard errors. Single months are noisier witnesses than runs of them, and start with a handicap.
_CLEAR, _HANDICAP = 2.3, 2.0
# The log odds that the model is right, and their fall for each standard error of drift.
_LOG_ODDS, _FALL = 1.5, 6.0
# A drift of relative variance v gives a score of about v times the failures over this.
_FAILURES_A_SCORE = 8
# With fewer failures, that estimate of v is mostly chance. And however clear a drift, errors are seldom greater.
_FEWEST_FAILURES, _GREATEST_SPREAD = 500, 0.3


@dataclass(frozen=True)
class Drift:
    """`score` is the evidence for it, in standard errors, from so many `failures`."""

    score: float
    failures: float

    @classmethod
    def of(cls, failures: Floats, expected: Floats) -> Self:
        """The greater of two score tests: that months near each other stray the same way, and that each strays by
        itself, as in a bad spell.
        """
        if np.count_nonzero(expected) < 2 or not failures.any():
            return cls(0.0, 0.0)
        months, expected = np.arange(len(failures)), expected * (failures.sum() / expected.sum())
        covariance, residuals = np.diag(expected) - np.outer(expected, expected) / expected.sum(), failures - expected

        def score(nearness: Floats) -> float:
            by_chance = nearness @ covariance
            spread = np.sqrt(2 * np.sum(by_chance * by_chance.T) + expected.sum())
            return float((residuals @ nearness @ residuals - np.trace(by_chance)) / spread)

        together = score(0.5 ** (np.abs(months - months[:, None]) / _HALF_LIFE))
        return cls(max(together, score(np.eye(len(months))) - _HANDICAP), float(failures.sum()))

    @property
    def is_clear(self) -> bool:
        return self.score > _CLEAR

    @property
    def chance_of_no_error(self) -> float:
        return float(expit(_LOG_ODDS - _FALL * self.score))

    @property
    def likeliest_error(self) -> float:
        """The relative error of the hazard, if there is one. Weak evidence from many failures means a slight drift."""
        variance = _FAILURES_A_SCORE * max(self.score, 1.0) / max(self.failures, _FEWEST_FAILURES)
        return min(float(np.sqrt(variance)), _GREATEST_SPREAD)


UNTESTED = Drift(0.0, 0.0)
