"""How long each failure lasted, and the downtime that follows, as far as the records say. Times are microseconds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.columns import Floats
from analytics.wording import counted, number
from fleet.records.models import Reason

HOUR = 3600e6
# A part that has failed this often since a failure, with no repair, has been running: the end was never recorded.
_FAILURES_SINCE = 3
# Where fewer of the failures than this have a repair time, the records do not keep downtime.
_LEAST_TIMED = 0.25


def with_ends(failures: pd.DataFrame) -> pd.DataFrame:
    """Add `repair_hours`, `open`, and `down_until`, which is null if unknown, to the rows of `failure_query`.

    `waited` marks a failure whose place stood empty for it, from the part's removal up to `down_until`.
    """
    rows = failures.sort_values(["at", "id"])
    left, is_dated = rows["left"], rows["refill_dated"] == 1
    repaired = rows["own_repair"].fillna(rows["any_repair"])
    unmended = rows[(rows["outcome"] == Reason.FAILURE) & ~(rows["any_repair"] < left)]
    is_cause = pd.Series(rows.index.isin(unmended.drop_duplicates("installation_id", keep="last").index), rows.index)
    # Among several parts that have no position, nothing says which one a later installation replaced.
    has_place = is_cause & ((rows["shares_place"] == 0) | (rows["refilled"] == left))
    # Nor does the overhaul of a part that came out for another reason say how long this failure lasted.
    is_its_repair = rows["own_repair"].notna() | (repaired <= left) | is_cause | (rows["outcome"] == Reason.TRANSFER)
    ran_by = rows.groupby("_component_id")["at"].shift(-_FAILURES_SINCE)
    lacks_end = rows["own_repair"].isna() & (ran_by > rows["at"]) & ~(repaired <= ran_by)
    is_replaced = has_place & rows["refilled"].notna() & ~(repaired <= rows["refilled"])
    end = repaired.where(is_its_repair & ~lacks_end).mask(is_replaced, rows["refilled"].where(is_dated))
    is_open = repaired.isna() & rows["refilled"].isna()
    waited = has_place & (end > left)
    until = end.where(waited, np.minimum(end, left)).mask(is_open & ~lacks_end & (left > rows["at"]), left)
    return rows.assign(
        repair_hours=(end - rows["at"]) / HOUR, open=is_open.astype(float), down_until=until, waited=waited
    )


def times_repairs(failures: pd.DataFrame) -> bool:
    return bool((failures["repair_hours"] > 0).mean() >= _LEAST_TIMED)


def time_on_record(pieces: pd.DataFrame, failures: pd.DataFrame) -> pd.DataFrame:
    """From `t0` to `t1`: each part's time in service, and the time that its place then waited for a replacement."""
    names = ["_component_id", "_asset_id", "asset", "t0", "t1"]
    waits = failures[failures["waited"]].rename(columns={"left": "t0", "down_until": "t1"})
    if "place_until" in waits:
        # A place in a parent keeps no asset waiting once the parent has left.
        waits = waits.assign(t1=np.minimum(waits["t1"], waits["place_until"]))
    return pd.concat([pieces[names], waits[names]], ignore_index=True)


def downtime(failures: pd.DataFrame, on_record: pd.DataFrame, edges: Floats) -> pd.DataFrame:
    """A row for each failure and each period in which it had its part down, with `at` and `downtime_hours`.

    Time in which failures of one part overlap goes to the one that began first. `failures` are in order of time.
    """
    down = failures[failures["down_until"].notna()]
    part = down["_component_id"]
    earlier = down["down_until"].groupby(part).cummax().groupby(part).shift()
    # A failed child may move with its parent, so the asset is the one that carries it at the time.
    down = down.assign(at=np.fmax(down["at"], earlier), failure=down.index).drop(columns=["_asset_id", "asset"])
    down = down[down["down_until"] > np.maximum(down["at"], edges[0])].merge(on_record, on="_component_id")
    start = np.maximum(down["at"], down["t0"]).clip(lower=edges[0]).to_numpy()
    stop = np.minimum(down["down_until"], down["t1"]).clip(upper=edges[-1]).to_numpy()
    first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop, "left") - 1
    which = np.repeat(np.arange(len(down)), np.where(stop > start, last - first + 1, 0))
    period = first[which] + np.arange(len(which)) - np.searchsorted(which, which)
    start, stop = np.maximum(start[which], edges[period]), np.minimum(stop[which], edges[period + 1])
    shares = down.iloc[which][["failure", "_component_id", "_asset_id", "asset", "unit", "mode"]]
    shares = shares.assign(at=start, period=period, downtime_hours=(stop - start) / HOUR)
    # A repair in place, or the removal before a replacement, does not start another row.
    keys = ["failure", "period", "_asset_id"]
    return shares.assign(downtime_hours=shares.groupby(keys)["downtime_hours"].transform("sum")).drop_duplicates(keys)


def cautions(failures: pd.DataFrame, shares: pd.DataFrame | None, since: float) -> Iterator[Caution]:
    """`shares` is the `downtime`, or None if there is none. Only the time after `since` is spoken of."""
    shown = failures[failures["at"] >= since]
    if shares is None:
        if timed := (shown["repair_hours"] > 0).sum():
            message = f"Only {timed:,} of {counted(len(shown), 'failure')} have a repair that took time on record"
            yield Caution("few_repair_times", f"{message}, which is too few for downtime and availability.")
        return
    if unknown := shown["down_until"].isna().sum():
        message = f"The records do not say how long {counted(unknown, 'failure')} lasted, so the downtime is too low"
        yield Caution("unknown_downtime", f"{message} and the availability too high.", {"failures": unknown})
    running = shares[(shares["at"] >= since) & shares["failure"].isin(failures.index[failures["open"] == 1])]
    if len(running):
        hours, assets = running["downtime_hours"].sum(), running.groupby("asset")["downtime_hours"].sum()
        yield Caution(
            "open_downtime",
            f"Of the downtime, {number(hours)} hours are of {counted(running['failure'].nunique(), 'failure')} with "
            f"no end on record, most of them on {assets.idxmax()}. If the part works again, record its repair.",
            {"hours": hours},
        )
