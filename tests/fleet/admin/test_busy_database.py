"""Logging in, and reading, while somebody else is SQLite's one writer."""

import sqlite3
from contextlib import contextmanager, nullcontext
from unittest import mock

import pytest
from django.core.management import call_command
from django.db import OperationalError, connection
from django.test import Client

from fleet.records.models import ComponentType
from tests.fleet.api.clients import client_of

pytestmark = pytest.mark.sqlite_only(reason="on PostgreSQL nobody locks the whole database")


@pytest.fixture(autouse=True)
def own_files(settings, tmp_path):
    settings.HOME = tmp_path


@contextmanager
def busy():
    """A write fails as it would, and the test with it if it would have waited for long."""

    def refuse(execute, sql, *more):
        if not sql.startswith(("INSERT", "UPDATE", "DELETE")):
            return execute(sql, *more)
        assert connection.connection.execute("PRAGMA busy_timeout").fetchone()[0] <= 1000, sql
        cause = sqlite3.OperationalError("database is locked")
        cause.sqlite_errorname = "SQLITE_BUSY"
        raise OperationalError(*cause.args) from cause

    # The test's own transaction, which a request does not have, must outlive the failure.
    lenient = mock.patch.object(connection, "validate_no_broken_transaction")
    with connection.execute_wrapper(refuse), lenient:
        yield
    connection.needs_rollback = False


def log_in(client, password="password"):
    return client.post("/admin/login/", {"username": "admin", "password": password}).status_code


def is_in(cookie):
    (client := Client()).cookies["sessionid"] = cookie
    return client.get("/log/").status_code == 200


@pytest.mark.parametrize(("busy_at_login", "busy_at_logout"), [(True, True), (True, False), (False, True)])
def test_a_login_and_a_logout_both_hold(client, admin_user, busy_at_login, busy_at_logout):
    with busy() if busy_at_login else nullcontext():
        assert log_in(client) == 302
        assert is_in(cookie := client.cookies["sessionid"].value)
    assert is_in(cookie)
    with busy() if busy_at_logout else nullcontext():
        client.post("/log/logout/")
        assert not is_in(cookie)
    assert not is_in(cookie)


def test_wrong_passwords_still_lock_a_name_out(client, admin_user):
    assert [log_in(client, "wrong") for _ in range(2)] == [200, 200]
    with busy():
        assert [log_in(client, "wrong") for _ in range(3)] == [200, 200, 429]
        assert log_in(client) == 429
    assert log_in(client) == 429
    call_command("axes_reset")
    assert log_in(client) == 302


@pytest.mark.parametrize(("route", "job"), [("survival", "run"), ("ranking", "run"), ("lifetimes", "snapshot")])
def test_a_question_that_cannot_be_queued_is_to_be_asked_again(example, admin_user, queue, route, job):
    api, address = client_of(admin_user), f"/api/v1/component-types/{ComponentType.objects.get().pk}/{route}?wait=0"
    with busy():
        answer = api.get(address)
    assert (answer.status_code, answer.json()) == (202, {job: None, "status": "queued"})
    assert api.get(answer["Location"]).json()[job] > 0
