"""From a column of text to numbers, where it holds them."""

from collections.abc import Collection

import pandas as pd

from fleet.tabular.errors import name_lines, quote
from fleet.tabular.measurements import PLACEHOLDERS, measurements
from fleet.tabular.moments import DateOrder, parse_moments
from fleet.tabular.numbers import parse_numbers

_NAMES = ("unit", "serial", "mode", "component")


def as_numbers(
    texts: pd.Series, blanks: Collection[str], hint: str, decimal: str | None, faults: dict[int, str]
) -> pd.Series:
    """A column that must hold numbers. `blanks` are the words that stand for an empty cell."""
    numbers, bad = parse_numbers(texts.mask(texts.str.casefold().isin(blanks), ""), hint, decimal)
    faults.update((line, f"{texts.name}: {cause}") for line, cause in bad.items())
    return numbers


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
