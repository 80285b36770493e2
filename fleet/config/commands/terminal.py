"""What the commands share: their kind of error, their warnings, and the flags for reading a file."""

import argparse
import sys
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = argparse._SubParsersAction


class Refusal(Exception):  # noqa: N818
    """Bad data or a refused analysis."""


def add_parser(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    # A flag added later must not change what an abbreviation in somebody's script means.
    return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def field_pair(text: str) -> tuple[str, str]:
    field, equals, value = text.partition("=")
    if not (equals and any(character.isalnum() for character in field)):
        raise argparse.ArgumentTypeError(f"{text!r} does not begin with FIELD=")
    return field, value


def field_word(text: str) -> tuple[str, str, str]:
    field, colon, rest = text.partition(":")
    theirs, equals, ours = rest.rpartition("=")
    if not (field and colon and equals):
        raise argparse.ArgumentTypeError(f"{text!r} does not read FIELD:THEIRS=OURS")
    return field, theirs, ours


def add_file_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--map", action="append", default=[], type=field_pair, metavar="FIELD=COLUMN", help="read a field from a column"
    )
    group.add_argument("--sheet", help="the sheet of a workbook")
    group.add_argument("--encoding", help="such as cp1252, where it cannot be told from the file")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="for dates such as 01/02/2024")
    return group
