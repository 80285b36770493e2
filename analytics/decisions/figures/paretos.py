"""Failures, downtime and costs by mode, by asset and by type."""

from typing import Any

import numpy as np
import pandas as pd

from analytics.columns import MISSING_LEVEL
from analytics.decisions.figures.measures import Sums, ratio, summed, whole
from analytics.wording import natural_key

# The table of each column by which the rows are grouped.
TABLES = {"mode": "modes", "asset": "assets", "type": "types"}


def paretos(amounts: Sums, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Assets and types have a table only if some downtime or cost is put down to one."""
    has_loss = (np.nan_to_num(amounts["downtime_hours"]) != 0) | (np.nan_to_num(amounts["cost"]) != 0)
    return {
        table: _pareto(amounts, rows[name])
        for name, table in TABLES.items()
        if name == "mode" or rows[name][has_loss].notna().any()
    }


def _pareto(amounts: Sums, groups: pd.Series) -> pd.DataFrame:
    """Modes come commonest first; others by their downtime, or else their cost."""
    codes, names = pd.factorize(groups.astype("str").fillna(MISSING_LEVEL))
    sums = summed(amounts, codes, len(names))
    failures, cost, down = sums["failures"], np.nan_to_num(sums["cost"]), np.nan_to_num(sums["downtime_hours"])
    by_mode = groups.name == "mode"
    ranks = np.column_stack([failures, cost, down] if by_mode else [down, cost, failures])
    order = sorted(
        np.flatnonzero(ranks.any(axis=1) | (sums["recorded"] > 0)).tolist(),
        key=lambda n: (*-ranks[n], natural_key(names[n])),
    )
    sums = {name: values[order] for name, values in sums.items()}
    # A failure that lay wholly within another added nothing, which is known.
    downtime = np.where((sums["repaired"] > 0) & down.any(), down[order], sums["downtime_hours"])
    leading = ranks[order, 0 if by_mode or down.any() else 1]
    columns: dict[Any, Any] = {
        groups.name: names[order],
        "failures": whole(sums["failures"]),
        **({"share": ratio(sums["failures"], failures.sum())} if by_mode else {}),
        "cumulative_share": ratio(leading.cumsum(), leading.sum()),
        "cost": sums["cost"],
        "cost_share": ratio(sums["cost"], cost.sum()),
        "mean_cost": ratio(sums["cost"], sums["costed"]),
        "cost_unknown": whole(sums["recorded"] - sums["costed"]),
        "mttr": ratio(sums["repair_hours"], sums["repaired"]),
        "downtime_hours": downtime,
        "downtime_share": ratio(downtime, down.sum()),
    }
    first = [] if by_mode else [groups.name, "failures", "downtime_hours", "downtime_share"]
    last = [] if by_mode else ["cumulative_share"]
    return pd.DataFrame(columns)[[*first, *(name for name in columns if name not in first + last), *last]]
