"""Whether survival curves cross by more than chance would make them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from analytics.cautions import Caution
from analytics.columns import Floats
from analytics.life.cohorts import Cohort
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.wording import number

_LOOKS = np.linspace(0.05, 0.95, 19)
_CHANCE_OF_A_FALSE_LEAD = 0.05


def crossing(cohorts: Sequence[Cohort]) -> list[Caution]:
    """The warning, if one is due, that one group is clearly ahead of another at one age and clearly behind at another.

    Curves of like groups cross all the time, so a lead counts only if the limits of the two curves are apart.
    """
    pairs = list(combinations(range(len(cohorts)), 2))
    if not pairs or not any(cohort.failures for cohort in cohorts):
        return []
    # Two equal intervals of z / sqrt(2) standard errors part when the difference reaches z of its own.
    confidence = 2 * ndtr(-ndtri(_CHANCE_OF_A_FALSE_LEAD / len(pairs)) / np.sqrt(2)) - 1
    ages = _ages_to_look_at(cohorts)
    readings = [SurvivalCurve.of(cohort, confidence).at(ages) for cohort in cohorts]
    lower = [reading["lower"].to_numpy() for reading in readings]
    upper = [
        _upper(cohort, ages, reading["upper"].to_numpy()) for cohort, reading in zip(cohorts, readings, strict=True)
    ]
    for a, b in pairs:
        leads = {a: ages[lower[a] > upper[b]], b: ages[lower[b] > upper[a]]}
        if leads[a].size and leads[b].size:
            early, late = (a, b) if leads[a][0] < leads[b][0] else (b, a)
            before = leads[early][leads[early] < leads[late][0]][-1]
            message = (
                f"The survival curves cross: {cohorts[early].name} is ahead at age {number(before)}, and "
                f"{cohorts[late].name} at {cohorts[late].lifetimes.wording.age(leads[late][0])}. Early and late "
                "differences cancel in these tests, and no one hazard ratio describes the groups. Compare survival "
                "at the age that matters, with kaplan-meier."
            )
            return [Caution("curves_cross", message)]
    return []


def _ages_to_look_at(cohorts: Sequence[Cohort]) -> Floats:
    """Evenly spaced among the failures."""
    time = np.concatenate([cohort.risk.time for cohort in cohorts])
    failures = np.concatenate([cohort.risk.failures for cohort in cohorts])
    order = np.argsort(time, kind="stable")
    return np.unique(time[order][np.searchsorted(np.cumsum(failures[order]), _LOOKS * failures.sum())])


def _upper(cohort: Cohort, ages: Floats, upper: Floats) -> Floats:
    """Once every unit has failed the curve has no upper limit. One more unit, still working, stands in for it."""
    risk = cohort.risk
    if risk.failures[-1] < risk.at_risk[-1]:
        return upper
    one_more = np.prod(1 - risk.failures / (risk.at_risk + 1))
    return np.where(ages >= cohort.last_age, one_more, upper)
