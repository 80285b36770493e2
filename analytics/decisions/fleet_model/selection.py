"""Which factors explain a fleet's past failures better than chance, and the model that they make."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc, xlogy

from analytics.columns import Floats, totals
from analytics.decisions.fleet_model.factors import AGE, RECORD, SIZE, Overrides
from analytics.decisions.fleet_model.history import History, Stretches
from analytics.decisions.fleet_model.model import FleetModel, Record
from analytics.decisions.fleet_model.traits import PLACE
from analytics.errors import AnalysisError
from analytics.models.proportional_hazards import Exposure, Factor, HazardRegression, Shrinkage, shrinkage
from analytics.ranks import runs

# With fewer, the likelihood finds wear-out in random failures far too often.
FAILURES_FOR_A_SHAPE = 5
FAILURES_FOR_A_FACTOR = 10
# The chance of taking some attribute that does not matter; and of taking the record, or steps, that do not.
_LEVEL, _LEVEL_OF_OTHERS = 0.05, 0.01
_FAILURES_A_BAND, _MOST_BANDS, _FEWEST_BANDS = 20, 6, 3
_FEW_LEVELS = 12
# For a factor that is forced although the data show no differences.
_WEAK = 30.0
# Failures go with a size if they fit its first power better than these.
_OTHER_POWERS = (0.3, 1.7)
_RECORD_HALF_LIFE = 365.0
# In standard errors of the recent record.
_FURTHEST_FROM_RECENT = 2.0


@dataclass(frozen=True)
class _Terms:
    """What is to be fitted. Each attribute has its strength, and a first guess at its log effects."""

    size: str | None = None
    attributes: dict[str, tuple[float, Floats]] = field(default_factory=dict)
    record: float = np.inf
    steps: float = np.inf

    @property
    def is_empty(self) -> bool:
        return not (self.size or self.attributes) and self.record == self.steps == np.inf


def fit_fleet_model(history: History, overrides: Overrides, *, steps: bool, confidence: float = 0.95) -> FleetModel:
    """Select and fit in turn, twice, since the curve and the attributes may each take up what is due to the other.

    With `steps`, the curve may depart from the Weibull by band of age. The history must hold a failure.
    """
    history = history.joined()
    rows, struck = history.rows, history.rows.failures > 0
    bands = min(int(history.failures) // _FAILURES_A_BAND, _MOST_BANDS) if steps and overrides.allows(AGE) else 0
    shares = [0.5, *(np.arange(1, bands) / bands if bands >= _FEWEST_BANDS else ())]
    scale, *cuts = np.quantile(rows.stop[struck], shares, weights=rows.failures[struck], method="inverted_cdf")
    cuts = np.unique([cut for cut in cuts if cut < rows.stop.max()])
    exposure, terms = _in_bands(rows, cuts, scale), _Terms()
    aged = overrides.allows(AGE) and (history.failures >= FAILURES_FOR_A_SHAPE or overrides.forces(AGE))
    regression, point, covariance = _fit(history, exposure, len(cuts) + 1, terms, aged, None)
    if not (terms := _select(history, exposure, point[1], overrides)).is_empty:
        shape = point[1]
        if aged:
            shape = _fit(history, exposure, len(cuts) + 1, terms, aged, shape, rough=True)[1][1]
            terms = terms if (again := _select(history, exposure, shape, overrides)).is_empty else again
        regression, point, covariance = _fit(history, exposure, len(cuts) + 1, terms, aged, shape)
    record = _record(history, regression, point) if regression.frailty else None
    kept = np.ones(len(point), dtype=bool)
    if regression.step_strength == np.inf:
        kept[3 : 3 + len(cuts)], cuts = False, cuts[:0]
    slope = np.where(np.arange(len(point)) == 1, 1 / point[1], 1.0)
    estimates, spread = np.r_[point[0], np.log(point[1]), point[2:]], covariance * np.outer(slope, slope)
    return FleetModel(
        estimates[kept],
        spread[np.ix_(kept, kept)],
        float(scale),
        confidence,
        history.repaired,
        coding=history.coding,
        size=terms.size,
        attributes=tuple(terms.attributes),
        record=record,
        cuts=cuts,
        failures=history.failures,
    )


def _in_bands(rows: Stretches, cuts: Floats, scale: float) -> Exposure:
    last = np.searchsorted(cuts, rows.stop)
    row, band = runs(np.minimum(np.searchsorted(cuts, rows.start, "right"), last), last + 1)
    ends = np.r_[0.0, cuts, np.inf]
    with np.errstate(divide="ignore"):
        ages = (np.log(np.clip(each[row], ends[band], ends[band + 1]) / scale) for each in (rows.start, rows.stop))
        return Exposure(row, band, next(ages), next(ages), rows.count[row], rows.failures[row] * (band == last[row]))


def _fit(
    history: History,
    exposure: Exposure,
    bands: int,
    terms: _Terms,
    aged: bool,
    shape: float | None,
    *,
    rough: bool = False,
) -> tuple[HazardRegression, Floats, Floats]:
    """Where the shape has no finite estimate, the rate is taken as constant."""
    traits = history.traits
    if terms.size:
        exposure = replace(exposure, weight=exposure.weight * traits.sizes[terms.size][exposure.group])
    factors = [
        Factor(traits.levels[name], len(guess), strength) for name, (strength, guess) in terms.attributes.items()
    ]
    frailty = Factor(traits.owner, len(history.coding.owners), terms.record) if terms.record < np.inf else None
    regression = HazardRegression(exposure, len(traits.owner), bands, terms.steps, factors, frailty, None)
    start = np.concatenate([[0.0, shape or 1.0], np.zeros(bands), *(guess for _, guess in terms.attributes.values())])
    with np.errstate(all="ignore"):
        with suppress(AnalysisError):
            if aged:
                return regression, *regression.maximum(start, rough=rough)
        regression = replace(regression, fixed_shape=1.0)
        return regression, *regression.maximum(start, rough=rough)


def _select(history: History, exposure: Exposure, shape: float, overrides: Overrides) -> _Terms:
    """Forward selection, from the failures that the curve alone expects of each row."""
    traits, failures = history.traits, history.rows.failures
    by_age = exposure.integrals(shape)[0]
    expected = base = totals(exposure.group, by_age, len(failures))
    enough = history.failures >= FAILURES_FOR_A_FACTOR
    if size := _size(history, expected, overrides, enough):
        expected = expected * traits.sizes[size]
    waiting = [name for name in traits.levels if name != size and (enough or overrides.forces_attribute(name))]
    level, attributes = _LEVEL / max(len(waiting), 1), {}
    while True:
        expected = expected * (failures.sum() / expected.sum())
        record, weight = _frailty(history, expected, overrides, enough)
        tallies = {name: _by_level(history, name, failures * weight, expected * weight) for name in waiting}
        tests = {name: _differences(*each) for name, each in tallies.items()}
        if not (earned := [name for name in waiting if tests[name][1] < level or overrides.forces_attribute(name)]):
            break
        # A place stands for all that is true of it, and would hide the attribute that says why.
        best = max(earned, key=lambda name: (name not in PLACE, tests[name][0].gain))
        (seen, due), levels = tallies[best], max(int(np.count_nonzero(tallies[best][1])), 2)
        # The levels' mean is estimated too, which makes them look more alike than they are.
        strength = min(
            tests[best][0].strength * (levels - 1) / levels, _WEAK if overrides.forces_attribute(best) else 1000.0
        )
        effects = (strength + seen) / (strength + due)
        attributes[best] = strength, np.log(effects)
        expected = expected * np.append(effects, 1.0)[traits.levels[best]]
        waiting.remove(best)
    relative = np.divide(expected, base, out=np.zeros(len(base)), where=base > 0)
    if record < np.inf:
        relative *= ((record + totals(traits.owner, failures)) / (record + totals(traits.owner, expected)))[
            traits.owner
        ]
    seen, due = (totals(exposure.band, each) for each in (exposure.failures, by_age * relative[exposure.group]))
    steps, p = _differences(seen, due * seen.sum() / due.sum())
    return _Terms(size, attributes, record, steps.strength if p < _LEVEL_OF_OTHERS else np.inf)


def _size(history: History, expected: Floats, overrides: Overrides, enough: bool) -> str | None:
    """The measure to which failures are most clearly proportional."""
    failures, gains = history.rows.failures, {}
    for name, size in history.traits.sizes.items():
        none, first, *others = (
            power * failures @ np.log(size) - failures.sum() * np.log(expected @ size**power)
            for power in (0.0, 1.0, *_OTHER_POWERS)
        )
        clear = enough and first >= max(others) and first - none > np.log(len(history.traits.sizes) / _LEVEL_OF_OTHERS)
        if clear or overrides.size or overrides.forces(SIZE):
            gains[name] = first
    return max(gains, key=gains.__getitem__, default=None)


def _frailty(history: History, expected: Floats, overrides: Overrides, enough: bool) -> tuple[float, Floats]:
    """Its strength, and the weight of each row's evidence: one bad unit is one witness, however often it fails."""
    owner, strength = history.traits.owner, np.inf
    if not history.coding.record_of:
        return strength, np.ones(len(owner))
    due = totals(owner, expected)
    found = shrinkage(totals(owner, history.rows.failures), due)
    if enough and chdtrc(1, 2 * found.gain) / 2 < _LEVEL_OF_OTHERS:
        strength = found.strength
    used = min(found.strength, _WEAK) if overrides.forces(RECORD) else strength if overrides.allows(RECORD) else np.inf
    return used, 1 / (1 + due / strength)[owner]


def _by_level(history: History, name: str, failures: Floats, expected: Floats) -> tuple[Floats, Floats]:
    seen, due = history.by_level(name, failures), history.by_level(name, expected)
    return seen, due * (seen.sum() / (due.sum() or 1.0))


def _differences(failures: Floats, expected: Floats) -> tuple[Shrinkage, float]:
    """How far some groups differ, and the p that they do not: by the deviance where they are few and not sparse."""
    found, common = shrinkage(failures, expected), expected >= 1
    p = chdtrc(1, 2 * found.gain) / 2
    if found.gain and 1 < common.sum() <= _FEW_LEVELS:
        seen, due = failures[common], expected[common]
        p = min(p, chdtrc(len(seen) - 1, 2 * (xlogy(seen, seen / due) - seen + due).sum()))
    return found, float(p)


def _record(history: History, regression: HazardRegression, point: Floats) -> Record:
    """With dates, the mean of two views: that a unit's frailty lasts, and that its recent record says more. The first
    goes only as far as the recent record allows, which has refuted it for a unit that was mended, laid up or ruined.
    """
    assert regression.frailty
    rows, (owner, owners, strength) = history.rows, regression.frailty
    expected = totals(regression.exposure.group, regression.expected(point), len(owner))

    def posterior(failures: Floats, expected: Floats) -> Floats:
        return (strength + totals(owner, failures, owners + 1)) / (strength + totals(owner, expected, owners + 1))

    frailty = posterior(rows.failures, expected)
    if history.is_dated:
        rate = np.log(2) / _RECORD_HALF_LIFE
        at_end, span = np.exp(rate * (rows.until - rows.until.max())), rate * (rows.until - rows.since) + 1e-12
        recent = posterior(rows.failures * at_end, expected * at_end * -np.expm1(-span) / span)
        margin = np.exp(_FURTHEST_FROM_RECENT / np.sqrt(strength + totals(owner, rows.failures * at_end, owners + 1)))
        frailty = (frailty.clip(recent / margin, recent * margin) + recent) / 2
    return Record(strength, totals(owner, rows.failures, owners + 1), frailty)
