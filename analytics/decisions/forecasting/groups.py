"""A forecast's totals for each value of an attribute."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Flags, Floats
from analytics.decisions.forecasting.cells import Cells
from analytics.decisions.forecasting.count_limits import count_limits
from analytics.decisions.forecasting.expectation import expected
from analytics.decisions.forecasting.futures import MOST_FAILURES
from analytics.decisions.forecasting.outlook import Outlook
from analytics.decisions.forecasting.past_error import multipliers


def by_group(outlook: Outlook, by: str, ends: Floats, confidence: float) -> pd.DataFrame:
    """The groups' means add up to the fleet's. Their counts are taken as Poisson, with the fleet's past error."""
    basis, plan, units = outlook.basis, replace(outlook.plan, days=ends), outlook.basis.units
    masks = columns.group_masks(units.frame, by)

    def mean(mask: Flags) -> float:
        return float(basis.scaled(expected(basis.curve, Cells.of(units.subset(mask), plan), plan)[0], plan)[-1])

    means, sizes = (
        np.array([mean(each) for each in masks.values()]),
        [units.count[each].sum() for each in masks.values()],
    )
    means *= outlook.mean[np.searchsorted(outlook.plan.days, ends[-1])] / (means.sum() or 1.0)
    if basis.projection:
        variance = basis.projection.log_variance(plan, np.argmax(list(masks.values()), axis=0))
    else:
        ages = (np.average(units.age[each], weights=units.count[each]) for each in masks.values())
        middles = np.fromiter(ages, float) + np.average(units.usage, weights=units.count) * ends[-1] / 2
        variance = np.log(outlook.curves[:, None].hazard(middles).clip(1e-300, 1e300)).var(axis=0)
    spread = np.repeat(outlook.spread(len(ends))[:, None], len(means), axis=1)
    counts = outlook.rng.poisson(np.minimum(means * multipliers(variance, spread, outlook.rng), MOST_FAILURES)).astype(
        float
    )
    lower, upper, _ = count_limits(np.minimum(counts, sizes) if plan.after_failure == "none" else counts, confidence)
    whole = {"in_service": sizes, "lower": lower, "upper": upper}
    rows = pd.DataFrame({"group": list(masks), **whole}).astype(dict.fromkeys(whole, "int64"))
    rows.insert(2, "expected", means)
    return rows.assign(per_100=100 * means / sizes).sort_values(
        "expected", ascending=False, kind="stable", ignore_index=True
    )
