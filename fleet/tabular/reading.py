"""The one way in for a user's table, whatever its format: text cells under column keys, by line."""

from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np
import pandas as pd

from fleet.tabular.cells import Grid, Row, Source, clean, first_filled, gather
from fleet.tabular.delimited import open_delimited
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.headers import ROWS_SEARCHED, Known, find_header
from fleet.tabular.heading_words import column_key
from fleet.tabular.limits import MAX_BYTES, check_bytes, check_shape
from fleet.tabular.vocabulary import Vocabulary
from fleet.tabular.workbooks import is_workbook, open_workbook

__all__ = ["Table", "column_key", "read_table"]


@dataclass(frozen=True)
class Table:
    """A table as text.

    `cells` holds stripped strings under column keys, indexed by the line or sheet row on which each row starts.
    `headers` gives each key's heading as written. `faults` gives, by line, why a broken row is not in `cells`.
    `decimal_hint` is the decimal mark where the form of the file settles it, and otherwise empty.
    `broken` holds the cells of rows that had too many; the last stands for all that had no heading.
    """

    cells: pd.DataFrame
    headers: dict[str, str]
    faults: dict[int, str]
    warnings: list[str]
    decimal_hint: str
    broken: dict[int, list[str]]


def read_table(path: Path, *, known: Known = (), sheet: str | None = None, encoding: str | None = None) -> Table:
    """Read delimited text or a workbook, told apart by content. `known` headings help to find the header."""
    source = _open(path, known, sheet, encoding)
    first_rows = first_filled(source.rows, ROWS_SEARCHED)
    position = _header_position(first_rows, known, source)
    header_line, header = first_rows[position]
    headings = [clean(cell) for cell in header]
    while not headings[-1]:
        headings.pop()
    check_shape(columns=len(headings))
    warnings = list(source.warnings)
    if above := sorted([line for line, _ in first_rows[:position]] + [n for n in source.faults if n < header_line]):
        warnings.append(f"The header is on line {header_line}; the text on {name_lines(above)} was not read.")

    grid = gather(chain(first_rows[position + 1 :], source.rows), len(headings))
    is_data = (grid.cells != "").any(axis=1) & ~_repeats_header(grid, headings)
    too_long = is_data & (grid.cells[:, -1] != "")
    faults = {line: cause for line, cause in source.faults.items() if line > header_line}
    faults |= dict.fromkeys(
        grid.lines[too_long].tolist(),
        f"the row has more cells than the header's {len(headings)}; "
        "put quotes around a cell that holds the separator, or add the missing heading",
    )
    broken = dict(zip(grid.lines[too_long].tolist(), grid.cells[too_long].tolist(), strict=True))
    keep = is_data & ~too_long
    warnings += _uneven_rows(grid.lines[keep], grid.lengths[keep], len(headings), len(header))

    cells = grid.cells if keep.all() else grid.cells[keep]
    positions = _name_columns(headings, cells, known, warnings)
    frame = pd.DataFrame(
        {key: cells[:, column] for key, column in positions.items()},
        index=pd.Index(grid.lines[keep], name="line"),
        dtype="str",
    )
    headers = {key: headings[column] for key, column in positions.items()}
    return Table(frame, headers, dict(sorted(faults.items())), warnings, source.decimal_hint, broken)


def _open(path: Path, known: Known, sheet: str | None, encoding: str | None) -> Source:
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)  # a pipe has no size until it is read
    except OSError as error:
        raise TableError(f"Cannot read {path.name or path}: {error.strerror}. Check the name of the file.") from None
    check_bytes(len(data))
    return open_workbook(data, known, sheet) if is_workbook(data) else open_delimited(data, known, encoding)


def _header_position(rows: list[Row], known: Known, source: Source) -> int:
    position = find_header(rows, known)
    if position is not None:
        return position
    if source.faults:
        line = min(source.faults)
        raise TableError(f"No header was found. Line {line}: {source.faults[line]}.")
    if not rows:
        raise TableError("The table is empty. It needs a row of column names, then the data.")
    raise TableError(f"No header was found: line {rows[0][0]} looks like data. Add a row of column names above it.")


def _repeats_header(grid: Grid, headings: list[str]) -> np.ndarray:
    """Rows that repeat the header, as in joined files and paged reports."""
    rows = np.arange(len(grid.lines))
    for column, heading in enumerate(headings):
        cells = grid.cells[rows, column]
        rows = rows[np.fromiter(map(str.casefold, cells), dtype=object, count=len(cells)) == heading.casefold()]
    return np.isin(np.arange(len(grid.lines)), rows)


def _uneven_rows(lines: np.ndarray, lengths: np.ndarray, headings: int, header_length: int) -> list[str]:
    """A lost or an extra separator shifts the cells after it, and shows only in the length of the row."""
    warnings = []
    if (short := lengths < headings).any():
        warnings.append(
            f"There are fewer cells than headings on {name_lines(lines[short].tolist())}. "
            "The last columns were read as empty; check that nothing is cut off or shifted."
        )
    if (long := lengths > header_length).any() and not long.all():
        warnings.append(
            f"There are more cells than headings on {name_lines(lines[long].tolist())}. "
            "The extra ones are empty; check that nothing is shifted."
        )
    return warnings


def _name_columns(headings: list[str], cells: np.ndarray, known: Known, warnings: list[str]) -> dict[str, int]:
    """The position of each column by its key."""
    keys = [column_key(heading) or f"column_{column}" for column, heading in enumerate(headings, 1)]
    positions: dict[str, int] = {}
    for column, (key, heading) in enumerate(zip(keys, headings, strict=True)):
        if not heading:
            if (cells[:, column] != "").any():
                warnings.append(f"Column {column + 1} has no heading and was not read.")
        elif key not in positions:
            positions[key] = column
        else:
            twins = f"Columns {positions[key] + 1} and {column + 1} are both named {quote(heading)}"
            if (cells[:, column] == cells[:, positions[key]]).all():
                warnings.append(f"{twins} and hold the same values; one was read.")
            elif known.lists(key) if isinstance(known, Vocabulary) else key in known:
                raise TableError(f"{twins}. Rename or delete one of them.")
            else:
                spare = next(name for n in count(2) if (name := f"{key}_{n}") not in keys and name not in positions)
                positions[spare] = column
                warnings.append(f"{twins}; the second was read as {quote(spare)}.")
    return positions
