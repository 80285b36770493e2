import json
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.fleet.log import EXAMPLE
from tests.system import System, catch, embedded_system, eventually, new_system

LIFETIMES = ("lifetimes", "--type", "pump", "--as-of", "2024-04-10")
FURNISH = """
from decimal import Decimal
from fleet.analyses import execution, runs
from fleet.recording import writing
user = User.objects.create_user("Åse", password="secret")
user.groups.add(Group.objects.get(name="engineer"))
pump = ComponentType.objects.get()
pump.description, pump.planned_cost = "=1+1\\n\\t\\\\N 泵 'x' %s", Decimal("1234567.89")
writing.save(pump)
analysis = Analysis.objects.create(type=pump, method="life-table", scale="days", name="Table")
execution.execute(runs.new_run(analysis, "person", user).pk)
fitted = Installation.objects.earliest("pk")
writing.save(child := Component(type=pump, serial="child"))
writing.save(Installation(component=child, parent=fitted.component, position="inside", time=fitted.time))
gone = Site(name="Gone")
writing.save(gone)
gone.delete()
from fleet.photos import attaching
photo = Photo(added_by=user, digest="0" * 64, thumbnail=b"\\0", picture=bytes(range(256)) * 999)
attaching.attach(photo, "failure", Failure.objects.first().pk)
SentForm.objects.create(key="a", digest="b", outcome="/admin/", messages="[]", had_page=False)
UnsentForm.objects.create(key="a", user=user, address="/log/", data="note=%C3%96l", had_files=True)
"""
# A failure and its repair go in together, so one state of the records has as many of each.
KEEP_WRITING = """
import pathlib
from datetime import UTC, datetime, timedelta
from fleet.records import locking
stay = Installation.objects.filter(removed_at=None).latest("time")
for minute in range(10**6):
    when = datetime(2024, 5, 1, tzinfo=UTC) + timedelta(minutes=minute)
    with locking.exclusive():
        Failure.objects.create(installation=stay, time=when, note="busy")
        Repair.objects.create(component_id=stay.component_id, time=when, note="busy")
    pathlib.Path("writing").touch()
"""


def content(backup, folder):
    """Every row of every table. JSON is compared by value, since PostgreSQL does not keep its spelling."""

    def cell(value):
        try:
            return json.dumps(json.loads(value), sort_keys=True) if value[:1] in "[{" else value
        except (TypeError, ValueError):
            return value

    def by_name(file, table):
        """The order of the columns depends on how the schema was reached."""
        columns = file.execute("SELECT name FROM pragma_table_info(?) ORDER BY name", [table])
        return "SELECT {} FROM {}".format(", ".join(f'"{name}"' for (name,) in columns), table)

    with zipfile.ZipFile(backup) as archive, closing(sqlite3.connect(archive.extract("fleet.db", folder))) as file:
        names = [name for (name,) in file.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        tables = {name: [tuple(map(cell, row)) for row in file.execute(by_name(file, name))] for name in names}
    return {name: sorted(rows, key=repr) for name, rows in tables.items()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    system = embedded_system(tmp_path_factory.mktemp("original"))
    system.run("import", EXAMPLE / "events.csv")
    system.run("manage", "shell", "-v", "0", "-c", FURNISH)
    (system.folder / "home/mail").mkdir()
    (system.folder / "home/mail/report.eml").write_text("Subject: Report\n")
    system.backup = Path(system.run("backup").strip())
    return system


@pytest.fixture(scope="module")
def restored(original, tmp_path_factory):
    """On PostgreSQL, if the tests have it."""
    with new_system(tmp_path_factory.mktemp("restored"), migrated=False) as system:
        system.run("restore", original.backup)
        yield system


def test_everything_comes_back(original, restored, tmp_path):
    before = content(original.backup, tmp_path)
    assert all(before[name] for name in ("analyses_runchart", "auth_user_groups", "records_historicalsite"))
    assert all(before[name] for name in ("photos_photo", "recording_sentform", "recording_unsentform"))
    after = content(restored.run("backup", tmp_path).strip(), tmp_path)
    last_ids = dict(after.pop("sqlite_sequence"))
    assert [table for table, last in before.pop("sqlite_sequence") if last_ids[table] < last] == []
    assert after == before
    assert restored.run(*LIFETIMES) == original.run(*LIFETIMES)
    for name in ("secret_key", "mail/report.eml"):
        assert (restored.folder / "home" / name).read_text() == (original.folder / "home" / name).read_text()
    assert original.backup.stat().st_mode & 0o077 == 0


def test_a_restored_database_keeps_its_guards_and_reuses_no_id(restored):
    with pytest.raises(Exception, match=r"one place at a time|one component at a time"):
        restored.sql("UPDATE records_installation SET removed_at = '2030-01-01' WHERE removed_at IS NOT NULL")
    insert = "INSERT INTO records_site (name, time_zone, attributes) VALUES ('New', '', '{}') RETURNING id"
    assert restored.sql(insert)[0][0] > restored.sql("SELECT max(id) FROM records_historicalsite")[0][0]


def test_a_backup_made_during_writes_holds_one_state(restored, tmp_path):
    command = [restored.command, "manage", "shell", "-v", "0", "-c", KEEP_WRITING]
    with subprocess.Popen(command, env=restored.env, cwd=tmp_path) as writer:
        try:
            eventually((tmp_path / "writing").exists)
            tables = content(restored.run("backup", tmp_path / "busy.zip").strip(), tmp_path)
            assert writer.poll() is None
        finally:
            writer.kill()
    failures, repairs = (sum("busy" in row for row in tables[f"records_{name}"]) for name in ("failure", "repair"))
    assert failures == repairs > 0


def test_restore_replaces_data_only_when_told_and_keeps_them(original, restored, tmp_path):
    restored.sql("UPDATE records_componenttype SET description = 'Later'")
    refused = restored.attempt("restore", original.backup)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (1, True)
    assert restored.sql("SELECT description FROM records_componenttype") == [("Later",)]
    restored.run("restore", original.backup, "--overwrite")
    assert restored.sql("SELECT description FROM records_componenttype")[0][0].startswith("=1+1")
    (kept,) = (restored.folder / "home/backups").glob("before-restore-*.zip")
    assert "Later" in content(kept, tmp_path)["records_componenttype"][0]


def test_names_that_only_sqlite_tells_apart_are_restored_there_and_named_elsewhere(restored, tmp_path):
    old = embedded_system(tmp_path)
    old.sql("INSERT INTO records_site (name, time_zone, attributes) VALUES ('Ås', '', '{}'), ('ås', '', '{}')")
    done = restored.attempt("restore", old.run("backup").strip(), "--overwrite")
    is_refused = bool(restored.env["DATABASE_URL"])
    assert (done.returncode, "the sites Ås and ås" in done.stderr) == (is_refused, is_refused)
    assert bool(restored.sql("SELECT name FROM records_site WHERE name = 'ås'")) != is_refused


@pytest.mark.sqlite_only(reason="damages the embedded database")
def test_a_damaged_database_is_set_aside(original, tmp_path):
    system = System(tmp_path)
    (tmp_path / "home").mkdir()
    (tmp_path / "home/fleet.db").write_bytes(b"ruin" * 5000)
    system.run("restore", original.backup, "--overwrite")
    assert system.sql("SELECT name FROM records_componenttype") == [("pump",)]
    assert [path.read_bytes()[:4] for path in (tmp_path / "home").glob("fleet.db.*Z")] == [b"ruin"]


@pytest.mark.sqlite_only(reason="is the same on both")
def test_a_killed_restore_leaves_no_database_or_key_behind(original, tmp_path):
    system, home = System(tmp_path), tmp_path / "home"
    with subprocess.Popen([system.command, "restore", original.backup], env=system.env) as restoring:
        (unpacked,) = catch(lambda: [restoring.pid], lambda: list(home.glob(".fleetlife-restore-*/fleet.db")))
        restoring.kill()
    assert not unpacked.with_name("secret_key").exists()
    eventually(lambda: not list(home.glob(".*")))
