"""Our calls, from a DataFrame and with all its checks. A `bare` one leaves out what no peer is asked for."""

from typing import Any

import numpy as np
import pandas as pd

import analytics
from analytics.lifetimes import Lifetimes
from analytics.regression.cox.fit import CoxFit, fit_cox
from analytics.regression.design import Reading
from benchmarks.peers_calls.timing import AGES, COVARIATES, Answer


def kaplan_meier(frame: pd.DataFrame) -> Answer:
    at = analytics.run("kaplan-meier", frame, at=AGES).tables["at"]
    return at["survival"], at["lower"]


def weibull(frame: pd.DataFrame, **options: Any) -> Answer:
    rows = analytics.run("fit", frame, **options).tables["parameters"].set_index("term").loc[["shape", "scale"]]
    return rows["estimate"], rows["se"]


def weibull_bare(frame: pd.DataFrame) -> Answer:
    return weibull(frame, bounds="wald", quantiles=())


def regression(frame: pd.DataFrame, **options: Any) -> Answer:
    parameters = analytics.run("aft", frame, covariates=COVARIATES, **options).tables["parameters"]
    rows = parameters.set_index("term").loc[[*COVARIATES, "shape"]]
    return rows["estimate"], rows["se"]


def regression_bare(frame: pd.DataFrame) -> Answer:
    return regression(frame, bounds="wald", quantiles=())


def cox(frame: pd.DataFrame) -> Answer:
    rows = analytics.run("cox", frame, covariates=COVARIATES).tables["parameters"]
    return rows["estimate"], rows["se"]


def cox_bare(frame: pd.DataFrame) -> Answer:
    """No option turns off the concordance, the tests and the baseline, so this is the first step of `cox` alone."""
    fit = fit_cox(Lifetimes.from_frame(frame), COVARIATES, Reading(), (), None, "efron")
    assert isinstance(fit, CoxFit)
    return fit.maximum.point / fit.scale, np.sqrt(np.diag(fit.covariance)) / fit.scale
