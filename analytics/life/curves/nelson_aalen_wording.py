"""The verdict, cautions and headings of `nelson-aalen`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analytics.cautions import Caution, Remedy
from analytics.life.cohorts import (
    beyond_data,
    scarce_failures,
    thin_risk_set,
)
from analytics.life.curves.hazard_curve import HazardCurve, Ties, hazard_steps
from analytics.life.curves.smoothed_hazard import FEWEST_AGES, FEWEST_FAILURES
from analytics.life.curves.survival_verdict import Reading, survival_verdict
from analytics.wording import Wording, listing, percent

_SHAPES = {
    "no-trend": "shows no clear change with age",
    "rising": "rises with age",
    "falling": "falls with age",
    "bathtub": "falls and then rises, like a bathtub",
    "hump": "rises and then falls",
    "irregular": "rises and falls more than once",
}
# In standard errors of the cumulative hazard.
_TOLERATED_TIE_SHIFT = 0.5


def cautions(curve: HazardCurve, at: Sequence[float], ties: Ties, *, smoothed: bool) -> list[Caution]:
    cohort, risk = curve.cohort, curve.cohort.risk
    cautions = [*scarce_failures(cohort), *thin_risk_set(cohort), *beyond_data(cohort, at)]
    if cohort.failures and not smoothed:
        message = (
            f"There is no smoothed failure rate: it needs {FEWEST_FAILURES} failures at {FEWEST_AGES} or more "
            "different ages, and several units at risk together."
        )
        cautions.append(Caution("few_failures", message, {"failures": cohort.failures}))
    if risk.time[0] == 0 and risk.failures[0]:
        message = "Failures at age 0 count in the cumulative hazard, but not in the smoothed failure rate."
        cautions.append(Caution("zero_age", message))
    if ties == "breslow":
        in_turn = np.cumsum(hazard_steps(risk.failures, risk.at_risk, "efron")[0])
        if (in_turn - curve.cumulative > _TOLERATED_TIE_SHIFT * curve.se).any():
            message = (
                "Many failures share an age, which makes the cumulative hazard too low for rounded ages, and survival "
                "too high."
            )
            cautions.append(Caution("heavy_ties", message, remedy=Remedy("ties", "efron", "to take them in turn")))
    return cautions


def shape_finding(figures: Mapping[str, Mapping[str, Any]], wording: Wording) -> str:
    shapes = {name: row["hazard_shape"] for name, row in figures.items() if row["hazard_shape"]}
    if not shapes:
        return ""
    if "" in shapes:
        age, extreme = figures[""]["turning_age"], "lowest" if shapes[""] == "bathtub" else "highest"
        found = _SHAPES[shapes[""]] + ("" if math.isnan(age) else f"; it is {extreme} near age {wording.age(age)}")
    else:
        groups = {text: [name for name in shapes if shapes[name] == shape] for shape, text in _SHAPES.items()}
        found = "; it ".join(
            f"{text} in group{'s' * (len(names) > 1)} {listing(names, most=4)}"
            for text, names in groups.items()
            if names
        )
    return f"The failure rate of {wording.units} {found}."


def survival_finding(curves: Sequence[HazardCurve], at: Sequence[float], wording: Wording) -> str:
    """Quote the last age asked for that every curve covers, or else a well-observed one."""
    covered = np.all([curve.cohort.covers(np.array(at)) for curve in curves], axis=0)
    age = max(np.array(at)[covered], default=min(curve.cohort.well_observed_age for curve in curves))
    columns = ["survival", "survival_lower", "survival_upper"]
    readings = [Reading(curve.cohort, *curve.at([age])[columns].to_numpy()[0]) for curve in curves]
    return survival_verdict(readings, age, wording, curves[0].confidence)


def labels(wording: Wording, confidence: float, by: str | None) -> dict[str, str]:
    limits = {side: f"{side} {percent(confidence)} limit" for side in ("lower", "upper")}
    figures = {
        "last_age": wording.label("Last age observed"),
        "hazard_shape": "Shape of the failure rate",
        "turning_age": wording.label("Age at which it turns"),
    }
    columns = {
        "time": wording.label(),
        "at_risk": "Units at risk",
        "survival": "Survival (Fleming-Harrington)",
        **{side: text.capitalize() for side, text in limits.items()},
        **{f"survival_{side}": f"Survival, {text}" for side, text in limits.items()},
    }
    return {
        **{f"{part}.{name}": text for part in ("summary", "groups") for name, text in figures.items()},
        **{f"{part}.{name}": text for part in ("at", "curve") for name, text in columns.items()},
        **{f"{part}.group": by for part in ("groups", "at", "hazard", "curve") if by},
        **{f"{part}.hazard": wording.rate_label("Failure rate") for part in ("at", "hazard")},
        **{f"at.hazard_{side}": wording.rate_label(f"Failure rate, {text}") for side, text in limits.items()},
        **{f"hazard.{side}": wording.rate_label(text.capitalize()) for side, text in limits.items()},
        "at": "Estimates at the ages asked for",
        "hazard": "Smoothed failure rate",
        "hazard.time": wording.label(),
        "hazard.se": wording.rate_label("Standard error"),
        "hazard.bandwidth": wording.label("Smoothed over, each side"),
        "curve": "Cumulative hazard",
    }
