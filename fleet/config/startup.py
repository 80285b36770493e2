"""Starting Django, and creating or migrating the database on first use."""

import atexit
import gc
import os
import sys

from django.core.exceptions import ImproperlyConfigured
from filelock import FileLock

from fleet.backups.scratch import sweep
from fleet.config.home import home
from fleet.recording.memory import collector_paused


def start_django(*, migrate: bool = True) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "fleet.config.settings"
    load_django()
    for folder in (home(), home() / "backups"):
        sweep(folder)
    if migrate:
        # Two commands started together must not both create the tables.
        with FileLock(home() / "migrate.lock"):
            _migrate()


def load_django() -> None:
    import django
    from django.db import connections

    # Without it, a command that queues a job would send it to Celery's default broker.
    import fleet.config.celery  # noqa: F401

    # The modules live as long as the process. Searching them for garbage, on the way in and on the way out, would take
    # half the time of a short command.
    with collector_paused():
        django.setup()
        gc.freeze()
    # A chart makes thousands of objects that live until it is drawn. By default they are searched after every 700.
    gc.set_threshold(50_000)
    # The collector no longer closes them, and closing is what folds SQLite's log into the database file.
    atexit.register(connections.close_all)


def prepare_to_migrate() -> bool:
    """Whether migrations are due. If so, an embedded database has now been backed up."""
    from django.db import connection

    from fleet.backups import saving, schema

    if schema.is_ahead(applied := schema.applied()):
        raise ImproperlyConfigured(
            "A newer version of fleetlife has upgraded this database. Use that version, or restore an earlier backup."
        )
    if not schema.is_behind():
        return False
    if applied and connection.vendor == "sqlite":
        saving.save(path := saving.default_path("before-upgrade"))
        print(f"The database is backed up in {path}", file=sys.stderr)
    return True


def _migrate() -> None:
    from django.contrib.auth.models import Group
    from django.core.management import call_command

    # Triggers and then roles are made after the last migration, so missing roles show an interrupted first start.
    if prepare_to_migrate() or not Group.objects.exists():
        print("Preparing the database...", file=sys.stderr)
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
