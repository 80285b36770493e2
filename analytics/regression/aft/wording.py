"""What an accelerated failure time model says in words: its verdict and headings."""

import math
from collections.abc import Mapping

import pandas as pd

from analytics.charts.forest import ratio_texts
from analytics.estimates import Estimate
from analytics.models.wording import life_clause, survival_clause
from analytics.regression.aft.checks import infinite_terms, outside_data
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.groups import profile_texts
from analytics.regression.aft.limits import Inference
from analytics.regression.aft.prediction import Prediction
from analytics.regression.cox.wording import contrast, stands_alone
from analytics.regression.design import Design, Profile
from analytics.wording import listing, p_value, percent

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
