"""How well a fitted distribution agrees with the lifetimes, judged by the hazard that it says each unit has met."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.life.risk import risk_table
from analytics.lifetimes import Lifetimes
from analytics.models.life_model import LifeModel

MOST_SIMULATED_UNITS = 5_000_000
_SEED = 1968
_NEVER = 1e100


class Observed(NamedTuple):
    """The range of ages that the data cover."""

    first: float
    last: float

    def lacks(self, age: float) -> bool:
        return not self.first <= age <= self.last


def cox_snell(cumulative_hazard: Callable[[Floats], Floats], table: Lifetimes) -> pd.DataFrame:
    """The fitted hazard from entry to exit, which is a censored sample of unit exponentials if the model holds.

    A failure in an interval has the mean of its residual over that interval.
    """
    entered, left = cumulative_hazard(table.entry), cumulative_hazard(table.time)
    good = cumulative_hazard(np.where(table.in_interval, table.last_good, table.time))
    with np.errstate(all="ignore"):
        width = np.minimum(left - good, 700)
        residual = good - entered + np.where(width > 1e-8, 1 - width / np.expm1(width), np.nan_to_num(width) / 2)
    columns = {"time": table.time, "event": table.event.astype(int), "count": table.count.astype(np.int64)}
    known_as = {name: table.frame[name].to_numpy() for name in ("unit", "serial") if name in table.frame}
    return pd.DataFrame({**known_as, **columns, "cox_snell": residual})


def distance(model: LifeModel) -> float:
    """A Cramér-von Mises statistic: the mean square, over the failures, of failures seen less failures expected so far.

    It is divided by the number of failures. Only units at risk are expected to fail, which allows for suspensions and
    late entry. A failure in an interval adds what it would add on average if its age were known.
    """
    sample = model.sample
    (failed, failures), (suspended, suspensions), (entered, entries) = (
        (model.sample_hazard(rows.y[0]), rows.count) for rows in (sample.exact, sample.right, sample.entry)
    )
    good = np.append(np.zeros(len(sample.left.count)), model.sample_hazard(sample.interval.y[0]))
    found = model.sample_hazard(np.append(sample.left.y[0], sample.interval.y[1]))
    inspected = np.append(sample.left.count, sample.interval.count)
    with np.errstate(all="ignore"):
        found = np.clip(found, good + 1e-9 * good + 1e-200, good + 700)
        slope = inspected / np.expm1(found - good)
        # By the hazard h, a unit is expected to have failed a weighted sum of terms min(h, corner) times.
        corner = np.concatenate([failed, suspended, entered, good, found])
        weight = np.concatenate([failures, suspensions, -entries, inspected + slope, -slope])
        order = np.argsort(corner, kind="stable")
        corner, weight = corner[order], weight[order]
        at, weights = np.concatenate([failed, found]), np.concatenate([failures, inspected])
        passed = np.searchsorted(corner, at)
        beyond = np.append(np.cumsum(weight[::-1])[::-1], 0.0)
        expected = np.append(0.0, np.cumsum(weight * corner))[passed] + at * beyond[passed]
        # Failures at one age stand at the middle of their step.
        total = np.append(0.0, np.cumsum(failures))
        seen = (total[np.searchsorted(failed, at, "left")] + total[np.searchsorted(failed, at, "right")]) / 2
        return float(weights @ (seen - expected) ** 2 / weights.sum() ** 2)


def simulated_p(
    model: LifeModel, table: Lifetimes, refit: Callable[[Lifetimes], LifeModel], simulations: int
) -> tuple[float, int]:
    """The p-value of `distance` by a parametric bootstrap, and how many of the simulated fleets could be fitted.

    Each unit keeps its entry, and a suspended unit its age. How long a failed unit would have been watched is drawn
    from the Kaplan-Meier estimate of time under observation, given that it was watched until it failed.
    """
    if table.in_interval.any():
        message = (
            "A p-value needs the inspections that failed units would have had, which are unknown. Set simulations to 0."
        )
        raise AnalysisError("invalid_option", message)
    if table.units * simulations > MOST_SIMULATED_UNITS:
        most = MOST_SIMULATED_UNITS // table.units
        raise AnalysisError("invalid_option", f"For {table.units:,} units, set simulations to {most:,} or fewer.")
    order = np.lexsort((table.event, table.entry, table.time))
    rows = np.repeat(order, table.count[order].astype(np.int64))
    entry, time, event = table.entry[rows], table.time[rows], table.event[rows]
    units = replace(table, time=time, event=event, entry=entry, count=np.ones(len(rows)), last_good=time * np.nan)
    risk = risk_table(replace(units, time=time - entry, entry=np.zeros(len(rows))))
    with np.errstate(divide="ignore"):
        leaving = np.cumsum(-np.log1p(-risk.suspensions / np.maximum(risk.at_risk - risk.failures, 1)))
    watched = np.append(0.0, leaving)[np.searchsorted(risk.time, time - entry)]
    # Tabulated once, since most families have no closed inverse.
    log_hazards, seen = np.linspace(-35, 8, 4000), distance(model)
    log_ages = np.log(np.clip(model.curve().age_at(np.exp(log_hazards)), 1e-300, _NEVER))
    # One seed for all data would tilt every p the same way. This one is blind to row order and the unit of age.
    rng = np.random.default_rng([_SEED, table.failures, round(1000 * seen) if np.isfinite(seen) else 0])
    entered = model.curve().cumulative_hazard(np.maximum(entry, 1e-300))
    found = []
    for _ in range(simulations):
        follow_up = np.append(risk.time, np.inf)[np.searchsorted(leaving, watched + rng.exponential(size=len(rows)))]
        end = np.where(event, entry + follow_up, time)
        life = np.exp(np.interp(np.log(entered + rng.exponential(size=len(rows))), log_hazards, log_ages))
        life = np.where(life < _NEVER / 2, np.maximum(life, entry * (1 + 1e-9)), np.inf)
        # A unit that neither fails nor leaves, as in a defective Weibull, is suspended at the last age.
        end = np.where(np.isinf(end) & np.isinf(life), time.max(), end)
        fleet = replace(units, time=np.minimum(life, end), event=life <= end)
        with suppress(AnalysisError):
            found += [distance(refit(fleet))] if fleet.failures else []
    beyond = np.sum(np.array(found) >= seen * (1 - 1e-9))
    return float((beyond + 1) / (len(found) + 1)) if found else np.nan, len(found)
