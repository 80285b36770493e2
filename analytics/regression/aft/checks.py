"""What a reader must know before trusting an accelerated failure time model."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES, Cohort, thin_risk_set
from analytics.regression.aft.boxcox import POWERS, BoxCox
from analytics.regression.aft.coefficients import for_coefficients
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.prediction import Prediction
from analytics.regression.aft.residuals import FittedRows
from analytics.regression.cox.wording import FAILURES_PER_COEFFICIENT
from analytics.regression.design import Profile
from analytics.wording import counted, listing, number, p_value

Tables = Mapping[str, pd.DataFrame]


def infinite_terms(parameters: pd.DataFrame) -> list[str]:
    return list(parameters.loc[parameters["estimate"].isna(), "term"])


def of_fit(rows: FittedRows, tables: Tables) -> list[Caution]:
    model, inference, found = rows.model, rows.inference, []
    if infinite := infinite_terms(tables["parameters"]):
        message = (
            f"No finite estimate fits {listing(infinite, most=20)}: the likelihood keeps rising, as when a level or "
            "its reference has no failures. Merge levels, or judge the term by its likelihood-ratio test."
        )
        found.append(Caution("infinite_coefficient", message))
    failures, coefficients = model.table.failures, len(model.design.names)
    if failures < max(FEW_FAILURES, FAILURES_PER_COEFFICIENT * coefficients):
        message = f"With {counted(failures, 'failure')} for {counted(coefficients, 'coefficient')}, "
        found.append(Caution("few_failures", message + "limits and p-values are rough."))
    if for_coefficients(inference).bounds != inference.bounds:
        message = "With so many coefficients their limits are Wald's, which are rough for levels with few failures."
        found.append(Caution("rough_limits", message))
    tests = tables["tests"].set_index("test")["p"]
    if (p := tests.get("lack-of-fit", 1.0)) < 1 - inference.confidence:
        message = (
            f"Life differs between the sets of conditions in a way that the terms do not capture ({p_value(p)}). "
            "Try another transform or an interaction before relying on predictions."
        )
        found.append(Caution("poor_fit", message))
    return found + _thin_risk_set(model) + _missing_limits(tables)


def of_prediction(
    prediction: Prediction, tables: Tables, profile: Profile | None, baseline: Profile | None
) -> list[Caution]:
    model, found = prediction.model, []
    outside = [
        message.replace("The profile", f"The {name}", 1)
        for name, conditions in (("profile", profile), ("baseline", baseline))
        if conditions and (message := outside_data(model, conditions))
    ]
    if outside:
        found.append(Caution("extrapolation", " ".join(outside)))
    figures = []
    if (lives := tables.get("quantiles")) is not None:
        figures += [f"B{number(100 * share, 6)} life" for share in lives["p"][lives["extrapolated"]]]
    if (at := tables.get("at")) is not None:
        figures += [f"the figures at age {number(age)}" for age in at["time"][at["extrapolated"]]]
    if figures:
        first, last = prediction.observed
        covered = f"ages {number(first)} to {model.table.wording.age(last)}" if first < last else "no ages"
        message = (
            f"For these conditions the data bear on {covered}. These rest on the {prediction.distribution.title} "
            f"form holding at other ages: {listing(figures)}."
        )
        found.append(Caution("extrapolated", message))
    if model.sigma_varies:
        message = (
            "Where sigma differs, early and late failures are accelerated by different factors, and hazards are not "
            "proportional. No such ratio is given: compare B-lives instead."
        )
        found.append(Caution("not_proportional", message))
    return found


def of_power(powers: BoxCox, power: Estimate) -> list[Caution]:
    found, name, tried = [], powers.attribute, f"{number(POWERS[0])} to {number(POWERS[-1])}"
    if math.isnan(power.value):
        return [Caution("boundary", f"Some Box-Cox powers of {name} could not be fitted, so none is called the best.")]
    if math.isnan(power.lower + power.upper):
        message = f"The limits of the Box-Cox power of {name} reach beyond the powers tried, {tried}."
        if power.value in (POWERS[0], POWERS[-1]):
            message += " The likelihood is highest at the end of them."
        found.append(Caution("boundary", message))
    if power.lower > powers.model_power or power.upper < powers.model_power:
        message = (
            f"The model has {powers.part.name}, a Box-Cox power of {number(powers.model_power)}, which the data speak "
            f"against: the best power tried is {number(power.value, 2)}."
        )
        found.append(Caution("power_contradicted", message))
    return found


def outside_data(model: Specification, profile: Profile) -> str:
    """Each value may have been seen and yet nothing like their combination: its leverage then exceeds every row's."""
    if beyond_range := model.design.extrapolation(profile):
        return beyond_range[0].message
    x, here = model.likelihood.x, model.conditions(profile)[0, : model.locations]
    inverse = np.linalg.pinv((x * model.table.count) @ x.T, hermitian=True)
    if len(model.design.attributes) < 2 or here @ inverse @ here <= 1.5 * np.einsum("ij,ij->j", inverse @ x, x).max():
        return ""
    return "The profile lies outside the data: each of its values is within the range seen, but not their combination."


def _thin_risk_set(model: Specification) -> list[Caution]:
    table = model.table
    if not (table.has_late_entry and (thin_risk_set(Cohort("", table)) or table.entry.min() > 0)):
        return []
    message = (
        "Late entry leaves few or no units at risk at some ages. The share that fails there comes from the form of "
        "the distribution, and B-lives and survival from new depend on it. For survival from a later age, set the "
        "options given and at."
    )
    return [Caution("thin_risk_set", message)]


def _missing_limits(tables: Tables) -> list[Caution]:
    def lacking(table: pd.DataFrame, estimate: str) -> pd.DataFrame:
        return table[table[estimate].notna() & ~np.isfinite(table[["lower", "upper"]].to_numpy()).all(axis=1)]

    terms = lacking(tables["parameters"], "estimate")
    names = list(terms["term"][terms["se"].notna()])
    if "quantiles" in tables:
        names += [f"B{number(100 * share, 6)} life" for share in lacking(tables["quantiles"], "time")["p"]]
    if "at" in tables:
        names += [f"survival at age {number(age)}" for age in lacking(tables["at"], "survival")["time"]]
    return [Caution("no_limit", f"A limit is infinite, or was not found, for: {listing(names)}.")] if names else []
