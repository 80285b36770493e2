"""The database lies on a small file system of its own, which is then filled. Mounting it takes root."""

import os
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import pytest

from tests.faults import work
from tests.faults.plants import Composed, Embedded
from tests.system import eventually, new_system


def as_root(*command):
    subprocess.run(["sudo", *command] if os.geteuid() else command, check=True)


@contextmanager
def small_disk(folder):
    folder.mkdir()
    as_root("mount", "-t", "tmpfs", "-o", "size=48m,mode=777", "tmpfs", folder)
    try:
        yield folder
    finally:
        as_root("umount", "--lazy", folder)


@contextmanager
def tablespace(server, disk):
    """Its name. PostgreSQL's log of changes stays on the usual disk, as a server would stop without room for it."""
    name = f"small_{os.getpid()}"
    as_root("install", "--directory", "--owner", "postgres", "--mode", "700", disk / name)
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE TABLESPACE {name} LOCATION '{disk / name}'")
        try:
            yield name
        finally:
            connection.execute(f"DROP TABLESPACE {name}")


@contextmanager
def full(disk):
    with suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
        while True:
            ballast.write(bytes(4096))
    try:
        yield
    finally:
        (disk / "ballast").unlink()


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def cramped(tmp_path, stack):
    """A plant, and the disk of its database."""
    # PostgreSQL must be able to reach it, which pytest's folders do not allow.
    outer = Path(stack.enter_context(TemporaryDirectory()))
    outer.chmod(0o755)
    disk, server = stack.enter_context(small_disk(outer / "disk")), os.environ.get("TEST_DATABASE_URL")
    where = f"TABLESPACE {stack.enter_context(tablespace(server, disk))}" if server else ""
    if not server:
        (tmp_path / "home").symlink_to(disk)
    system = stack.enter_context(new_system(tmp_path, where))
    plant = (Composed if server else Embedded)(system)
    stack.callback(plant.close)
    plant.open()
    return plant, disk


def test_writes_fail_cleanly_while_the_disk_is_full(cramped):
    plant, disk = cramped
    job = work.start_import(plant, "large", 20_000)
    # On a full disk the worker could not even take its message from the embedded queue.
    eventually(lambda: work.state(plant, "importing_importjob", job)[0] == "running", pause=0.01)
    with full(disk):
        # What room is left inside the database's files is soon used up.
        answers = {}
        while 503 not in answers.values():
            assert len(answers) < 300
            answers[f"full-{len(answers)}"] = work.log(plant, f"full-{len(answers)}", len(answers), 50)
        eventually(lambda: "work_on_import" in plant.logs())
        backup = plant.system.attempt("backup", disk / "backup.zip")
        assert (backup.returncode, backup.stderr[:6], list(disk.glob("*backup*"))) == (1, "Error:", [])
    assert set(answers.values()) <= {201, 503}
    assert work.logged(plant, "full") == {name: 50 for name, status in answers.items() if status == 201}
    plant.let_minutes_pass()
    assert (work.outcome(plant, "importing_importjob", job)[0], work.imported(plant, "large")) == ("failed", (0, 0))
    assert "database failed" in plant.sql(f"SELECT error FROM importing_importjob WHERE id = {job}")[0][0]

    assert work.log(plant, f"full-{len(answers) - 1}", len(answers) - 1, 50) == 201
    assert work.outcome(plant, "importing_importjob", work.start_import(plant, "large", 300)) == ("done", "")
    assert work.imported(plant, "large") == (100, 300)
