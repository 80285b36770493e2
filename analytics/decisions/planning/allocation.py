"""The schedule that saves most within a yearly budget: a knapsack with one choice for each place.

Each year's money gets the price at which the places, choosing for themselves, would just spend it (Lagrangian
relaxation: Fisher 1981). The years are then filled in turn. Where a few units take a whole budget, that can leave a gap
to the prices' bound, and an integer program chooses among the schedules that come nearest to paying their price.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from analytics.columns import Flags, Floats, Indices
from analytics.decisions.planning.savings import Savings

# Prices are found on a sample of so many places, of which at least so many must be affordable.
_SAMPLE, _FEWEST_BOUGHT = 3000, 500
_MOST_EVALUATIONS = 150
_NEAR_ENOUGH = 0.005
# Limits of work, not of time, so that the same records always give the same plan.
_MOST_TRIED, _MOST_SCHEDULES, _MOST_NODES = 50_000, 600, 200
_ROUNDING = 1 + 1e-12


def allocate(savings: Savings, budget: float | None, *, rough: bool = False) -> Flags:
    """With no budget, every renewal that pays. A `rough` one is not searched for the last gains."""
    saving, free = savings.best(np.zeros(savings.years))
    if budget is None or (savings.cost @ free <= budget * _ROUNDING).all():
        return free
    schedule, rows = np.zeros(free.shape, bool), np.flatnonzero((saving > 0) & (savings.cost <= budget * _ROUNDING))
    if len(rows):
        rows = rows[np.argsort(-saving[rows] / savings.cost[rows], kind="stable")]
        savings = savings[rows]
        prices = _prices(savings, budget)
        filled = _filled(savings, budget, prices)
        schedule[rows] = filled if rough else _polished(savings, budget, prices, filled)
    return schedule


def _prices(savings: Savings, budget: float) -> Floats:
    """They minimise the bound on the saving. The places stand in order of saving for the money."""
    bought = min(int(np.searchsorted(savings.cost.cumsum(), budget * savings.years)), len(savings.cost) - 1)
    every = max(min(len(savings.cost) // _SAMPLE, bought // _FEWEST_BOUGHT), 1)
    sample = savings[np.arange(every // 2, len(savings.cost), every)[: 4 * _SAMPLE]]
    budget *= sample.cost.sum() / savings.cost[: len(sample.cost) * every].sum()
    marginal = savings[np.array([bought // 2])]
    unit = float(marginal.best(np.zeros(savings.years))[0][0] / marginal.cost[0])

    def bound(prices: Floats) -> tuple[float, Floats]:
        saving, schedule = sample.best(prices * unit)
        return saving.sum() / (unit * budget) + prices.sum(), 1 - sample.cost @ schedule / budget

    start, options = np.linspace(0.5, 0, savings.years + 1)[:-1], {"maxfun": _MOST_EVALUATIONS, "ftol": 1e-6}
    return np.asarray(unit * minimize(bound, start, jac=True, bounds=Bounds(0), options=options).x)


def _filled(savings: Savings, budget: float, prices: Floats) -> Flags:
    """Each year goes to the places that would lose most, for the money, by waiting for later years at their prices."""
    onward, cost, rows = savings.onward(prices), savings.cost, savings.cycling
    starting = savings.by_first_year(prices, onward)[0]
    schedule, last = np.zeros(starting.shape, bool), np.full(len(cost), -1)
    for year in range(savings.years):
        loss = starting[:, year] + cost * prices[year] - starting[:, year + 1 :].max(axis=1, initial=0)
        loss[last >= 0] = 0
        for since in range(year):
            renewed = rows[last[rows] == since]
            running, later = savings.running(since, renewed), slice(year, None)
            again = running[:, year - since - 1 : -1] + onward.after[renewed, later]
            again += cost[renewed, None] * (savings.worth[later] + np.append(0, prices[year + 1 :]))
            # A place's only renewal may lapse, which a cycle's does not.
            never = np.where(
                schedule[renewed].sum(axis=1) == 1,
                savings.opening[renewed, since] - savings.once[renewed, since],
                running[:, -1],
            )
            loss[renewed] = np.minimum(never, again[:, 1:].min(axis=1, initial=np.inf)) - again[:, 0]
        keen = np.flatnonzero(loss > 0)
        chosen = within(keen[np.argsort(-loss[keen] / cost[keen], kind="stable")], cost, budget)
        schedule[chosen, year], last[chosen] = True, year
    # A cycle that was begun may have found no money to go on.
    return np.asarray(schedule & (savings.of_schedule(schedule) > 0)[:, None])


def within(queue: Indices, cost: Floats, budget: float) -> Indices:
    """Those of a queue that the budget buys, if any that it cannot is passed over."""
    taken, left = [queue[:0]], budget * _ROUNDING
    while len(queue := queue[cost[queue] <= left]):
        spent = cost[queue].cumsum()
        count = int(np.searchsorted(spent, left, "right"))
        taken.append(queue[:count])
        queue, left = queue[count:], left - spent[count - 1]
    return np.concatenate(taken)


def _polished(savings: Savings, budget: float, prices: Floats, schedule: Flags) -> Flags:
    saved, best = savings.of_schedule(schedule), savings.best(prices)[0]
    if saved.sum() >= (1 - _NEAR_ENOUGH) * (best.sum() + budget * prices.sum()):
        return schedule
    place, ways = _alternatives(savings, prices, schedule, best)
    free, choice = np.unique(place, return_inverse=True)
    settled = np.delete(savings.cost, free) @ np.delete(schedule, free, axis=0)
    gains, one_each = savings[place].of_schedule(ways), (np.ones(len(place)), (choice, np.arange(len(place))))
    found = milp(
        -gains / gains.max(),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(sparse.csr_array(one_each), ub=1),
            LinearConstraint(ways.T * savings.cost[place] / budget, ub=1 - settled / budget),
        ],
        options={"node_limit": _MOST_NODES, "mip_rel_gap": _NEAR_ENOUGH},
    )
    if found.x is None or gains[chosen := found.x > 0.5].sum() <= saved[free].sum():
        return schedule
    better = schedule.copy()
    better[free] = False
    better[place[chosen]] = ways[chosen]
    return better if (savings.cost @ better <= budget * _ROUNDING).all() else schedule


def _alternatives(savings: Savings, prices: Floats, schedule: Flags, best: Floats) -> tuple[Indices, Flags]:
    """Places, each with the schedule that it has, or one that comes near to paying its price."""
    every = len(best) * 2**savings.years <= _MOST_TRIED
    place, ways = _every_way(savings) if every else _likely_ways(savings, prices, best)
    gains = savings[place].of_schedule(ways)
    nearest = _least(np.where(gains > 0, best[place] - gains + savings.cost[place] * (ways @ prices), np.inf))
    listed = np.unique(place[nearest])
    return np.append(place[nearest], listed), np.vstack([ways[nearest], schedule[listed]])


def _every_way(savings: Savings) -> tuple[Indices, Flags]:
    place, way = np.indices((len(savings.cost), 2**savings.years)).reshape(2, -1)
    return place, (way[:, None] >> np.arange(savings.years)) % 2 == 1


def _likely_ways(savings: Savings, prices: Floats, best: Floats) -> tuple[Indices, Flags]:
    """One renewal in some year, or the best cycle from it."""
    onward = savings.onward(prices)
    saving = np.array([savings.once, savings.opening - onward.again])
    shortfall = np.where(saving > 0, best[:, None] - saving + savings.cost[:, None] * prices, np.inf)
    cycle, place, first = np.unravel_index(_least(shortfall.ravel()), saving.shape)
    return place, onward.trace(first, cycle == 1, place)


def _least(shortfall: Floats) -> Indices:
    nearest = np.argsort(shortfall, kind="stable")[:_MOST_SCHEDULES]
    return nearest[shortfall[nearest] < np.inf]
