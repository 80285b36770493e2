"""Preparing a large write in a temporary SQLite database, from which it is then copied in a fraction of the time.

Into an empty table of the very same definition, SQLite copies rows and index entries as they are stored, provided that
no trigger or foreign key is to be checked. The rules have been checked already, and the read set shows that this holds.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.apps import apps
from django.db import connection

from fleet.recording.storage import statements
from fleet.recording.storage.bulk import Write, among
from fleet.recording.storage.statements import execute
from fleet.records import locking
from fleet.records.models import RECORD_MODELS, Import, Record

# For each model that is written, the first of the ids that are kept for its change history.
FirstVersions = dict[type[Record], int]


def reserve_versions(write: Write) -> FirstVersions:
    """Call under the writers' lock."""
    counts = {model: count for model in RECORD_MODELS if (count := write.count(model))}
    return {model: statements.reserve(model.history.model, count) for model, count in counts.items()}


@contextmanager
def staged(write: Write, versions: FirstVersions) -> Iterator[Callable[[], None]]:
    """Enter outside any transaction. Gives the function that makes the write, to be called under the writers' lock."""
    # Some builds overwrite all that is deleted, which is in vain here: the change history keeps it.
    with connection.constraint_checks_disabled(), locking.pragma("secure_delete", 0):
        # A database with no name has a file that vanishes, even if the process is killed.
        execute("ATTACH '' AS staged")
        try:
            execute("PRAGMA staged.journal_mode = MEMORY")
            for model, first in versions.items():
                _stage(write, model, first)
            renewed = [table for model in versions for table in _mostly_new(write, model)]
            _define("index", *renewed)
            yield lambda: _copy_in(write, list(versions), renewed)
        finally:
            execute("DETACH staged")


def check_links() -> None:
    """Raise `IntegrityError` if what is no record, such as a saved analysis, refers to one that has been deleted."""
    others = [
        model
        for model in apps.get_models(include_auto_created=True)
        if model not in RECORD_MODELS and not hasattr(model, "instance_type")
        if model is Import or any(field.related_model in RECORD_MODELS for field in model._meta.concrete_fields)
    ]
    connection.check_constraints([model._meta.db_table for model in others])


def _stage(write: Write, model: type[Record], first: int) -> None:
    table, history = model._meta.db_table, model.history.model._meta.db_table
    _define("table", table, history)
    execute("INSERT INTO staged.sqlite_sequence VALUES (%s, %s)", [history, first - 1])
    for condition in among(write.gone[model]):
        write.keep_history(model, "-", condition, of="main.", into="staged.")
    if write.altered[model]:
        statements.insert(f"staged.{table}", write.altered[model])
        write.keep_history(model, "~", "TRUE", of="staged.", into="staged.")
    if new := write.new[model]:
        statements.insert(f"staged.{table}", new)
        write.keep_history(model, "+", f"id >= {new[0].pk}", of="staged.", into="staged.")


def _mostly_new(write: Write, model: type[Record]) -> Iterator[str]:
    """The tables of which so little stays that they are quicker made anew."""
    count = write.count(model)
    for each, replaced in ((model, count - len(write.new[model])), (model.history.model, 0)):
        if each._default_manager.count() - replaced < count / 2:
            yield each._meta.db_table


def _define(kind: str, *tables: str) -> None:
    for table in tables:
        for definition in _definitions(kind, table).values():
            execute(re.sub("^CREATE (TABLE|INDEX|UNIQUE INDEX) ", r"\g<0>staged.", definition))


def _definitions(kind: str, table: str) -> dict[str, str]:
    query = "SELECT name, sql FROM main.sqlite_master WHERE type = %s AND tbl_name = %s AND sql IS NOT NULL"
    return dict(execute(query, [kind, table]))


# Each row has passed its table's CHECK constraints on its way into the staged table of the same definition.
@locking.pragma("ignore_check_constraints", 1)
def _copy_in(write: Write, models: list[type[Record]], renewed: list[str]) -> None:
    """A changed row is deleted and put in anew, so that no unique index sees a state on the way."""
    for model in models:
        table, history = model._meta.db_table, model.history.model._meta.db_table
        written = f"id IN (SELECT id FROM staged.{history})" if write.gone[model] or write.altered[model] else "FALSE"
        # This is inside the transaction, so no other connection ever finds them missing.
        for name in (triggers := _definitions("trigger", table)):
            execute(f"DROP TRIGGER main.{name}")
        for name, replaced in ((table, written), (history, "FALSE")):
            if name in renewed:
                execute(f"INSERT INTO staged.{name} SELECT * FROM main.{name} WHERE NOT {replaced}")
                execute(f"DELETE FROM main.{name}")
                execute(f"INSERT INTO main.{name} SELECT * FROM staged.{name}")
            else:
                execute(f"DELETE FROM main.{name} WHERE {replaced}")
                # The condition has it go row by row. Copied as stored, entries would leave indexes nine tenths empty.
                execute(f"INSERT INTO main.{name} SELECT * FROM staged.{name} WHERE TRUE")
        for definition in triggers.values():
            execute(definition)
