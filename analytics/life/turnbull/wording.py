"""The verdict, cautions and headings of `turnbull`."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analytics.cautions import Caution, Remedy
from analytics.life.cohorts import Cohort, beyond_data, scarce_failures, thin_risk_set
from analytics.life.curves.survival_verdict import Reading, survival_verdict
from analytics.life.turnbull.cells import Inspections
from analytics.life.turnbull.curve import TurnbullCurve
from analytics.life.wording import condition_on
from analytics.wording import Wording, listing, number, percent


def cautions(curve: TurnbullCurve, cohort: Cohort, asked: pd.DataFrame | None) -> list[Caution]:
    wording, data = cohort.lifetimes.wording, curve.data
    cautions = [*scarce_failures(cohort), *(_unwatched(data, wording) or thin_risk_set(cohort))]
    if asked is not None:
        cautions += beyond_data(cohort, asked["time"].tolist())
        if len(ages := asked["time"][asked["survival_min"] < asked["survival_max"]]):
            message = (
                f"The inspections do not fix survival at {listing(f'age {wording.age(age)}' for age in ages)}: "
                "every value from the least to the greatest estimate fits them equally well."
            )
            cautions.append(Caution("undetermined", message, {"ages": ages}))
    if data.origin == 0 and curve.least[1] > 0:
        message = "Failures at age 0 start the curve below 100%."
        cautions.append(Caution("zero_age", message, remedy=Remedy("given", "0", "to leave them out")))
    return cautions


def _unwatched(data: Inspections, wording: Wording) -> list[Caution]:
    """The warning, if one is due, that no unit is known to have lived through some ages before others entered."""
    watched = data.survivors[data.origin :] > 0
    gaps = data.origin + np.flatnonzero(~watched & np.logical_or.accumulate(watched[::-1])[::-1])
    if not gaps.size:
        return []
    first, last = data.ages[gaps[0] // 2], data.ages[(gaps[-1] + 1) // 2]
    message = (
        f"At some ages from {number(first)} to {wording.age(last)} no unit is known to have survived: the curve falls "
        "to 0 if a failure may lie there, and else takes it that none does."
    )
    return [Caution("thin_risk_set", message, {"start": first, "stop": last}, remedy=condition_on(last))]


def verdict(
    cohorts: Sequence[Cohort], quoted: Sequence[pd.Series], age: float, wording: Wording, confidence: float
) -> str:
    pairs = list(zip(cohorts, quoted, strict=True))
    if any(math.isnan(row["lower"]) for row in quoted) or not any(math.isnan(row["survival"]) for row in quoted):
        readings = [Reading(cohort, row["survival"], row["lower"], row["upper"]) for cohort, row in pairs]
        return survival_verdict(readings, age, wording, confidence)

    def share(cohort: Cohort, row: pd.Series) -> str:
        least, most = percent(row["survival_min"]), percent(row["survival_max"])
        return (
            (least if least == most else f"between {least} and {most}")
            + f" ({percent(confidence)} limits {percent(row['lower'])} to {percent(row['upper'])})"
            + (f" of those that reach age {wording.age(cohort.first_age)}" if cohort.first_age else "")
            + (f" in group {cohort.name}" if cohort.name else "")
        )

    pairs.sort(key=lambda pair: pair[1]["survival_min"] + pair[1]["survival_max"])
    found = f"is {share(*pairs[0])}" if len(pairs) == 1 else f"runs from {share(*pairs[0])} to {share(*pairs[-1])}"
    return (
        f"The share of {wording.units} surviving to age {wording.age(age)} {found}. "
        "The inspections do not fix it more closely at that age."
    )


def labels(wording: Wording, confidence: float, by: str | None) -> dict[str, str]:
    bounds = {"survival_min": "Least estimate", "survival_max": "Greatest estimate"}
    return {
        **{f"{part}.{name}": text for part in ("at", "curve") for name, text in bounds.items()},
        **{f"{part}.last_age": wording.label("Last age observed") for part in ("summary", "groups")},
        **{f"{part}.group": by for part in ("groups", "at", "curve") if by},
        "summary.log_likelihood": "Log-likelihood",
        "at": "Survival with its limits",
        "at.time": wording.label(),
        "at.lower": f"Lower {percent(confidence)} limit",
        "at.upper": f"Upper {percent(confidence)} limit",
        "curve": "Stretches of age in which survival falls",
        "curve.start": wording.label("From age"),
        "curve.stop": wording.label("To age"),
        "curve.survival": "Survival at the end",
    }
