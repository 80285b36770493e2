"""fleetlife import"""

import argparse
import sys
from functools import partial
from itertools import count
from pathlib import Path

from analytics.wording import counted, listing
from fleet.config.commands.paths import files_named, typed_path
from fleet.config.commands.terminal import Commands, Refusal, add_file_flags, add_parser, field_pair, field_word, warn
from fleet.config.startup import start_django
from fleet.config.zones import zone_name
from fleet.importing.options import ImportOptions
from fleet.importing.report import ImportReport

_MOST_SHOWN = 100


def add_command(commands: Commands) -> None:
    parser = add_parser(
        commands, "import", "read event logs, installations, assets or meter readings: all rows, or none"
    )
    add = parser.add_argument
    add("files", nargs="*", type=typed_path, metavar="FILE")
    add("--dry-run", action="store_true", help="check and count, but store nothing")
    add("--skip-invalid", action="store_true", help="store the valid rows and list the others")
    add("--timezone", type=_zone, metavar="TZ", help="of times with no offset, such as America/New_York")
    add(
        "--set",
        action="append",
        default=[],
        type=field_pair,
        metavar="FIELD=VALUE",
        help="fill a field where it is empty",
    )
    add(
        "--value",
        action="append",
        default=[],
        type=field_word,
        metavar="FIELD:THEIRS=OURS",
        help="translate a word; an event may carry its reason, as in event:BRK=replace:failure",
    )
    add("--ignore", action="append", default=[], metavar="COLUMN", help="leave a column out")
    add("--ignore-others", action="store_true", help="leave out all columns that are neither mapped nor known")
    add(
        "--records-start",
        metavar="DATE",
        help="when failures began to be recorded, such as 1997-01-01; for every asset of the import that has no start",
    )
    add(
        "--earlier-parts",
        action="store_true",
        help="keep failures whose part has left the register, or was since relaid, on an earlier part of unknown age",
    )
    add("--mapping", metavar="NAME", help="start from a saved mapping")
    add("--save-mapping", metavar="NAME", help="save these options, for later imports and for the admin")
    add(
        "--rejects",
        type=typed_path,
        metavar="FOLDER",
        help="write each file's invalid rows there, to mend and send again",
    )
    add("--undo", type=int, metavar="NUMBER", help="instead of importing, undo an earlier import whole")
    add_file_flags(parser)
    parser.set_defaults(run=partial(_run, parser))


def _zone(name: str) -> str:
    if not (zone := zone_name(name)):
        raise argparse.ArgumentTypeError(f"{name!r} is not a time zone name such as Europe/Oslo")
    return zone


def _run(parser: argparse.ArgumentParser, given: argparse.Namespace) -> None:
    if bool(given.files) == (given.undo is not None) or (given.dry_run and not given.files):
        parser.error("give either the files to import, or --undo alone")
    given.files = files_named(given.files)
    start_django()
    if given.files:
        _import(given)
        return
    from fleet.recording.undoing import UndoError, undo

    try:
        print(f"Import {given.undo} is undone: {counted(undo(given.undo), 'record')} deleted or restored.")
    except UndoError as error:
        raise Refusal(error) from None


def _options(given: argparse.Namespace) -> ImportOptions:
    from fleet.importing.models import Mapping
    from fleet.recording.records_start import RecordsStart

    names = ("timezone", "date_order", "decimal", "encoding", "sheet", "ignore", "ignore_others")
    plain = {name: getattr(given, name) for name in (*names, "records_start", "earlier_parts")}
    options = ImportOptions.from_json(plain | {"columns": given.map, "defaults": given.set, "values": given.value})
    if given.mapping:
        saved = dict(Mapping.objects.values_list("name", "options"))
        if given.mapping not in saved:
            raise Refusal(
                f"There is no saved mapping {given.mapping!r}. There are: {listing(sorted(saved)) or 'none'}."
            )
        options = options.on_top_of(ImportOptions.from_json(saved[given.mapping]))
    if given.records_start is not None:
        try:
            RecordsStart.read(given.records_start)
        except ValueError as cause:
            raise Refusal(f"--records-start: {cause}.") from None
    if given.save_mapping:
        Mapping.objects.update_or_create(name=given.save_mapping[:200], defaults={"options": options.to_json()})
    return options


def _import(given: argparse.Namespace) -> None:
    from fleet.importing.importer import import_files
    from fleet.importing.wizard import keep_rejects

    report = import_files(given.files, _options(given), dry_run=given.dry_run, skip_invalid=given.skip_invalid)
    keep_rejects(report)
    for warning in report.warnings:
        warn(warning)
    if given.rejects:
        _write_rejects(given.rejects, given.files, report.rejects)
    # Rows that are skipped are all listed, unless a file holds them: nothing else would tell of them.
    shown = report.rejections if given.skip_invalid and not given.rejects else report.rejections[:_MOST_SHOWN]
    for rejection in shown:
        print(rejection, file=sys.stderr)
    invalid = counted(len(report.rejections), "invalid row")
    if report.rejections and not given.skip_invalid:
        more = f" (the first {len(shown)} are listed)" if len(shown) < len(report.rejections) else ""
        for file in report.files:
            print(f"{file.reading}{file.not_used}", file=sys.stderr)
        raise Refusal(f"Nothing was imported, because of {invalid}{more}. Mend the file, or add --skip-invalid.")
    if report.rejections:
        warn(f"Left out {invalid}. Until a rejected failure or removal is imported, its part counts as a survivor.")
    _print(report)


def _write_rejects(folder: Path, files: list[Path], rejects: list[str]) -> None:
    for path, text in zip(files, rejects, strict=True):
        if text:
            folder.mkdir(parents=True, exist_ok=True)
            names = (f"{path.stem}.rejects{number if number > 1 else ''}.csv" for number in count(1))
            # An earlier file of rejects may be half mended.
            target = next(folder / name for name in names if not (folder / name).exists())
            target.write_text(text, encoding="utf-8-sig", newline="")
            warn(f"The invalid rows of {path.name} are in {target}.")


def _print(report: ImportReport) -> None:
    for file in report.files:
        print(file, file.reading, sep="\n")
    if report.created:
        print("New: " + ", ".join(f"{kind} {total:,}" for kind, total in report.created.items()) + ".")
    if report.failures or report.planned_removals or "installations" in report.created or "removals" in report.created:
        counts = f"{counted(report.failures, 'failure')} and {counted(report.planned_removals, 'planned removal')}"
        print(f"The import {'adds' if report.written else 'would add'} {counts}.")
    # After the counts, where the eye lands; on the stream of the warnings, which scripts do not parse.
    sys.stdout.flush()
    for question in report.questions:
        print(f"\nQuestion: {question}", file=sys.stderr, flush=True)
    if not report.written:
        print("This was a dry run: nothing was stored.")
    elif report.number:
        print(f"To take it back: fleetlife import --undo {report.number}")
