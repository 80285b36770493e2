"""A fleet's service so far: stretches of age with their failures, their units' traits and, if known, their dates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Flags, Floats, Indices
from analytics.decisions.fleet_model.factors import SIZE, Overrides
from analytics.decisions.fleet_model.leakage import Leak, leak_of
from analytics.decisions.fleet_model.traits import (
    MOST_ATTRIBUTES,
    PLACE,
    Attribute,
    Coding,
    Size,
    Traits,
    attribute_names,
    keys,
)
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences
from analytics.wording import Wording

# An attribute is tried as a size unless more than this share of the units have none.
_UNSIZED = 0.2


@dataclass(frozen=True)
class Stretches:
    """Each row stands for `count` units that ran from age `start` to `stop`, and there had `failures` between them.

    `since` and `until` are the same two moments in days from the as-of moment, or NaN. A unit's rows are in order.
    """

    unit: Indices
    start: Floats
    stop: Floats
    failures: Floats
    count: Floats
    since: Floats
    until: Floats

    @classmethod
    def of(cls, table: Lifetimes | Sequences) -> Self:
        """A failure found by inspection is put in the middle of its interval."""
        undated = np.full(len(table.frame), np.nan)
        if isinstance(table, Sequences):
            return cls(table.unit, table.start, table.stop, table.event, np.ones(len(undated)), undated, undated)
        stop = np.where(table.in_interval, (table.last_good + table.time) / 2, table.time)
        return cls(np.arange(len(stop)), table.entry, stop, table.count * table.event, table.count, undated, undated)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: each[rows] for name, each in vars(self).items()})

    @property
    def usage(self) -> Floats:
        """The age gained in a day."""
        days = self.until - self.since
        return np.divide(self.stop - self.start, days, out=np.zeros(len(days)), where=days > 0)

    def age_on(self, day: Floats | float) -> Floats:
        return np.where(day >= self.until, self.stop, self.start + self.usage * np.maximum(day - self.since, 0))

    def as_lifetimes(self) -> Lifetimes:
        """With the same likelihood: see `Sequences.as_lifetimes`."""
        extra = np.maximum(self.failures - self.count, 0)
        rows, tied = np.append(np.arange(len(extra)), np.flatnonzero(extra)), extra > 0
        entry, count = np.append(self.start, self.stop[tied]), np.append(self.count, extra[tied])
        blank = pd.DataFrame(index=range(len(rows)))
        return Lifetimes(
            self.stop[rows], self.failures[rows] > 0, count, entry, np.full(len(rows), np.nan), blank, Wording()
        )


@dataclass(frozen=True)
class History:
    """`leaks` has the attributes that were set aside because they give the outcome away."""

    rows: Stretches
    traits: Traits
    coding: Coding
    repaired: bool
    leaks: Mapping[str, Leak]

    @classmethod
    def of(
        cls,
        rows: Stretches,
        frame: pd.DataFrame,
        repaired: bool,
        overrides: Overrides,
        known: Collection[object] | None = None,
    ) -> Self:
        """`frame` describes the rows. Of its attributes, only those `known` for the units in question can be of use."""
        if not (aged := rows.stop > 0).all():
            rows, frame = rows[aged], frame[aged]
        last = np.diff(rows.unit, append=-1) != 0
        units, count, failures = frame[last], rows.count[last], rows.failures.sum()
        names = [name for name in attribute_names(frame) if name != "life" and (known is None or name in known)]
        names = [name for name in names if name not in overrides.omit][:MOST_ATTRIBUTES]
        leaks = leaks_in(
            rows, frame, repaired, [name for name in names if name not in (*overrides.use, overrides.size)]
        )
        names = [name for name in names if name not in leaks]
        coded = (Attribute.of(name, units[name], count, failures) for name in filter(overrides.allows_attribute, names))
        attributes, sizes = {each.name: each for each in coded if each}, _sizes(units[names], count, overrides)
        if overrides.size and not sizes:
            columns.column_of(frame, overrides.size)
            raise AnalysisError("invalid_option", f"{overrides.size} cannot be the size: no unit has a number above 0.")
        record_of = ("unit",) if repaired else PLACE if _names_places(frame) else ()
        owners = keys(frame, record_of).unique() if record_of else pd.Index([])
        coding = Coding(attributes, sizes, record_of, owners)
        return cls(rows, coding.traits(frame), coding, repaired, leaks)

    @property
    def is_dated(self) -> bool:
        return len(self.rows.until) > 0 and not np.isnan(self.rows.until[0])

    @property
    def has_attributes(self) -> bool:
        return bool(self.coding.attributes or self.coding.sizes)

    @property
    def weights(self) -> Floats:
        """For means over the fleet: each unit counts once, shared among its rows by the age run in each."""
        run = self.rows.stop - self.rows.start
        return self.rows.count * run / np.maximum(columns.totals(self.rows.unit, run), 1e-300)[self.rows.unit]

    @property
    def failures(self) -> float:
        return float(self.rows.failures.sum())

    def by_level(self, attribute: str, values: Floats) -> Floats:
        """The rows' values, summed for each level of the attribute. A row with no level counts for none."""
        levels = len(self.coding.attributes[attribute].levels)
        return columns.totals(self.traits.levels[attribute] + 1, values, levels + 1)[1:]

    def before(self, day: float) -> Self:
        """As it stood on that day."""
        begun = np.flatnonzero(self.rows.since < day)
        rows = self.rows[begun]
        failures, until = np.where(rows.until <= day, rows.failures, 0.0), np.minimum(rows.until, day)
        rows = replace(rows, stop=rows.age_on(day), failures=failures, until=until)
        return replace(self, rows=rows[rows.stop > 0], traits=self.traits[begun[rows.stop > 0]])

    def joined(self) -> Self:
        """Without the cuts that only follow a change of usage."""
        rows, traits = self.rows, self.traits
        same = (rows.failures[:-1] == 0) & (rows.stop[:-1] == rows.start[1:])
        for each in (rows.unit, traits.owner, *traits.levels.values(), *traits.sizes.values()):
            same &= each[:-1] == each[1:]
        first, last = np.append(True, ~same), np.append(~same, True)
        whole = replace(rows[last], start=rows.start[first], since=rows.since[first])
        return replace(self, rows=whole, traits=traits[last])


def leaks_in(rows: Stretches, frame: pd.DataFrame, repaired: bool, names: Sequence[str]) -> dict[str, Leak]:
    """Those of these attributes that give the outcome away. A place is known from the start, and never does."""
    if not (names := [name for name in names if name not in PLACE]):
        return {}
    last = np.diff(rows.unit, append=-1) != 0
    units, own = frame[last], np.cumsum(last) - last
    failed, expected = columns.totals(own, rows.failures) > 0, columns.totals(own, _expected_by_age(rows))
    ended = np.where(np.isnan(rows.until[last]), _has_ended(units, failed, repaired), rows.until[last] < 0)
    tested = {name: leak_of(units[name], failed, ended, rows.count[last], rows.stop[last], expected) for name in names}
    return {name: leak for name, leak in tested.items() if leak}


def _sizes(units: pd.DataFrame, count: Floats, overrides: Overrides) -> dict[str, Size]:
    """The one that was named, or else the attributes that could be one."""
    measured = [name for name in attribute_names(units) if units[name].dtype.kind in "iuf" and name not in PLACE]
    names = [name for name in units.columns if name == overrides.size] if overrides.size else measured
    found = (Size.of(name, units[name], count) for name in names if overrides.allows(SIZE))
    return {each.name: each for each in found if each and (overrides.size or each.unknown <= _UNSIZED * count.sum())}


def _expected_by_age(rows: Stretches) -> Floats:
    """Each row's failures under the fleet's Nelson-Aalen hazard."""
    ages, which = np.unique(rows.stop[rows.failures > 0], return_inverse=True)
    entered, left = np.searchsorted(ages, rows.start, "right"), np.searchsorted(ages, rows.stop, "right")
    at_risk = np.cumsum(
        columns.totals(entered, rows.count, len(ages) + 1) - columns.totals(left, rows.count, len(ages) + 1)
    )
    steps = columns.totals(which, rows.failures[rows.failures > 0], len(ages)) / np.maximum(at_risk[:-1], 1)
    hazard = np.append(0.0, steps.cumsum())
    return np.asarray(rows.count * (hazard[left] - hazard[entered]))


def _has_ended(units: pd.DataFrame, failed: Flags, repaired: bool) -> Flags:
    if "in_service" in units.columns:
        return (pd.to_numeric(units["in_service"], errors="coerce") == 0).to_numpy(bool, na_value=False)
    if "outcome" in units.columns:
        return (units["outcome"] != "in_service").to_numpy(bool, na_value=False)
    return failed & (not repaired)


def _names_places(frame: pd.DataFrame) -> bool:
    return all(name in frame.columns and frame[name].notna().all() for name in PLACE)
