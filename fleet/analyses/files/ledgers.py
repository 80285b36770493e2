"""A table of dated exposure and failures, for `fleet-figures` and `changes`."""

import pandas as pd

from analytics.decisions.figures.dates import PERIOD_NAME
from analytics.decisions.figures.ledger import AMOUNTS, COLUMNS, OWNERS
from analytics.registry import Method
from fleet.analyses.files.cells import as_numbers, iso_moments, may_hold_durations
from fleet.analyses.files.columns import Columns, mapping
from fleet.analyses.files.headings import is_no_date, may_count, with_units
from fleet.tabular.contents import holds_numbers, holds_whole_numbers
from fleet.tabular.errors import TableError, quote
from fleet.tabular.heading_words import words_of
from fleet.tabular.measurements import PLACEHOLDERS
from fleet.tabular.moments import DateOrder, parse_moments
from fleet.tabular.totals import is_total_label
from fleet.tabular.vocabulary import A_UNIT, Field, Vocabulary


def _is_exposure(heading: str) -> bool:
    """A bare Total or Engine is none, nor is a Month."""
    words = words_of(heading)
    return is_no_date(heading) and bool(words.unit or not words.every & {"total", "fleet", "engine", "run", "flight"})


def _is_in_hours(heading: str) -> bool:
    return words_of(heading).unit == "hours"


_HOURS = ("exposure", "repair_hours", "service_hours", "downtime_hours")
_EXPOSURES = ("", "exposure", "operating", "running", "run", "flight", "usage")
_USAGE = ("operating time", "run time", "uptime", "mileage", "distance", "fleet", "total", "total operating", "engine")
KNOWN = Vocabulary(
    {name: Field(admits=lambda _: False) for name in COLUMNS}
    | {
        "date": Field(
            ("period", "day", "week", "month", "quarter", "year"), ("year month", "month ending", "week ending")
        ),
        "exposure": Field(with_units(_EXPOSURES), (A_UNIT, *_EXPOSURES[2:], *_USAGE), holds_numbers, _is_exposure),
        "failures": Field(
            ("failure_count", "number_of_failures", "breakdowns"),
            ("number of breakdowns", "n failures", "total failures", "failure quantity"),
            holds_whole_numbers,
            may_count,
        ),
        "no_fault_found": Field(("nff",), ("number of nff",), holds_whole_numbers, may_count),
        "unscheduled_removals": Field((), ("number of unscheduled removals",), holds_whole_numbers, may_count),
        "repair_hours": Field((), (), holds_numbers),
        "downtime_hours": Field((), ("down hours", "down time hours"), holds_numbers, _is_in_hours),
        "service_hours": Field((), ("calendar hours", "scheduled hours"), holds_numbers),
        "cost": Field((), ("total cost", "repair cost"), holds_numbers),
        "unit": Field(("serial",), admits=lambda heading: heading.casefold() != "units"),
        "mode": Field(("failure_mode",)),
    }
)
# Such as Mar 2024, Mar-24 and 03/2024.
_MONTH = r"[^\W\d]{3,}\.?[-/ ]+(?:\d{4}|\d\d)|\d\d?[-/.]\d{4}"


def lay_out(columns: Columns, method: Method) -> None:
    for name, keys in columns.candidates(KNOWN).items():
        columns.take(name, keys)
    if missing := [name for name in ("date", "exposure", "failures") if name not in columns.fields]:
        needs = "Fleet figures need"
        if method.takes_lifetimes:
            needs = "The search for changes needs lives or repairs with a start_date and an end_date, or else"
        raise TableError(
            f"{needs} the columns date, exposure and failures. The file has: {columns.headings()}. "
            f"Say which is which, as with {mapping(**{missing[0]: 'COLUMN'})}. "
            "A log with one row a breakdown has no exposure: import it as outages, and analyse the records."
        )


def typed(columns: Columns, order: DateOrder | None) -> pd.DataFrame:
    cells, faults = columns.under_our_names(), columns.faults
    rows = cells.mask(cells == "")
    for name in cells.columns.intersection(list(AMOUNTS)):
        # An empty count is 0, which a count that is not known must not become.
        blanks = PLACEHOLDERS if name in (*_HOURS, "cost") else ("-",)
        in_hours = name in _HOURS and may_hold_durations(columns.heading(columns.fields[name]))
        rows[name] = as_numbers(columns, name, cells[name], blanks, durations=in_hours)
    if rows["failures"].isna().all():
        heading = quote(columns.heading(columns.fields["failures"]))
        columns.warnings.append(f"The column {heading} is empty, which is read as no failure in any period.")
    for name in cells.columns.intersection([*OWNERS, "type", "mode"]):
        totals = cells.index[cells[name].isin(list(filter(is_total_label, cells[name].unique())))]
        faults.update(dict.fromkeys(totals, "a row of totals would count everything twice; delete it"))
    return rows.assign(date=_iso_dates(cells["date"], order, faults, columns.warnings))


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
