"""A reader never sees half a publication. The publishers here are real processes."""

import multiprocessing
import os
import signal
import sys
from datetime import timedelta

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from fleet.warehouse import tables
from fleet.warehouse.address import WarehouseError, shown, warehouse_url
from fleet.warehouse.storing import VERSION_TABLE, Contents, store
from tests.fleet.log import day

SEEN = """SELECT (SELECT max(publication_id) FROM publication), min(publication_id), max(publication_id), count(*)
          FROM lifetimes"""


def contents(number, read_at=None, rows=20):
    made = Contents(day(number), read_at or day(number))
    made.add(tables.lifetimes, [{"unit": "x" * 500 + str(unit)} for unit in range(rows)], component_type="pump")
    made.add(tables.publication, [{"as_of": made.as_of, "records_read_at": made.read_at}])
    return made


def seen(warehouse):
    return tuple(warehouse.read(SEEN).iloc[0])


@pytest.fixture
def start(warehouse):
    """Start a publisher. If `halting`, it stops between two tables until the event that is returned is set."""
    if sys.platform != "linux":
        pytest.skip("Only Linux forks safely")
    processes, started = multiprocessing.get_context("fork"), []

    def publisher(number, halting=False):
        halfway, go_on = processes.Event(), processes.Event()

        def frames(first, second):
            yield first
            halfway.set()
            go_on.wait(120 * halting)
            yield second

        # More than SQLite keeps in memory, so that unfinished rows do reach the disk.
        made = contents(number, rows=3000 if halting else 20)
        made.frames = frames(*made.frames)
        started.append(process := processes.Process(target=store, args=(warehouse.url, made, number)))
        process.start()
        assert not halting or halfway.wait(120)
        return process, go_on

    yield publisher
    for process in started:
        process.kill()


def test_the_revisions_make_the_tables_and_touch_no_others(warehouse):
    warehouse.execute("CREATE TABLE alembic_version (version_num text)")
    warehouse.execute("INSERT INTO alembic_version VALUES ('theirs')")
    store(warehouse.url, contents(1), 1)
    assert warehouse.read("SELECT * FROM alembic_version").to_numpy().tolist() == [["theirs"]]
    warehouse.execute("DROP TABLE alembic_version")
    with warehouse.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
        for table in tables.metadata.sorted_tables:
            keys = sa.inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert keys == table.primary_key.columns.keys()


def test_a_reader_sees_the_old_publication_until_the_new_is_whole(warehouse, start):
    store(warehouse.url, contents(1), 1)
    process, go_on = start(2, halting=True)
    assert seen(warehouse) == (1, 1, 1, 20)
    with warehouse.engine.connect() as slow:
        on_file = warehouse.url.drivername == "sqlite"
        slow.exec_driver_sql("BEGIN" if on_file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert slow.scalar(sa.text("SELECT publication_id FROM publication")) == 1
        go_on.set()
        process.join(120)
        assert seen(warehouse) == (2, 2, 2, 3000)
        assert tuple(slow.execute(sa.text(SEEN)).one()) == (1, 1, 1, 20)


def test_a_killed_publisher_leaves_what_was_there_and_no_lock(warehouse, start):
    for number in (1, 3):
        process, _ = start(number, halting=True)
        os.kill(process.pid, signal.SIGKILL)
        process.join()
        if number == 1:
            assert sa.inspect(warehouse.engine).get_table_names() == []
        else:
            assert seen(warehouse) == (2, 2, 2, 20)
        assert store(warehouse.url, contents(number + 1), number + 1)
    assert seen(warehouse) == (4, 4, 4, 20)


@pytest.mark.parametrize(("second", "expected"), [(3, (3, 3, 3, 20)), (1, (2, 2, 2, 3000))])
def test_two_first_publishers_take_turns_and_the_later_state_stays(warehouse, start, second, expected):
    first, go_on = start(2, halting=True)
    other, _ = start(second)
    other.join(0.5)
    assert other.is_alive()
    go_on.set()
    first.join(120), other.join(120)
    assert (first.exitcode, other.exitcode, seen(warehouse)) == (0, 0, expected)


def test_a_wrong_clock_does_not_bar_later_publications(warehouse):
    store(warehouse.url, contents(1, read_at=day(0) + timedelta(days=50_000)), 1)
    assert store(warehouse.url, contents(2), 2)


def test_a_warehouse_of_a_later_version_is_left_alone(warehouse):
    store(warehouse.url, contents(1), 1)
    warehouse.execute(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(WarehouseError, match="later fleetlife"):
        store(warehouse.url, contents(2), 2)
    assert seen(warehouse) == (1, 1, 1, 20)


def test_somebody_elses_table_of_the_same_name_is_left_alone(warehouse):
    warehouse.execute("CREATE TABLE warnings (theirs text)")
    with pytest.raises(WarehouseError, match=r"warnings.* already exists"):
        store(warehouse.url, contents(1), 1)
    assert sa.inspect(warehouse.engine).get_table_names() == ["warnings"]


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "psql", "pgsql", "postgresql+psycopg2"])
def test_spellings_of_a_server(settings, scheme):
    settings.WAREHOUSE_URL = f"{scheme}://bi:s%2Fcr%40t@db.example:5433/facts?sslmode=require"
    url = warehouse_url()
    assert (url.username, url.password, url.database) == ("bi", "s/cr@t", "facts")
    assert {"host": "db.example", "port": "5433", "sslmode": "require"}.items() <= url.query.items()
    assert shown(url) == "the PostgreSQL database facts on db.example"


@pytest.mark.parametrize(
    "url",
    [
        "mysql://bi:secret@db/facts",
        "bi:secret@db",
        "postgres://bi:secret/more@db/facts",
        "postgres://bi:1/secret@db/facts",
        "postgres://bi:secret@db",
        "sqlite://:memory:",
    ],
)
def test_a_bad_address_is_refused_without_its_password(settings, recwarn, url):
    settings.WAREHOUSE_URL = url
    with pytest.raises(WarehouseError, match="WAREHOUSE_URL must") as refusal:
        warehouse_url()
    assert "secret" not in f"{refusal.value} {[str(each.message) for each in recwarn]}"


def test_a_server_that_is_down_is_named_without_its_password(settings, tmp_path):
    settings.WAREHOUSE_URL = f"postgres://bi:secret@/facts?host={tmp_path}"
    with pytest.raises(WarehouseError, match="Could not write to the PostgreSQL database facts") as refusal:
        store(warehouse_url(), contents(1), 1)
    assert "secret" not in str(refusal.value)


def test_the_data_folder_may_have_any_name(settings, tmp_path):
    settings.HOME = tmp_path / "50% #1?"
    settings.HOME.mkdir()
    settings.WAREHOUSE_URL = f"sqlite:///{settings.HOME / 'warehouse.db'}"
    store(warehouse_url(), contents(1), 1)
    assert (settings.HOME / "warehouse.db").stat().st_size > 0
