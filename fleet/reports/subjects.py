"""What a report's runs found about each of its types."""

from dataclasses import dataclass, field
from typing import Any

from fleet.analyses import storage
from fleet.analyses.models import Run, RunTable
from fleet.records.models import ComponentType
from fleet.reports.models import Report
from fleet.reports.parts import ASSESSMENT, FIGURES, FORECAST, REPLACEMENT
from fleet.reports.periods import Period

Row = dict[str, Any]

MOST_ROWS = 1000
KINDS = {
    "early_failures": "Early failures",
    "random": "Random failures",
    "wearing_out": "Wearing out",
    "deteriorating": "Deteriorating",
    "too_little_data": "Too little data",
}
# Refusals that are answers in themselves, and no fault of the analysis.
_NOTHING_TO_SAY = ("no_costs", "no_data", "no_exposure", "no_failures", "no_usage", "none_in_service")
_TABLES = ("periods", "modes", "assets", "alerts", "overdue", "months", "at_risk")


@dataclass(frozen=True)
class Answer:
    """One run's result, or why it has none. `warnings` lists {code, message}; `charts` has titles and SVG."""

    run: int | None = None
    error_code: str = ""
    error: str = ""
    verdict: str = ""
    summary: Row = field(default_factory=dict)
    warnings: list[dict[str, str]] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    charts: list[tuple[str, bytes]] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        return bool(self.error) and self.error_code not in _NOTHING_TO_SAY

    def rows(self, table: str) -> list[Row]:
        return self.tables.get(table, [])

    def warns(self, *codes: str) -> bool:
        return any(warning["code"] in codes for warning in self.warnings)


@dataclass(frozen=True)
class Subject:
    """A type in a report. `scale` is that of its runs, and `answers` are by topic."""

    type: ComponentType
    scale: str
    period: Period
    answers: dict[str, Answer]

    @property
    def figures(self) -> Answer:
        return self.answers[FIGURES]

    @property
    def assessment(self) -> Answer:
        return self.answers[ASSESSMENT]

    @property
    def replacement(self) -> Answer:
        return self.answers[REPLACEMENT]

    @property
    def forecast(self) -> Answer:
        return self.answers[FORECAST]

    def row_of(self, period: Period) -> Row:
        """The period's figures. Empty if nothing is known to have run or failed in it, which is not 0 failures."""
        rows = (row for row in self.figures.rows("periods") if row["start"] == period.first_day.isoformat())
        return next((row for row in rows if row["exposure"] or row["failures"]), {})

    @property
    def failures(self) -> int | None:
        return self.row_of(self.period).get("failures")

    @property
    def failures_before(self) -> int | None:
        return self.row_of(self.period.previous).get("failures")

    @property
    def alerts(self) -> list[Row]:
        """Those of this period, and of assets and units. Earlier periods' are old news."""
        name = self.row_of(self.period).get("period")
        return [row for row in self.figures.rows("alerts") if row["kind"] != "period" or row["name"] == name]

    @property
    def in_service(self) -> int | None:
        summary = self.forecast.summary
        return summary["in_service"] + summary["not_forecast"] if summary else None

    @property
    def dormant(self) -> bool:
        """Whether nothing ran in the period and nothing is in service, so that there is nothing to act on."""
        # Units that cannot be aged, such as for want of meter readings, may be running and failing all the same.
        unknown = self.figures.failed or self.figures.warns("left_out")
        return self.failures is None and not unknown and self.forecast.error_code in ("none_in_service", "no_data")


def read_subjects(report: Report) -> list[Subject]:
    """In order of name, but with the dormant last."""
    subjects: dict[int, Subject] = {}
    for part in report.parts.select_related("type", "run").order_by("pk"):
        scale = part.run.scale if part.run else part.type.default_scale
        subject = subjects.setdefault(part.type_id, Subject(part.type, scale, report.period, {}))
        subject.answers[part.topic] = _answer(part.run)
    return sorted(subjects.values(), key=lambda subject: (subject.dormant, subject.type.name.casefold()))


def _answer(run: Run | None) -> Answer:
    if run is None or not run.finished:
        return Answer(error="Its run was deleted before the report could use it.")
    tables = run.tables.filter(role=RunTable.Role.RESULT, name__in=_TABLES)
    # A forecast's second chart is its track record.
    drawn = run.charts.only("run", "title", "svg")
    charts = list(drawn[: 2 if run.method == FORECAST else 1])
    if run.method == FIGURES:
        charts += drawn.filter(name="losses")
    return Answer(
        run=run.pk,
        error_code=run.error_code,
        error=run.error,
        verdict=run.verdict,
        summary={figure["name"]: figure["value"] for figure in run.summary},
        warnings=run.warnings,
        tables={table.name: storage.read_rows(table, 0, MOST_ROWS) for table in tables},
        charts=[(chart.title, bytes(chart.svg)) for chart in charts],
    )
