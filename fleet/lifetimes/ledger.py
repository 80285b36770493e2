"""Exposure by period, and every failure and unscheduled removal, as the table that `fleet-figures` takes."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import sqlalchemy as sa
from django.db.models import TextField
from django.db.models.functions import Cast

from analytics.cautions import Caution
from analytics.columns import Floats
from analytics.wording import counted
from fleet.lifetimes import downtime, gaps, ledger_query, sql
from fleet.lifetimes.cautions import cautions
from fleet.lifetimes.clocks import Clock, Meter
from fleet.lifetimes.descriptions import describe
from fleet.lifetimes.left_out import undated_since
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sizes import Sizes
from fleet.lifetimes.tables import Derived, left_out_table, links_of
from fleet.records.earlier_parts import SUFFIX
from fleet.records.models import Component

SIZED = "sized_exposure"
_TEXTS = ("serial", "position", "mode", "outcome")
_COLUMNS = {
    "date": "str",
    "exposure": "float64",
    "partial": "Int64",
    "asset": "str",
    "unit": "str",
    "failures": "Int64",
    "unscheduled_removals": "Int64",
    "no_fault_found": "Int64",
    "mode": "str",
    "cost": "float64",
    "repair_hours": "float64",
    "open": "Int64",
    "unrated": "Int64",
    "service_hours": "float64",
    "downtime_hours": "float64",
}


def ledger(
    selection: Selection, edges: Sequence[datetime], since: datetime, zone: ZoneInfo, sizes: Sizes | None = None
) -> tuple[Derived, pd.DataFrame]:
    """One row for each period, from an edge up to the next, and one for each event in them. Dates are local to `zone`.

    A failure has a further row for each period in which it caused downtime.
    Also return the `exposure` of each `unit` on each `asset` after `since`, with their site and attributes.
    The warnings too are about that time.
    With `sizes`, the periods also have their `SIZED` exposure, which is no column of the method's.
    """
    ticks, start = np.array([_microseconds(edge) for edge in edges]), _microseconds(since)
    moments = {"earliest": edges[0], "since": since}
    given = selection.parameters | moments
    with sql.snapshot():
        *queries, clock = ledger_query.ledger_queries(selection, **moments)
        pieces, failures, removals = (_described(query, given, selection) for query in queries)
        pieces = _up_to_midnights(pieces[pieces["_asset_id"].notna()], selection)
        failures = downtime.with_ends(failures).assign(unrated=lambda rows: _is_unrated(rows, pieces))
        metered = pieces[pieces["exposure"].notna()]
        exposure = _exposure(ticks, metered, clock, given, np.ones(len(metered)))
        sized = {}
        if sizes:
            weights = sizes.weights(metered["_component_id"]).to_numpy(float)
            sized[SIZED] = np.where(exposure > 0, _exposure(ticks, metered, clock, given, weights), 0)

        events = pd.concat(
            [failures[failures["at"] >= ticks[0]].assign(failures=1), removals.assign(unscheduled_removals=1)],
            ignore_index=True,
        )
        events["counts"] = (events["observed"] == 1) & _is_metered(events, pieces)
        is_late, is_failure = events["at"] >= ticks[-1], events["failures"] == 1
        recent, in_use = events[is_failure & ~is_late & (events["at"] >= start)], pieces[pieces["t1"] >= start]
        undated = undated_since(selection, since)
        is_earlier = undated["serial"].astype("str").str.endswith(SUFFIX)
        left_out = _left_out(undated[~is_earlier], in_use, recent[recent["wanted"] == 1])
        warnings = list(cautions(selection, _used(in_use, recent), left_out))
    warnings += _earlier_parts(recent[recent["counts"] & (recent["wanted"] == 1)])
    warnings += sizes.cautions(metered[metered["t1"] >= start]) if sizes else ()
    wanted = events["counts"] & (events["wanted"] == 1)
    if late := (wanted & is_late & is_failure).sum():
        message = (
            f"Not counted: {counted(late, 'failure')} at the very as-of moment, with which the next period begins."
        )
        warnings.append(Caution("next_period", message))
    periods = pd.DataFrame(
        {"at": ticks[:-1], "exposure": exposure, "partial": [e > selection.as_of for e in edges[1:]], **sized}
    )
    unrated = events["unrated"].eq(True) & (events["wanted"] == 1)
    events = events.assign(
        failures=events["failures"].mask(unrated, 0), unrated=unrated.astype(float).where(is_failure)
    )
    events = events[(wanted | unrated) & ~is_late].sort_values(["at", "unit", "failures"])
    periods, shares, of_downtime = _with_downtime(periods, failures, pieces, ticks, start)
    warnings += of_downtime
    rows = pd.concat([periods, events, shares], ignore_index=True)
    rows = rows.sort_values("at", kind="stable").assign(date=lambda each: _local(each["at"].to_numpy(float), zone))
    table = rows[[*_COLUMNS, *sized]].astype(_COLUMNS).reset_index(drop=True)
    return Derived(table, links_of(rows), left_out, tuple(warnings)), _with_attributes(metered, selection)


def _with_attributes(pieces: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    rows = pieces[["_asset_id", "_component_id", "position", "serial", "exposure"]]
    if any(each.owner == "component" for each in selection.attributes):
        texts = Component.objects.filter(type=selection.type).values_list("pk", Cast("attributes", TextField()))
        rows = rows.assign(_attributes=rows["_component_id"].map(dict(texts)))
    rows, attributes = describe(rows, selection, "asset")
    return rows.assign(unit=rows["serial"].astype("str"))[["asset", "unit", "exposure", *attributes]]


def _up_to_midnights(pieces: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Pieces are cut just before a gap's days, which would leave a month that is all gap a trace of exposure."""
    cuts = [_microseconds(cut) for zone in gaps.cuts(selection).values() for pair in zone.values() for cut in pair]
    lead = gaps.LEAD / timedelta(microseconds=1)
    return pieces.assign(**{end: pieces[end] + lead * pieces[end].isin(cuts) for end in ("t0", "t1")})


def _earlier_parts(failures: pd.DataFrame) -> Iterator[Caution]:
    if total := int(failures["unit"].astype("str").str.endswith(SUFFIX).sum()):
        yield Caution(
            "earlier_parts",
            f"Included: {counted(total, 'failure')} of earlier parts, since gone or relaid. Their exposure runs from "
            "the start of records, or else their first failure, to their relaying or last record. They may have served "
            "longer, so rates may be a little high.",
            {"failures": total},
        )


def _exposure(edges: Floats, pieces: pd.DataFrame, clock: Clock, given: sql.Parameters, weights: Floats) -> Floats:
    if isinstance(clock, Meter):
        usage = sql.fetch(ledger_query.usage_query(clock), given).astype("float64")
        return exposure_between(edges, *steady_stretches(pieces, usage, weights))
    t0, t1 = pieces["t0"].to_numpy(float), pieces["t1"].to_numpy(float)
    return exposure_between(edges, t0, t1, weights) / clock.ticks_per_unit


def _is_unrated(failures: pd.DataFrame, pieces: pd.DataFrame) -> pd.Series:
    """Whether a failure is on record, but has no exposure before it: the first of an undated part, or with no meter."""
    starts = pd.MultiIndex.from_frame(pieces[["_component_id", "t0"]])
    is_first = pd.MultiIndex.from_frame(failures[["_component_id", "at"]]).isin(starts) & failures["observed"].isna()
    return ((failures["observed"] == 1) & ~_is_metered(failures, pieces)) | is_first


def _is_metered(events: pd.DataFrame, pieces: pd.DataFrame) -> pd.Series:
    """An event on the shelf may come long after any piece on its asset, or have no asset. It counts all the same."""
    asset, is_known = events["_asset_id"], pieces["exposure"].notna()
    is_metered = asset.isin(pieces["_asset_id"][is_known])
    if "shelved" in events:
        is_metered |= (events["shelved"] == 1) & ~asset.isin(pieces["_asset_id"][~is_known])
    return is_metered


def _with_downtime(
    periods: pd.DataFrame, failures: pd.DataFrame, pieces: pd.DataFrame, edges: Floats, since: float
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Caution]]:
    """The periods with their calendar hours on record, the rows of downtime if it is known, and warnings."""
    # An outage that began before the records did counts from their start, if its end is known.
    is_on_record = (failures["observed"] == 1) | failures["unrated"]
    spans = downtime.time_on_record(pieces, failures[is_on_record])
    failures = failures[(failures["wanted"] == 1) & (failures["at"] < edges[-1])]
    failures, lasting = failures[is_on_record[failures.index]], failures
    t0, t1 = spans[["t0", "t1"]].to_numpy(float).T
    hours = exposure_between(edges, t0, t1, np.ones(len(spans))) / downtime.HOUR
    periods, shares = periods.assign(service_hours=hours, downtime_hours=np.nan), None
    if downtime.times_repairs(failures) or downtime.times_repairs(failures[failures["at"] >= since]):
        shares = downtime.downtime(lasting[is_on_record[lasting.index] | (lasting["open"] == 0)], spans, edges)
        known = failures["down_until"].notna()
        failed, timed = (np.histogram(failures["at"][each], edges)[0] for each in (~known, known))
        periods["downtime_hours"] = np.where((failed > 0) & (timed == 0), np.nan, 0)
    return periods, shares, list(downtime.cautions(failures, shares, since))


def _described(query: sa.Select, given: sql.Parameters, selection: Selection) -> pd.DataFrame:
    """Those of its rows that the conditions on places accept."""
    types = {each.name: "str" if each.name in _TEXTS else "float64" for each in query.selected_columns}
    rows, _ = describe(sql.fetch_as(query, types, given), selection, "asset")
    return rows[[*types, "asset"]].assign(unit=rows["serial"])


def _used(pieces: pd.DataFrame, failures: pd.DataFrame) -> pd.DataFrame:
    """One row for each part that has exposure, as `cautions` takes them."""
    pieces = pieces[pieces["exposure"].notna()].sort_values("t1")
    used = pieces.assign(estimated=pieces.groupby("_component_id")["estimated"].transform("max").astype("int64"))
    used = used.drop_duplicates("_component_id", keep="last")
    # Only the totals are read, and some of these failures are of parts that have no row.
    is_first = np.arange(len(used)) == 0
    return used.assign(
        _unobserved=is_first * ((failures["observed"] == 0) & (failures["wanted"] == 1)).sum(),
        _modeless=is_first * (failures["counts"] & failures["mode"].isna()).sum(),
    )


def _left_out(undated: pd.DataFrame, pieces: pd.DataFrame, failures: pd.DataFrame) -> pd.DataFrame:
    causes = {
        "before_first_record": (undated, failures[failures["observed"].isna()]),
        "too_few_readings": (
            pieces[pieces["exposure"].isna()],
            failures[(failures["observed"] == 1) & ~failures["counts"]],
        ),
    }
    parts = []
    for reason, (installations, lost) in causes.items():
        each = installations.sort_values(["serial", "asset"]).drop_duplicates("serial")
        lost_by_part = each["serial"].map(lost["serial"].value_counts()).fillna(0)
        links = each[["_component_id", "_asset_id"]]
        parts.append(links.assign(unit=each["serial"], _left_out=reason, _failures=lost_by_part))
    return left_out_table(pd.concat(parts, ignore_index=True))


def _microseconds(moment: datetime) -> float:
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) / timedelta(microseconds=1)


def _local(microseconds: Floats, zone: ZoneInfo) -> np.ndarray:
    moments = pd.to_datetime(microseconds.astype("int64"), unit="us", utc=True)
    return np.datetime_as_string(moments.tz_convert(zone).tz_localize(None).to_numpy(), unit="s")


def exposure_between(edges: Floats, start: Floats, stop: Floats, rate: Floats) -> Floats:
    """The exposure in each period, of stretches that each gain it at a steady rate. One sweep shares out all."""
    start, stop = np.clip(start, edges[0], edges[-1]), np.clip(stop, edges[0], edges[-1])
    gains = (stop > start) & (rate > 0)
    start, stop, rate, count = start[gains], stop[gains], rate[gains], len(edges) - 1
    first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop, "left") - 1
    head = np.bincount(first, rate * (np.minimum(stop, edges[first + 1]) - start), count)
    crosses = last > first
    first, last, stop, rate = first[crosses], last[crosses], stop[crosses], rate[crosses]
    tail = np.bincount(last, rate * (stop - edges[last]), count)

    def throughout(weights: Floats | None) -> Floats:
        return np.cumsum(np.bincount(first + 1, weights, count) - np.bincount(last, weights, count), dtype=float)

    # Counting the stretches too keeps rounding from leaving a trace of exposure in an idle period.
    return head + tail + np.where(throughout(None) > 0, throughout(rate), 0) * np.diff(edges)


def steady_stretches(
    pieces: pd.DataFrame, usage: pd.DataFrame, weights: Floats | float = 1.0
) -> tuple[Floats, Floats, Floats]:
    """Start, stop and rate of the stretches in which neither an asset's usage nor its number of parts changes."""
    changes = pd.concat(
        [
            usage.assign(at=usage["at"].fillna(-np.inf), parts=0.0),
            pd.DataFrame({"asset_id": pieces["_asset_id"], "at": pieces["t0"], "parts": weights}),
            pd.DataFrame({"asset_id": pieces["_asset_id"], "at": pieces["t1"], "parts": -weights}),
        ]
    ).sort_values(["asset_id", "at", "reset"])
    # Each asset begins with a usage and ends with no parts, so nothing carries over to the next.
    at, rate = changes["at"].to_numpy(), (changes["parts"].cumsum() * changes["usage"].ffill()).to_numpy()
    return at[:-1], at[1:], rate[:-1]
