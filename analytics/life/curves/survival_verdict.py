"""A survival estimate in plain words."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from analytics.estimates import Estimate
from analytics.life.cohorts import Cohort
from analytics.wording import Wording, counted, percent


class Reading(NamedTuple):
    """A cohort's survival at the age that the verdict quotes."""

    cohort: Cohort
    survival: float
    lower: float
    upper: float


def survival_verdict(
    readings: Sequence[Reading],
    age: float,
    wording: Wording,
    confidence: float,
    median: Estimate | None = None,
    *,
    lead_with_median: bool = False,
) -> str:
    known = sorted((reading for reading in readings if not math.isnan(reading.survival)), key=lambda r: r.survival)
    if len(known) < len(readings):
        return "The ages observed leave no age at which survival can be quoted for all the units: see the table."
    worst, best = known[0], known[-1]
    first_ages = {reading.cohort.first_age for reading in known}
    units = wording.units
    if len(first_ages) > 1:
        units += ", counted from the first age observed in each group,"
    elif worst.cohort.first_age > 0:
        units += f" that reach age {wording.age(worst.cohort.first_age)}"

    def share(reading: Reading) -> str:
        return percent(reading.survival) + _limits(reading.lower, reading.upper, percent, confidence)

    if len(known) > 1:
        return (
            f"The share of {units} surviving to age {wording.age(age)} ranges from {share(worst)} in group "
            f"{worst.cohort.name} to {share(best)} in group {best.cohort.name}."
        )
    where = f" in group {worst.cohort.name}" if worst.cohort.name else ""
    if not worst.cohort.failures:
        return (
            f"No failure was seen among {counted(worst.cohort.lifetimes.units, 'unit')}{where}. The share of {units} "
            f"surviving to age {wording.age(age)} is at least {percent(worst.lower)} "
            f"(lower {percent(confidence)} limit)."
        )
    surviving = f"An estimated {share(worst)} of {units}{where} survive to age {wording.age(age)}."
    if median is None:
        return surviving
    if math.isnan(median.value):
        return f"{surviving} The median life is not reached within the ages observed."
    life = wording.age(median.value) + _limits(median.lower, median.upper, wording.age, confidence)
    return f"Half of {units} fail by age {life}." if lead_with_median else f"{surviving} Half fail by age {life}."


def _limits(lower: float, upper: float, show: Callable[[float], str], confidence: float) -> str:
    if not math.isnan(upper):
        return f" ({percent(confidence)} limits {show(lower)} to {show(upper)})"
    return f" (lower {percent(confidence)} limit {show(lower)}; the data give no upper limit)" if lower > 0 else ""
