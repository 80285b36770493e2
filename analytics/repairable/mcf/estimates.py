"""A group's mean cumulative function with its limits, and the difference between two groups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analytics.columns import Floats, count_below, count_up_to
from analytics.repairable.mcf.histories import Histories
from analytics.repairable.mean_cumulative import Term, mean_amount, squared_influences


class MeanCumulative(NamedTuple):
    """`variance` is that of Lawless and Nadeau. Limits rest on the larger `corrected` one, which has `df`.

    While nothing has happened, `per_failure` is the most that one failure could have added; NaN for a cost.
    """

    value: Floats
    variance: Floats
    corrected: Floats
    df: Floats
    per_failure: Floats
    may_fall: bool

    def limits(self, confidence: float) -> tuple[Floats, Floats]:
        """On the log scale; the exact Poisson limit while nothing has happened."""
        margin = self._margin(self.df, confidence)
        factor = np.exp(np.minimum(margin / np.where(self.value > 0, self.value, np.inf), 100))
        return self._chosen(self.value / factor, self.value * factor, margin, -np.log((1 - confidence) / 2))

    def margins(self, df: Floats, confidence: float) -> tuple[Floats, Floats]:
        """How far below and above lie the limits on the cube-root scale, which are close to likelihood limits.

        Log limits reach too far upwards to be combined: the difference of two counts of 5 would be covered in 99%.
        """
        margin = self._margin(df, confidence)
        step = margin / np.where(self.value > 0, 3 * self.value, np.inf)
        ends = self.value * np.maximum(1 - step, 0) ** 3, self.value * (1 + step) ** 3
        lower, upper = self._chosen(*ends, margin, -np.log(1 - confidence))
        return self.value - lower, upper - self.value

    def _margin(self, df: Floats, confidence: float) -> Floats:
        return -stdtrit(df, (1 - confidence) / 2) * np.sqrt(self.corrected)

    def _chosen(self, lower: Floats, upper: Floats, margin: Floats, unseen: float) -> tuple[Floats, Floats]:
        if self.may_fall:
            lower, upper = self.value - margin, self.value + margin
        return lower, np.where(self.corrected > 0, upper, unseen * self.per_failure)


def mcf_table(ledger: Histories, ages: Floats, confidence: float) -> pd.DataFrame:
    """The function of all the ledger's rows at these ages; NaN outside those observed."""
    term = Term(np.ones(len(ledger.group), dtype=bool), 1 / ledger.curve.at_risk)
    found = _estimate(ledger, term, ages, _fewest_observed(ledger, ages))
    se = np.sqrt(found.variance) if ledger.units > 1 else np.full(len(ages), np.nan)
    lower, upper = found.limits(confidence)
    figures = {"mcf": found.value, "se": se, "lower": lower, "upper": upper}
    scale = np.where(ledger.covers(ages), ledger.size, np.nan)
    at_risk = ledger.at_risk(ages).astype(np.int64)
    return pd.DataFrame({"time": ages, "at_risk": at_risk} | {name: scale * x for name, x in figures.items()})


def difference_table(ledger: Histories, group: int, reference: int, ages: Floats, confidence: float) -> pd.DataFrame:
    """A group's function less the reference's, both summed over only the ages at which both are observed.

    The limits are recovered from each group's own (Zou and Donner's method), so they keep the skew of small counts.
    Units that served in both groups make the two estimates correlated.
    """
    pair, sides = ledger.of_groups(group, reference), [ledger.of_groups(index) for index in (group, reference)]
    members = [pair.group == index for index in (group, reference)]
    at_risk = [pair.curve.while_at_risk(member) for member in members]
    shared = np.minimum(*at_risk) > 0
    terms = [Term(member, shared / np.maximum(units, 1)) for member, units in zip(members, at_risk, strict=True)]
    a, b = (_estimate(pair, term, ages, _fewest_observed(side, ages)) for term, side in zip(terms, sides, strict=True))
    variance = _read(pair, _variance(pair, [terms[0], Term(members[1], -terms[1].weight)]), ages)
    spread = np.sqrt(a.corrected * b.corrected)
    correlation = np.clip((a.variance + b.variance - variance) / 2 / np.where(spread > 0, spread, np.inf), -1, 1)

    def margin(first: Floats, second: Floats) -> Floats:
        return np.sqrt((first - second) ** 2 + 2 * (1 - correlation) * first * second)

    # Welch's degrees of freedom.
    share = np.divide(a.corrected, a.corrected + b.corrected, out=np.ones(len(ages)), where=b.corrected > 0)
    df = 1 / (share**2 / a.df + (1 - share) ** 2 / b.df)
    (a_down, a_up), (b_down, b_up) = a.margins(df, confidence), b.margins(df, confidence)
    difference = a.value - b.value
    figures = {
        "difference": difference,
        "se": np.sqrt(variance) if min(side.units for side in sides) > 1 else np.full(len(ages), np.nan),
        "lower": difference - margin(a_down, b_up),
        "upper": difference + margin(a_up, b_down),
    }
    start, stop = shared_ages(*sides)
    known = (count_below(start, ages) > 0) & (count_below(stop, ages) < len(stop))
    known |= (ages == 0) & (sides[0].first_age == sides[1].first_age == 0)
    scale = np.where(known, ledger.size, np.nan)
    return pd.DataFrame({"time": ages} | {name: scale * values for name, values in figures.items()})


def shared_ages(first: Histories, second: Histories) -> tuple[Floats, Floats]:
    """The starts and stops of the stretches of age in which both have a unit under observation."""
    ages = np.union1d(first.observed[0], second.observed[0])
    both = np.minimum(first.at_risk(ages[1:]), second.at_risk(ages[1:])) > 0
    return ages[:-1][both], ages[1:][both]


def _estimate(ledger: Histories, term: Term, ages: Floats, fewest: Floats) -> MeanCumulative:
    """The term's running sum, with two allowances for few units.

    Residuals about a mean of n units lose 1/n of their variance. That is put back, and at least 1/n of the Poisson
    variance, which for a lone unit is all there is. The degrees of freedom are Satterthwaite's for that sum.
    """
    curve, (member, weight) = ledger.curve, term
    amount = member * ledger.rows.amount
    squares = weight**2 * curve.at_stops(amount**2)
    value, poisson, lost = (
        _read(ledger, np.cumsum(steps), ages) for steps in (weight * curve.at_stops(amount), squares, squares * weight)
    )
    variance = _read(ledger, _variance(ledger, [term]), ages)
    units = np.divide(poisson, lost, out=np.ones(len(ages)), where=lost > 0)
    variance, others = np.where(poisson > 0, variance, 0), np.maximum(units - 1, 1)
    estimated = np.divide(variance, variance + lost, out=np.zeros(len(ages)), where=lost > 0)
    df = others / np.maximum(np.maximum(estimated, 1 - 1 / units) ** 2, 1e-9)
    corrected = variance + np.maximum(lost, variance / others)
    per_failure = (1 if ledger.measure == "failures" else np.nan) / fewest
    return MeanCumulative(value, variance, corrected, df, per_failure, bool((amount < 0).any()))


def _variance(ledger: Histories, terms: Sequence[Term]) -> Floats:
    """The robust variance. Where mean costs were filled in, each unit also has an influence through those means."""
    rows, curve = ledger.rows, ledger.curve
    variance = squared_influences(rows, curve, terms)
    if not ledger.filled.any():
        return variance
    pulls = [rows.total(member * ledger.pull) for member, _ in terms]
    filled = [np.cumsum(weight * curve.at_stops(member * ledger.filled)) for member, weight in terms]
    for pull, extent in zip(pulls, filled, strict=True):
        for (member, weight), other_pull, other_extent in zip(terms, pulls, filled, strict=True):
            own = member * pull[rows.unit]
            residuals = curve.at_stops(own * rows.amount) - curve.while_at_risk(own) * mean_amount(rows, curve, member)
            variance += extent * (2 * np.cumsum(weight * residuals) + other_extent * (pull @ other_pull))
    return np.maximum(variance, 0)


def _read(ledger: Histories, running: Floats, ages: Floats) -> Floats:
    return np.append(0.0, running)[count_up_to(ledger.curve.time, ages)]


def _fewest_observed(ledger: Histories, ages: Floats) -> Floats:
    """The smallest number of units observed up to each age, leaving aside ages with none."""
    changes, units = ledger.observed
    fewest = np.minimum.accumulate(np.where(units > 0, units, np.inf))
    return np.maximum(np.minimum(fewest[np.maximum(count_below(changes, ages) - 1, 0)], ledger.units), 1)
