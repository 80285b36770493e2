"""A constant failure rate in plain words."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from analytics.cautions import Caution
from analytics.life.cohorts import FEW_FAILURES, Cohort
from analytics.life.rates.constancy import rate_not_constant
from analytics.life.rates.constant_rate import ConstantRate, GammaBelief, Stopped
from analytics.wording import Wording, counted, listing, number, p_value, percent

Figures = Mapping[str, float]
_PRIOR_CONFLICT = 0.05


def exponential_verdict(
    figures: Mapping[str, Figures], target: float | None, warned: Collection[str], wording: Wording, confidence: float
) -> str:
    """`figures` holds each group's summary, and `warned` the codes of the warnings."""
    rows = sorted(figures.items(), key=lambda item: (item[1]["failures"] / item[1]["exposure"], -item[1]["exposure"]))
    best, worst = (
        _mean(row, wording, confidence) + (f" in group {name}" if name else "") for name, row in (rows[0], rows[-1])
    )
    found = f"is {best}" if len(rows) == 1 else f"ranges from {worst} to {best}"
    if "" in figures:
        row = figures[""]
        seen = counted(row["failures"], "failure") if row["failures"] else "no failure"
        found += f", from {seen} in {wording.age(row['exposure'])} at risk"
        if "posterior_rate" in row and "prior_contradicted" not in warned:
            limits = _limits(row["posterior_mean_lower"], row["posterior_mean_upper"], wording)
            mean = wording.age(1 / row["posterior_rate"])
            found += f"; with the prior it is {mean} ({percent(confidence)} credible limits {limits})"
    opening = f"At a constant failure rate, the MTBF of {wording.units} {found}."
    if "rate_not_constant" in warned:
        where = "" if "" in figures else " in at least one group"
        return f"{opening} But the data contradict a constant rate{where}, so do not plan on one MTBF."
    if "intervals_ignored" in warned:
        return f"{opening} That is too high, as failures found by inspection happened earlier: use fit."
    return opening if target is None else f"{opening} {_against_target(figures, target, wording)}"


def _limits(lower: float, upper: float, wording: Wording) -> str:
    return f"{wording.age(lower)} to {wording.age(upper)}"


def _mean(row: Figures, wording: Wording, confidence: float) -> str:
    if not row["failures"]:
        return f"at least {wording.age(row['mean_lower'])} (lower {percent(confidence)} limit)"
    limits = _limits(row["mean_lower"], row["mean_upper"], wording)
    return f"{wording.age(row['mean'])} ({percent(confidence)} limits {limits})"


def _against_target(figures: Mapping[str, Figures], target: float, wording: Wording) -> str:
    aim = f"the target of {wording.age(target)}"
    sides = {
        "above": [name for name, row in figures.items() if row["mean_lower"] > target],
        "below": [name for name, row in figures.items() if row["mean_upper"] < target],
    }
    shown = {side: names for side, names in sides.items() if names}
    evidence = f" (exact test, {p_value(figures['']['p'])})" if "" in figures else ""
    if not shown:
        return f"The data do not show whether it is above or below {aim}{evidence}."
    if "" in figures:
        return f"The data show it to be {next(iter(shown))} {aim}{evidence}."
    found = " and ".join(f"{side} in group{'s' * (len(names) > 1)} {listing(names)}" for side, names in shown.items())
    return f"Against {aim}, the data show it to be {found}."


def exponential_labels(wording: Wording, confidence: float, by: str | None) -> dict[str, str]:
    limits = {side: f"{side} {percent(confidence)} limit" for side in ("lower", "upper")}
    figures = {
        "exposure": wording.label("Time at risk"),
        "mean": wording.label("MTBF"),
        "rate": wording.rate_label("Failure rate"),
        **{f"mean_{side}": wording.label(f"MTBF, {text}") for side, text in limits.items()},
        **{f"rate_{side}": wording.rate_label(f"Failure rate, {text}") for side, text in limits.items()},
        "per_100_years": "Failures per 100 unit-years",
        **{f"per_100_years_{side}": f"Per 100 unit-years, {text}" for side, text in limits.items()},
        "p": "p, exact test of the target",
        "posterior_shape": "Failures, with the prior",
        "posterior_exposure": wording.label("Time at risk, with the prior"),
        "posterior_rate": wording.rate_label("Expected failure rate, with the prior"),
        "posterior_rate_mode": wording.rate_label("Likeliest failure rate, with the prior"),
        **{f"posterior_mean_{side}": wording.label(f"MTBF with the prior, {text}") for side, text in limits.items()},
        "posterior_above_target": "Probability that the MTBF is above the target, with the prior",
    }
    return {
        **{f"{part}.{name}": text for part in ("summary", "groups") for name, text in figures.items()},
        **{f"{part}.{side}": text.capitalize() for part in ("parameters", "at") for side, text in limits.items()},
        **{f"{part}.group": by for part in ("groups", "tests", "at", "parameters") if by},
        "parameters": f"{figures['mean']} and {wording.rate_label('failure rate')}",
        "tests": "Tests of the target MTBF",
        "tests.p": "p, two-sided",
        "tests.p_above": "p, against an MTBF above the target",
        "tests.p_below": "p, against an MTBF below the target",
        "at": "Survival at the ages asked for",
        "at.time": wording.label(),
        "at.extrapolated": "Outside the ages observed",
    }


def cautions(
    cohort: Cohort, data: ConstantRate, stopped: Stopped, prior: GammaBelief | None, at: Sequence[float]
) -> list[Caution]:
    lives = cohort.lifetimes
    cautions = rate_not_constant(lives)
    if not data.failures:
        message = (
            "No unit has failed, so the MTBF has only a lower limit, which says nothing of wear-out at later ages."
        )
        if stopped == "failure":
            message += " Observation cannot have stopped at a failure, so the limit is that for a set time."
        cautions.append(Caution("no_failures", message))
    elif data.failures < FEW_FAILURES:
        message = (
            f"With fewer than {FEW_FAILURES} failures the data can hardly show whether the rate is constant. If it is, "
            "the limits and the exact test hold; other tests are rough."
        )
        cautions.append(Caution("few_failures", message, {"failures": data.failures}))
    if dead := lives.count[lives.event & (lives.time == 0)].sum():
        message = f"The MTBF counts {counted(dead, 'failure')} at age 0, though a constant rate would give none there."
        cautions.append(Caution("zero_age", message, {"failures": dead}))
    if prior and (p := prior.surprise(data)) < _PRIOR_CONFLICT:
        expected = prior.shape * data.exposure / prior.exposure
        message = (
            f"The data contradict the prior, which expects {number(expected, 3)} failures against the "
            f"{data.failures:,.0f} seen ({p_value(p)}). Prefer the figures from the data alone."
        )
        cautions.append(Caution("prior_contradicted", message, {"expected": expected, "p": p}))
    if outside := [number(age) for age in at if not cohort.covers(np.array(age))]:
        message = (
            f"The data cover ages {number(cohort.first_age)} to {lives.wording.age(cohort.last_age)}. Survival at "
            f"these ages rests on the rate being the same outside them: {listing(outside)}."
        )
        cautions.append(Caution("extrapolated", message, {"last_age": cohort.last_age}))
    return cautions
