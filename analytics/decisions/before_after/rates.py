"""A Poisson regression of the cells, in which the rate after the change is free: what would it have been without?

With a comparison, every month has a level of its own that the arms share. All other terms must earn their place.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import xlogy

from analytics.columns import Flags, Floats, totals
from analytics.decisions.before_after.exposure import AFTER, BEFORE, Cells
from analytics.errors import AnalysisError
from analytics.wording import DAYS_IN

AGE, BENDS, SEASON, DECLINE, DROP, SPELL, EARLIER = "age", "bends", "season", "decline", "drop", "spell", "earlier"
CHANGE, RELAPSE = "change", "relapse"
# The fall in deviance that earns a place: 4% to 8% by chance for what would else be credited to the change, and 1% for
# the finer terms. A spell, an earlier level or a relapse is the best of many windows.
_PRICES = {AGE: 3.8, BENDS: 11.3, SEASON: 13.3, DECLINE: 2.0, DROP: 3.0, SPELL: 10.0, EARLIER: 10.0, RELAPSE: 9.0}
# To be told of, a relapse must gain this much: a closed case is looked at again and again.
_CLEAR_RELAPSE = 11.5
# A fall with age flattens out, and one from an earlier level has ended. To mistake a decline for either would credit
# the rest of it to the change, so with no comparison they cost this much more. The signs are those of a fall.
_SURCHARGE, _FALLS = 8.0, {AGE: -1, EARLIER: 1}
# Of the coefficients' normal priors. They matter only where the data cannot tell age from the calendar.
_PRECISIONS, _FLAT = {AGE: 0.05, BENDS: 0.5}, 1e-7
# Each arm gets so much of a failure, which keeps the estimates finite where it has none.
_TRACE = 1e-3
# In months. A rise that has lasted longer than a spell is the level; a spell matters if it ended lately.
LONGEST_SPELL, _LATELY, _SHORTEST_LEVEL, _MONTHS_FOR_A_SEASON = 12, 6, 3, 23
# In the mean log of age. Units that the change made younger by this much are always compared at like ages.
_YOUNGER = 0.2
_MOST_STEPS = 200


@dataclass(frozen=True)
class Rates:
    """`terms` has the columns of the design, by name; `fitted` the failures that it gives each cell."""

    cells: Cells
    terms: Mapping[str, Floats]
    design: Floats
    coefficients: Floats
    fitted: Floats
    information: Floats
    log_likelihood: float

    @classmethod
    def of(cls, cells: Cells, terms: Mapping[str, Floats], start: Floats) -> Self:
        """By Newton's method. `start` holds the first of the coefficients."""
        design = np.column_stack(list(terms.values()))
        precision = np.concatenate(
            [np.full(each.shape[1], _PRECISIONS.get(name, _FLAT)) for name, each in terms.items()]
        )
        failures, offset = _with_trace(cells), np.log(cells.exposure / cells.exposure.sum())
        coefficients = np.pad(start, (0, len(precision) - len(start)))
        for _ in range(_MOST_STEPS):
            fitted = np.exp(offset + (linear := design @ coefficients))
            information = design.T @ (fitted[:, None] * design) + np.diag(precision)
            score = design.T @ (failures - fitted) - precision * coefficients
            step = np.linalg.solve(information, score)
            if score @ step < 1e-7:
                height = failures @ linear - fitted.sum() - precision @ coefficients**2 / 2
                return cls(cells, terms, design, coefficients, fitted, information, float(height))
            moves = design @ step
            # Overshooting a cell's rate costs far more than undershooting it.
            coefficients = coefficients + step / max(1.0, moves.max() / 1.5, -moves.min() / 5)
        raise AnalysisError("no_finite_estimate", "No failure rate could be fitted to these records.")

    @cached_property
    def covariance(self) -> Floats:
        return np.asarray(np.linalg.inv(self.information))

    def columns(self, name: str) -> Flags:
        return np.repeat([each == name for each in self.terms], [each.shape[1] for each in self.terms.values()])

    def effect(self, name: str) -> float:
        """Of a term of one column, on the log of the rate. 0 if it is not in the model."""
        return float(self.coefficients[self.columns(name)].sum())

    def unchanged(self, chosen: Flags, in_spell: bool = False) -> tuple[Floats, Floats]:
        """These cells' failures without the change, and their design: at the usual level, or the spell's."""
        design = self.design[chosen] * ~(self.columns(CHANGE) | self.columns(RELAPSE) | self.columns(EARLIER))
        design[:, self.columns(SPELL)] = in_spell
        return self.fitted[chosen] * np.exp((design - self.design[chosen]) @ self.coefficients), design

    def marked(self, name: str) -> Flags:
        """The cells of the spell, the earlier level or the relapse."""
        return self.terms[name][:, 0] > 0 if name in self.terms else np.zeros(len(self.fitted), dtype=bool)

    def relapse_is_clear(self, dispersion: float) -> bool:
        """Whether it is a rise beyond doubt, also where counts have so many times a Poisson's variance."""
        if self.effect(RELAPSE) <= 0:
            return False
        after, later = self.cells.arm == AFTER, self.marked(RELAPSE)
        seen, due = self.cells.failures, self.fitted * np.exp(-self.effect(RELAPSE) * later)
        gain = _deviance(seen[later].sum(), seen[after].sum(), due[later].sum() / due[after].sum())
        return bool(gain > dispersion * _CLEAR_RELAPSE)

    def residual_variance(self, fitted: Floats, weighted_design: Floats) -> Floats:
        """Of sums of cells, less what fitting has taken up. The second argument sums `fitted` times the design."""
        return np.asarray(fitted - np.sum(weighted_design @ self.covariance * weighted_design, axis=1)).clip(0)


def best_rates(cells: Cells, compared: bool) -> Rates:
    """Add the term that gains most over its price, until none does."""
    failures, share = _with_trace(cells), cells.exposure / cells.exposure.sum()
    period = np.unique(cells.month, return_inverse=True)[1] * compared
    terms = {"level": np.eye(period.max() + 1)[period]}
    start = np.log(totals(period, failures) / totals(period, share))
    terms |= {"treated": _column(cells.treated)} if compared else {}
    after, before = cells.arm == AFTER, cells.arm == BEFORE
    if after.any():
        terms[CHANGE] = _column(after)
        old, young = (np.average(cells.log_age[arm], weights=share[arm]) for arm in (before, after))
        terms |= {AGE: _age(cells)} if young < old - _YOUNGER else {}
    rates = Rates.of(cells, terms, start)
    while True:
        scatter, best, most = _scatter(rates), rates, 0.0
        for name, columns in _candidates(rates, compared, scatter):
            tried = Rates.of(cells, {**rates.terms, name: columns}, rates.coefficients)
            price = _PRICES[name] + _SURCHARGE * (not compared and _FALLS.get(name, 0) * tried.effect(name) > 0)
            gain = 2 * (tried.log_likelihood - rates.log_likelihood) / scatter - price
            # A rise that is taken to go on would flatter any change.
            if gain > most and not (name in (DECLINE, DROP) and tried.effect(name) > 0):
                best, most = tried, gain
        if best is rates:
            return rates
        rates = best


def _candidates(rates: Rates, compared: bool, scatter: float) -> Iterator[tuple[str, Floats]]:
    cells, years = rates.cells, rates.cells.day / DAYS_IN["year"]
    found = {AGE: _age(cells)} | ({} if compared else {DECLINE: _column(years)})
    if AGE in rates.terms and cells.failures.any():
        knots = np.quantile(cells.log_age, [0.15, 0.5, 0.85], weights=cells.failures, method="inverted_cdf")
        found[BENDS] = np.maximum(cells.log_age[:, None] - knots, 0)
    if not compared and -cells.month.min() >= _MONTHS_FOR_A_SEASON:
        waves = (wave(2 * np.pi * cycles * years) for cycles in (1, 2) for wave in (np.cos, np.sin))
        found[SEASON] = np.column_stack(list(waves))
    if ((cells.arm == BEFORE) & (cells.month >= 0)).any():
        found[DROP] = _column(cells.treated & (cells.month >= 0))
    found |= _windows(rates, scatter) | _relapse(rates, scatter)
    return ((name, columns) for name, columns in found.items() if name not in rates.terms)


def _windows(rates: Rates, scatter: float) -> dict[str, Floats]:
    """The spell, and the lasting shift before the change, that stand out most from the present fit."""
    cells = rates.cells
    chosen = (cells.arm == BEFORE) & (cells.month < 0) & ~rates.marked(EARLIER) & ~rates.marked(SPELL)
    if not chosen.any():
        return {}
    values = np.column_stack([cells.failures, rates.fitted, rates.fitted[:, None] * rates.design])
    months = np.arange(cells.month[chosen].min(), 0)
    running = np.pad(
        cells.sums(cells.month, values, chosen)[months - cells.month.min()].cumsum(axis=0), ((1, 0), (0, 0))
    )
    first, end = np.triu_indices(len(running), 1)
    is_long, reaches_change = end - first > LONGEST_SPELL, end == len(months)
    kept = np.where(is_long, reaches_change, end >= len(months) - _LATELY)
    kept &= len(months) - (end - first) >= _SHORTEST_LEVEL
    first, end, is_long = first[kept], end[kept], is_long[kept]
    inside, (all_seen, all_due) = running[end] - running[first], running[-1, :2]
    seen, share = inside[:, 0], (inside[:, 1] / all_due).clip(1e-9, 1 - 1e-9)
    deviance = _deviance(seen, all_seen, share)
    # Other terms take up some of a window's excess, which then shows less than it is.
    variance = all_due * share * (1 - share)
    deviance *= variance / rates.residual_variance(inside[:, 1], inside[:, 2:]).clip(variance / 10, variance)
    found = {}
    for name, gains in ((SPELL, deviance * ~is_long), (EARLIER, deviance * is_long)):
        if len(gains) and gains[best := gains.argmax()] > scatter * _PRICES[name] / 2:
            within = (cells.month >= months[first[best]]) & (cells.month <= months[end[best] - 1])
            found[name] = _column(chosen & (within == (name == SPELL)))
    return found


def _relapse(rates: Rates, scatter: float) -> dict[str, Floats]:
    """The months from which the rate with the change has risen most clearly."""
    cells, after = rates.cells, rates.cells.arm == AFTER
    values = np.column_stack([cells.failures, rates.fitted])
    seen, due = cells.sums(cells.month, values, after)[::-1].cumsum(axis=0)[::-1][-cells.month.min() :].T
    if len(seen) <= _SHORTEST_LEVEL or not seen[0]:
        return {}
    share = (due / due[0]).clip(1e-9, 1 - 1e-9)
    gains = (_deviance(seen, seen[0], share) * (seen > share * seen[0]))[_SHORTEST_LEVEL:]
    if gains.max() < scatter * _PRICES[RELAPSE] / 2:
        return {}
    return {RELAPSE: _column(after & (cells.month >= _SHORTEST_LEVEL + gains.argmax()))}


def _deviance(seen: Floats, total: float, share: Floats) -> Floats:
    """Binomial: of so many of the total, where this share was due."""
    parts = ((seen, share), (total - seen, 1 - share))
    return np.asarray(2 * sum(xlogy(count, count / np.maximum(total * part, 1e-300)) for count, part in parts))


def _scatter(rates: Rates) -> float:
    """The treated units' variance from one month to the next, over a Poisson's. A shift of level adds little to it."""
    cells = rates.cells
    seen, due = cells.sums(cells.month, np.column_stack([cells.failures, rates.fitted]), cells.treated).T
    return max(1.0, float(np.sum(np.diff(seen - due) ** 2) / max(np.sum(due[1:] + due[:-1]), 1.0)))


def _age(cells: Cells) -> Floats:
    return _column(cells.log_age - np.average(cells.log_age, weights=cells.exposure))


def _column(values: Floats | Flags) -> Floats:
    return values[:, None].astype(float)


def _with_trace(cells: Cells) -> Floats:
    return np.asarray(cells.failures + _TRACE * cells.exposure / totals(cells.arm, cells.exposure)[cells.arm])
