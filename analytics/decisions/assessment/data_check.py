"""The first step of an assessment: what the data hold, and how they are read."""

from collections.abc import Iterator

import pandas as pd

from analytics.decisions.assessment.steps import Steps
from analytics.decisions.assessment.time_scales import is_repaired, never_fail_again, share_running_on
from analytics.decisions.silent_units import silent_units
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences
from analytics.wording import counted, number, percent


def describe_data(used: Lifetimes | Sequences, aged: Lifetimes, sequences: Sequences | None, steps: Steps) -> None:
    """`aged` holds what `used` has after age 0. `sequences` has every failure, where those are known."""
    finding = f"{counted(used.failures, 'failure')} in {used.wording.age(used.exposure)} of running"
    if aged.units:
        finding += f", at ages {number(aged.entry.min())} to {used.wording.age(aged.time.max())}"
    notes = [_reading(used, sequences, steps), *(_of_lifetimes(used) if isinstance(used, Lifetimes) else ())]
    if dead := used.failures - aged.failures:
        notes.append(f"Dead on arrival, and left out of the tests: {dead:,}.")
        steps.warn("zero_age", f"Set aside as dead on arrival: {counted(dead, 'failure')} at age 0.")
    steps.add("Data", f"{finding}.", " ".join(notes))


def _reading(used: Lifetimes | Sequences, sequences: Sequences | None, steps: Steps) -> str:
    if sequences is None or not (share := share_running_on(sequences)):
        return "A failure ends a life."
    if is_repaired(sequences):
        for caution in silent_units(sequences):
            steps.warn(caution.code, caution.message)
        return f"Of the units that failed, {percent(share, 2)} ran on, so every failure counts, in its order."
    if never_fail_again(sequences):
        message = "Failed units stay on record as running, yet none fails again. Check for removals not recorded."
        steps.warn("no_repeats", message)
        return "No unit fails twice, though many seem to run on, so a failure is taken to end a life."
    later = sequences.failures - used.failures
    left_out = f", which leaves out {counted(later, 'further failure')}" if later > 0 else ""
    return f"Only {percent(share, 2)} of the units that failed ran on, so a failure is taken to end a life{left_out}."


def _of_lifetimes(lives: Lifetimes) -> Iterator[str]:
    outcome = lives.frame.get("outcome", pd.Series("", lives.frame.index))
    for rows, note in (
        (~lives.event & ~outcome.isin(["moved"]).to_numpy(), "Not failed, and counted for the time that they ran"),
        (outcome.isin(["preventive"]).to_numpy(), "Of those, removed as a precaution, which hides any later wear"),
        (lives.entry > 0, "Counted from the age when they came under observation, or moved"),
        (lives.in_interval, "Found failed at an inspection, so known only to an interval"),
    ):
        if total := lives.count[rows].sum():
            yield f"{note}: {total:,.0f}."
    if lives.event.all():
        yield "Every unit failed. If survivors were left out, life is understated and wear-out overstated."
