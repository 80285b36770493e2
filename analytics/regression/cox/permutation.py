"""The permutation test that no covariate matters (Deshpande and Purohit 2005, section 8.3).

The score at zero is the sum of each unit's covariates times its log-rank score. If the covariates bear on neither
failure, suspension nor entry, every way of sharing them out among the units of a stratum is equally likely.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError
from analytics.regression.cox.fit import CoxFit
from analytics.regression.cox.interval_sums import group_sums
from analytics.regression.cox.partial_likelihood import PartialLikelihood, products
from analytics.regression.design import independent_columns

MOST_UNITS_ENUMERATED = 8
MOST_UNITS_SHUFFLED = 2000
SHUFFLES = 9999
_BATCH = 101


@dataclass(frozen=True)
class PermutationTest:
    """`arrangements` is the number behind `p`, or None if `p` comes from the chi-square limit."""

    statistic: float
    df: int
    p: float
    arrangements: int | None


def permutation_test(fit: CoxFit) -> PermutationTest:
    """Exact for very few units, from seeded shuffles for more, and from the chi-square limit for many."""
    episodes, stratum, count = fit.episodes, fit.strata.of_row, fit.episodes.count
    if episodes.unit is not None or fit.cluster is not None:
        raise AnalysisError("invalid_option", "The permutation test needs independent lifetimes, with no clusters.")
    breslow = PartialLikelihood(episodes, fit.likelihood.sets, fit.likelihood.x, "breslow")
    scores = breslow.at(np.zeros(len(fit.scale))).martingale_residuals()
    units = np.bincount(stratum, count)
    x = breslow.x - (group_sums(stratum, count, breslow.x) / units[:, None])[stratum]
    covariance = products(x, count * (np.bincount(stratum, count * scores**2) / np.maximum(units - 1, 1))[stratum])
    kept = independent_columns(covariance, np.maximum(np.diag(covariance), 1e-12))
    if not (df := int(kept.sum())):
        return PermutationTest(np.nan, 0, np.nan, None)
    # On these axes the score has unit covariance, so the statistic is its squared length.
    x = np.linalg.solve(np.linalg.cholesky(covariance[np.ix_(kept, kept)]), x[:, kept].T).T
    statistic = float(np.sum(((count * scores) @ x) ** 2))
    if count.sum() > MOST_UNITS_SHUFFLED:
        return PermutationTest(statistic, df, float(chdtrc(df, statistic)), None)

    # One order for the units, whatever the order of the rows, so that the seed gives one answer.
    order = np.lexsort((*breslow.x.T, episodes.failures > 0, episodes.start, episodes.stop, stratum))
    rows = np.repeat(order, count[order].astype(np.intp))
    if len(rows) <= MOST_UNITS_ENUMERATED:
        others = _enumerated(scores[rows], x[rows], stratum[rows])
    else:
        others = np.append(statistic, _shuffled(scores[rows], x[rows], stratum[rows]))
    return PermutationTest(statistic, df, float(np.mean(others >= statistic - 1e-9 * (1 + statistic))), len(others))


def _enumerated(scores: Floats, x: Floats, stratum: Indices) -> Floats:
    orders = np.array(list(itertools.permutations(range(len(scores)))))
    orders = orders[(stratum[orders] == stratum).all(axis=1)]
    return np.sum((scores[orders] @ x) ** 2, axis=1)


def _shuffled(scores: Floats, x: Floats, stratum: Indices) -> Floats:
    random = np.random.default_rng(0)
    batches = (
        scores[np.argsort(stratum + random.random((_BATCH, len(scores))), axis=1)] @ x
        for _ in range(math.ceil(SHUFFLES / _BATCH))
    )
    return np.concatenate([np.sum(batch**2, axis=1) for batch in batches])[:SHUFFLES]
