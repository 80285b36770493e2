"""Keeping a run's tables and charts, and reading them back exactly."""

import gzip
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analytics import Result
from analytics.cautions import Caution
from analytics.registry import find_method
from analytics.results import plain
from analytics.wording import Wording, natural_key
from fleet.analyses.captions import captioned
from fleet.analyses.models import Run, RunChart, RunRows, RunTable
from fleet.lifetimes.tables import Derived
from fleet.records.models import ComponentType

BLOCK_ROWS = 1000
_LINKS = {"component_id": "_component_id", "asset_id": "_asset_id"}
_AGES = ("entry", "last_good", "time", "start", "stop")


@dataclass
class Findings:
    """What a run will keep. Packing and drawing happen here, outside any transaction.

    Warnings that the run has already are about its question, and stay first.
    """

    run: Run
    fields: dict[str, Any] = field(default_factory=dict)
    tables: list[RunTable] = field(default_factory=list)
    blocks: list[RunRows] = field(default_factory=list)
    charts: list[RunChart] = field(default_factory=list)
    asset_types: list[ComponentType] = field(default_factory=list)
    components: pd.Series | None = None

    def add_data(self, rows: pd.DataFrame) -> None:
        ages = Wording(age_unit=self.run.scale)
        self._add_table(
            RunTable.Role.DATA, "data", "Data used", rows, lambda name: ages.label(name) if name in _AGES else name
        )

    def add_derived(self, derived: Derived) -> None:
        self.add_data(derived.rows.join(derived.links.rename(columns=_LINKS)))
        self._add_table(RunTable.Role.LEFT_OUT, "left_out", "Left out", derived.left_out.rename(columns=_LINKS), str)
        if "serial" in derived.rows.columns:
            named = derived.links["component_id"].set_axis(pd.Index(derived.rows["serial"])).dropna()
            self.components = named[~named.index.duplicated()]
        self.fields["warnings"] = [*self.run.warnings, *(caution.to_dict() for caution in derived.warnings)]

    def add_result(self, result: Result) -> None:
        self.charts = [
            RunChart(run=self.run, name=chart.name, title=chart.title, svg=drawn.svg())
            for chart in result.charts
            for drawn in [captioned(chart, self.run.scope)]
        ]
        for name, rows in result.tables.items():
            if self.components is not None and {"unit", "serial"} <= set(rows.columns):
                rows = rows.assign(_component_id=rows["serial"].map(self.components))
            labels = {column: result.label(f"{name}.{column}") for column in rows.columns}
            self._add_table(RunTable.Role.RESULT, name, result.label(name), rows, labels.__getitem__)
        self.fields.update(
            verdict=result.verdict,
            warnings=[*self.run.warnings, *map(self._worded, result.warnings)],
            summary=[
                {"name": name, "label": result.label(f"summary.{name}"), "value": plain(value)}
                for name, value in result.summary.items()
            ],
        )

    def _worded(self, caution: Caution) -> dict[str, str]:
        """Only a question from a form has a name. Its remedies then point to the form's fields."""
        remedy, options = caution.remedy, find_method(self.run.method).options
        if not (self.run.name and remedy):
            return caution.to_dict()
        if remedy.option not in options:
            return {"code": caution.code, "message": caution.finding}
        label = options[remedy.option].label
        action = f"set \u201c{label}\u201d to {remedy.value}" if remedy.value else f"tick \u201c{label}\u201d"
        return {"code": caution.code, "message": f"{caution.finding} Under Change options, {action} {remedy.purpose}."}

    def _add_table(self, role: str, name: str, title: str, rows: pd.DataFrame, label: Callable[[str], str]) -> None:
        columns = [{"name": column, "label": label(column)} for column in rows.columns]
        table = RunTable(run=self.run, role=role, name=name, title=title, columns=columns, length=len(rows))
        self.tables.append(table)
        values = [plain(rows[column].tolist()) for column in rows.columns]
        for first in range(0, len(rows), BLOCK_ROWS):
            text = json.dumps([column[first : first + BLOCK_ROWS] for column in values], allow_nan=False)
            self.blocks.append(RunRows(table=table, first=first, content=gzip.compress(text.encode(), 3)))

    def save(self) -> None:
        RunTable.objects.bulk_create(self.tables)
        RunRows.objects.bulk_create(self.blocks, batch_size=100)
        RunChart.objects.bulk_create(self.charts)
        self.run.asset_types.add(*self.asset_types)


def _columns_in(block: RunRows) -> list[list[Any]]:
    columns: list[list[Any]] = json.loads(gzip.decompress(block.content))
    return columns


def _as_rows(table: RunTable, columns: list[list[Any]]) -> list[dict[str, Any]]:
    names = [column["name"] for column in table.columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def read_rows(table: RunTable, start: int = 0, stop: int | None = None) -> list[dict[str, Any]]:
    stop = table.length if stop is None else stop
    rows: list[dict[str, Any]] = []
    for block in table.blocks.filter(first__gt=start - BLOCK_ROWS, first__lt=stop).order_by("first"):
        wanted = slice(max(start - block.first, 0), stop - block.first)
        rows += _as_rows(table, [column[wanted] for column in _columns_in(block)])
    return rows


def sorted_rows(table: RunTable, by: str, descending: bool, start: int, stop: int) -> list[dict[str, Any]]:
    """Rows of the table as sorted by a column: text in natural order, and empty cells last."""
    place, blocks = [column["name"] for column in table.columns].index(by), list(table.blocks.order_by("first"))
    values = [value for block in blocks for value in _columns_in(block)[place]]
    keys = {value: (0, value) if isinstance(value, int | float) else natural_key(str(value)) for value in set(values)}
    known = sorted(
        (row for row, it in enumerate(values) if it is not None), key=lambda row: keys[values[row]], reverse=descending
    )
    wanted = [*known, *(row for row, it in enumerate(values) if it is None)][start:stop]
    read = {block: _as_rows(table, _columns_in(blocks[block])) for block in {row // BLOCK_ROWS for row in wanted}}
    return [read[row // BLOCK_ROWS][row % BLOCK_ROWS] for row in wanted]


def find_row(table: RunTable, column: str, text: str) -> tuple[int, dict[str, Any]] | None:
    """The first with this text in that column, after its number. Only a block that holds the text is parsed."""
    for block in table.blocks.order_by("first").iterator(chunk_size=50):
        if json.dumps(text).encode() in gzip.decompress(block.content):
            for number, row in enumerate(_as_rows(table, _columns_in(block)), block.first):
                if row.get(column) == text:
                    return number, row
    return None


def shown_rows(table: RunTable, start: int = 0, stop: int | None = None) -> list[dict[str, Any]]:
    """Without the links to records."""
    names = [column["name"] for column in shown_columns(table)]
    return [{name: row[name] for name in names} for row in read_rows(table, start, stop)]


def shown_columns(table: RunTable) -> list[dict[str, str]]:
    return [column for column in table.columns if column["name"] not in _LINKS.values()]


def read_frame(table: RunTable) -> pd.DataFrame:
    return pd.DataFrame(read_rows(table), columns=[column["name"] for column in shown_columns(table)])


def read_result(run: Run) -> dict[str, Any]:
    """The result in the shape of `analytics.Result.to_dict`."""
    return {
        "method": run.method,
        "options": run.options,
        "verdict": run.verdict,
        "summary": {figure["name"]: figure["value"] for figure in run.summary},
        "tables": {table.name: shown_rows(table) for table in run.tables.filter(role=RunTable.Role.RESULT)},
        "warnings": run.warnings,
    }
