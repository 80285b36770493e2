"""The age of replacement for each kind of unit, where an attribute changes how often they fail."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.decisions.renewal_choice import RenewalChoice
from analytics.decisions.replacement.advice import Advice

_MOST_GROUPS = 12
# Of the fleet: a rarer kind is not advised on.
_COMMON = 0.01


@dataclass(frozen=True)
class Groups:
    """One row for each common level of the strongest attribute, the earliest first."""

    attribute: str
    rows: pd.DataFrame

    @classmethod
    def of(cls, choice: RenewalChoice, advice: Advice, in_service: pd.DataFrame | None) -> Self | None:
        fleet, history = choice.fleet, choice.history
        if not (fleet and history and fleet.attributes) or advice.action == "run_to_failure":
            return None
        attribute, level = fleet.coding.attributes[fleet.attributes[0]], history.traits.levels[fleet.attributes[0]]
        weights = history.weights
        share = history.by_level(attribute.name, weights) / weights.sum()
        rows = []
        for each in np.argsort(-share, kind="stable")[: min(_MOST_GROUPS, np.count_nonzero(share >= _COMMON))]:
            own = replace(advice, model=fleet.typical(history.traits[level == each], weights[level == each]))
            age, overdue = own.policy.age, None
            if in_service is not None and attribute.name in in_service.columns and len(in_service):
                past = (attribute.level_of(in_service[attribute.name]) == each) & (
                    columns.ages(in_service, "age") > age.value
                )
                overdue = int(columns.numbers(in_service, "count", 1.0)[past].sum())
            rows.append(
                (attribute.levels[each], *age.with_limits, own.policy.cost_rate, own.policy.saving.value, overdue)
            )
        table = pd.DataFrame(rows, columns=["group", "age", "lower", "upper", "cost_rate", "saving", "overdue"])
        table = table.sort_values("age", kind="stable", ignore_index=True).astype({"overdue": "Int64"})
        return cls(attribute.name, table.dropna(axis="columns", how="all")) if table["age"].count() > 1 else None
