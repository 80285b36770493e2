"""Limits for the ratio of rates that hold however often they are looked at, and the outcome that they support.

A ratio is ruled out once a mixture of likelihood ratios against it reaches 1 / (1 - confidence). That mixture is a
martingale, so by Ville's inequality it ever gets there for the true ratio with a chance of at most 1 - confidence.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from analytics.columns import Flags, Floats
from analytics.decisions.before_after.baselines import Baseline, Baselines

Outcome = Literal["better", "worse", "unchanged", "too_early"]

# "Unchanged" rules out that the rate was divided or multiplied by this.
MARGIN = 2.0
# The logs of the ratios that the mixture bets on, and their weights: mostly on about a halving or a doubling.
_BETS, _STAKES = np.array([0.04, 0.12, 0.3, 0.6, 1.2, 2.5]), np.array([0.01, 0.03, 0.1, 0.78, 0.06, 0.02])
_WIDEST = 25.0
MOST_MONTHS, _MONTHS_OF_PATIENCE = 120, 12
# For saying how long it will take, a halving counts as much as so many expected failures.
_HOPE = 10.0


@dataclass(frozen=True)
class Evidence:
    """The failures `seen` since the change, against the baselines."""

    seen: float
    baselines: Baselines
    confidence: float

    def ratio_limits(self) -> tuple[float, float]:
        ratio = self.seen / self.baselines.best.expected
        lower, upper = self._limit(self.baselines.most, -1), self._limit(self.baselines.least, 1)
        return min(lower, ratio), max(upper, ratio)

    def count_limits(self) -> tuple[float, float]:
        """For the failures without the change: the counts that would be neither better nor worse."""

        def limit(baseline: Baseline, side: int) -> float:
            return _crossing(lambda log_count: -self._excess(0.0, baseline, side, np.exp([log_count]))[0] * side)

        expected = self.baselines.best.expected
        return min(limit(self.baselines.least, 1), expected), max(limit(self.baselines.most, -1), expected)

    def outcome(self, monthly: float, begun: bool) -> tuple[Outcome, int | None]:
        """With the months still needed, if it is too early and waiting will help.

        The best baseline expects `monthly` failures a month from now on. Unless the change has `begun`, it is of a
        month that stands in for those to come.
        """
        best, months = self.baselines.best.expected, np.arange(MOST_MONTHS + 1)
        ahead, so_far = monthly * months, best * begun
        growth = np.maximum((so_far + ahead) / best, 1e-9)
        ratio = (self.seen + _HOPE * self.baselines.dispersion / MARGIN) / (so_far + _HOPE * self.baselines.dispersion)
        seen = self.seen + ratio * ahead

        def rules_out(value: float, baseline: Baseline, side: int) -> Flags:
            return np.asarray(self._excess(np.log(value), baseline, side, seen, growth) >= 0)

        better, worse = rules_out(1, self.baselines.least, 1), rules_out(1, self.baselines.most, -1)
        if better[0] or worse[0]:
            return "better" if better[0] else "worse", None
        plain, in_spell = self.baselines.plain, self.baselines.in_spell
        small = rules_out(1 / MARGIN, plain, -1) & rules_out(MARGIN, plain if in_spell else self.baselines.least, 1)
        clear = better | worse
        # A change that is about to be shown is not called none.
        settled = clear if clear[: _MONTHS_OF_PATIENCE + 1].any() else clear | small
        return ("unchanged", None) if settled[0] else ("too_early", int(settled.argmax()) or None)

    def _limit(self, baseline: Baseline, side: int) -> float:
        return _crossing(lambda log_ratio: self._excess(log_ratio, baseline, side, np.array([self.seen]))[0] * side)

    def _excess(
        self, log_ratio: float, baseline: Baseline, side: int, seen: Floats, growth: Floats | float = 1.0
    ) -> Floats:
        """The log of the evidence that the ratio is below (side 1) or above (-1) this one, less the log of enough.

        The baseline counts as so many failures before, of which those `seen` after are a binomial share.
        """
        before = 1 / (baseline.own + baseline.past + baseline.accruing / growth)
        seen, odds = seen / self.baselines.dispersion, baseline.expected * growth / self.baselines.dispersion / before
        odds, bets = odds * np.exp(log_ratio), -side * _BETS[:, None]
        gains = seen * bets - (seen + before) * (np.log1p(odds * np.exp(bets)) - np.log1p(odds))
        return np.asarray(np.logaddexp.reduce(gains + np.log(_STAKES)[:, None], axis=0) + np.log1p(-self.confidence))


def _crossing(rising: Callable[[float], float]) -> float:
    """Where a rising function of a value's log is 0. It may be at 0, or at infinity."""
    if rising(-_WIDEST) >= 0:
        return 0.0
    return float(np.exp(brentq(rising, -_WIDEST, _WIDEST, xtol=1e-9))) if rising(_WIDEST) > 0 else np.inf
