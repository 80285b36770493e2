"""Cox regression: which attributes raise or lower the failure rate."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr, stdtr, stdtrit

from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.life.cohorts import Given, intervals_ignored
from analytics.life.limits import normal_point
from analytics.lifetimes import Lifetimes
from analytics.options import COLUMNS, TERMS, At, Confidence
from analytics.regression.attributes import Factor
from analytics.regression.cox import wording as cox_wording
from analytics.regression.cox.charts import cox_charts, hazard_ratio_chart
from analytics.regression.cox.clusters import ClusterCorrection
from analytics.regression.cox.concordance import concordance
from analytics.regression.cox.fit import CoxFit, PerfectOrder, fit_cox
from analytics.regression.cox.log_time import fit_log_time
from analytics.regression.cox.model import CoxModel
from analytics.regression.cox.permutation import permutation_test
from analytics.regression.cox.prediction import Prediction
from analytics.regression.cox.residuals import residual_tables
from analytics.regression.cox.significance import (
    TermTest,
    chi_square_table,
    corrected,
    model_tests,
    proportionality_tests,
    term_tests,
)
from analytics.regression.cox.ties import Ties
from analytics.regression.design import Reading
from analytics.regression.options import Covariates, Factors, ProfileOption, Reference, SkipUndefined
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import Wording, listing


def cox(
    table: Lifetimes | Sequences,
    *,
    covariates: Covariates,
    factors: Factors = (),
    reference: Reference = None,
    skip_undefined: SkipUndefined = False,
    strata: Annotated[
        tuple[str, ...],
        COLUMNS,
        Field(max_length=10, title="Strata", description="Attributes to allow for by comparing only like with like."),
    ] = (),
    cluster: Annotated[
        str | None,
        COLUMNS,
        Field(title="Cluster", description="Rows that share this value, such as unit or asset, may fail alike."),
    ] = None,
    ties: Annotated[
        Ties, Field(title="Ties", description="How to treat failures at one age; efron is closer.")
    ] = "efron",
    profile: ProfileOption = None,
    at: At = (),
    given: Given = None,
    term_test: Annotated[
        TermTest,
        Field(title="Test of each term", description="likelihood-ratio is better with few failures, but slower."),
    ] = "wald",
    permutation: Annotated[
        bool, Field(title="Permutation test", description="Add a test of the model that holds with few failures.")
    ] = False,
    log_time: Annotated[
        tuple[str, ...],
        TERMS,
        Field(max_length=10, title="Changing with age", description="Covariates to try also multiplied by log age."),
    ] = (),
    residuals: Annotated[
        bool, Field(title="Residuals", description="Add the residuals of every row, and their plots.")
    ] = False,
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate hazard ratios by partial likelihood (Cox 1972; for sequences, Andersen and Gill 1982).

    Assumes that attributes multiply a failure rate of any shape by the same factor at every age, and that entry and
    suspension say nothing about failure once the attributes are known.
    """
    fit = fit_cox(table, covariates, Reading(factors, reference, skip_undefined), strata, cluster, ties)
    if isinstance(fit, PerfectOrder):
        return _without_estimates(fit, table.wording, confidence)
    if given is not None and given >= (last := fit.episodes.stop.max()):
        raise AnalysisError("invalid_option", f"Set given below the last age observed, {table.wording.age(last)}.")
    summary, clusters = _summary(fit), ClusterCorrection.of(fit) if cluster else None
    tables = {
        "parameters": _parameters(fit, clusters, confidence),
        "tests": model_tests(fit, clusters),
        "terms": term_tests(fit, clusters, term_test),
        "proportionality": proportionality_tests(fit),
    }
    warnings = [
        *fit.warnings,
        *(intervals_ignored(table) if isinstance(table, Lifetimes) else []),
        *cox_wording.cautions(fit, tables["proportionality"], confidence),
        *cox_wording.thin_risk_sets(fit, table.wording, given),
    ]
    if permutation:
        test = permutation_test(fit)
        row = chi_square_table("test", [("permutation", test.statistic, test.df, test.p)])
        tables["tests"] = pd.concat([tables["tests"], row], ignore_index=True)
        summary["permutations"] = test.arrangements
    if log_time:
        warnings += _add_log_time(fit, clusters, log_time, confidence, tables)

    baseline = Prediction(fit, fit.design.usual_profile, confidence, given)
    shown = Prediction(fit, profile, confidence, given) if profile else baseline
    fit.design.row(shown.profile)  # Refuses a faulty profile before anything reads it.
    tables["profile"] = _profiles(baseline, shown)
    warnings += fit.design.extrapolation(shown.profile)
    if at:
        tables["at"] = shown.at(at)
        warnings += cox_wording.beyond_data(tables["at"])
    if profile:
        tables["survival"] = shown.curve()
    tables["baseline"] = baseline.curve()
    if residuals:
        tables |= residual_tables(fit)
    return Result(
        verdict=cox_wording.verdict(fit, tables, table.wording, confidence),
        summary=summary,
        tables=tables,
        warnings=warnings,
        charts=cox_charts(shown, tables, table.wording),
        labels=cox_wording.labels(
            table.wording,
            confidence,
            robust=fit.cluster is not None,
            repairable=isinstance(table, Sequences),
            predicted=bool(profile),
        ),
        model=CoxModel(fit, strata, profile, confidence, isinstance(table, Sequences)),
    )


def _without_estimates(fit: PerfectOrder, wording: Wording, confidence: float) -> Result:
    episodes, empty = fit.likelihood.episodes, np.full(len(fit.design.names), np.nan)
    parameters = _hazard_ratios(_wald_table(fit.design.names, empty, empty, np.isnan(empty), confidence))
    return Result(
        verdict=f"No hazard ratio can be estimated: {wording.units} fail exactly in the order of {listing(fit.named)}. "
        "Check that it was known before the failures, or fit again without it.",
        summary={"units": episodes.units, "failures": int(episodes.total_failures)},
        tables={"parameters": parameters},
        warnings=[*fit.warnings, *cox_wording.infinite_coefficients(fit.named)],
        charts=[hazard_ratio_chart(fit.design, parameters, confidence)],
        labels=cox_wording.labels(wording, confidence),
    )


def _summary(fit: CoxFit) -> dict[str, Any]:
    model = fit.likelihood
    return {
        "units": fit.episodes.units,
        "failures": int(fit.episodes.total_failures),
        **({"strata": len(fit.strata.names)} if fit.strata.names != [""] else {}),
        **({"clusters": fit.clusters} if fit.clusters else {}),
        "log_likelihood": fit.maximum.value,
        "aic": 2 * (len(fit.scale) - fit.maximum.value),
        "concordance": concordance(fit.episodes, model.sets, model.x @ fit.maximum.point),
    }


def _wald_table(names: list[str], estimate: Floats, se: Floats, infinite: Flags, confidence: float) -> pd.DataFrame:
    """Where the search for an infinite coefficient stopped is no estimate, so its row is left empty."""
    estimate, se = np.where(infinite, np.nan, estimate), np.where(infinite | (se == 0), np.nan, se)
    margin, z = normal_point(confidence) * se, estimate / se
    limits = {"lower": estimate - margin, "upper": estimate + margin}
    return pd.DataFrame({"term": names, "estimate": estimate, "se": se, **limits, "z": z, "p": 2 * ndtr(-np.abs(z))})


def _for_few_clusters(table: pd.DataFrame, widening: Floats, df: Floats, confidence: float) -> pd.DataFrame:
    """`se` and `z` stay those of the plain sandwich, as other programs print them."""
    margin = -stdtrit(df, (1 - confidence) / 2) * widening * table["se"].to_numpy()
    p = 2 * stdtr(df, -np.abs(table["z"].to_numpy()) / widening)
    return table.assign(lower=table["estimate"] - margin, upper=table["estimate"] + margin, p=p)


def _widening(fit: CoxFit, clusters: ClusterCorrection) -> Floats:
    plain = np.diag(fit.covariance)
    return np.sqrt(np.divide(np.diag(clusters.covariance), plain, out=np.ones(len(plain)), where=plain > 0))


def _parameters(fit: CoxFit, clusters: ClusterCorrection | None, confidence: float) -> pd.DataFrame:
    estimate, se = fit.maximum.point / fit.scale, np.sqrt(np.diag(fit.covariance)) / fit.scale
    table = _wald_table(fit.design.names, estimate, se, fit.maximum.infinite, confidence)
    if clusters:
        table = _for_few_clusters(table, _widening(fit, clusters), clusters.df, confidence)
    return _hazard_ratios(table)


def _hazard_ratios(table: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        table.insert(3, "hazard_ratio", np.exp(table["estimate"]))
        return table.assign(lower=np.exp(table["lower"]), upper=np.exp(table["upper"]))


def _add_log_time(
    fit: CoxFit,
    clusters: ClusterCorrection | None,
    terms: Sequence[str],
    confidence: float,
    tables: dict[str, pd.DataFrame],
) -> list[Caution]:
    wider = fit_log_time(fit, terms)
    tables["log_time"] = _wald_table(wider.names, wider.estimate, wider.se, wider.infinite, confidence)
    if clusters:
        # The wider model has no leverages of its own, and borrows the most cautious of the fit's.
        widening, df = _widening(fit, clusters).max(keepdims=True), clusters.df.min(keepdims=True)
        tables["log_time"] = _for_few_clusters(tables["log_time"], widening, df, confidence)
    test = chi_square_table("test", [corrected(fit, "log-time", wider.likelihood_ratio, wider.df, added=wider.df)])
    tables["tests"] = pd.concat([tables["tests"], test], ignore_index=True)
    already_named = np.append(fit.maximum.infinite, np.zeros(wider.df, dtype=bool))
    return cox_wording.infinite_coefficients(
        list(itertools.compress(wider.names, wider.infinite & ~already_named)), " in the model with log age"
    )


def _profiles(baseline: Prediction, shown: Prediction) -> pd.DataFrame:
    design = baseline.fit.design
    table = pd.DataFrame({"attribute": list(design.attributes)})
    for heading, prediction in {"baseline": baseline, **({} if shown is baseline else {"predicted": shown})}.items():
        values = {name: kind.read(name, prediction.profile[name]) for name, kind in design.attributes.items()}
        table[heading] = [
            kind.levels[int(values[name])]
            if isinstance(kind, Factor)
            else f"{values[name]:.{6 if prediction is baseline else 15}g}"
            for name, kind in design.attributes.items()
        ]
    return table
