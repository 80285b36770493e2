"""The units most likely to fail."""

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.decisions.forecasting.cells import Plan
from analytics.decisions.forecasting.units import Units
from analytics.models.curves import HazardCurve

MOST_LISTED = 20


def most_at_risk(
    best: HazardCurve, curves: HazardCurve, units: Units, plan: Plan, ends: Floats, confidence: float
) -> pd.DataFrame:
    """Each unit's chance of failing by the last of the months' ends, and before its planned age.

    Like units share a row if nothing tells them apart.
    """
    working = ~units.failed | (plan.after_failure == "minimal")
    reached = plan.reached(units.age, units.usage, ends[-1])
    # Chances round to 1 long before hazards stop differing.
    hazard = np.where(working, best.hazard_between(units.age, reached), -1.0)
    least = np.sort(pd.unique(hazard))[-MOST_LISTED:][0]
    chosen = working & (hazard >= least)
    names = [name for name in ("unit", "serial", "asset", "position") if name in units.frame.columns]
    names = [name for name in names if name != "serial" or "unit" not in names]
    figures = {"age": units.age, "usage": units.usage, "reached": reached, "hazard": hazard, "count": units.count}
    rows = units.frame.loc[chosen, names].astype("str").assign(**{name: each[chosen] for name, each in figures.items()})
    if not names:
        rows = rows.groupby(["age", "usage", "reached", "hazard"], as_index=False).sum()
    order = ["hazard", "age", *names]
    rows = rows.nlargest(MOST_LISTED, "hazard", keep="all")
    rows = rows.sort_values(order, ascending=[name in names for name in order]).head(MOST_LISTED)

    age, reached = rows["age"].to_numpy(), rows["reached"].to_numpy()
    tail = (1 - confidence) / 2
    chance = best.chance_between(age, reached)
    lower, upper = np.quantile(curves[:, None].chance_between(age, reached), [tail, 1 - tail], axis=0)
    shown = [*names, *(["count"] if not names or (rows["count"] > 1).any() else []), "age", "usage"]
    listed = rows.astype({"count": "int64"})[shown].reset_index(drop=True)
    soon = best.chance_between(age, plan.reached(age, rows["usage"].to_numpy(), ends[0]))
    return listed.assign(
        first_month=soon, chance=chance, lower=np.minimum(lower, chance), upper=np.maximum(upper, chance)
    )
