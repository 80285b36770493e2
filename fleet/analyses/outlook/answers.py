"""What the analyses say about a type. Every command loads this, so it must not import the methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fleet.analyses import storage
from fleet.analyses.models import Run, RunTable

Row = dict[str, Any]

MOST_ROWS = 1000
_FEW_UNITS, _FEW_FAILURES = 0.2, 0.05
KINDS = {
    "early_failures": "Early failures",
    "random": "Random failures",
    "wearing_out": "Wearing out",
    "deteriorating": "Deteriorating",
    "too_little_data": "Too little data",
}
# Refusals that are answers in themselves, and no fault of the analysis.
_NOTHING_TO_SAY = ("no_costs", "no_data", "no_exposure", "no_failures", "no_usage", "none_in_service")


@dataclass(frozen=True)
class Answer:
    """One analysis's result, or why it has none. `warnings` lists {code, message}; `charts` has titles and SVG.

    `leaves_out_little` says that the warning `left_out` is no reason to doubt the result.
    """

    run: int | None = None
    error_code: str = ""
    error: str = ""
    verdict: str = ""
    summary: Row = field(default_factory=dict)
    warnings: list[dict[str, str]] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    charts: list[tuple[str, bytes]] = field(default_factory=list)
    leaves_out_little: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.error) and self.error_code not in _NOTHING_TO_SAY

    def rows(self, table: str) -> list[Row]:
        return self.tables.get(table, [])

    def warns(self, *codes: str) -> bool:
        return any(warning["code"] in codes for warning in self.warnings)


def answer_of(run: Run, tables: tuple[str, ...]) -> Answer:
    """With the first rows of these tables, and no charts."""
    kept = run.tables.filter(role=RunTable.Role.RESULT, name__in=tables)
    summary = {figure["name"]: figure["value"] for figure in run.summary}
    data = {each.role: each for each in run.tables.exclude(role=RunTable.Role.RESULT)}
    used, left_out = data.get(RunTable.Role.DATA), data.get(RunTable.Role.LEFT_OUT)
    lost = [row["failures"] for row in storage.read_rows(left_out)] if left_out else []
    return Answer(
        run=run.pk,
        error_code=run.error_code,
        error=run.error,
        verdict=run.verdict,
        summary=summary,
        warnings=run.warnings,
        tables={table.name: storage.read_rows(table, 0, MOST_ROWS) for table in kept},
        leaves_out_little=is_little(lost, used.length if used else 0, summary),
    )


def is_little(left_out: list[int], rows_used: int, summary: Mapping[str, Any]) -> bool:
    """`left_out` has the failures of each such unit."""
    return len(left_out) <= _FEW_UNITS * rows_used and sum(left_out) <= _FEW_FAILURES * (summary.get("failures") or 0)
