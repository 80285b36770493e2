"""Importing files: all of their rows or none, and nothing twice."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from django.contrib.auth.models import User
from django.utils import timezone

from fleet.importing import layouts, memory
from fleet.importing.options import ImportOptions
from fleet.importing.parsing import Parsed, parse_table, read_file
from fleet.importing.rejects import rejects_file
from fleet.importing.report import FileReport, ImportReport, Rejection
from fleet.importing.zones import Zones
from fleet.recording.batches import Checked, Progress, record_batch
from fleet.records.models import Import, Source
from fleet.tabular.errors import TableError, name_lines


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
    return record_batch(batch, sources, rows, skip_invalid, review, written, progress)


def _parsed(paths: Sequence[Path], options: ImportOptions) -> list[Parsed]:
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
    return files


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
    outcomes = Counter((row.file, row in draft.productive) for row in checked.rows)
    for index, (source, parsed) in enumerate(zip(draft.sources, files, strict=True)):
        faults = parsed.faults | {row.line: fault.of_file for row, fault in checked.faults.items() if row.file == index}
        counts = (outcomes[index, True], outcomes[index, False], parsed.skipped, len(faults))
        source.rows_added, source.rows_unchanged, source.rows_skipped, source.rows_rejected = counts
        report.files.append(FileReport(source.name, *counts, parsed.unused, parsed.layout, parsed.columns))
        report.questions += [f"{source.name}: {question}" for question in parsed.questions]
        report.rejections += [Rejection(source.name, *fault) for fault in sorted(faults.items())]
        report.rejects.append(rejects_file(read_file(paths[index], options), faults) if faults else "")
        report.warnings += [f"{source.name}: {warning}" for warning in parsed.warnings]
        for remark, about in draft.remarks.items():
            if lines := sorted({row.line for row in about if row.file == index}):
                report.warnings.append(f"{source.name}: {remark.of_file} ({name_lines(lines)}).")
    kinds = Counter(record._meta for record in draft.added)
    created = Counter({str(kind.verbose_name_plural): number for kind, number in kinds.items()})
    report.created = dict(sorted((created + Counter(removals=len(draft.removal_origins))).items()))
    return report
