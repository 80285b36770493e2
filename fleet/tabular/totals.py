"""Rows that sum up other rows: totals, subtotals and averages, with a label or without."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleet.tabular.contents import holds_numbers, rough_numbers

_TOTAL = (
    r"(?:grand|sub|sous|overall)?[- ]?(?:totals?|totale|totaal|totalt)|sums?|summe|suma|somme|gesamt|"
    r"(?:gesamt|zwischen|teil)(?:summe|ergebnis)|total (?:general|général)|合计|合計|итого"
)
_STATISTIC = (
    r"average|avg|mean|median|min|minimum|max|maximum|count|overall|all|result|ergebnis|mittelwert|durchschnitt|"
    r"moyenne|promedio|st(?:andard|d)?\.? ?dev(?:iation)?|mtbf|mttf|\*{1,4}"
)
_PLAIN_LABEL = re.compile(rf"(?:{_TOTAL})[.: ]*(?:\(.*\))?", re.IGNORECASE)
_LABEL = re.compile(rf"(?:.* )?(?:{_TOTAL}|{_STATISTIC})(?:[.:]*|[.:]* .*)", re.IGNORECASE)
# In a longer table, only so many of the last rows are looked at for a total that has no label.
_ROWS_SEARCHED = 500


class Totals(NamedTuple):
    """Lines that are surely summaries, and those that may be one or may be data."""

    sure: list[int]
    doubtful: list[int]


def is_total_label(text: str) -> bool:
    """Such as Total, Subtotal: or Grand total. A maker may be named so too: `find_totals` checks the numbers."""
    return bool(_PLAIN_LABEL.fullmatch(text))


def find_totals(cells: pd.DataFrame, decimal_hint: str = "", decimal: str | None = None) -> Totals:
    """A label alone proves nothing, nor does a sum alone: a maker may be Total, and an age the sum of two others."""
    numeric = [str(key) for key, texts in cells.items() if holds_numbers(texts) and (texts != "").any()]
    if len(cells) < 2 or not numeric:
        return Totals([], [])
    sheet = _Sheet(cells, numeric, decimal_hint, decimal)
    sure, doubtful = _labelled(sheet)
    for row in range(max(len(cells) - _ROWS_SEARCHED, 0), len(cells)):
        if sheet.is_data[row] and (verdict := _unlabelled(sheet, row)) is not None:
            (sure if verdict else doubtful).append(row)
            sheet.is_data[row] = False
    return Totals(*(cells.index[sorted(rows)].tolist() for rows in (sure, doubtful)))


class _Sheet:
    """The cells by position, with their numbers. `is_data` shrinks as summaries are found."""

    def __init__(self, cells: pd.DataFrame, numeric: list[str], hint: str, decimal: str | None) -> None:
        self.texts = cells.to_numpy(dtype=object)
        self.filled = self.texts != ""
        self.is_numeric = cells.columns.isin(numeric)
        self.numbers = np.column_stack([rough_numbers(cells[key], hint, decimal) for key in numeric])
        self.is_word = self.filled.copy()
        self.is_word[:, self.is_numeric] &= np.isnan(self.numbers)
        self.is_data = np.ones(len(cells), bool)

    def stretches(self, row: int) -> list[np.ndarray]:
        """What a row might sum up: the data since the last summary, and all the data above it."""
        above = np.flatnonzero(self.is_data[:row])
        since = np.flatnonzero(~self.is_data[:row]).max(initial=-1)
        return [rows for rows in (above[above > since], above) if len(rows)]

    def lacks_cells(self, row: int, rows: np.ndarray) -> bool:
        return bool((self.filled[rows].all(axis=0) & ~self.filled[row]).any())

    def agreement(self, row: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each number in the row: whether it is the sum of the rows, their mean, and unlike any one of them."""
        given = ~np.isnan(self.numbers[row])
        own, others = self.numbers[row, given], np.nan_to_num(self.numbers[rows][:, given])
        # Sums and means are shown rounded.
        places = np.array([next((n for n in range(4) if round(value, n) == value), 4) for value in own.tolist()])
        slack = np.minimum(0.5001 * 10.0**-places, 0.005 * np.abs(own))
        is_sum, is_mean = (np.abs(own - figure) <= slack for figure in (others.sum(axis=0), others.mean(axis=0)))
        return is_sum, is_mean, (others != own).all(axis=0)


def _labelled(sheet: _Sheet) -> tuple[list[int], list[int]]:
    """The labels of one column stand or fall together."""
    labels = np.zeros(sheet.texts.shape, bool)
    for column, is_word in enumerate(sheet.is_word.T):
        words = sheet.texts[is_word, column]
        # Among numbers, a star is an open bound.
        found = {word for word in set(words) - {"*" * sheet.is_numeric[column].item()} if _LABEL.fullmatch(word[:80])}
        labels[is_word, column] = pd.Series(words, dtype=object).isin(found)
    # A name that most rows bear is no label.
    labels[:, labels.sum(axis=0) > 0.6 * len(labels) + 1] = False
    is_labelled, first = np.asarray(labels.any(axis=1)), labels.argmax(axis=1)
    sheet.is_data &= ~is_labelled
    sure, doubtful = [], []
    for column in np.unique(first[is_labelled]):
        rows = np.flatnonzero(is_labelled & (first == column)).tolist()
        borne_out = [_bears_out(sheet, row, column) for row in rows[-20:]]
        # A total vouches for the statistics that stand with it below the data, and a grand total for any subtotal.
        is_footer = any(borne_out) and is_labelled[rows[0] :].all()
        if (
            is_footer
            or 2 * sum(borne_out) >= len(borne_out)
            or (borne_out[-1] and "grand" in sheet.texts[rows[-1], column].lower())
        ):
            sure += rows
            continue
        sheet.is_data[rows] = True
        leads = is_total_label(sheet.texts[rows[0], column]) and not sheet.filled[rows[0], :column].any()
        if (leads and len(rows) == 1) or (borne_out[-1] and rows[-1] == len(labels) - 1):
            doubtful += rows
    return sure, doubtful


def _bears_out(sheet: _Sheet, row: int, column: int) -> bool:
    """Whether the rest of a labelled row shows it to be a summary."""
    data = np.flatnonzero(sheet.is_data)
    if not len(data):
        return False
    leads, at_an_end = not sheet.filled[row, :column].any(), not data[0] < row < data[-1]
    is_plain, lacks_cells = is_total_label(sheet.texts[row, column]), sheet.lacks_cells(row, data)
    if (sheet.is_numeric[column] or (leads and lacks_cells and len(data) > 1)) and (is_plain or at_an_end):
        return True
    is_bare = sheet.is_word[row].sum() == 1
    below = data[data > row]
    below = below[below - np.arange(len(below)) == row + 1]
    for rows in (*sheet.stretches(row), data, below):
        if len(rows) < 2:
            continue
        is_sum, is_mean, is_new = sheet.agreement(row, rows)
        agrees = is_sum if is_plain else is_sum | is_mean
        # Beside other words, as in "North, Total", one number proves too little.
        if (agrees & is_new).any() and (is_bare or (agrees.all() and (len(agrees) > 1 or lacks_cells))):
            return True
    return False


def _unlabelled(sheet: _Sheet, row: int) -> bool | None:
    """True of a summary, False of a row that may be one, and None of data."""
    is_last = row == len(sheet.texts) - 1
    if not is_last and (not row or not (sheet.filled[row - 1] & ~sheet.filled[row]).any()) and sheet.is_data[row - 1]:
        return None
    has_words = sheet.is_word[row].any()
    for rows in sheet.stretches(row):
        is_sum, is_mean, is_new = sheet.agreement(row, rows)
        sums, averages = (bool(same.all() and (same & is_new).any()) for same in (is_sum, is_mean))
        if len(rows) < 2 or not (sums or averages) or (has_words and len(is_sum) < 2):
            continue
        if sheet.lacks_cells(row, rows) and not has_words:
            return bool(len(rows) > 2 or len(is_sum) > 1) and (sums or is_last)
        if len(rows) > 2 and ((is_last and sums) or sheet.lacks_cells(row, rows)):
            return False
    return None
