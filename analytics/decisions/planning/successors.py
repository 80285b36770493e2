"""What a new unit would change: its age, and whatever the user says of its kind. All else stays with the place."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.decisions.fleet_model.traits import PLACE, Traits, attribute_names
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.planning import wording
from analytics.errors import AnalysisError


@dataclass(frozen=True)
class Successors:
    """For each row of the units in service: a new unit's `traits`, if the model has any, and its hazard over that of a
    new one of the present kind.
    """

    traits: Traits | None
    ratio: Floats
    warnings: tuple[Caution, ...]

    @classmethod
    def of(cls, basis: Basis, past: pd.DataFrame, new_unit: Mapping[str, str], clean_record: bool) -> Self:
        """`new_unit` has values by attribute, as `material`, or by attribute and present value, as `material:CI`."""
        units, projection, unused = basis.units.frame, basis.projection, []
        levels = dict(projection.origin.traits.levels) if projection else {}
        # A rule for one present value goes before the rule for all.
        for key, value in sorted(new_unit.items(), key=lambda item: item[0] not in units.columns):
            name, rows = _subject(units, key)
            column = past[name] if name in past.columns else units[name]
            if not (projection and name in projection.model.attributes):
                _spelt(column, value)
                unused.append(name)
                continue
            attribute = projection.model.coding.attributes[name]
            level = attribute.level_of(pd.Series([_spelt(column, value)]))[0]
            if level < 0 or not projection.origin.history.by_level(name, projection.origin.history.weights)[level]:
                raise AnalysisError("invalid_option", wording.too_rare(name, value))
            levels[name] = np.where(rows, level, levels[name])
        warnings = [wording.no_difference(name) for name in dict.fromkeys(unused)]
        if not projection:
            return cls(None, np.ones(len(units)), tuple(warnings))
        model, present = projection.model, projection.origin.traits
        traits = replace(present, levels=levels, owner=np.full(len(units), -1) if clean_record else present.owner)
        warnings += [wording.record_stays()] * bool(model.record and model.repaired and not clean_record)
        return cls(traits, model.risk(traits) / model.risk(present), tuple(warnings))


def _subject(units: pd.DataFrame, key: str) -> tuple[str, Flags]:
    name, _, present = (key, "", "") if key in units.columns else (part.strip() for part in key.partition(":"))
    known = [each for each in attribute_names(units) if each not in PLACE]
    if name not in known:
        raise AnalysisError("invalid_option", wording.no_such_attribute(name, known))
    if not present:
        return name, np.ones(len(units), bool)
    code, names = columns.levels(units[name])
    return name, code == names.index(_spelt(units[name].astype(object), present))


def _spelt(column: pd.Series, value: str) -> str:
    """As the records spell it. A measurement may be any number within theirs."""
    names = columns.levels(column)[1]
    if same := [name for name in names if name == value] or [n for n in names if n.casefold() == value.casefold()]:
        return same[0]
    if column.dtype.kind in "iuf" and column.min() <= pd.to_numeric(value, errors="coerce") <= column.max():
        return value
    raise AnalysisError("invalid_option", wording.no_such_value(str(column.name), value, names))
