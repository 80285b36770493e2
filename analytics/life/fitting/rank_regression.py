"""A line fitted by least squares to median ranks on probability paper, in the manner of Weibull++."""

import math
from dataclasses import replace

import numpy as np

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.life.cohorts import Cohort
from analytics.life.fitting.fitted import Fitted
from analytics.life.fitting.positions import plotting_positions
from analytics.life.limits import beta_quantile
from analytics.life.risk import risk_table
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.location_scale import LogLocationScale

# Every failure is a point of its own, with a quantile of the beta distribution to find.
MOST_FAILURES = 200_000


def median_ranks(table: Lifetimes) -> tuple[Floats, Floats]:
    """The age of each failure, and the exact median of its order number, which is adjusted for suspensions (Johnson).

    Failures that share an age take successive ranks, before any suspension at that age.
    """
    risk = risk_table(table)
    repeats, units = risk.failures.astype(np.int64), risk.at_risk[0]
    earlier_in_tie = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    at_risk = np.repeat(risk.at_risk, repeats) - earlier_in_tie
    # Each failure takes 1 / (at_risk + 1) of the order numbers that are left.
    order = (units + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (at_risk + 1))))
    return np.repeat(risk.time, repeats), beta_quantile(order, units - order + 1, 0.5)


def has_median_ranks(table: Lifetimes) -> bool:
    return not (table.has_late_entry or table.in_interval.any())


def _points(model: Fitted[LogLocationScale], cohort: Cohort) -> tuple[Floats, Floats]:
    """Where order numbers are unknown, the points of the likelihood fit's probability plot take their place."""
    table, use_likelihood = cohort.lifetimes, "Use the estimator likelihood."
    if has_median_ranks(table) and table.failures > MOST_FAILURES:
        raise AnalysisError("invalid_option", f"Rank regression takes {MOST_FAILURES:,} failures. {use_likelihood}")
    if table.failures:
        age, share = (
            median_ranks(table) if has_median_ranks(table) else plotting_positions(cohort, model.cumulative_hazard)
        )
        if min(len(np.unique(age)), len(np.unique(share))) >= model.size:
            return age, share
    code = "no_finite_estimate" if table.failures else "no_failures"
    raise AnalysisError(code, f"There are too few ages of failure to draw a line through. {use_likelihood}")


def regress(model: Fitted[LogLocationScale], cohort: Cohort, on_age: bool) -> tuple[Fitted[LogLocationScale], float]:
    """The model with the line's estimates, and the correlation of the points.

    Regression on X (`on_age`) makes the errors in age least; on Y, those in height. The exponential's line is one of
    cumulative hazard against age, through the origin.
    """
    age, share = _points(model, cohort)
    y = np.log(age) - model.sample.origin
    if model.held:
        x, z = np.exp(y), -np.log1p(-share)
        line = [math.log(x @ z / (z @ z) if on_age else x @ x / (x @ z))]
    else:
        x, z = y if model.paper.log_ages else np.expm1(y), model.paper.height(share)
        (xx, xz), (_, zz) = np.cov(x, z)
        slope = zz / xz if on_age else xz / xx
        line = [slope * x.mean() - z.mean(), math.log(slope)]
    correlation = float(np.corrcoef(x, z)[0, 1]) if np.ptp(x) > 0 else math.nan
    return replace(model, line=np.array(line)), correlation
