"""What the records give to `assess`: the parts' lifetimes, their repairs, and the failures of each position."""

from collections import Counter
from dataclasses import replace

import pandas as pd
from django.db.models import Count

from analytics.decisions.assessment.time_scales import is_repaired
from analytics.sequences import Sequences
from fleet.analyses.feeds.feed import Feed, Request, derive
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.tables import Derived
from fleet.records.models import Failure, Installation

# Each mode of a repaired unit costs a derivation of its own.
_MOST_MODES = 6


def feed(request: Request) -> Feed:
    """Rows are split where a part moved, since every attribute of a place is tested."""
    selection = request.selection
    if request.unit:
        return _feed(request, _with_modes(derive(selection, request.unit, split=True), selection, request.unit))
    repairs, positions = derive(selection, "life", split=True), derive(selection, "position")
    # In a log of failures alone no part has a known age, but each position has a clock.
    if positions.rows["event"].sum() > 2 * repairs.rows["event"].sum() or (_runs(positions) and not _runs(repairs)):
        if (positions.rows["position"] == "").all():
            return _feed(request, _with_modes(derive(selection, "asset"), selection, "asset"))
        return _feed(request, _with_modes(positions, selection, "position"))
    # All that is then assessed is the sequences, so they are what the result shows as its data.
    if _runs(repairs) and is_repaired(Sequences.from_frame(repairs.rows)):
        return _feed(request, _with_modes(repairs, selection, "life"))
    lifetimes = derive(selection, "", split=True)
    if lifetimes.rows.empty:
        return _feed(request, _with_modes(repairs, selection, "life") if _runs(repairs) else lifetimes)
    return _feed(request, lifetimes, repairs=repairs, positions=positions)


def _runs(sequences: Derived) -> bool:
    return bool((sequences.rows["stop"] > sequences.rows["start"]).any())


def _feed(request: Request, main: Derived, **companions: Derived) -> Feed:
    stale = request.options["stale"] or any(each.code in ("old_records", "future_as_of") for each in main.warnings)
    return Feed(main, {name: each.rows for name, each in companions.items() if _runs(each)}, {"stale": stale})


def _with_modes(sequences: Derived, selection: Selection, unit: str) -> Derived:
    """Name the commonest modes. A row whose failures are by several keeps none."""
    rows, key = sequences.rows, ["unit", "stop", "event"]
    if selection.mode or not rows["event"].any():
        return sequences
    counts: Counter[int] = Counter()
    for found in (
        Failure.objects.filter(mode__type=selection.type, time__lte=selection.as_of).values_list("mode"),
        Installation.objects.filter(removal_mode__type=selection.type, removed_at__lte=selection.as_of).values_list(
            "removal_mode"
        ),
    ):
        counts.update(dict(found.annotate(Count("pk")).order_by()))
    names = pd.Series(None, rows.index, "str")
    modes = sorted(selection.type.modes.filter(pk__in=counts), key=lambda mode: (-counts[mode.pk], mode.name))
    for mode in modes[:_MOST_MODES]:
        struck = derive(replace(selection, mode=mode), unit, split=True).rows.query("event > 0")
        names[pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(struck[key]))] = mode.name
    return replace(sequences, rows=rows.assign(mode=names)) if modes else sequences
