"""Residuals of a Cox model (Therneau and Grambsch 2000, chapter 4). A row with a count shows those of one unit."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError
from analytics.regression.cox.fit import CoxFit

MOST_CELLS = 20_000_000


def residual_tables(fit: CoxFit) -> dict[str, pd.DataFrame]:
    """`residuals` has a row for each row fitted; `schoenfeld` and `influence` have one for each term as well."""
    if fit.likelihood.x.size > MOST_CELLS:
        message = f"Residual tables are limited to {MOST_CELLS:,} rows. Use fewer terms, or part of the fleet."
        raise AnalysisError("invalid_option", message)
    return {"residuals": _residuals(fit), "schoenfeld": _schoenfeld(fit), "influence": _influence(fit)}


def _residuals(fit: CoxFit) -> pd.DataFrame:
    episodes = fit.episodes
    observed, expected = episodes.failures / episodes.count, fit.fitted.expected()
    martingale = observed - expected
    half_deviance = xlogy(observed, observed) - xlogy(observed, expected) - martingale
    return _identities(fit, np.arange(len(observed))).assign(
        time=episodes.stop,
        event=observed.astype(int),
        count=episodes.count,
        log_hazard_ratio=fit.likelihood.x @ fit.maximum.point,
        martingale=martingale,
        deviance=np.sign(martingale) * np.sqrt(2 * np.maximum(half_deviance, 0)),
        cox_snell=expected,
    )


def _schoenfeld(fit: CoxFit) -> pd.DataFrame:
    """`scaled` estimates the coefficient at the age of the failure (Grambsch and Therneau 1994)."""
    episodes, failed = fit.episodes, fit.likelihood.failed
    residuals = fit.fitted.schoenfeld_residuals()
    scaled = fit.maximum.point + episodes.total_failures * residuals @ fit.maximum.covariance
    order = np.argsort(episodes.stop[failed], kind="stable")
    rows = _identities(fit, failed[order]).assign(time=episodes.stop[failed[order]])
    rows["failures"] = episodes.failures[failed[order]]
    return _by_term(fit, rows, schoenfeld=residuals[order] * fit.scale, scaled=_coefficients(fit, scaled[order]))


def _influence(fit: CoxFit) -> pd.DataFrame:
    """`dfbeta` approximates the coefficient less what it would be without the unit."""
    scores = fit.fitted.score_residuals()
    rows = _identities(fit, np.arange(len(scores)))
    return _by_term(fit, rows, score=scores * fit.scale, dfbeta=_coefficients(fit, scores @ fit.maximum.covariance))


def _coefficients(fit: CoxFit, standardised: Floats) -> Floats:
    return np.where(fit.maximum.infinite, np.nan, standardised / fit.scale)


def _identities(fit: CoxFit, rows: Indices) -> pd.DataFrame:
    """What leads back to the input: its index, and its unit if it has one."""
    frame = fit.episodes.frame
    found = {"row": frame.index.to_flat_index(), **({"unit": pd.Index(frame["unit"])} if "unit" in frame else {})}
    return pd.DataFrame(
        {name: (labels if labels.dtype.kind in "iuf" else labels.astype(str))[rows] for name, labels in found.items()}
    )


def _by_term(fit: CoxFit, rows: pd.DataFrame, **matrices: Floats) -> pd.DataFrame:
    terms = len(fit.scale)
    table = rows.iloc[np.tile(np.arange(len(rows)), terms)].reset_index(drop=True)
    table.insert(0, "term", pd.Index(fit.design.names, dtype="str").repeat(len(rows)))
    return table.assign(**{name: matrix.ravel(order="F") for name, matrix in matrices.items()})
