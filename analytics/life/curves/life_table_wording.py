"""The verdict, cautions and headings of `life-table`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.columns import Floats, count_below, count_up_to
from analytics.life.cohorts import (
    Cohort,
)
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.curves.survival_verdict import Reading, survival_verdict
from analytics.wording import Wording, counted, percent

# Grouping may move the share failed by this fraction of itself without a warning.
_TOLERATED_SHIFT = 0.02


def edges_miss_the_data(cohort: Cohort, frame: pd.DataFrame) -> list[Caution]:
    cautions, wording = [], cohort.lifetimes.wording
    if frame["extrapolated"].any() or frame["survival"].isna().any():
        message = (
            f"The data cover ages {wording.age(cohort.first_age)} to {wording.age(cohort.last_age)}. Intervals outside "
            "them have no estimate, and one that runs past the last age is extrapolated."
        )
        cautions.append(Caution("beyond_data", message, {"first_age": cohort.first_age, "last_age": cohort.last_age}))
    if later := cohort.failures - frame["failures"].sum():
        message = f"The table does not show {counted(later, 'failure')} at or after its last edge."
        cautions.append(Caution("beyond_edges", message, {"failures": later}))
    return cautions


def grouping_distorts(cohort: Cohort, frame: pd.DataFrame, confidence: float) -> list[Caution]:
    """Fleets bought in batches are suspended in batches, which the rule of a half does not allow for."""
    if cohort.lifetimes.in_interval.any():
        return []
    curve = SurvivalCurve.of(cohort, confidence)
    exact = np.append(1.0, curve.survival)[count_below(curve.time, frame["stop"])]
    outside = (exact < frame["lower"]) | (exact > frame["upper"])
    distorted = outside & ~frame["extrapolated"] & (abs(frame["survival"] - exact) > _TOLERATED_SHIFT * (1 - exact))
    if not distorted.any():
        return []
    row = int(np.argmax(distorted))
    message = (
        f"Survival to age {cohort.lifetimes.wording.age(frame['stop'][row])} is {percent(frame['survival'][row])} "
        f"here but {percent(exact[row])} from the exact ages, because suspensions, entries or failures bunch within "
        "intervals. Use narrower intervals, or kaplan-meier."
    )
    return [Caution("coarse_intervals", message, {"age": frame["stop"][row], "exact_survival": exact[row]})]


def verdict(
    cohorts: Sequence[Cohort], frames: Mapping[str, pd.DataFrame], stops: Floats, wording: Wording, confidence: float
) -> str:
    row = max(int(count_up_to(stops, min(cohort.well_observed_age for cohort in cohorts))) - 1, 0)
    rows = [frames[cohort.name].iloc[row] for cohort in cohorts]
    readings = [
        Reading(cohort, found["survival"], found["lower"], found["upper"])
        for cohort, found in zip(cohorts, rows, strict=True)
    ]
    verdict = survival_verdict(readings, stops[row], wording, confidence)
    if any(found["extrapolated"] for found in rows) and not any(np.isnan(found["survival"]) for found in rows):
        return f"{verdict} This is extrapolated beyond the last age observed."
    return verdict


def labels(wording: Wording, confidence: float, by: str | None) -> dict[str, str]:
    level = percent(confidence)
    columns = {
        "group": by or "Group",
        "start": wording.label("From age"),
        "stop": wording.label("To age"),
        "at_risk": "At risk at the start",
        "entries": "Late entries",
        "effective_at_risk": "Effective number at risk",
        "failure_probability": "Chance of failing in the interval",
        "survival": "Survival to the end",
        "lower": f"Lower {level} limit",
        "upper": f"Upper {level} limit",
        "hazard": wording.rate_label("Hazard"),
        "hazard_se": wording.rate_label("Hazard, standard error"),
        "hazard_lower": wording.rate_label(f"Hazard, lower {level} limit"),
        "hazard_upper": wording.rate_label(f"Hazard, upper {level} limit"),
        "density": wording.rate_label("Density"),
        "density_se": wording.rate_label("Density, standard error"),
        "extrapolated": "Runs past the last age observed",
    }
    return {"intervals": "Life table", **{f"intervals.{name}": text for name, text in columns.items()}}
