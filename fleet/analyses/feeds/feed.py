"""What the records give to a method."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analytics.registry import Method
from analytics.results import Result
from fleet.lifetimes import tables
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.tables import Derived


@dataclass(frozen=True)
class Request:
    """`unit` is that of the sequences, or "" for lifetimes. `options` has a value for each of the method's."""

    method: Method
    selection: Selection
    unit: str
    options: Mapping[str, Any]

    @property
    def names_a_place(self) -> bool:
        """Whether the options refer to where parts were, so that a part's rows must be split where it moved."""
        named = " ".join(str(value) for name, value in self.options.items() if self.method.options[name].refers_to)
        return not self.selection.place_columns.isdisjoint(re.findall(r"\w+", named))

    @property
    def costs_of_type(self) -> dict[str, float]:
        """The type's costs, for those that the options do not give."""
        costs = {
            name: getattr(self.selection.type, name)
            for name in ("planned_cost", "failure_cost")
            if name in self.options
        }
        return {name: float(cost) for name, cost in costs.items() if self.options[name] is None and cost is not None}

    def size_of_type(self, rows: pd.DataFrame, unless: Iterable[str] = ("distribution", "shape")) -> dict[str, str]:
        """The type's size, if these units have one and the options neither give another nor rule it out.

        Besides `omit`, any of the options `unless` does so: by default those that ask for a single curve.
        """
        size, options = self.selection.type.size, self.options
        if "size" not in options or any(options.get(name) for name in ("size", *unless)):
            return {}
        is_known = size in rows.columns and (pd.to_numeric(rows[size], errors="coerce") > 0).any()
        return {"size": size} if is_known and {"size", size}.isdisjoint(options.get("omit", ())) else {}


@dataclass(frozen=True)
class Feed:
    """The method's table and its companions. `options` holds values from the records, which replace those asked for.

    `complete` adds to the result what only the records can tell.
    """

    derived: Derived
    companions: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    complete: Callable[[Result], Result] = lambda result: result


def derive(selection: Selection, unit: str, *, split: bool = False) -> Derived:
    return tables.sequences(selection, unit, split=split) if unit else tables.lifetimes(selection, split=split)


def plain_feed(request: Request) -> Feed:
    return Feed(derive(request.selection, request.unit, split=request.names_a_place))
