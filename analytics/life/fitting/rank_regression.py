"""A line fitted by least squares to median ranks on probability paper, in the manner of Weibull++."""

import math
from dataclasses import replace

import numpy as np

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.life.cohorts import Cohort
from analytics.life.fitting.positions import has_median_ranks, median_ranks, plotting_positions
from analytics.models.catalogue import FAMILIES
from analytics.models.distribution_fit import DistributionFit
from analytics.models.distributions.location_scale import LogLocationScale

# Every failure is a point of its own, with a quantile of the beta distribution to find.
MOST_FAILURES = 200_000


def _points(model: DistributionFit[LogLocationScale], cohort: Cohort) -> tuple[Floats, Floats]:
    """Where order numbers are unknown, the points of the likelihood fit's probability plot take their place."""
    table, use_likelihood = cohort.lifetimes, "Use the estimator likelihood."
    if has_median_ranks(table) and table.failures > MOST_FAILURES:
        raise AnalysisError("invalid_option", f"Rank regression takes {MOST_FAILURES:,} failures. {use_likelihood}")
    if table.failures:
        age, share = (
            median_ranks(table)
            if has_median_ranks(table)
            else plotting_positions(cohort, model.curve().cumulative_hazard)
        )
        if min(len(np.unique(age)), len(np.unique(share))) >= model.size:
            return age, share
    code = "no_finite_estimate" if table.failures else "no_failures"
    raise AnalysisError(code, f"There are too few ages of failure to draw a line through. {use_likelihood}")


def require_straight_line(distribution: str, modified: bool, simulations: int) -> None:
    if modified or not isinstance(FAMILIES[distribution], LogLocationScale):
        message = (
            "Rank regression needs a straight line on probability paper: an exponential, Weibull, lognormal, "
            "log-logistic, normal or smallest extreme value distribution, with no threshold and no fixed shape."
        )
        raise AnalysisError("invalid_option", message)
    if simulations:
        raise AnalysisError("invalid_option", "The p-value of the fit needs the estimator likelihood.")


def regress(
    model: DistributionFit[LogLocationScale], cohort: Cohort, on_age: bool
) -> tuple[DistributionFit[LogLocationScale], float]:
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
        x, z = y if model.paper.log_ages else np.expm1(y), model.paper.standard_quantile(share)
        (xx, xz), (_, zz) = np.cov(x, z)
        slope = zz / xz if on_age else xz / xx
        line = [slope * x.mean() - z.mean(), math.log(slope)]
    correlation = float(np.corrcoef(x, z)[0, 1]) if np.ptp(x) > 0 else math.nan
    return replace(model, chosen_point=np.array(line)), correlation
