"""The coefficients of an accelerated failure time model, and the ratios that follow from them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from analytics.columns import Floats
from analytics.estimates import UNKNOWN, Estimate
from analytics.models.distributions.location_scale import EXPONENTIAL, WEIBULL
from analytics.regression.aft.fit import Specification, sigma_name
from analytics.regression.aft.limits import Inference
from analytics.regression.aft.maximum import LOG_LEAST_SHAPE

# Each likelihood limit is a search over all the coefficients, so the work grows as their cube.
MOST_PROFILED = 40


def negated(estimate: Estimate) -> Estimate:
    return Estimate(-estimate.value, estimate.se, -estimate.upper, -estimate.lower)


def for_coefficients(inference: Inference) -> Inference:
    return replace(inference, bounds="wald") if inference.size > MOST_PROFILED else inference


def has_hazard_ratios(model: Specification) -> bool:
    """Only a Weibull with one shape has hazards that are proportional."""
    return model.likelihood.distribution in (WEIBULL, EXPONENTIAL) and not model.sigma_varies


def parameter_table(model: Specification, inference: Inference) -> pd.DataFrame:
    """Coefficients of mu, then sigma or the coefficients of its log. `z` and `p` are Wald's."""
    p, names = model.locations, model.design.names
    origin, axes = model.weights(np.zeros(len(names))), np.eye(len(names) + 2)
    slopes = for_coefficients(inference)
    rows = {"intercept": inference.linear(origin[0])}
    for name, axis, scale in zip(names[: p - 1], axes[1:p], model.of_mu.scale, strict=True):
        rows[name] = slopes.linear(axis).times(1 / scale)
    untested = {}
    if model.sigma_varies:
        rows[sigma_name("intercept")] = inference.linear(-origin[1])
        for name, axis, scale in zip(names[p - 1 :], axes[p + 1 :], model.of_sigma.scale, strict=True):
            rows[name] = slopes.linear(-axis).times(1 / scale)
    else:
        log_shape = inference.linear(axes[p])
        if inference.bounds != "wald" and log_shape.lower < LOG_LEAST_SHAPE:
            log_shape = log_shape._replace(lower=-np.inf)
        untested["sigma"] = negated(log_shape).exp()
        if model.likelihood.distribution is WEIBULL:
            untested["shape"] = log_shape.exp()
    table = pd.DataFrame(
        [(name, *row) for name, row in (rows | untested).items()], columns=["term", "estimate", "se", "lower", "upper"]
    )
    z = (table["estimate"] / table["se"]).where(table.index < len(rows))
    return table.assign(z=z, p=2 * ndtr(-z.abs()))


def log_acceleration_factors(model: Specification, parameters: pd.DataFrame) -> pd.DataFrame:
    """Minus the coefficients of mu. An attribute that also changes sigma has no one factor for all quantiles."""
    spreading = {part.column for each in model.sigma_design.coefficients for part in each.term.parts}
    places = [
        index
        for index, each in enumerate(model.location_design.coefficients)
        if spreading.isdisjoint(part.column for part in each.term.parts)
    ]
    rows = parameters.iloc[1:].reset_index(drop=True).loc[places]
    return rows.assign(estimate=-rows["estimate"], lower=-rows["upper"], upper=-rows["lower"], z=-rows["z"])


def effect_table(model: Specification, inference: Inference, logs: pd.DataFrame) -> pd.DataFrame:
    """For a rise of 1 in each term: how many times faster a unit ages and, for a Weibull, its hazard ratio."""
    with np.errstate(over="ignore"):
        factors = np.exp(logs[["estimate", "lower", "upper"]].to_numpy(dtype=float))
    table = pd.DataFrame(factors, columns=["acceleration_factor", "lower", "upper"])
    table.insert(0, "term", logs["term"].to_numpy())
    if has_hazard_ratios(model):
        axes, slopes = np.eye(model.locations + 1), for_coefficients(inference)
        ratios = [
            _log_hazard_ratio(slopes, axis).times(1 / scale).exp()
            for axis, scale in zip(axes[1:-1], model.of_mu.scale, strict=True)
        ]
        value, _, lower, upper = np.array(ratios).T
        table = table.assign(hazard_ratio=value, hazard_ratio_lower=lower, hazard_ratio_upper=upper)
    return table


def comparison(model: Specification, inference: Inference, conditions: Floats, baseline: Floats) -> dict[str, Estimate]:
    """Of the conditions against the baseline. If their sigmas differ, no one factor holds for all quantiles."""
    of_mu, of_shape = conditions - baseline
    if not (of_mu.any() or of_shape.any()):
        factor = ratio = Estimate.certain(1.0)
    else:
        factor = UNKNOWN if of_shape.any() else inference.linear(-of_mu).exp()
        ratio = _log_hazard_ratio(inference, of_mu).exp() if has_hazard_ratios(model) else UNKNOWN
    return {"acceleration_factor": factor, **({"hazard_ratio": ratio} if has_hazard_ratios(model) else {})}


def _log_hazard_ratio(inference: Inference, change: Floats) -> Estimate:
    weights = np.array([change, np.eye(len(change))[-1]])
    return inference.figure(weights, lambda rise, log_shape: -rise * log_shape.exp())
