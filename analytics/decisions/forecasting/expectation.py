"""Expected counts under a known curve: in closed form, or from the renewal equation."""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft, rfft

from analytics.columns import Floats, Indices
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.models.curves import HazardCurve

# The first removals are found on a grid that is finest at the start, where new units may fail fast.
_FIRST_GRID = np.linspace(0, 1, 129) ** 2
_SPLITS = 2.0 ** np.arange(24)
_FEWEST_STEPS, _MOST_STEPS, _STEPS_A_LIFE = 256, 4096, 16
_WITHIN_A_STEP = (np.arange(4) + 0.5) / 4
_MOST_BANDS, _MOST_BANDS_OF_BOTH, _NARROWEST_BAND = 24, 10, 0.04
# What is left of a term that wraps round in the Fourier transform.
_DAMPING = 1e-10
_HIGHER, _LEAST_RESPONSE = 1.1, 0.25


def of_present_units(curve: HazardCurve, cells: Cells, plan: Plan) -> Floats:
    """Failures by each of the plan's days of the units now in service."""
    reached = plan.reached(cells.age, cells.usage, plan.days[:, None])
    if plan.after_failure == "minimal":
        return curve.hazard_between(cells.age, reached) @ (cells.present * cells.risk)
    return cells.chance(curve, reached) @ cells.present


def expected(curve: HazardCurve, cells: Cells, plan: Plan, oldest: float = np.inf) -> Floats:
    """Under one curve, by each of the plan's days: failures at ages up to `oldest`, and below them planned removals."""
    if plan.after_failure == "minimal":
        return _under_minimal_repair(curve, cells, plan, oldest)
    first = _first_removals(curve, cells, plan, plan.days, oldest).sum(axis=1)
    return first + _of_replacements(curve, cells, plan, oldest) if plan.after_failure == "replace" else first


def response(curve: HazardCurve, cells: Cells, plan: Plan, mean: float) -> float:
    """The share of a change in the hazard that shows in the failures expected, of which there are `mean`.

    Parts that wear out and are replaced fail only a little more often if their hazard rises: in the long run, the
    share is one over their shape.
    """
    if plan.after_failure == "minimal":
        return 1.0
    higher = expected(curve, replace(cells, risk=cells.risk * _HIGHER), plan)[0, -1]
    return float(np.clip(np.nan_to_num(np.log(higher / mean) / np.log(_HIGHER), nan=1.0), _LEAST_RESPONSE, 1.0))


def most_lives(curves: HazardCurve, cells: Cells, plan: Plan) -> Floats:
    """For each curve, a bound on the mean number of new units that the busiest place takes, once it takes one.

    A life that outlasts one kth of the horizon comes every 1 / S tries, and k of those are enough.
    """
    if plan.after_failure != "replace":
        return np.ones(curves.size)
    parts = cells.usage.max() * plan.horizon / _SPLITS
    tries = np.where(
        parts < plan.planned_age, np.exp(cells.risk.max() * curves[:, None].cumulative_hazard(parts)), np.inf
    )
    return np.min(_SPLITS * tries, axis=1)


def _under_minimal_repair(curve: HazardCurve, cells: Cells, plan: Plan, oldest: float) -> Floats:
    """A planned overhaul takes the age back to 0."""
    age = cells.age[:, None]
    run = age + cells.usage[:, None] * plan.days
    overhauls, rest = np.divmod(run, plan.planned_age)
    whole = np.where(overhauls > 0, overhauls * curve.cumulative_hazard(np.array([min(plan.planned_age, oldest)])), 0.0)
    met = np.nan_to_num(
        whole + curve.cumulative_hazard(rest.clip(max=oldest)) - curve.cumulative_hazard(age.clip(max=oldest)),
        nan=np.inf,
    )
    return cells.count @ np.array([met * cells.risk[:, None], overhauls])


def _first_removals(curve: HazardCurve, cells: Cells, plan: Plan, days: Floats, oldest: float = np.inf) -> Floats:
    """Failures and planned removals of the units in place at the start, by cell and day."""
    failed = cells.chance(curve, plan.reached(cells.age, cells.usage, days[:, None]))
    counted = np.minimum(failed, cells.chance(curve, np.array(oldest)))
    spared = (1 - failed) * (plan.due(cells.age, cells.usage) <= days[:, None])
    return cells.count[:, None] * np.array([counted.T, spared.T])


def _of_replacements(curve: HazardCurve, cells: Cells, plan: Plan, oldest: float) -> Floats:
    """Solve the renewal equation on a grid of days, for narrow bands of usage and risk, by a damped Fourier transform.

    A life is shared between the two nearest points of the grid so that its mean is kept. The total through a point
    then stands for the time half a step later.
    """
    removed = _first_removals(curve, cells, plan, _FIRST_GRID * plan.horizon).sum(axis=0)
    active = removed[:, -1] > 0
    if not active.any():
        return np.zeros((2, len(plan.days)))
    usage, risk = cells.usage[active], cells.risk[active]
    band = _bands(usage, risk)
    removed, weight = (band == np.arange(band.max() + 1)[:, None]) @ removed[active], removed[active, -1]
    speed, risk = (np.bincount(band, each * weight) / removed[:, -1] for each in (usage, risk))

    wanted = np.clip(_STEPS_A_LIFE * most_lives(curve, cells, plan)[0], _FEWEST_STEPS, _MOST_STEPS)
    steps = int(2 ** np.ceil(np.log2(wanted)))
    step = plan.horizon / (steps - 0.5)
    times = (np.arange(steps) + 0.5) * step
    fitted = np.array([np.interp(times, _FIRST_GRID * plan.horizon, row) for row in removed])
    ages = speed[:, None, None] * step * (np.arange(steps)[:, None] + _WITHIN_A_STEP)
    failed = -np.expm1(-risk[:, None, None] * curve.cumulative_hazard(np.minimum(ages, plan.planned_age)))
    # The share of each sample's stretch that lies past the planned age.
    stretch = speed[:, None, None] * step / len(_WITHIN_A_STEP)
    past = np.clip((ages - plan.planned_age) / stretch + 0.5, 0, 1)
    ended = np.array([failed, (1 - failed) * past]).mean(axis=-1)

    damping = _DAMPING ** (np.arange(steps) / (4 * steps))
    counted = np.array([np.minimum(ended[0], -np.expm1(-risk[:, None] * curve.cumulative_hazard(oldest))), ended[1]])
    first, ends, counts = (
        rfft(np.diff(each, prepend=0.0) * damping, 4 * steps) for each in (fitted, ended.sum(axis=0), counted)
    )
    # Lives far shorter than a step would leave nothing to divide by.
    later = (first * counts / (1 - ends * (1 - 1e-12))).sum(axis=1)
    totals = np.cumsum(np.maximum(irfft(later)[:, :steps] / damping, 0), axis=1)
    return np.array([np.interp(plan.days, np.append(0, times), np.append(0, total)) for total in totals])


def _bands(usage: Floats, risk: Floats) -> Indices:
    logs = np.log([usage / usage.min(), risk / risk.min()])
    most = _MOST_BANDS_OF_BOTH if logs.any(axis=1).all() else _MOST_BANDS
    bands = logs // np.maximum(logs.max(axis=1, keepdims=True) / most, _NARROWEST_BAND)
    return np.unique(bands[0] * (most + 1) + bands[1], return_inverse=True)[1]
