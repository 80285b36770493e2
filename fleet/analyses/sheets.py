"""Rows of results as a workbook's sheet for people: under headings, with dates as dates and estimates rounded."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import pandas as pd

_EXACT = ("cost", "downtime_hours", "availability", "budget", "budget_needed", "planned_cost")


def sheet_of(rows: Iterable[Mapping[str, Any]], headings: Mapping[str, str]) -> pd.DataFrame:
    cells = [[_cell(name, row.get(name)) for name in headings] for row in rows]
    return pd.DataFrame(cells, columns=list(headings.values()), dtype=object)


def _cell(name: str, value: Any) -> Any:
    """Estimates keep four significant digits, and all before the point. Costs and downtime are none."""
    if (name in ("start", "end") or name.endswith("_on")) and isinstance(value, str):
        return date.fromisoformat(value)
    if isinstance(value, float) and name not in _EXACT:
        return round(value, 0) if abs(value) >= 1000 else float(f"{value:.4g}")
    return value
