"""Django's `migrate`, which here gives a new database its last schema at once, without passing through every other."""

import logging
from typing import Any

from django.core.management.commands import migrate
from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.operations.fields import FieldOperation
from django.db.migrations.operations.models import IndexOperation, ModelOperation

_PARTIAL = ("app_label", "plan", "check_unapplied", "prune", "fake", "fake_initial")


class Command(migrate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        if not any(map(options.get, _PARTIAL)):
            migrate_at_once(connections[options["database"]])
        super().handle(*args, **options)


def migrate_at_once(connection: BaseDatabaseWrapper) -> None:
    """Only if the database is new. What this leaves undone is for the usual migration that follows."""
    executor = MigrationExecutor(connection)
    if not (executor.loader.applied_migrations or executor.loader.detect_conflicts()):
        try:
            _create_schema(executor)
        except Exception as error:
            # Such as from an old data migration that reads a column which has since gone. It was all rolled back.
            logging.getLogger(__name__).warning("The migrations have to be applied one by one: %s", error)


def _create_schema(executor: MigrationExecutor) -> None:
    """Create the tables as the migrations leave them, run what else they hold, and record them, in one transaction."""
    plan = [migration for migration, _ in executor.migration_plan(executor.loader.graph.leaf_nodes())]
    state = executor.loader.project_state()
    with executor.connection.schema_editor() as editor:
        for model in state.apps.get_models():
            if model._meta.can_migrate(executor.connection):
                editor.create_model(model)
        # Indexes and foreign keys, which the code and SQL of migrations may count on.
        while editor.deferred_sql:
            editor.execute(editor.deferred_sql.pop(0), None)
        for migration in plan:
            for operation in migration.operations:
                if not isinstance(operation, ModelOperation | FieldOperation | IndexOperation):
                    operation.database_forwards(migration.app_label, editor, state, state)
            executor.record_migration(migration)  # type: ignore[call-arg, arg-type]
