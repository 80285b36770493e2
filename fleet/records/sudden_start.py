"""Failures that set in on one date, whatever the parts' ages: a sign that only their recording began then."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

SHORTEST_SILENCE = timedelta(days=180)
# Only the onset is judged, since over many failures no fleet follows a Weibull closely.
_FEWEST_FAILURES, _MOST_FAILURES = 10, 50
_LEAST_GAIN = 8.0
_SHAPES = np.geomspace(0.3, 1000, 80)[:, None]
_DAY = timedelta(days=1)


class FirstRun(NamedTuple):
    """An installation, up to its first failure or else its removal. `until` is None if it has had neither."""

    since: datetime
    until: datetime | None
    failed: bool


def starts_suddenly(runs: Iterable[FirstRun]) -> bool:
    """Whether Weibull lives fit far better if nothing was observed before the day of the first failure.

    Only the parts installed before that count.
    """
    runs = list(runs)
    first = min((run.until for run in runs if run.failed and run.until), default=None)
    if first is None or first - min(run.since for run in runs) < SHORTEST_SILENCE:
        return False
    runs = [run for run in runs if run.since < first]
    failures = sorted(run.until for run in runs if run.failed and run.until)[:_MOST_FAILURES]
    if len(failures) < _FEWEST_FAILURES:
        return False
    first, last = first - _DAY, failures[-1]
    ages = [
        ((first - since) / _DAY, (min(until or last, last) - since) / _DAY, failed and bool(until and until <= last))
        for since, until, failed in runs
    ]
    # Most of a large fleet was installed on a few days.
    rows, count = np.unique([each for each in ages if each[1] > 0], axis=0, return_counts=True)
    entry, age, failed = rows[:, 0].clip(0, rows[:, 1]), rows[:, 1], rows[:, 2] * count
    return _best_fit(entry, age, failed, count) - _best_fit(0 * entry, age, failed, count) > _LEAST_GAIN


def _best_fit(entry: np.ndarray, age: np.ndarray, failed: np.ndarray, count: np.ndarray) -> float:
    """The Weibull log-likelihood with late entry, at its best scale and shape, less a constant."""
    entry, age = entry / age.max(), age / age.max()
    hazard = np.log(np.maximum((age**_SHAPES - entry**_SHAPES) @ count, 1e-300))
    shapes = _SHAPES[:, 0]
    return float(np.max(failed.sum() * (np.log(shapes) - hazard) + (shapes - 1) * (failed @ np.log(age))))
