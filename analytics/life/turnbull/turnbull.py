"""The survival curve when failures are found by inspection."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.survival import TurnbullLine, turnbull_chart
from analytics.life.cohorts import Cohort, Given, gather, split, stack
from analytics.life.turnbull import wording as words
from analytics.life.turnbull.cells import Inspections
from analytics.life.turnbull.curve import TurnbullCurve
from analytics.life.turnbull.limits import SingleInspections
from analytics.lifetimes import Lifetimes
from analytics.options import Age, By, Confidence
from analytics.results import Result

_DEFAULT_AGES = 5


def turnbull(
    table: Lifetimes,
    *,
    at: Annotated[
        tuple[Age, ...],
        Field(
            max_length=50,
            title="Ages",
            description="Ages at which to report survival with its limits. By default, a few chosen from the data.",
        ),
    ] = (),
    by: By = None,
    given: Given = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate survival by nonparametric maximum likelihood, from exact ages and intervals alike (Turnbull 1976).

    Assumes that units are independent, and that inspections, suspensions and late entry say nothing about remaining
    life. Where curves of equal likelihood disagree, gives their range and no single figure.
    """
    cohorts, too_young = split(table, by, given)
    # A failure whose interval holds `given` may lie on either side of it, so the fit needs all rows as they are.
    whole = table.groups(by) if by else {"": table}
    curves = {
        cohort.name: TurnbullCurve.of(Inspections.of(whole[cohort.name], None if given is None else cohort.first_age))
        for cohort in cohorts
    }
    once = {name: SingleInspections.of(whole[name], confidence) if given is None else None for name in curves}

    def read(cohort: Cohort, ages: Sequence[float]) -> pd.DataFrame:
        return _at(curves[cohort.name], once[cohort.name], cohort, ages, confidence)

    steps = {name: curve.table() for name, curve in curves.items()}
    usual = _usual_ages(cohorts, steps)
    ages = at or usual
    readings = {cohort.name: read(cohort, ages) for cohort in cohorts}

    shared = [age for age in at if all(cohort.covers(np.array(age)) for cohort in cohorts)]
    well_observed = min(cohort.well_observed_age for cohort in cohorts)
    age = max(shared or [age for age in usual if age <= well_observed])
    quoted = [readings[c.name].iloc[ages.index(age)] if age in ages else read(c, [age]).iloc[0] for c in cohorts]
    figures = {c.name: {"units": c.lifetimes.units, "failures": c.failures, "last_age": c.last_age} for c in cohorts}
    groups = {"groups": stack({name: pd.DataFrame([row]) for name, row in figures.items()})} if by else {}
    totals = {name: sum(row[name] for row in figures.values()) for name in ("units", "failures")}
    cautions = {c.name: words.cautions(curves[c.name], c, readings[c.name] if at else None) for c in cohorts}
    lines = [TurnbullLine(c.name, c.first_age, c.last_age, steps[c.name], readings[c.name]) for c in cohorts]
    return Result(
        verdict=words.verdict(cohorts, quoted, age, table.wording, confidence),
        summary={
            **(totals if by else figures[""]),
            "log_likelihood": sum(curve.log_likelihood for curve in curves.values()),
        },
        tables={**groups, "at": stack(readings), "curve": stack(steps)},
        warnings=[*too_young, *gather(cautions)],
        charts=[turnbull_chart(lines, table.wording, confidence, by=by, given=given)],
        labels=words.labels(table.wording, confidence, by),
    )


def _usual_ages(cohorts: Sequence[Cohort], steps: Mapping[str, pd.DataFrame]) -> tuple[float, ...]:
    """A few evenly spread ends of steps, where the curve is determined. At least one is well observed."""
    well_observed = min(cohort.well_observed_age for cohort in cohorts)
    stops = np.unique(np.concatenate([frame["stop"][frame["survival_min"] > 0] for frame in steps.values()]))
    if len(stops) > _DEFAULT_AGES:
        marks = np.linspace(min(cohort.first_age for cohort in cohorts), stops[-1], _DEFAULT_AGES + 1)[1:]
        stops = np.unique(stops[np.searchsorted(stops, marks * (1 - 1e-9))])
    observed_in_all = (stops >= max(cohort.first_age for cohort in cohorts)) & (stops <= well_observed)
    return tuple((stops if observed_in_all.any() else np.union1d(stops, [well_observed])).tolist())


def _at(
    curve: TurnbullCurve, once: SingleInspections | None, cohort: Cohort, ages: Sequence[float], confidence: float
) -> pd.DataFrame:
    time = np.array(ages, dtype=float)
    covered = cohort.covers(time)
    limits = np.full((len(time), 2), np.nan)
    for row in np.flatnonzero(covered):
        limits[row] = (once if once and time[row] else curve).limits(time[row], confidence)
    estimates = {name: np.where(covered, values, np.nan) for name, values in curve.estimate(time).items()}
    lower, upper = np.fmin(limits[:, 0], estimates["survival_min"]), np.fmax(limits[:, 1], estimates["survival_max"])
    return pd.DataFrame({"time": time, **estimates, "lower": lower, "upper": upper})
