"""MTBF, MTBUR, the share with no fault found, repair times, availability and costs, from sums of a ledger's rows."""

from typing import Any

import numpy as np
import pandas as pd

from analytics.columns import Floats, Indices
from analytics.decisions.figures.ledger import AMOUNTS
from analytics.life.limits import exact_limits
from analytics.life.rates.constant_rate import ConstantRate

Sums = dict[str, Floats]


def amounts_of(rows: pd.DataFrame) -> Sums:
    """Each row's amounts. Of all `recorded` failures, `repaired` have a known repair time, and `costed` a cost."""
    amounts = {name: rows[name].to_numpy(float) for name in AMOUNTS}
    amounts["recorded"] = amounts["failures"] + amounts["unrated"]
    failures, hours = amounts["recorded"], amounts["repair_hours"]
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
    share = ratio(unconfirmed, removals)
    least, most = np.where(np.isnan(share), np.nan, exact_limits(unconfirmed, removals, confidence))
    unknown = sums["recorded"] - sums["costed"]
    # Where costs are kept at all, a period with no failure cost nothing.
    is_free = np.isnan(sums["cost"]) & (unknown == 0) & ~np.isnan(sums["cost"]).all()
    return {
        "exposure": exposure,
        "failures": whole(sums["failures"]),
        **_mean_times("mtbf", sums["failures"], exposure, confidence),
        "unscheduled_removals": whole(removals),
        **_mean_times("mtbur", removals, exposure, confidence),
        "no_fault_found": whole(unconfirmed),
        "nff_rate": share,
        "nff_rate_lower": least,
        "nff_rate_upper": most,
        "mttr": ratio(sums["repair_hours"], sums["repaired"]),
        "repaired": whole(sums["repaired"]),
        "open": whole(sums["open"]),
        "cost": np.where(is_free, 0, sums["cost"]),
        "cost_unknown": whole(unknown),
    }


def repair_quantiles(amounts: Sums, group: Indices, groups: int) -> Sums:
    """Of the single repairs, by linear interpolation. NaN for a group in which a row has the total of several."""
    is_timed = amounts["repaired"] > 0
    hours = pd.Series(amounts["repair_hours"][is_timed]).groupby(group[is_timed])
    is_lumped = np.bincount(group, amounts["repaired"] > 1, groups) > 0
    return {
        name: np.where(is_lumped, np.nan, hours.quantile(share).reindex(range(groups)))
        for name, share in (("repair_hours_median", 0.5), ("repair_hours_p90", 0.9))
    }


def availability(sums: Sums, hours_a_unit: float) -> tuple[Sums, dict[str, float]]:
    """By period, and over those whose downtime is known. `hours_a_unit` is of the exposure, or NaN if it is no time."""
    down, hours = sums["downtime_hours"], sums["service_hours"]
    if np.isnan(hours).all():
        hours = sums["exposure"] * hours_a_unit
    # Where downtime is kept at all, a period with no failure had none.
    down = np.where(np.isnan(down) & (sums["recorded"] == 0) & ~np.isnan(down).all(), 0, down)
    known = ~np.isnan(down) & (hours > 0)
    share, overall = 1 - ratio(down, hours), 1 - float(ratio(down[known].sum(), hours[known].sum()))
    by_period = {"availability": np.where(share < -1e-9, np.nan, share.clip(0)), "downtime_hours": down}
    total = {
        "availability": np.nan if (share < -1e-9).any() else float(np.clip(overall, 0, 1)),
        "downtime_hours": float(pd.Series(down).sum(min_count=1)),
        "service_hours": float(hours[known].sum()) if known.any() else np.nan,
    }
    return by_period | {"service_hours": np.where(np.isnan(down), np.nan, hours)}, total


def _mean_times(name: str, events: Floats, exposure: Floats, confidence: float) -> Sums:
    """With no events there is only a lower limit, and with no exposure nothing."""
    exposure = np.where(exposure > 0, exposure, np.nan)
    fewest, most = np.array([ConstantRate(count, 1, "time").limits(confidence) for count in events]).T
    return {name: ratio(exposure, events), f"{name}_lower": exposure / most, f"{name}_upper": ratio(exposure, fewest)}


def ratio(top: Floats, bottom: Floats | float) -> Floats:
    return top / np.where(np.greater(bottom, 0), bottom, np.nan)


def whole(counts: Floats) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(np.nan_to_num(counts).astype(np.int64), np.isnan(counts))
