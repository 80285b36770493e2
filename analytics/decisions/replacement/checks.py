"""Which cautions the advice on replacement needs."""

from collections.abc import Iterator

import numpy as np

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags
from analytics.decisions.choice import choose_model
from analytics.decisions.fleet_model.wording import history_warnings
from analytics.decisions.misfit import Misfit, misfit
from analytics.decisions.replacement import caution_wording as wording
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.basis import Basis
from analytics.decisions.replacement.costs import Costs
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES
from analytics.lifetimes import Lifetimes
from analytics.models.curves import CompetingCurves, LifeDistribution
from analytics.regression.aft.model import AftModel
from analytics.regression.cox.model import CoxModel

# If this share outlives the last age observed, the cost of running to failure is largely extrapolated.
_MUCH_OF_THE_MEAN = 0.25
_MOST_MODES = 6


def cautions(advice: Advice, basis: Basis, lives: Lifetimes, shape_fixed: bool, first_age: float) -> Iterator[Caution]:
    choice, form = basis.choice, basis.form(advice.repaired)
    if choice and choice.history:
        yield from history_warnings(choice.history, choice.fleet)
    if basis.assumed_constant:
        yield wording.assumed_constant(lives.failures)
    if lives.failures < FEW_FAILURES:
        yield wording.few_failures(lives.failures, shape_fixed or not choice)
    if (fit := _misfit(basis, lives, shape_fixed or basis.assumed_constant)).is_poor:
        yield wording.poor_fit(form, fit.p)
    if advice.repaired and choice and choice.units_differ and (not choice.fleet or choice.fleet.record):
        yield wording.units_differ()
    if basis.overlooked and advice.wears_out:
        yield wording.one_curve_for_all(form, basis.overlooked)
    if not basis.has_limits:
        yield wording.no_limits(form)
    ages = [advice.policy.age.value, *(each.age.value for name, each in advice.policies.items() if name == "target")]
    unseen = any(age < first_age or age > advice.last_age for age in ages)
    saves = advice.costs and advice.wears_out and not advice.repaired
    if unseen or (saves and advice.best.survival(advice.last_age) > _MUCH_OF_THE_MEAN):
        yield wording.extrapolated(first_age, advice.last_age, unseen, form, lives.wording)
    if advice.reason == "least_cost" and advice.policy.saving.lower < 0:
        yield wording.uncertain_saving()


def _misfit(basis: Basis, lives: Lifetimes, shape_fixed: bool) -> Misfit:
    """A regression that was given has had checks of its own."""
    curve, choice = basis.model.curve(), basis.choice
    if isinstance(basis.whole, AftModel | CoxModel) or basis.units is not None:
        return Misfit()
    if not (choice and choice.fleet and choice.history):
        return misfit(lives, curve, shape_fixed)
    lives, fleet = choice.history.rows.as_lifetimes(), choice.fleet
    typical = fleet.typical(choice.history.traits, choice.history.weights).curve()
    over_typical = fleet.curve().cumulative_hazard(fleet.scale) / typical.cumulative_hazard(fleet.scale)
    # The rows that are added for tied failures have no exposure to weigh.
    return misfit(
        lives, curve, shape_fixed, np.resize(fleet.risk(choice.history.traits) * over_typical, len(lives.time))
    )


def mode_cautions(table: Lifetimes, costs: Costs | None, confidence: float) -> list[Caution]:
    """One Weibull for all failures blurs a mode that wears out with others that do not."""
    if "mode" not in table.frame.columns:
        return []
    code, names = columns.levels(table.frame["mode"])
    named = table.event & (code >= 0)
    counts = np.bincount(code[named], table.count[named], len(names))
    common = [index for index in np.argsort(-counts, kind="stable")[:_MOST_MODES] if counts[index] >= FEW_FAILURES]
    if not common or counts.max() == table.failures:
        return []
    curves, wearing, others = [], {}, 0
    groups = {names[index]: named & (code == index) for index in common}
    for name, struck in (*groups.items(), ("", table.event & ~np.isin(code, common))):
        if not struck.any():
            continue
        curve, wears = _fit_mode(table, struck, 1 - (1 - confidence) / len(common))
        curves.append(curve)
        if wears and name:
            wearing[name] = float(curve.shape)
        elif not wears:
            others += int(table.count[struck].sum())
    if not wearing or others < FEW_FAILURES:
        return []
    age = saving = None
    if costs:
        age = float(costs.best_age(modes := CompetingCurves(curves)))
        saving = float(1 - costs.rate(modes, age) / costs.rate(modes, np.inf))
    return [wording.one_mode_wears_out(list(wearing), list(wearing.values()), others, age, saving, table.wording)]


def _fit_mode(table: Lifetimes, struck: Flags, confidence: float) -> tuple[LifeDistribution, bool]:
    """With whether it wears out."""
    alone = table.failing_only(struck)
    try:
        model = choose_model(alone, bounds="wald", confidence=confidence).model
    except AnalysisError:
        return LifeDistribution.of(1.0, np.log(alone.exposure / alone.failures)), False
    return model.curve(), "shape" in model.terms and model.terms["shape"].lower > 1
