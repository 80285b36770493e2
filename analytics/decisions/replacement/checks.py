"""Which cautions the advice on replacement needs."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import cumulative_trapezoid

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags
from analytics.decisions.choice import choose_model
from analytics.decisions.fleet_model.wording import history_warnings
from analytics.decisions.misfit import Misfit, misfit
from analytics.decisions.renewal_choice import RenewalChoice
from analytics.decisions.replacement import wording
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.costs import Costs
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES
from analytics.lifetimes import Lifetimes
from analytics.models.curves import CompetingCurves, LifeDistribution

# If this share outlives the last age observed, the cost of running to failure is largely extrapolated.
_MUCH_OF_THE_MEAN = 0.25
_MOST_MODES = 6


def cautions(
    advice: Advice, renewal: RenewalChoice, lives: Lifetimes, shape_fixed: bool, first_age: float
) -> Iterator[Caution]:
    choice = renewal.pooled
    if renewal.history:
        yield from history_warnings(renewal.history, renewal.fleet)
    form = "constant rate" if choice.assumed_constant else "power law" if advice.repaired else "Weibull"
    if choice.assumed_constant:
        yield wording.assumed_constant(choice.failures)
    if choice.failures < FEW_FAILURES:
        yield wording.few_failures(choice.failures, shape_fixed)
    if (fit := _misfit(renewal, lives, shape_fixed or choice.assumed_constant)).is_poor:
        yield wording.poor_fit(form, fit.p)
    if advice.repaired and renewal.units_differ and (not renewal.fleet or renewal.fleet.record):
        yield wording.units_differ()
    ages = [advice.policy.age.value, *(each.age.value for name, each in advice.policies.items() if name == "target")]
    unseen = any(age < first_age or age > advice.last_age for age in ages)
    saves = advice.costs and advice.wears_out and not advice.repaired
    if unseen or (saves and advice.best.survival(advice.last_age) > _MUCH_OF_THE_MEAN):
        yield wording.extrapolated(first_age, advice.last_age, unseen, form, lives.wording)
    if advice.reason == "least_cost" and advice.policy.saving.lower < 0:
        yield wording.uncertain_saving()


def _misfit(choice: RenewalChoice, lives: Lifetimes, shape_fixed: bool) -> Misfit:
    curve = choice.model.curve()
    if not (choice.fleet and choice.history):
        return misfit(lives, curve, shape_fixed)
    lives, fleet = choice.history.rows.as_lifetimes(), choice.fleet
    over_typical = fleet.curve().cumulative_hazard(fleet.scale) / curve.cumulative_hazard(fleet.scale)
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
        age, saving = _least_cost(CompetingCurves(curves), min(float(each.age_at(40.0)) for each in curves), costs)
    return [wording.one_mode_wears_out(list(wearing), list(wearing.values()), others, age, saving, table.wording)]


def _fit_mode(table: Lifetimes, struck: Flags, confidence: float) -> tuple[LifeDistribution, bool]:
    """With whether it wears out."""
    alone = table.failing_only(struck)
    try:
        model = choose_model(alone, bounds="wald", confidence=confidence).model
    except AnalysisError:
        return LifeDistribution.of(1.0, np.log(alone.exposure / alone.failures)), False
    return model.curve(), model.shape().lower > 1


def _least_cost(modes: CompetingCurves, end: float, costs: Costs) -> tuple[float, float]:
    """The age and its saving, on a grid up to an age that no unit outlives."""
    ages = np.geomspace(1e-9 * end, end, 20_000)
    survival = modes.survival(ages)
    use = ages[0] + cumulative_trapezoid(survival, ages, initial=0)
    rate = (costs.planned * survival + costs.failure * (1 - survival)) / use
    return float(ages[rate.argmin()]), float(1 - rate.min() / rate[-1])
