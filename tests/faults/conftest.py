import os

import pytest

from tests.faults.plants import Composed, Embedded
from tests.system import new_system


@pytest.fixture(scope="session")
def plant(tmp_path_factory):
    # Compose's own service must be able to make the tables.
    with new_system(tmp_path_factory.mktemp("plant"), migrated=not os.environ.get("TEST_DATABASE_URL")) as system:
        running = (Composed if system.env["DATABASE_URL"] else Embedded)(system)
        try:
            running.open()
            yield running
        finally:
            running.close()


def pytest_ignore_collect(collection_path):
    needs_servers = collection_path.name in ("test_compose.py", "test_tls_broker.py")
    return True if needs_servers and not os.environ.get("TEST_DATABASE_URL") else None
