"""What a Cox model says in words: its verdict, warnings and headings."""

import itertools

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.charts.forest import ratio_texts
from analytics.columns import MOST_GROUPS
from analytics.life.cohorts import FEW_FAILURES, Cohort, gather, thin_risk_set
from analytics.lifetimes import Lifetimes
from analytics.regression.attributes import Factor
from analytics.regression.cox.fit import CoxFit
from analytics.regression.design import Design
from analytics.wording import Wording, counted, listing, number, p_value, percent

FAILURES_PER_COEFFICIENT = 5
FEW_CLUSTERS = 30


def verdict(fit: CoxFit, tables: dict[str, pd.DataFrame], wording: Wording, confidence: float) -> str:
    """The test of the whole model comes first, so that the most striking of many terms is not taken on its own."""
    p = tables["tests"].set_index("test")["p"]["likelihood-ratio" if fit.cluster is None else "robust-score"]
    parameters = tables["parameters"]
    subject, attributes = f"the failure rate of {wording.units}", listing(fit.design.attributes, most=6)
    if np.isnan(p):
        return f"There are too few clusters to tell whether {subject} varies with {attributes}."
    if p < 1 - confidence:
        lead = f"The failure rate of {wording.units} varies with {attributes}"
        lead += f"{', taken together' if len(fit.design.attributes) > 1 else ''} ({p_value(p)})."
    else:
        lead = f"These data do not show that {subject} varies with {attributes} ({p_value(p)})."
    alone = [stands_alone(fit.design, index) for index in parameters.index]
    strength = parameters["z"].abs()[alone].dropna()
    if fit.maximum.infinite.any() and (strength.empty or strength.max() < 2):
        return f"{lead} No finite hazard ratio fits {listing(_infinite(fit), most=3)}."
    if strength.empty or (p >= 1 - confidence and len(parameters) > 1):
        return lead
    index = int(strength.index.to_numpy()[strength.argmax()])
    ratio, lower, upper = ratio_texts(parameters.iloc[index], confidence)
    opening = (
        "The hazard ratio" if len(parameters) == 1 else "The clearest effect, other terms being equal: the hazard ratio"
    )
    return (
        f"{lead} {opening} {contrast(fit.design, index)} is {ratio} ({percent(confidence)} limits {lower} to {upper})."
    )


def stands_alone(design: Design, index: int) -> bool:
    """The coefficient of a term that shares an attribute with another is not that attribute's effect."""
    term = design.coefficients[index].term
    others = {part.column for each in design.coefficients if each.term != term for part in each.term.parts}
    return others.isdisjoint(part.column for part in term.parts)


def contrast(design: Design, index: int) -> str:
    """What a coefficient compares."""
    coefficient = design.coefficients[index]
    part, level = coefficient.term.parts[0], coefficient.levels[0]
    attribute = design.attributes[part.column]
    if len(coefficient.levels) > 1 or level is None or not isinstance(attribute, Factor):
        return f"for each rise of 1 in {coefficient.name}"
    if len(design.terms[coefficient.term.name]) < len(attribute.levels) - 1:
        return f"of {coefficient.name} against the levels with no term"
    return f"of {part.column} {attribute.levels[level]} against {part.column} {attribute.levels[0]}"


def _infinite(fit: CoxFit) -> list[str]:
    return list(itertools.compress(fit.design.names, fit.maximum.infinite))


def infinite_coefficients(names: list[str], where: str = "") -> list[Caution]:
    message = (
        f"No finite hazard ratio fits {listing(names, most=20)}{where}: the likelihood keeps rising, as when "
        "a level or its reference has no failures. Merge levels, or judge the term by a likelihood-ratio test."
    )
    return [Caution("infinite_coefficient", message, {"terms": names})] if names else []


def cautions(fit: CoxFit, proportionality: pd.DataFrame, confidence: float) -> list[Caution]:
    episodes, coefficients = fit.episodes, len(fit.scale)
    found = infinite_coefficients(_infinite(fit))
    if (failures := episodes.total_failures) < max(FEW_FAILURES, FAILURES_PER_COEFFICIENT * coefficients):
        message = f"With {counted(failures, 'failure')} for {counted(coefficients, 'coefficient')}, "
        found.append(Caution("few_failures", message + "limits and p-values are rough.", {"failures": failures}))
    found += _few_clusters(fit)
    if episodes.unit is not None and fit.cluster is None and np.bincount(episodes.unit, episodes.failures).max() > 1:
        message = (
            "Repeat failures of a unit are taken as independent, so the limits are too narrow if some units are "
            "simply worse than others. Set cluster to unit to allow for that."
        )
        found.append(Caution("dependent_failures", message))
    of_terms = proportionality.iloc[:-1]
    if proportionality["p"].iloc[-1] < 1 - confidence:
        drifting = of_terms[of_terms["p"] < 1 - confidence].sort_values("p")["term"]
        message = (
            f"The hazard ratios{' of ' + listing(drifting) if len(drifting) else ''} appear to change with age "
            f"({p_value(proportionality['p'].iloc[-1])}). Read them as averages over the ages seen, and predicted "
            "survival with care; strata, or effects that change with age, can allow for the change."
        )
        found.append(Caution("not_proportional", message, {"terms": drifting}))
    return found


def _few_clusters(fit: CoxFit) -> list[Caution]:
    if fit.clusters is None:
        return []
    messages = []
    if fit.clusters < max(FEW_CLUSTERS, 2 * len(fit.scale)):
        messages.append(
            f"With only {fit.clusters} clusters, robust errors tend to be too small. The limits of the hazard ratios "
            "are widened for that, but remain rough."
        )
    # The residuals of a level that lies within one cluster sum to zero there, and its robust error collapses.
    shrunk = (np.diag(fit.covariance) < np.diag(fit.maximum.covariance) / 4) & ~fit.maximum.infinite
    if shrunk.any():
        messages.append(
            f"The robust error of {listing(itertools.compress(fit.design.names, shrunk))} is less than half the usual "
            "one, as when a level occurs in only one or two clusters. Do not rely on its limits."
        )
    return [Caution("few_clusters", " ".join(messages))] if messages else []


def thin_risk_sets(fit: CoxFit, wording: Wording, given: float | None) -> list[Caution]:
    """Ages with few units at risk do not harm the coefficients, but every later point of a curve rests on them."""
    episodes, strata = fit.episodes, fit.strata
    if episodes.start.max() <= 0:
        return []
    entry, no_columns = np.maximum(episodes.start, 0), pd.DataFrame(index=range(len(episodes.stop)))
    table = Lifetimes(episodes.stop, episodes.failures > 0, episodes.count, entry, entry * np.nan, no_columns, wording)
    groups = {"": table}
    if 1 < len(strata.names) <= MOST_GROUPS:
        groups = {name: table.subset(strata.of_row == index) for index, name in enumerate(strata.names)}
    cohorts = (Cohort(name, group, given or 0.0) for name, group in groups.items())
    found = gather({cohort.name: thin_risk_set(cohort) for cohort in cohorts if cohort.last_age > cohort.origin})
    return [thin.about("For the curves, not the hazard ratios") for thin in found]


def labels(
    wording: Wording,
    confidence: float,
    *,
    robust: bool = False,
    repairable: bool = False,
    predicted: bool = False,
) -> dict[str, str]:
    level = percent(confidence)
    coefficients = {
        "estimate": "Coefficient (log hazard ratio)",
        "se": f"{'Robust standard' if robust else 'Standard'} error of the coefficient",
        "lower": f"Hazard ratio, lower {level} limit",
        "upper": f"Hazard ratio, upper {level} limit",
    }
    curve = {
        "time": wording.label(),
        "survival": "Chance of no failure" if repairable else "Share surviving",
        "lower": f"Lower {level} limit",
        "upper": f"Upper {level} limit",
        "cumulative_hazard": "Expected failures of a unit" if repairable else "Cumulative hazard",
    }
    tests = {"statistic": "Chi-square", "p_chi_square": "p by the chi-square limit"}
    rows = {"row": "Row of the data", "time": wording.label()}
    columns = {
        "parameters": coefficients,
        "log_time": coefficients
        | {"lower": f"Coefficient, lower {level} limit", "upper": f"Coefficient, upper {level} limit"},
        **dict.fromkeys(("tests", "terms", "proportionality"), tests),
        **dict.fromkeys(("at", "survival", "baseline"), curve),
        "residuals": rows | {"cox_snell": "Cox-Snell", "log_hazard_ratio": "Log hazard ratio against the mean unit"},
        "schoenfeld": rows | {"scaled": "Scaled: coefficient at this age"},
        "influence": rows | {"score": "Score residual", "dfbeta": "Pull on the coefficient (dfbeta)"},
    }
    return {
        "summary.log_likelihood": "Log partial likelihood",
        "summary.aic": "AIC",
        "summary.concordance": "Concordance (0.5 is chance)",
        "summary.permutations": "Arrangements in the permutation test",
        "parameters": "Hazard ratios",
        "tests": "Tests of the model" + (" (wald and robust-score allow for clusters)" if robust else ""),
        "terms": "Test of each term",
        "proportionality": "Tests that hazard ratios stay the same with age",
        "log_time": "The model with terms in log age",
        "profile": "Attributes behind the curves",
        "at": f"{'Predicted' if predicted else 'Baseline'} survival at chosen ages",
        "survival": "Predicted survival",
        "baseline": "Baseline survival",
        "schoenfeld": "Schoenfeld residuals",
        "influence": "Score and dfbeta residuals",
        **{f"{table}.{name}": label for table, names in columns.items() for name, label in names.items()},
    }


def beyond_data(readings: pd.DataFrame) -> list[Caution]:
    ages = readings.loc[readings["survival"].isna(), "time"].unique()
    where = " for some strata" if "stratum" in readings else ""
    message = f"There is no estimate at age {listing(map(number, ages))}{where}: it lies outside the ages covered."
    return [Caution("beyond_data", message, {"ages": ages})] if ages.size else []
