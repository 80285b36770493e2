"""How often the 90% limits of `forecast` hold, on seeded simulated fleets with dated records.

    python benchmarks/forecast.py [--quick] [--fleets N] [KIND ...]

Each fleet is forecast once and then run on many times from its true law, by code that shares nothing with the method.
The exit status is 1 if a figure misses its target by more than Monte Carlo error.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import analytics

Floats = NDArray[np.float64]

SEED, FUTURES, START = 2017, 50, pd.Timestamp("2025-01-01")
CONFIDENCE, SERVICE_LEVEL, LEAD_TIME = 0.9, 0.95, 60
ENDS = np.array([(START + pd.DateOffset(months=month) - START).days for month in range(1, 13)], dtype=float)
# Where one curve is the truth, the limits may be this much wider than those of that curve.
WIDEST = 4 / 3
# Standard errors by which a figure may miss.
MARGIN = 3


@dataclass(frozen=True)
class Design:
    """Places that entered service at random over some years, each with its own usage of 4 to 20 hours a day.

    `drift` is the standard deviation of a month's change in the log rate, and `season` the amplitude of its yearly
    wave. `unlike` places have one of three makers, in the ratios 1, 2 and 4, and a gamma frailty of variance 1/2.
    """

    kind: str
    shape: float
    repaired: bool
    places: int
    scale: float
    years: int = 3
    drift: float = 0.0
    season: float = 0.0
    unlike: bool = False
    failures: range = range(50, 10**9)

    @property
    def is_one_curve(self) -> bool:
        return not (self.drift or self.season or self.unlike)


DESIGNS = [
    *(
        Design(kind, shape, repaired, places, scale)
        for kind, shape, repaired, scales in (
            ("Early failures", 0.6, False, (5_800, 110_000)),
            ("Random", 1.0, False, (5_500, 37_000)),
            ("Wearing out", 3.0, False, (4_700, 15_200)),
            ("Deteriorating under repair", 2.0, True, (7_300, 19_500)),
        )
        for places, scale in zip((60, 400), scales, strict=True)
    ),
    Design("Few failures, random", 1.0, False, 60, 33_000, failures=range(5, 21)),
    Design("Few failures, wearing out", 3.0, False, 60, 14_500, failures=range(5, 21)),
    Design("Drift", 1.0, False, 400, 15_000, years=6, drift=0.1),
    Design("Drift under repair", 1.5, True, 200, 12_000, years=6, drift=0.1),
    Design("Season", 1.0, True, 400, 20_000, years=6, season=0.8),
    Design("Unlike units, wearing out", 2.5, False, 400, 18_000, years=5, unlike=True),
    Design("Unlike units under repair", 1.3, True, 200, 25_000, years=5, unlike=True),
    Design("Drift, wearing out", 3.0, False, 100, 5_000, years=6, drift=0.1),
]
QUICK = (0, 4, 6, 9, 12)


def log_rates(design: Design, first: Floats, days: Floats, rng: np.random.Generator) -> Floats:
    """For each of the paths that begin at `first`, on each of the days: the drift, without the season."""
    return first[:, None] + np.cumsum(rng.normal(0, design.drift / np.sqrt(30.4), (len(first), len(days))), axis=1)


def run(design: Design, fleet: pd.DataFrame, days: Floats, drift: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """Each row of the fleet from its `age` on its `day` to the end of the days, under its `path` of the drift.

    Failures are proposed at the greatest rate of the path, and each is kept with the chance of its day's rate.
    """
    rates = np.exp(drift + design.season * np.cos(2 * np.pi * days / 365.25))
    most, end, rows = rates.max(axis=1), days[-1] + 1, []
    usage, risk, path = (fleet[name].to_numpy() for name in ("usage", "risk", "path"))
    age, day = (fleet[name].to_numpy(float, copy=True) for name in ("age", "day"))
    place, start, began = np.arange(len(fleet)), age.copy(), day.copy()
    while len(place):
        met = (age[place] / design.scale) ** design.shape + rng.exponential(size=len(place)) / (risk * most[path])[
            place
        ]
        wait = np.minimum((design.scale * met ** (1 / design.shape) - age[place]) / usage[place], end - day[place])
        over = wait == end - day[place]
        age[place], day[place] = age[place] + wait * usage[place], np.where(over, end, day[place] + wait)
        rate = rates[path[place], np.minimum(day[place] - days[0], len(days) - 1).astype(int)]
        failed = ~over & (rng.random(len(place)) * most[path[place]] < rate)
        rows.append(np.array([place, start[place], age[place], failed, began[place], day[place]])[:, failed | over])
        struck, place = place[failed], place[~over]
        age[struck] *= design.repaired
        start[struck], began[struck] = age[struck], day[struck]
    return pd.DataFrame(np.hstack(rows).T, columns=["unit", "start", "stop", "event", "began", "ended"])


def history(design: Design, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The table so far, the fleet as it stands, and the drift reached."""
    days, maker = np.arange(-np.ceil(365.25 * design.years), 0), rng.integers(3, size=design.places)
    risk = 2.0**maker * rng.gamma(2, 0.5, design.places) if design.unlike else 1.0
    entered, usage = rng.uniform(days[0], 0, design.places), rng.uniform(4, 20, design.places)
    fleet = pd.DataFrame({"age": 0.0, "day": entered, "usage": usage, "risk": risk, "path": 0})
    drift = log_rates(design, np.zeros(1), days, rng)
    rows = run(design, fleet, days, drift, rng).astype({"unit": int})
    place, running = rows["unit"].to_numpy(), rows["event"] == 0
    table = rows[["unit", "start", "stop", "event"]].assign(
        start_date=START + pd.to_timedelta(rows["began"], "D"),
        end_date=START + pd.to_timedelta(rows["ended"], "D"),
        usage=usage[place],
        in_service=running.astype(int),
        maker=np.array(list("ABC"))[maker[place]],
        asset=place // 4,
        position=place % 4,
    )
    if not design.repaired:
        table = table.rename(columns={"stop": "time"}).drop(columns=["unit", "start"])
    return table, fleet.assign(age=rows[running].set_index("unit")["stop"], day=0.0), float(drift[0, -1])


def failures_by(ends: Floats, design: Design, fleet: pd.DataFrame, drift: float, rng: np.random.Generator) -> Floats:
    """For each future, the failures up to each of the ends."""
    days, copies = np.arange(ends.max()), pd.concat([fleet.assign(path=path) for path in range(FUTURES)])
    rows = run(design, copies, days, log_rates(design, np.full(FUTURES, drift), days, rng), rng).query("event == 1")
    future = rows["unit"].to_numpy(int) // len(fleet)
    return np.array([np.bincount(future, rows["ended"] <= end, FUTURES) for end in ends], dtype=float).T


def trial(index: int, number: int) -> dict[str, float]:
    design, rng = DESIGNS[index], np.random.default_rng([SEED, index, number])
    table, fleet, drift = history(design, rng)
    while int(table["event"].sum()) not in design.failures:
        table, fleet, drift = history(design, rng)
    options: dict[str, Any] = {"confidence": CONFIDENCE, "service_level": SERVICE_LEVEL, "lead_time": LEAD_TIME}
    result = analytics.forecast(table, age_unit="hours", **options)
    bare = table.drop(columns=["start_date", "end_date", "maker", "asset", "position"])
    curve = analytics.forecast(bare, age_unit="hours", start=str(START), **options).summary
    months, counts = result.tables["months"], failures_by(np.append(ENDS, LEAD_TIME), design, fleet, drift, rng)
    totals, monthly = counts[:, :-1], np.diff(counts[:, :-1], prepend=0)
    held = (totals >= months["cumulative_lower"].to_numpy()) & (totals <= months["cumulative_upper"].to_numpy())
    return {
        "failures": table["event"].sum(),
        "12 months": held[:, 11].mean(),
        "6 months": held[:, 5].mean(),
        "month": np.mean((monthly >= months["lower"].to_numpy()) & (monthly <= months["upper"].to_numpy())),
        "spares": np.mean(counts[:, -1] <= result.summary["spares"]),
        "one curve": np.mean((totals[:, 11] >= curve["lower"]) & (totals[:, 11] <= curve["upper"])),
        "width": (result.summary["upper"] - result.summary["lower"]) / (curve["upper"] - curve["lower"]),
    }


def misses(design: Design, trials: pd.DataFrame) -> list[str]:
    least = {"12 months": CONFIDENCE, "6 months": CONFIDENCE, "month": CONFIDENCE, "spares": SERVICE_LEVEL}
    mean, slack = trials.mean(), MARGIN * trials.sem()
    wide = design.is_one_curve and mean["width"] - slack["width"] > WIDEST
    return [name for name, level in least.items() if mean[name] + slack[name] < level] + ["width"] * bool(wide)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", help="only the designs whose kind begins so")
    parser.add_argument("--fleets", type=int, default=200, help="of each design")
    parser.add_argument("--quick", action="store_true", help="6 fleets each of a few designs: finds only gross faults")
    given = parser.parse_args()
    shares, failed = ["12 months", "6 months", "month", "spares", "one curve"], False
    print(f"| Kind | Units | Failures fitted | {' | '.join(shares)} | Width | Largest se | Missed |")
    print("|---" * 11 + "|")
    with ProcessPoolExecutor(1 if given.quick else None) as pool:
        for index, design in enumerate(DESIGNS):
            if (given.quick and index not in QUICK) or not design.kind.startswith(tuple(given.kinds) or ""):
                continue
            trials = pd.DataFrame(pool.map(partial(trial, index), range(6 if given.quick else given.fleets)))
            mean, missed = trials.mean(), misses(design, trials)
            cells = [
                design.kind,
                design.places,
                f"{mean['failures']:.0f}",
                *(f"{100 * mean[name]:.1f}" for name in shares),
            ]
            cells += [f"{mean['width']:.2f}", f"{100 * trials[shares[:-1]].sem().max():.1f}", ", ".join(missed)]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            failed |= bool(missed)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
