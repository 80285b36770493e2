"""Which cautions a fitted distribution calls for."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analytics.cautions import Caution
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES, Cohort
from analytics.life.fitting import fit_wording as say
from analytics.life.fitting.goodness import Observed
from analytics.life.fitting.positions import ThinStretches, has_median_ranks
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import gain_over_weibull
from analytics.models.distribution_fit import DistributionFit
from analytics.models.distributions.mixtures import WeibullMixture
from analytics.models.fitting import fit_distribution
from analytics.models.life_model import LifeModel
from analytics.models.wording import zero_age

# Of the fitted failures up to the last age, the part that may fall where few units were watched.
_NOTABLE_SHARE = 0.05
# If this share outlives the last age observed, mean life is largely extrapolated.
MUCH_OF_THE_MEAN = 0.25
# Strict, since a shape is fixed when failures are few, and the test then rejects too readily.
_CONTRADICTED = 0.01
_NOTABLE_BELOW_0 = 0.01
_FAILURES_PER_PARAMETER = 5
# Up to this Weibull shape the usual large-sample theory fails for a threshold.
_REGULAR_SHAPE = 2.0

Tables = Mapping[str, pd.DataFrame]


def goodness_cautions(
    model: LifeModel, table: Lifetimes, agreement: Mapping[str, float], simulations: int
) -> Iterator[Caution]:
    if (p := agreement.get("distance_p", 1.0)) <= 1 - model.confidence + 1e-12:
        yield say.poor_fit(model.title, p)
    if (fitted := agreement.get("simulations", simulations)) < 0.9 * simulations:
        yield say.rough_p(fitted, simulations)
    if "correlation" in agreement:
        outside = [name for name, term in model.terms.items() if term.value < term.lower or term.value > term.upper]
        yield say.rank_regression(outside, has_median_ranks(table))


def model_cautions(model: LifeModel, cohort: Cohort, set_aside: int) -> Iterator[Caution]:
    failures, terms = cohort.lifetimes.failures, model.terms
    if not failures:
        yield say.no_failures(model.has_fixed_shape)
    elif failures < max(FEW_FAILURES, _FAILURES_PER_PARAMETER * model.size):
        yield say.few_failures(failures, model.size, model.bounds, model.has_fixed_shape)
    if set_aside:
        yield zero_age(set_aside)
    if model.boundary:
        yield say.boundary(model.boundary, model.bounds)
    if "threshold" in terms and "shape" in terms and terms["shape"].value <= _REGULAR_SHAPE:
        yield say.irregular_threshold(terms["shape"].value)
    if isinstance(model, DistributionFit):
        if model.may_be_constant:
            yield say.nearly_constant(model.title, "likelihood" if model.edge else model.bounds)
        yield from _doubtful_mixture(model, cohort.lifetimes)
    if share := share_below_0(model):
        yield say.negative_ages(share)
    if model.has_fixed_shape:
        yield from _contradicted_shape(model, cohort.lifetimes)
    yield from thin_risk_set(model, cohort)


def figure_cautions(
    model: LifeModel, tables: Tables, mean: Estimate, observed: Observed, table: Lifetimes
) -> Iterator[Caution]:
    lives, at = tables.get("quantiles"), tables.get("at")
    shares = [] if lives is None else lives["p"][lives["extrapolated"] & (lives["time"] != math.inf)].tolist()
    ages = [] if at is None else at["time"][at["extrapolated"]].tolist()
    outliving, finite = model.survival(observed.last), not math.isinf(mean.value)
    rough_mean = finite and bool(not outliving < MUCH_OF_THE_MEAN or observed.last < mean.value)
    if shares or ages or rough_mean:
        yield say.extrapolated(model.title, observed, shares, ages, rough_mean, table.wording)
    if not finite:
        yield say.infinite_mean("fraction" in model.terms)
    if not math.isnan(model.log_likelihood):
        limits = {say.figure_name(*key): pair for key, pair in _limits_due(model, tables, mean)}
        unbounded = [name for name, pair in limits.items() if np.isinf(pair).any()]
        not_found = [name for name, pair in limits.items() if np.isnan(pair).any() and name not in unbounded]
        if unbounded or not_found:
            yield say.no_limit(unbounded, not_found)


def share_below_0(model: LifeModel) -> float:
    """The share of lives that the fit makes negative, if it is enough to matter."""
    share = 0.0 if model.paper.log_ages else model.expected_failures(1e-300)
    return share if share >= _NOTABLE_BELOW_0 else 0.0


def thin_risk_set(model: LifeModel, cohort: Cohort) -> Iterator[Caution]:
    if not len((thin := ThinStretches.of(cohort)).stop):
        return
    unseen = -math.expm1(-thin.hazard_before(thin.stop[-1:], model.curve().cumulative_hazard)[0])
    negligible = unseen < _NOTABLE_SHARE * model.expected_failures(cohort.last_age)
    if not negligible or cohort.risk.failures[thin.hold(cohort.risk.time)].any():
        yield say.thin_risk_set(thin.stop[-1], cohort.lifetimes.wording)


def _doubtful_mixture(model: DistributionFit, table: Lifetimes) -> Iterator[Caution]:
    if not isinstance(model.distribution, WeibullMixture):
        return
    # The chi-square test does not hold for a mixture, so its three extra parameters are charged as in the BIC.
    no_better = gain_over_weibull(model, table) < max(3 * math.log(table.failures), 12)
    fewest = min(model.distribution.failures(model.parameters, model.sample))
    overlap = not model.terms["scale_1"].upper < model.terms["scale_2"].lower
    if no_better or fewest < FEW_FAILURES or overlap:
        yield say.doubtful_mixture(no_better, fewest, overlap)


def _contradicted_shape(model: LifeModel, table: Lifetimes) -> Iterator[Caution]:
    try:
        free = fit_distribution(table, bounds="wald")
    except AnalysisError:
        return
    if (p := chdtrc(1, max(2 * (free.log_likelihood - model.log_likelihood), 0.0))) < _CONTRADICTED:
        yield say.shape_contradicted(free.shape().value, p)


def _limits_due(
    model: LifeModel, tables: Tables, mean: Estimate
) -> Iterator[tuple[tuple[str, float | None], tuple[float, ...]]]:
    """Each figure that should have two finite limits, unless another caution says why it has not."""
    finite = not math.isinf(mean.value)
    for name, term in model.terms.items():
        if not (name == "shape" and model.has_fixed_shape):
            yield (name, None), term[2:]
    if finite:
        yield ("mean", None), mean[2:]
    for row in tables["quantiles"].to_dict("records") if "quantiles" in tables else ():
        if finite or row["lower"] != math.inf:
            yield ("quantile", row["p"]), (row["lower"], row["upper"])
    for row in tables["at"].to_dict("records") if "at" in tables else ():
        yield ("survival", row["time"]), (row["lower"], row["upper"])
        for name, is_due in (("hazard", row["time"] > 0), ("residual_life", finite)):
            if is_due:
                yield (name, row["time"]), (row[f"{name}_lower"], row[f"{name}_upper"])
