"""Times one call of one Python program, in a process of its own. `with_survival.R` does the same for R.

    python -m benchmarks.peers_calls.timing PROGRAM CALL FILE CAP

It prints a line of JSON for the first rows of the table, which also pays for any late imports, and one for all rows.
"""

import importlib
import json
import signal
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

COVARIATES = [f"x{number}" for number in range(1, 11)]
COLUMNS = ["time", "event", *COVARIATES]
# Where survival curves are compared.
AGES = [100.0, 500.0, 1000.0]
FIRST_ROWS = 5000
# A call is repeated until it has had so many turns and seconds, or else the most seconds.
FEWEST_CALLS, FEWEST_SECONDS, MOST_SECONDS = 3, 1.0, 10.0

# The estimates, then their standard errors. For a curve: survival at `AGES`, then its lower log-log limits.
Answer = tuple[ArrayLike, ArrayLike]
Call = Callable[[pd.DataFrame], Answer]


def read_table(path: Path) -> pd.DataFrame:
    """The file holds one column after another, as doubles."""
    with path.open("rb") as file:
        rows = path.stat().st_size // (8 * len(COLUMNS))
        frame = pd.DataFrame({name: np.fromfile(file, count=rows) for name in COLUMNS}, copy=False)
    return frame.astype({"event": int})


def timed(call: Call, frame: pd.DataFrame, cap: float) -> tuple[float, Answer]:
    """The timer's signal ends the process once the call has had `cap` seconds of the processor."""
    signal.setitimer(signal.ITIMER_PROF, cap)
    began = time.process_time()
    answer = call(frame)
    seconds = time.process_time() - began
    signal.setitimer(signal.ITIMER_PROF, 0)
    return seconds, answer


def allocated(call: Call, frame: pd.DataFrame) -> int:
    """The most bytes that the call holds at once. Unlike the size of a process, it leaves out Python and the table."""
    tracemalloc.start()
    call(frame)
    return tracemalloc.get_traced_memory()[1]


def peak_of_process() -> int:
    """`getrusage` would count the size of the parent too."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def show(answer: Answer, **figures: float) -> None:
    estimates, errors = (np.ravel(part).tolist() for part in answer)
    print(json.dumps({"estimates": estimates, "errors": errors, **figures}), flush=True)


def main(program: str, name: str, path: Path, cap: float) -> None:
    call, frame = getattr(importlib.import_module(f"benchmarks.peers_calls.with_{program}"), name), read_table(path)
    show(call(frame[:FIRST_ROWS]))
    times: list[float] = []
    while (len(times) < FEWEST_CALLS or sum(times) < FEWEST_SECONDS) and sum(times) < MOST_SECONDS:
        seconds, answer = timed(call, frame, cap)
        times.append(seconds)
    peak = peak_of_process()
    show(
        answer,
        seconds=statistics.median(times),
        peak=peak,
        allocated=allocated(call, frame) if program == "fleetlife" else 0,
    )


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), float(sys.argv[4]))
