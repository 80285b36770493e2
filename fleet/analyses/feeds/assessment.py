"""What the records give to `assess`: the parts' lifetimes, their repairs, and the failures of each position."""

from collections import Counter
from dataclasses import replace

import pandas as pd
from django.db.models import Count

from analytics.decisions.assessment.time_scales import is_repaired
from analytics.sequences import Sequences
from fleet.analyses.feeds.feed import Feed, Request, derive
from fleet.analyses.feeds.unknown_ages import positions_may_tell_more, positions_tell_more
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.tables import Derived
from fleet.records.models import Failure, Installation

_MOST_MODES = 6


def feed(request: Request) -> Feed:
    """Rows are split where a part moved, since every attribute of a place is tested."""
    selection = request.selection
    if request.unit:
        return _feed(request, _with_modes(derive(selection, request.unit, split=True), selection))
    repairs = derive(selection, "life", split=True)
    # All that is then assessed is the sequences, so they are what the result shows as its data.
    repaired = _runs(repairs) and is_repaired(_unnamed(repairs.rows))
    if repaired and not positions_may_tell_more(selection, repairs.rows["event"].sum()):
        return _feed(request, _with_modes(repairs, selection))
    positions = derive(selection, "position")
    if positions_tell_more(positions, repairs) or (_runs(positions) and not _runs(repairs)):
        unnamed = (positions.rows["position"] == "").all()
        return _feed(request, _with_modes(derive(selection, "asset") if unnamed else positions, selection))
    if repaired:
        return _feed(request, _with_modes(repairs, selection))
    lifetimes = derive(selection, "", split=True)
    if lifetimes.rows.empty:
        return _feed(request, _with_modes(repairs, selection) if _runs(repairs) else lifetimes)
    return _feed(request, lifetimes, repairs=repairs, positions=positions)


def _unnamed(rows: pd.DataFrame) -> Sequences:
    """Units go by number, since putting very many names in order is most of the work of reading the table."""
    return Sequences.from_frame(rows.assign(unit=pd.factorize(rows["unit"])[0]))


def _runs(sequences: Derived) -> bool:
    return bool((sequences.rows["stop"] > sequences.rows["start"]).any())


def _feed(request: Request, main: Derived, **companions: Derived) -> Feed:
    stale = request.options["stale"] or any(each.code in ("old_records", "future_as_of") for each in main.warnings)
    return Feed(main, {name: each.rows for name, each in companions.items() if _runs(each)}, {"stale": stale})


def _with_modes(sequences: Derived, selection: Selection) -> Derived:
    """Name the commonest modes. A row whose failures are by several keeps none."""
    rows = sequences.rows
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
    modes = sorted(selection.type.modes.filter(pk__in=counts), key=lambda mode: (-counts[mode.pk], mode.name))
    names = pd.Series(sequences.mode_ids).map({mode.pk: mode.name for mode in modes[:_MOST_MODES]}).astype("str")
    return replace(sequences, rows=rows.assign(mode=names)) if modes else sequences
