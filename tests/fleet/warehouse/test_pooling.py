"""Behind pgbouncer the next transaction may have another connection, so none may leave anything on its own."""

import pytest
import sqlalchemy as sa
from django.contrib.auth.models import User
from django.db import connection

from fleet.records import locking
from fleet.warehouse import tables
from fleet.warehouse.storing import Contents, store
from tests.fleet.log import day


def test_a_publication_leaves_no_prepared_statement(warehouse):
    contents, left = Contents(day(1), day(1)), []
    contents.add(tables.lifetimes, [{"unit": str(unit)} for unit in range(20)], component_type="pump")

    def look(publisher):
        left.append(publisher.exec_driver_sql("SELECT count(*) FROM pg_prepared_statements").scalar())

    sa.event.listen(sa.Engine, "commit", look)
    try:
        store(warehouse.url, contents, 1)
    finally:
        sa.event.remove(sa.Engine, "commit", look)
    assert left == [0]


@pytest.mark.django_db(transaction=True)
def test_a_cursor_is_on_the_server_only_inside_a_transaction(admin_user):
    def cursors_while_reading():
        for _ in User.objects.iterator():
            with connection.cursor() as cursor:
                return cursor.execute("SELECT is_holdable FROM pg_cursors").fetchall()
        return None

    assert cursors_while_reading() == []
    with locking.snapshot():
        assert cursors_while_reading() == [(False,)]
