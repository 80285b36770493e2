"""Rows of a CSV or TSV file, each with the line on which it starts."""

import csv
import re
from collections.abc import Iterator

from fleet.tabular.cells import CONTROLS, Row, Source, first_filled
from fleet.tabular.decoding import decode
from fleet.tabular.errors import TableError, name_lines
from fleet.tabular.headers import ROWS_SEARCHED, Known, count_known, find_header
from fleet.tabular.limits import check_shape
from fleet.tabular.ruled import aligned_rows, is_ruled, ruled_rows, underlined_columns, without_rules

# On equal evidence the earlier wins: commas also occur inside numbers and notes.
_SEPARATORS = "\t;|,"
# No text holds this character once controls are replaced, so every line stays one cell.
_ONE_COLUMN = "\x1f"
_DECLARATION = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_NOT_A_TABLE = re.compile(r"\s*(?:%PDF|<\?xml|<!doctype|<html|<table|\{\\rtf|\[?\s*\{\s*\"[^\"]*\"\s*:)", re.IGNORECASE)
_LINES_SAMPLED = 2_000


def open_delimited(data: bytes, known: Known, encoding: str | None) -> Source:
    text, warnings = decode(data, encoding)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    # Text-mode writers on Windows turn \r\n into \r\r\n.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _refuse_other_formats(text)
    check_shape(rows=text.count("\n") - 1)
    declared = _DECLARATION.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines = [line + "\n" for line in text.split("\n")]
    if CONTROLS.search(text):
        marked = [number for number, line in enumerate(lines, 1) if CONTROLS.search(line)]
        warnings.append(f"Control characters on {name_lines(marked)} were read as spaces.")
        lines = [CONTROLS.sub(" ", line) for line in lines]
    faults: dict[int, str] = {}
    starts, lines = underlined_columns(lines[:ROWS_SEARCHED]), without_rules(lines)
    if starts:
        return Source(aligned_rows(lines, starts, faults), faults, warnings, "")
    if not declared and is_ruled(lines[:_LINES_SAMPLED]):
        return Source(ruled_rows(lines, warnings), {}, warnings, "")
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(lines[:_LINES_SAMPLED], known)
    return Source(_rows(lines, separator, faults), faults, warnings, "." if separator == "," else "")


def _refuse_other_formats(text: str) -> None:
    start = text[:4096]
    if _NOT_A_TABLE.match(start) or len(CONTROLS.findall(start.replace("\0", ""))) > 4 + len(start) / 20:
        raise TableError("The file is neither delimited text nor a workbook. Save the table as CSV or xlsx.")


def _find_separator(lines: list[str], known: Known) -> str:
    """The separator that shows the most known headings, and then the most rows as long as the header."""

    def evidence(separator: str) -> tuple[int, int, int]:
        rows = first_filled(_rows(lines, separator, {}), ROWS_SEARCHED)
        position = find_header(rows, known)
        if position is None or len(header := rows[position][1]) < 2:
            return 0, 0, 0
        hits = count_known(header, known)
        agreeing = sum(len(cells) == len(header) for _, cells in rows[position:])
        return (hits if hits > 1 else 0), agreeing, len(header)

    scores = {separator: evidence(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if any(scores[best]):
        return best
    # Spaces also occur inside headings and dates, so only known headings show that they separate.
    if evidence(" ")[0]:
        return " "
    # A first line that starts with a number and holds a separator is a row of several columns, with no header above.
    first = next((line for line in lines if line.strip()), "")
    return next((mark for mark in _SEPARATORS if mark in first and first[0].isdigit()), _ONE_COLUMN)


def _rows(lines: list[str], separator: str, faults: dict[int, str]) -> Iterator[Row]:
    """After a quote that is not closed, reading resumes on the next line, so that no row is swallowed."""
    start = tried = 0
    while start < len(lines):
        # A quote left open among lines already tried would run on to the same bad end, and so for every one of them.
        remaining = map(lines.__getitem__, range(start, start + 1 if start < tried else len(lines)))
        reader, first = csv.reader(remaining, delimiter=separator, skipinitialspace=True, strict=True), start
        try:
            for cells in reader:
                end = first + reader.line_num
                if end - start > 1 and _swallows_rows(lines[start:end], cells, separator):
                    break
                yield start + 1, cells
                start = end
            else:
                continue
        except csv.Error:
            pass
        tried = max(tried, first + reader.line_num - 1)
        if mended := _read_loosely(lines[start], separator):
            yield start + 1, mended
        elif len(lines[start]) > csv.field_size_limit():
            faults[start + 1] = f"a cell has more than {csv.field_size_limit():,} characters; shorten it"
        else:
            faults[start + 1] = 'a quote (") opens a cell and is not closed; close it or delete it'
        start += 1


def _swallows_rows(lines: list[str], cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines is really whole rows, between a stray quote and a later inch mark."""
    if len(cells) < 2 or any('"' in cell and "\n" in cell for cell in cells):
        return False  # whoever doubled the quotes inside the cell meant those around it
    if "".join(lines) == separator.join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n":
        return False  # so did whoever quoted every cell
    # In prose a space follows the comma; in rows it does so only if the file is written that way.
    spaced = f'{separator} "' in lines[0]
    counts = [line.count(separator) - (0 if spaced else line.count(separator + " ")) for line in lines]
    return min(counts[0], max(counts[1:])) >= len(cells) - 1


def _read_loosely(line: str, separator: str) -> list[str] | None:
    """A line with text or spaces after a closing quote, as spreadsheets read it. None if a quote stays open."""
    if line.count('"') % 2:
        return None
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    return None if cells[-1].endswith("\n") else cells
