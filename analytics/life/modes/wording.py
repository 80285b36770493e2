"""What an analysis of failure modes comes to, in words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.columns import MISSING_LEVEL
from analytics.life.cohorts import gather
from analytics.life.groups.compare_tests import TEST_LABELS
from analytics.life.groups.log_rank import FEW_EXPECTED
from analytics.wording import Wording, counted, listing, p_value, percent

TABLE_ORDER = ("modes", "at", "tests", "fits", "designed_out", "not_run", "curve")


def leading_mode(modes: pd.DataFrame, age: float, wording: Wording, confidence: float) -> str:
    """`modes` is the table of that name, for one cohort."""
    known = modes[modes["mode"] != MISSING_LEVEL].sort_values(["incidence", "failures"], ascending=False, kind="stable")
    unknown = modes["failures"].sum() - known["failures"].sum()
    by_age = f"By age {wording.age(age)}"
    if known.empty:
        failed = _failed(modes.iloc[0], "", wording, confidence)
        return f"No failure has a recorded mode, so modes cannot be compared. {by_age}, {failed}."
    first = known.iloc[0]
    if not first["incidence"] > 0:
        return f"{by_age} no unit has failed by a recorded mode. Ask for a later age."
    others = "".join(f", against {percent(row['incidence'])} by {row['mode']}" for _, row in known[1:2].iterrows())
    unrecorded = f"; no mode is recorded for {counted(unknown, 'failure')}" if unknown else ""
    failed = _failed(first, f" by mode {first['mode']}", wording, confidence)
    finding = f"{by_age}, {failed}{others}{unrecorded}."
    if len(modes) == 1:
        return f"{finding} No other mode has been seen."
    return (
        f"{finding} If modes act independently, designing out {first['mode']} would raise survival to that age from "
        f"{percent(first['survival'])} to {percent(first['without'])}"
        f"{_limits(first['without_lower'], first['without_upper'], confidence)}."
    )


def group_difference(
    modes: pd.DataFrame,
    tests: pd.DataFrame,
    scarce: Sequence[str],
    age: float,
    by: str,
    wording: Wording,
    confidence: float,
) -> str:
    """Rest on Gray's test for each mode that has it, else on the log-rank test; allow for picking the smallest p."""
    tests = tests[tests["test"].isin(["gray", "log-rank"])].drop_duplicates("mode") if len(tests) else tests
    if tests.empty:
        return f"The failure modes of {wording.units} cannot be compared by {by}: no two groups were at risk together."
    best = tests.iloc[int(tests["p"].argmin())]
    mode, p = best["mode"], min(best["p"] * len(tests), 1.0)
    name, measure = ("Gray's test", "incidence") if best["test"] == "gray" else ("log-rank", "hazard")
    evidence = f"{name} {p_value(p)}" + (f", allowing for {len(tests)} modes" if len(tests) > 1 else "")
    subject = "failures with no recorded mode" if mode == MISSING_LEVEL else f"mode {mode}"
    if p >= 1 - confidence:
        finding = (
            f"The data do not show that the {measure} of any failure mode of {wording.units} differs by {by} "
            f"(nearest is {subject}: {evidence})."
        )
    else:
        verb = "may differ, on few failures," if mode in scarce else "differs"
        finding = f"Among {wording.units}, the {measure} of {subject} {verb} by {by} ({evidence})."
    rows = modes[modes["mode"] == mode].dropna(subset="incidence").sort_values("incidence", kind="stable")
    if len(rows) < 2:
        return finding
    high, low = (
        f"{percent(row['incidence'])} of group {row['group']}{_limits(row['lower'], row['upper'], confidence)}"
        for row in (rows.iloc[-1], rows.iloc[0])
    )
    return f"{finding} By age {wording.age(age)}, {high} and {low} have failed in that way."


def _failed(row: pd.Series, how: str, wording: Wording, confidence: float) -> str:
    limits = _limits(row["lower"], row["upper"], confidence)
    return f"{percent(row['incidence'])} of {wording.units} have failed{how}{limits}"


def _limits(lower: float, upper: float, confidence: float) -> str:
    return "" if np.isnan(lower + upper) else f" ({percent(confidence)} limits {percent(lower)} to {percent(upper)})"


def missing_mode(unrecorded: int, failures: int) -> list[Caution]:
    message = (
        f"No mode is recorded for {unrecorded:,} of {counted(failures, 'failure')}. These are shown as the mode "
        f"{MISSING_LEVEL}. If they belong to the other modes, the incidence and hazard of those are understated, and "
        "their fitted lives overstated."
    )
    return [Caution("missing_mode", message, {"failures": unrecorded})] if unrecorded else []


def with_scarce_tests(cautions: list[Caution], scarce: Sequence[str]) -> list[Caution]:
    message = (
        f"Some group expects fewer than {FEW_EXPECTED} failures by {listing(scarce)}, so a p from the chi-square "
        "limit may be much too small."
    )
    return gather({"": [*cautions, Caution("few_failures", message, {"modes": scarce})]}) if scarce else cautions


def labels(wording: Wording, age: float, by: str | None, distribution: str, confidence: float) -> dict[str, str]:
    limits = {side: f"{side} {percent(confidence)} limit" for side in ("lower", "upper")}
    without = "Survival without the mode"
    columns = {
        "time": wording.label(),
        "at_risk": "Units at risk",
        "incidence": "Share failed by the mode",
        "survival": "Survival as now",
        "without": without,
        **{side: text.capitalize() for side, text in limits.items()},
        **{f"without_{side}": f"{without}, {text}" for side, text in limits.items()},
        **{f"cumulative_hazard_{side}": f"Cumulative hazard, {text}" for side, text in limits.items()},
    }
    return {
        **TEST_LABELS,
        **{f"{part}.{name}": text for part in ("modes", "at", "fits", "curve") for name, text in columns.items()},
        **{f"{part}.group": by for part in TABLE_ORDER if by},
        "summary.modes": "Failure modes",
        "summary.failures_without_mode": "Failures with no recorded mode",
        "summary.horizon": wording.label("Age at which modes are compared"),
        "modes": f"Failure modes, with incidence and survival at age {wording.age(age)}",
        "modes.failures": "Failures at any age",
        "modes.rate": wording.rate_label("Mean failure rate"),
        "at": "Incidence, hazard and survival at the ages asked for",
        "fits": f"Distribution ({distribution}) of each mode acting alone"
        + (f", with ages in {wording.age_unit}" if wording.age_unit else ""),
        "fits.term": "Parameter",
        "designed_out": f"Life without one mode, if modes act independently (mean up to age {wording.age(age)})",
        "designed_out.mode": "Mode designed out",
        "designed_out.now": wording.label("As now"),
        "designed_out.estimate": wording.label("Without the mode"),
        **{f"designed_out.{side}": wording.label(text.capitalize()) for side, text in limits.items()},
        "curve": "Incidence and hazard after each failure",
    }
