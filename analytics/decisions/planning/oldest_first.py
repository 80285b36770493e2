"""The usual practice, for comparison: a list that gives each year's money to the units that will then be the oldest."""

import numpy as np

from analytics.columns import Flags, Floats
from analytics.decisions.planning.allocation import within
from analytics.decisions.planning.places import Occupants


def oldest_first(occupants: Occupants, cost: Floats, budgets: Floats) -> Flags:
    """Like the plan, it is drawn up today, and cannot know which units will fail before their turn."""
    age, schedule = occupants.age.copy(), np.zeros((len(cost), len(budgets)), bool)
    for year, (budget, days) in enumerate(zip(budgets, np.diff(occupants.edges), strict=True)):
        queue = np.argsort(-age, kind="stable")
        chosen = within(queue[age[queue] > 0], cost, budget)
        schedule[chosen, year], age[chosen] = True, 0.0
        age += occupants.usage * days
    return schedule
