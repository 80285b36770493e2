"""fleetlife backup, and fleetlife restore"""

import argparse
import sys

from fleet.config.commands.paths import file_named, typed_path
from fleet.config.commands.terminal import Commands, Refusal, add_parser
from fleet.config.startup import start_django


def add_command(commands: Commands) -> None:
    backup = add_parser(commands, "backup", "save the whole installation to one file, also while it is in use")
    backup.add_argument(
        "file", nargs="?", type=typed_path, help="a new file, or a folder (default: backups in the data folder)"
    )
    backup.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    backup.set_defaults(run=_backup)
    restore = add_parser(commands, "restore", "bring back a backup, on SQLite or PostgreSQL")
    restore.add_argument("file", type=typed_path)
    restore.add_argument("--overwrite", action="store_true", help="replace this installation's data, if it has any")
    restore.set_defaults(run=_restore)


def _backup(given: argparse.Namespace) -> None:
    # What is wanted before an upgrade is the database as it is.
    start_django(migrate=False)
    from fleet.backups import saving

    path = given.file or saving.default_path()
    if path.is_dir():
        path /= saving.default_path().name
    if path.exists() and not given.overwrite:
        raise Refusal(f"{path} exists. Choose another name, or add --overwrite.")
    saving.save(path)
    print(path)


def _restore(given: argparse.Namespace) -> None:
    start_django(migrate=False)
    from fleet.backups.restoring import restore

    manifest = restore(
        file_named(given.file), overwrite=given.overwrite, tell=lambda text: print(text, file=sys.stderr)
    )
    print(f"Restored the backup that fleetlife {manifest['version']} made at {manifest['made_at']}.")
