"""Dated fleets with known rates, simulated day by day by code that shares nothing with the methods."""

import numpy as np
import pandas as pd

NOW = pd.Timestamp("2025-01-01")


def dates(days):
    return NOW + pd.to_timedelta(np.asarray(days, dtype=float), "D")


def repaired(rates, seed=0, born=None, **attributes):
    """`rates` has a row for each unit and a column for each day up to now. `born` is the day of its age 0."""
    units, days = rates.shape
    born = np.full(units, -days) if born is None else born
    counts = np.random.default_rng(seed).poisson(rates * (np.arange(-days, 0) >= born[:, None]))
    unit, day = np.nonzero((counts > 0) | (np.arange(days) == days - 1))
    rows = pd.DataFrame({"unit": unit, "until": day - days + 1, "event": counts[unit, day]})
    since = rows.groupby("unit")["until"].shift().fillna(pd.Series(np.maximum(born, -days)[unit]))
    return rows.drop(columns="until").assign(
        start=since - born[unit],
        stop=rows["until"] - born[unit],
        start_date=dates(since),
        end_date=dates(rows["until"]),
        in_service=1,
        **{name: np.asarray(values)[unit] for name, values in attributes.items()},
    )


def two_makers(size=1200, ratio=3.0, shape=2.0, seed=0):
    """Weibull lives of scale 3,000 days for Acme; Borg's hazard is `ratio` times that. None is replaced."""
    rng = np.random.default_rng(seed)
    is_borg, watched = np.arange(size) % 2 == 1, rng.uniform(50, 2000, size)
    life = 3000 * (rng.exponential(size=size) / np.where(is_borg, ratio, 1)) ** (1 / shape)
    time = np.minimum(life, watched)
    return pd.DataFrame(
        {
            "serial": [f"S{each}" for each in range(size)],
            "time": time,
            "event": life <= watched,
            "in_service": (life > watched) * 1,
            "start_date": dates(-watched),
            "end_date": dates(time - watched),
            "maker": np.where(is_borg, "Borg", "Acme"),
        }
    )


def old_and_bad(seed=0, shape=1.0):
    """Pipes watched for six years. The old ones are of iron, which breaks ten times as often at any age."""
    rng = np.random.default_rng(seed)
    years = rng.uniform(6, 80, 1500)
    iron = years + rng.normal(0, 12, 1500) > 45
    by_age = (years[:, None] / 40 + np.arange(-2190, 0) / 14_610) ** (shape - 1)
    rates = np.where(iron, 3e-4, 3e-5)[:, None] * by_age
    return repaired(rates, seed, -np.ceil(years * 365.25), material=np.where(iron, "iron", "plastic"))
