"""What the records give to a forecast: the units in service, the dates, what follows a failure, and the outcome."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from django.utils import timezone

from analytics import AnalysisError
from analytics.cautions import Caution
from analytics.decisions.forecasting.months import Months
from analytics.wording import counted
from fleet.analyses.feeds.feed import Feed, Request, derive
from fleet.analyses.feeds.forecast_outcome import outcome_of
from fleet.analyses.feeds.unknown_ages import must_go_by_position
from fleet.lifetimes.cautions import missing_survivors
from fleet.lifetimes.dated_failures import practice
from fleet.lifetimes.dated_rows import dated_rows
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.left_out import REASONS
from fleet.lifetimes.selection import Selection, parse_moment

_PLACES = {"position": ["asset", "position"], "asset": ["asset"]}
_NOT_OBSERVED = "its asset's records are not being kept"
_BY_POSITION = Caution(
    "by_position",
    "Most failures are of parts of unknown age, so each position is forecast as a whole, and without age unless "
    "that is asked for. A position of which nothing is on record is not forecast.",
)


def feed(request: Request, *, of_parts: bool = False) -> Feed:
    """Unless it must be `of_parts`, or the options speak of them, it is of positions where few parts can be aged."""
    selection, options = request.selection, request.options
    asked = options["after_failure"] or ("minimal" if request.unit else None)
    policy, cautions = (asked, []) if asked else _usual_sequel(selection)
    unit = request.unit or ("life" if policy == "minimal" else "")
    derived, given = derive(selection, unit), dict[str, Any]()
    if not (of_parts or asked or _speaks_of_parts(request)) and must_go_by_position(selection, derived):
        policy, cautions, unit, derived = "minimal", [_BY_POSITION], "position", derive(selection, "position")
        given = _without_age(options)
    if len(derived.left_out) and all(each.code != "missing_survivors" for each in derived.warnings):
        cautions += missing_survivors(selection, "the totals are too low for the whole fleet")
    installed = in_service(selection)
    place = _PLACES.get(unit, [])
    # A place goes on ageing through a gap in the records.
    ages = derive(selection.across_gaps, unit) if place and selection.gaps else derived
    units = _places(installed, ages.rows, place, selection) if place else _lives(installed)
    start = _start(selection, options["start"])
    companions = {"units": units, "history": dated_rows(selection, unit, derived.rows)}
    if selection.mode and policy != "minimal":
        message = (
            f"Only {selection.mode} is forecast, as if nothing else ended a life. Units that fail in other ways will "
            "need further spares, and will not live to fail in this one."
        )
        cautions.append(Caution("one_mode", message))
    if options.get("backtest"):
        followed = units[units["age"].notna() & (units["usage"].notna() | (options["usage"] is not None))]
        companions["outcome"], notes = outcome_of(
            selection, Months.of(start, options["months"]), followed, place, policy
        )
        cautions += notes
    given |= {"start": start, "after_failure": policy, **request.costs_of_type}
    return Feed(derived.with_warnings(cautions), companions, given)


def _speaks_of_parts(request: Request) -> bool:
    options, own = request.options, {each.column for each in request.selection.attributes if each.type_id}
    return bool(options["planned_age"] or own & {options["by"], options["size"], *options["use"], *options["omit"]})


def _without_age(options: Mapping[str, Any]) -> dict[str, Any]:
    """A position's age is then only that of its records, and a curve in it would make a trend of a bad spell."""
    is_asked_for = options["distribution"] or options["shape"] or "age" in (*options["use"], *options["omit"])
    return {} if is_asked_for else {"omit": (*options["omit"], "age")}


def _start(selection: Selection, asked: str | None) -> str:
    """The as-of moment. Asking for it with an offset chooses the clock by which the months are counted."""
    if asked and parse_moment(asked) != selection.as_of:
        message = "From the records, a forecast starts at the as-of moment. Set that, and leave start empty."
        raise AnalysisError("invalid_option", message)
    return asked or timezone.localtime(selection.as_of).isoformat()


def _usual_sequel(selection: Selection) -> tuple[str, list[Caution]]:
    usual = practice(selection)
    known = counted(usual.repaired + usual.replaced, "failure")
    if usual.is_to_repair:
        policy, message = "minimal", f"be repaired and run on as old, as after {usual.repaired:,} of {known} on record"
    elif usual.replaced:
        policy, message = "replace", f"be replaced or renewed, as after {usual.replaced:,} of {known} on record"
    else:
        policy, message = "replace", "be replaced, since no record shows what follows a failure"
    return policy, [Caution("after_failure", f"A failed unit is taken to {message}.")]


def _lives(installed: pd.DataFrame) -> pd.DataFrame:
    reason = installed["unaged"].map(REASONS).astype("str").where(installed["observed"], _NOT_OBSERVED)
    units = installed.drop(columns=["observed", "unaged", "component_id", "asset_id"])
    return units.assign(age=installed["age"].where(installed["observed"]), reason=reason)


def _places(installed: pd.DataFrame, sequences: pd.DataFrame, place: list[str], selection: Selection) -> pd.DataFrame:
    """A position or an asset has the age that its own sequence has reached."""
    shared = [name for name in installed.columns if name in selection.place_columns - {"asset", "position"}]
    shared += ["serial"] * ("position" in place)
    merging = {**dict.fromkeys([*shared, "usage"], "first"), "failed": "any", "observed": "all"}
    states = installed.groupby(place, as_index=False).agg(merging)
    units = states.merge(sequences.groupby([*place, "unit"], as_index=False)["stop"].max(), how="left", on=place)
    return units.assign(
        unit=units["unit"].fillna(units["asset"]),
        age=units["stop"].where(units["observed"]),
        reason=pd.Series(_NOT_OBSERVED, units.index).mask(units["observed"]),
    )
