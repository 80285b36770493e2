"""Methods that relate life to attributes, which are further columns of the table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

import pandas as pd

from analytics.functions import Numbers
from analytics.registry import run
from analytics.results import Result


def cox(
    frame: pd.DataFrame,
    *,
    covariates: Sequence[str],
    factors: Sequence[str] = (),
    reference: Mapping[str, float | str] | None = None,
    skip_undefined: bool = False,
    strata: Sequence[str] = (),
    cluster: str | None = None,
    ties: Literal["efron", "breslow"] = "efron",
    profile: Mapping[str, float | str] | None = None,
    at: Numbers = (),
    given: float | None = None,
    term_test: Literal["wald", "likelihood-ratio"] = "wald",
    permutation: bool = False,
    log_time: Sequence[str] = (),
    residuals: bool = False,
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate how attributes multiply the failure rate (Cox's proportional hazards), from lifetimes or sequences.

    `covariates` are columns, or terms such as "log(load)" and "maker:load". `factors` are those whose numbers are only
    labels. `profile` gives a unit's attributes, for its survival `at` some ages.

    >>> bulbs = pd.DataFrame({"time": [80, 20, 50], "event": 1, "watt100": [1, 1, 0]})  # Deshpande & Purohit (2005)
    >>> analytics.cox(bulbs, covariates=["watt100"]).tables["parameters"]["estimate"].round(4).item()  # -log(2) / 2
    -0.3466
    """
    return run("cox", **locals())


def aft(
    frame: pd.DataFrame,
    *,
    covariates: Sequence[str],
    factors: Sequence[str] = (),
    reference: Mapping[str, float | str] | None = None,
    skip_undefined: bool = False,
    distribution: Literal["weibull", "exponential", "lognormal", "loglogistic"] = "weibull",
    shape: float | None = None,
    sigma_covariates: Sequence[str] = (),
    profile: Mapping[str, float | str] | None = None,
    baseline: Mapping[str, float | str] | None = None,
    quantiles: Numbers = (0.01, 0.1, 0.5),
    at: Numbers = (),
    given: float | None = None,
    without: Sequence[str] = (),
    boxcox: str | None = None,
    by: str | None = None,
    residuals: bool = False,
    bounds: Literal["adjusted", "likelihood", "wald"] = "adjusted",
    confidence: float = 0.95,
    subject: str = "",
    age_unit: str = "",
) -> Result:
    """Estimate how attributes stretch or shrink life (accelerated failure time), from `time` and `event`.

    `covariates` are as for `cox`; "arrhenius(x)" takes Celsius. `profile` gives the conditions for which to predict
    `quantiles` and survival `at` some ages, and `baseline` those against which to measure its acceleration.

    >>> lives = pd.DataFrame({"time": [100, 300, 50, 150], "event": 1, "hot": [0, 0, 1, 1]})
    >>> result = analytics.aft(lives, covariates=["hot"], distribution="exponential")
    >>> result.tables["parameters"].query("term == 'hot'")["estimate"].round(4).item()  # log(100 / 200)
    -0.6931
    """
    return run("aft", **locals())
