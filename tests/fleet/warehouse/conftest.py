import os

import pandas as pd
import pytest
import sqlalchemy as sa

from fleet.warehouse.address import warehouse_url
from tests.system import new_system


class Warehouse:
    def __init__(self):
        self.url = warehouse_url()
        self.engine = sa.create_engine(self.url, poolclass=sa.NullPool)

    def read(self, query):
        with self.engine.connect() as connection:
            return pd.read_sql(sa.text(query), connection)

    def execute(self, statement):
        with self.engine.begin() as connection:
            connection.execute(sa.text(statement))


@pytest.fixture
def warehouse(settings, tmp_path):
    """An empty database: on the server that TEST_DATABASE_URL names, or else a file."""
    with new_system(tmp_path, migrated=False) as system:
        on_server = os.environ.get("TEST_DATABASE_URL")
        settings.WAREHOUSE_URL = system.env["DATABASE_URL"] if on_server else f"sqlite:///{tmp_path / 'warehouse.db'}"
        yield Warehouse()


collect_ignore = [] if os.environ.get("TEST_DATABASE_URL") else ["test_pooling.py"]
