"""Time four methods beside lifelines, SurPyval, SciPy and R survival, and check that the answers agree.

    python -m benchmarks.peers

Ages are rounded in one table, and all distinct in another.
It needs Linux, and R with its survival package. On first use it installs the other peers in the temporary folder.
The exit status is 1 if any answers disagree; a target that is missed is only reported.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.peers_calls.programs import (
    FLEETLIFE,
    LIFELINES,
    SCIPY,
    SURPYVAL,
    SURVIVAL,
    Outcome,
    Program,
    Run,
    install_peers,
)
from benchmarks.peers_calls.timing import FIRST_ROWS

# In standard errors. The peers' optimisers stop short of the maximum, each at its own distance.
TOLERANCE = 0.01
MOST_TIME, MOST_MEMORY = 13, 11
_NO_CAP = 0.0


@dataclass(frozen=True)
class Job:
    """`call` names a function in the file of each program. `bare` lists those that have a `CALL_bare` as well."""

    title: str
    call: str
    target: float
    peers: tuple[Program, ...]
    bare: tuple[Program, ...] = ()
    most_bytes: float = np.inf
    rounded: bool = True

    @property
    def name(self) -> str:
        return f"{self.title}, {'rounded' if self.rounded else 'distinct'} ages"


JOBS = (
    Job("Kaplan-Meier", "kaplan_meier", 2, (LIFELINES, SURPYVAL, SCIPY, SURVIVAL)),
    Job("Weibull fit", "weibull", 5, (LIFELINES, SURPYVAL, SCIPY, SURVIVAL), (FLEETLIFE,)),
    Job("Weibull regression", "regression", 5, (LIFELINES, SURPYVAL, SURVIVAL), (FLEETLIFE,)),
    Job("Cox", "cox", 5, (LIFELINES, SURPYVAL, SURVIVAL), (FLEETLIFE, SURVIVAL), most_bytes=1e9),
    Job("Kaplan-Meier", "kaplan_meier", 2, (LIFELINES, SURPYVAL, SCIPY, SURVIVAL), rounded=False),
    Job("Weibull fit", "weibull", 2, (LIFELINES, SURPYVAL, SCIPY, SURVIVAL), rounded=False),
    Job("Cox", "cox", 2, (LIFELINES, SURPYVAL, SURVIVAL), most_bytes=1e9, rounded=False),
)


def write_table(path: Path, rows: int, rounded: bool) -> Path:
    """Weibull lives that depend on five measurements and five flags. About 35% end before a random suspension."""
    random = np.random.default_rng(1)
    x = np.vstack([random.normal(size=(5, rows)), random.random((5, rows)) < 0.4])
    life = 1000 * random.weibull(1.8, rows) * np.exp(np.linspace(-0.2, 0.2, len(x)) @ x)
    suspension = random.uniform(0, 1530, rows)
    time = np.minimum(life, suspension)
    np.vstack([np.maximum(time.round(1), 0.1) if rounded else time, life <= suspension, x]).tofile(path)
    return path


def difference(job: Job, ours: Outcome, theirs: Outcome) -> float:
    """The widest gap between two estimates or two standard errors, in standard errors. NaN if a figure is missing."""
    estimates, errors = np.array(ours.estimates), np.array(ours.errors)
    if len(theirs.estimates) != len(estimates):
        return np.nan
    # A curve comes with its lower 95% limit, which lies about two standard errors below it.
    se = (estimates - errors) / 2 if job.call == "kaplan_meier" else errors
    gaps = [estimates - theirs.estimates, *([errors - theirs.errors] if theirs.errors else [])]
    return float(np.max(np.abs(gaps) / se))


def compare(job: Job, ours: Run, table: Path, cap: float, runs: int = 1) -> bool:
    """Print a line for each call, and say whether all agree. One that is stopped still answers for the first rows."""
    assert ours.whole
    bare = {each.name: each.run(f"{job.call}_bare", table, cap) for each in job.bare}
    peers = {peer.name: peer.run(job.call, table, cap) for peer in job.peers}
    calls = {FLEETLIFE.name: ours, **peers, **{f"{name}, bare": run for name, run in bare.items()}}
    print(f"\n{job.name:<34}{'Seconds':>10}{'Peak MB':>10}  Difference in standard errors")
    agreed = True
    for name, run in calls.items():
        pairs = [(ours.first_rows, run.first_rows), *([(ours.whole, run.whole)] if run.whole else [])]
        gap = np.max([difference(job, *pair) for pair in pairs])
        agrees = bool(gap <= TOLERANCE)
        agreed &= agrees
        seconds, peak = (
            (f"{run.whole.seconds:.3f}", f"{run.whole.peak / 1e6:.0f}") if run.whole else (f"over {cap:g}", "")
        )
        print(f"  {name:<32}{seconds:>10}{peak:>10}  {gap:.0e}{'' if agrees else '  DISAGREES'}")

    finished = {peer.name: whole.seconds for peer in job.peers if (whole := peers[peer.name].whole)}
    if finished and runs > 1:
        ratio, words = by_turns(job, min(job.peers, key=lambda peer: finished.get(peer.name, np.inf)), table, runs)
    else:
        ratio, words = _lead(ours, peers.values(), cap)
    print(f"  Default call: {words}; target {job.target:g}: {_met(ratio >= job.target)}")
    if ours_bare := bare.pop(FLEETLIFE.name, None):
        print(f"  Bare calls: {_lead(ours_bare, [*peers.values(), *bare.values()], cap)[1]}")
    if job.most_bytes < np.inf:
        print(f"  Under {job.most_bytes / 1e9:g} GB: {_met(ours.whole.peak < job.most_bytes)}")
    return agreed


def by_turns(job: Job, peer: Program, table: Path, runs: int) -> tuple[float, str]:
    """Our lead over one peer, as a ratio of medians. Taking turns lets a change in the machine's load bear on both."""
    turns = [[_uncapped(each, job, table).seconds for each in (FLEETLIFE, peer)] for _ in range(runs)]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    ratios = [other / own for own, other in turns]
    return theirs / ours, (
        f"medians of {runs} runs by turns, {ours:.3f} s against {peer.name}'s {theirs:.3f} s: "
        f"{theirs / ours:.1f} times as fast ({min(ratios):.1f} to {max(ratios):.1f} in single runs)"
    )


def _uncapped(program: Program, job: Job, table: Path) -> Outcome:
    whole = program.run(job.call, table, _NO_CAP).whole
    assert whole
    return whole


def show_growth(job: Job, tenth: Outcome, whole: Outcome) -> None:
    time, memory = whole.seconds / tenth.seconds, whole.allocated / tenth.allocated
    print(
        f"  {job.name}, ten times the data: {tenth.seconds:.3f} to {whole.seconds:.3f} s, {time:.1f} times "
        f"({_met(time <= MOST_TIME)}); {tenth.allocated / 1e6:.1f} to {whole.allocated / 1e6:.1f} MB allocated, "
        f"{memory:.1f} times ({_met(memory <= MOST_MEMORY)})",
        flush=True,
    )


def _lead(ours: Run, peers: Iterable[Run], cap: float) -> tuple[float, str]:
    finished = [run.whole.seconds for run in peers if run.whole]
    ratio = min(finished, default=cap) / ours.whole.seconds if ours.whole else np.nan
    return ratio, f"{'' if finished else 'over '}{ratio:.1f} times as fast as the fastest peer"


def _met(holds: bool) -> str:
    return "met" if holds else "MISSED"


def main(folder: Path, jobs: Sequence[Job], rows: int, cap: float, runs: int, alone: bool) -> bool:
    if not alone:
        print(install_peers())
    print(f"{rows:,} lifetimes.")
    agreed = True
    for job in jobs:
        table, tenth = (write_table(folder / str(size), size, job.rounded) for size in (rows, rows // 10))
        smaller, ours = _uncapped(FLEETLIFE, job, tenth), FLEETLIFE.run(job.call, table, _NO_CAP)
        assert ours.whole
        if not alone:
            agreed &= compare(job, ours, table, cap, runs)
        show_growth(job, smaller, ours.whole)
    return agreed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--cap", type=float, default=15, help="seconds after which a peer's call is stopped")
    parser.add_argument("--alone", action="store_true", help="time only fleetlife")
    parser.add_argument("--runs", type=int, default=5, help="turns of fleetlife and the fastest peer")
    parser.add_argument("--only", choices=sorted({job.call for job in JOBS}), help="time one method")
    options = parser.parse_args()
    if options.rows < 10 * FIRST_ROWS or options.cap <= 0 or options.runs < 1:
        parser.error(f"--rows must be at least {10 * FIRST_ROWS}, and --cap and --runs above 0")
    chosen = [job for job in JOBS if options.only in (None, job.call)]
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(0 if main(Path(temporary), chosen, options.rows, options.cap, options.runs, options.alone) else 1)
