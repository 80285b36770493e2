"""Which service had the change, which went before it, and which is the comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats, Indices
from analytics.decisions.before_after import wording
from analytics.decisions.before_after.exposure import AFTER, BEFORE, COMPARISON
from analytics.decisions.fleet_model.history import Stretches
from analytics.decisions.fleet_model.traits import attribute_names, keys
from analytics.errors import AnalysisError
from analytics.wording import level_name, listing

_FEWEST_TO_COMPARE = 5
# In days. Dates are kept to the millisecond.
_INSTANT = 1e-6


def _as_conditions(given: Any) -> Any:
    if isinstance(given, Mapping):
        return [f"{name}={value}" for name, value in given.items()]
    if not (isinstance(given, list) and all(isinstance(each, str) for each in given)):
        return given
    # What was typed has been cut at every comma, also at one within a name.
    joined: list[str] = []
    for item in given:
        goes_on = joined and "=" in joined[-1] and "=" not in item
        joined.append(f"{joined.pop()}, {item}" if goes_on else item)
    return joined


Treated = Annotated[
    tuple[str, ...],
    Field(
        max_length=200,
        title="Treated units",
        description="Those that had the change, as ATTRIBUTE=VALUE, such as site=North. The rest are the comparison.",
    ),
    BeforeValidator(_as_conditions),
]


@dataclass(frozen=True)
class Arms:
    """`kept` marks the rows that count. Of those, `arm` has each one's arm up to the change and after it, and `group`
    its values of the attributes that mark the treated units. `of_parts` says that new parts are set against old.
    """

    kept: Flags
    arm: Indices
    group: Indices
    of_parts: bool
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def of(
        cls, rows: Stretches, frame: pd.DataFrame, treated: Sequence[str], first: float, change: float, new_part: bool
    ) -> Self:
        """`first` and `change` are days, as the rows count them. Nothing before the first is read."""
        chosen, names = _matching(frame, treated)
        kept = rows.until > first
        before, after = (kept & (rows.stop > rows.start) & each for each in (rows.since < change, rows.until > change))
        is_new, warnings = _fitted(rows) > change - _INSTANT if new_part else np.ones(len(kept), dtype=bool), []
        if not (before.any() and first < change):
            raise AnalysisError("no_baseline", wording.NOTHING_BEFORE)
        if not (chosen & before).any():
            # As with a new make of part. The others stand for what went before.
            chosen, is_new, new_part = np.ones(len(kept), dtype=bool), chosen, True
            warnings.append(wording.no_past_of_their_own())
        elif treated:
            failures = rows.failures[kept & ~chosen & (rows.until <= change)].sum()
            if failures < _FEWEST_TO_COMPARE or ((after & chosen).any() and not (after & ~chosen).any()):
                kept &= chosen
                warnings.append(wording.no_comparison(bool(chosen.all())))
        arm = np.where(chosen[:, None], np.where(is_new[:, None], [BEFORE, AFTER], BEFORE), COMPARISON)
        group = pd.factorize(keys(frame[kept], names))[0] if names else np.zeros(kept.sum(), dtype=np.intp)
        return cls(kept, arm[kept], group, new_part, tuple(warnings))

    def alone(self) -> Self:
        """Without the comparison."""
        own, kept = self.arm[:, 0] != COMPARISON, self.kept.copy()
        kept[self.kept] = own
        return replace(self, kept=kept, arm=self.arm[own], group=self.group[own])

    @property
    def compared(self) -> bool:
        return bool((self.arm == COMPARISON).any())


def _matching(frame: pd.DataFrame, conditions: Sequence[str]) -> tuple[Flags, list[str]]:
    """The rows that have one of the values given for each attribute, in any case of letters; and those attributes."""
    known = {name.casefold(): name for name in (*attribute_names(frame), "serial", "unit") if name in frame.columns}
    wanted: dict[str, Flags] = {}
    for condition in conditions:
        written, _, value = (part.strip() for part in condition.partition("="))
        if not (written and value):
            raise AnalysisError("invalid_option", f"Option treated takes ATTRIBUTE=VALUE, not {condition!r}.")
        if (name := known.get(written.casefold()) or known.get(written.casefold().replace(" ", "_"))) is None:
            message = f"There is no attribute {written!r}. Choose from: {listing(known.values(), most=30)}."
            raise AnalysisError("invalid_option", message)
        code, levels = columns.levels(frame[name])
        if frame[name].dtype.kind in "iuf":
            value = level_name(float(number)) if pd.notna(number := pd.to_numeric(value, errors="coerce")) else value
        found = [index for index, level in enumerate(levels) if level == value]
        found = found or [index for index, level in enumerate(levels) if level.casefold() == value.casefold()]
        if not found:
            message = f"No unit has served with {name} {value!r}. There are: {listing(levels, most=20) or 'none'}."
            raise AnalysisError("invalid_option", message)
        wanted[name] = np.isin(code, found) | wanted.get(name, False)
    chosen = np.all([np.ones(len(frame), dtype=bool), *wanted.values()], axis=0)
    if not chosen.any():
        raise AnalysisError("invalid_option", f"No unit meets all of: {listing(conditions)}.")
    return chosen, list(wanted)


def _fitted(rows: Stretches) -> Floats:
    """The day on which each row's life began. One that came under observation later is dated back by its usage."""
    is_first = np.diff(rows.unit, prepend=-1) != 0
    own, first = np.cumsum(is_first) - 1, rows[is_first]
    run, days = columns.totals(own, rows.stop - rows.start), columns.totals(own, rows.until - rows.since)
    return np.asarray(first.since - first.start * days / np.maximum(run, 1e-300))[own]
