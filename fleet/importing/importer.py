"""Importing files: all of their rows or none, and nothing twice."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from django.contrib.auth.models import User
from django.utils import timezone

from fleet.importing import layouts
from fleet.importing.carried_zones import read_in_zones_of_carriers
from fleet.importing.options import ImportOptions
from fleet.importing.parsing import Parsed, ParsedColumns, parse_table, read_file
from fleet.importing.rejects import rejects_file
from fleet.importing.report import FileReport, ImportReport, Rejection
from fleet.importing.zones import Zones
from fleet.recording import memory
from fleet.recording.batches import Assumptions, Checked, Progress, record_batch
from fleet.recording.checks.outcome import outcome_of
from fleet.recording.records_start import RecordsStart
from fleet.recording.replay.draft import Draft
from fleet.recording.source_rows.mended import fingerprint
from fleet.recording.wording import MENDED, Questions
from fleet.records.models import Import, Source
from fleet.tabular.errors import TableError, name_lines

_MOST_SPELT_OUT = 3


@memory.collector_paused()
def import_files(
    paths: Sequence[Path],
    options: ImportOptions | None = None,
    *,
    dry_run: bool = False,
    skip_invalid: bool = False,
    user: User | None = None,
    progress: Progress = lambda step: None,
    on_write: Callable[[ImportReport], None] = lambda report: None,
) -> ImportReport:
    """Raise `TableError` if a file cannot be read at all. Invalid rows are in the report.

    `on_write` is called inside the transaction that stores the records.
    """
    options = options or ImportOptions()
    assumptions = _assumptions(options)
    progress("Reading")
    files = _parsed(paths, options)
    batch = Import(options=options.to_json(), imported_at=timezone.now(), imported_by=user)
    sources = [_source(path, batch) for path in paths]
    memory.give_back()

    def review(checked: Checked) -> tuple[ImportReport, bool]:
        memory.give_back()
        report = _report(checked, files, paths, options)
        return report, not dry_run and (skip_invalid or not report.rejections)

    def written(report: ImportReport, number: int | None) -> None:
        report.written, report.number = True, number
        if number:
            on_write(report)

    rows = [row for parsed in files for row in parsed.rows]
    unread = [row for parsed in files for row in parsed.unread]
    return record_batch(batch, sources, rows, unread, skip_invalid, assumptions, review, written, progress)


def _assumptions(options: ImportOptions) -> Assumptions:
    try:
        start = RecordsStart.read(options.records_start, options.timezone) if options.records_start else None
    except ValueError as cause:
        raise TableError(f"The start of records cannot be read: {cause}.") from None
    return Assumptions(start, options.earlier_parts)


def _parsed(paths: Sequence[Path], options: ImportOptions) -> list[Parsed]:
    columns, zones = _parsed_columns(paths, options)
    memory.give_back()
    files = [each.in_rows() for each in columns]
    if not options.timezone:
        read_in_zones_of_carriers([row for parsed in files for row in parsed.rows], zones)
    return files


def _parsed_columns(paths: Sequence[Path], options: ImportOptions) -> tuple[list[ParsedColumns], Zones]:
    """All files are laid out first, since one may give the time zone of another's rows."""
    tables, files = [], []
    for path in paths:
        with _naming(path):
            table = read_file(path, options)
            tables.append((table, layouts.lay_out(table, options)))
    zones = Zones(laid for _, laid in tables)
    for index, (table, laid) in enumerate(tables):
        with _naming(paths[index]):
            files.append(parse_table(table, laid, index, options, zones))
    return files, zones


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except TableError as error:
        raise TableError(str(error) if path.name in str(error) else f"{path.name}: {error}") from None


def _source(path: Path, batch: Import) -> Source:
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return Source(batch=batch, name=path.name.encode(errors="replace").decode(), sha256=digest)


def _report(checked: Checked, files: list[Parsed], paths: Sequence[Path], options: ImportOptions) -> ImportReport:
    draft, report = checked.draft, ImportReport()
    for index, (source, parsed) in enumerate(zip(draft.sources, files, strict=True)):
        mended = sorted(line for file, line in checked.mended if file == index)
        faults = {line: cause for line, cause in parsed.faults.items() if (index, line) not in checked.mended}
        faults |= {line: fault.of_file for (file, line), fault in checked.faults.items() if file == index}
        added = len({row.line for row in draft.productive if row.file == index and row.line not in faults})
        unchanged = len(parsed.rows) + len(parsed.faults) - added - len(faults)
        counts = (added, unchanged, parsed.skipped, len(faults))
        source.rows_added, source.rows_unchanged, source.rows_skipped, source.rows_rejected = counts
        report.files.append(FileReport(source.name, *counts, parsed.unused, parsed.layout, parsed.columns))
        report.questions += [f"{source.name}: {question}" for question in parsed.questions]
        source.rejected = [fingerprint(row) for row in (*parsed.rows, *parsed.unread) if faults and row.line in faults]
        report.rejections += [Rejection(source.name, *fault) for fault in sorted(faults.items())]
        report.rejects.append(rejects_file(read_file(paths[index], options), faults) if faults else "")
        warnings = [
            *parsed.warnings,
            *_remarks(draft, index),
            *[f"{MENDED} ({name_lines(mended)})." for _ in mended[:1]],
        ]
        report.warnings += [f"{source.name}: {warning}" for warning in warnings]
        report.questions += [f"{source.name}: {question}" for question in _questions(checked.questions, index)]
    kinds = Counter(record._meta for record in draft.added)
    created = Counter({str(kind.verbose_name_plural): number for kind, number in kinds.items()})
    removals = sum(each in draft.removal_origins for each in draft.history.installations)
    report.created = dict(sorted((created + Counter(removals=removals)).items()))
    outcome = outcome_of(draft)
    report.failures, report.planned_removals = outcome.failures, outcome.planned_removals
    report.questions += outcome.questions
    return report


def _remarks(draft: Draft, file: int) -> Iterator[str]:
    for remark, about in draft.remarks.items():
        if lines := sorted({row.line for row in about if row.file == file}):
            yield f"{remark.of_file} ({name_lines(lines)})."


def _questions(questions: Questions, file: int) -> Iterator[str]:
    for heading, about in questions.items():
        if cases := sorted((row.line, text) for text, row in about if row.file == file):
            spelt_out = [f"Line {line}: {text}." for line, text in cases[:_MOST_SPELT_OUT]]
            rest = [line for line, _ in cases[_MOST_SPELT_OUT:]]
            yield " ".join([heading, *spelt_out, *([f"Likewise {name_lines(rest)}."] if rest else [])])
