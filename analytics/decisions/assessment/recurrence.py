"""Whether repeated failures show a trend, or can be treated as lifetimes."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma, ndtr, polygamma

from analytics.decisions.assessment.pattern import FALLING, LEVEL, RISING, SLIGHT, SLIGHT_SHIFT, Pattern, pattern_of
from analytics.decisions.assessment.time_scales import since_failure
from analytics.errors import AnalysisError
from analytics.repairable.counting_process import TOLERATED_TIES, CountingProcess
from analytics.repairable.nhpp.fit import ProcessFit, form_for
from analytics.repairable.renewal.virtual_age import RepairCycles, VirtualAgeLikelihood
from analytics.repairable.trend import trend_tests
from analytics.repairable.trend.trend_tests import NullIntensity, TrendTest, UnitTrends
from analytics.sequences import Sequences

# Shares of the level. Laplace's test and that of MIL-HDBK-189 agree so closely that together they spend about 0.7.
_OF_EACH_TREND_TEST, _OF_GAPS, _OF_PLACES = 0.5, 0.3, 0.1
_CONFIRMING = 0.05
# With few repeats the two fit alike, and a repair is taken to be minimal unless renewal gains this much.
_CLEARLY = 2.0


@dataclass(frozen=True)
class Recurrence:
    """`gaps` is the pattern of the times between failures, if they describe the failures better than age does.

    `lone` names a unit that was set aside because the trend rested on it. `turns` marks trend tests that conflict.
    """

    trend: Pattern
    gaps: Pattern | None = None
    lone: str | None = None
    turns: bool = False


def recurrence_of(table: Sequences, confidence: float) -> Recurrence:
    found, rows = _recurrence(table, confidence), _after_age_zero(table)
    if not found.trend.direction:
        return found
    lone = UnitTrends.of(rows).influential_unit(found.trend.direction == RISING, 1 - confidence)
    if lone is None or not table.event[table.unit != lone].any():
        return found
    rest = _recurrence(table.subset(table.unit != lone), confidence)
    return found if rest.trend.direction == found.trend.direction else replace(rest, lone=table.names[lone])


def trend_in_places(table: Sequences, confidence: float) -> Pattern:
    """Whether each part fitted in a place fails sooner than the one before.

    New parts that wear out also fail more often at first, so Laplace's test alone would mislead.
    """
    rows, level = _after_age_zero(table), _OF_PLACES * (1 - confidence)
    renewal = trend_tests.lewis_robinson(rows)
    shown = renewal.p_increasing < level or (
        renewal.p_increasing < _CONFIRMING
        and trend_tests.laplace(rows).p_increasing < level
        and _gain_of_renewal(rows) < 0
    )
    direction = RISING if shown and _matters(renewal, rows) else LEVEL
    found = _power_law(rows, False, confidence) if direction else Pattern()
    return replace(found, direction=direction, p=renewal.p_increasing, test="Lewis-Robinson test, one-sided")


def worsens_after_first_failure(table: Sequences) -> bool:
    """The wait for a place's first failure may include time before failures were recorded."""
    rows = _after_age_zero(table)
    # A window that does not open at age 0 has no complete first time.
    later = replace(rows, start=rows.start + rows.stop.max(), stop=rows.stop + rows.stop.max())
    return bool(trend_tests.lewis_robinson(later).p_increasing < _CONFIRMING)


def _after_age_zero(table: Sequences) -> CountingProcess:
    return CountingProcess.of(table if table.stop.all() else table.subset(table.stop > 0))


def _recurrence(table: Sequences, confidence: float) -> Recurrence:
    rows, level = _after_age_zero(table), 1 - confidence
    pooled = trend_tests.needs_pooling(rows)
    law = _power_law(rows, pooled, confidence)
    gaps = _telling_gaps(table, rows, law.shape, _OF_GAPS * level, confidence)
    if gaps:
        tests = {"Lewis-Robinson test": trend_tests.lewis_robinson(rows)}
    elif pooled:
        tests = {"Laplace test across units": trend_tests.pooled_laplace(rows)}
    else:
        tests = _poisson_tests(rows)
    shown = {name: test for name, test in tests.items() if test.p < _OF_EACH_TREND_TEST * level}
    name, test = next(iter((shown or tests).items()))
    if not shown:
        lower, upper = np.minimum(law.lower, 1.0), np.maximum(law.upper, 1.0)
        return Recurrence(replace(law, lower=float(lower), upper=float(upper), p=test.p, test=name), gaps)
    slight = SLIGHT[0] < law.shape < SLIGHT[1] and not _matters(test if gaps else trend_tests.laplace(rows), rows)
    direction = LEVEL if slight else RISING if test.increasing else FALLING
    turns = len({each.increasing for each in shown.values()}) > 1
    return Recurrence(replace(law, direction=direction, p=test.p, test=name, slight=slight), gaps, turns=turns)


def _matters(test: TrendTest, rows: CountingProcess) -> bool:
    return bool(abs(test.statistic) > SLIGHT_SHIFT * math.sqrt(rows.amount.sum()))


def _poisson_tests(rows: CountingProcess) -> dict[str, TrendTest]:
    """Laplace's test is the better against a steady change, and the other against early failures."""
    if not trend_tests.nonterminal_failures(rows).any():
        return {"Laplace test": TrendTest()}
    laplace = trend_tests.laplace(rows)
    if _has_many_ties(rows):
        # Failures that come several at a time vary this much more than a Poisson process does.
        spread = math.sqrt(rows.amount @ rows.amount / rows.amount.sum())
        return {"Laplace test, allowing for simultaneous failures": TrendTest.normal(laplace.statistic / spread)}
    return {"Laplace test": laplace, "MIL-HDBK-189 test": trend_tests.mil_hdbk_189(rows)}


def _has_many_ties(rows: CountingProcess) -> bool:
    return bool(np.count_nonzero(rows.amount) < (1 - TOLERATED_TIES) * rows.amount.sum())


def _power_law(rows: CountingProcess, pooled: bool, confidence: float) -> Pattern:
    with suppress(AnalysisError), np.errstate(all="ignore"):
        form = form_for("power-law", rows, False)
        process = ProcessFit.of(form, rows, "common" if pooled else "conditional", False, confidence)
        if pooled or process.free.count.size:
            shape, lower, upper = form.trend(
                np.array([process.trend.theta, *process.trend.likelihood_limits(confidence)])
            )
            return Pattern(LEVEL, float(shape), float(lower), float(upper))
    return Pattern()


def _telling_gaps(
    table: Sequences, rows: CountingProcess, shape: float, level: float, confidence: float
) -> Pattern | None:
    try:
        lives = since_failure(table)
    except AnalysisError:
        return None
    gaps = pattern_of(lives, level, confidence) if lives.failures else Pattern()
    if not gaps.direction or _gain_of_renewal(rows) < _CLEARLY:
        return None
    # Counts by period make gaps look regular, and a mix of good and bad units makes them look like early failures.
    is_real = not _has_many_ties(rows) if gaps.direction == RISING else _p_of_bursts(rows, shape) < level
    return gaps if is_real else None


def _gain_of_renewal(rows: CountingProcess) -> float:
    """The log-likelihood of Weibull times between failures, less that of a power law in age."""
    spells = RepairCycles.of(rows, "kijima-1", "unknown")
    if not spells.failures:
        return 0.0
    renewal, minimal = VirtualAgeLikelihood.of(spells, np.array([0.0, 1.0])).best_shape(1.0, 1e-4)[1][:, 0]
    return float(renewal - minimal)


def _p_of_bursts(rows: CountingProcess, shape: float) -> float:
    """Moran's test within units. Under a power law, n failures cut a unit's expected total into Dirichlet shares."""
    failed = rows.amount > 0
    last = rows.stop[rows.is_last][rows.unit]
    passed = rows.running(
        NullIntensity((), (), float(np.clip(np.nan_to_num(shape, nan=1), 0.05, 20))).integral(
            rows.start, rows.stop, last
        )
    )
    cuts = failed | rows.is_last
    unit, share = rows.unit[cuts], (passed / passed[rows.is_last][rows.unit])[cuts]
    spacing = share - np.where(np.diff(unit, prepend=-1) == 0, np.roll(share, 1), 0)
    pieces = np.bincount(unit)
    excess = np.log(np.maximum(spacing, 1e-300)).sum() - np.sum(pieces * (digamma(1) - digamma(pieces)))
    variance = np.sum(pieces * polygamma(1, 1) - pieces**2 * polygamma(1, pieces))
    return float(ndtr(excess / math.sqrt(variance))) if variance > 1e-9 else 1.0
