"""What a reader must know before trusting a forecast."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, xlogy

from analytics.cautions import Caution
from analytics.columns import Floats
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.law import Model
from analytics.decisions.forecasting.units import Units
from analytics.life.cohorts import FEW_FAILURES
from analytics.lifetimes import Lifetimes
from analytics.repairable.unit_levels import UnitLevels
from analytics.sequences import Sequences
from analytics.wording import counted, number, p_value, percent

# Of the failures forecast, the share that may come at ages never observed before that is worth saying.
NOTABLE_SHARE = 0.05
_STRICT = 0.01
_MOST_BANDS, _FAILURES_A_BAND = 8, 8
# With very many failures any model is rejected, so one band must also be out by this ratio.
_NOTABLE_RATIO = 1.1


def model_warnings(model: Model, table: Lifetimes | Sequences, lives: Lifetimes, plan: Plan) -> Iterator[Caution]:
    yield from model.warnings
    if not model.failures:
        message = "No unit has failed. The expected figures count half a failure, and only the upper limits mean much."
        yield Caution("no_failures", message)
    elif model.failures < FEW_FAILURES:
        yield Caution("few_failures", f"With only {counted(model.failures, 'failure')} to go by, the limits are rough.")
    if dead := lives.failures - model.failures:
        message = f"Set aside: {counted(dead, 'failure')} at age 0. Spares that are dead on arrival are not forecast."
        yield Caution("zero_age", message)
    yield from _poor_fit(model, lives)
    if isinstance(table, Sequences):
        yield from _units_differ(model, table)
    youngest = float(lives.entry.min())
    if youngest > 0 and (plan.after_failure == "replace" or np.isfinite(plan.planned_age)):
        message = (
            f"No unit was observed below the age of {lives.wording.age(youngest)}, so the failures of new "
            "replacements rest on the form of the distribution alone."
        )
        yield Caution("thin_risk_set", message)
    if "outcome" in lives.frame.columns and plan.after_failure == "replace" and np.isinf(plan.planned_age):
        yield from _unplanned(lives)


def fleet_warnings(units: Units, cells: Cells, plan: Plan) -> Iterator[Caution]:
    yield from units.warnings
    if units.waiting:
        fate = {
            "replace": "are taken to be replaced at once, from spares on top of those stated",
            "minimal": "are taken to be repaired at once",
            "none": "cannot fail again",
        }[plan.after_failure]
        message = f"Units that have failed and are still installed ({units.waiting:,}) {fate}."
        yield Caution("failed_in_place", message)
    if cells.overdue:
        fate = "withdrawn" if plan.after_failure == "none" else "replaced"
        message = f"Units already past the planned age ({cells.overdue:,}) are taken to be {fate} at once."
        yield Caution("overdue", message)
    if idle := units.count[units.usage == 0].sum():
        yield Caution("idle_units", f"Units whose usage is 0 ({idle:,.0f}) are taken to stay idle, and never to fail.")


def extrapolation(beyond: float, lives: Lifetimes) -> Iterator[Caution]:
    if beyond > NOTABLE_SHARE:
        message = (
            f"{percent(beyond, 2)} of the failures forecast come at ages beyond the oldest observed, "
            f"{lives.wording.age(float(lives.time.max()))}. The limits assume that the fitted form holds there."
        )
        yield Caution("extrapolated", message)


def _poor_fit(model: Model, lives: Lifetimes) -> Iterator[Caution]:
    """Failures against those expected of the time at risk in bands of age, by the likelihood ratio."""
    failed = lives.event & (lives.time > 0)
    bands = min(model.failures // _FAILURES_A_BAND, _MOST_BANDS)
    if bands < 2:
        return
    entered, left = model.best.hazard(lives.entry), _hazard_at_exit(model, lives)
    shares = np.arange(1, bands) / bands
    cuts = np.unique(np.quantile(left[failed], shares, weights=lives.count[failed], method="inverted_cdf"))
    edges = np.concatenate([[0.0], cuts[cuts < left.max()], [left.max()]])
    seen = np.bincount(np.searchsorted(edges[1:], left[failed]), lives.count[failed], len(edges) - 1)
    due = np.diff([lives.count @ (np.minimum(left, edge) - np.minimum(entered, edge)) for edge in edges])
    due = np.maximum(due, 1e-9)
    deviance = 2 * (xlogy(seen, seen / due) - seen + due)
    p, worst = chdtrc(len(seen) - 1, deviance.sum()), int(deviance.argmax())
    if p < _STRICT and not 1 / _NOTABLE_RATIO < seen[worst] / due[worst] < _NOTABLE_RATIO:
        young, old = model.best.age_at(edges[worst : worst + 2])
        message = (
            f"The model fits badly ({p_value(p)}): at ages from {number(young)} to {lives.wording.age(old)} it expects "
            f"{counted(due[worst], 'failure')} where there were {seen[worst]:,.0f}. The limits do not allow for that. "
            "Forecast unlike groups apart, or try another distribution."
        )
        yield Caution("poor_fit", message)


def _hazard_at_exit(model: Model, lives: Lifetimes) -> Floats:
    """A failure found by inspection is put at a random age in its interval, as the model would have it."""
    left = model.best.hazard(lives.time)
    rows = np.flatnonzero(lives.in_interval)
    rows = rows[np.lexsort((lives.last_good[rows], lives.time[rows]))]
    good = model.best.hazard(lives.last_good[rows])
    left[rows] = good - np.log1p(np.random.default_rng(0).random(len(rows)) * np.expm1(good - left[rows]))
    return left


def _units_differ(model: Model, table: Sequences) -> Iterator[Caution]:
    seen = np.bincount(table.unit, table.event * (table.stop > 0)).astype(float)
    due = np.bincount(table.unit, model.best.hazard_between(table.start, table.stop)).astype(float)
    p = UnitLevels(seen, due, due * (1 - due / due.sum())).common_level_test()[2]
    if p < _STRICT:
        message = (
            f"Some units fail more often than others of their age ({p_value(p)}). The forecast treats all alike, so "
            "its limits may be too narrow, and the units most at risk are ranked by age and usage alone. nhpp names "
            "the units that stand out."
        )
        yield Caution("units_differ", message)


def _unplanned(lives: Lifetimes) -> Iterator[Caution]:
    preventive = (lives.frame["outcome"] == "preventive").to_numpy(dtype=bool, na_value=False)
    count = lives.count[preventive].sum()
    if count > 2 * NOTABLE_SHARE * lives.failures:
        usual = np.quantile(lives.time[preventive], 0.5, weights=lives.count[preventive], method="inverted_cdf")
        message = (
            f"{counted(count, 'life', 'lives')} ended in a preventive removal, typically at "
            f"{lives.wording.age(float(usual))}, but the forecast runs every unit to failure. If that practice goes "
            "on, set the option planned_age: it changes both the failures and the spares."
        )
        yield Caution("preventive_removals", message)
