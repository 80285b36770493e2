"""The recent level and the season: what a model of age and attributes leaves unexplained from month to month."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtrc

from analytics.columns import Floats, totals
from analytics.decisions.fleet_model.factors import LEVEL, SEASON, Overrides
from analytics.decisions.fleet_model.history import Stretches
from analytics.decisions.forecasting.drift import UNTESTED, Drift
from analytics.models.curves import HazardCurve
from analytics.ranks import runs

MONTHS_READ = 120
# In months. No one of them is best on every fleet, and choosing among them did no better than their mean.
_HALF_LIVES = np.array([1.0, 3.0, 9.0, 27.0])
# With a season, a few months say little of the year. For months further ahead than the first six, so do they.
_LONGER_WITH_A_SEASON, _NEAR_MONTHS = 6, 6
# The long-run level counts for so many failures, at the higher of the two rates.
_PRIOR = 2.0
_SEASON_LEVEL, _FAILURES_FOR_A_SEASON = 0.01, 30
_WAVES = np.array([wave(2 * np.pi * cycles * np.arange(12) / 12) for cycles in (1, 2) for wave in (np.cos, np.sin)]).T
_ROWS_AT_ONCE = 20_000


def by_month(rows: Stretches, curve: HazardCurve, risk: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The failures between each two edges, and those that the model expects of the units that ran then."""
    weight, before, size = risk * rows.count, curve.cumulative_hazard(rows.start), len(edges)
    over = np.searchsorted(edges, rows.until)
    met = totals(over, weight * (curve.cumulative_hazard(rows.stop) - before), size + 1)[:size].cumsum()
    begun, usage = np.searchsorted(edges, rows.since, "right"), rows.usage
    for first in range(0, len(over), _ROWS_AT_ONCE):
        row, edge = runs(begun[first : first + _ROWS_AT_ONCE], over[first : first + _ROWS_AT_ONCE])
        row += first
        age = rows.start[row] + usage[row] * (edges[edge] - rows.since[row])
        met += totals(edge, weight[row] * (curve.cumulative_hazard(age) - before[row]), size)
    expected = np.diff(met)
    return totals(over, rows.failures, size + 1)[1:size], np.where(expected > 1e-12 * met[-1], expected, 0.0)


@dataclass(frozen=True)
class Calendar:
    """Multipliers of the hazard: the `level` for each month ahead, and the `season` for the first twelve.

    Each is None if it is not used. The variances are of their logs, in one month.
    """

    level: Floats | None
    season: Floats | None
    drift: Drift = UNTESTED
    season_variance: float = 0.0
    level_variance: float = 0.0

    @classmethod
    def of(cls, failures: Floats, expected: Floats, months: int, overrides: Overrides) -> Self:
        """From the months up to now, the oldest first."""
        season = _season(failures, expected, overrides.forces(SEASON)) if overrides.allows(SEASON) else None
        half_lives, variance = _HALF_LIVES, 0.0
        if season is not None:
            expected = expected * season[np.arange(-len(expected), 0) % 12]
            half_lives, variance = _HALF_LIVES * _LONGER_WITH_A_SEASON, _WAVES.shape[1] / failures.sum()
        drift = Drift.of(failures, expected)
        if not (overrides.forces(LEVEL) or (overrides.allows(LEVEL) and drift.is_clear)):
            return cls(None, season, drift, variance)
        stretch = np.maximum(np.arange(1, months + 1) / _NEAR_MONTHS, 1)
        weights = 0.5 ** (np.arange(len(failures))[::-1] / (stretch[:, None, None] * half_lives[:, None]))
        seen, due = weights @ failures, weights @ expected
        weights /= (due + _PRIOR * np.divide(due, seen, out=np.ones(due.shape), where=seen > due) + 1e-300)[..., None]
        levels = 1 + weights @ (failures - expected)
        level = levels.mean(axis=1)
        # Chance in the recent counts, and the doubt about which half-life is right.
        doubt = weights[0].mean(axis=0) ** 2 @ expected / level[0] + levels[0].var() / level[0] ** 2
        return cls(level, season, drift, variance, float(doubt))

    def variance(self, months: float, response: float = 1.0) -> float:
        """For so many months together. The seasons of a whole year cancel out, and only the share `response` of an
        error in the level shows.
        """
        return response**2 * self.level_variance + self.season_variance * max(1 - (months - 1) / 11, 0.0)

    def multipliers(self, months: int) -> Floats:
        season = np.ones(months) if self.season is None else np.resize(self.season, months)
        return season if self.level is None else season * self.level


def _season(failures: Floats, expected: Floats, forced: bool) -> Floats | None:
    """Two harmonics, for the twelve months from now. The years must agree on them: an F test, after the trend of a
    centred moving average is taken out, so that neither a trend nor one bad spell passes for a season.
    """
    if not (years := len(failures) // 12):
        return None
    window = np.r_[0.5, np.ones(11), 0.5] if len(failures) > 12 else np.ones(12)
    trend = np.convolve(failures, window, "valid") / np.maximum(np.convolve(expected, window, "valid"), 1e-300)
    trend = np.pad(trend, (6, len(window) - 7), "edge")
    seen, due = (each[-12 * years :].reshape(years, 12) for each in (failures, expected * trend))
    useful = (seen.sum(axis=1) > 0) & (due.sum(axis=1) > 0)
    seen, due, years = seen[useful], due[useful], int(useful.sum())
    if not years or (not forced and (years < 2 or seen.sum() < _FAILURES_FOR_A_SEASON)):
        return None
    due = due * (seen.sum(axis=1) / due.sum(axis=1))[:, None]
    # Every year has the same say, or one with most of the failures would agree with itself.
    scores, terms = (seen - due) @ _WAVES / np.sqrt(seen.sum(axis=1) / 2)[:, None], _WAVES.shape[1]
    scatter = max(float(scores.var(axis=0, ddof=1).mean()), 1.0) if years > 1 else 1.0
    statistic = years * float(np.mean(scores.mean(axis=0) ** 2)) / scatter
    if not forced and fdtrc(terms, terms * (years - 1), statistic) > _SEASON_LEVEL:
        return None
    seen, due, amplitudes = seen.sum(axis=0), due.sum(axis=0), np.zeros(terms)
    for _ in range(30):
        fitted = due * np.exp(_WAVES @ amplitudes)
        fitted *= seen.sum() / fitted.sum()
        information = _WAVES.T @ (fitted[:, None] * _WAVES) + np.eye(terms)
        amplitudes += np.linalg.solve(information, _WAVES.T @ (seen - fitted) - amplitudes).clip(-1, 1)
    # Shrunk by the share of the pattern that chance would give.
    season = np.exp(_WAVES @ amplitudes * (1 - 1 / max(statistic, 2.0)))
    return np.asarray(season * expected.sum() / (expected @ season[np.arange(-len(expected), 0) % 12]))
