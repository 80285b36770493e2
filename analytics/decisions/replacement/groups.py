"""The age of replacement for each kind of unit, where kinds differ in how often they fail."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Indices
from analytics.decisions.fleet_model.traits import BLANK, Attribute, band_names
from analytics.decisions.renewal_choice import RenewalChoice
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.basis import Basis
from analytics.decisions.replacement.given_model import OneUnit, attributes_of
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.fitted import FittedModel
from analytics.sequences import Sequences

# More ages than this are no rule that a planner could keep to.
_MOST_GROUPS = 36

# A level of each attribute.
Kind = tuple[int, ...]


@dataclass(frozen=True)
class Groups:
    """The advice for each kind, the earliest age first. A unit of no such kind goes by the typical one."""

    attributes: Sequence[Attribute]
    advice: Mapping[Kind, Advice]
    were_asked_for: bool = False

    @classmethod
    def found(cls, basis: Basis, typical: Advice) -> Self | None:
        """Those that the model tells apart, if planned work pays for any."""
        if not typical.wears_out:
            return None
        if basis.units is not None:
            attributes, models = _of_given(basis.whole, basis.units, basis.model.confidence)
        else:
            attributes, models = _of_fleet(basis.choice) if basis.choice else ([], {})
        advice = _earliest_first({kind: replace(typical, model=model) for kind, model in models.items()})
        return cls(attributes, advice) if len(advice) > 1 and any(own.due < np.inf for own in advice.values()) else None

    @classmethod
    def asked(
        cls, table: Lifetimes | Sequences, by: str, fit: Callable[[Lifetimes | Sequences], Basis], typical: Advice
    ) -> tuple[Self | None, list[str]]:
        """A model for each value alone; and the values whose failures are too few for one."""
        parts: Mapping[str, Lifetimes | Sequences] = table.groups(by)
        advice: dict[Kind, Advice] = {}
        names = tuple(BLANK if name == columns.MISSING_LEVEL else name for name in parts)
        for level, part in enumerate(parts.values()):
            with suppress(AnalysisError):
                if part.failures and not (basis := fit(part)).assumed_constant:
                    last_age = float(part.as_lifetimes().time.max())
                    advice[(level,)] = replace(typical, model=basis.model, last_age=last_age)
        unfitted = [name for level, name in enumerate(names) if (level,) not in advice]
        return cls([Attribute(by, names)], _earliest_first(advice), True) if advice else None, unfitted

    @property
    def names(self) -> list[str]:
        return [attribute.name for attribute in self.attributes]

    def described(self, kind: Kind) -> str:
        """Such as "maker Acme, site North"."""
        return ", ".join(f"{it.name} {it.levels[level]}" for it, level in zip(self.attributes, kind, strict=True))

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            (
                self.described(kind) if len(kind) > 1 else self.attributes[0].levels[kind[0]],
                own.action,
                *own.policy.age.with_limits,
                own.policy.cost_rate,
                own.policy.saving.value,
            )
            for kind, own in self.advice.items()
        ]
        return pd.DataFrame(rows, columns=["group", "policy", "age", "lower", "upper", "cost_rate", "saving"])

    def rows_of(self, units: pd.DataFrame) -> Indices:
        """Each unit's row of the table, or -1."""
        if not set(self.names) <= set(units.columns):
            return np.full(len(units), -1)
        levels = pd.MultiIndex.from_arrays([it.level_of(units[it.name]) for it in self.attributes])
        return np.asarray(pd.MultiIndex.from_tuples(list(self.advice)).get_indexer(levels))


def _earliest_first(advice: Mapping[Kind, Advice]) -> dict[Kind, Advice]:
    return dict(sorted(advice.items(), key=lambda item: (item[1].due, item[0])))


def _of_fleet(choice: RenewalChoice) -> tuple[list[Attribute], dict[Kind, FittedModel]]:
    """The combinations of the attributes that earned their place: strongest first, for as long as they stay few."""
    fleet, history = choice.fleet, choice.history
    if not (fleet and history and fleet.attributes):
        return [], {}
    attributes: list[Attribute] = []
    levels, kind = [], np.zeros(len(history.rows.stop), dtype=np.intp)
    # One with too many values of its own, such as the asset, must not keep out the others.
    for name in sorted(fleet.attributes, key=lambda name: len(fleet.coding.attributes[name].levels) > _MOST_GROUPS):
        attribute, level = fleet.coding.attributes[name], history.traits.levels[name]
        if len(fleet.attributes) > 1:
            attribute, level = _in_thirds(attribute, level)
        finer = np.where((kind < 0) | (level < 0), -1, kind * len(attribute.levels) + level)
        if not attributes or len(np.unique(finer[finer >= 0])) <= _MOST_GROUPS:
            attributes.append(attribute)
            levels.append(level)
            kind = finer
    found, first, which = np.unique(kind, return_index=True, return_inverse=True)
    share = np.where(found >= 0, columns.totals(which, history.weights), 0)
    common = np.argsort(-share, kind="stable")[: min(_MOST_GROUPS, np.count_nonzero(share))]
    return attributes, {tuple(int(of[first[at]]) for of in levels): choice.typical(which == at) for at in common}


def _in_thirds(attribute: Attribute, level: Indices) -> tuple[Attribute, Indices]:
    """A measurement in at most three bands, so that it can be combined with others."""
    if (cuts := attribute.cuts) is None or len(cuts) < 3:
        return attribute, level
    kept = np.array([round((len(cuts) + 1) * share) - 1 for share in (1 / 3, 2 / 3)])
    coarse = Attribute(attribute.name, (*band_names(cuts[kept]), BLANK), cuts[kept])
    return coarse, np.searchsorted([*kept, len(cuts)], level)


def _of_given(
    model: FittedModel, units: pd.DataFrame, confidence: float
) -> tuple[list[Attribute], dict[Kind, FittedModel]]:
    """None if the units are of many kinds: each has its own age in any case."""
    coded = {name: columns.levels(units[name]) for name in attributes_of(model)}
    kinds = pd.DataFrame({name: level for name, (level, _) in coded.items()}).drop_duplicates()
    if len(kinds) > _MOST_GROUPS:
        return [], {}
    models = {tuple(kind): OneUnit(model, units.iloc[[row]], confidence) for row, *kind in kinds.itertuples()}
    return [Attribute(name, tuple(names)) for name, (_, names) in coded.items()], dict(models)
