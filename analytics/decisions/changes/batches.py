"""Batches and single units that fail more than the rest of their age at the same time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from analytics import columns
from analytics.columns import Flags, Floats, Indices, totals
from analytics.decisions.changes.findings import INSTALLED, Finding
from analytics.decisions.changes.mix import Fleet
from analytics.decisions.changes.rates import best_of, fits
from analytics.decisions.changes.service import Service
from analytics.decisions.changes.steps import Steps
from analytics.decisions.figures.peers import standing_out
from analytics.decisions.fleet_model.traits import PLACE
from analytics.models.proportional_hazards import shrinkage

LEAST_RATIO = 1.5
_MOST_BATCHES, _MOST_VALUES, _MOST_MONTHS, _FEWEST_STRUCK = 5, 300, 24, 4
# The curve and the levels have taken up some of a batch's excess, so a first look asks for little.
_WORTH_TRYING, _MOST_TRIED = 6.0, 3
_MANY = 20


@dataclass(frozen=True)
class _Suspect:
    """The best of so many `tests`. `months` are the first and last of a period of installation."""

    gain: float
    attribute: str
    value: str
    chosen: Flags
    tests: float
    months: pd.PeriodIndex | None = None


def kinds_of(column: pd.Series) -> tuple[Indices, list[str]] | None:
    """Its levels, unless it is a date, a measurement or the same for all. Whole numbers may name lots."""
    distinct = column.dropna().unique()
    if column.dtype.kind in "mM" or not 0 < len(distinct) <= _MOST_VALUES:
        return None
    if column.dtype.kind == "f" and len(distinct) > 12 and (np.asarray(distinct, float) % 1).any():
        return None
    code, values = columns.levels(column)
    return (code, values) if code.min() < code.max() else None


def bad_batches(fleet: Fleet, steps: Steps, level: float) -> list[tuple[Finding, Flags]]:
    """Each with its rows. Those of one batch are set aside in the search for the next, so that it is not found again
    under another name, unless the model has told the two attributes apart.
    """
    named = [name for name in fleet.traits if name not in (*PLACE, "unit", fleet.size)]
    kinds = {name: each for name in named if (each := kinds_of(fleet.service.frame[name]))}
    # A batch may be all that an asset has, so the asset must not take the blame.
    risk = 1 / fleet.effect(*PLACE) / fleet.frailty
    seen, due = fleet.service.by_row(steps.fit.rate)
    found: list[tuple[Finding, Flags]] = []
    rests = {name: np.ones(len(seen), dtype=bool) for name in (*kinds, INSTALLED)}
    while len(found) < _MOST_BATCHES:
        suspects = [
            _by_value(name, *each, seen * rests[name], due * risk * rests[name] / fleet.effect(name))
            for name, each in kinds.items()
        ]
        suspects += _by_month(fleet.installed, seen * rests[INSTALLED], due * risk * rests[INSTALLED])
        for suspect in sorted(suspects, key=lambda each: -each.gain)[:_MOST_TRIED]:
            if suspect.gain > _WORTH_TRYING * steps.scatter.dispersion:
                service, rest = fleet.service.scaled(risk / fleet.effect(suspect.attribute)), rests[suspect.attribute]
                suspect = replace(suspect, chosen=suspect.chosen & rest, tests=suspect.tests * len(suspects))
                if batch := _tested(suspect, service, rest, fleet.owner, steps, level):
                    aside = tuple(earlier for earlier, rows in found if not rest[rows].any())
                    found.append((replace(batch, set_aside=aside), suspect.chosen))
                    apart = fleet.effects.keys() - {suspect.attribute} if suspect.attribute in fleet.effects else set()
                    rests |= {name: rests[name] & ~suspect.chosen for name in rests.keys() - apart}
                    break
        else:
            break
    return found


def _gains(seen: Floats, due: Floats, all_seen: float, all_due: float) -> Floats:
    """In deviance, by giving each group a higher rate than the rest."""
    due = (due * all_seen / max(all_due, 1e-300)).clip(1e-9, max(all_seen - 1e-9, 1e-9))
    others = np.maximum(all_seen - seen, 0)
    gains = xlogy(seen, seen / due) + xlogy(others, others / np.maximum(all_seen - due, 1e-9))
    return np.where((seen > due) & (seen >= _FEWEST_STRUCK), 2 * gains, 0.0)


def _by_value(name: str, code: Indices, values: list[str], seen: Floats, due: Floats) -> _Suspect:
    own, mean = (totals(code + 1, each, len(values) + 1)[1:] for each in (seen, due))
    gains = _gains(own, mean, seen.sum(), due.sum())
    return _Suspect(gains.max(), name, values[gains.argmax()], code == gains.argmax(), len(values))


def _by_month(installed: Floats, seen: Floats, due: Floats) -> list[_Suspect]:
    """The worst run of months of installation, among the units for which that is known."""
    known = ~np.isnan(installed)
    months, code = np.unique(installed[known], return_inverse=True)
    if len(months) < 2:
        return []
    seen, due = (np.append(0, totals(code, each[known]).cumsum()) for each in (seen, due))
    first = np.arange(len(months)).repeat(_MOST_MONTHS)
    last = np.minimum(first + np.tile(np.arange(_MOST_MONTHS), len(months)), len(months) - 1)
    gains = _gains(seen[last + 1] - seen[first], due[last + 1] - due[first], seen[-1], due[-1])
    best = np.where(months[last] - months[first] < _MOST_MONTHS, gains, -1).argmax()
    low, high = months[[first[best], last[best]]]
    ends = pd.PeriodIndex.from_ordinals([int(low), int(high)], freq="M")
    chosen, value = (installed >= low) & (installed <= high), " to ".join(ends.unique().astype(str))
    # The runs overlap so much that they are worth about three tests a month.
    return [_Suspect(gains[best], INSTALLED, value, chosen, 3 * len(months), ends)]


def _tested(
    suspect: _Suspect, service: Service, rest: Flags, owner: Indices, steps: Steps, level: float
) -> Finding | None:
    """By a fit in which the batch competes with age, the season and the levels."""
    chosen, dispersion = suspect.chosen, steps.scatter.dispersion
    own, others = (service.grid(each).cells for each in (chosen, rest & ~chosen))
    if not (own.exposure.any() and others.exposure.any()):
        return None
    cells = own.beside(others)
    alike, unlike = (list(fits(each, steps.fit.steps)) for each in (replace(cells, marked=0), cells))
    apart = best_of(unlike, dispersion)
    bands, failures = own.age.shape[1], float(own.counts.sum())
    seen, due = (
        np.where(chosen, inside, outside * rest)
        for inside, outside in zip(*map(service.by_row, np.hsplit(apart.rate, [bands])), strict=True)
    )
    more = 0.0
    if owner.min() >= 0:
        # One bad unit is one witness, however often it fails.
        of_each, due_each, shares = (totals(owner, each) for each in (seen, due, due * chosen))
        # Nor does one rogue among many others show that units differ enough to explain a batch.
        outside = np.flatnonzero((shares == 0) & (due_each > 0))
        excess = ((of_each - due_each) / np.sqrt(due_each + 1))[outside]
        rogue = outside[[excess.argmax()]] if len(outside) >= _MANY else outside[:0]
        strength = shrinkage(np.delete(of_each, rogue), np.delete(due_each, rogue)).strength
        more = float(shares @ shares / max(shares.sum(), 1e-300) / strength)
        if np.count_nonzero(totals(owner, seen * chosen)) < _FEWEST_STRUCK:
            return None
    p = steps.scatter.p_between(alike, unlike, more) / 2
    if apart.ratio < LEAST_RATIO or p * suspect.tests >= level:
        return None
    batch = Finding("batch", apart.ratio, failures, failures / apart.ratio)
    if suspect.months is not None:
        first, last = suspect.months[0].start_time, suspect.months[1].end_time.normalize()
        batch = replace(batch, date=first, end=last, earliest=first, latest=last)
    return replace(batch, attribute=suspect.attribute, value=suspect.value)


def bad_units(fleet: Fleet, steps: Steps, level: float) -> Iterator[Finding]:
    """Repaired units, or the assets on which parts are replaced, that are still in service."""
    frame, dispersion = fleet.service.frame, steps.scatter.dispersion
    possible = ("serial", "unit", "asset") if fleet.repaired else ("asset",)
    if not (name := next((each for each in possible if each in frame and frame[each].notna().any()), None)):
        return
    code, names = columns.levels(frame[name])
    seen, due = fleet.service.by_row(steps.fit.rate)
    seen, due = (totals(code + 1, each)[1:] for each in (seen, due / fleet.effect(*PLACE) / fleet.frailty))
    kinds = [each for each in ("site", "asset", "type") if each in fleet.traits and each != name]
    last = pd.Series(np.arange(len(code))).groupby(code).last().loc[0:].to_numpy()
    sums = frame[kinds].iloc[last].set_axis(names).assign(failures=seen / dispersion, exposure=due)[due > 0]
    current = set(np.array(names)[np.unique(code[fleet.in_service & (code >= 0)])])
    for each in standing_out(sums, "failures", kinds, len(sums), level):
        observed, expected = each.observed * dispersion, each.expected * dispersion
        if each.name in current:
            ratio = observed / expected if expected else np.inf
            yield Finding("unit", ratio, observed, expected, attribute=name, value=each.name)
