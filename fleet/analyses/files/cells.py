"""From a column of text to numbers, where it holds them."""

from collections.abc import Collection

import pandas as pd

from fleet.analyses.files.columns import Columns, mapping
from fleet.tabular.errors import name_lines, quote
from fleet.tabular.heading_words import words_of
from fleet.tabular.measurements import PLACEHOLDERS, measurements
from fleet.tabular.moments import DateOrder, parse_moments
from fleet.tabular.numbers import is_duration, parse_numbers

_NAMES = ("unit", "serial", "mode", "component")


def as_numbers(
    columns: Columns, name: str, texts: pd.Series, blanks: Collection[str] = (), *, durations: bool = False
) -> pd.Series:
    """A field that must hold numbers. `blanks` are the words that stand for an empty cell."""
    texts = texts.mask(texts.str.casefold().isin(blanks), "") if blanks else texts
    numbers, bad = parse_numbers(texts, columns.table.decimal_hint, columns.decimal, durations=durations)
    heading = columns.heading(columns.fields.get(name, name))
    if len(bad) > 1 and len(bad) == (texts != "").sum() and not any(map(is_duration, texts.iloc[:20])):
        # The fault is then in the choice of column, not in each of its cells.
        line = min(bad)
        advice = f"If another column is the {name}, give {mapping(**{name: 'COLUMN'})}"
        bad = {line: f"{bad[line]}, nor is any other cell there. {advice}"}
    columns.faults.update((line, f"{heading}: {cause}") for line, cause in bad.items())
    return numbers


def may_hold_durations(heading: str) -> bool:
    """Under Minutes, or Time (mm:ss), 12:30 is not twelve and a half hours."""
    words = words_of(heading)
    return words.unit == "hours" or not (words.unit or "ss" in words.every)


def as_found(texts: pd.Series, hint: str, decimal: str | None, warnings: list[str]) -> pd.Series:
    """Numbers if every filled cell holds one, and otherwise text."""
    if texts.name not in _NAMES:
        numbers = measurements(texts, hint, decimal)
        words = texts[numbers.isna() & ~texts.str.casefold().isin(["", *PLACEHOLDERS])]
        if numbers.count() and words.empty:
            return numbers
        # Either most of the cells are numbers, or most of the different values are.
        if numbers.count() >= len(words) > 0 or numbers.nunique() > 2 * words.nunique():
            warnings.append(
                f"Column {texts.name} holds numbers, but also text such as {quote(words.iloc[0])} "
                f"({name_lines(words.index)}). So it is read as names, each value a group of its own, and not as a "
                "quantity. If it is one, correct or empty those cells."
            )
    return texts.mask(texts == "")


def iso_moments(texts: pd.Series, order: DateOrder | None, warnings: list[str]) -> tuple[pd.Series, dict[int, str]]:
    """As ISO 8601, and why each of the others cannot be read. Local times stay local."""
    moments, faults, notes = parse_moments(texts, "UTC", order)
    warnings += notes
    has_offset = moments == parse_moments(texts, "Etc/GMT-1", order)[0]
    written = moments.dt.strftime("%Y-%m-%dT%H:%M:%S").str.removesuffix("T00:00:00")
    return written.mask(has_offset, moments[has_offset].dt.strftime("%Y-%m-%dT%H:%M:%SZ")), faults
