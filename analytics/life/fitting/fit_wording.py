"""A fitted distribution in plain words: the verdict, the headings and the cautions of `fit`."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from analytics.cautions import caution
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.fitting.goodness import Observed
from analytics.models.distributions.location_scale import WEIBULL
from analytics.models.life_model import LifeModel
from analytics.models.wording import b_life, life_clause, limits_clause, survival_clause
from analytics.wording import Wording, counted, listing, number, p_value, percent

DISTANCE = "Distance from the data (Cramér-von Mises)"


def verdict(
    model: LifeModel,
    tables: Mapping[str, pd.DataFrame],
    given: float,
    failures: int,
    observed: Observed,
    by_ranks: bool,
    wording: Wording,
) -> str:
    """After the shape, quote survival to the last age asked for, or else the B-life nearest to B10."""
    if "at" in tables and tables["at"]["time"].max() > given:
        row = tables["at"].sort_values("time").iloc[-1]
        survival = Estimate(*row[["survival", "se", "lower", "upper"]])
        age, clause = row["time"], survival_clause(row["time"], given, survival, wording, model.confidence)
    else:
        asked = tables["quantiles"].set_index("p") if "quantiles" in tables else None
        share = 0.1 if asked is None else min(asked.index, key=lambda p: abs(p - 0.1))
        life = model.estimate_quantile(share) if asked is None else Estimate(*asked.loc[share].iloc[:4])
        age = life.lower if math.isnan(life.value) else life.value
        clause = life_clause(share, life, wording, model.confidence)
    clause += ", outside the ages observed." if observed.lacks(age) and age < math.inf else "."

    if structure := _structure_sentence(model, wording):
        return f"{structure} Their {clause}"
    if by_ranks:
        line = " and ".join(f"{name} {number(term.value)}" for name, term in model.terms.items())
        return f"Rank regression gives {wording.units} {model.title} lives with {line}. Their {clause}"
    if model.title == WEIBULL.title and not model.has_fixed_shape:
        return f"{_shape_sentence(model.terms['shape'], failures, wording, model.confidence)} Their {clause}"
    form = (
        f"a Weibull shape of {number(model.terms['shape'].value)}" if model.has_fixed_shape else f"{model.title} lives"
    )
    return f"{'' if failures else 'No unit has failed. '}If {wording.units} have {form}, their {clause}"


def _shape_sentence(shape: Estimate, failures: int, wording: Wording, confidence: float) -> str:
    units = wording.units[0].upper() + wording.units[1:]
    # A limit of 1.04 that read 1 would seem to contradict the words.
    digits = 2
    while digits < 6 and _blurred(shape, digits):
        digits += 1
    value, lower, upper = (number(x, max(digits, len(f"{shape.value:.0f}"))) for x in (shape.value, *shape[2:]))
    figures = f"shape {value}, {percent(confidence)} limits {lower} to {upper}"
    if not (shape.lower > 1 or shape.upper < 1):
        return f"The data do not show whether {wording.units} wear out or fail at random: {figures}."
    finding = "wear out" if shape.lower > 1 else "fail early, and less often as they age"
    if failures < FEW_FAILURES:
        return f"{units} seem to {finding}, judging by only {counted(failures, 'failure')}: {figures}."
    return f"{units} {finding}: {figures}."


def _blurred(shape: Estimate, digits: int) -> bool:
    lower, value, upper = (number(x, digits) for x in (shape.lower, shape.value, shape.upper))
    return "1" in (lower, upper) or value in (lower, upper)


def _structure_sentence(model: LifeModel, wording: Wording) -> str:
    """What a threshold, a defective fraction or a mixture says of the fleet; nothing for other models."""
    terms, opening = model.terms, f"If {wording.units} have {model.title} lives"
    if threshold := terms.get("threshold"):
        limits = limits_clause(threshold, number, model.confidence)
        if threshold.lower > 0:
            return f"{opening}, none fails before age {wording.age(threshold.value)} ({limits})."
        return (
            f"The data do not show a failure-free period: the threshold is {wording.age(threshold.value)} ({limits})."
        )
    if fraction := terms.get("fraction"):
        limits = limits_clause(fraction, percent, model.confidence)
        if fraction.upper < 1:
            return f"{opening}, only {percent(fraction.value)} can fail in this way ({limits})."
        return (
            f"The data do not show that any {wording.units} are immune: {percent(fraction.value)} can fail ({limits})."
        )
    if fraction := terms.get("fraction_1"):
        first, second = (
            f"shape {number(terms[f'shape_{n}'].value, 2)} and scale {wording.age(terms[f'scale_{n}'].value)}"
            for n in (1, 2)
        )
        share = f"{percent(fraction.value)} ({limits_clause(fraction, percent, model.confidence)})"
        return f"If {wording.units} are of two kinds, {share} have {first}, and the rest {second}."
    return ""


def labels(model: LifeModel, given: float | None, wording: Wording) -> dict[str, str]:
    limits = {"lower": f"Lower {percent(model.confidence)} limit", "upper": f"Upper {percent(model.confidence)} limit"}
    spread = {"se": "Standard error", **limits}
    return {
        "summary.zero_age_failures": "Failures at age 0, set aside",
        "summary.last_age": wording.label("Last age observed"),
        "summary.mean": wording.label("Mean life"),
        **{f"summary.mean_{name}": wording.label(f"Mean life, {text.lower()}") for name, text in spread.items()},
        "summary.log_likelihood": "Log-likelihood",
        "summary.correlation": "Correlation of the points on probability paper",
        "summary.distance": DISTANCE,
        "summary.distance_p": "p of the distance",
        "summary.simulations": "Simulated fleets behind p",
        "parameters": f"Parameters of the {model.title} distribution"
        + (f" ({_units(model, wording.age_unit)})" if wording.age_unit else ""),
        "parameters.term": "Parameter",
        **{f"{part}.{name}": text for part in ("parameters", "at") for name, text in limits.items()},
        "quantiles": "B-lives: the age by which a share has failed",
        "quantiles.p": "Share failed",
        **{f"quantiles.{name}": wording.label(text) for name, text in {"time": "Age", **spread}.items()},
        "at": "Survival, hazard and mean residual life at the ages asked for",
        "at.time": wording.label(),
        "at.survival": f"Survival from age {wording.age(given)}" if given else "Survival (reliability)",
        "at.hazard": wording.rate_label("Hazard"),
        **{f"at.hazard_{name}": wording.rate_label(f"Hazard, {text.lower()}") for name, text in limits.items()},
        "at.residual_life": wording.label("Mean residual life"),
        **{
            f"at.residual_life_{name}": wording.label(f"Residual life, {text.lower()}") for name, text in limits.items()
        },
        "residuals": "Cox-Snell residuals",
        "residuals.time": wording.label(),
        "residuals.event": "Failed",
        "residuals.count": "Units",
        "residuals.cox_snell": "Cox-Snell residual",
        **{f"{part}.extrapolated": "Outside the ages observed" for part in ("quantiles", "at")},
    }


def _units(model: LifeModel, unit: str) -> str:
    if "c" in model.terms:
        return f"a, b and c in 1/{unit}"
    if "a" in model.terms:
        return f"a in 1/{unit}, b in 1/{unit}²"
    ages = [name for name in model.terms if name.startswith(("scale", "threshold"))]
    if not model.paper.log_ages:
        ages = ["mu", "sigma"]
    parts = [f"mu in log {unit}"] if "mu" in model.terms and model.paper.log_ages else []
    return ", ".join([*parts, f"{' and '.join(ages)} in {unit}"] if ages else parts)


def figure_name(figure: str, at: float | None = None) -> str:
    """Of a term, the mean, a quantile at a share, or a figure at an age."""
    if at is None:
        return "mean life" if figure == "mean" else figure
    return b_life(at) if figure == "quantile" else f"{figure.replace('_', ' ')} at age {number(at)}"


@caution("poor_fit")
def poor_fit(distribution: str, p: float) -> str:
    return f"The data depart from the {distribution} distribution ({p_value(p)}). Try others with rank-fits."


@caution("rough_p")
def rough_p(fitted: float, simulations: int) -> str:
    return f"Only {fitted:,.0f} of {simulations:,} simulated fleets could be fitted, so the p-value is rough."


@caution("rank_regression")
def rank_regression(outside: Sequence[str], has_median_ranks: bool) -> str:
    text = "The estimates come from rank regression, but the limits from the likelihood: they are not centred."
    if outside:
        text += f" The line lies outside the limits of {listing(outside)}: prefer the estimator likelihood."
    if not has_median_ranks:
        text += (
            " Late entry or inspections leave no median ranks, so the line is fitted to the points of the "
            "probability plot, and will not match Weibull++."
        )
    return text


@caution("boundary")
def boundary(where: str, bounds: str) -> str:
    instead = " Wald limits do not hold there, so these are likelihood limits." if bounds == "wald" else ""
    return f"The likelihood is highest on a boundary, where {where}.{instead}"


@caution("rough_limits")
def irregular_threshold(shape: float) -> str:
    return (
        "With a threshold and a shape of 2 or less, the limits are rough. The shape is kept at 1 or more: if the "
        "hazard may fall with age, fit no threshold."
    )


@caution("rough_limits")
def nearly_constant(distribution: str, bounds: str) -> str:
    remedy = "Likelihood limits allow for that" if bounds == "wald" else "The limits are widened for that"
    return (
        f"A constant hazard fits nearly as well, and some of the {distribution}'s terms may only be fitting noise. "
        f"{remedy}, roughly. Compare the exponential and the Weibull with rank-fits."
    )


@caution("doubtful_mixture")
def doubtful_mixture(no_better: bool, fewest_failures: float, scales_overlap: bool) -> str:
    doubts = {
        "Two Weibulls fit no better than one by more than chance could explain.": no_better,
        f"One population accounts for only about {counted(fewest_failures, 'failure')}.": fewest_failures
        < FEW_FAILURES,
        "The limits of the two scales overlap, so which population is called the first is open.": scales_overlap,
    }
    return " ".join(doubt for doubt, holds in doubts.items() if holds)


@caution("negative_ages")
def negative_ages(share: float) -> str:
    return f"The fit has {percent(share, 2)} of units failing before age 0, so it cannot describe early life."


@caution("no_limit")
def no_limit(unbounded: Sequence[str], not_found: Sequence[str]) -> str:
    parts = [f"The data do not bound these on both sides: {listing(unbounded)}."] if unbounded else []
    return " ".join([*parts, f"A limit could not be found for: {listing(not_found)}."] if not_found else parts)


@caution("shape_contradicted")
def shape_contradicted(free_shape: float, p: float) -> str:
    return (
        f"The data speak against the shape that was given: left free, it is {number(free_shape, 2)} "
        f"(likelihood ratio, {p_value(p)})."
    )


@caution("no_failures")
def no_failures(fixed_shape: bool) -> str:
    assumed = "the shape that was given" if fixed_shape else "a constant hazard"
    return f"No unit has failed, so life has only lower limits, and they rest on {assumed}."


@caution("few_failures")
def few_failures(failures: int, parameters: int, bounds: str, fixed_shape: bool) -> str:
    many = f" for {parameters} parameters" if parameters > 2 else ""
    text = f"With only {counted(failures, 'failure')}{many}, the limits are rough and may be too narrow."
    if bounds == "wald":
        text += " Likelihood limits hold better."
    return text if fixed_shape else f"{text} If similar parts suggest a Weibull shape, fix it with the option shape."


@caution("thin_risk_set")
def thin_risk_set(before_age: float, wording: Wording) -> str:
    return (
        f"Late entry leaves few or no units at risk at some ages before {wording.age(before_age)}. "
        "The share that fails there comes from the form of the distribution, and B-lives, mean life and survival from "
        "new all depend on it. Survival from a later age does not: set the options given and at."
    )


@caution("extrapolated")
def extrapolated(
    distribution: str, observed: Observed, shares: Sequence[float], ages: Sequence[float], mean: bool, wording: Wording
) -> str:
    figures = [*map(b_life, shares), *(f"the figures at age {number(age)}" for age in ages), *["mean life"] * mean]
    return (
        f"The data cover ages {number(observed.first)} to {wording.age(observed.last)}. These rest on the "
        f"{distribution} form holding outside them: {listing(figures)}."
    )


@caution("infinite_mean")
def infinite_mean(some_never_fail: bool) -> str:
    if some_never_fail:
        return "Some units never fail in this model, so mean life is infinite, as are B-lives beyond the fraction."
    return "The fitted tail is so long that mean life is infinite, or too large to state. Use B-lives."
