"""fleetlife export"""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

from analytics import AnalysisError
from analytics.wording import counted
from fleet.config.commands.paths import typed_path
from fleet.config.commands.tables import add_selection_flags, selection_of
from fleet.config.commands.terminal import Commands, Refusal, add_parser, warn
from fleet.config.startup import start_django
from fleet.exporting.programs import PROGRAMS, hand_over
from fleet.tabular.writing import csv_text

_OF_LIFETIMES = ("type", "scale", "as_of", "mode", "where", "without_late_entry")


def add_command(commands: Commands) -> None:
    parser = add_parser(commands, "export", "write all records, or lifetimes for R, Minitab or Weibull++")
    add = parser.add_argument
    add(
        "path",
        nargs="?",
        type=typed_path,
        metavar="PATH",
        help="a folder for records; for lifetimes a .csv or .xlsx file",
    )
    add("--format", choices=("records", *PROGRAMS), type=str.lower, default="records", help="(default: records)")
    add("--type", help="the component type whose lifetimes to write")
    add("--without-late-entry", action="store_true", help="leave out lives that were not watched from age 0")
    add_selection_flags(parser, with_unit=False)
    parser.set_defaults(run=partial(_run, parser))


def _run(parser: argparse.ArgumentParser, given: argparse.Namespace) -> None:
    if given.format == "records":
        if any(getattr(given, name) for name in _OF_LIFETIMES):
            parser.error(f"records are exported whole; to choose lifetimes, add --format {'|'.join(PROGRAMS)}")
        if given.path is None:
            parser.error("name the folder to write the records to")
        _records(given.path)
    elif not given.type:
        parser.error(f"--format {given.format} needs --type")
    elif given.path and given.path.suffix.lower() not in (".csv", ".xlsx"):
        parser.error("the name of the file must end in .csv or .xlsx")
    else:
        _lifetimes(given)


def _records(folder: Path) -> None:
    start_django()
    from fleet.exporting.records import export_records

    export = export_records(folder)
    for warning in export.warnings:
        warn(warning)
    for name, rows in export.files.items():
        print(f"{folder / name}: {counted(rows, 'row')}")
    print(f"To read them back: fleetlife import {folder / '*.csv'}", file=sys.stderr)


def _lifetimes(given: argparse.Namespace) -> None:
    start_django()
    from fleet.lifetimes.tables import lifetimes
    from fleet.tabular.workbook_writing import workbook_bytes

    derived, program = lifetimes(selection := selection_of(given)), PROGRAMS[given.format]
    for caution in derived.warnings:
        warn(caution.message)
    try:
        handover = hand_over(derived.rows, program, without_late_entry=given.without_late_entry)
    except AnalysisError as refusal:
        hint = " The flag --without-late-entry leaves them out." if refusal.code == "late_entry" else ""
        raise AnalysisError(refusal.code, f"{refusal}{hint}") from None
    for warning in handover.warnings:
        warn(warning)
    if given.path is None:
        sys.stdout.write(csv_text(handover.rows))
    elif given.path.suffix.lower() == ".xlsx":
        _save(given.path, workbook_bytes({selection.type.name: handover.rows}))
    else:
        _save(given.path, csv_text(handover.rows).encode())
    print(f"Ages are in {selection.scale}. In {program.title}: {handover.usage}", file=sys.stderr)


def _save(path: Path, content: bytes) -> None:
    if path.exists():
        raise Refusal(f"{path} exists. Name another file, or delete that one.")
    path.parent.mkdir(parents=True, exist_ok=True)
    # A full disk must not leave the first half of the lifetimes under the name of the whole.
    # Not in a temporary folder: on Windows the file would keep that folder's rights, and be shut to colleagues.
    unfinished = path.with_name(f".unfinished-{os.getpid()}")
    try:
        unfinished.write_bytes(content)
        unfinished.rename(path)
    finally:
        unfinished.unlink(missing_ok=True)
