"""Invented tables for the accelerated failure time model, and its likelihood written out with SciPy."""

import numpy as np
import pandas as pd
from scipy import stats

from tests.analytics.regression.fleets import awkward_fleet

STANDARD = {
    "weibull": stats.gumbel_l,
    "exponential": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
}


def inspected_fleet(late=False):
    """Exact, right-, left- and interval-censored rows, with counts; built by arithmetic, so that R can repeat it."""
    frame, i = awkward_fleet(), np.arange(60)
    last_good = np.select([i % 4 == 1, i % 4 == 2], [0, frame["time"] * 0.6], np.nan)
    frame["last_good"] = np.where(frame["event"] == 1, last_good, np.nan)
    return frame if late else frame.drop(columns="entry")


def simulated(rng, units, distribution="weibull", *, sigma=0.5, sigma_slope=0.0, late=False, inspected=False):
    """Mu is 5 - 0.8 x + 0.4 for make b, and log sigma rises with x. Units that fail before entry are never seen."""
    x, make = rng.uniform(-1, 1, units), rng.integers(0, 2, units)
    z = STANDARD[distribution].rvs(size=units, random_state=rng)
    life = np.exp(5 - 0.8 * x + 0.4 * make + sigma * np.exp(sigma_slope * x) * z)
    entry = rng.uniform(0, 150, units) * (rng.random(units) < 0.7) * late
    end = entry + rng.uniform(50, 400, units)
    frame = pd.DataFrame({"entry": entry, "time": np.minimum(life, end), "event": (life <= end).astype(int), "x": x})
    if inspected:
        gap = (end - entry) / 5
        last_good = entry + np.floor((life - entry) / gap) * gap
        frame = frame.assign(last_good=last_good, time=np.minimum(last_good + gap, end))
    return frame.assign(make=np.array(["a", "b"])[make])[life > entry].reset_index(drop=True)


def written_out(frame, distribution, mu, sigma):
    """The log-likelihood on the scale of age."""
    law, time = STANDARD[distribution], frame["time"].to_numpy(float)
    entry = frame.get("entry", 0 * frame["time"]).to_numpy(float)
    last_good = np.maximum(frame.get("last_good", np.nan * frame["time"]).to_numpy(float), entry)
    with np.errstate(divide="ignore"):
        z, before, entered = ((np.log(age) - mu) / sigma for age in (time, last_good, entry))
    failed = np.where(np.isnan(last_good), law.pdf(z) / (sigma * time), law.sf(before) - law.sf(z))
    chance = np.where(frame["event"] == 1, failed, law.sf(z)) / law.sf(entered)
    return float(np.sum(frame.get("count", 1) * np.log(chance)))
