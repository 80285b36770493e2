"""Each attribute as a few groups that can be compared, or the reason why it cannot be."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammainc

from analytics import columns
from analytics.columns import Floats, Indices
from analytics.decisions.fleet_model.history import Stretches, leaks_in
from analytics.decisions.fleet_model.traits import MOST_ATTRIBUTES, attribute_names, band_names
from analytics.decisions.fleet_model.wording import LEAKS
from analytics.life.risk import risk_table
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences
from analytics.wording import level_name, listing

_MOST_GROUPS = 25
_MOST_NUMBERS_AS_GROUPS = 8
_FEWEST_EXPECTED = 3
OTHER = "any other"
_RARER_NAMED = 3
_TOO_MANY = "it has too many values, or too few failures for each"


@dataclass(frozen=True)
class Grouping:
    """`group` indexes `names`, and is -1 where a row has no value.

    Where one value of many was picked for its failures, `p_of_pick` is the chance of any standing out so far.
    """

    attribute: str
    group: Indices
    names: list[str]
    p_of_pick: float | None = None


def groupings(table: Lifetimes | Sequences) -> tuple[list[Grouping], dict[str, str]]:
    """Also the attributes that cannot be compared, with the reasons. One that has a single value is passed over."""
    rows, names = Stretches.of(table), attribute_names(table.frame)
    exposure, failures = rows.count * (rows.stop - rows.start), rows.failures
    leaks = leaks_in(rows, table.frame, isinstance(table, Sequences), [name for name in names if name != "life"])
    usable: list[Grouping] = []
    refused = {name: LEAKS[leak] for name, leak in leaks.items()}
    for name in (name for name in names if name not in leaks):
        column = table.frame[name]
        if name == "life" and column.dtype.kind in "iuf":
            column = pd.Series(np.where(column.to_numpy(float, na_value=1) > 1, "after a renewal", "first"))
        found = _grouped(name, column, exposure, failures)
        if found == _TOO_MANY and isinstance(table, Lifetimes):
            found = _worst_value(name, column, table)
        if isinstance(found, Grouping) and len(usable) == MOST_ATTRIBUTES:
            found = f"only {MOST_ATTRIBUTES} attributes are tested"
        if isinstance(found, Grouping):
            usable.append(found)
        elif found:
            refused[name] = found
    return usable, refused


def _grouped(name: str, column: pd.Series, exposure: Floats, failures: Floats) -> Grouping | str:
    group, values = pd.factorize(column)
    if len(values) < 2:
        return ""
    if column.dtype.kind in "iuf" and len(values) > _MOST_NUMBERS_AS_GROUPS and name != "asset":
        group, names = _thirds(column.to_numpy(float, na_value=np.nan), exposure)
    elif len(values) > 100 * _MOST_GROUPS:
        return _TOO_MANY
    else:
        group, names = columns.levels(column)
    known = group >= 0
    if not known.any():
        return ""
    time, failed = (np.bincount(group[known], each[known], len(names)) for each in (exposure, failures))

    # Groups are chosen by their running time, never by their failures, which would bias the test.
    expected = time / (time.sum() or 1) * failed.sum()
    largest = np.argsort(-expected.round(9), kind="stable")[:_MOST_GROUPS]
    kept = np.sort(largest[expected[largest] >= _FEWEST_EXPECTED])
    rest = expected.sum() - expected[kept].sum()
    place = np.full(len(names) + 1, len(kept) if rest >= _FEWEST_EXPECTED or len(kept) == 1 else -1)
    place[kept], place[-1] = np.arange(len(kept)), -1
    if not kept.size or rest > expected.sum() / 2:
        return _TOO_MANY
    # The pool of rarer values is named by those that failed most.
    others = [names[index] for index in np.argsort(-failed, kind="stable") if place[index] == len(kept)]
    pool = " or ".join(others) if len(others) <= _RARER_NAMED else listing(others, most=_RARER_NAMED) + " rare ones"
    names = [names[index] for index in kept] + [pool] * bool(others)
    return Grouping(name, place[group], names) if len(names) > 1 else ""


def _worst_value(name: str, column: pd.Series, lives: Lifetimes) -> Grouping | str:
    """One bad batch or asset among hundreds, against all others: a Poisson tail, with Bonferroni's correction."""
    group, values = pd.factorize(column)
    risk, known = risk_table(lives), group >= 0
    hazard = np.append(0.0, np.cumsum(risk.failures / risk.at_risk))
    met = hazard[columns.count_up_to(risk.time, lives.time)] - hazard[columns.count_up_to(risk.time, lives.entry)]
    seen, expected = (np.bincount(group[known], (lives.count * each)[known]) for each in (lives.event, met))
    if seen.max() < _FEWEST_EXPECTED:
        return _TOO_MANY
    p = np.where(seen > 0, gammainc(np.maximum(seen, 1), expected * seen.sum() / expected.sum()), 1)
    worst = min(np.flatnonzero(p == p.min()).tolist(), key=lambda index: level_name(values[index]))
    names = [level_name(values[worst]), OTHER]
    return Grouping(name, np.where(known, group != worst, -1), names, p_of_pick=min(p[worst] * len(values), 1.0))


def _thirds(quantity: Floats, exposure: Floats) -> tuple[Indices, list[str]]:
    """Thirds of the running time, which no outlier and no curved effect can upset."""
    known = np.isfinite(quantity) & (exposure > 0)
    if not known.any():
        return np.full(len(quantity), -1), []
    cuts = np.unique(np.quantile(quantity[known], [0.3333, 0.6667], weights=exposure[known], method="inverted_cdf"))
    cuts = cuts[cuts < quantity[known].max()]
    return np.where(np.isfinite(quantity), np.searchsorted(cuts, quantity), -1), band_names(cuts)
