"""Which cautions a forecast needs, and when it must be refused."""

from collections.abc import Iterator

import numpy as np

from analytics.cautions import Caution
from analytics.decisions.choice import UNITS_DIFFER, Choice
from analytics.decisions.fleet_model.wording import history_warnings
from analytics.decisions.forecasting import wording
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.expectation import most_lives
from analytics.decisions.forecasting.futures import MOST_LIVES
from analytics.decisions.forecasting.units import Units
from analytics.decisions.misfit import misfit
from analytics.decisions.silent_units import silent_units
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES
from analytics.lifetimes import Lifetimes
from analytics.models.curves import HazardCurve
from analytics.models.life_model import LifeModel
from analytics.repairable.unit_levels import UnitLevels
from analytics.sequences import Sequences

# Of the failures forecast, the share that may come at ages never observed before that is worth saying.
NOTABLE_SHARE = 0.05


def require_bounded(best: HazardCurve, cells: Cells, plan: Plan) -> None:
    if most_lives(best, cells, plan)[0] > MOST_LIVES:
        message = (
            "One place would take many hundreds of replacements, which is more than can be simulated. Check that "
            "usage and planned_age are in the unit of the ages, or forecast fewer months."
        )
        raise AnalysisError("too_much_work", message)


def model_warnings(basis: Basis, table: Lifetimes | Sequences, lives: Lifetimes, plan: Plan) -> Iterator[Caution]:
    choice, history = basis.choice, basis.history
    if history and not basis.request.is_single_curve:
        yield from history_warnings(history, basis.projection.model if basis.projection else None)
    if choice.assumed_constant and not (basis.projection and basis.projection.model.shape != 1):
        yield wording.assumed_constant(choice.failures)
    if choice.failures < FEW_FAILURES:
        yield wording.few_failures(choice.failures) if choice.failures else wording.no_failures()
    if dead := int(lives.count[lives.event & (lives.time == 0)].sum()):
        yield wording.zero_age(dead)
    if not basis.projection:
        yield from _against_one_curve(choice, table, lives)
    if isinstance(table, Sequences):
        yield from silent_units(table)
    if (youngest := float(lives.entry.min())) > 0 and (
        plan.after_failure == "replace" or np.isfinite(plan.planned_age)
    ):
        yield wording.thin_risk_set(youngest, lives.wording)
    if "outcome" in lives.frame.columns and plan.after_failure == "replace" and np.isinf(plan.planned_age):
        preventive = (lives.frame["outcome"] == "preventive").to_numpy(dtype=bool, na_value=False)
        if (count := lives.count[preventive].sum()) > 2 * NOTABLE_SHARE * lives.failures:
            usual = np.quantile(lives.time[preventive], 0.5, weights=lives.count[preventive], method="inverted_cdf")
            yield wording.preventive_removals(count, float(usual), lives.wording)


def _against_one_curve(choice: Choice[LifeModel], table: Lifetimes | Sequences, lives: Lifetimes) -> Iterator[Caution]:
    curve = choice.model.curve()
    if (fit := misfit(lives, curve, choice.model.size == 1)).is_poor:
        yield wording.poor_fit(fit.p, fit.young, fit.old, fit.expected, fit.seen, lives.wording)
    if isinstance(table, Sequences):
        seen = np.bincount(table.unit, table.event * (table.stop > 0)).astype(float)
        due = np.bincount(table.unit, curve.hazard_between(table.start, table.stop)).astype(float)
        if (p := UnitLevels(seen, due, due * (1 - due / due.sum())).common_level_test()[2]) < UNITS_DIFFER:
            yield wording.units_differ(p)


def fleet_warnings(units: Units, cells: Cells, plan: Plan) -> Iterator[Caution]:
    yield from units.warnings
    if units.waiting:
        yield wording.failed_in_place(units.waiting, plan.after_failure)
    if cells.overdue:
        yield wording.overdue(cells.overdue, plan.after_failure)
    if idle := units.count[units.usage == 0].sum():
        yield wording.idle_units(idle)


def extrapolation(beyond: float, lives: Lifetimes, basis: Basis) -> Iterator[Caution]:
    if beyond > NOTABLE_SHARE:
        levelled = bool(basis.projection and basis.projection.model.oldest < np.inf)
        yield wording.extrapolated(beyond, float(lives.time.max()), levelled, lives.wording)
