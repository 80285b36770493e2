"""The records as dated sequences, with the place of each stretch and the mode of each failure."""

import pandas as pd

from analytics import AnalysisError
from analytics.decisions.figures.periods import zone_named
from fleet.analyses.feeds.feed import Feed, Request, derive
from fleet.analyses.feeds.figures import usual_zone
from fleet.lifetimes.dated_failures import dated_failures
from fleet.lifetimes.dated_rows import dated_rows
from fleet.lifetimes.selection import Selection

_NAMED_BY = {"life": ["unit"], "position": ["asset", "position"], "asset": ["asset"]}


def feed(request: Request) -> Feed:
    """By default of lives or, where most failures are of parts with no known age, of positions."""
    selection, options, unit = request.selection, request.options, request.unit or "life"
    if options["end"]:
        raise AnalysisError("invalid_option", "The records end at the as-of moment. Set that, and leave end empty.")
    derived = derive(selection, unit)
    if not request.unit and derived.left_out["failures"].sum() > derived.rows["event"].sum():
        of_positions = derive(selection, "position")
        if of_positions.rows["event"].sum() > derived.rows["event"].sum():
            derived, unit = of_positions, "position"
    if derived.rows.empty:
        return Feed(derived)
    history = dated_rows(selection, unit, derived.rows)
    history["mode"] = _modes(selection, history, _NAMED_BY[unit])
    if unit == "life":
        history["serial"] = history["unit"].str.rpartition("/")[0]
    zone = options.get("time_zone") or usual_zone(selection)
    given = {"end": selection.as_of.astimezone(zone_named(zone)).isoformat(), "time_zone": zone}
    return Feed(derived, {"history": history}, {name: given[name] for name in given if name in options})


def _modes(selection: Selection, history: pd.DataFrame, names: list[str]) -> pd.Series:
    """Of the unit's failure that is nearest in time. Failures at one moment share a row, and so a mode."""
    failures, struck = dated_failures(selection, selection.as_of), history[history["event"] > 0]
    days = (struck["end_date"] - selection.as_of) / pd.Timedelta(days=1)
    struck, texts = struck[names].assign(days=days).sort_values("days"), dict.fromkeys(names, "str")
    wanted = failures.loc[failures["wanted"], [*names, "days", "mode"]].astype(texts)
    found = pd.merge_asof(struck.astype(texts), wanted, on="days", by=names, direction="nearest")
    return found["mode"].set_axis(struck.index)
