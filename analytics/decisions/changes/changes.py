"""The `changes` method: when the failure rate rose or fell, where the records fall silent, and who fails most."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.changes import changes_chart
from analytics.decisions.changes import wording as words
from analytics.decisions.changes.findings import Finding
from analytics.decisions.changes.levels import Levels
from analytics.decisions.changes.mix import Fleet
from analytics.decisions.changes.reading import read_history
from analytics.decisions.changes.search import Survey, survey
from analytics.decisions.figures.ledger import Ledger
from analytics.decisions.figures.periods import TimeZone, zone_named
from analytics.decisions.figures.wording import repeated_exposure, set_aside
from analytics.decisions.fleet_model.factors import Omit, Overrides, SizeAttribute
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.options import Confidence
from analytics.results import Result
from analytics.sequences import Sequences

_DATES = ("date", "end", "earliest", "latest")
_COLUMNS = {
    "kind": "str",
    "message": "str",
    "date": "str",
    "end": "str",
    "ratio": "float64",
    "observed": "int64",
    "expected": "float64",
    "attribute": "str",
    "value": "str",
    "whole_fleet": "bool",
    "earliest": "str",
    "latest": "str",
}


def changes(
    table: Lifetimes | Sequences | Ledger,
    history: pd.DataFrame | None = None,
    *,
    end: Annotated[
        str | None,
        Field(
            max_length=64,
            title="End",
            description="For a file: up to when rows with no end date have run. Records use the as-of moment.",
        ),
    ] = None,
    time_zone: TimeZone = None,
    size: SizeAttribute = None,
    omit: Omit = (),
    among: Annotated[
        int,
        Field(
            ge=1,
            le=100_000,
            title="Types watched together",
            description="Asks for more evidence, so that this many types raise no more false alerts than one.",
        ),
    ] = 1,
    confidence: Confidence = 0.95,
) -> Result:
    """Scan a Poisson regression on age, season and the mix of units for steps, silences, bad batches and bad units.

    The thresholds allow for failures that come in clusters, and for a look every week. `confidence` is that of the
    dates of steps, and does not change what is found.
    """
    overrides, zone, warnings = Overrides((), omit, size), zone_named(time_zone) if time_zone else None, []
    if isinstance(table, Ledger):
        if end or history is not None:
            raise AnalysisError(
                "invalid_option", "A table of exposure by date ends with its last row: leave end empty."
            )
        fleet, lost = Fleet.of_ledger(table, overrides, zone or zone_named("UTC"))
        warnings += [*repeated_exposure(table), *set_aside(lost)]
    else:
        dated = read_history(table, history, end, overrides)
        fleet = Fleet.of_history(dated, overrides, zone, table.wording.days_in_age_unit)
    found = survey(fleet, Levels.among(among), confidence)
    tables = {name: _table(getattr(found, name)) for name in ("changes", "batches", "units")}
    periods, kinds = _periods(found, fleet.service.dates), tables["changes"]["kind"]
    return Result(
        verdict=words.verdict(found, fleet, table.wording),
        summary={
            **{f"{kind}s": int((kinds == kind).sum()) for kind in ("rise", "fall", "silence")},
            "batches": len(found.batches),
            "units": len(found.units),
            "failures": int(periods["failures"].sum()),
            "allowed_for": words.allowed_for(found, fleet),
            "dispersion": found.steps.scatter.dispersion if found.steps else None,
        },
        tables={**tables, "periods": periods},
        warnings=[*warnings, *words.cautions(found, fleet, isinstance(table, Ledger))],
        charts=[changes_chart(periods, fleet.service.dates[-1], tables["changes"])],
        labels=words.LABELS,
    )


def _table(findings: list[Finding]) -> pd.DataFrame:
    rows = [
        vars(each)
        | {name: date.date().isoformat() for name in _DATES if (date := getattr(each, name))}
        | {"observed": round(each.observed), "message": words.message(each)}
        for each in findings
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _periods(found: Survey, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """By month, or by a ledger's own periods where they are not days."""
    grid, expected = found.grid, {"expected": np.nan, "unchanged": np.nan}
    rows = pd.DataFrame({"start": dates[:-1], "failures": grid.counts.round().astype(np.int64), **expected})
    if found.steps:
        fit = found.steps.fit
        rows = rows.assign(expected=grid.expected(fit.rate), unchanged=grid.expected(fit.shape * fit.levels[0]))
    by_period = rows.groupby(dates[:-1].to_period("M") if np.diff(grid.days).max() == 1 else rows.index)
    sums = by_period[["failures", *expected]].sum(min_count=1)
    return pd.concat([by_period["start"].first().dt.strftime("%Y-%m-%d"), sums], axis=1).reset_index(drop=True)
