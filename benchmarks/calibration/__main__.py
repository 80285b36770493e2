"""Runs the study, and exits with 1 if a figure misses its target for no known reason."""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from analytics.registry import METHODS
from benchmarks.calibration import aft, comparisons, cox, curves, decisions, figures, fits, page, repairable
from benchmarks.calibration.reasons import reason_for
from benchmarks.calibration.sampling import outcomes
from benchmarks.calibration.scoring import Column

_PARTS = (curves, comparisons, fits, cox, aft, repairable, decisions, figures)
STUDIES = [study for part in _PARTS for study in part.STUDIES]
# The first gives no test and no interval. The others have benchmarks of their own, beside this one.
NOTHING_TO_CALIBRATE = {"rank-fits", "assess", "forecast", "plan", "changes", "before-after"}
PAGE = Path(__file__).with_name("results.md")
CACHE = Path(tempfile.gettempdir()) / "fleetlife-calibration"
SAMPLES, QUICK_SAMPLES, FEWEST_SAMPLES = 2000, 100, 4
# A miss counts if a method at the edge of the target would give it with less than this chance. The quick study gates
# changes on some 700 figures at once, and so must seldom raise a false alarm.
CHANCE, QUICK_CHANCE = 0.025, 0.001


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    samples = options.samples or (QUICK_SAMPLES if options.quick else SAMPLES)
    chance, cache = (QUICK_CHANCE, None) if options.quick else (CHANCE, CACHE)
    results = []
    for study in STUDIES:
        if options.only in (None, study.method):
            found = []
            for design in study.designs:
                count = max(round(samples * design.share), FEWEST_SAMPLES) if options.quick else samples
                print(f"{study.method}: {design.title}: {count} samples", file=sys.stderr)
                found.append(Column.of(study.method, design.title, outcomes(study.method, design, count, cache)))
            results.append((study, found))

    columns = [column for _, found in results for column in found]
    tables = page.render(results, chance)
    if options.only:
        print(tables)
    if not options.quick and samples >= SAMPLES:
        text = page.updated(PAGE.read_text(encoding="utf-8"), tables, [study.method for study in STUDIES])
        PAGE.write_text(text, encoding="utf-8")
    unstudied = set(METHODS) - {study.method for study in STUDIES} - NOTHING_TO_CALIBRATE
    faults = [*_unexplained(columns, chance), *(f"{method} has no study." for method in sorted(unstudied))]
    cost = f"The samples took {sum(column.seconds for column in columns) / 60:.1f} CPU-minutes."
    print(page.totals(tables), cost, *faults, sep="\n")
    return int(bool(faults))


def _unexplained(columns: Sequence[Column], chance: float) -> Iterator[str]:
    for column in columns:
        place = f"{column.method}: {column.title}"
        if not column.scores:
            yield f"{place}: no sample gave a figure."
        for name, score in column.scores.items():
            for fault in score.faults(chance):
                if not reason_for(column, name, fault, chance):
                    found = f"{page.percentage(score)}% in {score.answered} answers from {score.samples} samples"
                    yield f"{place}: {name} is {fault}: {found}."


def _parser() -> argparse.ArgumentParser:
    def count(text: str) -> int:
        if int(text) < FEWEST_SAMPLES:
            raise argparse.ArgumentTypeError(f"give at least {FEWEST_SAMPLES}")
        return int(text)

    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("--samples", type=count, help=f"samples a design, default {SAMPLES}")
    parser.add_argument("--only", choices=sorted({study.method for study in STUDIES}), help="study just one method")
    parser.add_argument("--quick", action="store_true", help=f"up to {QUICK_SAMPLES} samples, no cache and no page")
    return parser


if __name__ == "__main__":
    sys.exit(main())
