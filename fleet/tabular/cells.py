"""Rows of raw text, gathered into a rectangle of clean cells."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from fleet.tabular.formulas import escape, unescape
from fleet.tabular.limits import check_shape

# The line on which a row starts, and its cells.
Row = tuple[int, list[str]]

CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_CELLS_AT_ONCE = 200_000
_SPACES = re.compile("[\x80-\xa0\u2000-\u200a\u2028\u2029\u202f]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
# Exporters write ="007" to stop a spreadsheet from dropping the zeros.
_TEXT_CONSTANT = re.compile(r'="([^"]*)"')


@dataclass(frozen=True)
class Source:
    """An opened file. `faults` fills as `rows` is read."""

    rows: Iterator[Row]
    faults: dict[int, str]
    warnings: list[str]
    decimal_hint: str


@dataclass(frozen=True)
class Grid:
    """Clean cells, padded with "" to one width; `lengths` is how many each row had."""

    lines: np.ndarray
    lengths: np.ndarray
    cells: np.ndarray


def clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))
    text = text.strip()
    if text[:1] not in "'=":
        return text
    constant = _TEXT_CONSTANT.fullmatch(text)
    return (constant[1] if constant else unescape(text)).strip()


def as_read(text: str) -> str:
    """What is left of a text once it has been written to a file and read again."""
    return clean(CONTROLS.sub(" ", escape(text).replace("\r\n", "\n").replace("\r", "\n")))


def first_filled(rows: Iterator[Row], count: int) -> list[Row]:
    """Take the next `count` rows that are not empty."""
    return list(islice((row for row in rows if clean("".join(row[1]))), count))


def gather(rows: Iterable[Row], width: int) -> Grid:
    """Keep `width` columns. Whatever a row holds beyond them goes into one more, to show that it is there."""
    lines: list[int] = []
    lengths: list[int] = []
    blocks = [np.empty((0, width + 1), dtype=object)]
    flat: list[str] = []
    for line, row in rows:
        lines.append(line)
        lengths.append(len(row))
        if len(row) > width:
            flat += row[:width]
            flat.append("".join(row[width:]))
        else:
            flat += row
            flat += [""] * (width + 1 - len(row))
        if len(flat) >= _CELLS_AT_ONCE:
            check_shape(len(lines), width)
            blocks.append(_clean_block(flat, width + 1))
            flat = []
    check_shape(len(lines) - 1, width)
    blocks.append(_clean_block(flat, width + 1))
    return Grid(np.array(lines, dtype=np.int64), np.array(lengths, dtype=np.int64), np.concatenate(blocks))


def _clean_block(flat: list[str], width: int) -> np.ndarray:
    """Clean each distinct text once; equal cells then share one string, which saves most of the memory."""
    return np.fromiter(map(cache(clean), flat), object, len(flat)).reshape(-1, width)
