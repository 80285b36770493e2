"""What was to be expected without the change, allowing for clusters and for how the treated units came to be chosen."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtrc, gammaln, logsumexp, softmax, xlogy

from analytics.columns import Flags, Floats
from analytics.decisions.before_after.exposure import AFTER, BEFORE, COMPARISON
from analytics.decisions.before_after.rates import DROP, EARLIER, LONGEST_SPELL, SEASON, SPELL, Rates

# The mean and variance of the greatest of so many standard normal values.
WORST_OF, _WORST_MEAN, _WORST_VARIANCE = 50, 2.249, 0.216
# The squared coefficients of variation between groups that are weighed, and the chance and spread of an outlier.
_SPREADS, _OUTLIER_CHANCE, _OUTLIER_SPREAD = np.geomspace(1e-4, 10, 21), 0.02, 1.0
# Blocks of so many months are tested for more scatter than chance gives: at this level, or at the next where a
# spell, an earlier level or a season may have taken up some of it.
_BLOCKS = {1: 0.03, 3: 0.005, 6: 0.005}
_LENIENT = 0.1


@dataclass(frozen=True)
class Baseline:
    """The failures `expected` without the change. The variance of its log has three parts: the treated units' `own`
    past, the rest of the `past`, and what is `accruing` since the change and so falls with time. `recent` is the share
    of the first that goes with their count in the last year before the change.
    """

    expected: float
    own: float
    past: float
    accruing: float
    recent: float

    @classmethod
    def of(cls, rates: Rates, chosen: Flags, dispersion: float, in_spell: bool = False) -> Self:
        cells, (expected, design) = rates.cells, rates.unchanged(chosen, in_spell)
        gradient = expected @ design / expected.sum()
        sensitivity = rates.covariance @ gradient
        influence = rates.design @ sensitivity
        parts = dispersion * rates.fitted * influence**2
        own, accruing = parts[(cells.arm == BEFORE) & (cells.month < 0)].sum(), parts[cells.month >= 0].sum()
        past = max(dispersion * gradient @ sensitivity - own - accruing, 0.0)
        lately = rates.fitted * ((cells.arm == BEFORE) & (cells.month < 0) & (cells.month >= -LONGEST_SPELL))
        recent = dispersion * (lately @ influence) ** 2 / max(lately.sum() * own, 1e-300)
        return cls(float(expected.sum()), float(own), float(past), float(accruing), float(recent))

    def as_worst_of_many(self) -> Self:
        """As if the treated units had been chosen as the worst of `WORST_OF` like groups, over the last year.

        A choice over part of that year biases it less. The square root of a count is near normal.
        """
        count = 1 / max(self.own, 1e-300)
        usual = max(np.sqrt(count + 0.5) - _WORST_MEAN * np.sqrt(self.recent) / 2, 1e-3 * np.sqrt(count)) ** 2
        # A tiny count keeps its own variance, since it then says nothing.
        own = max((1 - self.recent * (1 - _WORST_VARIANCE)) / usual, self.own * (count < 1))
        return replace(self, expected=self.expected * min(usual / count, 1.0), own=float(own))


@dataclass(frozen=True)
class Baselines:
    """The `best` estimate, the `least` that a change must beat to be better, and the `most`, to be worse.

    The best is at a spell's level if that seems to have gone on (`in_spell`). `plain` is the best without the say of
    the `peers`, which are counted. `dispersion` is the variance of the counts over a Poisson's.
    """

    best: Baseline
    least: Baseline
    most: Baseline
    plain: Baseline
    in_spell: bool
    dispersion: float
    peers: int

    @classmethod
    def of(cls, rates: Rates, chosen: Flags) -> Self:
        dispersion, peers = _dispersion(rates), _peers(rates)
        usual = Baseline.of(rates, chosen, dispersion)
        shrunk = _among_peers(rates, usual, dispersion) if peers else None
        # A spell explains why the units were chosen, unless the rest of their past is unsteady too.
        least = shrunk or (usual if SPELL in rates.terms and dispersion == 1 else usual.as_worst_of_many())
        if SPELL not in rates.terms:
            return cls(shrunk or usual, least, usual, usual, False, dispersion, peers)
        # Nobody can know whether the spell would have ended. Better and worse must hold either way.
        spell, seen = Baseline.of(rates, chosen, dispersion, in_spell=True), rates.cells.failures[chosen].sum()
        lasted = bool(xlogy(seen, spell.expected / usual.expected) > spell.expected - usual.expected)
        least, most = (
            min(least, spell, key=lambda each: each.expected),
            max(usual, spell, key=lambda each: each.expected),
        )
        best, plain = (spell, spell) if lasted else (shrunk or usual, usual)
        return cls(best, least, most, plain, lasted, dispersion, peers)


def _peers(rates: Rates) -> int:
    """The untreated groups with a past. None count if the treated units have moved to a level apart from theirs."""
    cells = rates.cells
    found = np.count_nonzero(cells.group_exposure @ ((cells.arm == COMPARISON) & (cells.month < 0)))
    return int(found) if rates.terms.keys().isdisjoint((DROP, EARLIER)) else 0


def _among_peers(rates: Rates, usual: Baseline, dispersion: float) -> Baseline:
    """Shrink each treated group's rate towards its peers', as far as they are alike: a gamma-Poisson model.

    A posterior given all the groups' records holds however one of them was chosen from those records.
    """
    cells = rates.cells
    kept = ((cells.arm == BEFORE) & ~rates.marked(SPELL)) | ((cells.arm == COMPARISON) & (cells.month < 0))
    rate = rates.fitted / cells.exposure / np.exp(cells.treated * rates.effect("treated"))

    def by_group(chosen: Flags) -> tuple[Floats, Floats]:
        seen, due = cells.group_failures @ chosen / dispersion, cells.group_exposure @ (chosen * rate) / dispersion
        return seen, due

    (seen, due), (own_seen, own_due) = by_group(kept & ~cells.treated), by_group(kept & cells.treated)
    seen, due, spreads = seen[due > 0], due[due > 0], _SPREADS[:, None]
    weights = 1 / (spreads + 1 / due)
    mean = np.maximum(weights @ (seen / due) / weights.sum(axis=1), 1e-9)[:, None]
    belief = _log_chance(seen, due * mean, spreads).sum(axis=1)
    belief = np.append(belief - logsumexp(belief), np.log(_OUTLIER_CHANCE))[:, None]
    common = np.append(1 / weights.sum(axis=1), 0.0)[:, None]
    spreads, mean = np.append(spreads, _OUTLIER_SPREAD)[:, None], np.append(mean, 1.0)[:, None]

    # Each group counts by its service since the change, or if there is none yet, by that before.
    share = by_group(cells.arm == AFTER)[1] if (cells.arm == AFTER).any() else own_due
    own_seen, own_due, share = own_seen[share > 0], own_due[share > 0], share[share > 0] / share.sum()
    belief = softmax(belief + _log_chance(own_seen, own_due * mean, spreads + common), axis=0)
    shape, exposure = own_seen + 1 / spreads, own_due + 1 / (spreads * mean)
    level = np.sum(belief * shape / exposure, axis=0)
    variance = np.sum(belief * (shape / exposure**2 + (shape / exposure - level) ** 2), axis=0)
    # Doubt about the peers' mean is shared by the groups, and stays in the baseline's other parts.
    total = float(share @ level)
    counted = dispersion / max(rates.fitted[kept & cells.treated].sum(), 1e-300)
    own = share**2 @ variance / total**2 + max(usual.own - counted, 0.0)
    return replace(usual, expected=usual.expected * total / np.exp(rates.effect("treated")), own=float(own))


def _log_chance(seen: Floats, due: Floats, spread: Floats) -> Floats:
    """Negative binomial, less the terms that depend on the count alone."""
    shape, odds = 1 / spread, np.maximum(due * spread, 1e-300)
    return np.asarray(gammaln(seen + shape) - gammaln(shape) + seen * np.log(odds) - (seen + shape) * np.log1p(odds))


def _dispersion(rates: Rates) -> float:
    """How many times a Poisson's variance the counts have: the most that any length of block clearly shows, in the
    treated units or among their peers. Long blocks show a level that wanders.
    """
    cells, found = rates.cells, [1.0]
    values = np.column_stack([cells.failures, rates.fitted, rates.fitted[:, None] * rates.design])
    is_steady = rates.terms.keys().isdisjoint((SPELL, EARLIER, SEASON))
    for months, level in _BLOCKS.items():
        block, level = cells.month // months, level if is_steady else _LENIENT
        sums = cells.sums(block, values, cells.treated)
        tests = [(sums[:, 0] - sums[:, 1], sums[:, 1], rates.residual_variance(sums[:, 1], sums[:, 2:]))]
        if not cells.treated.all():
            seen = (cells.group_failures @ cells.totaliser(block, ~cells.treated)).toarray()
            due = (
                cells.group_exposure @ cells.totaliser(block, ~cells.treated, rates.fitted / cells.exposure)
            ).toarray()
            due /= np.maximum(due.sum(axis=1, keepdims=True), 1e-300)
            free, due = 1 - due, due * seen.sum(axis=1, keepdims=True)
            tests.append((seen - due, due, due * free * (1 - due / np.maximum(due.sum(axis=0), 1e-300))))
        for residual, due, variance in tests:
            if variance.sum() > 1:
                # Satterthwaite's degrees of freedom, with the Poisson's own kurtosis.
                freedom = variance.sum() ** 2 / np.sum(variance * due + variance**2 / np.maximum(2 * due, 1e-300))
                ratio = np.sum(residual**2) / variance.sum()
                found += [float(ratio)] * bool(chdtrc(freedom, freedom * ratio) < level)
    return max(found)
