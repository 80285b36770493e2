"""Replacing the warehouse's contents in one transaction, with whatever revisions are due."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from django.conf import settings
from filelock import FileLock

from fleet.warehouse import tables
from fleet.warehouse.address import WarehouseError, shown, without_password

# Not Alembic's usual name, which another program in the same database may be using.
VERSION_TABLE = "alembic_version_fleetlife"
_LOCK = int.from_bytes(b"fleetlif")
_WAIT_SECONDS = 600
_ROWS_AT_ONCE = 5000


@dataclass
class Contents:
    """The rows of a publication. `read_at` is when the records were read."""

    as_of: datetime
    read_at: datetime
    frames: list[tuple[sa.Table, pd.DataFrame]] = field(default_factory=list)

    def add(self, table: sa.Table, rows: pd.DataFrame | list[dict[str, object]], **constants: object) -> None:
        """Columns that the table lacks are passed over; those that the rows lack stay null."""
        frame = pd.DataFrame(rows).assign(**constants)  # type: ignore[arg-type]
        self.frames.append((table, frame[[name for name in frame.columns if name in table.c]]))

    def count(self, table: sa.Table) -> int:
        return sum(len(frame) for target, frame in self.frames if target is table)


def store(url: sa.URL, contents: Contents, publication_id: int) -> bool:
    """False if another publisher has meanwhile stored a later state of the records, which then stays."""
    with _exclusive(url) as connection:
        _upgrade(connection)
        if _is_overtaken(connection, contents.read_at):
            return False
        for table in tables.metadata.sorted_tables:
            # TRUNCATE would show an empty table to a reader whose transaction began earlier.
            connection.execute(table.delete())
        for table, frame in contents.frames:
            for start in range(0, len(frame), _ROWS_AT_ONCE):
                rows = frame.iloc[start : start + _ROWS_AT_ONCE].assign(publication_id=publication_id)
                connection.execute(table.insert(), _records(rows))
    return True


def _records(rows: pd.DataFrame) -> list[dict[str, object]]:
    known = rows.notna() & ~rows.isin([np.inf, -np.inf])
    names = list(rows.columns)
    return [dict(zip(names, row, strict=True)) for row in rows.astype(object).where(known, None).to_numpy().tolist()]


@contextmanager
def _exclusive(url: sa.URL) -> Iterator[sa.Connection]:
    """A transaction for which other publishers wait, and readers do not."""
    engine = sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=_driver_options(url))
    try:
        with engine.connect() as connection:
            if url.drivername == "sqlite":
                # Of two that change a new file's journal at once, one would fail without waiting.
                with FileLock(settings.HOME / "warehouse.lock"):
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
            yield connection
            connection.commit()
    except sa.exc.DBAPIError as error:
        cause = " ".join(without_password(str(error.orig), url).split()).rstrip(".")
        raise WarehouseError(f"Could not write to {shown(url)}: {cause}.") from None


def _driver_options(url: sa.URL) -> dict[str, object]:
    if url.drivername == "sqlite":
        # Left to itself, the driver would commit each CREATE TABLE at once.
        return {"isolation_level": None, "timeout": _WAIT_SECONDS}
    # Behind pgbouncer a prepared statement outlives its publisher, and the next one's has the same name.
    return {"prepare_threshold": None}


def _upgrade(connection: sa.Connection) -> None:
    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(_revisions_folder()).replace("%", "%%"))
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise WarehouseError(f"The warehouse was made by a later fleetlife ({error}). Upgrade this one.") from None


def _revisions_folder() -> Path:
    """A wheel carries the project's `migrations` folder inside this package. A checkout has it at the top."""
    packaged = Path(__file__).with_name("revisions")
    return packaged if (packaged / "env.py").exists() else Path(__file__).parents[2] / "migrations"


def _is_overtaken(connection: sa.Connection, read_at: datetime) -> bool:
    stored = tables.publication.c.records_read_at
    # A moment in the future comes of a wrong clock, and must not bar every publication until then.
    later = sa.select(stored).where(stored > read_at, stored <= datetime.now(UTC))
    return connection.execute(later).first() is not None
