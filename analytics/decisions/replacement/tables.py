"""The tables of the advice, in the order in which a reader wants them."""

import pandas as pd

from analytics.decisions.renewal_choice import is_weibull
from analytics.decisions.replacement.advice import Advice, policy_table
from analytics.decisions.replacement.basis import Basis
from analytics.decisions.replacement.groups import Groups
from analytics.decisions.replacement.prices import sensitivity
from analytics.decisions.replacement.units import Overdue, own_ages
from analytics.estimates import Estimate
from analytics.models.curves import LifeDistribution
from analytics.models.life_model import LifeModel


def tables_of(
    advice: Advice, basis: Basis, groups: Groups | None, in_service: pd.DataFrame | None
) -> tuple[dict[str, pd.DataFrame], int | None]:
    """With the number of units that are overdue, if it is known."""
    tables, own = {"policies": policy_table(advice.policies, advice.chosen)}, own_ages(basis, advice)
    is_planned = advice.action != "run_to_failure" or groups or own is not None
    overdue = Overdue.of(in_service, advice, groups, own) if is_planned and in_service is not None else None
    if groups:
        tables["groups"] = groups.table.dropna(axis="columns", how="all")
        if overdue and in_service is not None and set(groups.names) <= set(in_service.columns):
            tables["groups"]["overdue"] = overdue.by_group.astype(int)
    if advice.costs and advice.costs.failure:
        tables["sensitivity"] = sensitivity(advice, advice.costs)
    if overdue:
        tables["overdue"] = overdue.rows
    if own is not None:
        tables["units"] = own
    terms = [(name, *term.with_limits) for name, term in _terms(advice).items()]
    tables["parameters"] = pd.DataFrame(terms, columns=["term", "estimate", "lower", "upper"])
    tables["curve"] = advice.curve()
    count = overdue.count if overdue else None if is_planned else 0
    return {name: rows for name, rows in tables.items() if len(rows)}, count


def _terms(advice: Advice) -> dict[str, Estimate]:
    model, curve = advice.model, advice.best
    if is_weibull(curve):
        return {"shape": advice.shape, "scale": model.estimate(lambda each: each.age_at(1.0))}
    if isinstance(model, LifeModel):
        return dict(model.terms)

    def term(name: str) -> Estimate:
        return model.estimate(lambda each: each.terms[name])

    return {name: term(name) for name in curve.terms} if isinstance(curve, LifeDistribution) else {}
