"""A column of dates and times, as moments in UTC. The order of day and month is never guessed."""

import re
from collections.abc import Callable
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from fleet.tabular import stand_in_dates
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.spellings import SPREADSHEET_ZEROS, Spelling, read_offset, read_spelling

DateOrder = Literal["dmy", "mdy"]

# Outside these years a date is a slip or a placeholder, such as 1024-03-31, 1753-01-01 or 9999-12-31.
FIRST_YEAR, LAST_YEAR = 1800, 2199
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):\d\d(?::[0-5]\d(?:\.\d{1,6})?)?(Z|[+-](?:0\d|1[0-4]):[0-5]\d)?)?",
    re.ASCII,
)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}


def parse_moments(
    texts: pd.Series, zones: pd.Series | str, date_order: DateOrder | None = None
) -> tuple[pd.Series, dict[int, str], list[str]]:
    """Moments in UTC (NaT for empty and bad cells), the cause for each bad cell by its line, and warnings.

    `zones` names the time zone of texts that have no offset: one for all, or one for each row, in the order of
    `texts`. The index may repeat, so that several columns can share one order of day and month. A spreadsheet's
    stand-in for no date is a bad cell.
    """
    moments, faults, warnings, _ = parse_zoned_moments(texts, zones, date_order)
    return moments, faults, [*warnings, *stand_in_dates.of_old_dates(moments, texts)]


def parse_zoned_moments(
    texts: pd.Series, zones: pd.Series | str, date_order: DateOrder | None = None, *, zeros_too: bool = False
) -> tuple[pd.Series, dict[int, str], list[str], np.ndarray]:
    """As `parse_moments`, and for each text whether it has an offset of its own.

    `zeros_too` is for a caller that has dealt with a spreadsheet's stand-ins: those that are left are dates.
    """
    if date_order and date_order not in _ORDER_NAMES:
        raise TableError(f"{quote(date_order)} is not an order of day and month. Give {_ask_order()}.")
    codes, distinct = texts.fillna("").factorize()
    written = list(map(str, distinct.tolist()))
    wall, offset, others = _read_iso(written)
    spellings = {code: spelling for code in others if (spelling := read_spelling(written[code]))}

    def example(code: int) -> str:
        return f"{quote(written[code])} (line {texts.index[int(np.argmax(codes == code))]})"

    order = date_order or _settle_order(spellings, example)
    causes = _fill(wall, offset, spellings, order)
    implausible = (wall < np.datetime64(str(FIRST_YEAR))) | (wall >= np.datetime64(str(LAST_YEAR + 1)))
    causes |= dict.fromkeys(np.flatnonzero(implausible).tolist(), f"is not between {FIRST_YEAR} and {LAST_YEAR}")
    wall[implausible] = np.datetime64("NaT")
    kept = [] if zeros_too else _refuse_zeros(wall, codes, causes)

    bad = (np.isnat(wall) & np.asarray(distinct != ""))[codes]
    faults: dict[int, str] = {}
    for line, code in zip(texts.index[bad].tolist(), codes[bad].tolist(), strict=True):
        cause = causes.get(code, "is not a date; write it like 2024-03-31 or 2024-03-31 14:30")
        faults.setdefault(line, f"{quote(written[code])} {cause}")

    utc, clock_warnings = _to_utc(wall[codes], offset[codes], zones, texts.index)
    moments = pd.Series(utc, index=texts.index, name=texts.name).dt.tz_localize("UTC")
    warnings = [f"{stand_in_dates.TAKEN_IN_EARNEST.format(example(code))}." for code in kept[:1]]
    warnings += _conventions_used(spellings, wall, example) + clock_warnings
    return moments, faults, warnings, ~np.isnat(offset)[codes]


def _refuse_zeros(wall: np.ndarray, codes: np.ndarray, causes: dict[int, str]) -> list[int]:
    """Take a spreadsheet's stand-ins out of `wall`, with their `causes`. Return the codes of those that are dates."""
    days = wall.astype("datetime64[D]")
    zero = np.isin(days, np.array(SPREADSHEET_ZEROS, "datetime64[D]"))
    kept = zero & (days == np.datetime64(stand_in_dates.NEW_YEAR_1900))
    kept &= kept.any() and stand_in_dates.is_1900_in_earnest(pd.Series(wall[codes]))
    causes |= dict.fromkeys(np.flatnonzero(zero & ~kept).tolist(), "is what a spreadsheet shows for no date")
    wall[zero & ~kept] = np.datetime64("NaT")
    return np.flatnonzero(kept).tolist()


def _read_iso(written: list[str]) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The quick way for plain ISO 8601: wall-clock times, offsets, and the positions of all other texts."""
    clocks, suffixes, others = [], [], []
    for position, text in enumerate(written):
        iso = _ISO.fullmatch(text)
        suffix = (iso[1] or "") if iso else ""
        clocks.append(text.removesuffix(suffix) if iso else "")
        suffixes.append(suffix)
        if text and not iso:
            others.append(position)
    wall = pd.to_datetime(clocks, format="ISO8601", errors="coerce", cache=False).to_numpy().astype("datetime64[us]")
    codes, distinct = pd.factorize(np.array(suffixes, dtype=object))
    return wall, np.array([read_offset(suffix) for suffix in distinct], dtype="timedelta64[us]")[codes], others


def _settle_order(spellings: dict[int, Spelling], example: Callable[[int], str]) -> DateOrder:
    day_first = next((code for code, one in spellings.items() if one.month_first is None), None)
    month_first = next((code for code, one in spellings.items() if one.day_first is None), None)
    open_order = [code for code, one in spellings.items() if one.day_first != one.month_first]
    if open_order and all(spellings[code].may_be_year_first for code in open_order):
        raise TableError(
            f"The date {example(open_order[0])} could start or end with its year. If the year is last, give "
            f"{_ask_order()}; if it is first, write it with four digits."
        )
    if day_first is not None and month_first is not None:
        raise TableError(
            f"The dates mix two orders: {example(day_first)} has the day first and {example(month_first)} the month. "
            f"Mend them, or give {_ask_order()} to reject those in the other order."
        )
    if open_order and day_first is None and month_first is None:
        raise TableError(
            f"The date {example(open_order[0])} could have the day or the month first, and no other date settles it. "
            f"Give {_ask_order()}."
        )
    return "dmy" if month_first is None else "mdy"


def _fill(wall: np.ndarray, offset: np.ndarray, spellings: dict[int, Spelling], order: DateOrder) -> dict[int, str]:
    """Put the spellings into `wall` and `offset`; return the causes for those that do not fit the order."""
    causes = {}
    for code, spelling in spellings.items():
        day = spelling.day_first if order == "dmy" else spelling.month_first
        if day is None:
            causes[code] = f"is not a date with the {_ORDER_NAMES[order]}, as set by {control('date-order', order)}"
            continue
        wall[code] = np.datetime64(day, "us") + np.timedelta64(spelling.time)
        if spelling.offset is not None:
            offset[code] = spelling.offset
    return causes


def _conventions_used(spellings: dict[int, Spelling], wall: np.ndarray, example: Callable[[int], str]) -> list[str]:
    conventions = {
        "Numbers were read as spreadsheet dates, in the 1900 system": (c for c, s in spellings.items() if s.serial),
        "Two-digit years were read as 1969 to 2068": (c for c, s in spellings.items() if s.short_year),
    }
    return [
        f"{convention}: {example(code)} is {wall[code].astype('datetime64[D]')}."
        for convention, codes in conventions.items()
        if (code := next((c for c in codes if not np.isnat(wall[c])), None)) is not None
    ]


def _to_utc(
    wall: np.ndarray, offset: np.ndarray, zones: pd.Series | str, lines: pd.Index
) -> tuple[np.ndarray, list[str]]:
    utc = wall - offset
    local = np.isnat(offset) & ~np.isnat(wall)
    zone_codes, names = (np.zeros(len(wall), int), [zones]) if isinstance(zones, str) else zones.fillna("").factorize()
    warnings = []
    for code in np.unique(zone_codes[local]):
        zone = _zone(str(names[code]))
        rows = np.flatnonzero(local & (zone_codes == code))
        aware = pd.DatetimeIndex(wall[rows]).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        utc[rows] = aware.tz_convert(None).to_numpy()
        repeated: list[int] = []
        skipped: list[int] = []
        for row in rows[aware.isna()]:
            clock = wall[row].item().replace(tzinfo=zone)
            before, after = clock.utcoffset(), clock.replace(fold=1).utcoffset()
            utc[row] = wall[row] - np.timedelta64(before)
            if before != after:
                (repeated if before > after else skipped).append(lines[row])
        if repeated:
            warnings.append(
                f"A clock change in {zone.key} repeats the local time on {name_lines(repeated)}: "
                "its first occurrence was taken."
            )
        if skipped:
            warnings.append(
                f"A clock change in {zone.key} skips the local time on {name_lines(skipped)}: "
                "it was read with the offset before the change."
            )
    return utc, warnings


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise TableError(
            f"{quote(name)} is not a time zone. Give an IANA name, such as Europe/Berlin, America/New_York or UTC."
        ) from None


def _ask_order() -> str:
    return control("date-order", *(f"{order} ({name})" for order, name in _ORDER_NAMES.items()))
