"""Finding the header among the first rows."""

import re
from collections.abc import Collection, Sequence
from statistics import median_high
from typing import NamedTuple

from fleet.tabular.cells import Row, clean
from fleet.tabular.heading_words import column_key
from fleet.tabular.limits import MAX_COLUMNS
from fleet.tabular.vocabulary import Vocabulary

# The headings that mark a header: a vocabulary, or plain column keys.
Known = Vocabulary | Collection[str]

ROWS_SEARCHED = 100
# So many titles, such as "Printed, 2024-01-31", may look like data before a table counts as having no header.
_DATA_LIKE_TITLES = 2
_VALUE = re.compile(r"[-+.,]?\d[-+.,:/\d TZeE]*(?:[AP]M)?|(?:\d\d?[-. ]+[^\W\d]{3,9}|[^\W\d]{3,9} \d\d?,)[-. ]+\d\d.*")


def count_known(cells: Sequence[str], known: Known) -> int:
    headings = {column_key(text): text for cell in cells[:MAX_COLUMNS] if (text := clean(cell))}
    if isinstance(known, Vocabulary):
        return sum(heading in known for heading in headings.values())
    return sum(key in known for key in headings)


class _Look(NamedTuple):
    """What a row looks like: its filled cells, and the usual number in the rows below it."""

    cells: int
    values: int
    known: int
    below: int

    @property
    def is_words(self) -> bool:
        """Free of numbers and dates, but for the odd heading such as a year."""
        return 4 * self.values < self.cells or self.known > self.values + 1

    @property
    def is_wide(self) -> bool:
        return self.cells >= self.below or self.cells > max(1, 0.6 * self.below)

    @property
    def is_data(self) -> bool:
        return self.values > 0 and self.cells >= self.below and self.known <= self.values + 1


def find_header(rows: Sequence[Row], known: Known) -> int | None:
    """The position of the header in `rows`, which are not empty; None if the data start without one.

    It is the row of words, above the data, with the most known keys. Without any, it is the first row of words that
    is about as wide as those below it: titles are narrower.
    """
    looks = _looks(rows, known)
    words = [position for position, look in enumerate(looks) if look.is_words]
    data = [position for position, look in enumerate(looks) if look.is_data]
    first = next((position for position in words if looks[position].is_wide), None)
    if first is not None and sum(position < first for position in data) > _DATA_LIKE_TITLES:
        first = None
    if first is None:
        # The header may be narrower than its rows, as when decimal commas split a single column.
        first = next((position - 1 for position in data[:1] if position - 1 in words), None)
    start = 0 if first is None else next((position for position in data if position > first), len(looks))

    # One known word may be a title's or a value's, unless the data start right below it.
    above = [p for p in words if p < start and (p == first or not looks[p].values)]
    named = [p for p in above if looks[p].known > 1 or (looks[p].known and p in (first, start - 1))]
    if not any(looks[p].known > 1 for p in named):
        # What looked like a header and data may be a block of titles, if a row further down is plainly the header.
        named += [p for p in words if looks[p].known > 2 or looks[p].known == looks[p].cells > 1]
    return max(named, key=lambda position: looks[position].known, default=first)


def _looks(rows: Sequence[Row], known: Known) -> list[_Look]:
    filled = [[text for cell in cells[: MAX_COLUMNS + 1] if (text := clean(cell))] for _, cells in rows]
    widths = [len(row) for row in filled]
    return [
        _Look(
            cells=len(row),
            values=sum(bool(_VALUE.fullmatch(text)) for text in row),
            known=count_known(row, known),
            below=median_high(widths[position + 1 :] or [0]),
        )
        for position, row in enumerate(filled)
    ]
