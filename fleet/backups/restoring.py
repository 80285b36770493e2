"""Bringing a backup back."""

import json
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, IntegrityError, OperationalError, connection
from django.utils import timezone

from fleet.backups import BackupError, copying, others, saving, schema
from fleet.backups.namesakes import namesakes_in
from fleet.backups.saving import DATABASE, FORMAT, KEY, MAIL, MANIFEST, WAREHOUSE
from fleet.backups.scratch import scratch

# Every record belongs to a component type or an asset, and whatever else is stored needs a user to store it.
_SIGNS_OF_USE = ("auth_user", "records_componenttype", "records_asset", "records_site")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError, NotImplementedError)


def restore(path: Path, *, overwrite: bool, tell: Callable[[str], None]) -> dict[str, Any]:
    """Return the backup's manifest. The installation is not touched until the backup has been checked and upgraded."""
    with others.none_running():
        return _restore(path, overwrite=overwrite, tell=tell)


def _restore(path: Path, *, overwrite: bool, tell: Callable[[str], None]) -> dict[str, Any]:
    damaged = _is_damaged()
    in_use = damaged or _is_in_use()
    if in_use and not overwrite:
        raise BackupError(
            "This installation already holds data. Restore into an empty one, or add --overwrite to replace it."
        )
    with scratch(Path(settings.HOME), "restore") as place:
        folder = place.folder
        manifest, key = _unpack(path, folder)
        _check(folder / DATABASE, path)
        schema.migrate_folder(place)
        if damaged or (in_use and connection.vendor == "sqlite" and schema.is_ahead(schema.applied())):
            tell(f"The present database cannot be used. It is kept as {_set_aside()}")
        elif in_use:
            saving.save(kept := saving.default_path("before-restore"))
            tell(f"The present data are kept in {kept}")
        if schema.is_ahead(schema.applied()):
            raise BackupError("A newer version of fleetlife has upgraded this database. Restore into an empty one.")
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        try:
            copying.replace_from(folder / DATABASE)
        except DatabaseError as error:
            cause = _cause(error, folder / DATABASE)
            raise BackupError(f"The database refused the backup, and is as it was: {cause}") from None
        _put_back_files(folder, key)
    return manifest


def _cause(error: DatabaseError, database: Path) -> str:
    if isinstance(error, IntegrityError) and connection.vendor == "postgresql" and (pairs := namesakes_in(database)):
        return (
            f"PostgreSQL takes names that differ only in case for one name, and the backup has {'; '.join(pairs)}. "
            "In an installation on SQLite, rename one of each in the admin. Then make a new backup, and restore that."
        )
    return str(error).strip()


def _is_damaged() -> bool:
    if connection.vendor != "sqlite":
        return False
    try:
        with connection.cursor() as cursor:
            return cursor.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok"
    except OperationalError:
        raise
    except DatabaseError:
        return True


def _is_in_use() -> bool:
    with connection.cursor() as cursor:
        for table in set(_SIGNS_OF_USE) & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                return True
    return False


def _set_aside() -> Path:
    connection.close()
    database = Path(connection.settings_dict["NAME"])
    kept = database.with_name(f"{database.name}.{timezone.now():%Y%m%dT%H%M%S}Z")
    for ending in ("-wal", "-shm", ""):
        if (file := Path(f"{database}{ending}")).exists():
            file.replace(f"{kept}{ending}")
    return kept


def _unpack(path: Path, folder: Path) -> tuple[dict[str, Any], str]:
    """Return the manifest and the secret key, which is written nowhere but to its place."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] > FORMAT:
                raise _too_new(path)
            optional = [name for name in archive.namelist() if name == WAREHOUSE or name.startswith(f"{MAIL}/")]
            archive.extractall(folder, [DATABASE, *optional])
            key = archive.read(KEY).decode() if KEY in archive.namelist() else ""
            return {name: str(manifest[name]) for name in ("version", "made_at")}, key
    except _DAMAGE:
        raise BackupError(f"{path} is damaged, or is not a file that `fleetlife backup` wrote.") from None


def _check(database: Path, path: Path) -> None:
    try:
        with closing(sqlite3.connect(database)) as file:
            migrations = set(file.execute("SELECT app, name FROM django_migrations"))
            (verdict,) = file.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise BackupError(f"The database in {path} is damaged: {verdict}.")
    if schema.is_ahead(migrations):
        raise _too_new(path)


def _too_new(path: Path) -> BackupError:
    return BackupError(f"{path} was made by a newer version of fleetlife. Upgrade first.")


def _put_back_files(folder: Path, key: str) -> None:
    home = Path(settings.HOME)
    if key:
        (home / KEY).touch(mode=0o600)
        (home / KEY).write_text(key)
    if (folder / MAIL).exists():
        shutil.copytree(folder / MAIL, home / MAIL, dirs_exist_ok=True)
    if (folder / WAREHOUSE).exists():
        # Through SQLite, since a reader may have the warehouse open.
        with (
            closing(sqlite3.connect(folder / WAREHOUSE)) as source,
            closing(sqlite3.connect(home / WAREHOUSE)) as target,
        ):
            source.backup(target)
