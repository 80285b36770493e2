"""The policies that are open, and the choice among them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.decisions.renewal_choice import is_weibull, shape_of, wears_out
from analytics.decisions.replacement.costs import NEGLIGIBLE, Costs
from analytics.estimates import UNKNOWN, Estimate
from analytics.models.curves import HazardCurve
from analytics.models.fitted import FittedModel

Reason = Literal["least_cost", "target", "no_wear_out", "cheap_failure", "small_saving"]

_CURVE_POINTS = 100


class Policy(NamedTuple):
    """`reliability` is the chance of reaching the age with no failure."""

    age: Estimate = UNKNOWN
    cost_rate: float = math.nan
    saving: Estimate = UNKNOWN
    reliability: float = math.nan


@dataclass(frozen=True)
class Advice:
    """With `repaired`, a failure is minimally repaired and the planned work is an overhaul."""

    model: FittedModel
    costs: Costs | None
    target: float | None
    repaired: bool
    last_age: float
    has_limits: bool = True

    @cached_property
    def best(self) -> HazardCurve:
        curve: HazardCurve = self.model.curve()
        return curve

    @cached_property
    def shape(self) -> Estimate:
        return shape_of(self.model)

    @cached_property
    def wears_out(self) -> bool:
        """A curve that bends may wear out only late in life. A saving that is sure then shows it."""
        if not self.has_limits:
            return self.shape.value > 1
        if wears_out(self.shape) or self.repaired or is_weibull(self.best):
            return wears_out(self.shape)
        return bool(self._cheapest and self._cheapest.saving.lower > 0)

    @cached_property
    def _cheapest(self) -> Policy | None:
        age = self.model.estimate(self.costs.best_age) if self.costs else UNKNOWN
        return self._at(age) if age.value < math.inf else None

    @cached_property
    def policies(self) -> dict[str, Policy]:
        found, target = {}, self.target
        if self.wears_out and self._cheapest:
            found["least_cost"] = self._cheapest
        if target:
            found["target"] = self._at(self.model.estimate(lambda curve: curve.age_at(-math.log(target))))
        if self._overhauls:
            found["last_age"] = self._at(Estimate.between(self.last_age, math.nan, math.nan))._replace(saving=UNKNOWN)
        # With discounting, or under an intensity that levels off, no overhaul may be best.
        if not (self._overhauls and found.keys() - {"last_age"}):
            found["run_to_failure"] = Policy(cost_rate=self.usual_rate)
        return found

    @cached_property
    def reason(self) -> Reason:
        """A target is a constraint: it prevails when it calls for earlier work than cost does."""
        if not self.wears_out:
            return "no_wear_out"
        cheapest, target = self.policies.get("least_cost"), self.policies.get("target")
        if cheapest and (self.repaired or cheapest.saving.value >= NEGLIGIBLE):
            return "target" if target and target.age.value < cheapest.age.value else "least_cost"
        if target:
            return "target"
        cheap = self.costs and self.costs.failure <= self.costs.planned
        return "cheap_failure" if cheap else "small_saving"

    @property
    def chosen(self) -> str:
        return self.reason if self.reason in self.policies else "run_to_failure"

    @property
    def policy(self) -> Policy:
        return self.policies[self.chosen]

    @property
    def due(self) -> float:
        """The age of the planned work: infinite if there is none."""
        return math.inf if self.action == "run_to_failure" else self.policy.age.value

    @property
    def action(self) -> str:
        return self.chosen if self.chosen == "run_to_failure" else "overhaul" if self.repaired else "replace"

    @cached_property
    def flat_range(self) -> tuple[float, float]:
        if self.costs and self.reason == "least_cost":
            return self.costs.flat_range(self.best, self.due)
        return math.nan, math.nan

    @property
    def usual_rate(self) -> float:
        return float(self.usual(self.best))

    @property
    def _overhauls(self) -> bool:
        return self.repaired and self.wears_out and bool(self.target or (self.costs and self.costs.failure))

    def usual(self, curve: HazardCurve) -> Floats:
        """The cost against which a saving is measured.

        A unit that deteriorates and is never overhauled has no long-run cost, and any saving could be claimed against
        it. So it is taken to be overhauled at the greatest age that any unit has reached.
        """
        if not self.costs:
            return np.array(np.nan)
        if self.repaired and not self._overhauls:
            return replace(self.costs, planned=0.0).rate(curve, self.last_age)
        return self.costs.rate(curve, self.last_age if self.repaired else math.inf)

    def _at(self, age: Estimate) -> Policy:
        """The limits of the saving are those of working at this very age, which is what the user will do."""
        costs, reliability = self.costs, float(self.best.survival(age.value))
        if not costs:
            return Policy(age, reliability=reliability)
        saving = UNKNOWN
        if not (self.repaired and age.value > self.last_age):
            saving = self.model.estimate(lambda curve: 1 - costs.rate(curve, age.value) / self.usual(curve))
        return Policy(age, float(costs.rate(self.best, age.value)), saving, reliability)

    def curve(self) -> pd.DataFrame:
        age, costs = self.policy.age.value, self.costs
        end = self.last_age if math.isnan(age) else max(2 * age, min(self.last_age, 5 * age))
        ages = np.linspace(0, end, _CURVE_POINTS + 1)[1:]
        columns = {"time": ages}
        if costs:
            rates = self.model.band(lambda curve: costs.rate(curve, ages))
            columns |= dict(zip(("cost_rate", "lower", "upper"), rates, strict=True))
        reached = self.model.band(lambda curve: curve.survival(ages))
        columns |= dict(zip(("reliability", "reliability_lower", "reliability_upper"), reached, strict=True))
        return pd.DataFrame(columns).assign(extrapolated=ages > self.last_age)


def policy_table(policies: dict[str, Policy], chosen: str) -> pd.DataFrame:
    rows = [
        (name, name == chosen, *each.age.with_limits, each.cost_rate, *each.saving.with_limits, each.reliability)
        for name, each in policies.items()
    ]
    savings = ["saving", "saving_lower", "saving_upper"]
    return pd.DataFrame(
        rows, columns=["policy", "recommended", "age", "lower", "upper", "cost_rate", *savings, "reliability"]
    )
