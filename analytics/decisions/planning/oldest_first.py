"""The usual practice, for comparison: each year's money goes to the units that are then the oldest."""

import numpy as np

from analytics.columns import Floats
from analytics.decisions.planning.allocation import within
from analytics.decisions.planning.costs import Costs
from analytics.decisions.planning.places import Occupants

_SEED = 1960
# Of lives followed in a year, over all futures.
_LIVES, _MOST_FUTURES = 100_000, 400


def oldest_first(occupants: Occupants, costs: Costs, budgets: Floats, lives_a_year: float) -> Floats:
    """By year: the cost of the renewals, the failures, and their cost.

    Who is oldest depends on who has failed and been replaced, so that is simulated. A life counts by the hazard that
    it ran through, which has the mean of its failure and less scatter.
    """
    places, rng, found = len(occupants.age), np.random.default_rng(_SEED), []
    futures = 1 if occupants.repaired else int(np.clip(_LIVES // (places + lives_a_year), 1, _MOST_FUTURES))
    age, risk, usage, new_risk = (
        np.tile(each, futures) for each in (occupants.age, occupants.risk, occupants.usage, occupants.new_risk)
    )
    for budget, days, level in zip(budgets, np.diff(occupants.edges), occupants.level, strict=True):
        queues = np.argsort(-age.reshape(futures, places), axis=1, kind="stable")
        chosen = np.concatenate([run * places + within(it, costs.renewal, budget) for run, it in enumerate(queues)])
        chosen = chosen[age[chosen] > 0]
        age[chosen], risk[chosen] = 0.0, new_risk[chosen]
        failures, running, left = np.zeros(len(age)), np.arange(len(age)), usage * days
        while len(running):
            start = age[running]
            hazard = risk[running] * occupants.curve.hazard_between(start, start + left)
            borne = np.full(len(running), np.inf) if occupants.repaired else rng.standard_exponential(len(running))
            failures[running] += np.minimum(hazard, borne)
            age[running] += left
            failed = borne < hazard
            running, start = running[failed], start[failed]
            ended = occupants.curve.age_at(occupants.curve.cumulative_hazard(start) + borne[failed] / risk[running])
            left = left[failed] - np.clip(np.nan_to_num(ended - start), 0, left[failed])
            age[running], risk[running] = 0.0, new_risk[running]
        failures = level * failures.reshape(futures, places).mean(axis=0)
        spent = costs.renewal[chosen % places].sum() / futures
        found.append((spent, failures.sum(), failures @ costs.failure))
    return np.transpose(found)
