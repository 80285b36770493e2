"""What an accelerated failure time model says in words: its verdict, cautions and headings."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.charts.forest import ratio_texts
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES, Cohort, thin_risk_set
from analytics.models.wording import life_clause, survival_clause
from analytics.regression.aft.boxcox import POWERS, BoxCox
from analytics.regression.aft.coefficients import for_coefficients
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.groups import profile_texts
from analytics.regression.aft.limits import Inference
from analytics.regression.aft.prediction import Prediction
from analytics.regression.aft.residuals import FittedRows
from analytics.regression.cox.wording import FAILURES_PER_COEFFICIENT, contrast, stands_alone
from analytics.regression.design import Design, Profile
from analytics.wording import counted, listing, number, p_value, percent

Tables = Mapping[str, pd.DataFrame]


def conditions_text(design: Design, profile: Profile) -> str:
    return listing((f"{name} {text}" for name, text in profile_texts(design, profile, 6).items()), most=6)


def verdict(
    prediction: Prediction, tables: Tables, logs: pd.DataFrame, profile: Profile | None, share: float, given: float
) -> str:
    """The test of the whole model, then the prediction that was asked for, or else the clearest effect."""
    model, confidence = prediction.model, prediction.inference.confidence
    p, names = tables["tests"]["p"].iloc[0], model.design.attributes
    subject, attributes = f"life of {model.table.wording.units}", listing(names, most=6)
    if math.isnan(p):
        lead = f"Whether the {subject} varies with {attributes} could not be tested."
    elif p < 1 - confidence:
        lead = f"The {subject} varies with {attributes}{', taken together' if len(names) > 1 else ''} ({p_value(p)})."
    else:
        lead = f"These data do not show that the {subject} varies with {attributes} ({p_value(p)})."
    if profile:
        return f"{lead} {_predicted(prediction, tables, profile, share, given)}"

    design = model.location_design
    strength = logs["z"].abs().loc[[index for index in logs.index if stands_alone(design, index)]].dropna()
    if (infinite := infinite_terms(tables["parameters"])) and not strength.max() >= 2:
        return f"{lead} No finite estimate fits {listing(infinite, most=3)}."
    several = len(design.names) > 1
    if strength.empty or (several and not p < 1 - confidence):
        return lead
    index = int(strength.index.to_numpy()[strength.argmax()])
    factor, lower, upper = ratio_texts(with_log_limits(logs).loc[[index]].iloc[0], confidence)
    opening = "Other terms being equal, the" if several else "The"
    return (
        f"{lead} {opening} acceleration factor {contrast(design, index)} is {factor} "
        f"({percent(confidence)} limits {lower} to {upper}); above 1, life is that many times shorter."
    )


def with_log_limits(logs: pd.DataFrame) -> pd.DataFrame:
    return logs.assign(log_lower=logs["lower"], log_upper=logs["upper"])


def _predicted(prediction: Prediction, tables: Tables, profile: Profile, share: float, given: float) -> str:
    model, confidence = prediction.model, prediction.inference.confidence
    conditions, wording = conditions_text(model.design, profile), model.table.wording
    if not prediction.is_determined:
        return f"Life cannot be estimated for {conditions}: it rests on a coefficient with no finite estimate."
    if "at" in tables and tables["at"]["time"].max() > given:
        row = tables["at"].sort_values("time").iloc[-1]
        survival = Estimate(*row[["survival", "se", "lower", "upper"]])
        clause = survival_clause(row["time"], given, survival, wording, confidence)
    else:
        lives = tables["quantiles"] if "quantiles" in tables else prediction.quantile_table([share])
        row = lives[lives["p"] == share].iloc[0]
        clause = life_clause(share, Estimate(*row[["time", "se", "lower", "upper"]]), wording, confidence)
    outside = row["extrapolated"] or outside_data(model, profile)
    ending = ", by extrapolation." if outside else "."
    return f"With {prediction.distribution.title} lives and {conditions}, their {clause}{ending}"


def labels(model: Specification, inference: Inference, *, predicted: bool, given: float | None) -> dict[str, str]:
    wording, level = model.table.wording, percent(inference.confidence)
    limits = {"lower": f"Lower {level} limit", "upper": f"Upper {level} limit"}
    life = {name: wording.label(text) for name, text in {"time": "Age", "se": "Standard error", **limits}.items()}
    outside, whose = {"extrapolated": "Outside the ages observed"}, "Predicted" if predicted else "Baseline"

    def bounded(name: str, text: str) -> dict[str, str]:
        return {name: text, **{f"{name}_{side}": f"{text}, {limit.lower()}" for side, limit in limits.items()}}

    columns = {
        "summary": {
            "zero_age_failures": "Failures at age 0, set aside",
            "log_likelihood": "Log-likelihood",
            "aic": "AIC",
            **bounded("acceleration_factor", "Acceleration factor of the profile against the baseline"),
            **bounded("hazard_ratio", "Hazard ratio of the profile against the baseline"),
            **bounded("power", "Best Box-Cox power"),
        },
        "parameters": {**limits, "z": "Wald z", "p": "Wald p"},
        "effects": {**limits, **bounded("hazard_ratio", "Hazard ratio")},
        "tests": {"statistic": "Chi-square"},
        "terms": {"statistic": "Chi-square"},
        "quantiles": {"p": "Share failed", **life, **outside},
        "at": {
            "time": wording.label(),
            "survival": f"Survival from age {wording.age(given)}" if given else "Survival (reliability)",
            **limits,
            **{name: wording.rate_label(text) for name, text in bounded("hazard", "Hazard").items()},
            **outside,
        },
        "boxcox": {"p": "Share failed", "log_likelihood": "Log-likelihood", **life},
        "residuals": {
            "row": "Row of the data",
            "time": wording.label(),
            "event": "Failed",
            "count": "Units",
            "fitted": wording.label("Fitted life, exp(mu)"),
            "cox_snell": "Cox-Snell",
            "displacement": "Influence (likelihood displacement)",
        },
    }
    return {
        "parameters": f"Coefficients of log {wording.label('life')}, {model.likelihood.distribution.title} model",
        "effects": "Effect of a rise of 1 in each term: above 1 fails sooner",
        "tests": "Likelihood-ratio tests of the model",
        "terms": "Test of each term, given the others",
        "profile": "Attributes behind the predictions",
        "quantiles": f"{whose} B-lives: the age by which a share has failed",
        "at": f"{whose} survival and hazard at chosen ages",
        "boxcox": f"{whose} B-life for each Box-Cox power and distribution",
        **{f"{table}.{name}": label for table, names in columns.items() for name, label in names.items()},
    }


def infinite_terms(parameters: pd.DataFrame) -> list[str]:
    return list(parameters.loc[parameters["estimate"].isna(), "term"])


def cautions_of_fit(rows: FittedRows, tables: Tables) -> list[Caution]:
    model, inference, found = rows.model, rows.inference, []
    if infinite := infinite_terms(tables["parameters"]):
        message = (
            f"No finite estimate fits {listing(infinite, most=20)}: the likelihood keeps rising, as when a level or "
            "its reference has no failures. Merge levels, or judge the term by its likelihood-ratio test."
        )
        found.append(Caution("infinite_coefficient", message, {"terms": infinite}))
    failures, coefficients = model.table.failures, len(model.design.names)
    if failures < max(FEW_FAILURES, FAILURES_PER_COEFFICIENT * coefficients):
        message = f"With {counted(failures, 'failure')} for {counted(coefficients, 'coefficient')}, "
        found.append(
            Caution(
                "few_failures",
                message + "limits and p-values are rough.",
                {"failures": failures, "coefficients": coefficients},
            )
        )
    if for_coefficients(inference).bounds != inference.bounds:
        message = "With so many coefficients their limits are Wald's, which are rough for levels with few failures."
        found.append(Caution("rough_limits", message))
    tests = tables["tests"].set_index("test")["p"]
    if (p := tests.get("lack-of-fit", 1.0)) < 1 - inference.confidence:
        message = (
            f"Life differs between the sets of conditions in a way that the terms do not capture ({p_value(p)}). "
            "Try another transform or an interaction before relying on predictions."
        )
        found.append(Caution("poor_fit", message, {"p": p}))
    return found + _thin_risk_set(model) + _missing_limits(tables)


def cautions_of_prediction(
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


def cautions_of_power(powers: BoxCox, power: Estimate) -> list[Caution]:
    found, name, tried = [], powers.attribute, f"{number(POWERS[0])} to {number(POWERS[-1])}"
    if math.isnan(power.value):
        return [
            Caution(
                "boundary",
                f"Some Box-Cox powers of {name} could not be fitted, so none is called the best.",
                {"attribute": name},
            )
        ]
    if math.isnan(power.lower + power.upper):
        message = f"The limits of the Box-Cox power of {name} reach beyond the powers tried, {tried}."
        if power.value in (POWERS[0], POWERS[-1]):
            message += " The likelihood is highest at the end of them."
        found.append(Caution("boundary", message, {"attribute": name}))
    if power.lower > powers.model_power or power.upper < powers.model_power:
        message = (
            f"The model has {powers.part.name}, a Box-Cox power of {number(powers.model_power)}, which the data speak "
            f"against: the best power tried is {number(power.value, 2)}."
        )
        found.append(Caution("power_contradicted", message, {"power": power.value}))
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
    return (
        [Caution("no_limit", f"A limit is infinite, or was not found, for: {listing(names)}.", {"figures": names})]
        if names
        else []
    )
