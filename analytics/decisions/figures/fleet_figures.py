"""Exposure, MTBF, MTBUR, repair times, availability and costs by calendar period, with alerts."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.losses import availability_chart, loss_chart
from analytics.charts.period_figures import mean_time_chart, pareto_chart
from analytics.decisions.figures import booking
from analytics.decisions.figures import wording as words
from analytics.decisions.figures.alerts import LEAST_HISTORY, LEVEL, alerts
from analytics.decisions.figures.drift import drift
from analytics.decisions.figures.ledger import Ledger
from analytics.decisions.figures.measures import amounts_of, availability, measures, repair_quantiles, summed, whole
from analytics.decisions.figures.paretos import TABLES, paretos
from analytics.decisions.figures.periods import HISTORY, MOST_PERIODS, Length, TimeZone, names_of, zone_named
from analytics.errors import AnalysisError
from analytics.options import Confidence
from analytics.results import Result, plain

_CLEAR_SCATTER = 0.01
# In a table with no service_hours, exposure on these scales stands in for them.
_HOURS_IN = {"hours": 1, "days": 24}


def fleet_figures(
    table: Ledger,
    exposures: pd.DataFrame | None = None,
    *,
    period: Annotated[Length, Field(title="Period", description="Weeks start on Monday.")] = "month",
    periods: Annotated[
        Annotated[int, Field(ge=1, le=MOST_PERIODS)] | None,
        Field(title="Number of periods", description="Show only the latest so many, up to 1,000. Default: all."),
    ] = None,
    time_zone: TimeZone = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Divide exposure by events in each period, with exact Poisson limits (Garwood 1936).

    The limits assume that events come independently. `exposures` has the `exposure` of each `asset` or `unit` over the
    periods shown, for a table that gives exposure only for the whole fleet. Its other columns say who are peers.
    """
    rows, run = booking.booked(table, period, zone_named(time_zone or "UTC"))
    first = max(len(run) - (periods or MOST_PERIODS), 0)
    counts = booking.with_exposure(rows)
    warnings = [*words.repeated_exposure(table), *words.set_aside(rows[~counts & (rows["period"] >= first)])]
    if first and not periods:
        warnings.append(words.periods_cut(MOST_PERIODS, period))
    names, rows = pd.Index(names_of(run, period)), rows[counts]
    shown = rows[rows["period"] >= first]
    if not shown["exposure"].sum():
        raise AnalysisError(
            "no_exposure",
            f"There is no exposure from {names[first]} to {names[-1]}: nothing is known to have been in service. "
            "Ask for more periods, or for an earlier moment.",
        )

    amounts, position = amounts_of(shown), shown["period"].to_numpy() - first
    sums = summed(amounts, position, len(run) - first)
    uptime, overall = availability(sums, _HOURS_IN.get(table.wording.age_unit, np.nan))
    by_period = pd.DataFrame(
        {
            "period": names[first:],
            **measures(sums, confidence),
            "start": run[first:].start_time.strftime("%Y-%m-%d"),
            "partial": np.bincount(position, shown["partial"], len(run) - first) > 0,
            **uptime,
            **repair_quantiles(amounts, position, len(run) - first),
            **({"unrated": whole(np.nan_to_num(sums["unrated"]))} if shown["unrated"].any() else {}),
        }
    )

    history = pd.DataFrame(summed(amounts_of(rows), rows["period"].to_numpy(), len(run)), names)
    history = history.iloc[max(first - HISTORY, 0) :]
    owners = booking.totals_by_owner(shown, exposures)
    found = alerts(history, run[-len(history) :], names[first:], owners, period, table.wording)
    warnings += words.not_compared(shown, owners)
    if (history["exposure"] > 0).sum() <= LEAST_HISTORY:
        warnings.append(words.short_history(period, LEAST_HISTORY))

    alerted = names[first:].isin(found["name"][(found["kind"] == "period") & (found["measure"] == "failures")])
    change = drift(sums["failures"], sums["exposure"], alerted)
    if change and change.p_scatter < _CLEAR_SCATTER:
        warnings.append(words.rate_not_constant(period))
    total = measures(summed(amounts, np.zeros_like(position), 1), confidence)
    summary: dict[str, Any] = {name: plain(values[0]) for name, values in total.items()} | {
        "trend": change and ("none" if change.p >= LEVEL else "rising" if change.rises else "falling"),
        "p_trend": change.p if change else None,
        "alerts": len(found),
        **plain(overall),
        **{name: plain(values[0]) for name, values in repair_quantiles(amounts, np.zeros_like(position), 1).items()},
    }
    groups = paretos(amounts, shown)
    charts = [mean_time_chart(by_period, alerted, total["mtbf"][0], period, table.wording, confidence)]
    if summary["availability"] is not None:
        charts.append(availability_chart(by_period, summary["availability"], period))
    if summary["failures"]:
        charts.append(pareto_chart(groups["modes"]))
    losses = {by: groups[name] for by, name in TABLES.items() if len(groups.get(name, ())) > 1}
    if losses and (summary["downtime_hours"] or (len(groups) > 1 and (summary["cost"] or 0) > 0)):
        charts.append(loss_chart(losses))
    return Result(
        verdict=words.verdict(summary, by_period, found, table.wording, confidence),
        summary=summary,
        tables={"alerts": found, "periods": by_period, **groups},
        warnings=[*warnings, *words.cautions(summary, by_period, shown)],
        charts=charts,
        labels=words.labels(table.wording, period, time_zone, confidence),
    )
