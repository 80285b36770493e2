"""The `mcf` method: how many failures, or how much cost, has a unit run up by each age?"""

from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.chart import Chart, picklable
from analytics.charts.recurrence import difference_chart, event_chart, mcf_chart
from analytics.columns import Floats
from analytics.life.cohorts import gather, stack
from analytics.options import At, By, Confidence
from analytics.repairable.mcf import wording as mcf_wording
from analytics.repairable.mcf.comparison import expected_amounts, pseudo_score_test
from analytics.repairable.mcf.estimates import difference_table, mcf_table
from analytics.repairable.mcf.histories import Histories, Measure, MissingCost, uncosted
from analytics.results import Result
from analytics.sequences import Sequences

_AGES_DRAWN = 600


def mcf(
    table: Sequences,
    *,
    at: At = (),
    by: By = None,
    measure: Annotated[
        Measure, Field(title="Add up", description="failures counts them; cost adds up what they cost.")
    ] = "failures",
    missing_cost: Annotated[
        MissingCost,
        Field(
            title="Costs not on record",
            description="refuse stops the analysis; mean gives such failures the mean cost on record; zero takes "
            "them as free.",
        ),
    ] = "refuse",
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate the mean cumulative function by Nelson's method, with the robust variance of Lawless and Nadeau (1995).

    Assumes that units are independent, and that when, or in which group, a unit is observed says nothing of its rate.
    """
    ledger, wording, asked = Histories.of(table, by, measure, missing_cost), table.wording, np.array(at, dtype=float)
    groups = {name: ledger.of_groups(index) for index, name in enumerate(ledger.names)}
    age = _age_to_quote(list(groups.values()), asked)
    curves, readings = {}, {}
    for name, group in groups.items():
        curves[name], readings[name] = _tables(group, np.append(asked, age), confidence)

    summary = _figures(ledger)
    if measure == "cost":
        summary["failures_without_cost"] = int(uncosted(table).sum())
    tables = {"groups": _groups_table(ledger, groups)} if by else {}
    warnings = [
        *mcf_wording.missing_costs(summary, missing_cost),
        *gather({name: list(mcf_wording.cautions(group, asked, wording)) for name, group in groups.items()}),
    ]
    if at:
        tables["at"] = stack({name: reading.iloc[:-1] for name, reading in readings.items()})
    charts = [_mcf_chart(groups, table, by, confidence)]

    if len(groups) > 1:
        test = pseudo_score_test(ledger)
        row = {"test": "pseudo-score", "statistic": test.statistic, "df": test.df, "p": test.p}
        difference = partial(_differences, ledger, confidence=confidence)
        differences = difference(np.append(asked, age), len(groups))
        tables["tests"] = pd.DataFrame([row])
        tables["differences"] = stack({name: rows.iloc[: len(at) or 1] for name, rows in differences.items()})
        warnings += mcf_wording.comparison_cautions(groups, test)
        quoted = differences[ledger.names[1]].iloc[-1]
        verdict = mcf_wording.comparison_verdict(groups, tables["groups"], test, quoted, wording, confidence)
        ages = _ages_to_draw(ledger)
        charts.append(difference_chart(partial(difference, ages), ledger.names, measure, wording, by, confidence))
    else:
        verdict = mcf_wording.verdict(ledger, readings[ledger.names[0]].iloc[-1], wording, confidence)
    if summary.get("failures_without_cost"):
        verdict = mcf_wording.with_missing_costs(verdict, summary, missing_cost)

    tables["curve"] = stack(curves)
    charts.append(event_chart(partial(_histories, ledger), table.names, ledger.names, wording, by))
    labels = mcf_wording.labels(measure, wording, by, confidence)
    return Result(verdict, summary, tables, gather({"": warnings}), charts, labels)


def _age_to_quote(groups: list[Histories], asked: Floats) -> float:
    """The last age asked for that every group covers, or else the last at which each is well observed."""
    covered = np.all([group.covers(asked) for group in groups], axis=0)
    return float(max(asked[covered], default=min(_well_observed_age(group) for group in groups)))


def _well_observed_age(group: Histories) -> float:
    ages, units = group.observed
    peak = units.max()
    if not peak:
        return 0.0
    return float(ages[1:][units[:-1] >= max(peak / 10, min(peak / 2, 10))][-1])


def _tables(group: Histories, asked: Floats, confidence: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The whole curve, which ends at the last age observed, and its values at the ages asked for."""
    ages = np.union1d(group.curve.time, [group.last_age])
    both = mcf_table(group, np.append(ages, asked), confidence)
    curve, failures = both.iloc[: len(ages)].copy(), np.append(group.curve.at_stops(group.failures), 0)
    curve.insert(2, "failures", failures[: len(ages)].astype(np.int64))
    return curve, both.iloc[len(ages) :].reset_index(drop=True)


def _figures(ledger: Histories) -> dict[str, Any]:
    figures = {
        "units": ledger.units,
        "failures": int(ledger.failures.sum()),
        "exposure": float(ledger.rows.length.sum()),
        "first_age": ledger.first_age,
        "last_age": ledger.last_age,
    }
    return figures | ({"cost": float(ledger.rows.amount.sum()) * ledger.size} if ledger.measure == "cost" else {})


def _groups_table(ledger: Histories, groups: dict[str, Histories]) -> pd.DataFrame:
    frame = pd.DataFrame([{"group": name} | _figures(group) for name, group in groups.items()])
    return frame.assign(expected=expected_amounts(ledger, ledger.rows.amount) * ledger.size)


def _differences(ledger: Histories, ages: Floats, groups: int, confidence: float) -> dict[str, pd.DataFrame]:
    """Each of the first few groups against the very first."""
    found = {}
    for index, name in enumerate(ledger.names[1:groups], 1):
        found[name] = difference_table(ledger, index, 0, ages, confidence)
        found[name].insert(0, "reference", ledger.names[0])
    return found


def _ages_to_draw(ledger: Histories) -> Floats:
    """Evenly spread ages, and the curve's own steps as far as they can be told apart."""
    steps = ledger.curve.time
    even = np.linspace(ledger.first_age, ledger.last_age, _AGES_DRAWN // 2)
    return np.union1d(even, steps[:: 1 + len(steps) // _AGES_DRAWN])


@picklable
def _mcf_chart(groups: dict[str, Histories], table: Sequences, by: str | None, confidence: float) -> Chart:
    def curve(name: str) -> pd.DataFrame:
        return mcf_table(groups[name], _ages_to_draw(groups[name]), confidence)

    return mcf_chart(curve, list(groups), next(iter(groups.values())).measure, table.wording, by, confidence)


def _histories(ledger: Histories) -> pd.DataFrame:
    rows = ledger.rows
    return pd.DataFrame(
        {"unit": rows.unit, "start": rows.start, "stop": rows.stop, "failures": ledger.failures, "group": ledger.group}
    )
