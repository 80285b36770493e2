"""Silences, periods whose rate exceeds that of those before, and assets and units whose rate exceeds their peers'."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.decisions.changes.levels import ALONE
from analytics.decisions.changes.rates import forms
from analytics.decisions.changes.service import Service
from analytics.decisions.changes.silences import silences_in
from analytics.decisions.figures.excess import FEWEST_EVENTS, Excess, exact_p, moments, scattered_p
from analytics.decisions.figures.ledger import EVENTS
from analytics.decisions.figures.peers import standing_out
from analytics.decisions.figures.periods import HISTORY, Length
from analytics.decisions.figures.wording import NOUNS, period_alert, silence_alert, unit_alert
from analytics.wording import Wording, counted

# The chance of any false alert in a whole result.
LEVEL = 0.05
LEAST_HISTORY = 2
_COLUMNS = ["kind", "name", "measure", "observed", "expected", "p", "message"]


def alerts(
    periods: pd.DataFrame,
    run: pd.PeriodIndex,
    shown: pd.Index,
    owners: Mapping[str, pd.DataFrame],
    length: Length,
    wording: Wording,
) -> pd.DataFrame:
    """`periods` has sums by name for each of the `run`, and goes back further than those `shown`.

    Further columns of the `owners` say which of them are peers.
    """
    exposed = periods[periods["exposure"] > 0]
    tested = exposed.index[LEAST_HISTORY:].intersection(shown)
    groups = {"period": exposed} if len(tested) else {}
    groups |= {kind: totals for kind, totals in owners.items() if len(totals) > 1}
    # Bonferroni's correction: each family of tests has an equal part of the level, and each test an equal part of that.
    families = [(kind, name) for name in NOUNS if periods[name].sum() >= FEWEST_EVENTS for kind in groups]
    rows = [each for each in _silences(periods, run) if each[1] in shown]
    for kind, measure in families:
        if kind == "period":
            found = [each for each in _periods(exposed, measure, len(families) * len(tested)) if each.name in tested]
            found.reverse()
        else:
            sums = groups[kind]
            kinds = [name for name in sums.columns if name not in ("exposure", *EVENTS)]
            found = list(standing_out(sums, measure, kinds, len(families) * len(sums), LEVEL))
        for each in found:
            others = counted(each.others, f"earlier {length}" if kind == "period" else f"other {kind}")
            if kind == "period":
                message = period_alert(each.name, measure, round(each.observed), each.expected, others)
            else:
                message = unit_alert(
                    kind, each.name, measure, round(each.observed), each.exposure, each.expected, others, wording
                )
            rows.append((kind, each.name, measure, each.observed, each.expected, each.p, message))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"observed": "int64", "expected": "float64", "p": "float64"})


def _silences(sums: pd.DataFrame, run: pd.PeriodIndex) -> Iterator[tuple[str, str, str, float, float, float, str]]:
    """The latest first, each under the name of its last period."""
    rows = sums[["exposure", "failures"]].assign(period=np.arange(len(run)))
    grid = Service.of_periods(rows, run, forms(age=False, season=True)).grid()
    for each in reversed(silences_in(grid, ALONE.silence)):
        first, last = sums.index[each.start + np.flatnonzero(grid.ran[each.start : each.stop])[[0, -1]]]
        message = silence_alert(first, last, each.observed, each.expected)
        yield "silence", last, "failures", each.observed, each.expected, each.p, message


def _periods(sums: pd.DataFrame, measure: str, tests: int) -> Iterator[Excess]:
    events, exposure = sums[measure].to_numpy(float), sums["exposure"].to_numpy(float)
    relative = exposure / exposure.max()
    each, usual = moments(events, relative), np.ones(len(sums), dtype=bool)
    for index in (np.flatnonzero(events[LEAST_HISTORY:] >= FEWEST_EVENTS) + LEAST_HISTORY).tolist():
        before = slice(max(index - HISTORY, 0), index)
        # An earlier alert must not hide the next, but a level that has lasted becomes the usual one.
        history = each[before][usual[before]] if usual[before].mean() > 0.5 else each[before]
        others = history.sum(axis=0)
        count = (events[[index]], _creep(history) * relative[[index]], others[None])
        if tests * exact_p(*count)[0] < LEVEL and (p := tests * scattered_p(*count)[0]) < LEVEL:
            usual[index] = False
            expected = relative[index] * others[1] / others[2]
            yield Excess(sums.index[index], events[index], exposure[index], expected, len(history), p)


def _creep(history: Floats) -> float:
    """How far the rate of the last third is above that of the whole, if clearly so.

    In an ageing fleet the rate creeps up, and a period that only keeps pace with the last few is no news.
    """
    split = len(history) - max(len(history) // 3, 1)
    older, recent = history[:split].sum(axis=0), history[split:].sum(axis=0)
    if exact_p(recent[1], recent[2], older) >= LEVEL:
        return 1.0
    return float(recent[1] / recent[2] * (older[2] + recent[2]) / (older[1] + recent[1]))
