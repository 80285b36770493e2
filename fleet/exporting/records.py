"""Writing all records to a folder, as files that `fleetlife import` reads back."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain, count, groupby
from pathlib import Path

from fleet.exporting.cases import CASES, case_sheets
from fleet.exporting.events import Cells, event_columns, events
from fleet.exporting.losses import Losses
from fleet.exporting.registers import Sheet, ages_on_arrival, registers
from fleet.records import locking
from fleet.tabular import limits
from fleet.tabular.writing import csv_line

# A file ends at half of what an import takes, which leaves room to finish the events of one moment.
_FULL = 0.5


@dataclass(frozen=True)
class Export:
    """`files` gives the number of rows in each."""

    files: dict[str, int]
    warnings: list[str]


def export_records(folder: Path) -> Export:
    """One state of the records. The files appear in `folder` only once all are whole."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. The records are several files: name a folder for them.")
    folder.mkdir(parents=True, exist_ok=True)
    staging = folder / "unfinished-export"
    try:
        staging.mkdir()
    except FileExistsError:
        raise FileExistsError(f"Another export is under way, or was cut short. If none is, delete {staging}.") from None
    try:
        # Even under other names: importing all of the folder's files would mix them with ours.
        if earlier := next(folder.glob("*.csv"), None):
            raise FileExistsError(f"{folder} holds {earlier.name}. Name a new folder, or one with no CSV files.")
        if (folder / CASES).exists():
            raise FileExistsError(f"{folder} holds {CASES}, which the export needs as a name. Name a new folder.")
        export = _write_all(staging)
        for path in sorted(staging.iterdir()):
            path.rename(folder / path.name)
    finally:
        shutil.rmtree(staging)
    return export


def _write_all(folder: Path) -> Export:
    files: dict[str, int] = {}
    losses = Losses()
    with locking.snapshot():
        scales, logged_ages, other_ages = ages_on_arrival()
        log = Sheet("events", event_columns(scales), events(logged_ages))
        for sheet in (*registers(), other_ages, log):
            losses.check_columns(sheet)
            files.update(_write(sheet, folder, losses, even_if_empty=sheet is log))
        losses.check_names()
        losses.check_totals()
        for sheet in case_sheets(folder / CASES):
            # No import reads these, so none loses anything of them.
            written = _write(sheet, folder / CASES, Losses(), even_if_empty=False)
            files.update((f"{CASES}/{name}", rows) for name, rows in written)
    return Export(files, list(losses.warnings()))


def _write(sheet: Sheet, folder: Path, losses: Losses, *, even_if_empty: bool) -> Iterator[tuple[str, int]]:
    """Give the name and the number of rows of each file that the sheet takes."""
    # Like events of one moment stay in one file, since across files they would be taken for one event.
    groups = (group for _, group in groupby(sheet.rows, key=lambda row: row.get("time") or object()))
    most_lines = _FULL * min(limits.MAX_ROWS, limits.MAX_CELLS / len(sheet.columns))
    for number in count(1):
        first = next(groups, None)
        if first is None and not (even_if_empty and number == 1):
            return
        name, rows, lines, size = f"{sheet.name}{f'-{number}' if number > 1 else ''}.csv", 0, 0, 0
        with (folder / name).open("xb") as stream:
            stream.write(csv_line(sheet.columns).encode())
            for group in chain([first or iter(())], groups):
                for row in group:
                    line = csv_line(_cells(row, sheet.columns, losses)).encode()
                    rows, lines, size = rows + 1, lines + line.count(b"\n"), size + stream.write(line)
                if lines >= most_lines or size >= _FULL * limits.MAX_BYTES:
                    break
            stream.flush()
            os.fsync(stream.fileno())
        yield name, rows


def _cells(row: Cells, columns: list[str], losses: Losses) -> Iterator[object]:
    for column in columns:
        value = row.get(column)
        if value is None:
            yield None
        elif isinstance(value, str):
            losses.check_text(column, value)
            yield value
        elif isinstance(value, datetime):
            losses.check_moment(value)
            yield value.astimezone(UTC).isoformat().replace("+00:00", "Z")
        elif isinstance(value, bool):
            yield "yes" if value else "no"
        else:
            yield f"{value.normalize():f}" if isinstance(value, Decimal) else value
