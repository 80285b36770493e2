"""fleetlife health"""

import argparse
import socket

from fleet.config.commands.terminal import Commands, Refusal, add_parser
from fleet.config.startup import start_django


def add_command(commands: Commands) -> None:
    parser = add_parser(commands, "health", "show whether the database, broker, worker and scheduler are running")
    parser.add_argument("--here", choices=("worker", "scheduler"), help="check only that one runs on this machine")
    parser.set_defaults(run=_health)


def _health(given: argparse.Namespace) -> None:
    start_django(migrate=False)
    from fleet.jobs import health

    parts = health.parts()
    for part in parts:
        print(f"{part.name:<10} {part.state:<8} {part.note}")
    hosts = [process.host for part in parts if part.name == given.here for process in part.processes]
    if given.here and socket.gethostname() not in hosts:
        raise Refusal(f"No {given.here} is running on this machine.")
    if not given.here and health.overall(parts) != "ok":
        raise Refusal("The workers are behind." if health.is_only_behind(parts) else "Part of the system is down.")
