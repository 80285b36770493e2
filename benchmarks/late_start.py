"""How often simulated fleets are asked whether their records start later, with whole records and with a late start.

    python -m benchmarks.late_start

Lives last about 3,000 days. Each figure is the percentage of 150 fleets.
"""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import numpy as np

from fleet.records.sudden_start import FirstRun, starts_suddenly

_FLEETS, _SPREAD = 150, 3000
_RANDOM = np.random.default_rng(0)
Law = Callable[[int], np.ndarray]
_LAWS: dict[str, Law] = {
    "exponential": lambda size: 3000 * _RANDOM.exponential(1, size),
    "Weibull, shape 2": lambda size: 3000 * _RANDOM.weibull(2, size),
    "Weibull, shape 4": lambda size: 3000 * _RANDOM.weibull(4, size),
    "Weibull, shape 10": lambda size: 3000 * _RANDOM.weibull(10, size),
    "lognormal, sigma 0.5": lambda size: 3000 * _RANDOM.lognormal(0, 0.5, size),
    "lognormal, sigma 0.2": lambda size: 3000 * _RANDOM.lognormal(0, 0.2, size),
    "two kinds": lambda size: _RANDOM.choice([1500, 6000], size) * _RANDOM.weibull(4, size),
    "none for 1,000 days": lambda size: 1000 + 2000 * _RANDOM.weibull(1.5, size),
}


def asked(law: Law, parts: int, spread: int, start: int, end: int) -> int:
    """Parts are installed over `spread` days. One that fails before the `start` is renewed with no record."""

    def moment(day: float) -> datetime:
        return datetime(2000, 1, 1, tzinfo=UTC) + timedelta(days=int(day))

    total = 0
    for _ in range(_FLEETS):
        installed = _RANDOM.uniform(0, spread, parts) if spread else np.zeros(parts)
        failed = installed + law(parts)
        while (unseen := failed < start).any():
            failed[unseen] += law(unseen.sum())
        runs = zip(installed, failed, strict=True)
        total += starts_suddenly(FirstRun(moment(a), moment(b) if b < end else None, b < end) for a, b in runs)
    return round(100 * total / _FLEETS)


if __name__ == "__main__":
    print("Whole records; 20, 60 and 500 parts, each installed on one day and over eight years")
    for name, each in _LAWS.items():
        print(f"{name:<34}", [asked(each, parts, days, 0, 7000) for parts in (20, 60, 500) for days in (0, _SPREAD)])
    print("A late start; 30, 80 and 500 parts, likewise")
    for name in list(_LAWS)[:2]:
        for late in (365, 1500, 4000):
            fleets = [(parts, min(days, late)) for parts in (30, 80, 500) for days in (0, _SPREAD)]
            print(f"{name:<22}{late:>6} days ", [asked(_LAWS[name], *fleet, late, late + 2000) for fleet in fleets])
