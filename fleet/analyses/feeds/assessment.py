"""What the records give to `assess`: the parts' lifetimes, their repairs, and the failures of each position."""

from functools import partial

import pandas as pd

from analytics.decisions.assessment.time_scales import is_repaired
from analytics.sequences import Sequences
from fleet.analyses.feeds.feed import Feed, Request
from fleet.analyses.feeds.unknown_ages import positions_may_tell_more, positions_tell_more
from fleet.lifetimes import tables
from fleet.lifetimes.tables import Derived


def feed(request: Request) -> Feed:
    """Rows are split where a part moved, since every attribute of a place is tested."""
    selection = request.selection
    sequences = partial(tables.sequences, selection, by_mode=not selection.mode and selection.type.modes.exists())
    if request.unit:
        return _feed(request, sequences(request.unit, split=True))
    repairs = sequences("life", split=True)
    # All that is then assessed is the sequences, so they are what the result shows as its data.
    repaired = _runs(repairs) and is_repaired(_unnamed(repairs.rows))
    if repaired and not positions_may_tell_more(selection, repairs.rows["event"].sum()):
        return _feed(request, repairs)
    positions = sequences("position")
    if positions_tell_more(positions, repairs) or (_runs(positions) and not _runs(repairs)):
        unnamed = (positions.rows["position"] == "").all()
        return _feed(request, sequences("asset") if unnamed else positions)
    if repaired:
        return _feed(request, repairs)
    lifetimes = tables.lifetimes(selection, split=True)
    if lifetimes.rows.empty:
        return _feed(request, repairs if _runs(repairs) else lifetimes)
    return _feed(request, lifetimes, repairs=repairs, positions=positions)


def _unnamed(rows: pd.DataFrame) -> Sequences:
    """Units go by number, since putting very many names in order is most of the work of reading the table."""
    return Sequences.from_frame(rows.assign(unit=pd.factorize(rows["unit"])[0]))


def _runs(sequences: Derived) -> bool:
    return bool((sequences.rows["stop"] > sequences.rows["start"]).any())


def _feed(request: Request, main: Derived, **companions: Derived) -> Feed:
    stale = request.options["stale"] or any(each.code in ("old_records", "future_as_of") for each in main.warnings)
    return Feed(main, {name: each.rows for name, each in companions.items() if _runs(each)}, {"stale": stale})
