"""The shape that every method's answer takes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analytics import display
from analytics.cautions import Caution
from analytics.charts.chart import Chart

_USUAL_LABELS = {"se": "Standard error", "lower": "Lower limit", "upper": "Upper limit", "p": "p", "z": "z", "df": "df"}


@dataclass(frozen=True, repr=False)
class Result:
    """A verdict in one plain sentence, with the figures, tables, warnings and charts behind it.

    `labels` holds headings for people, with units, under the paths `summary.NAME`, `TABLE` and `TABLE.COLUMN`.
    Tables and charts stand in the order in which a reader wants them.
    `model` is the fitted model, for the methods that fit one.
    """

    verdict: str
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    warnings: Sequence[Caution] = ()
    charts: Sequence[Chart] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    method: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    model: Any = field(default=None, compare=False)

    def __repr__(self) -> str:
        return display.outline(self)

    def _repr_html_(self) -> str:
        return display.html(self)

    def label(self, path: str) -> str:
        """The heading of a figure, table or column."""
        name = path.rpartition(".")[2]
        return self.labels.get(path) or _USUAL_LABELS.get(name) or name.replace("_", " ").capitalize()

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: a value that is not estimable, or is infinite, is None."""
        return {
            "method": self.method,
            "options": plain(self.options),
            "verdict": self.verdict,
            "summary": plain(self.summary),
            "tables": {name: _rows(table) for name, table in self.tables.items()},
            "warnings": [caution.to_dict() for caution in self.warnings],
        }


def plain(value: Any) -> Any:
    """The same value in the types that JSON has."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return None if value is pd.NA else value


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [plain(table[name].tolist()) for name in table.columns]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]
