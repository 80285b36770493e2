"""The ranking: each unit's chance of failing, its expected failures, and why."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytics.columns import Floats, Indices
from analytics.decisions.fleet_model.factors import RECORD, SIZE
from analytics.decisions.forecasting import wording
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.forecasting.outlook import Outlook
from analytics.life.limits import normal_point

_NAMES = ("unit", "serial", "asset", "position")
# A reason is given if it raises the hazard by this ratio over the fleet's usual.
_NOTABLE_RATIO, _MOST_REASONS = 1.2, 3
_UNITS_AT_ONCE = 2000


def most_at_risk(outlook: Outlook, ends: Floats, top: int, confidence: float) -> pd.DataFrame:
    """Within the months that have these ends, and before the planned age. Riskiest first.

    Like units share a row if nothing names them.
    """
    basis, plan, units = outlook.basis, outlook.plan, outlook.basis.units
    working = ~units.failed | (plan.after_failure == "minimal")
    # Chances round to 1 long before hazards stop differing.
    hazard = np.where(working, _hazard(outlook, np.arange(len(working)), ends), -1.0)
    chosen = np.flatnonzero(working & (hazard >= np.sort(pd.unique(hazard))[-top:][0]))
    names = [name for name in _NAMES if name in units.frame.columns]
    figures = {"age": units.age, "usage": units.usage, "hazard": hazard, "count": units.count}
    rows = units.frame.iloc[chosen][names].astype("str").set_axis(pd.Index(chosen))
    rows = rows.assign(**{name: each[chosen] for name, each in figures.items()})
    if not names:
        like = rows.reset_index().groupby(["age", "usage", "hazard"], as_index=False)
        rows = like.agg({"index": "first", "count": "sum"}).set_index("index")
    order = ["hazard", "age", *names]
    rows = rows.nlargest(top, "hazard", keep="all")
    rows = rows.sort_values(order, ascending=[name in names for name in order]).head(top)

    listed, hazard = rows.index.to_numpy(np.intp), rows["hazard"].to_numpy()
    lower, upper = _limits(outlook, listed, hazard, ends, confidence)
    shown = [*names, *(["count"] if not names or (rows["count"] > 1).any() else []), "age", "usage"]
    return (
        rows.astype({"count": "int64"})[shown]
        .reset_index(drop=True)
        .assign(
            first_month=-np.expm1(-_hazard(outlook, listed, ends[:1])),
            chance=-np.expm1(-hazard),
            lower=-np.expm1(-np.minimum(lower, hazard)),
            upper=-np.expm1(-np.maximum(upper, hazard)),
            expected=hazard if plan.after_failure == "minimal" else -np.expm1(-hazard),
            reason=reasons(basis, listed, ends[-1]),
        )
    )


def _hazard(outlook: Outlook, rows: Indices, ends: Floats) -> Floats:
    basis, units = outlook.basis, outlook.basis.units
    ends = ends if basis.projection else ends[-1:]
    age, usage, curve = units.age[rows], units.usage[rows], basis.curve
    total, before = np.zeros(len(rows)), age
    for end, scale in zip(ends, basis.scale(ends), strict=True):
        reached = outlook.plan.reached(age, usage, end)
        total, before = total + scale * curve.hazard_between(before, reached), reached
    return np.asarray(total * units.risk[rows])


def _limits(outlook: Outlook, rows: Indices, hazard: Floats, ends: Floats, confidence: float) -> Floats:
    if projection := outlook.basis.projection:
        variance = projection.log_variance(replace(outlook.plan, days=ends), np.arange(len(projection.units.age)))[rows]
        spread = np.sqrt(variance + np.log1p(np.mean((outlook.spread(len(ends)) / outlook.response) ** 2)))
        return np.asarray(hazard * np.exp(np.outer([-1, 1], normal_point(confidence) * spread)))
    units, tail, found = outlook.basis.units, (1 - confidence) / 2, []
    for part in np.array_split(rows, 1 + len(rows) // _UNITS_AT_ONCE):
        reached = outlook.plan.reached(units.age[part], units.usage[part], ends[-1])
        chances = outlook.curves[:, None].chance_between(units.age[part], reached)
        found.append(-np.log1p(-np.quantile(chances, [tail, 1 - tail], axis=0)))
    return np.hstack(found)


def reasons(basis: Basis, rows: Indices, days: float) -> list[str]:
    """What raises each of these units' hazard most above that of the usual unit in service."""
    units, projection = basis.units, basis.projection
    by_age = basis.curve.hazard(units.age + np.maximum(units.usage, 1e-300) * days / 2)
    ratios = {("age", ""): np.log(by_age.clip(1e-300, 1e300)), ("usage", ""): np.log(units.usage.clip(1e-300))}
    if projection:
        ratios |= projection.model.log_ratios(projection.origin.traits)

    def usual(values: Floats) -> float:
        return float(np.quantile(values, 0.5, weights=units.count, method="inverted_cdf"))

    # Where most units are of the worst kind, that is still why they come before the others.
    baselines = [
        min(usual(each), np.average(each.clip(usual(each) - 3), weights=units.count)) for each in ratios.values()
    ]
    excess = np.array([each[rows] - baseline for each, baseline in zip(ratios.values(), baselines, strict=True)])
    texts = [_texts(basis, factor, name, rows, usual(units.age)) for factor, name in ratios]
    strongest = np.argsort(-excess, axis=0, kind="stable")[:_MOST_REASONS]
    notable = np.take_along_axis(excess, strongest, axis=0) > np.log(_NOTABLE_RATIO)
    return [
        wording.reason([texts[factor][row] for factor in factors[kept]])
        for row, (factors, kept) in enumerate(zip(strongest.T, notable.T, strict=True))
    ]


def _texts(basis: Basis, factor: str, name: str, rows: Indices, usual_age: float) -> list[str]:
    units = basis.units
    if factor in ("age", "usage"):
        return (
            ["heavy use"] * len(rows)
            if factor == "usage"
            else np.where(units.age[rows] >= usual_age, "old", "new").tolist()
        )
    assert basis.projection
    model, traits = basis.projection.model, basis.projection.origin.traits
    if factor == RECORD:
        assert model.record
        return [wording.earlier_failures(count, model.repaired) for count in model.record.failures[traits.owner[rows]]]
    if factor == SIZE:
        return [wording.sized(name, size) for size in traits.sizes[name][rows] * model.coding.sizes[name].median]
    levels = [*(f"{name} {level}" for level in model.coding.attributes[name].levels), ""]
    return [levels[level] for level in traits.levels[name][rows]]
