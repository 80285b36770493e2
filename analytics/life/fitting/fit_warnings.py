"""What a reader must know before trusting a fitted distribution."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analytics.cautions import Caution
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES, Cohort
from analytics.life.fitting.estimates import LifeModel
from analytics.life.fitting.fitted import Fitted
from analytics.life.fitting.models import gain_over_weibull
from analytics.life.fitting.parametric import fit_distribution
from analytics.life.fitting.positions import ThinStretches
from analytics.life.fitting.rank_regression import has_median_ranks
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.location_scale import WEIBULL, LocationScale
from analytics.models.distributions.mixtures import WeibullMixture
from analytics.wording import Wording, counted, listing, number, p_value, percent

# Of the fitted failures up to the last age, the part that may fall where few units were watched.
_NOTABLE_SHARE = 0.05
# If this share outlives the last age observed, mean life is largely extrapolated.
_MUCH_OF_THE_MEAN = 0.25
# Strict, since a shape is fixed when failures are few, and the test then rejects too readily.
_CONTRADICTED = 0.01
_NOTABLE_BELOW_0 = 0.01
_FAILURES_PER_PARAMETER = 5
# Up to this Weibull shape the usual large-sample theory fails for a threshold.
_REGULAR_SHAPE = 2.0


class Observed(NamedTuple):
    """The range of ages that the data cover."""

    first: float
    last: float

    def lacks(self, age: float) -> bool:
        return not self.first <= age <= self.last


def fit_warnings(
    model: LifeModel,
    cohort: Cohort,
    tables: Mapping[str, pd.DataFrame],
    mean: Estimate,
    observed: Observed,
    set_aside: int,
) -> list[Caution]:
    return [
        *_scarce_failures(model, cohort.lifetimes.failures),
        *zero_age(set_aside),
        *_boundary(model),
        *_irregular_threshold(model),
        *_doubtful_mixture(model, cohort),
        *_negative_ages(model),
        *_contradicted_shape(model, cohort),
        *thin_risk_set(model, cohort),
        *_extrapolation(model, tables, mean, observed, cohort.lifetimes.wording),
        *_infinite_mean(model, mean),
        *_missing_limits(model, tables, mean),
    ]


def goodness_warnings(
    model: LifeModel, table: Lifetimes, agreement: Mapping[str, float], simulations: int
) -> list[Caution]:
    cautions = []
    if (p := agreement.get("distance_p", 1.0)) <= 1 - model.confidence + 1e-12:
        message = f"The data depart from the {model.title} distribution ({p_value(p)}). Try others with rank-fits."
        cautions.append(Caution("poor_fit", message))
    if (fitted := agreement.get("simulations", simulations)) < 0.9 * simulations:
        message = f"Only {fitted:,.0f} of {simulations:,} simulated fleets could be fitted, so the p-value is rough."
        cautions.append(Caution("rough_p", message))
    if "correlation" in agreement:
        message = "The estimates come from rank regression, but the limits from the likelihood: they are not centred."
        if outside := [
            name for name, term in model.terms.items() if term.value < term.lower or term.value > term.upper
        ]:
            message += f" The line lies outside the limits of {listing(outside)}: prefer the estimator likelihood."
        if not has_median_ranks(table):
            message += (
                " Late entry or inspections leave no median ranks, so the line is fitted to the points of the "
                "probability plot, and will not match Weibull++."
            )
        cautions.append(Caution("rank_regression", message))
    return cautions


def fixed_shape(model: LifeModel) -> bool:
    return isinstance(model, Fitted) and model.distribution is WEIBULL and bool(model.held)


def _boundary(model: LifeModel) -> list[Caution]:
    if not model.boundary:
        return []
    message = f"The likelihood is highest on a boundary, where {model.boundary}."
    if model.bounds == "wald":
        message += " Wald limits do not hold there, so these are likelihood limits."
    return [Caution("boundary", message)]


def _irregular_threshold(model: LifeModel) -> list[Caution]:
    if "threshold" not in model.terms or "shape" not in model.terms or model.terms["shape"].value > _REGULAR_SHAPE:
        return []
    message = (
        "With a threshold and a shape of 2 or less, the limits are rough. The shape is kept at 1 or more: if the "
        "hazard may fall with age, fit no threshold."
    )
    return [Caution("rough_limits", message)]


def _doubtful_mixture(model: LifeModel, cohort: Cohort) -> list[Caution]:
    if not (isinstance(model, Fitted) and isinstance(model.distribution, WeibullMixture)):
        return []
    doubts, terms = [], model.terms
    # The chi-square test does not hold for a mixture, so its three extra parameters are charged as in the BIC.
    if gain_over_weibull(model, cohort.lifetimes) < max(3 * math.log(cohort.lifetimes.failures), 12):
        doubts.append("Two Weibulls fit no better than one by more than chance could explain.")
    if (least := min(model.distribution.failures(model.parameters, model.sample))) < FEW_FAILURES:
        doubts.append(f"One population accounts for only about {counted(least, 'failure')}.")
    if not terms["scale_1"].upper < terms["scale_2"].lower:
        doubts.append("The limits of the two scales overlap, so which population is called the first is open.")
    return [Caution("doubtful_mixture", " ".join(doubts))] if doubts else []


def share_below_0(model: LifeModel) -> float:
    """The share of lives that the fit makes negative, if it is enough to matter."""
    if not isinstance(model.paper, LocationScale):
        return 0.0
    share = -math.expm1(-model.cumulative_hazard(np.array([1e-300]))[0])
    return share if share >= _NOTABLE_BELOW_0 else 0.0


def _negative_ages(model: LifeModel) -> list[Caution]:
    if not (share := share_below_0(model)):
        return []
    message = f"The fit has {percent(share, 2)} of units failing before age 0, so it cannot describe early life."
    return [Caution("negative_ages", message)]


def _missing_limits(model: LifeModel, tables: Mapping[str, pd.DataFrame], mean: Estimate) -> list[Caution]:
    """Name each figure with a limit that is infinite or was not found, unless another warning says why."""
    if math.isnan(model.log_likelihood):
        return []
    figures = {name: term[2:] for name, term in model.terms.items() if not (name == "shape" and fixed_shape(model))}
    if not math.isinf(mean.value):
        figures["mean life"] = mean[2:]
    for row in tables["quantiles"].to_dict("records") if "quantiles" in tables else ():
        if not (row["lower"] == math.inf and math.isinf(mean.value)):
            figures[f"B{number(100 * row['p'], 6)} life"] = row["lower"], row["upper"]
    for row in tables["at"].to_dict("records") if "at" in tables else ():
        age = f"at age {number(row['time'])}"
        figures[f"survival {age}"] = row["lower"], row["upper"]
        if row["time"] > 0:
            figures[f"hazard {age}"] = row["hazard_lower"], row["hazard_upper"]
        if not math.isinf(mean.value):
            figures[f"residual life {age}"] = row["residual_life_lower"], row["residual_life_upper"]
    unbounded = [name for name, limits in figures.items() if np.isinf(limits).any()]
    lost = [name for name, limits in figures.items() if np.isnan(limits).any() and name not in unbounded]
    parts = [f"The data do not bound these on both sides: {listing(unbounded)}."] if unbounded else []
    parts += [f"A limit could not be found for: {listing(lost)}."] if lost else []
    return [Caution("no_limit", " ".join(parts))] if parts else []


def _contradicted_shape(model: LifeModel, cohort: Cohort) -> list[Caution]:
    if not fixed_shape(model):
        return []
    try:
        free = fit_distribution(cohort.lifetimes, bounds="wald")
    except AnalysisError:
        return []
    p = chdtrc(1, max(2 * (free.log_likelihood - model.log_likelihood), 0.0))
    if p >= _CONTRADICTED:
        return []
    message = (
        f"The data speak against the shape that was given: left free, it is {number(free.shape().value, 2)} "
        f"(likelihood ratio, {p_value(p)})."
    )
    return [Caution("shape_contradicted", message)]


def _scarce_failures(model: LifeModel, failures: int) -> list[Caution]:
    if not failures:
        assumed = "the shape that was given" if fixed_shape(model) else "a constant hazard"
        message = f"No unit has failed, so life has only lower limits, and they rest on {assumed}."
        return [Caution("no_failures", message)]
    if failures >= max(FEW_FAILURES, _FAILURES_PER_PARAMETER * model.size):
        return []
    parameters = f" for {model.size} parameters" if model.size > 2 else ""
    message = f"With only {counted(failures, 'failure')}{parameters}, the limits are rough and may be too narrow."
    if model.bounds == "wald":
        message += " Likelihood limits hold better."
    if not fixed_shape(model):
        message += " If similar parts suggest a Weibull shape, fix it with the option shape."
    return [Caution("few_failures", message)]


def zero_age(set_aside: int) -> list[Caution]:
    message = f"Set aside: {counted(set_aside, 'failure')} at age 0. The fit describes units that worked on arrival."
    return [Caution("zero_age", message)] if set_aside else []


def thin_risk_set(model: LifeModel, cohort: Cohort) -> list[Caution]:
    thin = ThinStretches.of(cohort)
    if not len(thin.stop):
        return []
    unseen = -math.expm1(-thin.hazard_before(thin.stop[-1:], model.cumulative_hazard)[0])
    in_all = -math.expm1(-model.cumulative_hazard(np.array([cohort.last_age]))[0])
    if unseen < _NOTABLE_SHARE * in_all and not cohort.risk.failures[thin.hold(cohort.risk.time)].any():
        return []
    message = (
        f"Late entry leaves few or no units at risk at some ages before {cohort.lifetimes.wording.age(thin.stop[-1])}. "
        "The share that fails there comes from the form of the distribution, and B-lives, mean life and survival from "
        "new all depend on it. Survival from a later age does not: set the options given and at."
    )
    return [Caution("thin_risk_set", message)]


def _extrapolation(
    model: LifeModel, tables: Mapping[str, pd.DataFrame], mean: Estimate, observed: Observed, wording: Wording
) -> list[Caution]:
    figures = []
    if (lives := tables.get("quantiles")) is not None:
        figures += [
            f"B{number(100 * share, 6)} life"
            for share in lives["p"][lives["extrapolated"] & (lives["time"] != math.inf)]
        ]
    if (at := tables.get("at")) is not None:
        figures += [f"the figures at age {number(age)}" for age in at["time"][at["extrapolated"]]]
    outliving = math.exp(-model.cumulative_hazard(np.array([observed.last]))[0])
    if not math.isinf(mean.value) and (not outliving < _MUCH_OF_THE_MEAN or observed.last < mean.value):
        figures.append("mean life")
    if not figures:
        return []
    message = (
        f"The data cover ages {number(observed.first)} to {wording.age(observed.last)}. These rest on the "
        f"{model.title} form holding outside them: {listing(figures)}."
    )
    return [Caution("extrapolated", message)]


def _infinite_mean(model: LifeModel, mean: Estimate) -> list[Caution]:
    if not math.isinf(mean.value):
        return []
    message = "The fitted tail is so long that mean life is infinite, or too large to state. Use B-lives."
    if "fraction" in model.terms:
        message = "Some units never fail in this model, so mean life is infinite, as are B-lives beyond the fraction."
    return [Caution("infinite_mean", message)]
