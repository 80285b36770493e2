"""Assets or units that have more events than their peers. `changes` uses the same rule."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from analytics.columns import Floats, Indices, totals
from analytics.decisions.figures.excess import FEWEST_EVENTS, Excess, exact_p, moments, scattered_p

# Those of a kind with fewer are compared with all the others of such kinds.
FEWEST_PEERS = 5
_KINDS_DIFFER = 0.01


def standing_out(sums: pd.DataFrame, measure: str, kinds: Sequence[str], tests: int, level: float) -> Iterator[Excess]:
    """`sums` has each one's `exposure` and events by name, and the columns of `kinds` that may tell peers apart."""
    if len(sums) < 2:
        return
    events, exposure = sums[measure].to_numpy(float), sums["exposure"].to_numpy(float)
    group, names = _peers(events, exposure / exposure.max(), sums[list(kinds)]), sums.index.to_numpy()
    found: list[Excess] = []
    for own in pd.Series(group).groupby(group).indices.values():
        if len(own) > 1 and events[own].max() >= FEWEST_EVENTS:
            found += _among(names[own], events[own], exposure[own], tests, level)
    yield from sorted(found, key=lambda each: each.p) if group.any() else found


def _peers(events: Floats, exposure: Floats, kinds: pd.DataFrame) -> Indices:
    """Split the fleet by each column in turn whose values differ by more than the units of one value do."""
    group = np.zeros(len(events), np.intp)
    codes = [pd.factorize(kinds[name], use_na_sentinel=False)[0] for name in kinds.columns]
    while codes:
        splits = [_split(group, code) for code in codes]
        p = [_p_alike(events, exposure, group, split) for split in splits]
        if p[best := int(np.argmin(p))] * len(kinds.columns) >= _KINDS_DIFFER:
            break
        group = splits[best]
        del codes[best]
    return group


def _split(group: Indices, code: Indices) -> Indices:
    pair = pd.factorize(group * (code.max() + 1) + code)[0]
    return pd.factorize(np.where(np.bincount(pair)[pair] >= FEWEST_PEERS, pair, -1 - group))[0]


def _p_alike(events: Floats, exposure: Floats, group: Indices, split: Indices) -> float:
    """The F test of quasi-Poisson regression. One bad unit adds as much scatter within its kind as between kinds."""
    more, free = split.max() - group.max(), len(events) - split.max() - 1
    if not more or not free:
        return 1.0
    coarse, fine = ((totals(each, events) / totals(each, exposure))[each] * exposure for each in (group, split))
    scale = np.maximum(coarse, 1e-300)
    between = np.sum((fine - coarse) ** 2 / scale) / more
    return float(fdtrc(more, free, between / max(np.sum((events - fine) ** 2 / scale) / free, 1)))


def _among(names: np.ndarray, events: Floats, exposure: Floats, tests: int, level: float) -> Iterator[Excess]:
    """As in Rosner's (1983) test, each suspect is compared with those less suspect, so that several cannot hide one
    another. If one stands out, so do all who are more suspect.
    """
    relative = exposure / exposure.max()
    each = moments(events, relative)
    exact = tests * exact_p(events, relative, each.sum(axis=0) - each)
    suspects = np.flatnonzero((exact < level) & (events >= FEWEST_EVENTS))
    order = np.lexsort((names[suspects], -events[suspects] / relative[suspects], exact[suspects]))
    suspects = suspects[order][: max(len(names) // 4, 1)]
    if not suspects.size:
        return
    rest = np.delete(each, suspects, axis=0).sum(axis=0)
    less_suspect = rest + np.cumsum(each[suspects][::-1], axis=0)[::-1] - each[suspects]
    own = tests * scattered_p(events[suspects], relative[suspects], less_suspect)
    p = np.maximum(np.minimum.accumulate(own[::-1])[::-1], exact[suspects])
    if flagged := int((p < level).sum()):
        size, total, base, *_ = less_suspect[flagged - 1]
        for index, chance in zip(suspects[:flagged], p, strict=False):
            expected = relative[index] * total / base
            yield Excess(names[index], events[index], exposure[index], expected, int(size), chance)
