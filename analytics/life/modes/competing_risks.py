"""Which failure modes end lives, and what would be gained without one."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.columns import MISSING_LEVEL, MOST_GROUPS, Indices, levels
from analytics.errors import AnalysisError
from analytics.life.cohorts import Cohort, Given, gather, intervals_ignored, split, stack
from analytics.life.groups.compare_tests import Battery
from analytics.life.groups.group_risk import group_numbers
from analytics.life.modes import wording as words
from analytics.life.modes.mode_charts import mode_charts
from analytics.life.modes.mode_study import ModeStudy
from analytics.life.modes.mode_tests import add_group_tests, add_two_mode_tests
from analytics.life.modes.wording import group_difference, leading_mode
from analytics.lifetimes import Lifetimes
from analytics.options import At, By, Confidence
from analytics.results import Result
from analytics.wording import counted

_MOST_CURVES = 1000


def competing_risks(
    table: Lifetimes,
    *,
    at: At = (),
    by: By = None,
    given: Given = None,
    distribution: Annotated[
        Literal["weibull", "lognormal", "loglogistic", "gompertz", "none"],
        Field(title="Distribution", description="The family of life distributions to fit to each mode."),
    ] = "weibull",
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate the incidence and hazard of each failure mode (Deshpande and Purohit 2005, chapter 9).

    Assumes that units are independent, and that neither suspension nor late entry says anything about remaining life.
    Life without a mode also assumes that modes act independently, which no such table can show. Failures with no
    recorded mode count as a mode of their own.
    """
    if "mode" not in table.frame.columns:
        raise AnalysisError("invalid_data", "Competing risks need a column mode, which says how each unit failed.")
    cohorts, too_young = split(table, by, given)
    table = split(table, None, given)[0][0].lifetimes
    if not table.failures:
        raise AnalysisError("no_failures", "No unit has failed. For a lower limit of survival, use kaplan-meier.")
    mode, modes = _mode_numbers(table)
    if len(modes) > MOST_GROUPS or len(modes) * len(cohorts) > _MOST_CURVES:
        message = (
            f"There are {counted(len(modes), 'mode')} in {counted(len(cohorts), 'group')}. Merge some: the limit is "
            f"{MOST_GROUPS} modes, and {_MOST_CURVES:,} modes times groups."
        )
        raise AnalysisError("invalid_data", message)
    group = group_numbers(table, by)[0] if by else np.zeros_like(mode)
    family = None if distribution == "none" else distribution
    studies = {
        cohort.name: ModeStudy.of(cohort, mode[group == index], modes, family, confidence)
        for index, cohort in enumerate(cohorts)
    }

    battery = Battery()
    scarce = add_group_tests(battery, table, group, mode, modes) if len(cohorts) > 1 else []
    if by and len(cohorts) == 1:
        battery.skip("gray", f"It needs two groups, and every unit has the same {by}.", mode=None, group=None)
    for name, study in studies.items():
        place = {"group": name} if by else {}
        add_two_mode_tests(battery, study.cohort.lifetimes, study.mode, modes, {"mode": None, **place})
        for unfitted, reason in study.unfitted.items():
            battery.skip("fit", reason, mode=unfitted, **place)

    age = _telling_age(cohorts, at)
    tables = _tables({name: study.tables(age, at) for name, study in studies.items()}, battery)
    if by and len(cohorts) > 1:
        tests = pd.DataFrame(battery.rows)
        verdict = group_difference(tables["modes"], tests, scarce, age, by, table.wording, confidence)
    else:
        verdict = leading_mode(tables["modes"], age, table.wording, confidence)
    unrecorded = int(table.count[mode == len(modes) - 1].sum()) if MISSING_LEVEL in modes else 0
    cautions = {name: study.cautions(sorted({*at, age})) for name, study in studies.items()}
    return Result(
        verdict=verdict,
        summary={
            "units": table.units,
            "failures": table.failures,
            "modes": len(modes) - bool(unrecorded),
            "failures_without_mode": unrecorded,
            "horizon": age,
        },
        tables=tables,
        warnings=[
            *too_young,
            *words.missing_mode(unrecorded, table.failures),
            *words.with_scarce_tests(gather(cautions), scarce),
            *intervals_ignored(table),
        ],
        charts=mode_charts(studies, modes, by, table.wording, confidence),
        labels=words.labels(table.wording, age, by, distribution, confidence),
    )


def _mode_numbers(table: Lifetimes) -> tuple[Indices, list[str]]:
    """Each row's mode, -1 for a suspension, and the modes' names. Failures with none form a last mode."""
    column = table.frame["mode"][table.event]
    codes, names = levels(column.mask(column.isin([MISSING_LEVEL])))
    mode = np.full(len(table.time), -1, dtype=np.intp)
    mode[table.event] = np.where(codes < 0, len(names), codes)
    return mode, [*names, MISSING_LEVEL] if (codes < 0).any() else names


def _telling_age(cohorts: Sequence[Cohort], at: Sequence[float]) -> float:
    """The last age asked for that every cohort covers; failing that, the last that all observed well."""
    if asked := [age for age in at if all(cohort.covers(np.array(age)) for cohort in cohorts)]:
        return max(asked)
    first_failure = min(cohort.risk.time[cohort.risk.failures > 0][0] for cohort in cohorts if cohort.failures)
    return float(max(first_failure, min(cohort.well_observed_age for cohort in cohorts)))


def _tables(of_cohorts: Mapping[str, Mapping[str, pd.DataFrame]], battery: Battery) -> dict[str, pd.DataFrame]:
    tables = dict(battery.tables())
    for name in words.TABLE_ORDER:
        if parts := {cohort: found[name] for cohort, found in of_cohorts.items() if name in found}:
            tables[name] = stack(parts)
    return {name: tables[name] for name in words.TABLE_ORDER if name in tables}
