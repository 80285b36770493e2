"""How often `before-after` credits a change, on seeded simulated fleets that are looked at again and again for a year.

    python -m benchmarks.before_after [--fleets N] [--every WEEKS] [--only compared|alone] [WORD ...]

Of 50 groups, the one with most failures in a window before the change is treated. It is judged with the others as a
comparison, and from its own records alone. The exit status is 1 if a figure misses by more than Monte Carlo error.
"""

import argparse
import sys
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binom

from analytics.columns import Floats
from analytics.decisions.before_after.arms import Arms
from analytics.decisions.before_after.study import Study, Timeline
from analytics.decisions.fleet_model.history import Stretches

CHANGE, WEEKS, GROUPS = pd.Timestamp("2024-01-01", tz="UTC"), 52, 50
YEAR, RECORDS = 7.0 * WEEKS, ("compared", "alone")
MOST_FALSE, LEAST_POWER, CHANCE = 0.05, 0.8, 0.01


@dataclass(frozen=True)
class Design:
    """A group has about `failures` in the year after the change, times the `ratio` if it is treated.

    `window` is the weeks before the change over which the worst group is found; with 0, any group is treated.
    `spread` is the standard deviation of the groups' log rates, `drift` the fleet's yearly change in the log rate, and
    `season` the amplitude of its wave. `cluster` is the mean number of failures at a time. In `spells`, each group has
    3 months a year at 2.5 times its rate, by chance. Units are repaired, all of one age, unless they are `replaced`.
    Of the `groups`, the untreated may be `pooled`, with nothing to tell them apart.
    A case that is `closed` has had its change for a year, and is watched for a second, at that ratio.
    """

    title: str
    ratio: float = 1.0
    years: int = 3
    window: int = 26
    failures: float = 60.0
    spread: float = 0.0
    shape: float = 1.0
    drift: float = 0.0
    season: float = 0.0
    cluster: float = 1.0
    spells: bool = False
    replaced: bool = False
    new_part: bool = False
    groups: int = GROUPS
    pooled: bool = False
    closed: float | None = None

    @property
    def sought(self) -> str:
        return "better" if self.closed is None else "returned"


_KINDS = [
    Design("Worst quarter of 3 years", window=13),
    Design("Worst half-year of 3 years"),
    Design("Worst year of 2 years", years=2, window=52),
    Design("Worst of all of 1 year", years=1, window=52),
    Design("Worst of all of 3 years", window=156),
    Design("Any group, 3 years", window=0),
    Design("Any group, 1 year", years=1, window=0),
    Design("Any of 2 groups", window=0, groups=2),
    Design("Worse of 2 groups that differ", years=2, window=52, groups=2, spread=0.3),
    Design("The rest pooled, worst of all of 1 year", years=1, window=52, pooled=True),
    Design("Groups differ", spread=0.3),
    Design("Ageing under repair", shape=1.5),
    Design("Fewer failures with age", shape=0.7),
    Design("Wear-out, all renewed at the change", shape=3, replaced=True, new_part=True),
    Design("Fleet improves 25% a year", drift=-0.29),
    Design("Seasons", season=0.7),
    Design("Clusters of 3", cluster=3),
    Design("Bad spells", spells=True),
]
DESIGNS = [
    *_KINDS,
    Design("Few failures, worst of all of 1 year", years=1, window=52, failures=8),
    *(replace(design, ratio=0.5) for design in _KINDS),
    Design("Closed, and the fix holds", ratio=0.5, closed=0.5),
    Design("Closed, and a fix of a quarter holds", ratio=0.75, closed=0.75),
    Design("Closed, and the failures return", ratio=0.5, closed=1.0),
]


def draw(design: Design, random: np.random.Generator) -> tuple[Stretches, pd.DataFrame]:
    """Days count from the change. The treated group is number 0."""
    levels = np.exp(design.spread * random.standard_normal(design.groups))
    pasts = [_past(design, level, random) for level in levels]
    counts = [past[past[:, 4] > -7 * design.window, 5].sum() + random.random() for past in pasts]
    order = np.argsort(counts)[::-1]
    groups = [np.vstack([pasts[each], _future(design, levels[each], each == order[0], random)]) for each in order]
    group = np.repeat(np.arange(design.groups), [len(rows) for rows in groups])
    life, start, stop, since, until, failures = np.vstack(groups).T
    unit = np.unique(group * 10**6 + life, return_inverse=True)[1]
    rows = Stretches(unit, start, stop, failures, np.ones(len(unit)), since, until)
    in_order = np.lexsort((since, unit))
    return rows[in_order], pd.DataFrame({"group": np.minimum(group, 1 if design.pooled else design.groups)[in_order]})


def _past(design: Design, level: float, random: np.random.Generator) -> Floats:
    first = -365.0 * design.years
    return _lives(design, level, first, 0.0, random) if design.replaced else _repairs(design, level, first, 0, random)


def _future(design: Design, level: float, treated: bool, random: np.random.Generator) -> Floats:
    ratios = [design.ratio] if design.closed is None else [design.ratio, design.closed]
    serve = _lives if design.replaced else _repairs
    years = [
        serve(design, level * (ratio if treated else 1), year * YEAR, (year + 1) * YEAR, random)
        for year, ratio in enumerate(ratios)
    ]
    return np.vstack(years)


def _repairs(design: Design, level: float, first: float, last: float, random: np.random.Generator) -> Floats:
    """Rows of life, first and last age, first and last day, and failures. One unit stands for the whole group."""
    days, born = np.arange(first, last) + 0.5, -365.0 * design.years
    rate = ((days - born) / (182 - born)) ** (design.shape - 1) * level * design.failures / 365
    rate *= np.exp(design.drift * (days - 182) / 365 + design.season * np.cos(2 * np.pi * (days + 90) / 365.25))
    if design.spells:
        begins = random.uniform(first - 91, last, random.poisson((last - first + 91) / 365))
        rate *= np.where((np.abs(days[:, None] - begins - 45.5) < 45.5).any(axis=1), 2.5, 1) / 1.33
    times = np.repeat(days, random.poisson(rate / design.cluster))
    until = np.append(np.sort(times + random.uniform(-0.5, 0.5, len(times))), last)
    since, failures = np.append(first, until[:-1]), np.append(random.geometric(1 / design.cluster, len(times)), 0)
    return np.column_stack([0 * since, since - born, until - born, since, until, failures])


def _lives(design: Design, level: float, first: float, last: float, random: np.random.Generator) -> Floats:
    """The same rows, for places that start with new parts, and get another at each failure. Most last 8 months."""
    lives = 270 * (random.exponential(size=(int(design.failures), 20)) / level) ** (1 / design.shape)
    until = first + lives.cumsum(axis=1)
    since, failed = (until - lives)[until - lives < last], (until <= last)[until - lives < last]
    until = np.minimum(until[until - lives < last], last)
    return np.column_stack(
        [np.arange(len(since)) + 10**4 * (first == 0), 0 * since, until - since, since, until, failed]
    )


def looks(
    rows: Stretches,
    frame: pd.DataFrame,
    treated: Sequence[str],
    days: Floats,
    *,
    new_part: bool = False,
    change: pd.Timestamp = CHANGE,
    sizes: Floats | None = None,
    stop_at: str = "",
) -> dict[str, float]:
    """The first of the `days` on which each outcome is given, or a return is found. All days count from the change."""
    found: dict[str, float] = {}
    first = rows.since.min()
    arms = Arms.of(rows, frame, treated, Timeline.of(change, first, 0.0).edges[0], 0.0, new_part)
    rows, sizes = rows[arms.kept], (np.ones(len(frame)) if sizes is None else sizes)[arms.kept]
    for day in days:
        so_far = replace(
            rows,
            stop=rows.age_on(day),
            failures=rows.failures * (rows.until <= day),
            since=rows.since - day,
            until=np.minimum(rows.until - day, 0),
        )
        begun = rows.since < day
        then = replace(arms, kept=begun, arm=arms.arm[begun], group=arms.group[begun])
        study = Study.of(so_far, sizes, then, Timeline.of(change + pd.Timedelta(days=day), first - day, -day), 0.95)
        for name in (study.outcome, *["returned"] * bool(study.relapse())):
            found.setdefault(name, day)
        if stop_at in found:
            break
    return found


def judge(
    design: Design, random: np.random.Generator, every: int, records: Sequence[str] = RECORDS
) -> dict[str, dict[str, float]]:
    """One fleet's looks, with and without a comparison. The last comes first, and they stop at what is sought."""
    rows, frame = draw(design, random)
    own, days = (frame["group"] == 0).to_numpy(), 7.0 * np.arange(WEEKS, 0, -every) + YEAR * (design.closed is not None)
    look = partial(looks, days=days, new_part=design.new_part, stop_at=design.sought)
    given = {"compared": (rows, frame, ["group=0"]), "alone": (rows[own], frame[own], [])}
    return {name: look(*given[name]) for name in records}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fleets", type=int, default=200, help="fleets a design")
    parser.add_argument("--every", type=int, default=1, help="weeks between looks")
    parser.add_argument("--only", choices=RECORDS, help="judge only with the comparison, or only without")
    parser.add_argument("words", nargs="*", help="only the designs whose title and ratio hold one of these")
    given, missed = parser.parse_args(), False
    print("| Design | Records | Sought | Ever said | Ever worse | Unchanged at the end |", "|---" * 6 + "|", sep="\n")
    for design in DESIGNS:
        name = f"{design.title}, ratio {design.ratio:g}"
        if given.words and not any(word in name for word in given.words):
            continue
        random = np.random.default_rng(zlib.crc32(design.title.encode()))
        fleets = [
            judge(design, random, given.every, [given.only] if given.only else RECORDS) for _ in range(given.fleets)
        ]
        for records in fleets[0]:
            found = [each[records] for each in fleets]
            said, worse = (sum(outcome in each for each in found) for outcome in (design.sought, "worse"))
            unchanged = sum(each.get("unchanged") == max(each.values()) for each in found)
            shares = (f"{count / given.fleets:.1%}" for count in (said, worse, unchanged))
            print("", name, records, design.sought, *shares, "", sep=" | ", flush=True)
            if design.ratio == 1:
                missed |= binom.sf(said - 1, given.fleets, MOST_FALSE) < CHANCE
            elif design.title.startswith("Worst"):
                missed |= binom.cdf(said, given.fleets, LEAST_POWER) < CHANCE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
