"""Migrating an SQLite file that is not this installation's database.

It is done by a process of its own, to which the file is the only database: no migration can then touch the real one.
"""

import json
import os
import subprocess
import sys
from collections.abc import Collection

import django
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from fleet.backups import BackupError
from fleet.backups.scratch import Scratch
from fleet.records.management.commands.migrate import migrate_at_once

Migration = tuple[str, str]


def applied() -> set[Migration]:
    return set(MigrationRecorder(connection).applied_migrations())


def is_ahead(migrations: set[Migration]) -> bool:
    """Whether a newer version of fleetlife has been at work."""
    on_disk = MigrationLoader(None).disk_migrations
    known = {*on_disk, *(replaced for migration in on_disk.values() for replaced in migration.replaces)}
    return bool(migrations - known)


def is_behind() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def migrate_folder(place: Scratch, only: Collection[Migration] = ()) -> None:
    """Migrate `fleet.db` in this folder: fully, with roles and triggers, or else by `only` these migrations."""
    own = {
        "DJANGO_SETTINGS_MODULE": "fleet.config.settings",
        "FLEETLIFE_HOME": str(place.folder),
        "DATABASE_URL": "",
        # Nothing is signed with it. Without one, a key would be made in the folder.
        "FLEETLIFE_SECRET_KEY": "unused",
    }
    command, targets = [sys.executable, "-P", "-m", __name__], json.dumps(sorted(only))
    variables = os.environ | own | {"PYTHONIOENCODING": "utf-8"}
    # If this process is killed, the folder is removed only when the child has stopped writing to it.
    done = subprocess.run(
        command, input=targets, env=variables, stdout=place.tether, stderr=subprocess.PIPE, encoding="utf-8"
    )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise BackupError(f"The backup's database could not be migrated: {cause}")


def _migrate(targets: list[list[str]]) -> None:
    django.setup()
    if targets:
        graph = MigrationLoader(connection).graph
        wanted = {(app, name) for app, name in targets} & set(graph.nodes)
        if wanted == set(graph.nodes):
            migrate_at_once(connection)
        # A target that another has passed would be migrated back to.
        latest = [node for node in wanted if not any(child.key in wanted for child in graph.node_map[node].children)]
        MigrationExecutor(connection).migrate(sorted(latest))
    else:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    connection.close()


if __name__ == "__main__":
    _migrate(json.load(sys.stdin))
