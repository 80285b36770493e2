"""Whether units differ from one another, in their level or their trend."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, chdtrc

from analytics.columns import Floats
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.mean_cumulative import MeanCumulative

_LEAST_SKEW = 1e-5


@dataclass(frozen=True)
class UnitLevels:
    """Each unit's failures, and those expected if the fleet's were shared out among the units observed at each age.

    Sharing by age keeps a common trend from making the older units look worse.
    """

    failures: Floats
    expected: Floats
    variance: Floats

    @classmethod
    def of(cls, rows: CountingProcess, curve: MeanCumulative) -> "UnitLevels":
        rate = curve.amount / curve.at_risk
        expected, variance = (rows.total(curve.over_rows(steps)) for steps in (rate, rate * (1 - 1 / curve.at_risk)))
        return cls(rows.total(rows.amount), expected, variance)

    def common_level_test(self) -> tuple[float, float, float]:
        """A chi-square for one level in all units, its degrees of freedom and p; NaN if none can be compared.

        Pearson's statistic is poor when most units expect under one failure, or were stopped by one. So its linear
        part is removed, leaving the statistic of Potthoff and Whittinghill, and p comes from a gamma distribution with
        that statistic's first three multinomial moments.
        """
        compared = self.variance > 0
        seen, expected, variance = self.failures[compared], self.expected[compared], self.variance[compared]
        n, df = seen.sum(), len(seen) - 1
        if n < 2 or df < 1:
            return np.nan, np.nan, np.nan
        # Windows that overlap only in part leave the counts less free than a multinomial's.
        pearson = np.sum((seen - expected) ** 2 / expected) * df / np.sum(variance / expected)
        statistic = pearson - np.sum((seen - expected) / expected)
        second = 2 * df * (n - 1) / n
        third = (8 * df * (n - 2) / n + 4 * (np.sum(1 / expected) - (3 * df + 1) / n)) * (n - 1) / n
        # A chi-square law, shifted and scaled to have these three moments. With no skew it is all but normal.
        freedom = 8 * second**3 / max(third, _LEAST_SKEW * second**1.5) ** 2
        p = chdtrc(freedom, max(freedom + (statistic - df) * np.sqrt(2 * freedom / second), 0))
        return float(statistic), df, float(p)

    def excess_p(self) -> Floats:
        """The binomial chance of so many of the fleet's failures falling on each unit, with Bonferroni's correction."""
        n = self.failures.sum()
        p = bdtrc(self.failures - 1, int(n), np.clip(self.expected / n, 0, 1))
        return np.minimum(p * max(np.count_nonzero(self.variance), 1), 1)
