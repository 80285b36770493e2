"""The verdict, warnings and headings of the fleet figures."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from analytics.cautions import Caution, caution
from analytics.charts.losses import availability_text
from analytics.decisions.figures.ledger import OWNERS, Ledger
from analytics.decisions.figures.periods import Length
from analytics.wording import Wording, counted, listing, number, percent

NOUNS = {"failures": "failure", "no_fault_found": "no-fault-found removal"}


def verdict(
    total: Mapping[str, Any], periods: pd.DataFrame, alerts: pd.DataFrame, wording: Wording, confidence: float
) -> str:
    first, last = periods["period"].iloc[[0, -1]]
    when = f"In {first}" if first == last else f"From {first} to {last}"
    exposure = _exposure(total["exposure"], wording)
    if total["failures"]:
        limits = f"{percent(confidence)} limits {number(total['mtbf_lower'])} to {number(total['mtbf_upper'])}"
        found = f"{counted(total['failures'], 'failure')} in {exposure}: MTBF {wording.age(total['mtbf'])} ({limits})"
    else:
        bound = f"{wording.age(total['mtbf_lower'])} (lower {percent(confidence)} limit)"
        found = f"no failure in {exposure}: the MTBF is at least {bound}"
    sentences = [f"{when}, {wording.units if wording.subject else 'the fleet'} had {found}."]
    if total["availability"] is not None:
        down = f"{number(total['downtime_hours'])} hours of downtime"
        sentences.append(f"Availability was {availability_text(total['availability'])}, with {down}.")
    if total["trend"] in ("rising", "falling"):
        sentences.append(f"Over that time the failure rate has been {total['trend']}.")
    if len(alerts):
        lead = "One figure stands out" if len(alerts) == 1 else f"{len(alerts):,} figures stand out, among them"
        sentences.append(f"{lead}: {alerts['message'].iloc[0]}")
    elif total["failures"]:
        sentences.append("Nothing else stands out.")
    return " ".join(sentences)


def cautions(total: Mapping[str, Any], periods: pd.DataFrame, rows: pd.DataFrame) -> Iterator[Caution]:
    if not total["failures"]:
        yield Caution("no_failures", "Nothing failed, so the MTBF has only a lower limit.")
    if partial := periods["period"][periods["partial"]].tolist():
        message = (
            f"Only part of {listing(partial)} is covered. Its rates can be compared with others; its counts cannot."
        )
        yield Caution("partial_period", message, {"periods": partial})
    if idle := periods["period"][(periods["exposure"] == 0) & (periods["failures"].fillna(0) > 0)].tolist():
        message = f"There are failures but no exposure in {listing(idle)}. They count in the totals only."
        yield Caution("idle_failures", message, {"periods": idle})
    if total["open"]:
        effect = " The MTTR leaves them out, and so may be too short." if total["repaired"] else ""
        message = f"Still open, with no repair or replacement on record: {counted(total['open'], 'failure')}.{effect}"
        yield Caution("open_failures", message, {"failures": total["open"]})
    if instant := (rows["failures"] + rows["unrated"] - rows["open"].fillna(0))[rows["repair_hours"] == 0].sum():
        message = f"For {counted(instant, 'failure')}, the repair or replacement is recorded as taking no time. "
        if total["repaired"]:
            without = number(rows["repair_hours"].sum() / (total["repaired"] - instant))
            message += f"The MTTR counts that as 0 hours; of the others alone it is {without} hours."
        else:
            message += "No other is timed, so there is no MTTR."
        yield Caution("instant_repairs", message, {"failures": instant})
    yield from _of_downtime(total, periods, rows)
    unrated = int(rows["unrated"].sum())
    if unrated and (total["repaired"] or rows["cost"].notna().any()):
        message = f"Repair times, downtime and costs include {counted(unrated, 'failure')} that the MTBF leaves out"
        yield Caution("unrated_failures", f"{message} for want of earlier exposure.", {"failures": unrated})
    if total["cost_unknown"] and rows["cost"].notna().any():
        unknown = f"{total['cost_unknown']:,} of {counted(total['failures'] + unrated, 'failure')}"
        yield Caution(
            "missing_costs",
            f"No cost is known for {unknown}, so the costs shown are too low.",
            {"failures": total["cost_unknown"]},
        )


def _of_downtime(total: Mapping[str, Any], periods: pd.DataFrame, rows: pd.DataFrame) -> Iterator[Caution]:
    if total["downtime_hours"] is None:
        return
    if over := periods["period"][periods["downtime_hours"] > periods["service_hours"] * (1 + 1e-9)].tolist():
        message = f"The downtime exceeds the time in service in {listing(over)}, so there is no availability."
        yield Caution("excess_downtime", message, {"periods": over})
    elif rows["service_hours"].isna().all():
        outcome = (
            "There is no availability"
            if total["availability"] is None
            else "The exposure is taken to include the downtime"
        )
        yield Caution(
            "no_service_hours", f"{outcome}, since no column service_hours gives the calendar time in service."
        )
    if unknown := periods["period"][periods["downtime_hours"].isna() & periods["exposure"].notna()].tolist():
        message = f"No downtime is known for {listing(unknown)}, which the overall availability leaves out."
        yield Caution("periods_without_downtime", message, {"periods": unknown})


def period_alert(name: str, measure: str, observed: int, expected: float, others: str) -> str:
    return f"{name} had {counted(observed, NOUNS[measure])}, where {_against(others, expected)}."


def silence_alert(first: str, last: str, observed: float, expected: float) -> str:
    seen = f"only {counted(observed, 'failure')}" if observed else "no failure"
    when = first if first == last else f"{first} to {last}"
    return f"{when} had {seen} on record, where {expected:,.0f} were expected. Records may be missing."


def unit_alert(
    kind: str, name: str, measure: str, observed: int, exposure: float, expected: float, others: str, wording: Wording
) -> str:
    seen = f"{counted(observed, NOUNS[measure])} in {_exposure(exposure, wording)}"
    return f"{kind.capitalize()} {name} had {seen}, where {_against(others, expected)}."


def _against(others: str, expected: float) -> str:
    return f"the rate of {others} would give {number(expected, 2)}" if expected else f"{others} had none"


def _exposure(exposure: float, wording: Wording) -> str:
    return wording.age(exposure) if wording.age_unit else f"an exposure of {number(exposure)}"


@caution("short_history")
def short_history(length: Length, needed: int) -> str:
    return f"No {length} has {needed} earlier ones with exposure, so none was compared with its history."


def labels(wording: Wording, length: Length, time_zone: str | None, confidence: float) -> dict[str, str]:
    figures = {
        "exposure": wording.label("Exposure"),
        "mtbf": wording.label("MTBF"),
        "mtbur": wording.label("MTBUR"),
        "nff_rate": "No-fault-found share",
        "mttr": "MTTR (hours)",
        "repair_hours_median": "Median repair time (hours)",
        "repair_hours_p90": "90% repaired within (hours)",
        "downtime_hours": "Downtime (hours)",
        "service_hours": "In service and on record (hours)",
        "downtime_share": "Share of downtime",
        "cost_share": "Share of known cost",
        "mean_cost": "Mean known cost",
        "repaired": "Repairs timed",
        "open": "Still open",
        "cost": "Known cost",
        "cost_unknown": "Failures with no cost",
    }
    for name, title in (("mtbf", "MTBF"), ("mtbur", "MTBUR"), ("nff_rate", "Share")):
        figures |= {f"{name}_{side}": f"{title}, {side} {percent(confidence)} limit" for side in ("lower", "upper")}
    tables = ("summary", "periods", "modes", "assets", "types")
    return {
        **{f"{table}.{name}": text for table in tables for name, text in figures.items()},
        "summary.trend": "Trend of the failure rate",
        "summary.p_trend": "p of the trend",
        "periods": f"Figures by {length} ({time_zone})" if time_zone else f"Figures by {length}",
        "periods.period": length.capitalize(),
        "periods.unrated": "Further failures, not in the MTBF",
        "periods.start": "First day",
        "modes": "Failure modes",
        "modes.share": "Share of failures",
        "assets": "Downtime and cost by asset",
        "types": "Downtime and cost by type",
        "alerts.p": "p, corrected",
    }


def set_aside(rows: pd.DataFrame) -> Iterator[Caution]:
    rows = rows[(rows["failures"] > 0) | (rows["unscheduled_removals"] > 0)]
    if len(rows):
        failures, removals = rows["failures"].sum(), rows["unscheduled_removals"].sum()
        events = counted(failures, "failure") + f" and {counted(removals, 'unscheduled removal')}" * bool(removals)
        message = f"Left out, because no exposure is given for their period or their unit in it: {events}"
        yield Caution("no_exposure", f"{message} ({_where(rows.index)}).", {"failures": failures, "removals": removals})


def repeated_exposure(ledger: Ledger) -> Iterator[Caution]:
    """People who list a month's failures on several rows tend to write the month's exposure on each."""
    exposed = (ledger.rows["exposure"] > 0).to_numpy()
    rows = ledger.rows.loc[exposed, ["exposure", *OWNERS]].assign(date=ledger.dates.clock[exposed])
    if (repeats := rows.index[rows.duplicated()]).size:
        message = (
            f"The same exposure is given again for the same date and unit ({_where(repeats)}), and all of it is added "
            "up. If it is one exposure written twice, the MTBF is too high: empty the repeats."
        )
        yield Caution("repeated_exposure", message)


def not_compared(rows: pd.DataFrame, totals: Collection[str]) -> Iterator[Caution]:
    for owner in OWNERS:
        if owner not in totals and rows[owner].notna().any():
            message = f"Some exposure is given for no {owner}, so {owner}s were not compared with one another."
            yield Caution("not_compared", message, {"owner": owner})


def _where(index: pd.Index) -> str:
    return f"{'line' if index.name == 'line' else 'row'}{'s' * (len(index) > 1)} {listing(index, len(index))}"


@caution("periods_cut")
def periods_cut(shown: int, length: Length) -> str:
    return f"Only the latest {shown:,} {length}s are shown. Choose a longer period to see further back."


@caution("rate_not_constant")
def rate_not_constant(length: Length) -> str:
    return (
        f"The failure rate differs between {length}s by more than chance. The overall MTBF is an average of the "
        "past, and its limits are too narrow for a prediction."
    )
