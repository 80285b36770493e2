"""A plan for Kitchener's water mains, against the breaks that followed.

    python -m benchmarks.plan_mains FOLDER [YEAR...]

The folder has the network as `installations.csv` and `events.csv`. Each plan renews 8 km a year for 5 years. A list
is credited with all the breaks of those years on its pipes.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from tests.system import System, new_system

YEARS, METRES = 5, 8000
OPTIONS = ("--size", "length", "--years", YEARS, "--budget", METRES, "--planned-cost", 1, "--failure-cost", 15000)


def load(system: System, folder: Path) -> None:
    system.run("import", "--timezone", "UTC", "--skip-invalid", folder / "installations.csv", folder / "events.csv")


def score(system: System, folder: Path, year: int) -> dict[str, Any]:
    result = system.analyse("plan", "--type", "mains", "--as-of", f"{year}-01-01", *map(str, OPTIONS))
    events, pipes = pd.read_csv(folder / "events.csv"), pd.read_csv(folder / "installations.csv", index_col="serial")
    pipes = pipes[pipes["installed"] < f"{year}"]
    breaks = events[(events["event"] == "failure") & events["serial"].isin(pipes.index)]
    breaks = breaks.astype({"date": "datetime64[s]"})
    before = breaks.loc[breaks["date"] <= f"{year}", "serial"].value_counts()
    after = breaks[breaks["date"].between(f"{year}", f"{year + YEARS}", inclusive="right")]

    def caught(rank: pd.Series) -> int:
        metres = pipes["length"][rank.sort_values(kind="stable").index].cumsum()
        return int(after["serial"].isin(metres.index[metres <= YEARS * METRES]).sum())

    listed, summary = pd.DataFrame(result["tables"]["renewals"]), result["summary"]
    renewed = after["date"].dt.year >= after["serial"].map(listed.groupby("serial")["year"].min()) + year - 1
    return {
        "from": year,
        "km": round(listed["cost"].sum() / 1000, 1),
        "breaks": len(after),
        "plan": int(after["serial"].isin(listed["serial"]).sum()),
        "oldest": caught(pipes["installed"]),
        "most breaks a metre": caught(-before.reindex(pipes.index, fill_value=0) / pipes["length"]),
        "after their year": int(renewed.sum()),
        "expected avoided": round(summary["failures_avoided"]),
        "expected with no plan": round(summary["nothing_failures"]),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, new_system(Path(home)) as running:
        load(running, data := Path(sys.argv[1]))
        scores = [score(running, data, int(year)) for year in sys.argv[2:] or (2008, 2013, 2018)]
    print(pd.DataFrame(scores).to_string(index=False))
