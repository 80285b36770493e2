"""Failures, survival and hazard by interval of age."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.survival import life_table_chart
from analytics.columns import TIE_TOLERANCE, Floats, count_below, count_up_to
from analytics.errors import AnalysisError
from analytics.life.cohorts import (
    Cohort,
    Given,
    gather,
    intervals_ignored,
    scarce_failures,
    split,
    stack,
    thin_risk_set,
)
from analytics.life.curves import life_table_wording as words
from analytics.life.curves.actuarial import actuarial_table, exit_intervals
from analytics.lifetimes import Lifetimes
from analytics.options import Age, By, Confidence
from analytics.results import Result


def life_table(
    table: Lifetimes,
    *,
    edges: Annotated[
        tuple[Age, ...],
        Field(
            max_length=1000,
            title="Interval edges",
            description="Rising ages at which one interval ends and the next starts. By default, round numbers.",
        ),
    ] = (),
    by: By = None,
    given: Given = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate survival, hazard and density by the actuarial method (Deshpande and Purohit 2005, chapter 5).

    Assumes what Kaplan-Meier does, and that suspensions are spread evenly over each interval: they count half.
    """
    cohorts, too_young = split(table, by, given)
    bounds = _checked_edges(edges, cohorts[0].origin) if edges else _round_edges(cohorts)
    frames = {cohort.name: actuarial_table(cohort, bounds, confidence) for cohort in cohorts}
    cautions = {
        cohort.name: [
            *scarce_failures(cohort),
            *thin_risk_set(cohort),
            *(words.edges_miss_the_data(cohort, frames[cohort.name]) if edges else []),
            *words.grouping_distorts(cohort, frames[cohort.name], confidence),
            *_inspections_span_edges(cohort.lifetimes, bounds),
        ]
        for cohort in cohorts
    }
    verdict = words.verdict(cohorts, frames, bounds[1:], table.wording, confidence)
    if not edges:
        frames = {name: frame[frame["survival"].notna()].reset_index(drop=True) for name, frame in frames.items()}
    return Result(
        verdict=verdict,
        summary={
            "units": sum(cohort.lifetimes.units for cohort in cohorts),
            "failures": sum(cohort.failures for cohort in cohorts),
        },
        tables={"intervals": stack(frames)},
        warnings=[*too_young, *gather(cautions)],
        charts=[life_table_chart(frames, {c.name: c.first_age for c in cohorts}, table.wording, confidence, by)],
        labels=words.labels(table.wording, confidence, by),
    )


def _checked_edges(edges: Sequence[float], origin: float) -> Floats:
    """The table starts at the origin even if the edges do not, so that no early failure is lost."""
    bounds = np.array(edges)
    if (np.diff(bounds) <= 2 * TIE_TOLERANCE * bounds[1:]).any():
        raise AnalysisError("invalid_option", "Each of the edges must be above the one before it.")
    bounds = np.append(origin, bounds[count_up_to(bounds, origin) :])
    if len(bounds) < 2:
        raise AnalysisError("invalid_option", f"At least one of the edges must be above {origin:g}.")
    return bounds


def _round_edges(cohorts: Sequence[Cohort]) -> Floats:
    """Up to about 6 to 20 equal intervals, by the number of failures, that take in every failure."""
    first, last = min(cohort.first_age for cohort in cohorts), max(cohort.last_age for cohort in cohorts)
    wanted = np.clip(3 * np.cbrt(np.mean([cohort.failures for cohort in cohorts])), 6, 20)
    rough = max(last - first, 1e-6 * last) / wanted or 1.0
    round_widths = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10(rough))
    width = round_widths[count_below(round_widths, rough)]
    multiples = np.arange(np.floor(first / width), last / width + 3) * width
    inner = np.array([float(f"{edge:.12g}") for edge in multiples])
    inner = inner[count_up_to(inner, first) :]
    last_failure = max(cohort.risk.time[cohort.risk.failures > 0].max(initial=0) for cohort in cohorts)
    kept = max(int(count_up_to(inner, last)), int(count_up_to(inner, last_failure)) + 1)
    return np.append(first, inner[:kept])


def _inspections_span_edges(lifetimes: Lifetimes, edges: Floats) -> list[Caution]:
    """A failure found by inspection is placed exactly if it was last seen good in the same interval."""
    if not lifetimes.in_interval.any():
        return []
    spans = count_up_to(edges, lifetimes.last_good) - 1 < exit_intervals(lifetimes, edges)
    return intervals_ignored(replace(lifetimes, last_good=np.where(spans, lifetimes.last_good, np.nan)))
