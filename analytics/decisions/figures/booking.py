"""Putting a ledger's rows into periods, and setting aside the events that have no exposure to count against."""

from collections.abc import Iterable
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from analytics import columns
from analytics.decisions.figures.ledger import EVENTS, OWNERS, Ledger, amounts, names
from analytics.decisions.figures.periods import Length
from analytics.errors import AnalysisError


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


def totals_by_owner(rows: pd.DataFrame, exposures: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    """For assets and for units, where their exposure is known: each one's exposure and events, by name.

    Further columns tell peers apart: the type, a unit's asset, and whatever else `exposures` says of each.
    """
    source, kinds = rows, ["type"]
    if exposures is not None:
        columns.require(exposures, ("exposure",), "exposures")
        source = pd.DataFrame({"exposure": amounts(exposures, "exposure")} | {o: names(exposures, o) for o in OWNERS})
        kinds = [name for name in exposures.columns if name not in (*source.columns, *EVENTS)]
        source = pd.concat([source, exposures[kinds].set_axis(source.index)], axis="columns")
    totals = {}
    for owner in _exposed_owners(source):
        sums = _sums(source, owner, ["exposure"])
        sums = sums[sums["exposure"] > 0]
        sums = sums.join(_sums(rows, owner, EVENTS).reindex(sums.index, fill_value=0))
        # One that has moved belongs where its longest row has it.
        longest = source.iloc[np.argsort(-source["exposure"].fillna(0).to_numpy(), kind="stable")]
        totals[owner] = sums.join(
            longest.drop_duplicates(owner).set_index(owner)[kinds + ["asset"] * (owner == "unit")]
        )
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
