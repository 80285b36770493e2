"""What is published of each component type: its derived tables, and the estimates made from them."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

import pandas as pd

import analytics
from analytics import AnalysisError, Result
from analytics.cautions import Caution
from analytics.registry import find_method
from fleet.analyses import rankings
from fleet.analyses.computing import analyse, gather
from fleet.lifetimes.selection import Selection, SelectionError, select
from fleet.lifetimes.tables import Derived, lifetimes, sequences
from fleet.records.models import Attribute, ComponentType
from fleet.warehouse import tables
from fleet.warehouse.storing import Contents

_CONFIDENCE = 0.95
_B_LIVES = {0.01: "b1_life", 0.1: "b10_life", 0.5: "median_life"}
_LIMITS = {"lower": "lower_limit", "upper": "upper_limit"}
_ACROSS_GAPS = Caution(
    "across_gaps", "These rows run on through the gaps in the records. The sequences and all estimates leave those out."
)
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class DerivedType:
    """`lives` and `forecast`, which reads no further records, are None if the type cannot be aged on its scale."""

    type: ComponentType
    lives: Derived | None = None
    forecast: Callable[[], Result] | None = None


def add_derived(contents: Contents, kind: ComponentType, as_of: datetime) -> DerivedType:
    """All that needs the records."""
    try:
        selection = select(kind, as_of=as_of)
    except SelectionError as refusal:
        _warn(contents, kind, "lifetimes", [Caution(refusal.code, str(refusal))])
        return DerivedType(kind)
    lives, stretches = lifetimes(selection), sequences(selection)
    # The table has one row a life, so only the estimates can leave out gaps in the records.
    whole = lifetimes(selection.across_gaps) if selection.gaps else lives
    if selection.gaps:
        _warn(contents, kind, tables.lifetimes.name, [_ACROSS_GAPS])
    for table, derived in ((tables.lifetimes, whole), (tables.sequences, stretches)):
        # An attribute may be named like one of the warehouse's own columns.
        rows = derived.rows.drop(columns=[each.column for each in selection.attributes], errors="ignore")
        contents.add(table, rows, **_heading(contents, kind))
        contents.add(tables.left_out, derived.left_out, component_type=kind.name, missing_from=table.name)
        _warn(contents, kind, table.name, derived.warnings)
    _add_attributes(contents, selection, pd.concat([whole.rows, stretches.rows]).drop_duplicates("unit"))
    method = find_method("forecast")
    feed = gather(method, selection, "", rankings.OPTIONS)
    forecast = partial(analyse, method, selection, feed, rankings.OPTIONS)
    return DerivedType(kind, lives, forecast if len(feed.derived.rows) else None)


def add_figures(contents: Contents, kind: ComponentType) -> None:
    """The fleet figures by month. A type that cannot be aged on its scale has its warning already."""
    try:
        selection = select(kind, as_of=contents.as_of)
    except SelectionError:
        return
    method, heading = find_method("fleet-figures"), _heading(contents, kind)
    found = _attempt(
        contents,
        kind,
        tables.monthly_figures.name,
        lambda: analyse(method, selection, gather(method, selection, "", {}), {}),
    )
    if found:
        months = found.tables["periods"].astype({"partial": "int64"})
        contents.add(tables.monthly_figures, months, time_zone=found.options["time_zone"], **heading)
        for name in ("mode", "asset"):
            if (rows := found.tables.get(f"{name}s")) is not None:
                contents.add(tables.losses, rows.rename(columns={name: "name"}), grouped_by=name, **heading)


def _heading(contents: Contents, kind: ComponentType) -> dict[str, object]:
    return {"component_type": kind.name, "as_of": contents.as_of, "age_unit": kind.default_scale}


def _warn(contents: Contents, kind: ComponentType, about: str, cautions: Iterable[Caution]) -> None:
    contents.add(
        tables.warnings, [{**caution.to_dict()} for caution in cautions], component_type=kind.name, about=about
    )


def _add_attributes(contents: Contents, selection: Selection, units: pd.DataFrame) -> None:
    for attribute in selection.attributes:
        if attribute.column in units.columns:
            value = "number_value" if attribute.kind == Attribute.Kind.NUMBER else "text_value"
            rows = pd.DataFrame({"unit": units["unit"].array, value: units[attribute.column].array}).dropna()
            named = {"attribute": attribute.column, "measured_in": attribute.unit or None}
            contents.add(tables.attributes, rows, component_type=selection.type.name, **named)


def add_estimates(contents: Contents, derived: DerivedType) -> None:
    kind, heading = derived.type, _heading(contents, derived.type)
    row: dict[str, object] = {"description": kind.description, "size_attribute": kind.size or None}
    for name in ("planned_cost", "failure_cost"):
        row[name] = None if (cost := getattr(kind, name)) is None else float(cost)
    if derived.lives:
        rows = derived.lives.rows
        row |= {"lives": rows["unit"].nunique(), "failures": int(rows["event"].sum())}
        row["lives_left_out"] = len(derived.lives.left_out)
        if curve := _run(contents, kind, rows, tables.survival_curves.name, "kaplan-meier"):
            row["survival_verdict"] = curve.verdict
            steps = curve.tables["curve"].rename(columns=_LIMITS)
            contents.add(tables.survival_curves, steps, confidence=_CONFIDENCE, **heading)
        if fit := _run(contents, kind, rows, tables.estimates.name, "fit", quantiles=list(_B_LIVES)):
            row["weibull_verdict"] = fit.verdict
            contents.add(tables.estimates, _quantities(fit), confidence=_CONFIDENCE, **heading)
        if derived.forecast and (forecast := _attempt(contents, kind, tables.unit_risks.name, derived.forecast)):
            row["forecast_verdict"] = forecast.verdict
            ranked = forecast.tables[rankings.TABLE].rename(columns=_LIMITS)
            ranked["risk_rank"], ranked["months"] = ranked.index + 1, forecast.summary["months"]
            contents.add(tables.unit_risks, ranked, confidence=forecast.options["confidence"], **heading)
    contents.add(tables.component_types, [row], **heading)


def _run(
    contents: Contents, kind: ComponentType, rows: pd.DataFrame, about: str, method: str, **options: Any
) -> Result | None:
    wording = {"subject": kind.name, "age_unit": kind.default_scale}
    run = partial(analytics.run, method, rows, confidence=_CONFIDENCE, **wording, **options)
    return _attempt(contents, kind, about, run) if len(rows) else None


def _attempt(contents: Contents, kind: ComponentType, about: str, run: Callable[[], Result]) -> Result | None:
    """None, with the cause among the warnings, if there is no estimate."""
    result = None
    try:
        result = run()
        cautions = result.warnings
    except AnalysisError as refusal:
        cautions = [Caution(refusal.code, str(refusal))]
    except Exception as fault:
        logger.exception("%s of %s failed", about, kind)
        cautions = [Caution("internal_error", f"fleetlife met a fault of its own ({type(fault).__name__}).")]
    _warn(contents, kind, about, cautions)
    return result


def _quantities(fit: Result) -> pd.DataFrame:
    terms, lives = fit.tables["parameters"], fit.tables["quantiles"]
    mean = {"estimate": fit.summary["mean"], "lower": fit.summary["mean_lower"], "upper": fit.summary["mean_upper"]}
    rows = pd.concat(
        [
            terms.assign(quantity="weibull_" + terms["term"]),
            lives.assign(quantity=lives["p"].map(_B_LIVES), estimate=lives["time"]),
            pd.DataFrame([mean], dtype="float64").assign(quantity="mean_life"),
        ],
        ignore_index=True,
    )
    is_age = rows["quantity"] != "weibull_shape"
    beyond = is_age & (rows["estimate"] > fit.summary["last_age"])
    return rows.assign(extrapolated=(beyond | rows["extrapolated"].eq(True)).astype("int64")).rename(columns=_LIMITS)
