"""From records to a result: derive the table, run the method, and pass on the warnings of both."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

import analytics
from analytics import AnalysisError, Result
from analytics.cautions import Caution
from analytics.registry import Method, find_method
from analytics.sequences import Sequences
from analytics.wording import counted
from fleet.analyses import other_views
from fleet.analyses.feeds import assessment, before_after, changes, figures, forecast, plan, replacement
from fleet.analyses.feeds.feed import Feed, Request, plain_feed
from fleet.lifetimes.reuse import reusing
from fleet.lifetimes.selection import Selection

Source = Callable[[Request], Feed]
_FEEDS: dict[str, Source] = {
    "assess": assessment.feed,
    "replacement": replacement.feed,
    "forecast": forecast.feed,
    "plan": plan.feed,
    "fleet-figures": figures.feed,
    "changes": changes.feed,
    "before-after": before_after.feed,
}


def unit_for(method: Method, unit: str | None) -> str:
    """The unit of the method's sequences, or "" if it is to have none."""
    if unit and not method.takes_sequences:
        raise AnalysisError("invalid_option", f"{method.name} does not analyse sequences, so it takes no unit.")
    return unit or ("life" if method.takes_sequences and not method.takes_lifetimes else "")


def gather(
    method: Method, selection: Selection, unit: str, options: Mapping[str, Any], source: Source | None = None
) -> Feed:
    """`source` takes the place of the method's usual one."""
    request = Request(method, selection, unit, method.clean(options))
    with reusing():
        feed = (source or _FEEDS.get(method.name, plain_feed))(request)
    return replace(feed, options={**feed.options, **request.size_of_type(feed.derived.rows)})


def analyse(method: Method, selection: Selection, feed: Feed, options: Mapping[str, Any]) -> Result:
    rows, warnings = feed.derived.rows, list(feed.derived.warnings)
    if rows.empty:
        causes = " ".join(caution.message for caution in reversed(warnings))
        raise AnalysisError("no_data", f"There is nothing to analyse. {causes} {_way_out(method, feed)}".strip())
    given = {**options, **feed.options, **feed.companions}
    result = analytics.run(method.name, rows, subject=selection.type.name, age_unit=selection.scale, **given)
    result = feed.complete(result)
    if "outcome" in rows.columns and (moved := rows.loc[rows["outcome"] == "moved", "unit"].nunique()):
        message = (
            f"{counted(moved, 'unit')} served in more than one place, and each stretch of age is put down to the place "
            f"where it was spent. Counts of units are of these {len(rows):,} stretches, from "
            f"{counted(rows['unit'].nunique(), 'life', 'lives')}."
        )
        warnings.append(Caution("moved_units", message))
    elif "outcome" in rows.columns and (rows["outcome"] == "gap").any():
        message = (
            f"A life that outlasts a gap in the records has a stretch on each side of it. Counts of units are of these "
            f"{len(rows):,} stretches, from {counted(rows['unit'].nunique(), 'life', 'lives')}."
        )
        warnings.append(Caution("split_at_gap", message))
    if method.name == "nhpp":
        warnings += _beside_fleet_figures(result, selection, rows)
    return replace(result, warnings=(*warnings, *result.warnings))


def _way_out(method: Method, feed: Feed) -> str:
    left_out = feed.derived.left_out
    if not left_out.loc[left_out["reason"] == "unknown_installation_date", "failures"].any():
        return ""
    if method.takes_sequences and method.name not in ("replacement", "plan"):
        return "A position or an asset has a clock even so: choose one as the unit."
    return "This needs installation dates. The assessment, the forecast and the fleet figures do not."


def _beside_fleet_figures(result: Result, selection: Selection, rows: pd.DataFrame) -> list[Caution]:
    if by_age := other_views.trend_with_age(result):
        with suppress(AnalysisError):
            method = find_method("fleet-figures")
            by_calendar = analyse(method, selection, gather(method, selection, "", {}), {}).summary["trend"]
            return other_views.against_calendar(
                by_age, by_calendar, Sequences.from_frame(rows), result.options["confidence"]
            )
    return []
