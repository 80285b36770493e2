"""Logging in and out while somebody else, such as an import, is SQLite's one writer.

What cannot be written to the database at once is kept in files in the data folder, which are read first.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache

from fleet.records import locking

FOLDER = "logins"
# Enough for an ordinary writer to finish. A login has four things to write.
_PATIENCE_SECONDS = 0.05


def written(write: Callable[[], object]) -> bool:
    """False if the database was busy."""
    try:
        with locking.unless_busy(_PATIENCE_SECONDS):
            write()
    except locking.BusyError:
        return False
    return True


def kept(name: str, key: str | None) -> Any:
    """None if the files have nothing under the key."""
    return files(name).get(key) if key and Path(settings.HOME, FOLDER, name).is_dir() else None


def files(name: str) -> FileBasedCache:
    return _files_in(Path(settings.HOME, FOLDER, name))


@cache
def _files_in(folder: Path) -> FileBasedCache:
    """Only their owner can read them. None is dropped to make room."""
    return FileBasedCache(str(folder), {"OPTIONS": {"MAX_ENTRIES": 10**9}})
