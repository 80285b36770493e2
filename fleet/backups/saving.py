"""Writing a backup."""

import json
import os
import sqlite3
import zipfile
from collections.abc import Iterator
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone

from fleet import __version__
from fleet.backups import BackupError, copying, schema
from fleet.backups.scratch import Scratch, scratch

FORMAT = 1
MANIFEST, DATABASE, WAREHOUSE, KEY, MAIL = "manifest.json", "fleet.db", "warehouse.db", "secret_key", "mail"


def default_path(occasion: str = "fleetlife") -> Path:
    folder = Path(settings.HOME, "backups")
    folder.mkdir(exist_ok=True)
    return folder / f"{occasion}-{timezone.now():%Y%m%dT%H%M%S.%f}Z.zip"


def save(path: Path) -> None:
    """The file appears whole or not at all, and only its owner can read it."""
    if not (migrations := schema.applied()):
        raise BackupError("There is nothing to back up: the database is empty. Check FLEETLIFE_HOME and DATABASE_URL.")
    if not path.parent.is_dir():
        raise BackupError(f"There is no folder {path.parent}.")
    if connection.vendor != "sqlite" and schema.is_ahead(migrations):
        raise BackupError("A newer version of fleetlife has upgraded this database. Back it up with that version.")
    manifest = {"format": FORMAT, "version": __version__, "made_at": timezone.now().isoformat(timespec="seconds")}
    with scratch(path.parent, "backup") as place:
        folder, draft = place.folder, place.folder / "backup.zip"
        draft.touch(mode=0o600)
        try:
            _copy_databases(place, migrations)
        except sqlite3.Error as error:
            raise BackupError(f"No backup was made: {error}.") from None
        with draft.open("wb") as stream:
            with zipfile.ZipFile(
                stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False
            ) as archive:
                archive.writestr(MANIFEST, json.dumps(manifest))
                for file, member in _members(folder):
                    archive.write(file, member)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)


def _copy_databases(place: Scratch, migrations: set[schema.Migration]) -> None:
    folder = place.folder
    if connection.vendor == "sqlite":
        copying.copy_file(Path(connection.settings_dict["NAME"]), folder / DATABASE)
    else:
        schema.migrate_folder(place, only=migrations)
        copying.copy_from_postgresql(folder / DATABASE)
    if (warehouse := Path(settings.HOME, WAREHOUSE)).exists():
        copying.copy_file(warehouse, folder / WAREHOUSE)


def _members(folder: Path) -> Iterator[tuple[Path, str]]:
    home = Path(settings.HOME)
    yield from ((file, file.name) for file in (folder / DATABASE, folder / WAREHOUSE, home / KEY) if file.exists())
    yield from ((file, f"{MAIL}/{file.name}") for file in sorted((home / MAIL).glob("*.eml")))
