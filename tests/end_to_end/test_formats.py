"""What each released format stored still opens. The expected lifetimes are those of the worked example."""

import gzip
import io
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests.fleet.log import EXAMPLE
from tests.system import System, new_system

FORMATS = sorted((Path(__file__).parents[1] / "data" / "formats").glob("[0-9]*"))
_STORED = """
from fleet.analyses import storage
from fleet.reports.models import ReportFile
print(User.objects.get(username="engineer").check_password("fixture"))
print(storage.read_result(Run.objects.get(analysis__name="Survival"))["tables"]["curve"][0]["survival"])
print(bytes(ReportFile.objects.get(name="report.pdf").content)[:4].decode())
"""


def is_whole(system):
    for scale in ("days", "hours"):
        text = system.run("lifetimes", "--type", "pump", "--as-of", "2024-04-10", "--scale", scale)
        expected = pd.read_csv(EXAMPLE / f"lifetimes_{scale}.csv")
        pd.testing.assert_frame_equal(
            pd.read_csv(io.StringIO(text))[expected.columns], expected, check_dtype=False, atol=1e-6
        )
    return system.run("manage", "shell", "-v", "0", "-c", _STORED).split() == ["True", "0.8", "%PDF"]


def with_database(folder, stored):
    system = System(folder)
    (folder / "home").mkdir()
    (folder / "home/fleet.db").write_bytes(gzip.decompress((stored / "fleet.db.gz").read_bytes()))
    return system


@pytest.mark.parametrize("stored", FORMATS, ids=lambda folder: folder.name)
def test_a_backup_is_restored_and_its_warehouse_gains_the_later_tables(stored, tmp_path):
    with new_system(tmp_path) as system:
        system.run("restore", stored / "backup.zip")
        assert is_whole(system)
        system.run("publish")
    with closing(sqlite3.connect(tmp_path / "home/warehouse.db")) as warehouse:
        lives, ranked = (
            warehouse.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in ("lifetimes", "unit_risks")
        )
    # Format 2 has two engines and a turbo besides.
    assert lives == len(pd.read_csv(EXAMPLE / "lifetimes_days.csv")) + 3 * (stored != FORMATS[0])
    assert ranked


@pytest.mark.sqlite_only(reason="upgrades an embedded database")
@pytest.mark.parametrize("stored", FORMATS, ids=lambda folder: folder.name)
def test_a_database_is_backed_up_and_then_upgraded(stored, tmp_path):
    system = with_database(tmp_path, stored)
    # So that a migration is due even while this format is the latest.
    system.sql("DROP TABLE django_session")
    system.sql("DELETE FROM django_migrations WHERE app = 'sessions'")
    assert is_whole(system)
    assert system.sql("SELECT count(*) FROM django_session") == [(0,)]
    (kept,) = (tmp_path / "home/backups").glob("before-upgrade-*.zip")
    with zipfile.ZipFile(kept) as archive, closing(sqlite3.connect(archive.extract("fleet.db", tmp_path))) as before:
        assert before.execute("SELECT count(*) FROM django_migrations WHERE app = 'sessions'").fetchone() == (0,)
        assert before.execute("SELECT name FROM records_componenttype ORDER BY id").fetchone() == ("pump",)


_ADDED_IN_2 = """
from fleet.photos.finding import attached
print(Installation.objects.get(component__serial="U1").parent, Review.objects.get().reason)
print(Failure.objects.get(pk=attached().get().event_now).job.key)
print(Gap.objects.get().last_day, Alert.objects.get().case.root_cause, Action.objects.get().effective_on)
print(Note.objects.get().text, bytes(Attachment.objects.get().content).decode())
"""


@pytest.mark.sqlite_only(reason="opens an embedded database")
@pytest.mark.parametrize("stored", FORMATS[1:], ids=lambda folder: folder.name)
def test_assemblies_photos_source_rows_gaps_and_cases_are_kept(stored, tmp_path):
    system = with_database(tmp_path, stored)
    kept = system.run("manage", "shell", "-v", "0", "-c", _ADDED_IN_2).split()
    assert kept == ["E1", "Scrapped", "fixture", "2024-03-20", "Oil", "2024-03-01", "Seen", "dark"]
    assert "0 rows added, 5 unchanged, 1 rejected" in system.run("import", stored / "export.csv", "--skip-invalid")
