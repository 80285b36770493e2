"""Numbers as people write them, with the decimal mark settled once for a whole column."""

import math
import re

import numpy as np
import pandas as pd

from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, quote

_MARK_NAMES = {".": "point", ",": "comma"}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
# Full-width digits and signs, from East Asian keyboards.
_TYPOGRAPHY |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}
# Python and pandas write whole days apart: "5 days, 0:30:00".
_DURATION = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?P<hours>\d{1,9}|[1-9]\d{0,2}[,. ']\d{3}(?=:\d\d$))"
    r":(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?",
    re.ASCII,
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    fraction = rf"(?:[{decimal}]\d*)?"
    # Nobody groups thousands before an exponent, so 1.234E+03 shows its decimal mark.
    plain = rf"(?:\d+{fraction}|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped}{lakhs}){fraction})", re.ASCII)


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def readings_of(text: str) -> list[float]:
    """The text's value with each decimal mark that it can have."""
    return [value for mark in _MARK_NAMES if not math.isnan(value := _read(text.translate(_TYPOGRAPHY), mark))]


def is_number(text: str) -> bool:
    return bool(readings_of(text))


def is_duration(text: str) -> bool:
    return not math.isnan(_hours(text))


def parse_numbers(
    texts: pd.Series, decimal_hint: str = "", decimal: str | None = None, *, durations: bool = False
) -> tuple[pd.Series, dict[int, str]]:
    """Floats (NaN for empty and bad cells), and the cause for each bad cell by its line.

    The decimal mark is `decimal` if given, else the one that the column's own values show, else `decimal_hint`.
    A column whose values depend on the mark, with nothing to settle it, is refused.
    With `durations`, 120:30 and 120:30:00 are 120.5: the caller knows that the column is in hours.
    """
    if decimal and decimal not in _MARK_NAMES:
        raise TableError(f"{quote(decimal)} is not a decimal mark. Give {control('decimal', '.', ',')}")
    codes, distinct = texts.fillna("").factorize()
    spellings = [text if text.isascii() else text.translate(_TYPOGRAPHY) for text in map(str, distinct.tolist())]
    readings = {
        mark: np.array([_read(text, mark) for text in spellings], dtype=np.float64)[codes] for mark in _MARK_NAMES
    }
    mark, doubtful = (decimal, np.zeros(len(texts), bool)) if decimal else _settle(texts, readings, decimal_hint)

    values = np.where(doubtful, np.nan, readings[mark])
    if durations:
        hours = np.array([_hours(text) for text in spellings], dtype=np.float64)[codes]
        values = np.where(np.isnan(hours), values, hours)
    bad = np.isnan(values) & np.asarray(distinct != "")[codes]
    other = readings["," if mark == "." else "."]
    faults = {
        line: _cause(text, mark, is_doubtful, fits_other_mark)
        for line, text, is_doubtful, fits_other_mark in zip(
            texts.index[bad].tolist(), texts[bad], doubtful[bad], ~np.isnan(other[bad]), strict=True
        )
    }
    return pd.Series(values, index=texts.index, name=texts.name), faults


def _read(text: str, mark: str) -> float:
    if not _GRAMMAR[mark].fullmatch(text):
        return math.nan
    value = float(text.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else math.nan


def _hours(text: str) -> float:
    if not (parts := _DURATION.fullmatch(text)):
        return math.nan
    hours = 24 * int(parts["days"] or 0) + int(re.sub(r"\D", "", parts["hours"]))
    return (3600 * hours + 60 * int(parts["minutes"]) + float((parts["seconds"] or "0").replace(",", "."))) / 3600


def _settle(texts: pd.Series, readings: dict[str, np.ndarray], hint: str) -> tuple[str, np.ndarray]:
    """The column's decimal mark, and the cells that stay in doubt because the column uses both."""
    fits_point, fits_comma = ~np.isnan(readings["."]), ~np.isnan(readings[","])
    points, commas = np.sum(fits_point & ~fits_comma), np.sum(fits_comma & ~fits_point)
    two_ways = fits_point & fits_comma & (readings["."] != readings[","])
    shown = "." if points > commas else "," if commas > points else hint
    if points and commas:
        return shown or ".", two_ways
    if shown and hint and shown != hint:
        # One typed "2,5" must not turn a workbook's 1.234 into 1234.
        unsettled = two_ways & texts.str.contains(hint, regex=False, na=False).to_numpy()
    else:
        unsettled = two_ways & (not shown)
    if unsettled.any():
        first = int(unsettled.argmax())
        raise TableError(
            f"Line {texts.index[first]}: {quote(texts.iloc[first])} is {readings['.'][first]:g} with a decimal point "
            f"and {readings[','][first]:g} with a decimal comma, and the column does not settle which. "
            f"Give {control('decimal', '.', ',')}"
        )
    return shown or ".", unsettled


def _cause(text: str, mark: str, doubtful: bool, fits_other_mark: bool) -> str:
    if doubtful:
        mixed = "in a column that mixes decimal points and commas"
        return f"{quote(text)} can be read two ways, {mixed}; give {control('decimal')}"
    if fits_other_mark:
        return f"{quote(text)} is not a number with a decimal {_MARK_NAMES[mark]}, which this column is read with"
    if is_duration(text):
        return f"{quote(text)} is hours and minutes, which only a column of hours may hold"
    return f"{quote(text)} is not a number"
