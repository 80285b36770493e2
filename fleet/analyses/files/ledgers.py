"""A table of dated exposure and failures, for `fleet-figures`."""

from collections.abc import Iterable

import pandas as pd

from analytics.decisions.figures.dates import PERIOD_NAME
from analytics.decisions.figures.ledger import AMOUNTS, COLUMNS, OWNERS
from fleet.analyses.files import headings
from fleet.analyses.files.cells import as_numbers, iso_moments
from fleet.tabular.errors import TableError, quote
from fleet.tabular.measurements import PLACEHOLDERS
from fleet.tabular.moments import DateOrder, parse_moments
from fleet.tabular.reading import Table

_SYNONYMS = {
    "date": ("period", "day", "week", "month", "quarter", "year"),
    "failures": ("failure_count", "number_of_failures", "breakdowns"),
    "no_fault_found": ("nff",),
    "unit": ("serial",),
    "mode": ("failure_mode",),
}
_EXPOSURES = ("", "exposure", "operating", "running", "run", "flight", "usage")
KNOWN = frozenset({*COLUMNS, *headings.AGE_UNITS}.union(*_SYNONYMS.values()))
_TOTAL = r"(?:sub|grand)?[- ]?totals?:?|sum"
# Such as Mar 2024, Mar-24 and 03/2024.
_MONTH = r"[^\W\d]{3,}\.?[-/ ]+(?:\d{4}|\d\d)|\d\d?[-/.]\d{4}"


def under_our_names(table: Table, mapping: Iterable[Iterable[str]]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The cells, and for each renamed field the key of its column."""
    taken = headings.mapped(table, mapping)
    free = [name for name in table.cells.columns if name not in taken.values()]
    for field, synonyms in {**_SYNONYMS, "exposure": [name for name in free if unit_in(name)]}.items():
        if field not in (*free, *taken):
            headings.take(taken, field, [name for name in free if name in synonyms])
    cells = headings.renamed(table, taken)
    if missing := [name for name in ("date", "exposure", "failures") if name not in cells.columns]:
        raise TableError(
            f"Fleet figures need the columns date, exposure and failures. The file has: "
            f"{', '.join(table.headers.values())}. Say which is which, as with --map {missing[0]}=COLUMN."
        )
    return cells, taken


def unit_in(column: str) -> str:
    """The unit that a heading such as "Hours", "Operating hours" or "Exposure (km)" names."""
    start, _, unit = column.rpartition("_")
    return unit if unit in headings.AGE_UNITS and start.removesuffix("_in") in _EXPOSURES else ""


def typed(
    cells: pd.DataFrame,
    hint: str,
    decimal: str | None,
    order: DateOrder | None,
    faults: dict[int, str],
    warnings: list[str],
) -> pd.DataFrame:
    rows = cells.mask(cells == "")
    for name in cells.columns.intersection(list(AMOUNTS)):
        # An empty count is 0, which a count that is not known must not become.
        blanks = PLACEHOLDERS if name in ("exposure", "cost", "repair_hours") else ("-",)
        rows[name] = as_numbers(cells[name], blanks, hint, decimal, faults)
    for name in cells.columns.intersection([*OWNERS, "mode"]):
        totals = cells.index[cells[name].str.fullmatch(_TOTAL, case=False)]
        faults.update(dict.fromkeys(totals, "a row of totals would count everything twice; delete it"))
    return rows.assign(date=_iso_dates(cells["date"], order, faults, warnings))


def _iso_dates(texts: pd.Series, order: DateOrder | None, faults: dict[int, str], warnings: list[str]) -> pd.Series:
    """Names of periods stay as they are, and local times stay local: the zone is the method's to choose."""
    faults.update(dict.fromkeys(texts.index[texts == ""], "the date is missing"))
    texts = texts.str.replace(r"^(Q[1-4]|W\d\d?)[-/ ]+(\d{4})$", r"\2-\1", case=False, regex=True)
    texts = texts.str.replace(r"^(\d{4})[/.](\d\d)$", r"\1-\2", regex=True)
    is_month = texts.str.fullmatch(_MONTH)
    months, bad, notes = parse_moments("1-" + texts[is_month].str.replace(r"\W+", "-", regex=True), "UTC", "dmy")
    faults.update((line, f"date: {quote(texts[line])} is not a month") for line in bad)
    others = texts[~is_month & ~texts.str.fullmatch(PERIOD_NAME.pattern, case=False)]
    warnings += notes
    texts[others.index], bad = iso_moments(others, order, warnings)
    faults.update((line, f"date: {cause}") for line, cause in bad.items())
    return texts.mask(is_month, months.dt.strftime("%Y-%m"))
