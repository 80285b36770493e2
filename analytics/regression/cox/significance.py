"""Chi-square tests of a Cox model: of all its terms, of each, and of proportional hazards."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.models.maximiser import maximise
from analytics.regression.cox.clusters import ClusterCorrection
from analytics.regression.cox.fit import CoxFit
from analytics.regression.cox.risk_sets import Episodes
from analytics.regression.design import independent_columns

TermTest = Literal["wald", "likelihood-ratio"]
# A name, a statistic, its degrees of freedom and p.
Row = tuple[str, float, int, float]


def chi_square_table(heading: str, rows: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[heading, "statistic", "df", "p"])
    return table.assign(p_chi_square=chdtrc(table["df"].where(table["df"] > 0), table["statistic"]))


def corrected(fit: CoxFit, name: str, statistic: float, df: int, added: int = 0) -> Row:
    """A likelihood-ratio or score test, whose statistic is larger than chi-square in a small fleet.

    The excess is taken to be Bartlett's factor for the normal linear model, which simulation bears out. `added`
    counts the coefficients that the alternative has beyond the fit.
    """
    size = max(fit.episodes.units, fit.episodes.total_failures)
    excess = size / max(size - len(fit.scale) - added - 1 + df / 2, 0.5)
    return name, statistic, df, float(chdtrc(df, statistic / excess)) if df else np.nan


def quadratic_form(vector: Floats, covariance: Floats) -> float:
    """NaN if the covariance is singular, as a robust one is with too few clusters."""
    variance = np.diag(covariance)
    if not independent_columns(covariance, np.maximum(variance, 1e-13)).all():
        return np.nan
    scaled = vector / np.sqrt(variance)
    return float(scaled @ np.linalg.solve(covariance / np.sqrt(np.outer(variance, variance)), scaled))


def model_tests(fit: CoxFit, clusters: ClusterCorrection | None, *, robust_score: bool = True) -> pd.DataFrame:
    """Tests that no covariate matters. With clusters, only `wald` and `robust-score` allow for them."""
    value, score, hessian = fit.likelihood.null
    df = len(score)
    rows = [
        corrected(fit, "likelihood-ratio", max(2 * (fit.maximum.value - value), 0.0), df),
        _wald(fit, clusters, "wald", list(range(df))),
        corrected(fit, "score", quadratic_form(score, -hessian), df),
    ]
    if fit.cluster is not None and robust_score:
        scores = fit.by_cluster(fit.likelihood.at(np.zeros(df)).score_residuals())
        statistic = quadratic_form(score, scores.T @ scores) if len(scores) > df else np.nan
        rows.append(("robust-score", statistic, df, chdtrc(df, statistic)))
    return chi_square_table("test", rows)


def term_tests(fit: CoxFit, clusters: ClusterCorrection | None, test: TermTest) -> pd.DataFrame:
    """Tests that a term, with all its levels, adds nothing to the others."""
    if test == "likelihood-ratio" and fit.cluster is not None:
        raise AnalysisError(
            "invalid_option", "Likelihood-ratio tests cannot allow for clusters. Set term_test to wald."
        )
    rows, tests = [], []
    for term, columns in fit.design.terms.items():
        finite = [column for column in columns if not fit.maximum.infinite[column]]
        # Wald's test has no value where a level has no failures. Clusters leave only the other levels to test.
        by_likelihood = test == "likelihood-ratio" or (len(finite) < len(columns) and fit.cluster is None)
        if by_likelihood:
            rows.append(corrected(fit, term, _likelihood_ratio(fit, columns), len(columns)))
        else:
            rows.append(_wald(fit, clusters, term, finite or columns))
        tests.append("likelihood-ratio" if by_likelihood else "wald")
    return chi_square_table("term", rows).assign(test=tests)


def _wald(fit: CoxFit, clusters: ClusterCorrection | None, name: str, columns: list[int]) -> Row:
    df, estimates, block = len(columns), fit.maximum.point[columns], np.ix_(columns, columns)
    if fit.maximum.infinite[columns].any() or (fit.clusters or np.inf) <= df:
        return name, np.nan, df, np.nan
    statistic = quadratic_form(estimates, fit.covariance[block])
    if clusters is None or np.isnan(statistic):
        return name, statistic, df, chdtrc(df, statistic)
    return name, statistic, df, clusters.wald_p(quadratic_form(estimates, clusters.covariance[block]), columns)


def _likelihood_ratio(fit: CoxFit, columns: list[int]) -> float:
    reduced = fit.likelihood.null[0]
    if others := [column for column in range(len(fit.scale)) if column not in columns]:
        try:
            reduced = maximise(fit.likelihood.keeping(others), np.zeros(len(others)), allow_infinite=True).value
        except AnalysisError:
            return np.nan
    return max(2 * (fit.maximum.value - reduced), 0.0)


def share_failed_before(episodes: Episodes, ages: Floats) -> Floats:
    """One less the Kaplan-Meier estimate of all rows together, just before each of these ages of failure."""
    time = episodes.ages.distinct
    entering, leaving = np.bincount(episodes.missed, episodes.count, len(time)), episodes.ages.totals(episodes.count)
    at_risk = np.cumsum(entering - leaving) + leaving
    # A unit of a sequence may fail more than once at one age.
    failing = episodes.ages.totals(np.minimum(episodes.failures, episodes.count))
    return 1 - np.append(1.0, np.cumprod(1 - failing / at_risk))[np.searchsorted(time, ages)]


def proportionality_tests(fit: CoxFit) -> pd.DataFrame:
    """Score tests that a term's coefficient drifts with age on the Kaplan-Meier scale (Grambsch and Therneau 1994).

    A coefficient that is infinite, or is informed at only one age, has no drift to test, and adds nothing to `df`.
    """
    model, fitted = fit.likelihood, fit.fitted
    sets = model.sets
    age = share_failed_before(model.episodes, sets.time)
    age -= np.average(age, weights=sets.failures)
    age_of_row = np.append(age, 0.0)[sets.end]
    score = (model.episodes.failures * age_of_row) @ model.x - (sets.failures * age) @ fitted.moments.mean
    cross, drift = fitted.information(age), fitted.information(age**2)
    variance = drift - cross @ fit.maximum.covariance @ cross
    sizes = np.maximum(np.diag(drift + fitted.moments.mean_products(age**2)), 1e-12)

    def test(name: str, columns: list[int]) -> Row:
        tested = np.array(columns)[~fit.maximum.infinite[columns]]
        tested = tested[independent_columns(variance[np.ix_(tested, tested)], 100 * sizes[tested])]
        statistic = quadratic_form(score[tested], variance[np.ix_(tested, tested)]) if tested.size else np.nan
        return corrected(fit, name, statistic, len(tested), added=len(tested))

    rows = [test(term, columns) for term, columns in fit.design.terms.items()]
    return chi_square_table("term", [*rows, test("global", list(range(len(score))))])
