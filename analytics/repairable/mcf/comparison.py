"""The test that groups share one mean cumulative function."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc, gammaln

from analytics.columns import Flags, Floats
from analytics.repairable.mcf.histories import Histories

# The test holds a number for each unit and group.
MOST_TESTED = 50
# In units, or in failures expected.
SMALL_GROUP = 10


@dataclass(frozen=True)
class GroupTest:
    """NaN where groups cannot be compared. `pooled` says that some group was too small for a variance of its own."""

    statistic: float = np.nan
    df: float = np.nan
    p: float = np.nan
    pooled: bool = False


def expected_amounts(ledger: Histories, amount: Floats) -> Floats:
    """What each group would have, were the amount at each age shared equally among the units at risk."""
    curve = ledger.curve
    return np.bincount(ledger.group, curve.over_rows(curve.at_stops(amount) / curve.at_risk)).astype(float)


def pseudo_score_test(ledger: Histories) -> GroupTest:
    """Observed less expected in each group, over a variance from the units' residuals (Cook, Lawless and Nadeau 1996).

    It is the robust score test of the Andersen-Gill model. The statistic cannot exceed the number of units, and its
    share of that is an R squared, so p comes from a beta distribution and not from its chi-square limit.
    """
    rows, curve, groups = ledger.rows, ledger.curve, len(ledger.names)
    if groups > MOST_TESTED or not len(curve.time):
        return GroupTest()
    shares = np.array([curve.while_at_risk(ledger.group == group) / curve.at_risk for group in range(groups)])
    contested = shares.max(axis=0) < 1
    compared = curve.over_rows(contested.astype(float)) > 0
    units = len(np.unique(rows.unit[compared]))
    members = np.bincount(np.unique(rows.unit[compared] * groups + ledger.group[compared]) % groups, minlength=groups)
    smallest = np.minimum(members, shares @ (curve.at_stops(ledger.failures) * contested))
    pooled = bool(np.any((members > 0) & (smallest < SMALL_GROUP)))

    parts = [_unit_parts(ledger, ledger.group == group, share) for group, share in enumerate(shares)]
    residuals, expected = np.array(parts).swapaxes(0, 1)
    covariance = _pooled_covariance(ledger, shares, contested, expected) if pooled else residuals @ residuals.T
    # Groups that share no ages take away from the rank, which is the degrees of freedom.
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-12 * (rows.amount @ rows.amount + variances[-1])
    df = int(kept.sum())
    if not df or units <= df + 1:
        return GroupTest()
    statistic = float(np.sum((residuals.sum(axis=1) @ axes[:, kept]) ** 2 / variances[kept]))
    # No p is smaller than the chance that the units would fall into their groups in just this way.
    one_allotment = np.exp(gammaln(members + 1).sum() - gammaln(members.sum() + 1))
    p = max(betaincc(df / 2, (units - df - 1) / 2, min(statistic / units, 1)), one_allotment)
    return GroupTest(statistic, df, float(p), pooled)


def _unit_parts(ledger: Histories, member: Flags, share: Floats, ages: Flags | bool = True) -> tuple[Floats, Floats]:
    """Each unit's residual and expected amount, weighted by its membership of a group less the group's share."""
    rows, curve = ledger.rows, ledger.curve
    counts = np.ones(len(share)) * ages
    mean, contrast = counts * curve.amount / curve.at_risk, (member - curve.latest(share)) * curve.latest(counts)
    expected = rows.total(member * curve.over_rows(mean) - curve.over_rows(share * mean))
    through_mean_cost = ledger.pull * np.bincount(ledger.group, contrast * ledger.filled)[ledger.group]
    return rows.total(contrast * rows.amount + through_mean_cost) - expected, expected


def _pooled_covariance(ledger: Histories, shares: Floats, contested: Flags, expected: Floats) -> Floats:
    """That of a Poisson process whose level varies between units as much in every group.

    A small group cannot supply its own: if it happens to have no failures, it would seem precisely known.
    """
    squares = ledger.curve.at_stops(ledger.rows.amount**2) * contested
    poisson = np.diag(shares @ squares) - (shares * squares) @ shares.T
    residual, due = _unit_parts(ledger, np.ones(len(ledger.group), dtype=bool), np.zeros(len(squares)), contested)
    excess = residual @ residual - squares.sum()
    if excess > 0 and due.any():
        return poisson + excess / (due @ due) * expected @ expected.T
    return poisson * (residual @ residual) / (squares.sum() or 1.0)
