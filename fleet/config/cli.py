"""The `fleetlife` command. Exit status: 0 done, 1 bad data or a refused analysis, 2 bad usage."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Sequence

from django.core.exceptions import ImproperlyConfigured
from django.db import DatabaseError

from analytics import AnalysisError
from fleet import __version__
from fleet.backups import BackupError
from fleet.config.commands import analyse, backup, export, health, importing, publish, report, serve, tables
from fleet.config.commands.terminal import Refusal
from fleet.config.startup import prepare_to_migrate, start_django
from fleet.tabular.errors import TableError

# These look at the code, or migrate as they are told: they must find the database as it is.
_WITHOUT_MIGRATING = ("help", "check", "makemigrations", "migrate", "showmigrations", "sqlmigrate", "version")


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fleetlife", description="Field records in, survival estimates out.")
    parser.add_argument("--version", action="version", version=f"fleetlife {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    serve.add_commands(commands)
    importing.add_command(commands)
    tables.add_commands(commands)
    analyse.add_command(commands, arguments)
    for command in (report, export, publish, backup, health):
        command.add_command(commands)
    commands.add_parser("manage", help="run one of Django's commands, such as createsuperuser or create_token")
    return parser


def _manage(arguments: list[str]) -> int:
    from django.core.management import execute_from_command_line

    start_django(migrate=bool(arguments) and arguments[0] not in _WITHOUT_MIGRATING and arguments[0][:1] != "-")
    if arguments[:1] == ["migrate"]:
        prepare_to_migrate()
    execute_from_command_line(["fleetlife manage", *arguments])
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    # Windows calls it an invalid argument, as it does a file name that it cannot take.
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (invalid and sys.platform == "win32")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        if arguments[:1] == ["manage"]:
            return _manage(arguments[1:])
        parsed = _parser(arguments).parse_args(arguments)
        parsed.run(parsed)
        sys.stdout.flush()
    except AnalysisError as error:
        print(f"Error: {error} [{error.code}]", file=sys.stderr)
        return 1
    except (Refusal, TableError, BackupError, ImproperlyConfigured, OSError) as error:
        if not _is_closed_pipe(error):
            print(f"Error: {error}", file=sys.stderr)
            return 1
        # The reader, such as `head`, has all that it wants. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except DatabaseError as error:
        print(f"Error: the database failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
