"""Names that differ only in the case of a letter beyond ASCII. SQLite once took such pairs; PostgreSQL does not."""

import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path

from fleet.recording.writing import UNIQUE_NAMES


def namesakes_in(database: Path) -> list[str]:
    """Each set of them, in words."""
    found = defaultdict(list)
    with closing(sqlite3.connect(database)) as file:
        for model, (column, scope) in UNIQUE_NAMES.items():
            for name, within in file.execute(
                f"SELECT {column}, {scope or 'NULL'} FROM {model._meta.db_table} ORDER BY id"
            ):
                found[model._meta.verbose_name_plural, within, name.lower()].append(name)
    return [f"the {kind} {' and '.join(names)}" for (kind, *_), names in found.items() if len(names) > 1]
