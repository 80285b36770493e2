"""Each life distribution from SciPy or from its definition, in the terms that `fit` reports."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats

import analytics


def _scipy(law, arguments):
    return lambda **terms: SimpleNamespace(
        sf=lambda t: law.sf(t, *arguments(**terms)), pdf=lambda t: law.pdf(t, *arguments(**terms))
    )


def _from_hazard(hazard, cumulative):
    return SimpleNamespace(sf=lambda t: np.exp(-cumulative(t)), pdf=lambda t: hazard(t) * np.exp(-cumulative(t)))


def _weibull(shape, scale):
    return _from_hazard(lambda t: shape / scale * (t / scale) ** (shape - 1), lambda t: (t / scale) ** shape)


def _mixed(share, first, second):
    return SimpleNamespace(
        sf=lambda t: share * first.sf(t) + (1 - share) * second.sf(t),
        pdf=lambda t: share * first.pdf(t) + (1 - share) * second.pdf(t),
    )


LAWS = {
    "exponential": lambda scale: _weibull(1, scale),
    "weibull": _weibull,
    "lognormal": _scipy(stats.lognorm, lambda mu, sigma: (sigma, 0, np.exp(mu))),
    "loglogistic": _scipy(stats.fisk, lambda mu, sigma: (1 / sigma, 0, np.exp(mu))),
    "normal": _scipy(stats.norm, lambda mu, sigma: (mu, sigma)),
    "smallest-extreme-value": _scipy(stats.gumbel_l, lambda mu, sigma: (mu, sigma)),
    "gamma": _scipy(stats.gamma, lambda shape, scale: (shape, 0, scale)),
    "linear-failure-rate": lambda a, b: _from_hazard(lambda t: a + b * t, lambda t: a * t + b * t**2 / 2),
    "gompertz": _scipy(stats.gompertz, lambda a, b: (a / b, 0, 1 / b)),
    "makeham": lambda a, b, c: _from_hazard(
        lambda t: a - b * np.expm1(-c * t), lambda t: (a + b) * t + b * np.expm1(-c * t) / c
    ),
    "pareto": _scipy(stats.lomax, lambda shape, scale: (shape, 0, scale)),
    "exponentiated-exponential": _scipy(stats.exponweib, lambda shape, scale: (shape, 1, 0, scale)),
    "defective-weibull": lambda shape, scale, fraction: _mixed(
        fraction, _weibull(shape, scale), _from_hazard(np.zeros_like, np.zeros_like)
    ),
    "weibull-mixture": lambda fraction_1, shape_1, scale_1, shape_2, scale_2: _mixed(
        fraction_1, _weibull(shape_1, scale_1), _weibull(shape_2, scale_2)
    ),
}


def fit(frame, **options):
    return analytics.run("fit", pd.DataFrame(frame), **options)


def estimates(result):
    return result.tables["parameters"].set_index("term").estimate.to_dict()


def fleet(law, rows=48, count=5):
    """Evenly spread lives of a law, in every kind of row: exact, censored in three ways, late and counted."""
    rng, ages = np.random.default_rng(0), np.geomspace(0.01, 1e5, 5000)
    with np.errstate(over="ignore"):
        life = np.interp((np.arange(rows) + 0.5) / rows, 1 - law.sf(ages), ages)
    time = np.minimum(life, rng.uniform(150, 400, rows))
    entry = np.where(rng.random(rows) < 0.2, time / 4, 0)
    last_good = np.maximum(time * rng.choice([np.nan, np.nan, np.nan, 0.8], rows), entry)
    last_good[[1, 5]] = entry[[1, 5]] = 0
    columns = {"entry": entry, "time": time, "event": (time == life) * 1, "last_good": last_good}
    return pd.DataFrame({**columns, "count": count + np.arange(rows) % 2})


def definition(frame):
    """The log-likelihood as a function of the law."""
    rows = frame.reindex(columns=["entry", "time", "event", "last_good", "count"]).fillna({"entry": 0, "count": 1})
    entry, time, event, last_good, count = rows.to_numpy(dtype=float).T

    def log_likelihood(law):
        with np.errstate(all="ignore"):
            entered, good, outlived = np.where([entry, last_good, time], law.sf(np.array([entry, last_good, time])), 1)
            failed = np.where(np.isnan(last_good), law.pdf(time), good - outlived)
            return count @ np.log(np.where(event, failed, outlived) / entered)

    return log_likelihood
