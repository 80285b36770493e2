"""What `before-after` says of dates on which no change is known, in the records of the present data folder.

    python -m benchmarks.before_after_placebo TYPE --first DATE --last DATE [--groups COLUMN] [--size ATTRIBUTE]

A change is claimed every `--months` from the first date to the last, and looked at after each of four quarters: for the
whole fleet and, given a column, for its value with the most failures in the half-year before. The plain test is the
exact one-sided binomial test, at 5%, of the failures since against those of the year before. To see what a real change
would get, each of the treated units' failures since is then dropped with a chance of a half, and judged after a year.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import binom

from analytics.columns import Flags
from analytics.decisions.changes.reading import Dated, read_history
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.fleet_model.history import Stretches
from analytics.sequences import Sequences
from benchmarks.before_after import looks
from fleet.config.startup import start_django

LOOKS = np.arange(1, 5) * 365 / 4
OUTCOMES = ("better", "worse", "returned", "plain_better", "plain_worse", "halved_better")


def read(kind: str, end: pd.Timestamp, size: str | None) -> Dated:
    start_django()
    from analytics.registry import METHODS
    from fleet.analyses.computing import gather
    from fleet.lifetimes.selection import find_type, select

    selection = select(find_type(kind), scale="days", as_of=end.to_pydatetime())
    history = gather(METHODS["changes"], selection, "", {}).companions["history"]
    return read_history(Sequences.from_frame(history), None, end.isoformat(), Overrides(size=size))


def plain_test(rows: Stretches) -> set[str]:
    def totals(first: float, last: float) -> tuple[float, float]:
        failures = rows.failures[(rows.until > first) & (rows.until <= last)].sum()
        return failures, np.sum(rows.until.clip(first, last) - rows.since.clip(first, last))

    (before, run_before), (after, run_after) = totals(-365, 0), np.transpose([totals(0, day) for day in LOOKS])
    share = binom(before + after, run_after / (run_before + run_after))
    chances = {"plain_better": share.cdf(after), "plain_worse": share.sf(after - 1)}
    return {name for name, each in chances.items() if each.min() < 0.05}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("type")
    parser.add_argument("--first", required=True)
    parser.add_argument("--last", required=True)
    parser.add_argument("--groups", metavar="COLUMN")
    parser.add_argument("--size", metavar="ATTRIBUTE")
    parser.add_argument("--months", type=int, default=6)
    given, random = parser.parse_args(), np.random.default_rng(0)
    dates = pd.date_range(given.first, given.last, freq=f"{given.months}MS", tz="UTC")
    dated = read(given.type, dates[-1] + pd.Timedelta(days=365), given.size)
    frame, tallies = dated.frame, {"Whole fleet": Counter[str](), "Worst group": Counter[str]()}
    sizes = dated.history.traits.sizes[given.size] if given.size else np.ones(len(frame))
    for date in dates:
        rows, day = dated.history.rows, dated.day(date)
        rows = replace(rows, since=rows.since - day, until=rows.until - day)
        claims: dict[str, tuple[list[str], Flags]] = {"Whole fleet": ([], np.ones(len(frame), dtype=bool))}
        if given.groups:
            lately = pd.Series(rows.failures * ((rows.until > -182) & (rows.until <= 0)), frame.index)
            worst = lately.groupby(frame[given.groups]).sum().idxmax()
            claims["Worst group"] = [f"{given.groups}={worst}"], (frame[given.groups] == worst).to_numpy()
        for name, (treated, own) in claims.items():
            found = {*looks(rows, frame, treated, LOOKS, change=date, sizes=sizes), *plain_test(rows[own])}
            left = random.binomial(rows.failures.astype(int), 1 - (own & (rows.until > 0)) / 2)
            halved = replace(rows, failures=left.astype(float))
            found |= {f"halved_{each}" for each in looks(halved, frame, treated, LOOKS[-1:], change=date, sizes=sizes)}
            tallies[name].update([*found, "dates"])
            print(f"{date:%Y-%m}", *treated, *sorted(found), flush=True)
    print("| Fleet | Treated | Dates | Better | Worse | Returned | Plain test: better | worse | Halved: better |")
    for name, tally in tallies.items():
        if tally:
            print("", given.type, name, *(tally[each] for each in ("dates", *OUTCOMES)), "", sep=" | ")


if __name__ == "__main__":
    main()
