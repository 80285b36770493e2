"""The Weibull likelihood of cycles at given virtual ages, for many values of q, or many fleets, at once.

With the scale at its best, the log-likelihood is concave in the shape, so each q has just one maximum.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import lambertw

from analytics.columns import Flags, Floats, Indices
from analytics.repairable.counting_process import CountingProcess

# A shape at either bound stands for 0 or infinity.
LEAST_SHAPE, MOST_SHAPE = 1e-3, 1e3
_MOST_STEPS = 100
_FROM_NEW = 1e9

Model = Literal["kijima-1", "kijima-2"]
Unobserved = Literal["unknown", "no-failures"]


@dataclass(frozen=True)
class RepairCycles:
    """Stretches (start, stop] of unbroken observation that end at a failure or at the end of observation.

    `repaired` is the age of the unit's latest repair, or 0. `rank` counts the unit's cycles before this one, and `run`
    numbers the sets of cycles that follow one another with no gap.
    """

    model: Model
    unit: Indices
    rank: Indices
    run: Indices
    repaired: Floats
    start: Floats
    stop: Floats
    failed: Flags

    @classmethod
    def of(cls, rows: CountingProcess, model: Model, unobserved: Unobserved) -> Self:
        """Repairs made out of sight leave the virtual age unknown, and such cycles are left out.

        Under Kijima I it depends only on the age at the latest repair, so the next failure seen makes it known again.
        Under Kijima II it depends on every repair, and is never known again. What is left out is decided by the past
        alone, so the rest is a true partial likelihood. Failures of a unit at one age count as one.
        """
        lasting = rows.length > 0
        rows = CountingProcess(
            rows.unit[lasting], rows.start[lasting], rows.stop[lasting], rows.amount[lasting], rows.units
        )
        failed, window = rows.amount > 0, rows.window
        opens_window = np.diff(window, prepend=-1) != 0
        opens = opens_window | np.roll(failed, 1)
        closes = np.roll(opens, -1)
        unit, start, stop, failed = rows.unit[opens], rows.start[opens], rows.stop[closes], failed[closes]

        place = np.arange(len(unit))
        first = np.searchsorted(unit, unit)
        latest = np.append(-1, np.maximum.accumulate(np.where(failed, place, -1))[:-1])
        repaired = np.where(latest >= first, stop[latest], 0.0)
        if unobserved == "no-failures":
            known = np.ones(len(unit), dtype=bool)
        elif model == "kijima-1":
            known = ~opens_window[opens] | (start == 0)
        else:
            known = (rows.start[opens_window] == 0)[window[opens]]
        columns = (unit, place - first, window[opens], repaired, start, stop, failed)
        return cls(model, *(column[known] for column in columns))

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def length(self) -> Floats:
        return self.stop - self.start

    def virtual_start(self, q: Floats) -> Floats:
        """The virtual age at each spell's start: one row for each share `q` of age that a repair leaves.

        A repair after running for x takes the virtual age from v + x to v + q x in model I, and q (v + x) in model II.
        """
        q, since = q[:, None], self.start - self.repaired
        if self.model == "kijima-1":
            return q * self.repaired + since
        # Each spell maps the virtual age after the latest repair by v -> factor v + shift. Composing these maps over
        # spans that double takes log n passes.
        ran = self.repaired - np.where(self.rank > 0, np.roll(self.repaired, 1), 0)
        factor, shift = np.where(ran > 0, q, 1.0) * (self.rank > 0), q * ran
        for span in 2 ** np.arange(int(self.rank.max(initial=0)).bit_length()):
            shift[:, span:] += factor[:, span:] * shift[:, :-span]
            factor[:, span:] = factor[:, span:] * factor[:, :-span]
        return shift + since


@dataclass(frozen=True)
class VirtualAgeLikelihood:
    """Arrays have a row for each q. Their columns are cycles, or else fleets, each of which begins at one of `firsts`.

    `top` is the log of the virtual age at a spell's stop, relative to the fleet's `oldest`; `width` is the spell's
    length in log age.
    """

    top: Floats
    width: Floats
    oldest: Floats
    failures: Floats
    failure_logs: Floats
    firsts: Indices

    @classmethod
    def of(cls, cycles: RepairCycles, q: Floats, firsts: Indices | None = None) -> Self:
        firsts = np.zeros(1, dtype=np.intp) if firsts is None else firsts
        start = cycles.virtual_start(q)
        top = np.log(start + cycles.length)
        with np.errstate(divide="ignore", over="ignore"):
            width = np.minimum(np.log1p(cycles.length / start), _FROM_NEW)
        oldest = np.maximum.reduceat(top, firsts, axis=1)
        top -= np.repeat(oldest, np.diff(firsts, append=top.shape[1]), axis=1)
        failures = np.add.reduceat(cycles.failed.astype(float), firsts)
        return cls(top, width, oldest, failures, np.add.reduceat(top * cycles.failed, firsts, axis=1), firsts)

    def _terms(self, shape: Floats) -> tuple[Floats, Floats]:
        """The cumulative hazard at each spell's stop, but for a factor, and the share of it that lies in the spell."""
        if len(self.firsts) > 1:
            shape = np.repeat(shape, np.diff(self.firsts, append=self.top.shape[1]), axis=1)
        return np.exp(shape * self.top), -np.expm1(np.maximum(-shape * self.width, -40))

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.firsts, axis=1)

    def _log_likelihood(self, shape: Floats, hazard: Floats) -> Floats:
        n = self.failures
        return n * (np.log(n * shape / hazard) - 1 - self.oldest) + (shape - 1) * self.failure_logs

    def derivatives(self, shape: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood at the best scale, with its slope and curvature in the shape."""
        power, share = self._terms(shape)
        within, edge = power * share, power * (1 - share) * self.width
        moment = within * self.top + edge
        hazard = self._sum(within)
        mean = self._sum(moment) / hazard
        variance = self._sum(moment * self.top + edge * (self.top - self.width)) / hazard - mean**2
        slope = self.failures * (1 / shape - mean) + self.failure_logs
        return self._log_likelihood(shape, hazard), slope, -self.failures * np.maximum(1 / shape**2 + variance, 1e-12)

    def best_shape(self, start: float = 1.0, tolerance: float = 1e-7) -> tuple[Floats, Floats, Floats]:
        """The shape, the maximum and the curvature there: Newton's method within a bracket."""
        shape = np.full(self.oldest.shape, start)
        low, high = np.zeros(shape.shape), np.full(shape.shape, np.inf)
        for _ in range(_MOST_STEPS):
            log_likelihood, slope, curvature = self.derivatives(shape)
            low, high = np.where(slope > 0, shape, low), np.where(slope > 0, high, shape)
            aim = np.clip(shape - slope / curvature, shape / 5, shape * 5)
            aim = np.clip(np.where((aim < low) | (aim > high), (low + high) / 2, aim), LEAST_SHAPE, MOST_SHAPE)
            step, shape = aim - shape, aim
            if (np.abs(step) < tolerance * shape).all():
                break
        return shape, log_likelihood + slope * step / 2, curvature

    def shape_limit(self, best: Floats, guess: Floats, level: float) -> Floats:
        """Where the log-likelihood falls to `level`, on the side of the `best` shape where the `guess` lies.

        On a concave function, Newton's method cannot cross the peak.
        """
        shape, side = np.clip(guess, LEAST_SHAPE, MOST_SHAPE), np.sign(guess - best)
        for _ in range(_MOST_STEPS):
            log_likelihood, slope, _ = self.derivatives(shape)
            outwards = (log_likelihood - level) / np.maximum(-side * slope, 1e-12)
            aim = best + side * np.maximum(side * (shape - best) + outwards, 0)
            aim = np.clip(np.clip(aim, shape / 5, shape * 5), LEAST_SHAPE, MOST_SHAPE)
            step, shape = aim - shape, aim
            if (np.abs(step) < 1e-4 * np.abs(shape - best) + 1e-9 * shape).all():
                break
        return shape

    def expected(self, shape: Floats) -> Floats:
        """The failures expected in each spell of one fleet, at the best scale."""
        power, share = self._terms(shape)
        return self.failures * power * share / self._sum(power * share)

    def log_scale(self, shape: Floats, level: float | None = None) -> Floats:
        """The log of the best scale; with a `level`, of the two at which the log-likelihood has fallen to it."""
        power, share = self._terms(shape)
        hazard = self._sum(power * share)
        best = self.oldest + np.log(hazard / self.failures) / shape
        if level is None:
            return best
        # If the fit expects r times the failures seen, the log-likelihood is lower by n (r - 1 - log r).
        fall = np.clip((self._log_likelihood(shape, hazard) - level) / self.failures, 1e-14, 500)
        ratios = np.hstack([-lambertw(-np.exp(-1 - fall), branch).real for branch in (-1, 0)])
        return best - np.log(ratios) / shape
