import json
import sqlite3
import zipfile
from contextlib import closing

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from fleet.backups import BackupError
from fleet.backups.restoring import restore
from fleet.backups.scratch import scratch, sweep
from fleet.config.startup import prepare_to_migrate
from fleet.jobs import in_use


def backup(folder, *, number=1, migration="0001_initial", database=None):
    with closing(sqlite3.connect(folder / "fleet.db")) as file, file:
        file.execute("CREATE TABLE django_migrations AS SELECT 'records' AS app, ? AS name", [migration])
    with zipfile.ZipFile(folder / "backup.zip", "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": number, "version": "9", "made_at": "2030"}))
        archive.writestr("fleet.db", database or (folder / "fleet.db").read_bytes())
    return folder / "backup.zip"


@pytest.mark.parametrize(
    ("made", "spoil", "cause"),
    [
        ({}, lambda data: data[:-30], "is damaged, or is not"),
        ({}, lambda data: data[:3000] + b"x" + data[3001:], "is damaged, or is not"),
        ({}, lambda data: b"date,event\n", "is damaged, or is not"),
        ({"database": b"ruin" * 500}, bytes, "database in .* is damaged"),
        ({"number": 2}, bytes, "newer version"),
        ({"migration": "0999_future"}, bytes, "newer version"),
    ],
)
def test_a_backup_that_cannot_be_used_is_refused(db, tmp_path, made, spoil, cause):
    path = backup(tmp_path, **made)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(BackupError, match=cause):
        restore(path, overwrite=True, tell=print)


def test_a_database_from_a_newer_version_is_not_opened(db):
    assert prepare_to_migrate() is False
    MigrationRecorder(connection).record_applied("records", "0999_future")
    with pytest.raises(ImproperlyConfigured, match="newer version"):
        prepare_to_migrate()


def test_nothing_is_restored_while_another_process_runs_and_none_starts_meanwhile(db, tmp_path, monkeypatch):
    in_use._own_lock().execute("PRAGMA busy_timeout = 0")
    (place,) = (row[2] for row in in_use._own_lock().execute("PRAGMA database_list"))
    with closing(sqlite3.connect(place, 0, isolation_level=None)) as other:
        in_use._share(other)
        with pytest.raises(BackupError, match="fleetlife is running here"):
            restore(backup(tmp_path), overwrite=True, tell=print)
        other.rollback()
        with in_use.alone(), monkeypatch.context() as starting:
            starting.setattr(in_use, "_own_lock", lambda: other)
            with pytest.raises(ImproperlyConfigured, match="being restored"):
                in_use.join()


def test_what_a_power_cut_left_is_swept_away_but_no_folder_in_use(tmp_path):
    with scratch(tmp_path, "backup") as place:
        (left := tmp_path / ".fleetlife-restore-old").mkdir()
        for folder in (left, place.folder):
            (folder / "fleet.db").touch()
        sweep(tmp_path)
        assert list(tmp_path.glob("*/fleet.db")) == [place.folder / "fleet.db"]
    assert not list(tmp_path.iterdir())
