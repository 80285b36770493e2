"""An asset's reliability in plain words, with what was assumed of the components that have no sound estimate."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from analytics.cautions import Caution
from analytics.decisions.systems.components import Components
from analytics.decisions.systems.type_models import TypeModel
from analytics.life.cohorts import FEW_FAILURES
from analytics.wording import counted, listing, number, percent


def _span(parts: Components, horizon: float) -> str:
    unit = f"day{'s' * (horizon != 1)}" if parts.in_days else parts.wording.age_unit or "units of age"
    return f"{number(horizon)} {unit}"


def _chance(share: float) -> str:
    """No estimate is good enough to call anything certain."""
    return "over 99.9999%" if share > 1 - 1e-6 else "under 0.0001%" if share < 1e-6 else percent(share)


def verdict(summary: Mapping[str, Any], rows: pd.DataFrame, parts: Components, confidence: float) -> str:
    asset, lower, upper = parts.wording.subject or "The system", summary["lower"], summary["upper"]
    running = "running without a stop"
    if pd.isna(parts.reliability).any():
        running += f" for {_span(parts, summary['horizon'])}"
    if summary["down"]:
        out = listing(rows.loc[rows["basis"].isin(["failed", "empty"]), "component"])
        text = f"{asset} cannot run as it stands, with these failed or missing: {out}."
        if summary["restored"] is not None:
            text += f" With new ones in their place, its chance of {running} is {_chance(summary['restored'])}."
        return text
    if summary["reliability"] is None:
        unknown = listing(rows.loc[rows["basis"] == "unknown", "component"])
        chance = f"between {_chance(lower)} and" if lower else "at most"
        return f"{asset} has a chance of {chance} {_chance(upper)} of {running}: nothing is known of {unknown}."
    text = f"{asset} has a chance of {_chance(summary['reliability'])} of {running}"
    if lower is not None:
        text += f" ({percent(confidence)} limits {_chance(lower)} to {_chance(upper)})"
    working = rows[(rows["basis"] != "failed") & (rows["basis"] != "empty")]
    if len(rows) == 1 or not (most := working["criticality"].max()) > 0:
        return f"{text}."
    worst = working.loc[working["criticality"] >= most * (1 - 1e-9), "component"]
    if len(worst) == len(working):
        return f"{text}."
    return f"{text}. Most critical: {listing(worst, most=4)}."


def cautions(rows: pd.DataFrame, models: Mapping[str, TypeModel], unused: list[str]) -> Iterator[Caution]:
    basis, shaped = rows["basis"], rows["type"].isin([name for name, model in models.items() if model.weibull])
    about_components = (
        ("failed_now", basis == "failed", "Failed now, and counted as staying failed"),
        ("empty_position", basis == "empty", "Empty, and counted as failed unless left out of the structure"),
        (
            "unknown_reliability",
            basis == "unknown",
            "Their life, age or usage is unknown, so these count as failed for the lower limit, and as never failing "
            "for the upper limit and in the tables",
        ),
        (
            "unknown_ages",
            (basis == "mean_rate") & shaped,
            "Of unknown age, and given the mean failure rate of their type, which the limits take to be right",
        ),
        ("extrapolated", rows["extrapolated"], "These go beyond the greatest age at which their type was observed"),
    )
    for code, chosen, text in about_components:
        if chosen.any():
            yield Caution(code, f"{text}: {listing(rows.loc[chosen, 'component'])}.")
    if unused:
        yield Caution(
            "not_in_structure",
            f"Not in the structure, and so taken not to matter: {listing(unused)}.",
            {"components": unused},
        )
    yield from _about_types(models)


def _about_types(models: Mapping[str, TypeModel]) -> Iterator[Caution]:
    failures = {name: model.lives.failures for name, model in models.items()}
    if none := [name for name, count in failures.items() if not count]:
        message = (
            f"No failure is on record for: {listing(none)}. The estimate counts half a failure at a constant rate; "
            "only the lower limit says much, and only at the ages observed."
        )
        yield Caution("no_failures", message, {"types": none})
    scarce = [
        f"{name} ({counted(count, 'failure')}{'' if models[name].weibull else ', taken to come at a constant rate'})"
        for name, count in failures.items()
        if count and (count < FEW_FAILURES or not models[name].weibull)
    ]
    if scarce:
        yield Caution("few_failures", f"The failures say little about wear, so limits are rough: {listing(scarce)}.")
    if poor := [name for name, model in models.items() if model.fits_badly]:
        yield Caution(
            "poor_fit", f"The ages at failure do not follow the Weibull for: {listing(poor)}.", {"types": poor}
        )


def sets_warning(order: float) -> list[Caution]:
    if math.isinf(order):
        return []
    message = (
        f"There are too many minimal cut sets to list, so only those of up to {counted(order, 'component')} are. "
        "Reliability and importance are exact all the same."
    )
    return [Caution("too_many_sets", message, {"order": order})]


def labels(parts: Components) -> dict[str, str]:
    ahead = "Days ahead" if parts.in_days else parts.wording.label("Further running")
    return {
        "summary.horizon": ahead,
        "summary.unreliability": "Chance of a stop",
        "summary.down": "Stopped now",
        "summary.restored": "Reliability with failed and missing parts renewed",
        "summary.cut_sets": "Minimal cut sets",
        "summary.path_sets": "Minimal path sets",
        "components.age": parts.wording.label(),
        "components.age_unit": "Age in",
        "components.usage": "Usage a day",
        "components.birnbaum": "Birnbaum importance",
        "components.structural": "Structural importance",
        "cut_sets": "Minimal cut sets: what stops the asset",
        "cut_sets.probability": "Chance that all fail",
        "path_sets": "Minimal path sets: what keeps it running",
        "path_sets.probability": "Chance that all work",
        "bounds": "Bounds, with the components' figures taken as known",
        "bounds.lower": "Lower bound",
        "bounds.upper": "Upper bound",
        "models": "Life of each type",
        "models.last_age": "Greatest age observed",
        "curve": "Reliability over time",
        "curve.time": ahead,
    }
