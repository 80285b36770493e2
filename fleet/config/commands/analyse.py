"""fleetlife analyse, with each method's flags made from the registry"""

import argparse
import json
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

import pandas as pd

from analytics import AnalysisError, Result
from analytics.options import Option
from analytics.registry import METHODS, Method
from analytics.wording import listing
from fleet.analyses.files import analyse_table, read_life_table
from fleet.analyses.subjects import check_subject, is_about_an_asset
from fleet.config.commands.paths import file_named, typed_path
from fleet.config.commands.printing import print_result
from fleet.config.commands.tables import add_selection_flags, selection_of
from fleet.config.commands.terminal import Commands, add_file_flags, add_parser, field_word, warn
from fleet.config.startup import start_django
from fleet.tabular.comma_lists import thousands_warning
from fleet.tabular.writing import write_csv

# Remedies that are no option of a method.
_OF_OTHER_COMMANDS = {"unrecorded_years": " To set it, import the files again with --records-start DATE."}
_PREFIX = "option_"
_READING = ("sheet", "encoding", "decimal", "date_order")


def add_command(commands: Commands, arguments: Sequence[str]) -> None:
    parser = add_parser(commands, "analyse", "run a method on the records, or on a table in a file")
    methods = parser.add_subparsers(title="methods", metavar="METHOD", required=True)
    for method in METHODS.values():
        subparser = add_parser(methods, method.name, method.question)
        # Reading a method's options imports it, and SciPy with it.
        if list(arguments[:2]) == ["analyse", method.name]:
            _add_flags(subparser, method)


def _add_flags(parser: argparse.ArgumentParser, method: Method) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    if of_asset := is_about_an_asset(method.name):
        source.add_argument("--asset", metavar="TAG", help="an asset in the records")
    kind = "list the assets that have carried this type" if of_asset else "a component type in the records"
    source.add_argument("--type", help=kind)
    source.add_argument("--file", type=typed_path, help="the method's table, as CSV or a workbook; needs no database")
    parser.add_argument("--format", choices=("text", "json", "csv"), default="text")
    parser.add_argument("--table", help=f"the table that --format csv writes (default: at, else {method.main_table})")
    add_selection_flags(parser, with_unit=method.takes_sequences)
    group = parser.add_argument_group("options of the method")
    for option in method.options.values():
        group.add_argument(f"--{option.name.replace('_', '-')}", **_flag(option))
    add = partial(add_file_flags(parser).add_argument, action="append", default=[])
    add("--value", type=field_word, metavar="FIELD:THEIRS=OURS", help="explain a code, such as event:2=failed")
    add("--ignore", metavar="COLUMN", help="leave a column out")
    parser.set_defaults(run=partial(_analyse, parser, method), unit=None)


def _flag(option: Option) -> dict[str, Any]:
    usual = f" Default: {option.default}." if option.kind in ("choice", "number", "integer") and option.default else ""
    most = f" Up to {option.most:,}." if option.most else ""
    flag = {
        "dest": _PREFIX + option.name,
        "default": argparse.SUPPRESS,
        "help": (option.help + most + usual).replace("%", "%%"),
    }
    if option.kind == "flag":
        return {**flag, "action": argparse.BooleanOptionalAction}
    shapes = {"numbers": "N,N", "names": "NAME,NAME", "mapping": "NAME=VALUE,...", "text": "NAME"}
    if option.kind == "text" and not option.refers_to:
        shapes["text"] = "TEXT"
    if option.name == "treated":
        # As with --where, each further one adds to those before it.
        flag["action"], shapes["names"] = "extend", shapes["mapping"]
    metavar = "|".join(option.choices) or shapes.get(option.kind, "N")
    return {**flag, "required": option.required, "type": partial(_checked, option), "metavar": metavar}


def _checked(option: Option, text: str) -> Any:
    if option.kind == "numbers" and (doubt := thousands_warning(f"--{option.name.replace('_', '-')}", text)):
        warn(doubt)
    try:
        # Columns are named in lower case, whatever a file's header was.
        return option.clean(text.casefold() if option.refers_to and option.kind != "mapping" else text)
    except AnalysisError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _analyse(parser: argparse.ArgumentParser, method: Method, given: argparse.Namespace) -> None:
    if given.file and (given.as_of or given.mode or given.where or given.unit):
        parser.error("--as-of, --mode, --where and --unit choose from the records: they do not go with --file")
    if not given.file and any(getattr(given, name) for name in ("map", "value", "ignore", *_READING)):
        parser.error("--map, --value, --ignore, --sheet, --encoding, --decimal and --date-order go only with --file")
    options = {name.removeprefix(_PREFIX): value for name, value in vars(given).items() if name.startswith(_PREFIX)}
    source = _from_asset if is_about_an_asset(method.name) else _from_records
    result = (_from_file if given.file else source)(method, given, options)
    for caution in result.warnings:
        remedy = caution.remedy
        flag = remedy and f"--{remedy.option.replace('_', '-')} {remedy.value}".rstrip()
        action = f" Give {flag} {remedy.purpose}." if remedy else ""
        action = _OF_OTHER_COMMANDS.get(caution.code, action)
        if caution.code == "columns":
            print(caution.message, file=sys.stderr)
        else:
            warn(caution.finding + action)
    if given.format == "json":
        print(json.dumps(result.to_dict(), allow_nan=False, ensure_ascii=False))
    elif given.format == "csv":
        tables = {**result.tables, "summary": pd.DataFrame([result.summary])}
        name = given.table or next(name for name in ("at", method.main_table, *tables) if name in tables)
        if name not in tables:
            parser.error(f"this result has no table {name!r}; it has: {', '.join(tables)}")
        write_csv(tables[name], sys.stdout)
    else:
        print_result(result)


def _from_file(method: Method, given: argparse.Namespace, options: dict[str, Any]) -> Result:
    reading = {name: getattr(given, name) for name in ("ignore", *_READING)}
    table = read_life_table(
        file_named(given.file), method, columns=given.map, values=given.value, options=options, **reading
    )
    try:
        return analyse_table(method, table, given.scale or "", options)
    except AnalysisError:
        # A refusal speaks of fields, and may come of how the columns were read.
        print(table.account.message, file=sys.stderr)
        raise


def _from_records(method: Method, given: argparse.Namespace, options: dict[str, Any]) -> Result:
    start_django()
    from fleet.analyses.computing import analyse, gather, unit_for

    selection = selection_of(given)
    return analyse(method, selection, gather(method, selection, unit_for(method, given.unit), options), options)


def _from_asset(method: Method, given: argparse.Namespace, options: dict[str, Any]) -> Result:
    start_django()
    from fleet.analyses.feeds import system
    from fleet.lifetimes.selection import SelectionError, find_type, parse_moment

    if given.asset is None:
        kind = find_type(given.type)
        tags = listing(system.carriers(kind).values_list("tag", flat=True), most=20) or "none"
        raise SelectionError(f"{method.name} is asked of one asset: give --asset TAG. Assets with {kind}: {tags}.")
    check_subject(method.name, of_asset=True, mode=given.mode)
    as_of = parse_moment(given.as_of) if given.as_of else datetime.now(UTC)
    return system.feed(system.find_asset(given.asset), given.scale, as_of, given.where).analyse(options)
