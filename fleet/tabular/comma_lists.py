"""Lists of numbers with commas between them, which a number with thousands marks can pass for."""

import re
from itertools import pairwise

from fleet.tabular.errors import quote

_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?!\d)")


def thousands_warning(name: str, text: str) -> str | None:
    """A warning if the list `text`, given for the option `name`, looks as if it holds a number such as 3,930.

    Lists such as 365,730 and 30,90,365 rise by ordinary steps, and pass.
    """
    if not (grouped := _GROUPED.search(text)):
        return None
    try:
        numbers = [float(item) for item in text.split(",") if item.strip()]
    except ValueError:
        return None
    is_one_short_number = grouped[0] == text.strip() and len(numbers) == 2 and numbers[0] < 100
    rises = all(earlier < later and (earlier == 0 or later < 30 * earlier) for earlier, later in pairwise(numbers))
    if rises and not is_one_short_number and not re.search(r",0\d\d", text):
        return None
    return (
        f"{name} {quote(text)} was read as {len(numbers)} numbers, since commas separate them. "
        f"If {grouped[0]} is one number, write {grouped[0].replace(',', '')}."
    )
