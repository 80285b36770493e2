"""From the options to the costs that are weighed, and how the advice moves with the cost of a failure."""

from dataclasses import replace

import pandas as pd

from analytics.cautions import Caution
from analytics.decisions.discounting import force_of_interest
from analytics.decisions.replacement import caution_wording as words
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.costs import AgeReplacement, Costs, Overhaul
from analytics.errors import AnalysisError
from analytics.wording import DAYS_IN, Wording

# Ages with no unit that go beyond this cannot be years.
_MOST_YEARS = 200


def costs_of(
    planned: float | None, failure: float | None, target: float | None, repaired: bool
) -> tuple[Costs | None, list[Caution]]:
    if planned and failure is not None:
        return (Overhaul if repaired else AgeReplacement)(planned, failure), []
    lacking = [name for name, cost in (("planned_cost", planned), ("failure_cost", failure)) if cost is None]
    if target is None:
        message = (
            f"There are no costs to weigh: {words.why_no_costs(lacking)}. Give both costs, as options or on the "
            "component type, or give a target with the option reliability."
        )
        raise AnalysisError("no_costs", message)
    return None, [words.no_costs(lacking)] if len(lacking) < 2 else []


def discounted(
    costs: Costs, rate: float, usage: float | None, last_age: float, wording: Wording
) -> tuple[Costs, list[Caution]]:
    """The rate is for a year, so it takes the age that a unit gains in one."""
    days = 1 / usage if usage else wording.days_in_age_unit
    if not days and (wording.age_unit.strip() or last_age > _MOST_YEARS):
        raise AnalysisError("no_usage", words.why_no_years(last_age, wording))
    years = days / DAYS_IN["year"] if days else 1.0
    return replace(costs, force=force_of_interest(rate) * years), [] if days else [words.assumed_years()]


def sensitivity(advice: Advice, costs: Costs) -> pd.DataFrame:
    """The advice if a failure costs half, as much or double; and what keeping to the present advice would then cost."""
    rows, kept = [], advice.policy.age.value
    for factor in (0.5, 1.0, 2.0):
        dearer = replace(costs, failure=factor * costs.failure)
        other = advice if factor == 1 else replace(advice, costs=dearer)
        rate = other.usual_rate if advice.action == "run_to_failure" else float(dearer.rate(advice.best, kept))
        policy = other.policy
        rows.append((dearer.failure, other.action, *policy.age.with_limits, policy.cost_rate, rate))
    table = pd.DataFrame(
        rows, columns=["failure_cost", "policy", "age", "lower", "upper", "cost_rate", "kept_cost_rate"]
    )
    return table.assign(excess=table["kept_cost_rate"] / table["cost_rate"] - 1)
