"""How often `changes` alerts on a steady fleet that is checked for a year, and how soon it finds a doubling.

    python -m benchmarks.changes [--fleets N] [--every DAYS] [--among TYPES] [--doubling] [DESIGN ...]

Any finding at any look is a false alert, even one about the years before the first look. The exit status is 1 if a
design, or all together, have clearly more than the target.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import binom

import analytics

START, YEAR = pd.Timestamp("2015-01-01"), 365.25
# The share of years that may have a false alert, and the chance below which a miss is not put down to luck.
TARGET, CLEARLY = 0.1, 0.02


@dataclass(frozen=True)
class Design:
    """`places` each hold one unit, with Weibull lives or, if `repaired`, a power law. `scale` is in days.

    They come into service over the first `growth` years, and the checks begin after `years`. `season` is the ratio of
    winter to summer, `unlike` the coefficient of variation of the places' rates, and `cluster` the mean number of
    failures that one cause brings within three days. `random` adds failures at a constant rate a day. `spells` is the
    coefficient of variation of a factor on the rate that is drawn anew every 30 days.
    """

    places: int
    scale: float
    shape: float = 1.0
    repaired: bool = False
    years: float = 3.0
    growth: float = 0.0
    season: float = 1.0
    unlike: float = 0.0
    cluster: float = 1.0
    random: float = 0.0
    sites: int = 1
    spells: float = 0.0

    def draw(
        self, random: np.random.Generator, days: float, change: float = np.inf, ratio: float = 2.0
    ) -> pd.DataFrame:
        """Sequences with days `since` and `until`. The hazard is `ratio` times as high after the `change`."""
        began = np.sort(random.uniform(0, self.growth * YEAR, self.places))
        risk = random.gamma(self.unlike**-2, self.unlike**2, self.places) if self.unlike else np.ones(self.places)
        born, since, life, rows = began.copy(), began.copy(), np.zeros(self.places, int), []
        echoes = np.zeros(int(days) + 4)
        luck = random.gamma(self.spells**-2, self.spells**2, len(echoes)) if self.spells else np.ones(len(echoes))
        for day in range(int(days)):
            young, old = (np.maximum(day + each - born, 0) for each in (0, 1))
            due = risk * ((old / self.scale) ** self.shape - (young / self.scale) ** self.shape)
            due += risk * self.random * (old - young)
            due *= (
                luck[day // 30] * self.season ** (np.cos(2 * np.pi * day / YEAR) / 2) * (ratio if day >= change else 1)
            )
            causes = random.poisson(due.sum() / self.cluster)
            further = random.geometric(1 / self.cluster, causes).sum() - causes
            echoes[day : day + 3] += random.multinomial(further, [1 / 3] * 3)
            if count := int(causes + echoes[day]):
                for place in np.unique(random.choice(self.places, count, p=due / due.sum())):
                    until = random.uniform(max(day, since[place]), day + 1)
                    rows.append((place, life[place], born[place], since[place], until, 1))
                    since[place] = until
                    if not self.repaired:
                        born[place], life[place] = until, life[place] + 1
        rows += [(place, life[place], born[place], since[place], days, 0) for place in range(self.places)]
        frame = pd.DataFrame(rows, columns=["place", "life", "born", "since", "until", "event"])
        return frame.assign(mode=np.array(["leak", "wear"])[random.integers(0, 2, len(frame))])

    def look(self, frame: pd.DataFrame, day: float) -> pd.DataFrame:
        """The records as they stood on that day."""
        frame = frame[frame["since"] < day]
        until = frame["until"].clip(upper=day)
        columns: dict[str, object] = {
            "unit": frame["place"] * 1000 + frame["life"],
            "start": frame["since"] - frame["born"],
            "stop": until - frame["born"],
            "event": frame["event"].where(frame["until"] <= day, 0),
            "start_date": START + pd.to_timedelta(frame["since"], unit="D"),
            "end_date": START + pd.to_timedelta(until, unit="D"),
        }
        if not self.repaired:
            columns |= {"asset": frame["place"], "position": 1}
        if self.sites > 1:
            columns |= {"site": frame["place"] % self.sites, "maker": frame["place"] % 2, "mode": frame["mode"]}
        return pd.DataFrame(columns)


DESIGNS = {
    "small": Design(12, 365),
    "large": Design(1500, 900, repaired=True),
    "wear-out": Design(300, 1100, shape=3),
    "ageing": Design(60, 450, shape=2, repaired=True),
    "bathtub": Design(100, 1200, shape=4, repaired=True, random=0.001),
    "growing": Design(250, 800, shape=0.7, growth=4),
    "season": Design(100, 400, repaired=True, season=5),
    "young": Design(100, 400, repaired=True, season=3, years=0.5),
    "unlike": Design(100, 400, repaired=True, unlike=1, growth=3),
    "clusters": Design(200, 600, repaired=True, cluster=4),
    "spells": Design(300, 400, repaired=True, spells=0.3),
    "sites": Design(150, 500, shape=1.5, repaired=True, sites=3),
    "steady": Design(100, 400, repaired=True),
    "mild": Design(60, 450, shape=1.3, repaired=True),
}


def findings(design: Design, frame: pd.DataFrame, day: float, among: int) -> pd.DataFrame:
    tables = analytics.changes(design.look(frame, day), among=among, age_unit="days").tables
    return pd.concat([tables[name] for name in ("changes", "batches", "units")])


def false_alert(design: Design, random: np.random.Generator, every: int, among: int) -> str | None:
    """The kind of the first finding in a year of looks, of whatever date, and whether it names a rival cause."""
    first = int(design.years * YEAR)
    frame = design.draw(random, first + 366)
    for day in range(first + every, first + 366, every):
        if len(found := findings(design, frame, day, among)):
            return str(found["kind"].iloc[0]) + ", or age or season" * ("could also" in found["message"].iloc[0])
    return None


def doubling(design: Design, random: np.random.Generator, every: int, among: int) -> tuple[float, float]:
    """The days and the failures from a doubling to the first look that shows a rise, within two years."""
    change = int((design.years + random.random()) * YEAR)
    frame = design.draw(random, change + 731, change)
    for day in range(change + every, change + 731, every):
        if (findings(design, frame, day, among)["kind"] == "rise").any():
            return day - change, frame["event"][frame["until"].between(change, day)].sum()
    return np.inf, np.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(DESIGNS))
    parser.add_argument("--fleets", type=int, default=20)
    parser.add_argument("--every", type=int, default=7, help="days between looks")
    parser.add_argument("--among", type=int, default=1, help="types that share the target")
    parser.add_argument("--doubling", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    alerted = []
    for name in given.designs or DESIGNS:
        design, began = DESIGNS[name], time.process_time()
        seeds = [np.random.default_rng([given.seed, list(DESIGNS).index(name), each]) for each in range(given.fleets)]
        steady = design.draw(np.random.default_rng(0), (design.years + 1) * YEAR)
        usual = steady["event"][steady["until"] > design.years * YEAR].sum()
        if given.doubling:
            days, failures = np.array([doubling(design, random, given.every, given.among) for random in seeds]).T
            median, most = np.quantile(days / 7, [0.5, 0.8], method="inverted_cdf")
            outcome = f"half found within {median:.0f} weeks and {np.median(failures):.0f} failures, 80% in {most:.0f}"
        else:
            kinds = [kind for random in seeds if (kind := false_alert(design, random, given.every, given.among))]
            alerted.append(len(kinds))
            outcome = f"{len(kinds)} of {given.fleets} years with an alert {dict(sorted(Counter(kinds).items()))}"
        print(f"{name}: {usual} failures a year; {outcome}; {time.process_time() - began:.0f} CPU-s", flush=True)
    if not alerted:
        return 0
    counts, years = np.array([*alerted, sum(alerted)]), given.fleets * np.array([1] * len(alerted) + [len(alerted)])
    print(f"In all: {counts[-1]} of {years[-1]} years")
    return int((binom.sf(counts - 1, years, TARGET / given.among) < CLEARLY).any())


if __name__ == "__main__":
    sys.exit(main())
