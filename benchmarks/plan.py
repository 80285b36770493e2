"""How good the plans of `plan` are, and how long one takes.

    python -m benchmarks.plan small [--fleets N]     against the best schedule, found by trying all
    python -m benchmarks.plan large [--fleets N]     run forward under the true law
    python -m benchmarks.plan remade [--fleets N]    the same, planning anew each year: a minute a fleet
    python -m benchmarks.plan speed                  100,000 units over 10 years

The fleets are seeded, and are costed by code that shares nothing with the method. The exit status is 1 if a figure
misses its target by more than Monte Carlo error.
"""

import argparse
import itertools
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import analytics
from benchmarks.forecast import MARGIN, START, Design, Floats, history, log_rates, run

# Which places to renew, given the fleet as a year begins.
Policy = Callable[[pd.DataFrame, int], np.ndarray]

SEED, CONFIDENCE, FUTURES, YEARS = 2026, 0.9, 10, 8
EDGES = np.array([(START + pd.DateOffset(years=year) - START).days for year in range(YEARS + 1)], dtype=float)
# With the cost of a failure, that of a renewal being 1, and the share of the fleet that a year's budget renews.
DESIGNS = [
    (Design("Wearing out", 3.0, False, 1000, 70_000, years=20), 8, 0.05),
    (Design("Wearing out, short lives", 3.0, False, 400, 25_000, years=8), 10, 0.2),
    (Design("Deteriorating under repair", 2.0, True, 500, 60_000, years=20), 4, 0.05),
    (Design("Unlike units, wearing out", 2.5, False, 1000, 90_000, years=15, unlike=True), 8, 0.05),
    (Design("Unlike units under repair", 1.6, True, 500, 90_000, years=15, unlike=True), 5, 0.05),
    (Design("Random", 1.0, False, 1000, 150_000, years=10), 8, 0.05),
    (Design("Early failures", 0.6, False, 400, 20_000, years=6), 8, 0.05),
    (Design("Drift under repair", 1.5, True, 300, 30_000, years=12, drift=0.03), 3, 0.05),
]
WITHIN, MOST_SECONDS, MOST_MEGABYTES = 0.02, 30, 1500


def place_costs(age: float, shape: float, scale: float, repaired: bool, schedules: np.ndarray, cost: float) -> Floats:
    """Of one place under each schedule, with a failure costing 1, by following the chance of each age week by week."""
    steps = 48
    weeks = schedules.shape[1] * steps
    ages = np.append(np.arange(weeks + 1) / steps, age + np.arange(weeks + 1) / steps)
    hazard = np.diff((ages / scale) ** shape, append=0.0).clip(0)
    chance, total = np.zeros((len(schedules), len(ages))), np.zeros(len(schedules))
    chance[:, weeks + 1] = 1
    for week in range(weeks):
        if week % steps == 0:
            # A place that is listed once is renewed only if it still has its first unit.
            due = schedules[:, [week // steps]] * (
                (schedules.sum(axis=1) > 1)[:, None] | (np.arange(len(ages)) > weeks)
            )
            renewed = (chance * due).sum(axis=1)
            chance, total = chance * ~due, total + cost * renewed
            chance[:, 0] += renewed
        failing = chance * (hazard if repaired else -np.expm1(-hazard))
        total += failing.sum(axis=1)
        chance = np.roll(chance if repaired else chance - failing, 1, axis=1)
        chance[:, :2] += 0 if repaired else failing.sum(axis=1, keepdims=True) / 2
    return total


def small_fleet(number: int) -> float:
    """The plan's cost over the least, for 5 units of unlike sizes over 3 or 4 years, under the law that it fitted."""
    rng = np.random.default_rng([SEED, number])
    years, shape, repaired, scale = 3 + number % 2, rng.uniform(1.8, 4), number % 4 < 2, rng.uniform(3, 12)
    units = pd.DataFrame(
        {"age": rng.uniform(0.3, 1.5, 5) * scale, "size": rng.integers(1, 5, 5), "weight": rng.uniform(0.5, 3, 5)}
    )
    cost, budget = rng.uniform(0.02, 0.15), int(rng.integers(3, 8))
    result = analytics.plan(
        pd.DataFrame({"time": [scale], "event": 1, "count": 100}),
        units=units.assign(serial=range(5)),
        years=years,
        budget=budget * cost,
        planned_cost=cost,
        failure_cost=1,
        size="size",
        criticality="weight",
        shape=shape,
        after_failure="minimal" if repaired else "replace",
        age_unit="years",
    )
    schedules = np.array(list(itertools.product([False, True], repeat=years)))
    costs = [
        weight * place_costs(age, shape, scale, repaired, schedules, cost * size / weight)
        for age, size, weight in units.to_numpy()
    ]
    total, spent = np.zeros(1), np.zeros((1, years))
    for each, size in zip(costs, units["size"], strict=True):
        total, spent = (total[:, None] + each).ravel(), (spent[:, None] + size * schedules).reshape(-1, years)
        total, spent = total[(spent <= budget).all(axis=1)], spent[(spent <= budget).all(axis=1)]
    listed = result.tables["renewals"].astype({"serial": int})
    chosen = np.bincount(listed["serial"], 2 ** (years - listed["year"]), 5).astype(int)
    return float(sum(each[index] for each, index in zip(costs, chosen, strict=True)) / total.min())


def run_on(design: Design, fleet: pd.DataFrame, drift: float, policy: Policy, seed: int) -> Floats:
    """The failures and the renewals in each future and year. The fleet's `first` marks the units that it began with."""
    rng, places, found = np.random.default_rng(seed), len(fleet), []
    fleet = pd.concat([fleet.assign(path=path, first=True) for path in range(FUTURES)], ignore_index=True)
    drifts = log_rates(design, np.full(FUTURES, drift), np.arange(EDGES[-1]), rng)
    for year, (start, end) in enumerate(itertools.pairwise(EDGES.astype(int))):
        due = np.concatenate([policy(future, year) for _, future in fleet.groupby("path")])
        fleet = fleet.assign(age=fleet["age"].mask(due, 0.0), day=start)
        rows = run(design, fleet, np.arange(start, end, dtype=float), drifts[:, start:end], rng).astype({"unit": int})
        struck = rows.loc[rows["event"] == 1, "unit"].to_numpy()
        fleet.loc[struck, "first"] = design.repaired
        fleet["age"] = rows[rows["event"] == 0].set_index("unit")["stop"]
        found.append([np.bincount(struck // places, minlength=FUTURES), due.reshape(FUTURES, -1).sum(axis=1)])
    return np.transpose(found, (1, 2, 0)).astype(float)


def keeping_to(listed: np.ndarray) -> Policy:
    return lambda fleet, year: listed[:, year] & (fleet["first"].to_numpy() | (listed.sum(axis=1) > 1))


def oldest_each_year(count: int) -> Policy:
    return lambda fleet, _: fleet["age"].rank(method="first", ascending=False).to_numpy() <= count


def oldest_listed_now(fleet: pd.DataFrame, count: int) -> Policy:
    listed, age = np.zeros((len(fleet), YEARS), bool), fleet["age"]
    for year, days in enumerate(np.diff(EDGES)):
        listed[:, year] = oldest_each_year(count)(age.to_frame("age"), year)
        age = age.mask(listed[:, year], 0.0) + fleet["usage"] * days
    return keeping_to(listed)


def schedule_of(result: analytics.Result, places: int) -> np.ndarray:
    renewals, listed = result.tables["renewals"], np.zeros((places, YEARS), bool)
    listed[renewals["serial"].astype(int), renewals["year"] - 1] = True
    return listed


def named(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(serial=table["asset"] * 4 + table["position"])


def large_fleet(index: int, number: int) -> dict[str, float]:
    (design, ratio, share), rng = DESIGNS[index], np.random.default_rng([SEED, index, number])
    (table, fleet, drift), budget = history(design, rng), int(share * design.places)
    costs: dict[str, Any] = {"planned_cost": 1, "failure_cost": ratio, "budget": budget}
    result = analytics.plan(named(table), years=YEARS, **costs, confidence=CONFIDENCE, age_unit="hours")
    years, listed = result.tables["years"], schedule_of(result, len(fleet))
    policies = keeping_to(listed), oldest_listed_now(fleet, budget), oldest_each_year(budget), oldest_each_year(0)
    planned, *_ = outcomes = [run_on(design, fleet, drift, policy, number) for policy in policies]
    cost, of_list, of_oldest, of_nothing = ((ratio * each[0] + each[1]).sum() / FUTURES for each in outcomes)
    held = (planned[0] >= years["lower"].to_numpy()) & (planned[0] <= years["upper"].to_numpy())
    total = planned[0].sum(axis=1)
    return {
        "over nothing": cost / of_nothing,
        "over a list of the oldest": cost / of_list,
        "to each year's oldest": cost / of_oldest,
        "stated over true": result.summary["cost"] / cost,
        "oldest first, stated over true": result.summary["oldest_cost"] / of_list,
        "first year held": held[:, 0].mean(),
        "last year held": held[:, -1].mean(),
        "years held": held.mean(),
        "total held": np.mean((total >= result.summary["lower"]) & (total <= result.summary["upper"])),
    }


def remade_fleet(index: int, number: int) -> float:
    """The cost of planning anew each year, from the first fit and that year's ages, over that of the oldest first."""
    (design, ratio, share), rng = DESIGNS[index], np.random.default_rng([SEED, index, number])
    (table, fleet, drift), budget = history(design, rng), int(share * design.places)
    lives = table[["time", "event"]]
    costs: dict[str, Any] = {"planned_cost": 1, "failure_cost": ratio, "budget": budget}

    def anew(now: pd.DataFrame, year: int) -> np.ndarray:
        units = now[["age", "usage"]].assign(serial=range(len(now)))
        result = analytics.plan(lives, units=units, years=YEARS - year, **costs, age_unit="hours")
        return schedule_of(result, len(now))[:, 0]

    ours, theirs = (run_on(design, fleet, drift, policy, number) for policy in (anew, oldest_each_year(budget)))
    return float((ratio * ours[0] + ours[1]).sum() / (ratio * theirs[0] + theirs[1]).sum())


def remade(fleets: int) -> bool:
    met = True
    for index in (0, 1):
        ratios = np.array([remade_fleet(index, number) for number in range(fleets)])
        error = ratios.std(ddof=1) / np.sqrt(fleets)
        print(f"{DESIGNS[index][0].kind}: {ratios.mean():.3f} of the oldest first's cost, +/- {error:.3f}")
        met &= ratios.mean() - MARGIN * error <= 1
    return met


def small(fleets: int) -> bool:
    ratios = np.array([small_fleet(number) for number in range(fleets)])
    print(
        f"{fleets} fleets: the plan costs {ratios.mean():.4f} times the least on average, {ratios.max():.4f} at worst"
    )
    return bool(ratios.max() <= 1 + WITHIN)


def large(fleets: int) -> bool:
    met = True
    for index, (design, _, _) in enumerate(DESIGNS):
        trials = pd.DataFrame(large_fleet(index, number) for number in range(fleets))
        mean, slack, names = trials.mean(), MARGIN * trials.sem(), list(trials.columns)
        missed = [name for name in names if name.startswith("over") and mean[name] - slack[name] > 1]
        missed += [name for name in names if name.endswith("held") and mean[name] + slack[name] < CONFIDENCE]
        print(*[f"| Kind | {' | '.join(names)} | Missed |\n"] * (not index), end="")
        print(f"| {design.kind} | {' | '.join(f'{each:.3f}' for each in mean)} | {', '.join(missed)} |", flush=True)
        met &= not missed
    return met


def speed(_: int) -> bool:
    met = True
    for design, ratio, share in (DESIGNS[3], DESIGNS[4]):
        table = named(history(replace(design, places=100_000), np.random.default_rng(SEED))[0])
        began = time.process_time()
        result = analytics.plan(
            table, years=10, budget=share * 1e5, planned_cost=1, failure_cost=ratio, age_unit="hours"
        )
        seconds, megabytes = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{design.kind}: {result.summary['renewals']:,} renewals in {seconds:.1f} CPU-seconds, {megabytes:,.0f} MB"
        )
        met &= seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES
    return met


def main() -> int:
    studies = {each.__name__: each for each in (small, large, remade, speed)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--fleets", type=int, default=40, help="of each design")
    given = parser.parse_args()
    return int(not studies[given.study](given.fleets))


if __name__ == "__main__":
    sys.exit(main())
