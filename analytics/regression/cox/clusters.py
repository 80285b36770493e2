"""Limits and Wald tests that hold their level with few clusters.

The fit leans towards each cluster, so its residual is too small and the sandwich with it. As in the jackknife, each
cluster's influence is divided by one less its leverage; and since the variance rests on few clusters, the normal and
chi-square laws give way to Student's and F. With many clusters none of this changes anything.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtrc

from analytics.columns import Floats
from analytics.regression.cox.fit import CoxFit

# A cluster that alone determines a coefficient has leverage 1, and a residual of 0 that no factor can mend.
_MOST_LEVERAGE = 0.75


@dataclass(frozen=True)
class ClusterCorrection:
    """`covariance` is that of the standardised coefficients, and `df` has each one's degrees of freedom."""

    covariance: Floats
    df: Floats

    @classmethod
    def of(cls, fit: CoxFit) -> Self:
        fitted, inverse, finite = fit.fitted, fit.maximum.covariance, ~fit.maximum.infinite
        expected = np.maximum(fit.by_cluster(fitted.expected()[:, None]), 1e-12)
        share, excess = expected / expected.sum(), fit.cluster_scores.expected * finite
        pull = excess @ inverse
        # The hat value of a Poisson regression on the clusters' mean covariates.
        leverage = share + np.sum(pull * excess, axis=1, keepdims=True) / expected
        influence = fit.cluster_scores.residuals @ inverse / (1 - np.clip(leverage, 0, _MOST_LEVERAGE))
        # Satterthwaite's count, from each cluster's part of the variance: that between clusters, and that within.
        between = pull**2 / expected
        parts = between + share * np.maximum(np.diag(inverse) - between.sum(axis=0), 0)
        df = 1 / np.sum((parts / parts.sum(axis=0)) ** 2, axis=0)
        return cls(influence.T @ influence, np.clip(df, 1, len(expected) - 1))

    def wald_p(self, statistic: float, columns: list[int]) -> float:
        return float(fdtrc(len(columns), self.df[columns].mean(), statistic / len(columns)))
