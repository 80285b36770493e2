"""What a column seems to hold, for checking a guess from its heading. A few bad cells do not change the answer."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from fleet.tabular.errors import TableError
from fleet.tabular.measurements import PLACEHOLDERS
from fleet.tabular.numbers import is_duration, is_number, parse_numbers, readings_of
from fleet.tabular.spellings import is_no_date, read_spelling

_SAMPLE = 200
_PLAIN = re.compile(r"(?:[0-9]{1,20}(?:\.[0-9]*)?)?")
_OPEN = frozenset({"", "*", ".", "inf", "infinity", *PLACEHOLDERS})


def holds_numbers(texts: pd.Series) -> bool:
    """Durations, and ages marked with a plus, count as numbers. True of an empty column, as are the others."""
    return _mostly(texts, lambda text: is_number(bare := text.removesuffix("+").strip()) or is_duration(bare))


def holds_whole_numbers(texts: pd.Series) -> bool:
    return _mostly(
        texts, lambda text: text.isdecimal() or any(value % 1 == 0 for value in readings_of(text)), share=0.75
    )


def holds_dates(texts: pd.Series) -> bool:
    """Numbers from 10000 to 73050 count, since spreadsheets write dates so."""
    return _mostly(texts, lambda text: is_no_date(text) or read_spelling(text) is not None)


def holds_words(texts: pd.Series) -> bool:
    """Neither numbers nor dates."""
    return _mostly(texts, lambda text: not is_number(text) and read_spelling(text) is None)


def numbers_the_rows(texts: pd.Series) -> bool:
    """Whether the cells are 1, 2, 3, ... or any other run of whole numbers, in whatever order."""
    numbers = rough_numbers(texts, "", None).dropna()
    if len(numbers) < 3 or not numbers.is_unique or (numbers % 1).any():
        return False
    return bool(numbers.max() - numbers.min() == len(numbers) - 1)


def rough_numbers(texts: pd.Series, decimal_hint: str, decimal: str | None) -> pd.Series:
    """For judging a column, not for reading it: NaN for whatever is no number, and no question is asked."""
    codes, distinct = texts.factorize()
    spellings = [str(text).removesuffix("+").strip() for text in distinct.tolist()]
    if (decimal or decimal_hint) == "." and all(map(_PLAIN.fullmatch, spellings)):
        return pd.Series(np.array([text or "nan" for text in spellings], dtype=float)[codes], texts.index)
    try:
        numbers = parse_numbers(pd.Series(spellings, dtype="str"), decimal_hint, decimal, durations=True)[0]
    except TableError:
        # 1.000 is more often a thousand than one. Whoever reads the column will ask.
        mark = "," if any("." in text for text in spellings) else "."
        numbers = parse_numbers(pd.Series(spellings, dtype="str"), decimal=mark, durations=True)[0]
    return pd.Series(numbers.to_numpy()[codes], texts.index)


def _mostly(texts: pd.Series, holds: Callable[[str], bool], share: float = 0.5) -> bool:
    sample = [text for text in texts[texts != ""].iloc[:_SAMPLE] if text.casefold() not in _OPEN]
    return sum(map(holds, sample)) >= share * len(sample)
