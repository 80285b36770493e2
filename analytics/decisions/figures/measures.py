"""MTBF, MTBUR, the share with no fault found, MTTR and costs, from sums of a ledger's rows."""

from typing import Any

import numpy as np
import pandas as pd

from analytics.columns import Floats, Indices
from analytics.decisions.figures.ledger import AMOUNTS
from analytics.life.limits import exact_limits
from analytics.life.rates.constant_rate import ConstantRate
from analytics.wording import natural_key

Sums = dict[str, Floats]


def amounts_of(rows: pd.DataFrame) -> Sums:
    """Each row's amounts. `repaired` and `costed` count the failures whose repair time, and whose cost, is known."""
    amounts = {name: rows[name].to_numpy(float) for name in AMOUNTS}
    failures, hours = amounts["failures"], amounts["repair_hours"]
    # If no repair took any time, the records do not time repairs.
    is_timed = ~np.isnan(hours) & (hours > 0).any()
    amounts["repaired"] = is_timed * (failures - np.nan_to_num(amounts["open"]))
    amounts["costed"] = ~np.isnan(amounts["cost"]) * failures
    return amounts


def summed(amounts: Sums, group: Indices, groups: int) -> Sums:
    """NaN where a group has no value at all."""
    return {
        name: np.where(
            np.bincount(group, ~np.isnan(values), groups), np.bincount(group, np.nan_to_num(values), groups), np.nan
        )
        for name, values in amounts.items()
    }


def measures(sums: Sums, confidence: float) -> dict[str, Any]:
    exposure, removals, unconfirmed = sums["exposure"], sums["unscheduled_removals"], sums["no_fault_found"]
    share = _ratio(unconfirmed, removals)
    least, most = np.where(np.isnan(share), np.nan, exact_limits(unconfirmed, removals, confidence))
    unknown = sums["failures"] - sums["costed"]
    # Where costs are kept at all, a period with no failure cost nothing.
    is_free = np.isnan(sums["cost"]) & (unknown == 0) & ~np.isnan(sums["cost"]).all()
    return {
        "exposure": exposure,
        "failures": _whole(sums["failures"]),
        **_mean_times("mtbf", sums["failures"], exposure, confidence),
        "unscheduled_removals": _whole(removals),
        **_mean_times("mtbur", removals, exposure, confidence),
        "no_fault_found": _whole(unconfirmed),
        "nff_rate": share,
        "nff_rate_lower": least,
        "nff_rate_upper": most,
        "mttr": _ratio(sums["repair_hours"], sums["repaired"]),
        "repaired": _whole(sums["repaired"]),
        "open": _whole(sums["open"]),
        "cost": np.where(is_free, 0, sums["cost"]),
        "cost_unknown": _whole(unknown),
    }


def pareto(amounts: Sums, modes: pd.Series) -> pd.DataFrame:
    """The modes, commonest first."""
    codes, names = pd.factorize(modes)
    sums = summed(amounts, codes, len(names))
    failures, cost = sums["failures"], np.nan_to_num(sums["cost"])
    order = sorted(
        np.flatnonzero((failures > 0) | (cost != 0)).tolist(),
        key=lambda n: (-failures[n], -cost[n], natural_key(names[n])),
    )
    sums = {name: values[order] for name, values in sums.items()}
    columns = {
        "mode": names[order],
        "failures": _whole(sums["failures"]),
        "share": _ratio(sums["failures"], failures.sum()),
        "cumulative_share": _ratio(sums["failures"].cumsum(), failures.sum()),
        "cost": sums["cost"],
        "cost_share": _ratio(sums["cost"], cost.sum()),
        "mean_cost": _ratio(sums["cost"], sums["costed"]),
        "cost_unknown": _whole(sums["failures"] - sums["costed"]),
        "mttr": _ratio(sums["repair_hours"], sums["repaired"]),
    }
    return pd.DataFrame(columns)


def _mean_times(name: str, events: Floats, exposure: Floats, confidence: float) -> Sums:
    """With no events there is only a lower limit, and with no exposure nothing."""
    exposure = np.where(exposure > 0, exposure, np.nan)
    fewest, most = np.array([ConstantRate(count, 1, "time").limits(confidence) for count in events]).T
    return {name: _ratio(exposure, events), f"{name}_lower": exposure / most, f"{name}_upper": _ratio(exposure, fewest)}


def _ratio(top: Floats, bottom: Floats | float) -> Floats:
    return top / np.where(np.greater(bottom, 0), bottom, np.nan)


def _whole(counts: Floats) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(np.nan_to_num(counts).astype(np.int64), np.isnan(counts))
