"""The records that some rows would add or change, held in memory until all of them have passed the rules."""

import copy
from collections import defaultdict
from datetime import datetime
from typing import Any, TypeVar

from fleet.recording.replay.corrections import Corrections
from fleet.recording.rows import Row, RowError
from fleet.recording.storage import light
from fleet.recording.wording import Fault, Remark
from fleet.records.history import History
from fleet.records.models import ArrivalAge, Event, Failure, Installation, Record, Repair, Source, Submission
from fleet.records.models.events import moment_text
from fleet.tabular.cells import as_read

R = TypeVar("R", bound=Record)


class Origins:
    """The row behind each of some records. The record holds it, in a tenth of the memory that a dict would take."""

    def __init__(self, slot: str) -> None:
        self._slot = slot

    def get(self, record: Record | None) -> Row | None:
        return getattr(record, self._slot, None)

    def __getitem__(self, record: Record) -> Row:
        if (row := self.get(record)) is None:
            raise KeyError(record)
        return row

    def __setitem__(self, record: Record, row: Row) -> None:
        setattr(record, self._slot, row)

    def setdefault(self, record: Record, row: Row) -> None:
        self[record] = self.get(record) or row

    def __contains__(self, record: Record) -> bool:
        return getattr(record, self._slot, None) is not None


class Draft:
    def __init__(self, sources: list[Source], job: Submission | None = None) -> None:
        """The rows come from `sources`, or else from one `job`."""
        self.sources, self.job = sources, job
        self.history = History()
        self.added: list[Record] = []
        self.changed: dict[int, tuple[Record, Record]] = {}
        # The rows that add or change something. One may be listed several times.
        self.productive: list[Row] = []
        self.faults: dict[Row, Fault] = {}
        self.remarks: dict[Remark, list[Row]] = defaultdict(list)
        # The row behind each new or changed record, and behind each new removal. No two drafts share a record.
        self.origins, self.removal_origins = Origins(light.ORIGIN), Origins(light.REMOVAL_ORIGIN)
        self.corrections = Corrections() if sources else None

    def add(self, record: R, row: Row) -> R:
        if isinstance(record, Event):
            record.source, record.line, record.source_zone = self._origin_of(row)
            self.history.of_kind(record).append(record)
            if isinstance(record, (Failure, Repair)):
                record.by_place = row.names_no_part and bool(self.sources)
        if self.job and isinstance(record, Event | ArrivalAge):
            record.job = self.job
        self.added.append(record)
        self.origins[record] = row
        self._credit(row)
        return record

    def _credit(self, row: Row) -> None:
        if not (self.productive and self.productive[-1] is row):
            self.productive.append(row)

    def reject(self, row: Row, cause: str, advice: str = "") -> None:
        self.faults.setdefault(row, Fault(cause, advice))

    def add_removal(self, installation: Installation, time: datetime, row: Row) -> None:
        source, line, zone = self._origin_of(row)
        origin = {"removal_source": source, "removal_line": line, "removal_source_zone": zone, "removal_job": self.job}
        self.change(
            installation, row, removed_at=time, removal_by_place=row.names_no_part and bool(self.sources), **origin
        )
        self.removal_origins[installation] = row

    def _origin_of(self, row: Row) -> tuple[Source | None, int | None, str]:
        """The file, line and time zone. The rows of a form or a request have none."""
        return (self.sources[row.file], row.line, row.zone) if self.sources else (None, None, "")

    def change(self, record: Record, row: Row, **values: Any) -> None:
        if record.pk and id(record) not in self.changed:
            self.changed[id(record)] = (copy.copy(record), record)
        for name, value in values.items():
            setattr(record, name, value)
        self._credit(row)

    def complete(self, record: Record, row: Row, **values: Any) -> None:
        """Fill in what a record lacks. A row may add to a record, but never contradict it."""
        news = {name: value for name, value in values.items() if getattr(record, name) != value and not is_empty(value)}
        if not news:
            return
        if record.pk and self.corrections and not isinstance(record, Event):
            news = {name: value for name, value in news.items() if not self.corrections.once_had(record, name, value)}
        held = {name: value for name in news if not is_empty(value := getattr(record, name))}
        if held and (conflict := conflict_with(record, news)):
            raise RowError(f"{conflict} {self.where(record, row)}")
        for name, text in held.items():
            if news[name] in as_read(text):
                del news[name]
            elif as_read(text) not in news[name]:
                news[name] = f"{text}\n{news[name]}"
        if news:
            self.change(record, row, **news)

    def where(self, record: Record, row: Row) -> str:
        """Where a record comes from, for a message about the given row."""
        origin = self.removal_origins.get(record) or self.origins.get(record)
        return f"in {self.cite(origin, row)}" if origin else "in the stored records"

    def cite(self, other: Row, row: Row) -> str:
        if not self.sources:
            return f"event {other.line}"
        return f"line {other.line}" + ("" if other.file == row.file else f" of {self.sources[other.file].name}")


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)


def conflict_with(record: Record, values: dict[str, Any]) -> str | None:
    """The first value that contradicts the record. Notes cannot: they are joined."""
    for name, value in values.items():
        held = getattr(record, name)
        if not (is_empty(value) or is_empty(held) or held == value or name.endswith(("note", "description"))):
            return f"{name.replace('_', ' ')} is {shown(value)} here, but {shown(held)}"
    return None


def shown(value: Any) -> str:
    if hasattr(value, "tzinfo"):
        return moment_text(value)
    return f"{value:.12g}" if isinstance(value, float) else "unknown" if value is None else f"'{value}'"
