"""The `system` method: how likely is an asset to keep running, and which of its components matters most?"""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.system import importance_chart, outlook_chart
from analytics.columns import Floats
from analytics.decisions.systems.bounds import bounds
from analytics.decisions.systems.components import Components
from analytics.decisions.systems.grammar import read_structure, renumbered
from analytics.decisions.systems.modules import Module, Sets, module_of
from analytics.decisions.systems.outlook import Outlook
from analytics.decisions.systems.type_models import TypeModel, type_models
from analytics.decisions.systems.wording import cautions, labels, sets_warning, verdict
from analytics.errors import AnalysisError
from analytics.options import Confidence
from analytics.results import Result
from analytics.table_wording import dead_on_arrival

Text = Annotated[str, Field(max_length=200_000)] | None

_NOTHING_KNOWN = (
    "Nothing is known of any component's life. Each needs a reliability, an mtbf, a shape and scale with an age, or "
    "lifetimes of its type; and a usage, if there is such a column."
)
_CURVE_POINTS = 20
# Limits at every point of the curve cost twenty times those at its end.
_MOST_MENTIONS_FOR_A_BAND = 200


def system(
    table: Components,
    lifetimes: pd.DataFrame | None = None,
    *,
    structure: Annotated[
        Text,
        Field(
            title="Structure",
            description="Such as series(engine, parallel(left, right), atleast(2, type(fan)), *), where * is every "
            "component not named elsewhere. By default all are in series.",
        ),
    ] = None,
    paths: Annotated[
        Text,
        Field(
            title="Minimal path sets",
            description="Instead of a structure: sets of components that are enough, such as a, d; b, e; a, c, e",
        ),
    ] = None,
    horizon: Annotated[
        float,
        Field(
            gt=0,
            le=1e15,
            title="Horizon",
            description="Days for which the asset must run. For a table with no usage column, in the unit of age.",
        ),
    ] = 30.0,
    confidence: Confidence = 0.95,
) -> Result:
    """The reliability of a coherent system over a horizon (Deshpande and Purohit 2005, chapter 2).

    Assumes that components fail independently, and that none is repaired or replaced meanwhile. A component with no
    `reliability`, `mtbf`, or `shape` and `scale` takes the life fitted to the `lifetimes` of its `type`.
    """
    block = read_structure(structure, paths, table.names, table.types)
    used = sorted(set(block.mentions))
    unused = [table.names[row] for row in sorted(set(range(len(table.names))).difference(used))]
    parts = Components.from_frame(table.frame.iloc[used], table.wording) if unused else table
    whole = module_of(renumbered(block, {row: place for place, row in enumerate(used)}))
    # Zero and infinity are answers here: a new component has met no hazard, and a failed one has met all of it.
    with np.errstate(all="ignore"):
        estimated = np.isnan(parts.reliability) & np.isnan(parts.shape)
        models, dead = type_models(lifetimes, {kind for kind, asks in zip(parts.types, estimated, strict=True) if asks})
        outlook = Outlook.of(parts, models)
        if outlook.unknown.all():
            raise AnalysisError("no_data", _NOTHING_KNOWN)
        works, fails = outlook.estimate(np.array([horizon]))
        reliability, unreliability = (float(each[0]) for each in whole.chances(works, fails))
        has_limits, down = bool(outlook.shared or outlook.unknown.any()), _is_down(whole, parts)
        lower, upper = outlook.limits(whole, horizon, confidence) if has_limits else (None, None)
        rows = _components(whole, outlook, models, horizon, confidence)
        (cuts, cut_order), (routes, path_order) = whole.minimal_sets(cuts=True), whole.minimal_sets(cuts=False)
        all_cuts, all_paths = cuts if math.isinf(cut_order) else None, routes if math.isinf(path_order) else None
        known = down or not outlook.unknown.any()
        summary = {
            "reliability": reliability if known else None,
            "lower": lower,
            "upper": upper,
            "unreliability": unreliability if known else None,
            "horizon": horizon,
            "down": down,
            **({"restored": _restored(whole, parts, models, horizon)} if parts.down.any() else {}),
            "components": len(used),
            "cut_sets": all_cuts and len(all_cuts),
            "path_sets": all_paths and len(all_paths),
        }
        tables = {
            "components": rows,
            "cut_sets": _sets(cuts, parts, fails[:, 0]),
            "path_sets": _sets(all_paths or [], parts, works[:, 0]),
            "bounds": bounds(whole, outlook, horizon, all_cuts, all_paths),
            "models": _models(models),
        }
        names, charts = labels(parts), []
        if known and not down and np.isnan(parts.reliability).all():
            band = has_limits and len(block.mentions) <= _MOST_MENTIONS_FOR_A_BAND
            tables["curve"] = _curve(whole, outlook, horizon, confidence if band else None, (lower, upper))
            charts.append(outlook_chart(tables["curve"], names["curve.time"], confidence))
        warnings = [*cautions(rows, models, unused), *sets_warning(cut_order)]
    if dead:
        warnings.append(dead_on_arrival(dead))
    tables = {name: frame for name, frame in tables.items() if len(frame)}
    charts.append(importance_chart(rows))
    return Result(verdict(summary, rows, parts, confidence), summary, tables, warnings, charts, names)


def _is_down(whole: Module, parts: Components) -> bool:
    failed = parts.down.astype(float)[:, None]
    return bool(whole.chances(1 - failed, failed)[0][0] < 0.5)


def _restored(whole: Module, parts: Components, models: Mapping[str, TypeModel], horizon: float) -> float | None:
    if (outlook := Outlook.of(parts, models, restored=True)).unknown.any():
        return None
    return float(whole.chances(*outlook.estimate(np.array([horizon])))[0][0])


def _components(
    whole: Module, outlook: Outlook, models: Mapping[str, TypeModel], horizon: float, confidence: float
) -> pd.DataFrame:
    """The most critical first."""
    parts, chances = outlook.parts, outlook.estimate(np.array([horizon]))
    works, fails, halves = chances[0][:, 0], chances[1][:, 0], np.full(len(parts.names), 0.5)
    birnbaum, structural = (
        pd.Series(whole.importance(*case)).sort_index().to_numpy() for case in ((works, fails), (halves, halves))
    )
    last_age = pd.Series(parts.types).map({name: model.lives.time.max() for name, model in models.items()})
    lower, upper = outlook.own_limits(horizon, confidence)
    described = {"age_unit": parts.frame["age_unit"].to_numpy()} if "age_unit" in parts.frame.columns else {}
    figures = {
        "component": parts.names,
        "type": parts.types,
        "reliability": np.where(outlook.unknown, np.nan, works),
        "lower": lower,
        "upper": upper,
        "birnbaum": birnbaum,
        "criticality": np.where(outlook.unknown, np.nan, birnbaum * fails / whole.chances(*chances)[1]),
        "structural": structural,
        "basis": outlook.basis,
        "age": parts.age,
        **described,
        "usage": parts.usage,
        "extrapolated": np.isin(outlook.basis, ["weibull", "mean_rate"])
        & (parts.age + parts.usage * horizon > last_age.to_numpy(dtype=float)),
    }
    return _likeliest_first(pd.DataFrame(figures), "criticality")


def _sets(sets: Sets, parts: Components, chance: Floats) -> pd.DataFrame:
    rows = [
        (", ".join(parts.names[row] for row in members), len(members), chance[members].prod())
        for members in sorted(map(sorted, sets))
    ]
    return _likeliest_first(pd.DataFrame(rows, columns=["components", "size", "probability"]), "probability")


def _likeliest_first(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """Rows that differ only by rounding keep their order."""
    return frame.sort_values(column, key=lambda values: -values.astype("float32"), kind="stable", ignore_index=True)


def _models(models: Mapping[str, TypeModel]) -> pd.DataFrame:
    rows = []
    for name, model in models.items():
        best, lives = (model.weibull or model.constant).best, model.lives
        basis, scale = "weibull" if model.weibull else "mean_rate", np.exp(best.log_scale)
        rows.append((name, basis, lives.failures, lives.exposure, float(best.shape), scale, lives.time.max()))
    return pd.DataFrame(rows, columns=["type", "basis", "failures", "exposure", "shape", "scale", "last_age"])


def _curve(
    whole: Module, outlook: Outlook, horizon: float, confidence: float | None, at_end: tuple[float | None, float | None]
) -> pd.DataFrame:
    times = np.linspace(0, horizon, _CURVE_POINTS + 1)
    before = [outlook.limits(whole, time, confidence) if confidence else (None, None) for time in times[:-1]]
    lower, upper = np.array([*before, at_end], dtype=float).T
    reliability = whole.chances(*outlook.estimate(times))[0]
    return pd.DataFrame({"time": times, "reliability": reliability, "lower": lower, "upper": upper})
