"""Putting a ledger's rows into periods, and setting aside the events that have no exposure to count against."""

from collections.abc import Collection, Iterable, Iterator
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.decisions.figures.ledger import EVENTS, OWNERS, Ledger, amounts, names
from analytics.decisions.figures.periods import Length
from analytics.errors import AnalysisError
from analytics.wording import counted, listing


def booked(ledger: Ledger, length: Length, zone: ZoneInfo) -> tuple[pd.DataFrame, pd.PeriodIndex]:
    """The rows, with `period` as a position in the unbroken run of periods that is returned too."""
    cause = f"The period is a {length}, so choose a longer one: date names more than that"
    columns.refuse_rows(ledger.rows, ledger.dates.longer_than(length), cause)
    of_row = ledger.dates.periods(length, zone)
    run = pd.period_range(of_row.min(), of_row.max())
    rows = ledger.rows.assign(period=run.get_indexer(of_row))
    gaps = np.diff(np.unique(rows["period"][rows["exposure"].notna()]))
    if gaps.size and gaps.min() > 1:
        raise AnalysisError(
            "invalid_option",
            f"Exposure is never given for two {length}s running, so its rows seem to cover more than a {length}. "
            f"Choose a longer period, or give an exposure of 0 for the {length}s between.",
        )
    return rows, run


def with_exposure(rows: pd.DataFrame) -> columns.Flags:
    """Whether a row's period has an exposure: for its own asset or unit, if that is how exposure is given."""
    given, period = rows["exposure"].notna().to_numpy(), rows["period"].to_numpy()
    known = np.isin(period, period[given])
    for owner in _exposed_owners(rows):
        code = rows[owner].cat.codes.to_numpy(np.int64)
        pair = code * (period.max() + 1) + period
        known &= np.isin(pair, pair[given]) | (code < 0)
    return known


def set_aside(rows: pd.DataFrame) -> Iterator[Caution]:
    rows = rows[(rows["failures"] > 0) | (rows["unscheduled_removals"] > 0)]
    if len(rows):
        failures, removals = rows["failures"].sum(), rows["unscheduled_removals"].sum()
        events = counted(failures, "failure") + f" and {counted(removals, 'unscheduled removal')}" * bool(removals)
        message = f"Left out, because no exposure is given for their period or their unit in it: {events}"
        yield Caution("no_exposure", f"{message} ({_where(rows.index)}).")


def repeated_exposure(ledger: Ledger) -> Iterator[Caution]:
    """People who list a month's failures on several rows tend to write the month's exposure on each."""
    exposed = (ledger.rows["exposure"] > 0).to_numpy()
    rows = ledger.rows.loc[exposed, ["exposure", *OWNERS]].assign(date=ledger.dates.clock[exposed])
    if (repeats := rows.index[rows.duplicated()]).size:
        message = (
            f"The same exposure is given again for the same date and unit ({_where(repeats)}), and all of it is added "
            "up. If it is one exposure written twice, the MTBF is too high: empty the repeats."
        )
        yield Caution("repeated_exposure", message)


def not_compared(rows: pd.DataFrame, totals: Collection[str]) -> Iterator[Caution]:
    for owner in OWNERS:
        if owner not in totals and rows[owner].notna().any():
            message = f"Some exposure is given for no {owner}, so {owner}s were not compared with one another."
            yield Caution("not_compared", message)


def _where(index: pd.Index) -> str:
    return f"{'line' if index.name == 'line' else 'row'}{'s' * (len(index) > 1)} {listing(index, len(index))}"


def totals_by_owner(rows: pd.DataFrame, exposures: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    """For assets and for units, where their exposure is known: each one's exposure and events, by name."""
    source = rows
    if exposures is not None:
        columns.require(exposures, ("exposure",), "exposures")
        source = pd.DataFrame({"exposure": amounts(exposures, "exposure")} | {o: names(exposures, o) for o in OWNERS})
    totals = {}
    for owner in _exposed_owners(source):
        sums = _sums(source, owner, ["exposure"])
        sums = sums[sums["exposure"] > 0]
        totals[owner] = sums.join(_sums(rows, owner, EVENTS).reindex(sums.index, fill_value=0))
    return totals


def _sums(rows: pd.DataFrame, owner: str, summed: Iterable[str]) -> pd.DataFrame:
    owners = rows[owner].cat
    # Rows with no owner have the code -1.
    group, count = owners.codes.to_numpy(np.intp) + 1, len(owners.categories) + 1
    sums = {name: np.bincount(group, np.nan_to_num(rows[name].to_numpy()), count)[1:] for name in summed}
    return pd.DataFrame(sums, owners.categories)


def _exposed_owners(rows: pd.DataFrame) -> list[str]:
    exposed = rows["exposure"].to_numpy() > 0
    return [owner for owner in OWNERS if exposed.any() and not pd.isna(rows[owner].array)[exposed].any()]
